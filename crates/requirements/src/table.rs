//! A `[[requirements]]` table, and which of its keys go together.

use polhode_interfaces::Name;
use polhode_node::units::{AnyQuantity, NonNegative, Positive, Ratio, Seconds};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::case::Condition;

/// A key, and what is wrong with it.
pub type Problem = (&'static str, String);

/// Something that a run must show: a metric of a signal, an event or a mode, within limits.
#[derive(Debug, Deserialize, JsonSchema)]
pub struct Requirement {
    /// One of `[data_sheets]`, whose keys hold where this table does not give them.
    #[serde(rename = "data_sheet")]
    #[schemars(with = "Option<String>")]
    _sheet: Option<serde::de::IgnoredAny>,
    /// What the verdict is called.
    pub(super) name: String,
    /// A derived signal such as `pointing_error`, or any field as `TOPIC.FIELD`. A vector gives
    /// its length, and a list its largest magnitude.
    pub(super) signal: Option<String>,
    /// In place of a signal: the name of an event, whose `time` or `count` is judged.
    pub(super) event: Option<String>,
    /// Counts only the events of this node.
    pub(super) node: Option<String>,
    /// In place of a signal: a mode, whose `time` or `count` of entries is judged.
    #[schemars(with = "Option<String>")]
    pub(super) mode: Option<Name>,
    /// What is measured. Without it, `below` alone limits the signal's magnitude, and with
    /// `above` every sample must lie between the two.
    pub(super) metric: Option<Metric>,
    /// The most that the metric may be.
    pub(super) below: Option<AnyQuantity>,
    /// The least that the metric may be.
    pub(super) above: Option<AnyQuantity>,
    /// When judging starts. Measured times count from here.
    #[serde(default)]
    pub(super) after: NonNegative<Seconds>,
    /// When judging ends, if before the end of the run.
    pub(super) until: Option<NonNegative<Seconds>>,
    /// Judges the signal only in this mode.
    #[schemars(with = "Option<String>")]
    pub(super) during: Option<Name>,
    /// Judges only while these all hold.
    #[serde(default)]
    pub(super) when: Vec<Condition>,
    /// Leaves out this much each time that `during` and `when` begin to hold.
    pub(super) grace: Option<NonNegative<Seconds>>,
    /// A run in which they never do is not judged by it, and says so. By default that run fails.
    #[serde(default)]
    pub(super) if_arises: bool,
    /// For `settling-time` and `overshoot`: the value that the signal should reach. Zero by default.
    pub(super) target: Option<AnyQuantity>,
    /// For `settling-time`: how near to the target counts as settled, in the signal's unit or in
    /// `%` of the step. 2 % by default.
    pub(super) band: Option<AnyQuantity>,
    /// For `mpe` and `rpe`: the time over which the mean is taken.
    pub(super) window: Option<Positive<Seconds>>,
    /// For `ape`, `ake`, `mpe` and `rpe`: the share of the time for which the limit must hold.
    /// 100 % by default.
    pub(super) probability: Option<Positive<Ratio>>,
}

/// What a requirement measures.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Metric {
    /// The largest magnitude.
    Peak,
    /// The highest value.
    Maximum,
    /// The lowest value.
    Minimum,
    /// The mean of the samples.
    Mean,
    /// Their root mean square.
    Rms,
    /// The last sample.
    Final,
    /// The last sample, less the first.
    Change,
    /// The time from which the signal stays within `band` of `target`.
    SettlingTime,
    /// The furthest swing past `target`, as a share of the step from the first sample.
    Overshoot,
    /// Absolute performance error, of `pointing_error` by default.
    Ape,
    /// Absolute knowledge error, of `estimation_error` by default.
    Ake,
    /// Mean performance error over `window`, of `pointing_error_vector` by default.
    Mpe,
    /// Relative performance error: the distance from that mean.
    Rpe,
    /// When an event first happens, or a mode is first entered.
    Time,
    /// How often that happens.
    Count,
}

impl Metric {
    /// As a launch file names it.
    pub fn name(self) -> String {
        match self {
            Self::SettlingTime => "settling-time".into(),
            one_word => format!("{one_word:?}").to_lowercase(),
        }
    }
}

impl Requirement {
    /// The signal that it names, or the one that its metric implies.
    pub(super) fn signal(&self) -> Option<&str> {
        self.signal.as_deref().or_else(|| match self.metric? {
            Metric::Ape => Some("pointing_error"),
            Metric::Ake => Some("estimation_error"),
            Metric::Mpe | Metric::Rpe => Some("pointing_error_vector"),
            _ => None,
        })
    }

    /// The metric that it names or implies; `None` if each limit applies to its own extreme.
    pub(super) fn metric(&self) -> Option<Metric> {
        let implied = if self.signal.is_some() { Metric::Peak } else { Metric::Time };
        self.metric.or(Some(implied).filter(|_| self.signal.is_none() || self.above.is_none()))
    }

    /// Refuses keys that are missing, and keys that would have no effect.
    pub(super) fn check_keys(&self) -> Result<(), Problem> {
        use Metric::*;
        let is = |metrics: &[Metric]| self.metric.is_some_and(|metric| metrics.contains(&metric));
        let subjects = [self.signal().is_some(), self.event.is_some(), self.mode.is_some()];
        let [signal, event, _] = subjects;
        let has_case = self.during.is_some() || !self.when.is_empty();
        let rules = [
            (
                "signal",
                subjects.iter().filter(|&&given| given).count() != 1,
                "give exactly one of `signal`, `event` and `mode`",
            ),
            (
                "metric",
                self.metric.is_some() && signal == is(&[Time, Count]),
                "`time` and `count` go with an `event` or a `mode`, and the others with a `signal`",
            ),
            ("below", self.below.is_none() && self.above.is_none(), "add `below`, `above` or both"),
            ("node", self.node.is_some() && !event, "goes only with `event`; remove it"),
            ("during", self.during.is_some() && !signal, "goes only with `signal`; remove it"),
            ("grace", self.grace.is_some() && !has_case, "goes only with `during` or `when`"),
            ("if_arises", self.if_arises && !has_case, "goes only with `during` or `when`"),
            (
                "until",
                self.until.is_some_and(|until| until.si() < self.after.si()),
                "must not be before `after`",
            ),
            (
                "target",
                self.target.is_some() && !is(&[SettlingTime, Overshoot]),
                "goes only with the metrics `settling-time` and `overshoot`",
            ),
            (
                "band",
                self.band.is_some() && !is(&[SettlingTime]),
                "goes only with `metric = \"settling-time\"`",
            ),
            (
                "window",
                self.window.is_some() != is(&[Mpe, Rpe]),
                "the metrics `mpe` and `rpe` need a `window`, and no other takes one",
            ),
            (
                "probability",
                self.probability.is_some() && !is(&[Ape, Ake, Mpe, Rpe]),
                "goes only with the metrics `ape`, `ake`, `mpe` and `rpe`",
            ),
            (
                "probability",
                self.probability.is_some_and(|share| share.si() > 1.0),
                "must be at most 1; write a percentage as in \"99.73 %\"",
            ),
        ];
        match rules.into_iter().find(|&(_, broken, _)| broken) {
            Some((key, _, problem)) => Err((key, problem.into())),
            None => Ok(()),
        }
    }
}
