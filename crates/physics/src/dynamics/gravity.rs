use polhode_gnc::environment::OrbitState;
use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, J2, RADIUS};
use polhode_interfaces::{Inertial, Vector};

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
pub(super) struct Gradient {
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

    /// Advances `state`, and returns the gradient at the start, middle and end of the step.
    ///
    /// Gravity does not depend on velocity, so Nyström's form of RK4 needs only three evaluations.
    #[inline(always)]
    pub(super) fn advance(self, state: &mut OrbitState, step: f64) -> [Gradient; 3] {
        let OrbitState { position, velocity } = *state;
        let (square, sixth) = (step * step, step * (1.0 / 6.0));
        let (a1, start) = self.at(position);
        let (a2, middle) = self.at(position + velocity * (0.5 * step) + a1 * (0.125 * square));
        let (a3, end) = self.at(position + velocity * step + a2 * (0.5 * square));
        state.position += (velocity + (a1 + a2 * 2.0) * sixth) * step;
        state.velocity += (a1 + a2 * 4.0 + a3) * sixth;
        [start, middle, end]
    }
}
