//! Reports that tell of a change of state, and so wait until that is saved.

use std::collections::VecDeque;

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use crate::packet::Reports;

/// The most that wait while the disk fails. Beyond it the oldest are dropped.
const CAPACITY: usize = 4096;

/// It is part of the state, so what a restart comes between is sent after it.
#[derive(Default, Serialize, Deserialize)]
pub struct Outbox(VecDeque<Report>);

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
        if self.0.len() == CAPACITY {
            self.0.pop_front();
        }
        self.0.push_back(Report { kind, to, time, data });
    }

    /// Sends all, except that promises stay until the state `is_safe`.
    pub fn release(&mut self, reports: &mut Reports, is_safe: impl FnOnce() -> bool) {
        let is_safe = self.0.iter().any(Report::is_promise) && is_safe();
        self.0.retain(|report @ Report { kind, to, time, data }| {
            let must_wait = report.is_promise() && !is_safe;
            if !must_wait {
                reports.send(*kind, *to, *time, |out| out.extend(data));
            }
            must_wait
        });
    }
}
