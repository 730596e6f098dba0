use polhode_interfaces::{Body, Inertial, Rotation, Vector};

use super::Noise;

/// A star tracker, whose error is a small random turn: larger, as a rule, about its boresight.
#[derive(Clone, Debug)]
pub struct StarTracker {
    /// The unit vector along which it looks.
    pub boresight: Vector<Body>,
    /// The standard deviation about each of the two axes across the boresight, in rad.
    pub across: f64,
    /// The standard deviation about the boresight, in rad.
    pub about: f64,
    /// Takes its true axes to the body's, if the two differ.
    pub misalignment: Option<Rotation<Body, Body>>,
    /// The source of the errors.
    pub noise: Noise,
}

impl StarTracker {
    /// The next solution, for the true `attitude`.
    #[inline]
    pub fn read(&mut self, attitude: Rotation<Body, Inertial>) -> Rotation<Body, Inertial> {
        let attitude = self.misalignment.map_or(attitude, |turn| attitude * turn);
        if self.across + self.about == 0.0 { attitude } else { attitude * self.error() }
    }

    fn error(&mut self) -> Rotation<Body, Body> {
        let draw = self.noise.vector();
        let along = self.boresight * self.boresight.dot(draw);
        Rotation::from_rotation_vector((draw - along) * self.across + along * self.about)
    }
}
