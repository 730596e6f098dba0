use core::marker::PhantomData;
use core::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use nalgebra::{Matrix3, Vector3};
use serde::{Deserialize, Serialize};

use super::{Body, Frame};

/// A vector with its components in the axes of `F`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(bound = "F: Frame")]
pub struct Vector<F> {
    /// Along the first axis.
    pub x: f64,
    /// Along the second axis.
    pub y: f64,
    /// Along the third axis.
    pub z: f64,
    #[serde(skip)]
    frame: PhantomData<F>,
}

impl<F: Frame> Vector<F> {
    /// The zero vector.
    pub const ZERO: Self = Self::new(0.0, 0.0, 0.0);

    /// From its components.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z, frame: PhantomData }
    }

    /// From `[x, y, z]`.
    pub const fn from_array([x, y, z]: [f64; 3]) -> Self {
        Self::new(x, y, z)
    }

    /// As `[x, y, z]`.
    pub const fn to_array(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }

    /// From a bare vector, which the caller vouches is in the axes of `F`.
    #[inline]
    pub fn from_raw(raw: Vector3<f64>) -> Self {
        Self::from_array(raw.into())
    }

    /// Without its frame, for matrix algebra.
    #[inline]
    pub fn raw(self) -> Vector3<f64> {
        Vector3::new(self.x, self.y, self.z)
    }

    /// The scalar product.
    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    /// The vector product.
    #[inline]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }

    /// The length.
    #[inline]
    pub fn norm(self) -> f64 {
        libm::sqrt(self.dot(self))
    }

    /// The direction; `None` for a zero or non-finite vector.
    #[inline]
    pub fn unit(self) -> Option<Self> {
        let norm = self.norm();
        norm.is_normal().then(|| self / norm)
    }

    /// A unit vector at right angles to this one: toward the axis on which it has the least part.
    pub fn perpendicular(self) -> Self {
        let [x, y, z] = self.map(f64::abs).to_array();
        let axis = match () {
            () if x <= y && x <= z => Self::new(1.0, 0.0, 0.0),
            () if y <= z => Self::new(0.0, 1.0, 0.0),
            () => Self::new(0.0, 0.0, 1.0),
        };
        self.cross(axis).cross(self).unit().unwrap_or(axis)
    }

    /// The angle to `other`, from 0 to π, accurate at both ends.
    pub fn angle_to(self, other: Self) -> f64 {
        libm::atan2(self.cross(other).norm(), self.dot(other))
    }

    /// `f` of each component.
    #[inline]
    pub fn map(self, mut f: impl FnMut(f64) -> f64) -> Self {
        Self::new(f(self.x), f(self.y), f(self.z))
    }

    /// `f` of each pair of components, as for gains that differ between axes.
    #[inline]
    pub fn zip(self, other: Self, mut f: impl FnMut(f64, f64) -> f64) -> Self {
        Self::new(f(self.x, other.x), f(self.y, other.y), f(self.z, other.z))
    }

    /// Whether no component is NaN or infinite.
    #[inline]
    pub fn is_finite(self) -> bool {
        self.x.is_finite() & self.y.is_finite() & self.z.is_finite()
    }
}

impl<F: Frame> Add for Vector<F> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.zip(other, |a, b| a + b)
    }
}

impl<F: Frame> Sub for Vector<F> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.zip(other, |a, b| a - b)
    }
}

impl<F: Frame> AddAssign for Vector<F> {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<F: Frame> SubAssign for Vector<F> {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<F: Frame> Neg for Vector<F> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.map(|a| -a)
    }
}

impl<F: Frame> Mul<f64> for Vector<F> {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        self.map(|a| a * factor)
    }
}

impl<F: Frame> Mul<Vector<F>> for f64 {
    type Output = Vector<F>;
    #[inline]
    fn mul(self, vector: Vector<F>) -> Vector<F> {
        vector * self
    }
}

impl<F: Frame> Div<f64> for Vector<F> {
    type Output = Self;
    #[inline]
    fn div(self, divisor: f64) -> Self {
        self.map(|a| a / divisor)
    }
}

impl<F: Frame> core::iter::Sum for Vector<F> {
    #[inline]
    fn sum<I: Iterator<Item = Self>>(vectors: I) -> Self {
        vectors.fold(Self::ZERO, Add::add)
    }
}

/// Inertia and gain matrices are in body axes, so a bare matrix multiplies only body vectors.
impl Mul<Vector<Body>> for Matrix3<f64> {
    type Output = Vector<Body>;
    #[inline]
    fn mul(self, v: Vector<Body>) -> Vector<Body> {
        let [x, y, z] = self.data.0.map(Vector::from_array);
        x * v.x + y * v.y + z * v.z
    }
}
