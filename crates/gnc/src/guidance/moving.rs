use core::ops::{Neg, Sub};

use polhode_interfaces::{Inertial, Vector};

/// A vector with its first two derivatives in time, which its operations carry along.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moving {
    pub value: Vector<Inertial>,
    pub rate: Vector<Inertial>,
    pub acceleration: Vector<Inertial>,
}

impl Moving {
    pub fn fixed(value: Vector<Inertial>) -> Self {
        Self { value, ..Self::default() }
    }

    /// `None` for a zero or non-finite vector.
    pub fn unit(self) -> Option<Self> {
        let (value, length) = (self.value.unit()?, self.value.norm());
        let growth = value.dot(self.rate);
        let rate = (self.rate - value * growth) / length;
        let speeding = rate.dot(self.rate) + value.dot(self.acceleration);
        let acceleration = (self.acceleration - value * speeding - rate * (2.0 * growth)) / length;
        Some(Self { value, rate, acceleration })
    }

    pub fn cross(self, other: Self) -> Self {
        Self {
            value: self.value.cross(other.value),
            rate: self.rate.cross(other.value) + self.value.cross(other.rate),
            acceleration: self.acceleration.cross(other.value)
                + self.rate.cross(other.rate) * 2.0
                + self.value.cross(other.acceleration),
        }
    }
}

impl Neg for Moving {
    type Output = Self;
    fn neg(self) -> Self {
        Self::default() - self
    }
}

impl Sub for Moving {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            rate: self.rate - other.rate,
            acceleration: self.acceleration - other.acceleration,
        }
    }
}
