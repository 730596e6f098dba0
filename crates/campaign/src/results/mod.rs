//! What a campaign showed: the contents of `campaign.json`.

mod csv;
mod statistics;

use std::io;

pub use csv::write_csv;
use polhode_report::{Status, Verdict};
use serde::{Deserialize, Serialize};
use statistics::{CONFIDENCE, lower_bound, quantile};

use crate::dispersion::Unit;
use crate::{Journal, Plan};

/// The percentiles that are given of each requirement's value.
const PERCENTILES: [u8; 11] = [0, 1, 5, 10, 25, 50, 75, 90, 95, 99, 100];

/// What `campaign.json` holds. Numbers are in SI, and none depends on the wall clock.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of this layout: 1.
    pub format: u32,
    /// The version of the program.
    pub version: String,
    /// The stack, as the command line named it.
    pub stack: String,
    /// `passed` if every run did, and otherwise `failed`.
    pub status: Status,
    /// The campaign's seed, from which each run's derives.
    pub seed: u64,
    /// How many runs there were.
    pub runs: u64,
    /// Those in which every requirement held.
    pub passed: u64,
    /// Those that finished with a requirement broken.
    pub failed: u64,
    /// Those that broke off.
    pub aborted: u64,
    /// The share that passed.
    pub pass_rate: f64,
    /// The chance of a pass is at least this, at `confidence`.
    pub pass_rate_lower_bound: f64,
    /// 0.95.
    pub confidence: f64,
    /// The first run that did not pass.
    pub first_failure: Option<u64>,
    /// How each requirement fared.
    pub requirements: Vec<Fared>,
}

/// How a requirement fared over all runs.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fared {
    /// Its name.
    pub name: String,
    /// What was measured.
    pub measure: String,
    /// The SI unit of its values.
    pub unit: String,
    /// Its limits, as the launch file writes them.
    pub limit_text: String,
    /// The unit that they are written in.
    shown_in: Unit,
    /// The runs in which it held.
    pub passed: u64,
    /// The chance that it holds is at least this.
    pub pass_rate_lower_bound: f64,
    /// The runs that gave it no value. They count as beyond its limit in the percentiles.
    pub no_value: u64,
    /// Its value by percent, from `0` to `100`; `null` where that falls among runs with none.
    pub percentiles: serde_json::Map<String, serde_json::Value>,
    /// The run whose value is furthest past a limit, or nearest to one.
    pub worst_run: u64,
}

impl Fared {
    /// Its value at one of the given percentiles.
    pub fn percentile(&self, percent: u8) -> Option<f64> {
        self.percentiles.get(&percent.to_string())?.as_f64()
    }

    /// That in the unit of its limit, for people.
    pub fn percentile_text(&self, percent: u8) -> String {
        self.percentile(percent).map_or("none".into(), |value| self.shown_in.show(value))
    }
}

/// What is kept of a requirement while the journal is read.
struct Tally {
    above: Option<f64>,
    below: Option<f64>,
    unit: Unit,
    passed: u64,
    values: Vec<f64>,
    /// The least room to a limit, and its run.
    worst: (f64, u64),
}

impl Tally {
    fn add(&mut self, run: u64, verdict: Option<(bool, Option<f64>)>) {
        let beyond = if self.below.is_some() { f64::INFINITY } else { f64::NEG_INFINITY };
        let value = verdict.and_then(|(_, value)| value).unwrap_or(beyond);
        self.passed += u64::from(verdict.is_some_and(|(passed, _)| passed));
        self.values.push(value);
        let rooms = [self.below.map(|below| below - value), self.above.map(|above| value - above)];
        let room = rooms.into_iter().flatten().fold(f64::MAX, f64::min);
        if room < self.worst.0 {
            self.worst = (room, run);
        }
    }

    fn conclude(mut self, requirement: &Verdict) -> Fared {
        self.values.sort_unstable_by(f64::total_cmp);
        let percentile = |percent: u8| {
            (percent.to_string(), quantile(&self.values, f64::from(percent) / 100.0).into())
        };
        Fared {
            name: requirement.name.clone(),
            measure: requirement.measure.clone(),
            unit: requirement.unit.clone(),
            limit_text: requirement.limit_text.clone(),
            shown_in: self.unit,
            passed: self.passed,
            pass_rate_lower_bound: lower_bound(self.passed, self.values.len() as u64),
            no_value: self.values.iter().filter(|value| value.is_infinite()).count() as u64,
            percentiles: PERCENTILES.into_iter().map(percentile).collect(),
            worst_run: self.worst.1,
        }
    }
}

impl Results {
    /// Sums up a whole journal.
    pub fn new(plan: &Plan<'_>, journal: &Journal) -> io::Result<Self> {
        let runs = journal.due();
        let tally = |index| {
            let limits = plan.limits(index);
            let unit = limits.iter().flatten().next_back().map_or(Unit::bare(), |it| it.1.clone());
            let [above, below] = limits.map(|limit| limit.map(|(si, _)| si));
            let values = Vec::with_capacity(runs as usize);
            Tally { above, below, unit, passed: 0, values, worst: (f64::INFINITY, 1) }
        };
        let mut tallies: Vec<_> = (0..plan.requirements.len()).map(tally).collect();
        let (mut passed, mut aborted, mut first_failure) = (0, 0, None);
        journal.read(|outcome| {
            passed += u64::from(outcome.status == Status::Passed);
            aborted += u64::from(outcome.status == Status::Aborted);
            if outcome.status != Status::Passed {
                first_failure.get_or_insert(outcome.run);
            }
            for (tally, verdict) in tallies.iter_mut().zip(&outcome.verdicts) {
                tally.add(outcome.run, *verdict);
            }
            Ok(())
        })?;
        let requirements = tallies.into_iter().zip(&plan.requirements);
        Ok(Self {
            format: 1,
            version: journal.header.version.clone(),
            stack: journal.header.stack.clone(),
            status: if passed == runs { Status::Passed } else { Status::Failed },
            seed: plan.seed,
            runs,
            passed,
            failed: runs - passed - aborted,
            aborted,
            pass_rate: passed as f64 / runs as f64,
            pass_rate_lower_bound: lower_bound(passed, runs),
            confidence: CONFIDENCE,
            first_failure,
            requirements: requirements.map(|(tally, verdict)| tally.conclude(verdict)).collect(),
        })
    }

    /// What may be said of the chance of a pass, in a sentence.
    pub fn claim(&self) -> String {
        let (bound, confidence) =
            (percent_down(self.pass_rate_lower_bound), 100.0 * self.confidence);
        format!("The pass rate is at least {bound}, with {confidence:.0} % confidence.")
    }

    /// As the text of `campaign.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("results are plain data") + "\n"
    }
}

/// Rounded down, so that a bound stays one and a failure never shows as 100 %.
pub(crate) fn percent_down(share: f64) -> String {
    let steps = if share > 0.999 { 1e6 } else { 1e3 };
    format!("{} %", (share * steps + 1e-9).floor() / (steps / 100.0))
}
