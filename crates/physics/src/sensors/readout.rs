use super::Noise;
use crate::actuators::limited;

/// The last stage of a channel: white noise, then quantisation, then the range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Readout {
    /// The standard deviation of each sample.
    pub noise: f64,
    /// The step between readings; 0 for none.
    pub quantisation: f64,
    /// The largest reading, of either sign.
    pub range: f64,
}

impl Readout {
    /// One that changes nothing.
    pub const IDEAL: Self = Self { noise: 0.0, quantisation: 0.0, range: f64::INFINITY };

    /// The reading of `value`.
    #[inline]
    pub fn read(&self, mut value: f64, noise: &mut Noise) -> f64 {
        if self.noise > 0.0 {
            value += self.noise * noise.normal();
        }
        if self.quantisation > 0.0 {
            value = libm::round(value / self.quantisation) * self.quantisation;
        }
        limited(value, self.range)
    }
}
