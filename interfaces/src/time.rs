use core::fmt;
use core::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

/// Whole nanoseconds: since the run's epoch, or between two moments.
///
/// Arithmetic saturates, so `Time::MAX` can stand for "never".
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(i64);

impl Time {
    /// The epoch, or no time at all.
    pub const ZERO: Self = Self(0);
    /// Earlier than any moment of a run.
    pub const MIN: Self = Self(i64::MIN);
    /// Later than any moment of a run.
    pub const MAX: Self = Self(i64::MAX);

    /// From nanoseconds.
    #[inline]
    pub const fn from_nanos(nanos: i64) -> Self {
        Self(nanos)
    }

    /// From seconds, to the nearest nanosecond.
    pub fn from_seconds(seconds: f64) -> Self {
        Self(libm::round(seconds * 1e9) as i64)
    }

    /// The first whole multiple of `period` that is not earlier. `period` is above zero.
    #[must_use]
    pub const fn round_up(self, period: Self) -> Self {
        Self(self.0.saturating_add((period.0 - self.0.rem_euclid(period.0)) % period.0))
    }

    /// In nanoseconds.
    #[inline]
    pub const fn nanos(self) -> i64 {
        self.0
    }

    /// In seconds.
    #[inline]
    pub const fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

/// As a launch file would give it: `20 ms`, `1.5 s`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if (1..1_000_000_000).contains(&self.0) {
            write!(f, "{} ms", self.0 as f64 / 1e6)
        } else {
            write!(f, "{} s", self.seconds())
        }
    }
}
