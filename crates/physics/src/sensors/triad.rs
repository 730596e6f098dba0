use polhode_interfaces::{Body, Rotation, Vector};

use super::{Noise, Readout};

/// Three channels that measure a vector, as in a gyro or a magnetometer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Triad {
    /// Takes the sensor's true axes to the body's, which it is taken to share.
    pub misalignment: Rotation<Body, Body>,
    /// Each channel reads too high by this part.
    pub scale_error: Vector<Body>,
    /// Added to each channel.
    pub bias: Vector<Body>,
    /// The same for each channel.
    pub readout: Readout,
}

impl Triad {
    /// One that changes nothing.
    pub const IDEAL: Self = Self {
        misalignment: Rotation::IDENTITY,
        scale_error: Vector::ZERO,
        bias: Vector::ZERO,
        readout: Readout::IDEAL,
    };

    /// The reading of `vector`, with `drift` added to the bias.
    pub fn read(
        &self,
        vector: Vector<Body>,
        drift: Vector<Body>,
        noise: &mut Noise,
    ) -> Vector<Body> {
        let sensed = self.misalignment.inverse() * vector;
        let scaled = sensed.zip(self.scale_error, |value, error| value * (1.0 + error));
        (scaled + self.bias + drift).map(|value| self.readout.read(value, noise))
    }
}
