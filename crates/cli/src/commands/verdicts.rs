//! The table that ends a run.

use std::io::{self, Write};
use std::path::Path;

use polhode_report::Summary;
use polhode_requirements::{Status, Verdict};

use crate::terminal::write_table;

/// What its row starts with.
pub fn word(verdict: &Verdict) -> &'static str {
    match (verdict.passed, verdict.open) {
        (true, _) if !verdict.arose => "n/a",
        (true, _) => "pass",
        (_, true) => "open",
        _ => "FAIL",
    }
}

pub fn write(out: &mut impl Write, summary: &Summary, folder: &Path) -> io::Result<()> {
    if let Some(board) = &summary.board {
        let facts = board.facts().into_iter().map(|(label, text)| [label.into(), text]);
        write_table(out, &facts.collect::<Vec<_>>())?;
    }
    let mut rows = vec![["", "REQUIREMENT", "VALUE", "LIMIT", "MARGIN"].map(String::from)];
    rows.extend(summary.requirements.iter().map(|verdict| {
        let word = word(verdict);
        let margin = verdict.margin.map(|margin| format!("{:+.1} %", 100.0 * margin + 0.0));
        let margin = margin.unwrap_or_default();
        [word, &verdict.name, &verdict.value_text, &verdict.limit_text, &margin].map(String::from)
    }));
    if !summary.requirements.is_empty() {
        write_table(out, &rows)?;
    }
    let failures = summary.requirements.iter().filter(|verdict| !verdict.passed).count();
    let unjudged = summary.requirements.iter().filter(|verdict| !verdict.arose).count();
    let outcome: String = match summary.status {
        Status::Passed if unjudged > 0 => format!("Passed, with {unjudged} not judged"),
        Status::Passed => "Passed".into(),
        Status::Failed => format!("Failed {failures} of {} requirements", rows.len() - 1),
        Status::Aborted => "Broke off".into(),
    };
    let outcome = match summary.warnings.len() {
        0 => outcome,
        1 => outcome + ", with a warning",
        count => format!("{outcome}, with {count} warnings"),
    };
    let Summary { simulated_s, wall_s, .. } = summary;
    writeln!(out, "{outcome}: {simulated_s} s simulated in {wall_s:.2} s. See {}", folder.display())
}
