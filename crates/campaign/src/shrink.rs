//! The fewest dispersions and faults with which a failing run still fails, by delta debugging:
//! A. Zeller and R. Hildebrandt, "Simplifying and Isolating Failure-Inducing Input", 2002.

use std::collections::HashMap;

use polhode_node::Refusal;
use polhode_node::settings::Document;
use polhode_node::settings::suggest;
use polhode_requirements::Status;
use toml::Value;

use crate::Plan;
use crate::faults::describe;
use crate::flight::{Flight, Outcome};
use crate::plan::Draw;
use crate::workers::Stop;

/// What is left of a failing run.
#[non_exhaustive]
pub struct Shrunk {
    /// How it fails, such as `breaks "Settles within 100 s"`.
    pub symptom: String,
    /// Each dispersion and fault that it needs. Without any one of them, that failure goes.
    pub kept: Vec<String>,
    /// How many it had.
    pub from: usize,
    /// How many runs the search took.
    pub trials: usize,
    /// The stack with those alone.
    pub document: Document,
    /// Whether it ran out of runs, so that some of `kept` may not be needed after all.
    pub is_cut_short: bool,
}

/// What may end the shrinking early.
#[derive(Clone, Copy)]
pub(crate) struct Limits<'a> {
    /// The most runs. It takes two at least.
    pub trials: usize,
    pub is_stopped: &'a (dyn Fn() -> bool + Sync),
}

/// A way to fail, which must stay the same while the run shrinks.
#[derive(Clone, Copy, PartialEq)]
enum Symptom {
    Refused,
    BrokeOff,
    Broke(usize),
}

fn symptoms(outcome: &Outcome) -> Vec<Symptom> {
    let end = if outcome.was_refused() { Symptom::Refused } else { Symptom::BrokeOff };
    let broken =
        outcome.verdicts.iter().enumerate().filter(|(_, it)| matches!(it, Some((false, _))));
    let end = (outcome.status == Status::Aborted).then_some(end);
    end.into_iter().chain(broken.map(|(index, _)| Symptom::Broke(index))).collect()
}

/// A run's parts are numbered: its dispersed keys, and then its faults.
struct Search<'a> {
    plan: &'a Plan<'a>,
    draw: &'a Draw,
    limits: Limits<'a>,
    is_cut_short: bool,
    tried: HashMap<Vec<usize>, Vec<Symptom>>,
    progress: &'a dyn Fn(usize),
}

impl Search<'_> {
    fn document(&self, parts: &[usize]) -> Result<(Document, Vec<Value>), Refusal> {
        let is_kept = |part: usize| parts.contains(&part);
        let mut document = self.plan.pinned(is_kept)?;
        self.plan.apply(&mut document, self.draw, is_kept)?;
        let all: Vec<Value> = document.get("faults")?.unwrap_or_default();
        let numbered = all.iter().zip(self.draw.values.len()..);
        let kept: Vec<_> = numbered.filter(|it| is_kept(it.1)).map(|it| it.0.clone()).collect();
        if kept.is_empty() {
            document.remove("faults");
        } else {
            document.overlay(document.change("faults", kept.into(), "faults"))?;
        }
        Ok((document, all))
    }

    fn symptoms(&mut self, parts: &[usize]) -> &[Symptom] {
        if !self.tried.contains_key(parts) {
            if self.tried.len() >= self.limits.trials {
                self.is_cut_short = true;
                return &[];
            }
            let document = self.document(parts).map(|(document, _)| document);
            self.tried.insert(
                parts.into(),
                symptoms(&self.plan.fly(
                    Flight { run: 1, is_traced: false, detects: false },
                    document,
                    Stop(self.limits.is_stopped),
                )),
            );
            (self.progress)(self.tried.len());
        }
        &self.tried[parts]
    }
}

/// Shrinks the plan's run with this number, or with none the stack as it stands, faults and all.
///
/// The failure to keep is that of `requirement`, or else the first that the bare stack does not
/// have. `progress` is told how many trials there have been.
pub fn shrink(
    plan: &Plan<'_>,
    run: Option<u64>,
    requirement: Option<&str>,
    progress: &dyn Fn(usize),
) -> Result<Shrunk, Refusal> {
    let nominal = || Draw { seed: plan.seed, values: Vec::new(), case: None };
    let draw = run.map_or_else(nominal, |run| plan.draw(run));
    let limits = Limits { trials: usize::MAX, is_stopped: &|| false };
    shrink_draw(plan, &draw, requirement, limits, progress)
}

pub(crate) fn shrink_draw(
    plan: &Plan<'_>,
    draw: &Draw,
    requirement: Option<&str>,
    limits: Limits<'_>,
    progress: &dyn Fn(usize),
) -> Result<Shrunk, Refusal> {
    let keys: Vec<_> = (0..draw.values.len()).collect();
    let mut search =
        Search { plan, draw, limits, is_cut_short: false, tried: HashMap::new(), progress };
    let faults = search.document(&keys)?.1;
    let all: Vec<_> = (0..keys.len() + faults.len()).collect();

    let (found, bare) = (search.symptoms(&all).to_vec(), search.symptoms(&[]).to_vec());
    let symptom = match requirement {
        Some(name) => Some(named(plan, name)?).filter(|symptom| found.contains(symptom)),
        None => found.iter().find(|symptom| !bare.contains(symptom)).or(found.first()).copied(),
    };
    let symptom = symptom.ok_or_else(|| {
        let how = if requirement.is_some() { "meets that requirement" } else { "passes" };
        Refusal::new("", format!("this run {how}; find one in runs.csv that does not, for --draw"))
    })?;
    let parts = minimise(&all, |parts| search.symptoms(parts).contains(&symptom));

    let (document, faults) = search.document(&parts)?;
    let name = |&part: &usize| match search.draw.values.get(part) {
        Some(drawn) => format!("{} = {}", plan.dispersed[part].key, drawn.value),
        None => {
            format!("the fault {}", faults.get(part - keys.len()).map(describe).unwrap_or_default())
        }
    };
    Ok(Shrunk {
        symptom: match symptom {
            Symptom::Refused => "is refused".into(),
            Symptom::BrokeOff => "breaks off".into(),
            Symptom::Broke(index) => format!("breaks {:?}", plan.requirements[index].name),
        },
        kept: parts.iter().map(name).collect(),
        from: all.len(),
        trials: search.tried.len(),
        document,
        is_cut_short: search.is_cut_short,
    })
}

fn named(plan: &Plan<'_>, name: &str) -> Result<Symptom, Refusal> {
    let names = || plan.requirements.iter().map(|requirement| requirement.name.as_str());
    names().position(|known| known == name).map(Symptom::Broke).ok_or_else(|| {
        Refusal::new(
            "",
            format_args!("there is no requirement `{name}`; {}", suggest(name, names())),
        )
    })
}

/// Some of `all` that `fail`, and no longer do without any one of them.
fn minimise(all: &[usize], mut fail: impl FnMut(&[usize]) -> bool) -> Vec<usize> {
    if fail(&[]) {
        return Vec::new();
    }
    let (mut parts, mut pieces) = (all.to_vec(), 2);
    while parts.len() > 1 {
        let size = parts.len().div_ceil(pieces);
        let without =
            |piece: &[usize]| parts.iter().filter(|it| !piece.contains(it)).copied().collect();
        if let Some(piece) = parts.chunks(size).find(|piece| fail(piece)) {
            (parts, pieces) = (piece.to_vec(), 2);
        } else if let Some(rest) = parts.chunks(size).map(without).find(|it: &Vec<_>| fail(it)) {
            (parts, pieces) = (rest, (pieces - 1).max(2));
        } else if size > 1 {
            pieces *= 2;
        } else {
            // The search may have dropped a part that is enough by itself.
            return all.iter().find(|&&part| fail(&[part])).map_or(parts, |&part| vec![part]);
        }
    }
    parts
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn the_parts_that_are_needed_together_are_found(
            needed in prop::collection::btree_set(0..40_usize, 0..6),
        ) {
            let all: Vec<_> = (0..40).collect();
            let found = super::minimise(&all, |parts| needed.iter().all(|it| parts.contains(it)));
            prop_assert_eq!(found, Vec::from_iter(needed));
        }
    }
}
