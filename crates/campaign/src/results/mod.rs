//! What a campaign showed: the contents of `campaign.json`.

mod cases;
mod csv;
mod envelope;
mod requirement;
mod sensitivity;
pub(crate) mod statistics;
mod worst;

use std::io;

pub use cases::Case;
pub use csv::write_csv;
pub use envelope::{Band, Envelope};
use polhode_requirements::Status;
use requirement::Tally;
pub use requirement::{Distribution, RequirementResults};
use sensitivity::RunSample;
pub use sensitivity::{Sensitivity, Trend};
use serde::{Deserialize, Serialize};
use statistics::{CONFIDENCE, lower_bound};

use crate::flight::Outcome;
use crate::{Journal, Plan};

/// How many of the runs that did not pass the report lists.
const MAX_LISTED: usize = 20;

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
    /// The run furthest past a limit, as a share of it. If none is past one, the first that broke
    /// off, or else the nearest to a limit.
    pub worst_run: Option<u64>,
    /// The results of each requirement.
    pub requirements: Vec<RequirementResults>,
    /// The inputs that drive runs to break off, the strongest first.
    pub abort_drivers: Vec<Sensitivity>,
    /// The fault matrix, if there is one.
    pub fault_matrix: Vec<Case>,
    /// What the fault matrix could not size, in sentences.
    #[serde(default)]
    pub fault_notes: Vec<String>,
    #[serde(skip)]
    pub(crate) envelopes: Vec<Envelope>,
    /// The first runs that did not pass.
    #[serde(skip)]
    pub(crate) failures: Vec<Outcome>,
}

impl Results {
    /// Sums up a whole journal.
    pub fn new(plan: &Plan<'_>, journal: &Journal) -> io::Result<Self> {
        let runs = journal.due();
        let tallies = (0..plan.requirements.len()).map(|index| Tally::new(plan, index, runs));
        let mut tallies: Vec<_> = tallies.collect();
        let mut envelopes: Vec<_> = plan.envelopes.iter().map(|_| Envelope::new()).collect();
        let mut fault_matrix = plan.matrix.as_ref().map(Case::all).unwrap_or_default();
        let (mut passed, mut aborted, mut aborts, mut failures) =
            (0, 0, RunSample::default(), Vec::new());
        journal.read(|mut outcome| {
            passed += u64::from(outcome.status == Status::Passed);
            aborted += u64::from(outcome.status == Status::Aborted);
            aborts.add(plan, outcome.run, outcome.status == Status::Aborted, 0.0);
            tallies.iter_mut().for_each(|tally| tally.add(plan, &outcome));
            for (envelope, trace) in envelopes.iter_mut().zip(outcome.traces.drain(..)) {
                envelope.add(trace);
            }
            if let Some(case) = fault_matrix.get_mut(plan.case_of(outcome.run)) {
                case.add(&outcome);
            }
            if outcome.status != Status::Passed && failures.len() < MAX_LISTED {
                failures.push(outcome);
            }
            Ok(())
        })?;
        let requirements: Vec<_> = tallies.into_iter().map(|tally| tally.conclude(plan)).collect();
        let first_failure = failures.first().map(|outcome| outcome.run);
        let weakest = RequirementResults::weakest(requirements.iter());
        let weakest = weakest.filter(|it| it.was_broken() || first_failure.is_none());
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
            worst_run: weakest.map(|it| it.worst_run).or(first_failure),
            requirements,
            abort_drivers: if aborted > 0 { aborts.analyse(plan).drivers } else { Vec::new() },
            fault_matrix,
            fault_notes: plan.matrix.iter().flat_map(|matrix| matrix.notes.clone()).collect(),
            envelopes,
            failures,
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
