//! Reports that tell of a change of state, and so wait until that is saved.

use std::collections::VecDeque;

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use crate::packet::Reports;

/// The most that wait while the disk fails. Beyond it the oldest are dropped.
const CAPACITY: usize = 4096;
/// Likewise, the most steps whose packets wait for the store.
const MAX_UNSTORED: usize = 256;

/// It is part of the state, so what a restart comes between is sent after it.
#[derive(Default, Serialize, Deserialize)]
pub struct Outbox {
    waiting: VecDeque<Report>,
    /// The packets that each step has sent, until the store of events has them on the disk.
    unstored: VecDeque<(Time, Vec<u8>)>,
}

#[derive(Serialize, Deserialize)]
struct Report {
    kind: (u8, u8),
    to: u16,
    time: Time,
    data: Vec<u8>,
}

impl Report {
    /// Whether it tells the ground that a command is safe.
    fn is_promise(&self) -> bool {
        matches!(self.kind, (1, 1 | 3 | 7))
    }
}

impl Outbox {
    pub fn add(&mut self, kind: (u8, u8), to: u16, time: Time, data: Vec<u8>) {
        if self.waiting.len() == CAPACITY {
            self.waiting.pop_front();
        }
        self.waiting.push_back(Report { kind, to, time, data });
    }

    /// Sends all, except that promises stay until the state `is_safe`.
    pub fn release(&mut self, now: Time, reports: &mut Reports, is_safe: impl FnOnce() -> bool) {
        let is_safe = self.waiting.iter().any(Report::is_promise) && is_safe();
        let before = reports.bytes.len();
        self.waiting.retain(|report @ Report { kind, to, time, data }| {
            let must_wait = report.is_promise() && !is_safe;
            if !must_wait {
                reports.send(*kind, *to, *time, |out| out.extend(data));
            }
            must_wait
        });
        if reports.bytes.len() > before {
            self.unstored.drain(..(self.unstored.len() + 1).saturating_sub(MAX_UNSTORED));
            self.unstored.push_back((now, reports.bytes[before..].to_vec()));
        }
    }

    /// What a restart may have kept from the store.
    pub fn unstored(&self) -> Vec<u8> {
        self.unstored.iter().flat_map(|(_, packets)| packets).copied().collect()
    }

    /// The store has all that was sent up to this step.
    pub fn stored_until(&mut self, step: Time) {
        self.unstored.retain(|&(sent, _)| sent > step);
    }
}
