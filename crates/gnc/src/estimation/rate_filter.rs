//! The body's rate without a gyro or an attitude.
//!
//! An extended Kalman filter whose state is ω and two directions u in body axes, each nearly fixed
//! in inertial space: the magnetic field's and the Sun's.
//!
//! ```text
//! u̇ = u × ω,    J ω̇ = τ − ḣ − ω × (J ω + h)
//! ```
//!
//! One direction shows only the rate across it. Euler's equation gives the rest, as the body turns.
//!
//! The field also turns along the orbit, at a steady rate w that the filter takes for the body's.
//! The gains leave that out, but the stated sigma has it: the filter carries the sensitivity S of
//! its error to w, and states P + σw² S Sᵀ.

use nalgebra::{Matrix3, SMatrix, SVector};
use polhode_interfaces::messages::RateEstimate;
use polhode_interfaces::{Body, Rotation, Vector};
use serde::{Deserialize, Serialize};

/// How fast the body may be turning at the start, in rad/s.
const UNKNOWN_RATE: f64 = 0.3;
/// The share by which the believed inertia may be wrong. Euler's equation then errs by this times
/// ω², in a direction that lasts for about 1/ω.
const INERTIA_ERROR: f64 = 0.02;
/// The field's random walk stands for its steady turning over about this long, in s.
const FIELD_MEMORY: f64 = 30.0;
/// The most that the body may turn in one substep, in rad, and the most substeps.
const MAX_SUBSTEP_ANGLE: f64 = 0.2;
const MAX_SUBSTEPS: f64 = 16.0;
/// A direction that has not been seen for this long is forgotten, in s.
const MEMORY: f64 = 20.0;
/// A direction further than this many standard deviations from the estimate is an outlier.
const GATE: f64 = 6.0;
/// After this many of one direction in a row, the filter starts again.
const MAX_OUTLIERS: u32 = 5;

type Covariance = SMatrix<f64, 9, 9>;

/// Which direction was seen.
#[derive(Clone, Copy, Debug)]
pub enum ReferenceVector {
    /// The magnetic field's.
    Field,
    /// The Sun's.
    Sun,
}

/// What the filter assumes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RateTuning {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// The density of the acceleration that Euler's equation misses, in rad/s/√s.
    pub rate_walk: f64,
    /// The random walk that stands for the field's own turning along the orbit, in rad/√s.
    pub field_walk: f64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Tracked {
    direction: Vector<Body>,
    /// Since it was last used, in s.
    age: f64,
    outliers: u32,
}

/// Estimates the rate from how directions move in the body.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RateFilter {
    tuning: RateTuning,
    inverse_inertia: Matrix3<f64>,
    rate: Vector<Body>,
    /// h, at the filter's time.
    stored: Option<Vector<Body>>,
    tracked: [Option<Tracked>; 2],
    covariance: Covariance,
    /// S, for w in body axes.
    sensitivity: SMatrix<f64, 9, 3>,
    /// The last step, in s.
    period: f64,
    restarts: u32,
}

impl RateFilter {
    /// It knows nothing of the rate at first.
    pub fn new(tuning: RateTuning) -> Self {
        let mut covariance = Covariance::zeros();
        set_block(&mut covariance, (0, 0), Matrix3::identity() * (UNKNOWN_RATE * UNKNOWN_RATE));
        let inverse_inertia = tuning.inertia.try_inverse().unwrap_or_default();
        Self {
            tuning,
            inverse_inertia,
            rate: Vector::ZERO,
            stored: None,
            tracked: [None; 2],
            covariance,
            sensitivity: SMatrix::zeros(),
            period: 0.0,
            restarts: 0,
        }
    }

    /// How often it has diverged, and started again.
    pub fn restarts(&self) -> u32 {
        self.restarts
    }

    fn restart(&mut self) {
        *self = Self { restarts: self.restarts.saturating_add(1), ..Self::new(self.tuning) };
    }

    /// Moves on by `seconds` under a mean `torque` from outside, after which the wheels hold
    /// `stored`. If that is not known, it is taken to be as it was.
    pub fn advance(&mut self, seconds: f64, torque: Vector<Body>, stored: Option<Vector<Body>>) {
        let before = self.stored.or(stored).unwrap_or_default();
        let change = stored.unwrap_or(before) - before;
        (self.stored, self.period) = (stored.or(self.stored), seconds);
        let steps =
            libm::ceil(self.rate.norm() * seconds / MAX_SUBSTEP_ANGLE).clamp(1.0, MAX_SUBSTEPS);
        for step in 0..steps as u32 {
            let stored = before + change * ((f64::from(step) + 0.5) / steps);
            self.step(seconds / steps, torque - change / seconds, stored);
        }
        for slot in &mut self.tracked {
            *slot = slot.filter(|tracked| tracked.age <= MEMORY);
        }
        // Past half a turn in a period the samples alias. This also catches NaN.
        if !(0.0..core::f64::consts::PI).contains(&(self.rate.norm() * seconds)) {
            self.restart();
        }
    }

    /// The midpoint rule, and P ← Φ P Φᵀ + Q.
    fn step(&mut self, dt: f64, torque: Vector<Body>, stored: Vector<Body>) {
        let (inertia, inverse) = (self.tuning.inertia, self.inverse_inertia);
        let slope = |rate: Vector<Body>| inverse * (torque - rate.cross(inertia * rate + stored));
        let middle = self.rate + slope(self.rate) * (0.5 * dt);
        self.rate += slope(middle) * dt;

        let cross = |vector: Vector<Body>| vector.raw().cross_matrix();
        let swing = inverse * (cross(inertia * middle + stored) - cross(middle) * inertia) * dt;
        let turn = Rotation::<Body, Body>::from_rotation_vector(middle * -dt);
        let (mut transition, mut noise) = (Covariance::zeros(), Covariance::zeros());
        let walk = |density: f64| Matrix3::from_diagonal_element(density * density * dt);
        set_block(&mut transition, (0, 0), Matrix3::identity() + swing + swing * swing * 0.5);
        let tumble = INERTIA_ERROR * middle.norm() * libm::sqrt(middle.norm());
        set_block(&mut noise, (0, 0), walk(self.tuning.rate_walk) + walk(tumble));
        // The second-order term of the turn, which counts while the rate is hardly known.
        let bend = 0.5 * self.covariance.fixed_view::<3, 3>(0, 0).trace() * dt * dt;
        let bend = Matrix3::from_diagonal_element(bend * bend);
        set_block(&mut noise, (1, 1), bend + walk(self.tuning.field_walk));
        set_block(&mut noise, (2, 2), bend);
        for (block, slot) in [1, 2].into_iter().zip(&mut self.tracked) {
            let Some(tracked) = slot else { continue };
            let before = tracked.direction;
            (tracked.direction, tracked.age) = (turn * before, tracked.age + dt);
            set_block(&mut transition, (block, block), turn.matrix());
            set_block(&mut transition, (block, 0), cross(before + tracked.direction) * (0.5 * dt));
        }
        self.covariance = transition * self.covariance * transition.transpose() + noise;
        self.sensitivity = transition * self.sensitivity * turn.inverse().matrix();
        if let [Some(field), _] = self.tracked {
            let mut rows = self.sensitivity.fixed_rows_mut::<3>(3);
            rows += cross(field.direction) * dt;
        }
    }

    /// Takes a direction of any length, seen `age` seconds ago, with its error in rad. A zero or
    /// non-finite one is refused, as is an outlier; returns whether it was used.
    pub fn add(
        &mut self,
        reference: ReferenceVector,
        measured: Vector<Body>,
        sigma: f64,
        age: f64,
    ) -> bool {
        let measured = Rotation::<Body, Body>::from_rotation_vector(self.rate * -age) * measured;
        let Some(measured) = measured.unit() else { return false };
        let noise = Matrix3::from_diagonal_element(sigma * sigma);
        let mut select = SMatrix::<f64, 3, 9>::zeros();
        let [field, sun] = &mut self.tracked;
        let slot = match reference {
            ReferenceVector::Field => {
                select.fixed_columns_mut::<3>(3).fill_with_identity();
                field
            }
            ReferenceVector::Sun => {
                select.fixed_columns_mut::<3>(6).fill_with_identity();
                sun
            }
        };
        let Some(tracked) = slot else {
            *slot = Some(Tracked { direction: measured, age: 0.0, outliers: 0 });
            let others = Covariance::identity() - select.transpose() * select;
            self.covariance =
                others * self.covariance * others + select.transpose() * noise * select;
            self.sensitivity = others * self.sensitivity;
            return true;
        };

        let (residual, cross_covariance) = (measured - tracked.direction, select * self.covariance);
        let inverse = (cross_covariance * select.transpose() + noise).try_inverse();
        let Some(inverse) = inverse.filter(|&w| residual.dot(w * residual) <= GATE * GATE) else {
            tracked.outliers += 1;
            // With a long period it would be forgotten first, and the wrong rate would live on.
            if tracked.outliers > MAX_OUTLIERS || tracked.age + self.period > MEMORY {
                self.restart();
            }
            return false;
        };
        (tracked.age, tracked.outliers) = (0.0, 0);
        let gain = cross_covariance.transpose() * inverse;
        let updated = self.covariance - gain * cross_covariance;
        self.covariance = (updated + updated.transpose()) * 0.5;
        self.sensitivity -= gain * (select * self.sensitivity);
        let change: SVector<f64, 9> = gain * residual.raw();
        let [[x, y, z, a, b, c, d, e, f]] = change.data.0;
        self.rate += Vector::new(x, y, z);
        for (slot, change) in self.tracked.iter_mut().zip([[a, b, c], [d, e, f]]) {
            if let Some(tracked) = slot {
                let moved = tracked.direction + Vector::from_array(change);
                tracked.direction = moved.unit().unwrap_or(tracked.direction);
            }
        }
        true
    }

    /// `None` while it follows no direction.
    pub fn estimate(&self) -> Option<RateEstimate> {
        let turning = self.tuning.field_walk * self.tuning.field_walk / FIELD_MEMORY;
        let rows = self.sensitivity.fixed_rows::<3>(0);
        let covariance =
            self.covariance.fixed_view::<3, 3>(0, 0) + rows * rows.transpose() * turning;
        let variances = Vector::from_raw(covariance.diagonal());
        let estimate = RateEstimate { rate: self.rate, rate_sigma: variances.map(libm::sqrt) };
        self.tracked.iter().any(Option::is_some).then_some(estimate)
    }
}

fn set_block(matrix: &mut Covariance, (row, column): (usize, usize), block: Matrix3<f64>) {
    for (to, from) in matrix.data.0.iter_mut().skip(3 * column).zip(block.data.0) {
        to.iter_mut().skip(3 * row).zip(from).for_each(|(to, from)| *to = from);
    }
}
