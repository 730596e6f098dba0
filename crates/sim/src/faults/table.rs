use polhode_interfaces::Time;
use polhode_node::Refusal;
use polhode_node::units::{AnyQuantity, NonNegative, Positive, Seconds};
use polhode_vehicle::fault::SEIZURE;
use schemars::JsonSchema;
use serde::Deserialize;

/// Something that goes wrong in the run. Flight nodes learn of it only from its effects.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct Fault {
    /// When it starts.
    at: NonNegative<Seconds>,
    /// When it ends. By default it never does.
    until: Option<Seconds>,
    /// In place of `until`: how long it lasts, so that it can be moved by `at` alone.
    duration: Option<Positive<Seconds>>,
    /// The time over which it grows to its full size. A freeze or silence then strikes more and
    /// more of the samples, and a seizure brakes the device to a stop.
    #[serde(default)]
    ramp: NonNegative<Seconds>,
    /// An actuator, as in `wheel.3`, `gimbal.1` or `coil.2`, the name of a sensor model, a
    /// topic, or for `kill` and `hang` any node.
    pub(crate) target: String,
    /// What is wrong. An actuator can have `effectiveness`, `bias`, `friction` or `seizure`; a sensor
    /// `bias`, `noise`, `freeze`, `silence` or a kind of its model's own; a topic `drop`, `delay`,
    /// `freeze`, `duplicate` or `corrupt`; and a process `kill` or `hang`.
    kind: String,
    /// Its size, in the unit that the kind has on this target. For a sensor it may be a list, with
    /// one for each axis, wheel or gimbal.
    pub(super) value: Option<Value>,
}

/// A way for a topic or a process to fail. The list of devices has those of each device.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// The topic repeats its last message.
    Freeze,
    /// It loses the part `value` of its messages; by default all.
    Drop,
    /// They arrive later by the time `value`.
    Delay,
    /// The part `value` of them come again one period later, in place of any that is due.
    Duplicate,
    /// In the part `value` of them, one random bit is flipped.
    Corrupt,
    /// A node's process is killed.
    Kill,
    /// A node's process stops for good.
    Hang,
}

impl Kind {
    pub const ALL: [(&str, Self); 7] = [
        ("freeze", Self::Freeze),
        ("drop", Self::Drop),
        ("delay", Self::Delay),
        ("duplicate", Self::Duplicate),
        ("corrupt", Self::Corrupt),
        ("kill", Self::Kill),
        ("hang", Self::Hang),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|kind| kind.0 == name).map(|kind| kind.1)
    }
}

#[derive(Clone, Deserialize, JsonSchema)]
#[serde(
    untagged,
    expecting = "write a number, a number and its unit in quotes, or a list of those"
)]
#[schemars(inline)]
pub(super) enum Value {
    One(AnyQuantity),
    Each(Vec<AnyQuantity>),
}

impl Value {
    pub fn items(&self) -> &[AnyQuantity] {
        match self {
            Self::One(item) => std::slice::from_ref(item),
            Self::Each(items) => items,
        }
    }
}

/// When a fault of any sort is in force.
#[derive(Clone, Copy)]
pub(super) struct Window {
    pub start: Time,
    pub end: Time,
    ramp: Time,
}

impl Window {
    /// At full size from `start` on.
    pub fn from(start: Time) -> Self {
        Self { start, end: Time::MAX, ramp: Time::ZERO }
    }

    pub fn contains(&self, now: Time) -> bool {
        (self.start..self.end).contains(&now)
    }

    /// How far the fault has come in at `now`, which the window contains: from 0 to 1.
    pub fn level(&self, now: Time) -> f64 {
        let age = now - self.start;
        if age >= self.ramp { 1.0 } else { age.seconds() / self.ramp.seconds() }
    }
}

impl Fault {
    /// Its `kind`, in lower case. `lock` is another word for `seizure`.
    pub(super) fn kind(&self) -> String {
        let kind = self.kind.trim().to_lowercase();
        if kind == "lock" { SEIZURE.into() } else { kind }
    }

    /// Its window, in a run of `duration` in which faults change every `period`. The key of a
    /// refusal is relative to the fault's table.
    pub(super) fn window(&self, duration: Time, period: Time) -> Result<Window, Refusal> {
        let start = self.at.time();
        let (key, end) = match (self.until, self.duration) {
            (Some(_), Some(_)) => return Err(Refusal::new("duration", "give this or `until`")),
            (_, Some(length)) => ("duration", Seconds(self.at.si() + length.si()).time()),
            (until, None) => ("until", until.map_or(Time::MAX, Seconds::time)),
        };
        let first_step = start.round_up(period);
        if first_step > duration {
            let problem = format!("the run ends at {duration}; start earlier, or run longer");
            Err(Refusal::new("at", problem))
        } else if end <= first_step {
            let problem = format!("the fault first acts at {first_step}; end it later than that");
            Err(Refusal::new(key, problem))
        } else {
            Ok(Window { start, end, ramp: self.ramp.time() })
        }
    }
}
