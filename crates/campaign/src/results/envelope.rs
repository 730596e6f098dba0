//! How far a signal ranged over the runs, at each time.

use super::statistics::{quantile, sorted};
use crate::flight::{SPANS, Trace};

/// The most runs that the percentiles are taken from, which keeps memory flat.
const SAMPLE: usize = 200;

#[derive(Debug)]
pub struct Envelope {
    /// The lowest and highest of all runs.
    extremes: Trace,
    sample: Vec<Trace>,
}

/// A span of time.
pub struct Band {
    pub extremes: [f64; 2],
    /// The 5th percentile of the runs' lowest samples, and the 95th of their highest.
    pub most: [f64; 2],
    pub median: f64,
}

impl Envelope {
    pub fn new() -> Self {
        Self { extremes: vec![None; SPANS], sample: Vec::new() }
    }

    pub fn add(&mut self, trace: Trace) {
        for (extremes, span) in self.extremes.iter_mut().zip(&trace) {
            if let Some([low, high]) = *span {
                let [lowest, highest] = extremes.unwrap_or([low, high]);
                *extremes = Some([lowest.min(low), highest.max(high)]);
            }
        }
        if self.sample.len() < SAMPLE {
            self.sample.push(trace);
        }
    }

    pub fn band(&self, span: usize) -> Option<Band> {
        let at = |share, pick: fn([f64; 2]) -> f64| {
            let spans = self.sample.iter().filter_map(|trace| *trace.get(span)?);
            quantile(&sorted(spans.map(|span| pick(span.map(f64::from)))), share)
        };
        Some(Band {
            extremes: self.extremes[span]?.map(f64::from),
            most: [at(0.05, |[low, _]| low)?, at(0.95, |[_, high]| high)?],
            median: at(0.5, |[low, high]| low.midpoint(high))?,
        })
    }
}
