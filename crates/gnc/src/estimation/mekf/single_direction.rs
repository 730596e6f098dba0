use nalgebra::Matrix3;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::history::Change;
use super::state::{FilterState, isotropic};
use crate::estimation::VectorObservation;

/// The turn about the direction, and the gyro's drift, may be this many times what was seen.
const UNOBSERVED_FACTOR: f64 = 3.0;
/// The standard deviation of a turn that may be any, in rad.
const UNKNOWN_ANGLE: f64 = 1.0;

/// The filter has started again from one direction, which shows nothing of the turn about itself,
/// and no other sensor has been used since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct SingleDirectionStart {
    pub sensor: usize,
    /// The sensor's latest, as a model gives it.
    pub reference: Vector<Inertial>,
    time: Time,
    is_repeat: bool,
}

impl SingleDirectionStart {
    /// Turns to the nearest attitude that agrees with `observation`. A first miss is taken for a step.
    /// One that follows an `earlier` start shows that the gyro drifts. Either way the bias may
    /// have moved by `bias_sigma`.
    pub fn new(
        sensor: usize,
        observation: &VectorObservation,
        state: &FilterState,
        earlier: Option<Self>,
        bias_sigma: f64,
    ) -> (Self, Change) {
        let VectorObservation { measured, reference, sigma } = *observation;
        let expected = state.attitude.inverse() * reference;
        let axis = measured.cross(expected).unit().unwrap_or_else(|| measured.perpendicular());
        let miss = measured.angle_to(expected);
        let attitude = state.attitude * Rotation::<Body, Body>::from_rotation_vector(axis * miss);

        let unobserved = (UNOBSERVED_FACTOR * miss).min(UNKNOWN_ANGLE);
        let variance = expected.dot(state.attitude_covariance * expected) + unobserved * unobserved;
        let covariance = isotropic(sigma * sigma) + about(measured, variance);
        let since = earlier.map(|it| (state.time - it.time).seconds()).filter(|&it| it > 0.0);
        let drift = since.map_or(0.0, |seconds| UNOBSERVED_FACTOR * miss / seconds);
        // No drift was seen about the direction, and to allow one would lose the turn about it.
        let drift =
            isotropic(drift * drift + bias_sigma * bias_sigma) - about(measured, drift * drift);
        let start = Self { sensor, reference, time: state.time, is_repeat: earlier.is_some() };
        (start, Change::Restart { attitude, covariance, drift })
    }

    /// What to add to the stated covariance. With a drifting gyro the turn about the direction can
    /// grow beyond the filter's linear model, which then settles on a wrong one.
    pub fn extra_covariance(&self, state: &FilterState) -> Matrix3<f64> {
        let variance = if self.is_repeat { UNKNOWN_ANGLE * UNKNOWN_ANGLE } else { 0.0 };
        about(state.attitude.inverse() * self.reference, variance)
    }
}

fn about(axis: Vector<Body>, variance: f64) -> Matrix3<f64> {
    axis.raw() * axis.raw().transpose() * variance
}
