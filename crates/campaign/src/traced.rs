//! Which signals the envelopes show, and at which times.

use std::ops::RangeInclusive;

use polhode_executor::Graph;
use polhode_requirements::{Case, Verdict};

use crate::settings::Settings;

const MAX_SIGNALS: usize = 8;

/// What one envelope shows.
#[derive(Clone)]
pub struct Traced {
    pub signal: String,
    /// In SI.
    pub unit: String,
    /// Keeps only the samples that one requirement judges.
    pub during: Option<During>,
}

/// A requirement with `during` or `when`. The times that it judges differ from run to run.
#[derive(Clone)]
pub struct During {
    /// Its name.
    pub requirement: String,
    pub index: usize,
    pub window: RangeInclusive<f64>,
}

impl During {
    /// `None` if the requirement with this index always applies.
    fn of(index: usize, verdict: &Verdict, graph: &Graph) -> Option<Self> {
        let window = verdict.after_s..=verdict.until_s.unwrap_or(f64::INFINITY);
        Case::of(index, graph).map(|_| Self { requirement: verdict.name.clone(), index, window })
    }
}

impl Traced {
    /// Each signal over the whole run; then again for each requirement on it that has a case.
    pub fn all(
        settings: &Settings,
        requirements: &[Verdict],
        graph: &Graph,
    ) -> Result<Vec<Self>, String> {
        let mut names = Vec::new();
        let judged = || requirements.iter().filter_map(|verdict| verdict.signal.clone()).collect();
        for name in settings.envelopes.clone().unwrap_or_else(judged) {
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if settings.envelopes.is_some() && names.len() > MAX_SIGNALS {
            return Err(format!("name at most {MAX_SIGNALS} signals"));
        }
        let whole = |signal: String| {
            let unit = graph.signal(&signal)?.unit().into();
            Ok(Self { signal, unit, during: None })
        };
        let wholes = names.into_iter().take(MAX_SIGNALS).map(whole);
        let wholes: Vec<_> = wholes.collect::<Result<_, String>>()?;
        let parts = requirements.iter().enumerate().filter_map(|(index, verdict)| {
            let whole = wholes.iter().find(|it| Some(&it.signal) == verdict.signal.as_ref())?;
            Some(Self { during: Some(During::of(index, verdict, graph)?), ..whole.clone() })
        });
        Ok(wholes.iter().cloned().chain(parts).collect())
    }
}
