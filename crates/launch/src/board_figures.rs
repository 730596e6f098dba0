//! What was measured on a board in one run.

use std::path::Path;

use serde::{Deserialize, Serialize};

/// The part `board` of `summary.json`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BoardFigures {
    /// As `--board` gave it.
    pub address: String,
    /// Of the image.
    pub fingerprint: String,
    /// Code, constants and settings.
    pub flash_bytes: u32,
    /// Static data.
    pub data_bytes: u32,
    /// The furthest that the heap reached, which was while the nodes were built.
    pub heap_bytes: u32,
    /// The stack's high-water mark.
    pub stack_bytes: u32,
    /// What the board counts: `instructions` or `cycles`.
    pub counts: String,
    /// The stack's tick.
    pub tick_s: f64,
    /// Whole ticks, with the decoding of inputs and the encoding of outputs, but not the link.
    pub ticks: StepCounts,
    /// The steps of each node on the board.
    pub nodes: Vec<StepCounts>,
    /// The frames that the board dropped as damaged.
    pub damaged_to_board: u64,
    /// And those that the host did.
    pub damaged_to_host: u64,
    /// The requests that were sent again, after damage or silence.
    pub repeated: u64,
    /// The most bytes in one request and its answer.
    pub longest_exchange_bytes: u64,
}

/// What a board counted in each step of a node.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StepCounts {
    /// The node's.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub name: String,
    /// How many there were.
    pub steps: u64,
    /// In all of them.
    pub total: u64,
    /// In the longest.
    pub worst: u64,
}

impl StepCounts {
    /// With no step yet.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Takes in a step.
    pub fn add(&mut self, count: u64) {
        (self.steps, self.total) = (self.steps + 1, self.total + count);
        self.worst = self.worst.max(count);
    }

    /// For a step.
    pub fn mean(&self) -> u64 {
        self.total / self.steps.max(1)
    }
}

impl BoardFigures {
    /// Reads and removes the file that the process with the link has left, if it got so far.
    pub fn take(path: &Path) -> Option<Self> {
        let text = std::fs::read(path).ok()?;
        let _ = std::fs::remove_file(path);
        serde_json::from_slice(&text).ok()
    }

    /// The figures for the whole board, each with its label.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let kib = |bytes: u32| format!("{:.1} KiB", f64::from(bytes) / 1024.0);
        let (data, heap, stack) = (self.data_bytes, self.heap_bytes, self.stack_bytes);
        let ram = format!(
            "{}: stack {}, heap {}, static {}",
            kib(data + heap + stack),
            kib(stack),
            kib(heap),
            kib(data)
        );
        let Self { counts, ticks, damaged_to_board, damaged_to_host, repeated, .. } = self;
        let link = format!(
            "up to {} bytes in an exchange; {} frames damaged, {repeated} requests repeated",
            self.longest_exchange_bytes,
            damaged_to_board + damaged_to_host,
        );
        let tick = format!(
            "{} {counts} at worst, {} on average, over {} ticks",
            ticks.worst,
            ticks.mean(),
            ticks.steps
        );
        vec![("Flash", kib(self.flash_bytes)), ("RAM", ram), ("Tick", tick), ("Link", link)]
    }
}
