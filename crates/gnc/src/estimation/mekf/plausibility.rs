use polhode_interfaces::{Body, Inertial, Vector};
use serde::{Deserialize, Serialize};

use super::MekfTuning;
use super::state::FilterState;

/// The gain of the running means.
const GAIN: f64 = 0.05;
/// A step is this many times the RMS of those before it.
const STEP_FACTOR: f64 = 5.0;
/// After a sign of a fault, so many directions must fit the estimate.
const FITS_TO_CLEAR: u32 = 100;

/// Looks for what no error of the gyro or the attitude can do to a sensor's directions: make them
/// repeat, change their length, or step in body axes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Plausibility {
    last: Option<Reading>,
    /// The mean length of those that fitted.
    length: Option<f64>,
    /// The mean square of the residual's change from one to the next.
    variance: Option<f64>,
    fits_needed: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Reading {
    measured: Vector<Body>,
    /// That over the model's length.
    scaled: Vector<Body>,
    /// From the one before.
    change: Vector<Body>,
    /// `None` once the attitude has been replaced.
    residual: Option<Vector<Inertial>>,
}

impl Plausibility {
    /// Takes a direction and its model at their own lengths, and whether it `fits` the estimate.
    pub fn add(
        &mut self,
        (measured, reference, sigma): (Vector<Body>, Vector<Inertial>, f64),
        fits: bool,
        state: &FilterState,
        tuning: &MekfTuning,
    ) {
        let scaled = measured / reference.norm();
        let usual = *self.length.get_or_insert(scaled.norm());
        let residual = state.attitude * scaled / usual - reference / reference.norm();
        let change = self.last.map_or(Vector::ZERO, |last| (scaled - last.scaled) / usual);
        let reading = Reading { measured, scaled, change, residual: Some(residual) };
        let Some(last) = self.last.replace(reading) else { return };

        let step = last.residual.map_or(0.0, |before| (residual - before).norm());
        let variance = self.variance.unwrap_or(sigma * sigma);
        self.variance = Some(variance + GAIN * (step * step - variance));
        // A wrong gyro moves the residual too, but not the reading.
        let has_stepped =
            step > STEP_FACTOR * libm::sqrt(variance) && (change - last.change).norm() > 0.5 * step;
        let has_changed_length = (scaled.norm() / usual - 1.0).abs() > tuning.gate * sigma;
        if measured == last.measured || has_stepped || has_changed_length {
            self.fits_needed = FITS_TO_CLEAR;
        } else if fits {
            self.fits_needed = self.fits_needed.saturating_sub(1);
        }
        if fits {
            self.length = Some(usual + GAIN * (scaled.norm() - usual));
        }
    }

    /// For when the state's attitude has been replaced.
    pub fn forget(&mut self) {
        self.last = self.last.map(|last| Reading { residual: None, ..last });
    }

    pub fn is_plausible(&self) -> bool {
        self.fits_needed == 0
    }
}
