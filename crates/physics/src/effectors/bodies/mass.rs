//! Mass properties, about the origin of the body's axes.

use std::ops::Add;

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

/// A symmetric matrix: its diagonal, and the elements yz, zx and xy.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Symmetric(Vector<Body>, Vector<Body>);

impl Symmetric {
    pub fn of(matrix: &Matrix3<f64>) -> Self {
        let diagonal = Vector::new(matrix.m11, matrix.m22, matrix.m33);
        Self(diagonal, Vector::new(matrix.m23, matrix.m31, matrix.m12))
    }

    #[inline(always)]
    pub fn sphere(moment: f64) -> Self {
        Self(Vector::new(moment, moment, moment), Vector::ZERO)
    }

    /// k·v·vᵀ.
    #[inline(always)]
    pub fn outer(v: Vector<Body>, k: f64) -> Self {
        Self::product(v * k, v)
    }

    /// The inertia of a point `mass` at `v`.
    #[inline(always)]
    pub fn point(v: Vector<Body>, mass: f64) -> Self {
        let Self(squares, products) = Self::outer(v, mass);
        let Vector { x, y, z, .. } = squares;
        Self(Vector::new(y + z, z + x, x + y), -products)
    }

    /// The upper half of a·bᵀ, for sums that are symmetric.
    #[inline(always)]
    fn product(a: Vector<Body>, b: Vector<Body>) -> Self {
        Self(a.zip(b, |a, b| a * b), Vector::new(a.y * b.z, a.z * b.x, a.x * b.y))
    }

    /// R·S·Rᵀ, where R has these columns.
    #[inline(always)]
    pub fn turned(self, [x, y, z]: [Vector<Body>; 3]) -> Self {
        let Self(d, o) = self;
        Self::product(x * d.x + y * o.z + z * o.y, x)
            + Self::product(x * o.z + y * d.y + z * o.x, y)
            + Self::product(x * o.y + y * o.x + z * d.z, z)
    }

    #[inline(always)]
    pub fn times(self, v: Vector<Body>) -> Vector<Body> {
        let Self(d, o) = self;
        Vector::new(
            d.x * v.x + o.z * v.y + o.y * v.z,
            o.z * v.x + d.y * v.y + o.x * v.z,
            o.y * v.x + o.x * v.y + d.z * v.z,
        )
    }

    #[inline(always)]
    pub fn matrix(self) -> Matrix3<f64> {
        let Self(d, o) = self;
        Matrix3::new(d.x, o.z, o.y, o.z, d.y, o.x, o.y, o.x, d.z)
    }
}

impl Add for Symmetric {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

/// A rate with the velocity at the origin, or a momentum about the origin with the linear one.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spatial {
    pub angular: Vector<Body>,
    pub linear: Vector<Body>,
}

impl Spatial {
    /// Of a motion and a momentum.
    #[inline(always)]
    pub fn dot(self, other: Self) -> f64 {
        self.angular.dot(other.angular) + self.linear.dot(other.linear)
    }

    #[inline(always)]
    pub fn plus(self, other: Self, k: f64) -> Self {
        Self { angular: self.angular + other.angular * k, linear: self.linear + other.linear * k }
    }

    /// How fast the motion `other` changes, if it is fixed in a body that has this one.
    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        let linear = self.angular.cross(other.linear) + self.linear.cross(other.angular);
        Self { angular: self.angular.cross(other.angular), linear }
    }
}

/// The mass of some parts, with its first and second moments.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mass {
    pub mass: f64,
    pub moment: Vector<Body>,
    pub inertia: Symmetric,
}

impl Mass {
    /// One part, with its `own` inertia about its `centre`.
    #[inline(always)]
    pub fn at(centre: Vector<Body>, mass: f64, own: Symmetric) -> Self {
        Self { mass, moment: centre * mass, inertia: own + Symmetric::point(centre, mass) }
    }

    /// If they move as one.
    #[inline(always)]
    pub fn momentum(&self, Spatial { angular, linear }: Spatial) -> Spatial {
        Spatial {
            angular: self.inertia.times(angular) + self.moment.cross(linear),
            linear: linear * self.mass + angular.cross(self.moment),
        }
    }
}

impl Add for Mass {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (mass, moment) = (self.mass + other.mass, self.moment + other.moment);
        Self { mass, moment, inertia: self.inertia + other.inertia }
    }
}
