//! What a search showed: the contents of `search.json`.

use polhode_requirements::{Status, digits};
use serde::Serialize;
use toml::Value;

use super::method::{End, Found, Method, Score};
use crate::plan::Draw;
use crate::results::statistics::CONFIDENCE;
use crate::{Plan, Shrunk};

/// What `search.json` holds. Numbers are in SI, and none depends on the clock or the number of jobs.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Findings {
    /// The version of this layout: 1.
    pub format: u32,
    /// The version of the program.
    pub version: &'static str,
    /// `passed` if no run was found that does not.
    pub status: Status,
    /// The launch file's, from which all of the search derives.
    pub seed: u64,
    /// How many runs were flown, with those of shrinking.
    pub runs: u64,
    /// The chance that a run of the campaign does not pass. It is 0 if none was found, and `None` if
    /// one was found that gives no estimate.
    pub probability: Option<f64>,
    /// Where that chance lies, at `confidence`.
    pub interval: [f64; 2],
    /// 0.95.
    pub confidence: f64,
    /// Whether the upper end of that is all that can be said.
    pub bound_only: bool,
    /// What the estimate comes from, in words.
    pub method: String,
    /// How many of the runs were drawn as a campaign draws them.
    pub plain_runs: usize,
    /// The interval from those alone, which assumes nothing.
    pub plain_interval: [f64; 2],
    /// What was found of each requirement.
    pub requirements: Vec<RequirementFindings>,
    /// The part of `probability` in which runs break off or are refused.
    pub aborted: f64,
    /// The dispersed keys of the worst run, as its launch file has them.
    pub worst: toml::Table,
    /// Why that run broke off, if it did.
    pub worst_cause: Option<String>,
    /// The dispersions and faults that its failure needs, if it was shrunk.
    pub needs: Option<Vec<String>>,
    /// What the figures do not say, in sentences.
    pub notes: Vec<String>,
}

/// What a search found of one requirement.
#[derive(Serialize)]
#[non_exhaustive]
pub struct RequirementFindings {
    /// Its name.
    pub name: String,
    /// The chance that it is broken. Small parts of the whole are rough, and 0 is only "not seen".
    pub probability: f64,
    /// Whether runs that meet it differ in their room, so that a search can make for its limit.
    pub steers: bool,
    /// Whether its case arose in any run. If not, the search shows nothing of it.
    pub arose: bool,
    /// Whether the worst run breaks it.
    pub broken: bool,
    /// Its value in that run.
    pub value: Option<f64>,
    /// That, in the unit of its limit.
    pub value_text: String,
    /// Its limits, as the launch file writes them.
    pub limit_text: String,
}

impl Findings {
    pub(super) fn new(
        plan: &Plan<'_>,
        found: &Found,
        (draw, shrunk): (&Draw, Option<&Shrunk>),
        runs: u64,
    ) -> Self {
        let Found { estimate, plain: (plain, plain_runs), .. } = found;
        let worst = found.worst.score();
        let requirement = |(index, verdict): (usize, &polhode_requirements::Verdict)| {
            let unit = plan.limits(index).into_iter().flatten().next_back().unwrap_or_default().1;
            RequirementFindings {
                name: verdict.name.clone(),
                probability: part(found, |score| score.excess[index] > 0.0),
                steers: found.steers[index],
                arose: found.judged[index],
                broken: worst.excess[index] > 0.0,
                value: worst.values[index],
                value_text: worst.values[index].map_or("none".into(), |value| unit.show(value)),
                limit_text: verdict.limit_text.clone(),
            }
        };
        let keys = plan.dispersed.iter().zip(&draw.values);
        let (has_passed, is_estimate) = (worst.end == End::Passed, estimate.value > 0.0);
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION"),
            status: if has_passed { Status::Passed } else { Status::Failed },
            seed: plan.seed,
            runs,
            probability: (has_passed || is_estimate).then_some(estimate.value),
            interval: [estimate.low, estimate.high],
            confidence: CONFIDENCE,
            bound_only: !is_estimate,
            method: match found.method {
                Method::Plain => "plain draws".into(),
                Method::Subset(levels) => format!("subset simulation to level {levels}"),
                Method::Narrowing => "narrowing from wider dispersions".into(),
                Method::Both(levels) => {
                    format!("subset simulation to level {levels}, and narrowing")
                }
            },
            plain_runs: *plain_runs,
            plain_interval: [plain.low, plain.high],
            requirements: plan.requirements.iter().enumerate().map(requirement).collect(),
            aborted: part(found, |score| score.cause.is_some()),
            worst: keys.map(|(key, drawn)| (key.key.clone(), drawn.value.clone())).collect(),
            worst_cause: worst.cause.clone(),
            needs: shrunk.map(|shrunk| shrunk.kept.clone()),
            notes: notes(plan, found),
        }
    }

    /// What may be said of the chance of a failure, in a sentence.
    pub fn claim(&self) -> String {
        let ([low, high], method) = (self.interval.map(Self::chance_text), &self.method);
        let bound = format!("is below {high}, with 95 % confidence, by {method}");
        match self.probability {
            Some(_) if self.bound_only => {
                format!("No run failed, so there is no estimate. The chance of a failure {bound}.")
            }
            Some(chance) if self.interval[0] <= 0.0 => format!(
                "The chance of a failure {bound}. Its estimate, {}, cannot be relied on.",
                Self::chance_text(chance)
            ),
            Some(chance) => format!(
                "The chance of a failure is {}: from {low} to {high} with 95 % confidence, by {method}.",
                Self::chance_text(chance)
            ),
            None => {
                format!("A failure was found, but its chance could not be estimated. It {bound}.")
            }
        }
    }

    /// A probability to two digits, for people.
    pub fn chance_text(chance: f64) -> String {
        if chance > 0.0 && chance < 0.01 { format!("{chance:.1e}") } else { digits(chance, 2) }
    }

    /// As the text of `search.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("findings are plain data") + "\n"
    }
}

fn part(found: &Found, counts: impl Fn(&Score) -> bool) -> f64 {
    found.estimate.parts.iter().filter(|it| counts(it.1.score())).fold(0.0, |sum, it| sum + it.0)
}

fn notes(plan: &Plan<'_>, found: &Found) -> Vec<String> {
    let (Found { estimate, method, .. }, mut notes) = (found, Vec::new());
    if estimate.value > 0.0 && estimate.low <= 0.0 {
        notes.push(
            "The failures descend from too few draws to give the interval a lower end, so the \
             estimate may be wrong by many powers of ten. Give more runs."
                .into(),
        );
    }
    for (verdict, _) in plan.requirements.iter().zip(&found.judged).filter(|it| !it.1) {
        notes.push(format!("NOT SHOWN: the case of {:?} arose in no run.", verdict.name));
    }
    let each = plan.requirements.iter().zip(&found.steers).enumerate();
    let unseen = each.filter(|&(index, (_, &steers))| {
        !steers && part(found, |score| score.excess[index] > 0.0) <= 0.0
    });
    let unseen: Vec<_> = unseen.map(|(_, (verdict, _))| format!("{:?}", verdict.name)).collect();
    if *method != Method::Plain && !unseen.is_empty() {
        notes.push(format!(
            "The runs gave no lead toward breaking {}. The interval leaves that out: only the \
             plain draws bound it, below {}.",
            unseen.join(" or "),
            Findings::chance_text(found.plain.0.high)
        ));
    }
    if let Some(bound) = found.partial_bound.filter(|_| found.worst.score().end == End::Passed) {
        notes.push(format!(
            "The runs gave no lead toward breaking {}. For the other requirements alone, \
             subset simulation bounds the chance below {}.",
            unseen.join(" or "),
            Findings::chance_text(bound)
        ));
    }
    if found.is_wide {
        notes.push("The worst run was drawn with wider dispersions, since no other failed.".into());
    }
    let refused = estimate.parts.iter().map(|it| it.1.score()).find(|it| it.end == End::Refused);
    if let Some(cause) = refused.and_then(|score| score.cause.as_ref()) {
        notes.push(format!(
            "With a chance of {}, which counts as failure, a draw is {cause}. Bound that dispersion.",
            Findings::chance_text(part(found, |score| score.end == End::Refused))
        ));
    }
    let faults: Vec<Value> = plan.source.get("faults").ok().flatten().unwrap_or_default();
    let is_fixed = |key: &String| plan.dispersed.iter().all(|it| !key.starts_with(&it.key));
    let times = (1..=faults.len()).map(|number| format!("faults.{number}.at"));
    let fixed: Vec<_> = times.filter(is_fixed).collect();
    if plan.matrix.is_some() {
        notes.push("The faults of the matrix all start at `campaign.fault_at`.".into());
    } else if !fixed.is_empty() {
        let keys = fixed.join("`, `");
        notes.push(format!("To search over the times of faults too, disperse `{keys}`."));
    }
    notes
}
