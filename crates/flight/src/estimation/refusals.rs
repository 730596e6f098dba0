use alloc::vec::Vec;

use polhode_node::Setup;

use crate::events::{SensorRefused, SensorRefusedEnded};

/// Reports when a filter keeps refusing the samples of a sensor, and when it uses one again.
pub(super) struct Refusals {
    refused: SensorRefused,
    used: SensorRefusedEnded,
    /// So many in a row are no news.
    patience: u32,
    /// For each sensor, how many in a row were refused.
    counts: Vec<u32>,
}

impl Refusals {
    pub fn new(setup: &Setup<'_>, patience: u32) -> Self {
        Self {
            refused: SensorRefused::declare(setup),
            used: SensorRefusedEnded::declare(setup),
            patience,
            counts: Vec::new(),
        }
    }

    pub fn wired(&mut self, sensors: usize) {
        self.counts = vec![0; sensors];
    }

    pub fn note(&mut self, sensor: usize, topic: &str, is_used: bool) {
        let Some(count) = self.counts.get_mut(sensor) else { return };
        let was_out = *count > self.patience;
        *count = if is_used { 0 } else { count.saturating_add(1) };
        if was_out && is_used {
            self.used.report(topic);
        } else if !was_out && *count > self.patience {
            self.refused.report(topic, *count);
        }
    }
}
