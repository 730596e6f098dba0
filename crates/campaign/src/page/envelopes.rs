//! Each signal's spread over time, with its limits and the run that came off worst.

use std::collections::BTreeMap;

use super::chart::{Chart, Scale};
use super::html::{block, figure, key, tag, with_unit};
use crate::dispersion::Unit;
use crate::flight::{SPANS, Trace, Unwatched, span};
use crate::{Plan, Results};

const SIZE: [f64; 2] = [550.0, 270.0];

pub fn section(plan: &Plan<'_>, results: &Results) -> String {
    let traced = results.runs.min(plan.envelope_runs);
    if traced == 0 || plan.envelopes.is_empty() {
        return String::new();
    }
    let mut flown = BTreeMap::new();
    let plots = (0..plan.envelopes.len()).map(|index| {
        let signal = Some(&plan.envelopes[index].0);
        let judged = (0..plan.requirements.len())
            .filter(|&it| plan.requirements[it].signal.as_ref() == signal);
        let judged: Vec<_> = judged.collect();
        let weakest = judged.iter().map(|&it| &results.requirements[it]).min_by_key(|it| it.passed);
        let worst = weakest.map(|it| it.worst_run).and_then(|run| {
            let fly = || plan.fly(run, plan.document(run), true, Unwatched).traces;
            Some((run, flown.entry(run).or_insert_with(fly).get(index)?))
        });
        block("card", &plot(plan, results, index, &judged, worst))
    });
    let plots: String = plots.collect();
    let all = format!("{} {traced} runs", if traced < results.runs { "the first" } else { "all" });
    let key = key(&[
        ("c0 faint", &all),
        ("c0 shade", "5th to 95th percentile"),
        ("c0", "median"),
        ("c1", "worst run of the campaign"),
        ("failed", "limit"),
    ]);
    tag("h2", "", "Envelopes") + &key + &block("plots wide", &plots)
}

/// `judged` are the indices of the requirements on this signal.
fn plot(
    plan: &Plan<'_>,
    results: &Results,
    index: usize,
    judged: &[usize],
    worst: Option<(u64, &Trace)>,
) -> String {
    let ((name, si), end) = (&plan.envelopes[index], plan.duration.seconds());
    let time = |index: usize| (index as f64 + 0.5) * span(plan.duration).seconds();
    let bands = (0..SPANS).filter_map(|it| Some((time(it), results.envelopes[index].band(it)?)));
    let bands: Vec<_> = bands.collect();
    let spans = worst.iter().flat_map(|(_, trace)| trace.iter().enumerate());
    // Of a span's two extremes, the one that a limit on the magnitude would judge.
    let furthest = |[low, high]: [f32; 2]| f64::from(if -low > high { low } else { high });
    let line: Vec<_> =
        spans.filter_map(|(it, span)| Some((time(it), furthest((*span)?)))).collect();
    let limits = judged.iter().map(|&it| &plan.requirements[it]).flat_map(|it| {
        it.levels.iter().map(|&level| [(it.after_s, level), (it.until_s.unwrap_or(end), level)])
    });
    let limits: Vec<_> = limits.collect();

    let own = judged.iter().map(|&it| &results.requirements[it]).find(|it| it.unit == *si);
    let usual =
        || Unit::of(&format!("1 {}", si.replace("rad", "deg"))).filter(|_| si.starts_with("rad"));
    let unit = own.map(|it| it.picture.unit.clone()).or_else(usual).unwrap_or_else(|| Unit::si(si));
    let mut values: Vec<_> =
        bands.iter().flat_map(|(_, it)| [it.extremes[0], it.median, it.extremes[1]]).collect();
    values.extend(line.iter().chain(limits.iter().flatten()).map(|point| point.1));
    let (per, clock) = if end > 1800.0 { (60.0, "time, min") } else { (1.0, "time, s") };
    let height = Scale::fitting(&values, unit.scale, &with_unit("value", &unit.text));
    let mut chart = Chart::new(SIZE, Scale::linear([0.0, end], per, clock), height);

    for (class, is_outer) in [("faint c0", true), ("shade c0", false)] {
        let side = |side: usize| {
            bands
                .iter()
                .map(move |(time, it)| (*time, if is_outer { it.extremes } else { it.most }[side]))
        };
        chart.path(class, side(0).chain(side(1).rev()));
    }
    chart.path("line c0", bands.iter().map(|(time, band)| (*time, band.median)));
    chart.path("line c1", line);
    limits.into_iter().for_each(|limit| chart.path("limit failed", limit));
    let note = worst.map(|(run, _)| format!("worst: run {run}")).unwrap_or_default();
    figure(name, &note, &chart.svg())
}
