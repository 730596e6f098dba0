//! The page of a campaign, as blocks for `polhode-report` to draw.

mod envelopes;
mod matrix;
mod requirement;

use std::io;

use polhode_report::{Block, Cell, Colour};

use crate::flight::Outcome;
use crate::results::percent_down;
use crate::{Header, Plan, Results};

/// The HTML report of a campaign. It flies each requirement's worst run again, to draw it.
pub fn report(plan: &Plan<'_>, header: &Header, results: &Results) -> io::Result<String> {
    let inputs = plan.inputs();
    let mut blocks = vec![pass_rate(results)];
    blocks.extend(matrix::section(plan, results));
    if !results.requirements.is_empty() {
        blocks.extend(section("Requirements", vec![percentiles(results)]));
        blocks
            .extend(results.requirements.iter().map(|it| requirement::card(it, results, &inputs)));
    }
    if !results.abort_drivers.is_empty() {
        let table = requirement::sensitivities(&results.abort_drivers, &inputs);
        blocks.extend(section("What makes runs break off", vec![table]));
    }
    blocks.extend(envelopes::section(plan, results));
    blocks.extend(failures(results));
    let mut facts = polhode_report::options(&header.overlays, &header.changes, None);
    facts.extend([
        ("Runs", results.runs.to_string()),
        ("Each", plan.duration.to_string()),
        ("Dispersed keys", plan.dispersed.len().to_string()),
        ("Seed", results.seed.to_string()),
        ("Polhode", results.version.clone()),
    ]);
    polhode_report::page(&results.stack, "Campaign", &facts, &blocks)
}

/// The pass rate, with the fault matrix or else each requirement's figures, for another page.
pub fn overview(plan: &Plan<'_>, results: &Results) -> Vec<Block> {
    match plan.matrix {
        Some(_) => matrix::section(plan, results),
        None => vec![pass_rate(results), Block::Card(vec![percentiles(results)])],
    }
}

fn section(heading: &str, card: Vec<Block>) -> [Block; 2] {
    [Block::Heading(heading.into()), Block::Card(card)]
}

fn pass_rate(results: &Results) -> Block {
    let Results { runs, passed, failed, aborted, .. } = *results;
    let rate = format!("{} passed", percent_down(results.pass_rate));
    let shares = vec![(Colour::Pass, passed), (Colour::Fail, failed), (Colour::Warn, aborted)];
    let counts =
        format!("{passed} of {runs} runs passed, {failed} failed and {aborted} broke off.");
    let mut card = vec![
        Block::Shares(Cell(rate, Some(Colour::passed(passed == runs))), shares),
        Block::Text(format!("{counts} {}", results.claim())),
    ];
    let unshown = results.requirements.iter().filter(|it| it.never_arose(runs));
    card.extend(unshown.filter_map(|it| it.case_text(runs)).map(Block::Text));
    Block::Card(card)
}

fn percentiles(results: &Results) -> Block {
    let headings = [
        "Requirement",
        "Passed",
        "At least",
        "Lowest",
        "10 %",
        "Median",
        "90 %",
        "99 %",
        "Highest",
        "Limit",
    ];
    let rows = results.requirements.iter().map(|it| {
        let arose = results.runs - it.did_not_arise;
        let colour = if it.never_arose(results.runs) {
            Colour::Warn
        } else {
            Colour::passed(it.passed == arose)
        };
        let passed = Cell(it.passed_text(results.runs), Some(colour));
        let mut cells =
            vec![it.name.clone().into(), passed, percent_down(it.pass_rate_lower_bound).into()];
        cells.extend(
            [0, 10, 50, 90, 99, 100].map(|percent| Cell::from(it.percentile_text(percent))),
        );
        cells.push(it.limit_text.clone().into());
        cells
    });
    Block::Figures(headings.into(), rows.collect())
}

fn failures(results: &Results) -> [Block; 2] {
    let run = results.worst_run.unwrap_or(1);
    let mut card = vec![
        Block::Text("In this folder, fly the worst run alone, with a recording:".into()),
        Block::Command(format!("polhode run stack.toml --draw {run}")),
    ];
    if results.failures.is_empty() {
        return section("A closer look", card);
    }
    card.extend([
        Block::Text("Or find the fewest dispersions and faults with which it still fails:".into()),
        Block::Command(format!("polhode shrink stack.toml --draw {run} --out small.toml")),
    ]);
    let row = |outcome: &Outcome| {
        let verdicts = results.requirements.iter().zip(&outcome.verdicts);
        let broken = verdicts.filter(|(_, it)| matches!(it, Some((false, _))));
        let broken: Vec<_> = broken.map(|(requirement, _)| requirement.name.as_str()).collect();
        let cause = outcome.cause.clone().map(|cause| Cell(cause, Some(Colour::Warn)));
        vec![outcome.run.to_string().into(), cause.unwrap_or_else(|| broken.join("; ").into())]
    };
    card.push(Block::List(vec!["Run", "What failed"], results.failures.iter().map(row).collect()));
    let more = results.runs - results.passed - results.failures.len() as u64;
    if more > 0 {
        card.push(Block::Note(format!("runs.csv has these and {more} more.")));
    }
    section("Runs that did not pass", card)
}
