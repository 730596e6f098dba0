//! Gain, phase and delay margins, measured on a stack's own nodes.
//!
//! A node is put between a command and its readers, and adds a small sum of sines about one
//! axis at a time. The loop stays closed, and its response is the ratio of the two sides.

mod crossings;
mod loci;
mod rig;
mod tap;

use polhode_interfaces::Time;
use polhode_report::digits;
use polhode_runtime::units::AnyQuantity;
use polhode_runtime::{Catalog, Graph, Refusal};
use rig::{Response, Rig};
use serde::{Deserialize, Serialize};

/// The most that a response may move when it is measured again, against its size, and be trusted.
const MAX_DOUBT: f64 = 0.05;
/// The signal's peak against the stack's own largest command, and in SI if that is zero.
const AMPLITUDE: (f64, f64) = (1e-3, 1e-6);
/// What the amplitude is scaled by in turn: less for a loop that it saturates, and more for one
/// with quantisation or friction.
const RETRIES: [f64; 3] = [1.0, 0.01, 30.0];

/// Where and how to measure. What is `None` is chosen.
#[derive(Default)]
#[non_exhaustive]
pub struct Options {
    /// The torque request or wheel command at which the loop is broken.
    pub topic: Option<String>,
    /// When the signal starts. By default, at the end of the stack's own run.
    pub at: Option<Time>,
    /// The signal's peak, in the unit of that topic.
    pub amplitude: Option<AnyQuantity>,
}

/// What `margins.json` holds.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Margins {
    /// The version of this layout: 1.
    pub format: u32,
    /// The version of the program.
    pub version: String,
    /// The stack, as the command line named it.
    pub stack: String,
    /// Where the loop was broken.
    pub topic: String,
    /// The SI unit of that topic, and so of the amplitudes.
    pub unit: String,
    /// When the signal started.
    pub at_s: f64,
    /// About x, y and z, each with the other two loops closed.
    pub axes: [Axis; 3],
    /// Against one gain or delay on all three axes at once. It has no `response`.
    pub all: Axis,
}

/// The loop about one body axis. A margin is `None` if the response has no such crossing.
#[derive(Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// `x`, `y`, `z` or `all`.
    pub axis: String,
    /// Why it has no margins, if they could not be measured.
    pub problem: Option<String>,
    /// How much the gain may rise.
    pub gain_margin_db: Option<f64>,
    /// Where the phase is −180°.
    pub phase_crossover_rad_s: Option<f64>,
    /// How much the gain may fall.
    pub gain_reduction_margin_db: Option<f64>,
    /// How far the phase is from −180° where the gain is 1.
    pub phase_margin_deg: Option<f64>,
    /// Where that is.
    pub gain_crossover_rad_s: Option<f64>,
    /// How much more delay the loop can take.
    pub delay_margin_s: Option<f64>,
    /// The peak of the signal that was added.
    pub amplitude: f64,
    /// The open loop's response, by rising frequency.
    pub response: Vec<Line>,
}

/// The response at one frequency.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    /// The frequency.
    pub frequency_rad_s: f64,
    /// The gain.
    pub gain_db: f64,
    /// The phase.
    pub phase_deg: f64,
    /// How far the response moved when it was measured again, against its size.
    pub doubt: f64,
}

impl Line {
    pub(crate) fn is_trusted(&self) -> bool {
        self.doubt <= MAX_DOUBT
    }
}

impl Margins {
    /// Measures the three axes side by side. `stack` is the name to give the results.
    pub fn measure(
        stack: &str,
        graph: &Graph,
        catalog: &Catalog,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let at = options.at.unwrap_or(graph.run().duration);
        let rig = Rig::new(graph, catalog, options.topic.as_deref(), at)?;
        let amplitudes = match options.amplitude.as_ref().map(|given| given.si(&rig.unit)) {
            Some(Ok(amplitude)) if amplitude > 0.0 => Ok(vec![amplitude]),
            Some(read) => {
                return Err(Refusal::new(
                    "--amplitude",
                    read.err().unwrap_or("must be above zero".into()),
                ));
            }
            None => rig.peak_command().map(|peak| {
                let usual = if peak.is_normal() { AMPLITUDE.0 * peak } else { AMPLITUDE.1 };
                RETRIES.map(|scale| scale * usual).into()
            }),
        };
        let (rig, amplitudes) = (&rig, &amplitudes);
        let measured = std::thread::scope(|scope| {
            let threads = [0, 1, 2].map(|index| scope.spawn(move || axis(rig, index, amplitudes)));
            threads.map(|thread| thread.join().unwrap_or_else(|it| std::panic::resume_unwind(it)))
        });
        Ok(Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            stack: stack.into(),
            topic: rig.topic.clone(),
            unit: rig.unit.clone(),
            at_s: rig.start.seconds(),
            all: all_axes(rig, &measured),
            axes: measured.map(|(axis, _)| axis),
        })
    }

    /// Each axis, and then all at once.
    pub fn rows(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().chain([&self.all])
    }

    /// A sentence for each row that could not be measured.
    pub fn problems(&self) -> impl Iterator<Item = String> {
        self.rows()
            .filter_map(|row| Some(format!("About {}, {}.", row.axis, row.problem.as_ref()?)))
    }

    /// As the text of `margins.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("margins are plain data") + "\n"
    }

    /// As a page with a Bode plot.
    pub fn report(&self) -> String {
        crate::page::bode(self)
    }
}

/// An axis, and its response if that repeated.
type Measured = (Axis, Option<Response>);

/// The first measurement that repeats, or else the first.
fn axis(rig: &Rig, index: usize, amplitudes: &Result<Vec<f64>, String>) -> Measured {
    let blank = || Axis { axis: ["x", "y", "z"][index].into(), ..Axis::default() };
    let measure = |&amplitude: &f64| {
        let mut axis = Axis { amplitude, ..blank() };
        let response = rig.respond(index, amplitude);
        match &response {
            Ok(response) => {
                let lines = [crossings::bode(&loci::alone(response, index), rig.period)];
                if response.doubt <= MAX_DOUBT {
                    axis.read_margins(&lines);
                } else {
                    let problem = "the response does not repeat: the loop is unstable, or is not \
                                   steady and linear here, as when dry friction holds a wheel";
                    axis.problem = Some(problem.into());
                }
                [axis.response] = lines;
            }
            Err(problem) => axis.problem = Some(problem.clone()),
        }
        let response = response.ok().filter(|_| axis.problem.is_none());
        (axis, response)
    };
    let mut tries = match amplitudes {
        Ok(amplitudes) => amplitudes.iter().map(measure),
        Err(problem) => return (Axis { problem: Some(problem.clone()), ..blank() }, None),
    };
    match tries.next().expect("there is an amplitude") {
        first @ (_, Some(_)) => first,
        first => tries.find(|(_, response)| response.is_some()).unwrap_or(first),
    }
}

fn all_axes(rig: &Rig, measured: &[Measured; 3]) -> Axis {
    let mut all = Axis { axis: "all".into(), ..Axis::default() };
    let loci = match measured {
        [(_, Some(x)), (_, Some(y)), (_, Some(z))] => loci::together([x, y, z], rig.overlap()),
        _ => None,
    };
    match loci {
        Some(loci) => all.read_margins(&loci.map(|locus| crossings::bode(&locus, rig.period))),
        None => all.problem = Some("there is no measurement unless each axis has one".into()),
    }
    all
}

impl Axis {
    /// The headings of [`Axis::cells`].
    pub const HEADINGS: [&str; 5] =
        ["Axis", "Gain margin", "Phase margin", "Delay margin", "Gain may fall by"];

    /// As a row of a table, for people.
    pub fn cells(&self) -> [String; 5] {
        let none = || if self.problem.is_some() { "not measured" } else { "no crossing" }.into();
        let at = |margin: Option<f64>, unit, frequency: Option<f64>| {
            let text = |(margin, at)| format!("{margin:.1}{unit} at {} rad/s", digits(at, 3));
            margin.zip(frequency).map_or_else(none, text)
        };
        [
            self.axis.clone(),
            at(self.gain_margin_db, " dB", self.phase_crossover_rad_s),
            at(self.phase_margin_deg, "°", self.gain_crossover_rad_s),
            self.delay_margin_s.map_or_else(none, |delay| digits(delay, 3) + " s"),
            self.gain_reduction_margin_db.map_or_else(none, |fall| format!("{fall:.1} dB")),
        ]
    }
}
