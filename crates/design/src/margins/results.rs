//! What was measured: the contents of `margins.json`.

use polhode_interfaces::Time;
use polhode_requirements::digits;
use serde::{Deserialize, Serialize};

/// The most that a response may move when it is measured again, against its size, and be trusted.
pub const MAX_DOUBT: f64 = 0.05;
/// The most that it may move as a whole, or where only the gain margin rests on it. That margin is
/// lowered by as much, since an adaptive law's gain does wander.
pub const MAX_SCATTER: f64 = 0.25;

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
    /// The mode in which the stack was held, if one was named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mode: Option<String>,
    /// When the signal started.
    pub at_s: f64,
    /// About x, y and z, each with the other two loops closed.
    pub axes: [Axis; 3],
    /// Against one gain or delay on all three axes at once. It has no `response`.
    pub all: Axis,
    /// The eigenvalues of the three loops' matrix, from which the margins of `all` are read.
    #[serde(default)]
    pub loci: Vec<Vec<Line>>,
}

/// The loop about one body axis. A margin is `None` if the response has no such crossing.
#[derive(Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Axis {
    /// `x`, `y`, `z` or `all`.
    pub axis: String,
    /// Why it lacks margins, if some could not be measured.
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
    /// The gain crossover that this delay would take to −180°, which may be a mode's.
    pub delay_crossover_rad_s: Option<f64>,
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
    /// How far the response could be off, against its size or its distance from −1.
    pub doubt: f64,
}

impl Line {
    pub(crate) fn is_trusted(&self) -> bool {
        self.doubt <= MAX_DOUBT
    }
}

impl Margins {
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
}

/// Why a loop's margins are not known.
pub enum Problem {
    /// A longer run may cure this.
    Ringing { rad_s: f64 },
    /// Another amplitude may cure this.
    Unrepeatable(String),
}

impl Problem {
    pub fn text(&self, followed_for: Time) -> String {
        match self {
            Self::Ringing { rad_s } => format!(
                "the loop still rings at {} rad/s after {} s, which could hide a crossing: it is \
                 unstable there, or has almost no damping",
                digits(*rad_s, 3),
                digits(followed_for.seconds(), 3)
            ),
            Self::Unrepeatable(why) => why.clone(),
        }
    }
}

impl Axis {
    pub(super) const NAMES: [&str; 3] = ["x", "y", "z"];

    pub(super) fn named(name: &str) -> Self {
        Self { axis: name.into(), ..Self::default() }
    }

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
            (self.delay_margin_s.zip(self.delay_crossover_rad_s))
                .map_or_else(none, |(delay, at)| {
                    format!("{} s at {} rad/s", digits(delay, 3), digits(at, 3))
                }),
            self.gain_reduction_margin_db.map_or_else(none, |fall| format!("{fall:.1} dB")),
        ]
    }
}
