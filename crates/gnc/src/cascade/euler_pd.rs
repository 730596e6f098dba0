use polhode_interfaces::messages::{AttitudeEstimate, AttitudeTarget};
use polhode_interfaces::{Body, Vector};
use serde::{Deserialize, Serialize};

use crate::angle::wrap;

/// The gains of [`EulerPd`], for roll, pitch and yaw.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EulerGains {
    /// Kp, in N·m/rad.
    pub proportional: Vector<Body>,
    /// Kd, in N·m·s/rad.
    pub derivative: Vector<Body>,
}

impl EulerGains {
    /// Those that give a body of these moments of inertia the response (2σs + 1)/(σs + 1)².
    pub fn binomial(inertia: Vector<Body>, sigma: f64) -> Self {
        Self { proportional: inertia / (sigma * sigma), derivative: inertia * (2.0 / sigma) }
    }
}

/// What stands for ė.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Derivative {
    /// The change of e over a period. A step of the target makes a spike of one sample.
    Error,
    /// The target's rate less the body's, which has no spike.
    Rate,
}

/// Proportional-derivative control of each 3-2-1 Euler angle by the torque about one body axis.
///
/// ```text
/// τ = Kp e + Kd ė,    e = θr − θ
/// ```
///
/// It is for a body that stays near level, as on an air bearing: at large roll or pitch the angles
/// no longer turn about the body's axes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct EulerPd {
    /// They may change between steps.
    pub gains: EulerGains,
    derivative: Derivative,
    frequency: f64,
    last_error: Option<Vector<Body>>,
}

impl EulerPd {
    /// For a step every `period` seconds. The first step takes the error to have been constant.
    pub fn new(gains: EulerGains, derivative: Derivative, period: f64) -> Self {
        Self { gains, derivative, frequency: 1.0 / period, last_error: None }
    }

    /// The torque on the body; `None` if an input is not valid. After such a gap, the change of the
    /// error gives at once the impulse that was missed.
    #[inline]
    pub fn torque(
        &mut self,
        estimate: &AttitudeEstimate,
        target: &AttitudeTarget,
    ) -> Option<Vector<Body>> {
        if !(estimate.attitude.is_valid() && target.attitude.is_valid()) {
            return None;
        }
        let [wanted, angles] = [target.attitude.euler(), estimate.attitude.euler()];
        let error = (Vector::from_array(wanted) - Vector::from_array(angles)).map(wrap);
        let last_error = self.last_error.replace(error).unwrap_or(error);
        let error_rate = match self.derivative {
            Derivative::Error => (error - last_error).map(wrap) * self.frequency,
            Derivative::Rate => {
                estimate.attitude.inverse() * (target.attitude * target.rate) - estimate.rate
            }
        };
        let torque = self.gains.proportional.zip(error, |gain, e| gain * e)
            + self.gains.derivative.zip(error_rate, |gain, e| gain * e);
        torque.is_finite().then_some(torque)
    }
}
