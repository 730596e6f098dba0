//! How a requirement came out, in numbers and in words.

use polhode_interfaces::Time;
use polhode_node::units::AnyQuantity;
use serde::{Deserialize, Serialize};

use crate::case::Condition;
use crate::check::Check;
use crate::statistic::{MetricState, NO_WINDOW};
use crate::table::Metric;

const NEVER_AROSE: &str = "its case did not arise";

/// How a requirement came out. Numbers are in SI.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The requirement's name.
    pub name: String,
    /// Whether it held over the whole of its window.
    pub passed: bool,
    /// Whether the run stopped before that window ended.
    pub open: bool,
    /// False if it applies only `if_arises`, and its case did not. It then fails no run, and has no
    /// value.
    #[serde(default = "yes", skip_serializing_if = "Clone::clone")]
    pub arose: bool,
    /// The metric, as a launch file names it.
    pub metric: String,
    /// Its value, if it has one.
    pub value: Option<f64>,
    /// The limit; of two, the one that the value is nearer to breaking.
    pub limit: f64,
    /// The unit of both.
    pub unit: String,
    /// The room left, as a share of the limit. It is negative past the limit.
    pub margin: Option<f64>,
    /// What was measured, such as `RMS of pointing_error, after 100 s`.
    pub measure: String,
    /// The value in the limit's own unit, such as `0.0412 deg`, or why there is none.
    pub value_text: String,
    /// The limits, such as `≤ 0.1 deg`.
    pub limit_text: String,
    /// The signal that was judged.
    pub signal: Option<String>,
    /// The levels of that signal that the verdict turns on.
    pub levels: Vec<f64>,
    /// The start of the window.
    pub after_s: f64,
    /// Its end, unless that is the end of the run.
    pub until_s: Option<f64>,
    /// When the signal settled, for a settling time.
    pub settled_s: Option<f64>,
    /// With `when`: the start and end of the first 100 stretches that were judged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judged_s: Option<Vec<[f64; 2]>>,
}

fn yes() -> bool {
    true
}

impl Verdict {
    /// What every stack requires, and shows only if it is not met.
    pub(super) fn process_down(group: &str, since: Time) -> Self {
        Self {
            name: format!("`{group}` runs to the end"),
            passed: false,
            open: false,
            arose: true,
            metric: Metric::Count.name(),
            value: Some(1.0),
            limit: 0.0,
            unit: "1".into(),
            margin: None,
            measure: "its process died or hung, and no fault asked for that".into(),
            value_text: format!("down from {} s", since.seconds()),
            limit_text: String::new(),
            signal: None,
            levels: Vec::new(),
            after_s: since.seconds(),
            until_s: None,
            settled_s: None,
            judged_s: None,
        }
    }

    pub(super) fn new(check: &Check, open: bool) -> Self {
        let requirement = &check.requirement;
        let sides = [
            (check.below, &requirement.below, 1.0, Metric::Maximum),
            (check.above, &requirement.above, -1.0, Metric::Minimum),
        ];
        let outcomes = sides.into_iter().filter_map(|(limit, written, sign, extreme)| {
            let (limit, metric) = (limit?, requirement.metric().unwrap_or(extreme));
            let value = measure(check, metric);
            let room = value.as_ref().map_or(f64::NEG_INFINITY, |value| sign * (limit - value));
            Some((room, limit, written.as_ref()?, metric, value))
        });
        let (room, limit, written, metric, value) =
            outcomes.min_by(|a, b| a.0.total_cmp(&b.0)).expect("a requirement has a limit");

        let (levels, settled) = match (&check.state, metric) {
            (MetricState::Settling(settling), _) => {
                (vec![check.target - settling.band, check.target + settling.band], settling.since)
            }
            (_, Metric::Overshoot) => (vec![check.target], None),
            (_, Metric::Mpe | Metric::Rpe | Metric::Time | Metric::Count) => (Vec::new(), None),
            (_, Metric::Peak | Metric::Ape | Metric::Ake) if check.tally.lowest < 0.0 => {
                (vec![-limit, limit], None)
            }
            _ => (check.above.into_iter().chain(check.below).collect(), None),
        };
        let is_too_short = value.as_ref().is_err_and(|why| why == NO_WINDOW);
        let arose = !(requirement.if_arises && (is_too_short || value == Err(NEVER_AROSE.into())));
        let stretches = check.stretches.iter().map(|ends| ends.map(Time::seconds));
        Self {
            name: requirement.name.clone(),
            passed: (room >= 0.0 || !arose) && !open,
            open,
            arose,
            judged_s: (!requirement.when.is_empty()).then(|| stretches.collect()),
            metric: metric.name(),
            value: value.as_ref().ok().copied(),
            limit,
            unit: check.unit.clone(),
            margin: Some(room / limit.abs()).filter(|margin| margin.is_finite()),
            measure: describe(check, metric),
            value_text: value.map_or_else(|why| why, |si| in_unit_of(written, si, &check.unit)),
            limit_text: limits_text(&requirement.above, &requirement.below, &check.unit),
            signal: requirement.signal().map(String::from),
            levels,
            after_s: check.after.seconds(),
            until_s: requirement.until.map(|until| until.si()),
            settled_s: settled.map(Time::seconds),
        }
    }
}

fn measure(check: &Check, metric: Metric) -> Result<f64, String> {
    if !check.has_ticks {
        return Err("no sample".into());
    }
    if let Some((time, why)) = check.spoilt {
        return Err(format!("{why} at {} s", time.seconds()));
    }
    let requirement = &check.requirement;
    if check.stretches.is_empty() && (requirement.if_arises || !requirement.when.is_empty()) {
        return Err(NEVER_AROSE.into());
    }
    let value = check.state.value(metric, &check.tally, check.target, check.start())?;
    if value.is_finite() { Ok(value) } else { Err("not finite".into()) }
}

fn describe(check: &Check, metric: Metric) -> String {
    let requirement = &check.requirement;
    let mut text = match metric {
        Metric::SettlingTime => "settling time".into(),
        Metric::Final => "final value".into(),
        Metric::Rms | Metric::Ape | Metric::Ake | Metric::Mpe | Metric::Rpe => {
            metric.name().to_uppercase()
        }
        _ => metric.name(),
    };
    let band = requirement.band.as_ref().map(|band| as_written(band, ""));
    let when: Vec<_> = requirement.when.iter().map(Condition::describe).collect();
    let parts = [
        (" of ", requirement.signal().map(String::from)),
        (" of the event ", requirement.event.clone()),
        (" from ", requirement.node.clone()),
        (" of the mode ", requirement.mode.map(|mode| mode.to_string())),
        (" to within ", band.or((metric == Metric::SettlingTime).then(|| "2 %".into()))),
        (" over ", requirement.window.map(|window| window.time().to_string())),
        (" at ", requirement.probability.map(|share| digits(100.0 * share.si(), 9) + " %")),
        (", during ", requirement.during.map(|mode| mode.to_string())),
        (", ", (!when.is_empty()).then(|| when.join(" and "))),
        (" but for its first ", requirement.grace.map(|grace| grace.time().to_string())),
        (", after ", (check.after > Time::ZERO).then(|| check.after.to_string())),
        (", until ", requirement.until.map(|until| until.time().to_string())),
    ];
    text.extend(parts.into_iter().filter_map(|(lead, part)| Some(format!("{lead}{}", part?))));
    text
}

pub fn limits_text(above: &Option<AnyQuantity>, below: &Option<AnyQuantity>, unit: &str) -> String {
    let text = |limit: &Option<_>| limit.as_ref().map(|limit| as_written(limit, unit));
    match (text(above), text(below)) {
        (Some(above), Some(below)) => format!("{above} to {below}"),
        (Some(above), None) => format!("≥ {above}"),
        (None, below) => format!("≤ {}", below.unwrap_or_default()),
    }
}

fn as_written(quantity: &AnyQuantity, si_unit: &str) -> String {
    match quantity {
        AnyQuantity::Bare(number) => with_unit(digits(*number, 15), si_unit),
        AnyQuantity::Text(text) => text.trim().into(),
    }
}

/// `value` in the unit that `limit` was written in.
fn in_unit_of(limit: &AnyQuantity, value: f64, si_unit: &str) -> String {
    let written = as_written(limit, si_unit);
    let unit = written.trim_start_matches(|c: char| c.is_ascii_digit() || "+-−.eE".contains(c));
    let scale = AnyQuantity::Text(format!("1 {unit}")).si(si_unit).unwrap_or(1.0);
    with_unit(digits(value / scale, 4), unit.trim())
}

fn with_unit(number: String, unit: &str) -> String {
    if matches!(unit, "" | "1") { number } else { format!("{number} {unit}") }
}

/// `value` to at most this many significant digits.
pub fn digits(value: f64, significant: usize) -> String {
    let rounded = format!("{value:.*e}", significant - 1).parse().unwrap_or(value) + 0.0;
    let is_plain = rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs());
    if is_plain { rounded.to_string() } else { format!("{rounded:e}") }
}
