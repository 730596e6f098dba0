//! How the runs of a search are spent. It knows nothing of stacks, so it is tried on formulas.

mod estimate;
mod narrowing;
mod sampler;
mod subset;
#[cfg(test)]
mod tests;
mod trial;

use std::io;

pub use estimate::Estimate;
use narrowing::{WIDE, narrow};
use sampler::{Fly, Sampler};
use subset::descend;
pub use trial::{End, Member, Point, Score};

use crate::results::statistics::bound_at;

/// What an estimate comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Plain,
    /// With so many levels.
    Subset(usize),
    Narrowing,
    /// The first for the requirements that steer, and the second for other failures.
    Both(usize),
}

pub struct Found {
    pub method: Method,
    /// Its value is zero if it rests on no failure.
    pub estimate: Estimate,
    /// What the plain draws alone show, and how many they were.
    pub plain: (Estimate, usize),
    /// For each requirement: whether passing runs differ in how near they come to its limit.
    pub steers: Vec<bool>,
    /// If nothing failed and some do not steer: a bound on the chance that the others are broken.
    pub partial_bound: Option<f64>,
    /// For each requirement: whether any run gave it a value or broke it.
    pub judged: Vec<bool>,
    pub worst: Member,
    /// Whether that was drawn with wider dispersions, since no other run failed.
    pub is_wide: bool,
}

/// Flies at most `runs` points of `freedoms` numbers, and at least one.
pub fn search(fly: Fly<'_>, freedoms: usize, seed: u64, runs: usize) -> io::Result<Found> {
    let climb = runs / 25;
    let mut sampler = Sampler::new(fly, freedoms, seed, runs - climb);
    let mut draws = sampler.draw((runs / 6).max(100), 1.0)?;
    let mut steers = steering(&draws, &[]);
    let failures = |draws: &[Member]| -> Vec<_> {
        draws.iter().filter(|it| it.score().end != End::Passed).cloned().collect()
    };
    // Where plain draws will meet dozens of failures, nothing is better, and their interval is exact.
    let seen = failures(&draws).len();
    let is_common = seen >= 5 && seen * runs >= 40 * draws.len();
    let rare = if is_common || freedoms == 0 || sampler.left < 100 {
        None
    } else {
        rare(&mut sampler, &draws, &mut steers)?
    };
    if rare.as_ref().is_none_or(|(_, it)| it.high >= 1.0) {
        draws.extend(sampler.draw(sampler.left, 1.0)?);
    }
    let plain = Estimate::plain(failures(&draws), draws.len());
    // Plain draws assume nothing, so they have the last word on what they all but rule out.
    let least = bound_at(plain.parts.len() as u64, draws.len() as u64, 1e-3);
    // A level's bound says nothing of a requirement that no level leads to.
    let is_partial = |it: &Estimate| it.value <= 0.0 && steers.contains(&false);
    let is_credible =
        |it: &Estimate| it.high >= least && (it.high < 1.0 || it.value > 0.0) && !is_partial(it);
    let partial_bound = rare.as_ref().map(|(_, it)| it).filter(|it| is_partial(it));
    let partial_bound = partial_bound.map(|it| it.high).filter(|&high| high < plain.high);
    let (method, estimate) = match rare.filter(|(_, it)| is_credible(it)) {
        Some((method, it)) => {
            let high = it.high.min(plain.high).max(it.value);
            (method, Estimate { high, ..it })
        }
        None => (Method::Plain, plain.clone()),
    };

    sampler.left = climb;
    let is_worse =
        |next: &Score, last: &Score| next.end != End::Refused && next.compare(last).is_gt();
    sampler.walk(&sampler.worst.clone(), climb, (1.0, 0.2), is_worse)?;
    let worst = sampler.worst.swap_remove(0);
    let wide = sampler.wide_failure.filter(|_| worst.score().end == End::Passed);
    let (is_wide, plain) = (wide.is_some(), (plain, draws.len()));
    Ok(Found {
        method,
        estimate,
        plain,
        steers,
        partial_bound,
        judged: sampler.judged,
        worst: wide.unwrap_or(worst),
        is_wide,
    })
}

/// Levels that grow from a handful of draws are a poor guide. So a requirement whose case seldom
/// arises is left to narrowing, if one of the `wide` draws breaks it.
fn steering(draws: &[Member], wide: &[Member]) -> Vec<bool> {
    let steers = |index: usize| {
        let excess = |it: &Member| it.score().excess[index];
        let held: Vec<_> =
            draws.iter().map(excess).filter(|&it| it.is_finite() && it <= 0.0).collect();
        let least = if wide.iter().any(|it| excess(it) > 0.0) { 30 } else { 4 };
        held.len() >= least && held.iter().any(|it| it.total_cmp(&held[0]).is_ne())
    };
    (0..draws[0].score().excess.len()).map(steers).collect()
}

/// `None` if there is nothing to go by.
fn rare(
    sampler: &mut Sampler<'_>,
    draws: &[Member],
    steers: &mut Vec<bool>,
) -> io::Result<Option<(Method, Estimate)>> {
    let mut wide = sampler.draw(sampler.left / 16, WIDE)?;
    *steers = steering(draws, &wide);
    let (can_steer, steers) = (steers.contains(&true), &steers[..]);
    if !can_steer {
        wide.extend(sampler.draw(sampler.left / 5, WIDE)?);
    }
    let has_failures = wide.iter().any(|it| it.score().is_real_failure());
    let is_sudden = |score: &Score| {
        let mut steering = score.excess.iter().zip(steers).filter(|(_, steers)| **steers);
        score.is_real_failure() && steering.all(|(&excess, _)| excess <= 0.0)
    };
    let is_split = wide.iter().any(|it| is_sudden(it.score()));
    if can_steer {
        let fail = |score: &Score| score.end != End::Passed && !(is_split && is_sudden(score));
        let runs = if is_split { sampler.left / 2 } else { sampler.left };
        let descent = descend(sampler, draws.to_vec(), runs, (steers, &fail), has_failures)?;
        let (levels, estimate) = (descent.levels, descent.estimate);
        let is_found = levels > 0 && estimate.value > 0.0;
        if is_found && is_split {
            let sudden = narrow(sampler, wide, &is_sudden)?;
            return Ok(Some((Method::Both(levels), estimate.or(sudden))));
        }
        if is_found || !(has_failures || descent.is_stalled) {
            return Ok(Some((Method::Subset(levels), estimate)));
        }
    }
    if !has_failures || sampler.left < narrowing::MIN_RUNS {
        return Ok(None);
    }
    Ok(Some((Method::Narrowing, narrow(sampler, wide, &Score::is_real_failure)?)))
}
