use super::effectiveness::Effectiveness;
use crate::allocation::clip;
use serde::{Deserialize, Serialize};

/// A trial ends when the commanded change is this many times the bound on its error. So three in a
/// row show a sound actuator at 0.79 or more, which is not weak.
pub(super) const MARGIN: f64 = 5.0;

/// What the monitor believes of one wheel or gimbal, whose reading x is a speed or an angle.
///
/// ```text
/// ẋ = e · gain · u − dry · sign(x) − viscous · x ± error
/// ```
///
/// u is the command, after its limit and lag, and e is the effectiveness.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct WatchedActuator {
    /// One over the rotor's inertia for a wheel, and otherwise 1.
    pub gain: f64,
    /// May be infinite.
    pub max_command: f64,
    /// In s.
    pub lag: f64,
    /// In rad/s².
    pub dry: f64,
    /// In 1/s.
    pub viscous: f64,
    /// In the unit of ẋ.
    pub error: f64,
    /// A wheel's top speed. May be infinite.
    pub max_reading: f64,
}

/// An actuator, and the effect that its commands should have had.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Actuator {
    pub model: WatchedActuator,
    pub effectiveness: Effectiveness,
    /// gain · u.
    pub drive: f64,
    /// Its integral since this was last taken.
    pub commanded: f64,
}

impl Actuator {
    pub fn new(model: WatchedActuator) -> Self {
        Self { model, ..Self::default() }
    }

    /// `command` held for the last `span` seconds.
    pub fn follow(&mut self, command: f64, span: f64) {
        let WatchedActuator { gain, max_command, lag, .. } = self.model;
        let goal = gain * clip(command, max_command);
        let decay = if lag > 0.0 { libm::exp(-span / lag) } else { 0.0 };
        self.commanded += goal * span + (self.drive - goal) * lag * (1.0 - decay);
        self.drive = goal + (self.drive - goal) * decay;
    }
}

/// `commands`, if there is a finite one for each of `count` actuators.
pub(super) fn complete(commands: Option<&[f64]>, count: usize) -> Option<&[f64]> {
    commands.filter(|all| {
        all.len() == count && all.iter().all(|command| (command * command).is_finite())
    })
}
