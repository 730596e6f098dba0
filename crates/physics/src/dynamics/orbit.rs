use polhode_gnc::environment::OrbitState;
use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, J2, RADIUS};
use polhode_interfaces::{Inertial, Vector};

use super::Stage;

/// A model of the Earth's gravity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gravity {
    /// −μ·r/|r|³.
    PointMass,
    /// With the oblateness too, about the inertial z axis.
    J2,
}

/// The gravity gradient at one place. Its torque is `strength`·r × J·r, with r in body axes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gradient {
    pub position: Vector<Inertial>,
    /// 3μ/|r|⁵.
    pub strength: f64,
}

impl Gravity {
    #[inline(always)]
    fn at(self, position: Vector<Inertial>) -> (Vector<Inertial>, Gradient) {
        let square = position.dot(position);
        // The root and the division do not wait for each other.
        let inverse_square = 1.0 / square;
        let pull = GRAVITATIONAL_PARAMETER * inverse_square * inverse_square * square.sqrt();
        let mut acceleration = position * -pull;
        if self == Self::J2 {
            let oblate = 1.5 * J2 * RADIUS * RADIUS * inverse_square;
            let polar = 5.0 * position.z * position.z * inverse_square;
            let shape = Vector::new(1.0 - polar, 1.0 - polar, 3.0 - polar);
            acceleration = acceleration.zip(shape, |point, shape| point + point * oblate * shape);
        }
        (acceleration, Gradient { position, strength: 3.0 * pull * inverse_square })
    }
}

/// The spacecraft's path about the Earth.
#[derive(Clone, Copy, Debug)]
pub struct Orbit {
    state: OrbitState,
    gravity: Gravity,
    pub(super) gravity_gradient: bool,
    acceleration: Vector<Inertial>,
    jerk: Vector<Inertial>,
    /// At the start, middle and end of the last step.
    gradients: [Gradient; 3],
}

impl Orbit {
    /// From `state` on, under `gravity`. Its gradient turns the body if `gravity_gradient`.
    pub fn new(state: OrbitState, gravity: Gravity, gravity_gradient: bool) -> Self {
        let (acceleration, gradient) = gravity.at(state.position);
        let after = |time: f64| gravity.at(state.position + state.velocity * time).0;
        let jerk = after(0.5) - after(-0.5);
        Self { state, gravity, gravity_gradient, acceleration, jerk, gradients: [gradient; 3] }
    }

    /// The same forces, from another `state` on.
    pub fn from(&self, state: OrbitState) -> Self {
        Self::new(state, self.gravity, self.gravity_gradient)
    }

    /// Where it is now.
    #[inline]
    pub fn state(&self) -> &OrbitState {
        &self.state
    }

    /// At `stage` of the last step.
    #[inline(always)]
    pub(crate) fn gradient(&self, stage: Stage) -> &Gradient {
        stage.pick(self.gradients.each_ref())
    }

    /// The velocity a short `time` from now.
    pub(super) fn velocity_after(&self, time: f64) -> Vector<Inertial> {
        self.state.velocity + (self.acceleration + self.jerk * (0.5 * time)) * time
    }

    /// Adds a `change` of velocity that was gained evenly over the last `step`.
    #[inline(always)]
    pub(super) fn push(&mut self, change: Vector<Inertial>, step: f64) {
        self.state.position += change * (0.5 * step);
        self.state.velocity += change;
    }

    /// Moves on by `step`.
    ///
    /// A Taylor series predicts the middle and the end, and Simpson's rule integrates the gravity
    /// there. That is of fourth order, like RK4, with two evaluations that run side by side.
    #[inline(always)]
    pub(super) fn advance(&mut self, step: f64) {
        let Self { state: OrbitState { position, velocity }, acceleration: a1, jerk, .. } = *self;
        let path = |t: f64| position + (velocity + (a1 + jerk * (t * (1.0 / 3.0))) * (0.5 * t)) * t;
        let (a2, middle) = self.gravity.at(path(0.5 * step));
        let (a3, end) = self.gravity.at(path(step));
        let sixth = step * (1.0 / 6.0);
        self.state.position += (velocity + (a1 + a2 * 2.0) * sixth) * step;
        self.state.velocity += (a1 + a2 * 4.0 + a3) * sixth;
        (self.acceleration, self.jerk) = (a3, (a1 - a2 * 4.0 + a3 * 3.0) * (1.0 / step));
        self.gradients = [self.gradients[2], middle, end];
    }
}
