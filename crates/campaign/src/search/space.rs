//! A plan as the method sees it: from a point to a draw, and from an outcome to a score.

use std::ops::Range;

use polhode_requirements::Status;

use super::method::{End, Point, Score};
use crate::Plan;
use crate::dispersion::Random;
use crate::flight::Outcome;
use crate::plan::Draw;

pub struct Space<'a> {
    plan: &'a Plan<'a>,
    /// Which of a point's numbers each dispersed key takes. Tied keys take the same.
    numbers: Vec<Range<usize>>,
    /// How many those are. The case of a fault matrix takes the first.
    pub freedoms: usize,
    /// The lower and the upper one of each requirement, in SI.
    limits: Vec<[Option<f64>; 2]>,
}

impl<'a> Space<'a> {
    pub fn new(plan: &'a Plan<'a>) -> Self {
        let (mut start, mut freedoms) = (0, usize::from(plan.matrix.is_some()));
        let numbers = plan.dispersed.iter().map(|key| {
            start = if key.is_tied { start } else { freedoms };
            // A grid's point is drawn, as a list's is.
            let end = start + key.law.freedoms().max(1);
            freedoms = freedoms.max(end);
            start..end
        });
        let numbers = numbers.collect();
        let limits = |index| plan.limits(index).map(|limit| limit.map(|(si, _)| si));
        Self { plan, numbers, freedoms, limits: (0..plan.requirements.len()).map(limits).collect() }
    }

    pub fn draw(&self, point: &Point) -> Draw {
        let values = self.plan.dispersed.iter().zip(&self.numbers).map(|(key, numbers)| {
            let random = || Random::at(&point.normals[numbers.clone()]);
            key.law.draw(&mut random(), random().index(key.law.points() as usize) as u64)
        });
        let turns = self.plan.matrix.as_ref().map(|matrix| &matrix.turns);
        let case = turns.map(|turns| turns[Random::at(&point.normals[..1]).index(turns.len())]);
        Draw { seed: point.seed, values: values.collect(), case }
    }

    pub fn score(&self, outcome: Outcome) -> Score {
        let each = outcome.verdicts.iter().zip(&self.limits);
        let excess: Vec<_> = each.map(|(&verdict, &limits)| excess(verdict, limits)).collect();
        let end = match outcome.status {
            Status::Passed => End::Passed,
            _ if outcome.was_refused() => End::Refused,
            Status::Aborted if excess.iter().all(|&it| it <= 0.0) => End::BrokeOff,
            _ => End::BrokeRequirement,
        };
        let values = outcome.verdicts.iter().map(|it| it.and_then(|(_, value)| value)).collect();
        Score { end, excess, values, cause: outcome.cause }
    }
}

/// As [`Score::excess`] has it.
fn excess(verdict: Option<(bool, Option<f64>)>, [above, below]: [Option<f64>; 2]) -> f64 {
    let Some((passed, value)) = verdict else { return f64::NEG_INFINITY };
    let Some(value) = value else { return if passed { f64::NEG_INFINITY } else { f64::INFINITY } };
    let past = [above.map(|above| above - value), below.map(|below| value - below)];
    let past = past.into_iter().flatten().fold(f64::MIN, f64::max);
    let size = above.into_iter().chain(below).map(f64::abs).fold(0.0, f64::max);
    let share = if size > 0.0 { past / size } else { past };
    if passed { share.min(0.0) } else { share.max(f64::MIN_POSITIVE) }
}
