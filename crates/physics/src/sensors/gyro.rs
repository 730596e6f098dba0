use polhode_interfaces::{Body, Vector};

use super::flicker::Flicker;
use super::{Noise, Triad};

/// A three-axis rate gyro, with Farrenkopf's noise model: white noise of density σv on the rate,
/// and a bias driven by white noise of density σu. The bias may flicker too.
///
/// Each sample carries the mean of both over the period T that it ends. That is the mean of the
/// bias at the period's ends, plus independent noise of variance σv²/T + σu²·T/12.
#[derive(Clone, Debug)]
pub struct Gyro {
    triad: Triad,
    /// The standard deviation of the bias's change in one period.
    drift_step: f64,
    flicker: Flicker,
    drift: Vector<Body>,
    noise: Noise,
    ideal: bool,
}

impl Gyro {
    /// `angle_random_walk` is σv, in rad/√s; it sets the noise of `triad`. `rate_random_walk` is
    /// σu, in rad/s/√s, and `bias_instability` is in rad/s. The gyro is read every `period` seconds.
    pub fn new(
        mut triad: Triad,
        angle_random_walk: f64,
        rate_random_walk: f64,
        bias_instability: f64,
        period: f64,
        noise: Noise,
    ) -> Self {
        let (white, walk) =
            (angle_random_walk * angle_random_walk, rate_random_walk * rate_random_walk);
        triad.readout.noise = (white / period + walk * period / 12.0).sqrt();
        let flicker = Flicker::new(bias_instability, period);
        let ideal = triad == Triad::IDEAL && flicker.is_zero();
        Self {
            triad,
            drift_step: (walk * period).sqrt(),
            flicker,
            drift: Vector::ZERO,
            noise,
            ideal,
        }
    }

    /// The next reading, of the true `rate`.
    #[inline]
    pub fn read(&mut self, rate: Vector<Body>) -> Vector<Body> {
        if self.ideal { rate } else { self.read_with_errors(rate) }
    }

    fn read_with_errors(&mut self, rate: Vector<Body>) -> Vector<Body> {
        let before = self.drift;
        if self.drift_step > 0.0 {
            self.drift += self.noise.vector() * self.drift_step;
        }
        if !self.flicker.is_zero() {
            self.drift += self.flicker.step(&mut self.noise);
        }
        self.triad.read(rate, (before + self.drift) * 0.5, &mut self.noise)
    }
}
