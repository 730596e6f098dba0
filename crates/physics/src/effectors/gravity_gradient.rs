use nalgebra::Matrix3;
use polhode_interfaces::messages::Wrench;

use crate::dynamics::{Effector, Report, Resultant, State};

/// The torque 3μ/|r|⁵ · r × J·r.
pub(crate) struct GravityGradient {
    /// J, of the whole spacecraft.
    pub inertia: Matrix3<f64>,
    /// Since the last report.
    impulse: Wrench,
}

impl GravityGradient {
    pub fn new(inertia: Matrix3<f64>) -> Self {
        Self { inertia, impulse: Wrench::default() }
    }
}

impl Effector for GravityGradient {
    #[inline(always)]
    fn act(&mut self, state: &State<'_>, sum: &mut Resultant) {
        let Some(orbit) = &state.surroundings.orbit else { return };
        let gradient = orbit.gradient(state.stage);
        let position = state.attitude.inverse() * gradient.position;
        let torque = (position * gradient.strength).cross(self.inertia * position);
        self.impulse.torque += torque * state.weight();
        sum.add_torque(torque);
    }

    #[inline(always)]
    fn report(&mut self, report: &mut Report<'_, impl FnMut(&'static str, Wrench)>) {
        report.load("gravity_gradient", &mut self.impulse);
    }
}
