//! Where a law gets its chance from: a seeded stream in a campaign, and a point that a search moves.

use std::f64::consts::FRAC_1_SQRT_2;

use polhode_interfaces::{Body, Vector};
use polhode_physics::sensors::Noise;

pub struct Random<'a> {
    /// Standard normal numbers, each of which gives one of the first draws.
    given: std::slice::Iter<'a, f64>,
    stream: Noise,
}

impl<'a> Random<'a> {
    pub fn seeded(seed: u64, stream: u64) -> Self {
        Self { given: [].iter(), stream: Noise::new(seed, stream) }
    }

    /// Each draw rises with its number of `normals`. Those that a law makes again, beyond these,
    /// come from a stream that they seed.
    pub fn at(normals: &'a [f64]) -> Self {
        let bytes: Vec<_> = normals.iter().flat_map(|it| it.to_le_bytes()).collect();
        Self { given: normals.iter(), stream: Noise::new(xxhash_rust::xxh3::xxh3_64(&bytes), 0) }
    }

    pub fn normal(&mut self) -> f64 {
        self.given.next().copied().unwrap_or_else(|| self.stream.normal())
    }

    pub fn vector(&mut self) -> Vector<Body> {
        Vector::new(self.normal(), self.normal(), self.normal())
    }

    /// In [0, 1).
    pub fn uniform(&mut self) -> f64 {
        match self.given.next() {
            Some(&normal) => normal_below(normal).min(1.0 - f64::EPSILON),
            None => self.stream.uniform(),
        }
    }

    /// One of `count`, from 0.
    pub fn index(&mut self, count: usize) -> usize {
        (self.uniform() * count as f64) as usize
    }

    /// A standard normal number, to be drawn again unless it lies between `from` ≤ 0 and `to` ≥ 0.
    /// A given one is moved there, to the same percentile.
    pub fn normal_for(&mut self, from: f64, to: f64) -> f64 {
        let Some(&normal) = self.given.next() else { return self.stream.normal() };
        // Shares near 1 have too few digits, so the upper tail is mirrored.
        let (sign, from, to) = if normal > 0.0 { (-1.0, -to, -from) } else { (1.0, from, to) };
        let (cut, kept) = (normal_below(from), normal_below(to) - normal_below(from));
        let share = cut + kept * normal_below(sign * normal);
        let (mut low, mut high) = (from.max(-40.0), to.min(40.0));
        for _ in 0..60 {
            let middle = low.midpoint(high);
            *(if normal_below(middle) < share { &mut low } else { &mut high }) = middle;
        }
        // Rounding must not take it over the bound, which would have it drawn again.
        sign * high * (1.0 - 1e-9)
    }
}

/// Φ, the share of a standard normal distribution that is below `x`.
pub fn normal_below(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}
