//! The table that ends a run.

use std::io::{self, Write};
use std::path::Path;

use polhode_report::{Status, Summary};

use crate::terminal::write_table;

pub fn write(out: &mut impl Write, summary: &Summary, folder: &Path) -> io::Result<()> {
    let mut rows = vec![["", "REQUIREMENT", "VALUE", "LIMIT"].map(String::from)];
    rows.extend(summary.requirements.iter().map(|verdict| {
        let show = |value: f64| format!("{value:.4e} {}", verdict.unit);
        let word = if verdict.passed { "pass" } else { "FAIL" };
        let value = verdict.value.map_or("no sample".into(), show);
        [word.into(), verdict.name.clone(), value, show(verdict.limit)]
    }));
    if !summary.requirements.is_empty() {
        write_table(out, &rows)?;
    }
    let failures = summary.requirements.iter().filter(|verdict| !verdict.passed).count();
    let outcome = match summary.status {
        Status::Passed => "Passed".into(),
        Status::Failed => format!("Failed {failures} of {} requirements", rows.len() - 1),
        Status::Aborted => "Broke off".into(),
    };
    let Summary { simulated_s, wall_s, .. } = summary;
    writeln!(out, "{outcome}: {simulated_s} s simulated in {wall_s:.2} s. See {}", folder.display())
}
