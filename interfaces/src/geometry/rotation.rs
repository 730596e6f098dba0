use core::marker::PhantomData;
use core::ops::{Mul, Neg};

use nalgebra::{Matrix3, Quaternion, Rotation3, UnitQuaternion};
use serde::{Deserialize, Serialize};

use super::{Frame, Vector};

/// A Hamilton unit quaternion, scalar first, that takes components in `From` to components in `To`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(bound = "From: Frame, To: Frame")]
pub struct Rotation<From, To> {
    w: f64,
    v: Vector<From>,
    #[serde(skip)]
    to: PhantomData<To>,
}

impl<From: Frame, To: Frame> Rotation<From, To> {
    /// The two frames coincide.
    pub const IDENTITY: Self = Self::from_unit([1.0, 0.0, 0.0, 0.0]);

    /// From `[w, x, y, z]`, which the caller vouches has unit length.
    pub const fn from_unit([w, x, y, z]: [f64; 4]) -> Self {
        Self { w, v: Vector::new(x, y, z), to: PhantomData }
    }

    /// From `[w, x, y, z]` of any length; `None` if that is zero or not finite.
    #[inline]
    pub fn normalized(q: [f64; 4]) -> Option<Self> {
        let norm = libm::sqrt(q.iter().map(|a| a * a).sum());
        norm.is_normal().then(|| Self::from_unit(q.map(|a| a / norm)))
    }

    /// The frame `From` is the frame `To` turned about `turn` by its length, in radians.
    #[inline]
    pub fn from_rotation_vector(turn: Vector<From>) -> Self {
        let angle = turn.norm();
        let (sin, cos) = libm::sincos(0.5 * angle);
        Self { w: cos, v: turn * if angle > 0.0 { sin / angle } else { 0.5 }, to: PhantomData }
    }

    /// From 3-2-1 Euler angles `[roll, pitch, yaw]`, in radians.
    pub fn from_euler([roll, pitch, yaw]: [f64; 3]) -> Self {
        Self::from_raw(UnitQuaternion::from_euler_angles(roll, pitch, yaw))
    }

    /// From the x, y and z axes of `From`, which must be orthonormal and right-handed.
    pub fn from_axes(axes: [Vector<To>; 3]) -> Self {
        let matrix = Rotation3::from_basis_unchecked(&axes.map(Vector::raw));
        Self::from_raw(UnitQuaternion::from_rotation_matrix(&matrix))
    }

    fn from_raw(q: UnitQuaternion<f64>) -> Self {
        Self::from_unit([q.w, q.i, q.j, q.k])
    }

    /// As `[w, x, y, z]`.
    pub const fn to_array(self) -> [f64; 4] {
        [self.w, self.v.x, self.v.y, self.v.z]
    }

    /// The scalar and vector parts. The vector part has the same components in both frames.
    pub const fn scalar_and_vector(self) -> (f64, Vector<From>) {
        (self.w, self.v)
    }

    /// The rotation back.
    #[inline]
    pub fn inverse(self) -> Rotation<To, From> {
        Rotation::from_unit([self.w, -self.v.x, -self.v.y, -self.v.z])
    }

    /// Whichever of q and −q turns the short way round.
    ///
    /// At exactly 180° the first non-zero component decides, so q and −q still give one answer.
    #[inline]
    pub fn shortest(self) -> Self {
        let first = self.to_array().into_iter().find(|&a| a != 0.0);
        if first.is_some_and(|a| a < 0.0) { -self } else { self }
    }

    /// The angle turned, from 0 to π.
    #[inline]
    pub fn angle(self) -> f64 {
        2.0 * libm::atan2(self.v.norm(), self.w.abs())
    }

    /// Axis times angle, the short way round.
    pub fn rotation_vector(self) -> Vector<From> {
        self.shortest().v.unit().map_or(self.v * 0.0, |axis| axis * self.angle())
    }

    /// The 3-2-1 Euler angles `[roll, pitch, yaw]`, in radians.
    pub fn euler(self) -> [f64; 3] {
        let [w, x, y, z] = self.to_array();
        [
            libm::atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y)),
            libm::asin((2.0 * (w * y - x * z)).clamp(-1.0, 1.0)),
            libm::atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)),
        ]
    }

    /// The matrix that does the same to a bare vector.
    pub fn matrix(self) -> Matrix3<f64> {
        let [w, x, y, z] = self.to_array();
        UnitQuaternion::new_unchecked(Quaternion::new(w, x, y, z)).to_rotation_matrix().into_inner()
    }

    /// Whether it is finite and of unit length, to the precision of a 32-bit sensor.
    #[inline]
    pub fn is_valid(self) -> bool {
        (self.w * self.w + self.v.dot(self.v) - 1.0).abs() < 1e-5
    }
}

impl<From: Frame, To: Frame> Default for Rotation<From, To> {
    fn default() -> Self {
        Self::IDENTITY
    }
}

/// The other quaternion of the same rotation.
impl<From: Frame, To: Frame> Neg for Rotation<From, To> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { w: -self.w, v: -self.v, to: PhantomData }
    }
}

impl<From: Frame, To: Frame> Mul<Vector<From>> for Rotation<From, To> {
    type Output = Vector<To>;
    #[inline]
    fn mul(self, r: Vector<From>) -> Vector<To> {
        let t = 2.0 * self.v.cross(r);
        Vector::from_array((r + self.w * t + self.v.cross(t)).to_array())
    }
}

impl<From: Frame, Via: Frame, To: Frame> Mul<Rotation<From, Via>> for Rotation<Via, To> {
    type Output = Rotation<From, To>;
    #[inline]
    fn mul(self, first: Rotation<From, Via>) -> Rotation<From, To> {
        let v = Vector::from_array(self.v.to_array());
        Rotation {
            w: self.w * first.w - v.dot(first.v),
            v: self.w * first.v + first.w * v + v.cross(first.v),
            to: PhantomData,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::{Body, Inertial, Rotation, Target, Vector};

    fn rotation<A: crate::Frame, B: crate::Frame>() -> impl Strategy<Value = Rotation<A, B>> {
        prop::array::uniform4(-1.0..1.0).prop_filter_map("zero", Rotation::normalized)
    }

    #[test]
    fn a_quarter_turn_about_z_puts_body_x_on_inertial_y() {
        let turn = Vector::new(0.0, 0.0, core::f64::consts::FRAC_PI_2);
        let x = Rotation::<Body, Inertial>::from_rotation_vector(turn) * Vector::new(1.0, 0.0, 0.0);
        assert!((x - Vector::new(0.0, 1.0, 0.0)).norm() < 1e-15);
    }

    #[test]
    fn both_quaternions_of_a_half_turn_agree() {
        let q = Rotation::<Body, Target>::from_unit([0.0, 0.0, -0.6, 0.8]);
        assert_eq!(q.rotation_vector(), (-q).rotation_vector());
        assert!((q.rotation_vector().norm() - core::f64::consts::PI).abs() < 1e-15);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn products_agree_with_matrices(a in rotation::<Target, Inertial>(), b in rotation::<Body, Target>()) {
            let r = Vector::new(0.3, -2.0, 1.1);
            prop_assert!(((a * b * r).raw() - a.matrix() * b.matrix() * r.raw()).norm() < 1e-14);
        }

        #[test]
        fn every_form_gives_the_rotation_back(q in rotation::<Body, Inertial>()) {
            let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(|a| q * Vector::from_array(a));
            let forms = [
                Rotation::<Body, Inertial>::from_rotation_vector(q.rotation_vector()),
                Rotation::from_euler(q.euler()),
                Rotation::from_axes(axes),
            ];
            for form in forms {
                prop_assert!((q.inverse() * form).angle() < 1e-12);
            }
        }
    }
}
