//! The results of one requirement over all runs.

use serde::{Deserialize, Serialize};

use super::sensitivity::{Point, RunSample, Sensitivity, Trend};
use super::statistics::{lower_bound, quantile};
use super::worst::Rank;
use crate::Plan;
use crate::dispersion::Unit;
use crate::flight::Outcome;

const PERCENTILES: [u8; 11] = [0, 1, 5, 10, 25, 50, 75, 90, 95, 99, 100];
/// The most points in a plot of the distribution.
const CURVE_POINTS: usize = 200;

/// The results of one requirement over all runs.
#[derive(Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RequirementResults {
    /// Its name.
    pub name: String,
    /// What was measured.
    pub measure: String,
    /// The SI unit of its values.
    pub unit: String,
    /// Its limits, as the launch file writes them.
    pub limit_text: String,
    /// The runs in which it held.
    pub passed: u64,
    /// The runs in which its case did not arise. Its other figures leave them out.
    #[serde(default)]
    pub did_not_arise: u64,
    /// The runs that broke off before its verdict. They count against it.
    #[serde(default)]
    pub no_verdict: u64,
    /// The chance that it holds, where it applies, is at least this.
    pub pass_rate_lower_bound: f64,
    /// The runs that gave it no value. They count as beyond its limit in the percentiles.
    pub no_value: u64,
    /// Its value by percent, from `0` to `100`; `null` where that falls among runs with none.
    pub percentiles: serde_json::Map<String, serde_json::Value>,
    /// The run whose value is furthest past a limit, or nearest to one. Of runs with no value, it
    /// is the one that ends furthest from settling, or else breaks the most requirements.
    pub worst_run: u64,
    /// That run's room as a share of the limit, by which requirements are compared.
    #[serde(skip)]
    least_margin: f64,
    /// How many other runs rank just as low.
    #[serde(skip)]
    ties: u64,
    /// The inputs that drive its failures, the strongest first.
    pub drivers: Vec<Sensitivity>,
    /// The inputs that its value follows, the closest first.
    pub trends: Vec<Trend>,
    #[serde(skip)]
    pub(crate) distribution: Distribution,
}

/// What the report draws of a requirement.
#[derive(Debug, Default)]
pub struct Distribution {
    /// The one that its limit is written in.
    pub unit: Unit,
    pub limits: Vec<f64>,
    /// Values in rising order, each with the share of runs that were no higher.
    pub curve: Vec<(f64, f64)>,
    pub points: Vec<Point>,
}

impl RequirementResults {
    /// Of several, the one whose worst run is furthest past its limit, and then holds least often.
    pub(crate) fn weakest<'a>(all: impl Iterator<Item = &'a Self>) -> Option<&'a Self> {
        all.min_by(|a, b| a.least_margin.total_cmp(&b.least_margin).then(a.passed.cmp(&b.passed)))
    }

    /// Whether some run finished its window and broke it.
    pub(crate) fn was_broken(&self) -> bool {
        self.least_margin < 0.0
    }

    /// In how many of `runs` it held, and of how many if its case did not always arise.
    pub fn passed_text(&self, runs: u64) -> String {
        match self.did_not_arise {
            0 => self.passed.to_string(),
            left_out => format!("{} of {}", self.passed, runs - left_out),
        }
    }

    /// Whether its case did not arise in any of `runs` that reached a verdict.
    pub fn never_arose(&self, runs: u64) -> bool {
        self.did_not_arise > 0 && self.did_not_arise + self.no_verdict == runs
    }

    /// How often its case arose in `runs`, in a sentence, unless it always did.
    pub fn case_text(&self, runs: u64) -> Option<String> {
        let (name, judged) = (&self.name, runs - self.no_verdict);
        let which = if self.no_verdict > 0 { " that did not break off" } else { "" };
        (self.did_not_arise > 0).then(|| match judged - self.did_not_arise {
            0 => format!(
                "NOT SHOWN: the case of {name:?} arose in none of the {judged} runs{which}."
            ),
            arose => format!("The case of {name:?} arose in {arose} of {judged} runs{which}."),
        })
    }

    /// The number of its worst run, and whether others are as bad, for people.
    pub fn worst_text(&self) -> String {
        match self.ties {
            _ if self.did_not_arise > 0 && self.passed == 0 && !self.was_broken() => "none".into(),
            0 => self.worst_run.to_string(),
            ties => format!("{} (first of {} alike)", self.worst_run, ties + 1),
        }
    }

    /// Its value at one of the given percentiles, in the unit of its limit, for people.
    pub fn percentile_text(&self, percent: u8) -> String {
        let value = self.percentiles.get(&percent.to_string()).and_then(|value| value.as_f64());
        value.map_or("none".into(), |value| self.distribution.unit.show(value))
    }
}

/// What is kept of a requirement while the journal is read.
pub struct Tally {
    index: usize,
    above: Option<f64>,
    below: Option<f64>,
    unit: Unit,
    passed: u64,
    did_not_arise: u64,
    no_verdict: u64,
    values: Vec<f64>,
    /// The lowest rank, and the first run that had it.
    worst: (Rank, u64),
    ties: u64,
    sample: RunSample,
}

impl Tally {
    pub fn new(plan: &Plan<'_>, index: usize, runs: u64) -> Self {
        let limits = plan.limits(index);
        let unit = limits.iter().flatten().next_back().map(|(_, unit)| unit.clone());
        let [above, below] = limits.map(|limit| limit.map(|(si, _)| si));
        Self {
            index,
            above,
            below,
            unit: unit.unwrap_or_default(),
            passed: 0,
            did_not_arise: 0,
            no_verdict: 0,
            values: Vec::with_capacity(runs as usize),
            worst: (Rank::BEST, 1),
            ties: 0,
            sample: RunSample::default(),
        }
    }

    pub fn add(&mut self, plan: &Plan<'_>, outcome: &Outcome) {
        let verdict = outcome.verdicts.get(self.index).copied().flatten();
        if verdict == Some((true, None)) {
            self.did_not_arise += 1;
            return;
        }
        let beyond = if self.below.is_some() { f64::INFINITY } else { f64::NEG_INFINITY };
        let value = verdict.and_then(|(_, value)| value).unwrap_or(beyond);
        self.values.push(value);
        self.no_verdict += u64::from(verdict.is_none());
        // A run that broke off before the verdict is a failure of another sort.
        let Some((passed, _)) = verdict else { return };
        self.passed += u64::from(passed);
        self.sample.add(plan, outcome.run, !passed, value);
        let rooms = [self.below.map(|below| below - value), self.above.map(|above| value - above)];
        let room = rooms.into_iter().flatten().fold(f64::MAX, f64::min);
        let rank = Rank::new(plan, self.index, outcome, room);
        self.ties += u64::from(rank == self.worst.0);
        if rank < self.worst.0 {
            (self.worst, self.ties) = ((rank, outcome.run), 0);
        }
    }

    pub fn conclude(self, plan: &Plan<'_>) -> RequirementResults {
        let (requirement, mut values) = (&plan.requirements[self.index], self.values);
        values.sort_unstable_by(f64::total_cmp);
        let percentile = |percent: u8| {
            (percent.to_string(), quantile(&values, f64::from(percent) / 100.0).into())
        };
        let (count, points) = (values.len(), values.len().min(CURVE_POINTS));
        let places = (0..points).map(|point| point * (count - 1) / (points - 1).max(1));
        let curve = places.map(|place| (values[place], (place + 1) as f64 / count as f64));
        let (room, limits) = (self.worst.0.room, self.above.into_iter().chain(self.below));
        let size = limits.map(f64::abs).fold(0.0, f64::max);
        // A count that is met exactly, as of "never", is no near miss; against 0, a break is 100 %.
        let least_margin = match room {
            _ if count == 0 => f64::INFINITY,
            0.0 if requirement.metric == "count" || size == 0.0 => f64::INFINITY,
            _ if size == 0.0 && room.is_finite() => room.signum(),
            _ => room / size,
        };
        let analysis = self.sample.analyse(plan);
        RequirementResults {
            name: requirement.name.clone(),
            measure: requirement.measure.clone(),
            unit: requirement.unit.clone(),
            limit_text: requirement.limit_text.clone(),
            passed: self.passed,
            did_not_arise: self.did_not_arise,
            no_verdict: self.no_verdict,
            pass_rate_lower_bound: lower_bound(self.passed, count as u64),
            no_value: values.iter().filter(|value| value.is_infinite()).count() as u64,
            percentiles: PERCENTILES.into_iter().map(percentile).collect(),
            worst_run: self.worst.1,
            least_margin,
            ties: self.ties,
            drivers: analysis.drivers,
            trends: analysis.trends,
            distribution: Distribution {
                unit: self.unit,
                limits: self.above.into_iter().chain(self.below).collect(),
                curve: curve.filter(|(value, _)| value.is_finite()).collect(),
                points: analysis.points,
            },
        }
    }
}
