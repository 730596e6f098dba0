//! Gain, phase and delay margins, measured on a stack's own nodes.
//!
//! A node is put between a command and its readers, and adds a small swept sine about one axis at
//! a time. The loop stays closed, and is followed until it has stopped ringing.

mod crossings;
mod fourier;
pub(crate) mod hold;
mod loci;
mod page;
mod response;
mod results;
mod rig;
mod search;
mod sweep;
mod tap;

use std::io;
use std::path::Path;

use polhode_executor::Graph;
use polhode_interfaces::Time;
use polhode_launch::folder::{MARGINS, REPORT, SUMMARY, write_whole};
use polhode_node::units::AnyQuantity;
use polhode_node::{Catalog, Refusal};
use polhode_vehicle::Spacecraft;
pub use results::{Axis, Line, Margins};
use rig::Rig;

/// The signal's peak against the stack's own largest command, and in SI if that is zero.
const AMPLITUDE: (f64, f64) = (1e-3, 1e-6);
/// For a stack that is held, which commands next to nothing: the acceleration at that peak, in rad/s².
const HELD_ACCELERATION: f64 = 1e-7;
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
    /// Whether to measure the attitude loop alone, held at rest.
    pub hold: bool,
    /// The mode to hold it in. It implies `hold`.
    pub mode: Option<String>,
}

impl Margins {
    /// Measures the three axes side by side. `stack` is the name to give the results.
    pub fn measure(
        stack: &str,
        graph: &Graph,
        catalog: &Catalog,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let (mut topic, mut usual, mut held) = (options.topic.as_deref(), None, None);
        if options.hold || options.mode.is_some() {
            let control = hold::loop_in(graph, options.mode.as_deref())?;
            let inertia = Spacecraft::of_stack(graph.document())?.inertia().diagonal().min();
            usual = topic.is_none().then_some(HELD_ACCELERATION * inertia);
            topic = topic.or(Some(control.request()));
            held = Some(Graph::build(hold::hold(&control)?, catalog)?);
        }
        let graph = held.as_ref().unwrap_or(graph);
        let rig = Rig::new(graph, catalog, topic, options.at.unwrap_or(graph.run().duration))?;
        let amplitudes = match options.amplitude.as_ref().map(|given| given.si(&rig.unit)) {
            Some(Ok(amplitude)) if amplitude > 0.0 => Ok(vec![amplitude]),
            Some(read) => {
                return Err(Refusal::new(
                    "--amplitude",
                    read.err().unwrap_or("must be above zero".into()),
                ));
            }
            None => rig.peak_command().map(|peak| {
                let own = if peak.is_normal() { AMPLITUDE.0 * peak } else { AMPLITUDE.1 };
                let usual = usual.unwrap_or(own);
                RETRIES.map(|scale| scale * usual).into()
            }),
        };
        let (axes, all, loci) = match amplitudes {
            Ok(amplitudes) => search::measure(&rig, &amplitudes),
            Err(problem) => {
                let lacking = |name| Axis { problem: Some(problem.clone()), ..Axis::named(name) };
                (Axis::NAMES.map(lacking), lacking("all"), Vec::new())
            }
        };
        Ok(Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            stack: stack.into(),
            topic: rig.topic.clone(),
            unit: rig.unit.clone(),
            mode: options.mode.clone(),
            at_s: rig.start.seconds(),
            axes,
            all,
            loci,
        })
    }

    /// Writes `margins.json` and a page with a Bode plot, in a folder that has been claimed.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        write_whole(&folder.join(MARGINS), &self.to_json())?;
        write_whole(&folder.join(REPORT), &page::bode(self)?)?;
        // If it is there, it only held the folder, as the report does now.
        let _ = std::fs::remove_file(folder.join(SUMMARY));
        Ok(())
    }
}
