//! A run as the method sees it: where it was drawn, and how near it came to each limit.

use std::cmp::Ordering;
use std::rc::Rc;

/// All that is random in a run.
#[derive(Clone)]
pub struct Point {
    /// In a campaign these would be independent and standard normal.
    pub normals: Vec<f64>,
    /// Of the noise. It has no neighbours: it is kept, or drawn anew.
    pub seed: u64,
}

/// How a run ended, from the best to the worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum End {
    Passed,
    Refused,
    BrokeOff,
    BrokeRequirement,
}

#[derive(Clone)]
pub struct Score {
    pub end: End,
    /// For each requirement, how far the run is past its limit, as a share of that. It is above zero
    /// just if the requirement is broken, and infinite if there is no value: below zero if it was
    /// not judged.
    pub excess: Vec<f64>,
    /// Those values, in SI.
    pub values: Vec<Option<f64>>,
    /// Why it broke off or was refused.
    pub cause: Option<String>,
}

impl Score {
    /// Whether it flew, and did not pass.
    pub fn is_real_failure(&self) -> bool {
        self.end > End::Refused
    }

    /// The worse is the greater: by its end, then by its largest excess, then by the next.
    pub fn compare(&self, other: &Self) -> Ordering {
        let rank = |score: &Self| {
            let mut excess = score.excess.clone();
            excess.sort_by(|a, b| b.total_cmp(a));
            (score.end, excess)
        };
        rank(self).partial_cmp(&rank(other)).unwrap_or(Ordering::Equal)
    }
}

pub struct Trial {
    pub point: Point,
    pub score: Score,
}

/// A trial in a population, which may hold it several times.
#[derive(Clone)]
pub struct Member {
    pub trial: Rc<Trial>,
    /// The number of the independent draw from which its chain descends.
    pub ancestor: usize,
}

impl Member {
    pub fn score(&self) -> &Score {
        &self.trial.score
    }
}
