use polhode_interfaces::{Body, Vector};

use super::Noise;

/// From each time constant to the next.
const RATIO: f64 = 8.0;
/// The longest reaches at least this, in s.
const LONGEST: f64 = 1e6;

/// Flicker noise on three axes, whose two-sided density is B² / 2πf and Allan variance (2 ln 2 / π) B².
///
/// It is a sum of first-order Gauss–Markov processes whose time constants are r apart, each with the
/// variance B² ln r / π that flicker has in so wide a band. All start at zero.
#[derive(Clone, Debug)]
pub(super) struct Flicker(Vec<Term>);

#[derive(Clone, Debug)]
struct Term {
    value: Vector<Body>,
    /// The share that is left after a period.
    decay: f64,
    /// The standard deviation of what a period adds.
    step: f64,
}

impl Flicker {
    /// For the bias instability B, and samples `period` seconds apart.
    pub fn new(instability: f64, period: f64) -> Self {
        let sigma = instability * (libm::log(RATIO) / std::f64::consts::PI).sqrt();
        let times =
            std::iter::successors(Some(period), |&time| (time < LONGEST).then_some(time * RATIO));
        let term = |time: f64| Term {
            value: Vector::ZERO,
            decay: libm::exp(-period / time),
            step: sigma * (-libm::expm1(-2.0 * period / time)).sqrt(),
        };
        Self(times.filter(|_| instability > 0.0).map(term).collect())
    }

    /// Moves on by a period, and gives the change.
    pub fn step(&mut self, noise: &mut Noise) -> Vector<Body> {
        let changes = self.0.iter_mut().map(|term| {
            let before = term.value;
            term.value = before * term.decay + noise.vector() * term.step;
            term.value - before
        });
        changes.sum()
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }
}
