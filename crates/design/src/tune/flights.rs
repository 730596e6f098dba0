//! Flies gains, and says how well they meet the requirements.

use polhode_executor::Graph;
use polhode_node::settings::Document;
use polhode_node::{Catalog, Refusal};
use polhode_requirements::{Judge, Verdict};

use super::overlay::apply;

/// The share of its limit that a failed requirement with no value counts as using.
const MISSED: f64 = 100.0;
/// A lower cost that is no more than this is taken for chance.
const NEGLIGIBLE: f64 = 0.03;

/// How one run came out.
#[derive(Clone)]
pub struct Flight {
    /// `None` for the stack as it is written.
    pub draw: Option<u64>,
    /// On each requirement.
    pub verdicts: Vec<Verdict>,
    /// Why it broke off, if it did.
    pub abort: Option<String>,
}

impl Flight {
    pub(super) fn fly(
        (draw, document): &(Option<u64>, Document),
        overlay: &str,
        catalog: &Catalog,
    ) -> Result<Self, Refusal> {
        let mut graph = Graph::build(apply(document, overlay)?, catalog)?;
        let mut judge = Judge::new(&graph)?;
        let abort = graph.run_in_process(&mut judge).err().map(|abort| abort.to_string());
        Ok(Self { draw: *draw, verdicts: judge.verdicts(), abort })
    }

    /// Whether it ran to its end and every requirement held.
    pub fn passed(&self) -> bool {
        self.abort.is_none() && self.verdicts.iter().all(|verdict| verdict.passed)
    }

    /// Σ ln(1 + u⁴), where u is the share of its limit that a requirement uses. One that is well
    /// met counts for little, and one that no gain can help adds the same to every cost.
    pub(super) fn cost(&self) -> f64 {
        let cost = |verdict: &Verdict| {
            let unknown = if verdict.passed { 0.0 } else { MISSED };
            let used = verdict.margin.filter(|_| !verdict.open).map_or(unknown, |it| 1.0 - it);
            libm::log1p(libm::pow(used.max(0.0), 4.0))
        };
        self.verdicts.iter().map(cost).sum()
    }
}

/// Of several runs with the same gains.
#[derive(Clone, Copy)]
pub struct Score {
    /// Requirements that failed, and runs that broke off.
    pub failures: usize,
    cost: f64,
}

impl Score {
    pub fn of(flights: &[Flight]) -> Self {
        let failures = |flight: &Flight| {
            let failed = flight.verdicts.iter().filter(|verdict| !verdict.passed);
            failed.count() + usize::from(flight.abort.is_some())
        };
        Self {
            failures: flights.iter().map(failures).sum(),
            cost: flights.iter().map(Flight::cost).sum(),
        }
    }

    pub fn beats(self, other: Self) -> bool {
        match (self.failures, other.failures) {
            (0, 1..) => true,
            (1.., 0) => false,
            _ => self.cost < other.cost - NEGLIGIBLE,
        }
    }
}
