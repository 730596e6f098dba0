//! A requirement's card: how its value is distributed, and which inputs drive it.

use polhode_report::{Axis, Block, Cell, Colour, Plot, Scale, Style, shortened};
use polhode_requirements::digits;

use crate::dispersion::Input;
use crate::results::Distribution;
use crate::{RequirementResults, Results, Sensitivity};

/// With the distribution, they fill a row.
const MAX_SCATTERS: usize = 2;

pub fn card(requirement: &RequirementResults, results: &Results, inputs: &[Input]) -> Block {
    let mut note = format!(
        "The {} must be {}. Worst in run {}.",
        requirement.measure,
        requirement.limit_text,
        requirement.worst_text()
    );
    note.extend(requirement.case_text(results.runs).map(|text| format!(" {text}")));
    if requirement.no_value > 0 {
        note += &format!(
            " {} runs gave no value, and count as beyond the limit.",
            requirement.no_value
        );
    }
    let mut card = vec![Block::Title(requirement.name.clone(), note)];
    if requirement.never_arose(results.runs) {
        return Block::Card(card);
    }
    if !requirement.drivers.is_empty() {
        card.push(sensitivities(&requirement.drivers, inputs));
    } else if requirement.passed + requirement.did_not_arise < results.runs && !inputs.is_empty() {
        let note = "No input tells the runs that failed from the others, beyond chance.";
        card.push(Block::Note(note.into()));
    }

    let drivers = requirement.drivers.iter().map(|it| (&it.input, String::new()));
    let trend = |it: f64| format!("rank correlation {it:+.2}").replace('-', "−");
    let trends = requirement.trends.iter().map(|it| (&it.input, trend(it.rank_correlation)));
    let trends = trends.filter(|(name, _)| requirement.drivers.iter().all(|it| it.input != **name));
    let mut plots = vec![cumulative(&requirement.distribution)];
    for (name, note) in drivers.chain(trends).take(MAX_SCATTERS) {
        if let Some(index) = inputs.iter().position(|input| input.name == *name) {
            plots.push(scatter(&requirement.distribution, &inputs[index], index, &note));
        }
    }
    card.push(Block::Plots(1 + MAX_SCATTERS, plots));
    if !requirement.drivers.is_empty() {
        card.push(Block::Legend(vec![
            (Style::Dots, Colour::Blue, "passed".into()),
            (Style::Dots, Colour::Fail, "failed; on the edge if it gave no value".into()),
        ]));
    }
    Block::Card(card)
}

pub fn sensitivities(all: &[Sensitivity], inputs: &[Input]) -> Block {
    let row = |sensitivity: &Sensitivity| {
        let input = inputs.iter().find(|input| input.name == sensitivity.input)?;
        let show = |number: f64| match input.labels.get(number.round() as usize) {
            Some(label) => shortened(label, 24),
            None => input.unit.show(number),
        };
        let range = |ends: [f64; 2]| match ends.map(show) {
            [low, high] if low == high => low,
            [low, high] => format!("{low} to {high}"),
        };
        let (name, separation) = (sensitivity.input.clone(), digits(sensitivity.separation, 2));
        let cells = [name, separation, range(sensitivity.failed), range(sensitivity.passed)];
        Some(cells.map(Cell::from).into())
    };
    let headings =
        ["Input that drives the failures", "Separation", "Most failures had", "Most others had"];
    Block::Figures(headings.into(), all.iter().filter_map(row).collect())
}

fn value_axis(Distribution { unit, .. }: &Distribution) -> Axis {
    Axis::new("value", &unit.text, unit.scale, Scale::Auto)
}

fn cumulative(distribution: &Distribution) -> Plot {
    let shares = Axis::new("runs no higher", "%", 0.01, Scale::Fixed(0.0, 100.0, 25.0));
    let mut plot = Plot::new("Distribution", "", value_axis(distribution), shares);
    for &limit in &distribution.limits {
        plot.add(Style::Dashed, Colour::Fail, [(limit, 0.0), (limit, 1.0)]);
    }
    let curve = distribution.curve.iter().copied();
    plot.add(Style::Line, Colour::Blue, curve.clone());
    if curve.len() <= 30 {
        plot.add(Style::Dots, Colour::Blue, curve);
    }
    plot
}

fn scatter(distribution: &Distribution, input: &Input, index: usize, note: &str) -> Plot {
    let across = match input.labels.is_empty() {
        true => Axis::new("input", &input.unit.text, input.unit.scale, Scale::Linear),
        false => Axis::new("input", "", 1.0, Scale::Labels(input.labels.clone())),
    };
    let mut plot = Plot::new(&input.name, note, across, value_axis(distribution));
    distribution.limits.iter().for_each(|&limit| plot.level(Colour::Fail, limit));
    for (colour, has_failed) in [(Colour::Blue, false), (Colour::Fail, true)] {
        let side = distribution.points.iter().filter(|point| point.has_failed == has_failed);
        plot.add(Style::Dots, colour, side.map(|point| (point.inputs[index], point.value)));
    }
    plot
}
