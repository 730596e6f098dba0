//! Recent samples in the order they were taken, so that a late one can be put in its place.

use core::ops::{DerefMut, Range};

use nalgebra::Matrix3;
use polhode_interfaces::messages::GyroSample;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::state::{Bias, FilterState};
use super::{Measurement, MekfTuning};

/// Enough for a sample 2 s late with a gyro at 100 Hz.
pub const HISTORY_LENGTH: usize = 256;

/// A change to the state.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Change {
    Gyro(Vector<Body>),
    /// The first sample of another gyro.
    NewGyro(Vector<Body>),
    Fuse(Measurement),
    Restart {
        attitude: Rotation<Body, Inertial>,
        covariance: Matrix3<f64>,
        /// What the bias's covariance gains.
        drift: Matrix3<f64>,
    },
    /// What the attitude's covariance gains, when another tracker comes to define the body's axes.
    Widen(Matrix3<f64>),
}

/// A sample in a filter's history.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct HistoryEntry {
    time: Time,
    change: Change,
}

impl Default for HistoryEntry {
    fn default() -> Self {
        Self { time: Time::ZERO, change: Change::Gyro(Vector::ZERO) }
    }
}

/// A state that no sample can now precede, the changes since, and the state that they lead to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct History<H> {
    tuning: MekfTuning,
    settled: FilterState,
    /// A ring of `len` entries from `first`.
    entries: H,
    first: usize,
    len: usize,
    latest: FilterState,
    /// The state after so many entries, up to the time of the last late sample. A silent sensor
    /// keeps the whole ring unsettled, and this spares the next late sample from replaying it all.
    checkpoint: Option<(usize, FilterState)>,
}

impl<H: DerefMut<Target = [HistoryEntry]>> History<H> {
    pub fn new(start: FilterState, tuning: MekfTuning, entries: H) -> Self {
        Self { tuning, settled: start, entries, first: 0, len: 0, latest: start, checkpoint: None }
    }

    /// Drops all but the gyro's bias.
    pub fn resume(&mut self) {
        self.latest = self.latest.after_pause();
        (self.settled, self.len, self.checkpoint) = (self.latest, 0, None);
    }

    /// As of the newest sample.
    pub fn bias(&self) -> &Bias {
        self.latest.bias()
    }

    /// Before the first sample: starts from this bias.
    pub fn start_from(&mut self, bias: Bias) {
        self.latest.set_bias(bias);
        self.settled.set_bias(bias);
    }

    /// Whether a sample taken at `time` can still be put in its place.
    pub fn reaches(&self, time: Time) -> bool {
        time >= self.settled.time
    }

    /// The state at `time`, given all that was sampled up to then.
    pub fn state_at(&self, time: Time) -> FilterState {
        let count = self.count_until(time);
        let mut state = self.replay(count);
        state.advance(time, self.next_gyro(count).as_ref(), &self.tuning);
        state
    }

    /// Says that a change at `time` may come, so that the way there is replayed only once.
    pub fn prepare(&mut self, time: Time) {
        let count = self.count_until(time);
        if self.nearest(count).0 < count {
            self.checkpoint = Some((count, self.replay(count)));
        }
    }

    /// Puts in a change at a time that the history [reaches](Self::reaches).
    pub fn insert(&mut self, time: Time, change: Change) {
        let place = self.count_until(time);
        let (from, start) = self.nearest(place);
        let mut state = *start;
        let mut entry = HistoryEntry { time, change };
        for index in place..=self.len {
            let slot = self.slot(index);
            if let Some(slot) = self.entries.get_mut(slot) {
                core::mem::swap(slot, &mut entry);
            }
        }
        self.len += 1;
        self.apply_all(&mut state, from..place + 1);
        if place + 1 < self.len {
            self.checkpoint = Some((place + 1, state));
            self.apply_all(&mut state, place + 1..self.len);
        }
        self.latest = state;
        if self.len >= self.entries.len() {
            self.settle_first(1);
        }
    }

    /// Lets go of what was sampled up to `time`, because nothing earlier will come.
    pub fn settle(&mut self, time: Time) {
        let is_due = |&index: &usize| self.entry(index).is_some_and(|entry| entry.time <= time);
        let count = (0..self.len).take_while(is_due).count();
        if count > 0 {
            self.settle_first(count);
        }
    }

    fn settle_first(&mut self, count: usize) {
        self.settled = self.replay(count);
        self.first = self.slot(count);
        self.len -= count;
        match &mut self.checkpoint {
            Some((at, _)) if *at >= count => *at -= count,
            checkpoint => *checkpoint = None,
        }
    }

    /// The state after the first `count` entries.
    #[inline]
    fn replay(&self, count: usize) -> FilterState {
        let (from, start) = self.nearest(count);
        let mut state = *start;
        self.apply_all(&mut state, from..count);
        state
    }

    /// The last state that is at hand after at most `count` entries, and after how many that is.
    fn nearest(&self, count: usize) -> (usize, &FilterState) {
        match &self.checkpoint {
            _ if count == self.len => (count, &self.latest),
            Some((at, state)) if *at <= count => (*at, state),
            _ => (0, &self.settled),
        }
    }

    fn apply_all(&self, state: &mut FilterState, indices: Range<usize>) {
        indices.for_each(|index| self.apply(state, index));
    }

    fn apply(&self, state: &mut FilterState, index: usize) {
        let Some(&HistoryEntry { time, ref change }) = self.entry(index) else { return };
        if time > state.time {
            state.advance(time, self.next_gyro(index).as_ref(), &self.tuning);
        }
        match *change {
            Change::Gyro(rate) => state.set_gyro(GyroSample { sampled: time, rate }),
            Change::NewGyro(rate) => {
                state.forget_bias(self.tuning.bias_sigma);
                state.set_gyro(GyroSample { sampled: time, rate });
            }
            Change::Fuse(ref measurement) => {
                if let Some(innovation) = state.innovation(measurement) {
                    state.correct(&innovation);
                }
            }
            Change::Restart { attitude, covariance, drift } => {
                state.restart(attitude, covariance, drift);
            }
            Change::Widen(covariance) => state.attitude_covariance += covariance,
        }
    }

    /// The first gyro sample from entry `from` on.
    fn next_gyro(&self, from: usize) -> Option<GyroSample> {
        (from..self.len).filter_map(|index| self.entry(index)).find_map(|entry| {
            match entry.change {
                Change::Gyro(rate) => Some(GyroSample { sampled: entry.time, rate }),
                _ => None,
            }
        })
    }

    /// How many entries were sampled at or before `time`.
    fn count_until(&self, time: Time) -> usize {
        let is_due = |&index: &usize| self.entry(index).is_some_and(|entry| entry.time <= time);
        (0..self.len).rfind(is_due).map_or(0, |index| index + 1)
    }

    fn entry(&self, index: usize) -> Option<&HistoryEntry> {
        self.entries.get(self.slot(index))
    }

    fn slot(&self, index: usize) -> usize {
        let slot = self.first + index;
        slot.checked_sub(self.entries.len()).unwrap_or(slot)
    }
}
