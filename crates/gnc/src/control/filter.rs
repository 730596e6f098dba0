//! Second-order filters that keep a structure's modes out of a loop.

use core::f64::consts::PI;

use polhode_interfaces::{Body, Vector};

/// A frequency is held to this share of the sampling rate, just under a half.
const HIGHEST: f64 = 0.49;

/// What a [`Filter`] passes, with s in units of its frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilterShape {
    /// (s² + 2 ζ d s + 1) / (s² + 2 ζ s + 1).
    Notch {
        /// d, the gain at the centre.
        depth: f64,
    },
    /// 1 / (s² + 2 ζ s + 1).
    RollOff,
}

/// A notch or a low-pass filter on each of three axes.
///
/// It is a state-variable filter with two trapezoidal integrators: the bilinear transform, warped so
/// that the response at its frequency is exact. Unlike a direct form, its state keeps its meaning
/// when the frequency is changed in flight.
#[derive(Clone, Copy, Debug)]
pub struct Filter {
    shape: FilterShape,
    damping: f64,
    /// tan(π f T).
    step: f64,
    /// Of the two integrators. It is zero at rest.
    pub state: [Vector<Body>; 2],
}

impl Filter {
    /// At rest, with a `frequency` in Hz and a `damping` ratio ζ, for a step every `period` seconds.
    pub fn new(shape: FilterShape, frequency: f64, damping: f64, period: f64) -> Self {
        let mut filter = Self { shape, damping, step: 0.0, state: [Vector::ZERO; 2] };
        filter.set_frequency(frequency, period);
        filter
    }

    /// In Hz. It is held to just under half the sampling rate.
    pub fn set_frequency(&mut self, frequency: f64, period: f64) {
        let (sin, cos) = libm::sincos(PI * (frequency * period).min(HIGHEST));
        self.step = sin / cos;
    }

    /// Takes one sample, and gives one.
    pub fn step(&mut self, input: Vector<Body>) -> Vector<Body> {
        let (step, [first, second]) = (self.step, self.state);
        let feedback = 2.0 * self.damping + step;
        let high = (input - first * feedback - second) / (1.0 + step * feedback);
        let band = first + high * step;
        let low = second + band * step;
        self.state = [band + high * step, low + band * step];
        match self.shape {
            FilterShape::Notch { depth } => input - band * (2.0 * self.damping * (1.0 - depth)),
            FilterShape::RollOff => low,
        }
    }
}
