use polhode_gnc::environment::OrbitState;
use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, J2, RADIUS};
use polhode_interfaces::{Inertial, Vector};

use super::perturbations::higher_zonals;
use super::{Stage, ThirdBody};

/// A model of the Earth's gravity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gravity {
    /// −μ·r/|r|³.
    PointMass,
    /// With the oblateness too, about the inertial z axis.
    J2,
    /// With J3 to J6 as well.
    Zonal,
}

/// The gravity gradient at one place. Its torque is `strength`·r × J·r, with r in body axes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Gradient {
    pub position: Vector<Inertial>,
    /// 3μ/|r|⁵.
    pub strength: f64,
}

/// The acceleration at one place, and the gradient there.
type Pull = (Vector<Inertial>, Gradient);

impl Gravity {
    /// Of the point mass and J2.
    #[inline(always)]
    fn at(self, position: Vector<Inertial>) -> Pull {
        let square = position.dot(position);
        // The root and the division do not wait for each other.
        let inverse_square = 1.0 / square;
        let pull = GRAVITATIONAL_PARAMETER * inverse_square * inverse_square * square.sqrt();
        let mut acceleration = position * -pull;
        if self != Self::PointMass {
            let oblate = 1.5 * J2 * RADIUS * RADIUS * inverse_square;
            let polar = 5.0 * position.z * position.z * inverse_square;
            let shape = Vector::new(1.0 - polar, 1.0 - polar, 3.0 - polar);
            acceleration = acceleration.zip(shape, |point, shape| point + point * oblate * shape);
        }
        (acceleration, Gradient { position, strength: 3.0 * pull * inverse_square })
    }
}

/// All of gravity, `time` seconds into the run.
fn perturbed(
    gravity: Gravity,
    third_bodies: &mut [ThirdBody],
    position: Vector<Inertial>,
    time: f64,
) -> Pull {
    let (mut acceleration, gradient) = gravity.at(position);
    if gravity == Gravity::Zonal {
        acceleration += higher_zonals(position);
    }
    third_bodies.iter_mut().for_each(|body| acceleration += body.pull(position, time));
    (acceleration, gradient)
}

/// The spacecraft's path about the Earth.
#[derive(Clone, Debug)]
pub struct Orbit {
    state: OrbitState,
    gravity: Gravity,
    /// `None` if neither they nor any term beyond J2 pull.
    third_bodies: Option<Vec<ThirdBody>>,
    pub(super) gravity_gradient: bool,
    acceleration: Vector<Inertial>,
    jerk: Vector<Inertial>,
    /// At the start, middle and end of the last step.
    gradients: [Gradient; 3],
}

impl Orbit {
    /// From `state` on, under `gravity` and the `third_bodies`. The Earth's gradient turns the body
    /// if `gravity_gradient`.
    pub fn new(
        state: OrbitState,
        gravity: Gravity,
        mut third_bodies: Vec<ThirdBody>,
        gravity_gradient: bool,
    ) -> Self {
        let mut after = |time: f64| {
            perturbed(gravity, &mut third_bodies, state.position + state.velocity * time, time)
        };
        let (acceleration, gradient) = after(0.0);
        let (jerk, gradients) = (after(0.5).0 - after(-0.5).0, [gradient; 3]);
        let is_perturbed = gravity == Gravity::Zonal || !third_bodies.is_empty();
        let third_bodies = is_perturbed.then_some(third_bodies);
        Self { state, gravity, third_bodies, gravity_gradient, acceleration, jerk, gradients }
    }

    /// The same forces, from another `state` on.
    pub fn from(&self, state: OrbitState) -> Self {
        let third_bodies = self.third_bodies.clone().unwrap_or_default();
        Self::new(state, self.gravity, third_bodies, self.gravity_gradient)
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

    /// Moves on by `step`, from the `time` in seconds.
    #[inline(always)]
    pub(super) fn advance(&mut self, step: f64, time: impl FnOnce() -> f64) {
        if self.third_bodies.is_some() {
            self.advance_perturbed(step, time());
        } else {
            let gravity = self.gravity;
            self.integrate(
                step,
                #[inline(always)]
                |position, _| gravity.at(position),
            );
        }
    }

    #[cold]
    #[inline(never)]
    fn advance_perturbed(&mut self, step: f64, time: f64) {
        let (gravity, mut bodies) = (self.gravity, self.third_bodies.take().unwrap_or_default());
        self.integrate(step, |position, t| perturbed(gravity, &mut bodies, position, time + t));
        self.third_bodies = Some(bodies);
    }

    /// A Taylor series predicts the middle and the end, and Simpson's rule integrates the gravity
    /// there. That is of fourth order, like RK4, with two evaluations that run side by side.
    #[inline(always)]
    fn integrate(&mut self, step: f64, mut gravity: impl FnMut(Vector<Inertial>, f64) -> Pull) {
        let Self { state: OrbitState { position, velocity }, acceleration: a1, jerk, .. } = *self;
        let path = |t: f64| position + (velocity + (a1 + jerk * (t * (1.0 / 3.0))) * (0.5 * t)) * t;
        let (a2, middle) = gravity(path(0.5 * step), 0.5 * step);
        let (a3, end) = gravity(path(step), step);
        let sixth = step * (1.0 / 6.0);
        self.state.position += (velocity + (a1 + a2 * 2.0) * sixth) * step;
        self.state.velocity += (a1 + a2 * 4.0 + a3) * sixth;
        (self.acceleration, self.jerk) = (a3, (a1 - a2 * 4.0 + a3 * 3.0) * (1.0 / step));
        self.gradients = [self.gradients[2], middle, end];
    }
}
