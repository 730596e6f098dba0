use polhode_interfaces::{Inertial, PerDevice, Time, Vector};
use serde::{Deserialize, Serialize};

use super::MekfTuning;
use super::state::FilterState;
use crate::estimation::{AttitudeFix, VectorObservation, q_method};

/// Directions that were seen further apart in time than this make no fix together.
const WINDOW: Time = Time::from_nanos(5_000_000_000);
/// The filter's linearisation holds for a start this far out, in rad.
const MAX_SIGMA: f64 = 0.15;

/// Keeps each sensor's last direction, to find an attitude from them alone: at the start, and
/// when the filter has gone so wrong that its gate refuses them.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Initialiser(PerDevice<Option<Stored>>);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Stored {
    sampled: Time,
    observation: VectorObservation,
    /// The measured direction through the state's attitude. However wrong that is, it follows the
    /// body's turning, and so carries the direction to a later time.
    carried: Vector<Inertial>,
}

impl Initialiser {
    pub fn new(sensors: usize) -> Self {
        Self(PerDevice::from_fn(sensors, |_| None))
    }

    /// For when the state's attitude has been replaced.
    pub fn forget(&mut self) {
        self.0.fill(None);
    }

    /// Keeps what `sensor` saw at the time of `state`.
    pub fn record(&mut self, sensor: usize, observation: VectorObservation, state: &FilterState) {
        let Some(slot) = self.0.get_mut(sensor) else { return };
        let carried = state.attitude * observation.measured;
        *slot = Some(Stored { sampled: state.time, observation, carried });
    }

    /// The attitude at the time of `state`, if the recent directions fix it and agree.
    pub fn fix(&self, state: &FilterState, tuning: &MekfTuning) -> Option<AttitudeFix> {
        let recent = |stored: &Stored| {
            let age = (state.time - stored.sampled).seconds().abs();
            let VectorObservation { reference, sigma, .. } = stored.observation;
            (age <= WINDOW.seconds()).then(|| VectorObservation {
                measured: state.attitude.inverse() * stored.carried,
                reference,
                sigma: libm::sqrt(sigma * sigma + state.rate_variance() * age * age),
            })
        };
        let observations: PerDevice<_> = self.0.iter().flatten().filter_map(recent).collect();
        let pairs = observations.len().checked_sub(1).filter(|&pairs| pairs > 0)?;
        let limit = tuning.gate * tuning.gate * pairs as f64;
        q_method(&observations, MAX_SIGMA).filter(|fix| fix.misfit <= limit)
    }
}
