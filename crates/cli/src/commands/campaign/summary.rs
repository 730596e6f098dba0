//! The table that ends a campaign.

use std::io::{self, Write};
use std::time::Instant;

use polhode_campaign::{Case, Folder, Results};
use polhode_launch::folder::{CAMPAIGN, quoted};

use crate::commands::Exit;
use crate::terminal::write_table;

pub fn show(results: &Results, folder: &Folder, start: Instant) -> Exit {
    // The exit status must tell the outcome even if no one reads the table.
    let _ = write(&mut io::stdout().lock(), results, folder, start);
    if results.passed == results.runs { Exit::Passed } else { Exit::Failed }
}

fn write(
    out: &mut impl Write,
    results: &Results,
    folder: &Folder,
    start: Instant,
) -> io::Result<()> {
    if !results.fault_matrix.is_empty() {
        let (pairs, singles): (Vec<_>, Vec<_>) =
            results.fault_matrix.iter().partition(|case| case.faults.len() > 1);
        let mut rows = vec![Case::HEADINGS.map(str::to_uppercase)];
        rows.extend(singles.into_iter().map(Case::cells));
        write_table(out, &rows)?;
        if !pairs.is_empty() {
            let survived = pairs.iter().filter(|it| it.runs > 0 && it.survived == it.runs).count();
            writeln!(out, "  {survived} of {} pairs were survived in every run.", pairs.len())?;
        }
        results.fault_notes.iter().try_for_each(|note| writeln!(out, "  {note}"))?;
        writeln!(out)?;
    }
    let header = ["REQUIREMENT", "PASSED", "10 %", "MEDIAN", "90 %", "LIMIT", "WORST RUN"];
    let mut rows = vec![header.map(String::from)];
    rows.extend(results.requirements.iter().map(|it| {
        let [low, median, high] = [10, 50, 90].map(|percent| it.percentile_text(percent));
        let (passed, worst) = (it.passed_text(results.runs), it.worst_text());
        [it.name.clone(), passed, low, median, high, it.limit_text.clone(), worst]
    }));
    if !results.requirements.is_empty() {
        write_table(out, &rows)?;
    }
    let mut cases = results.requirements.iter().filter_map(|it| it.case_text(results.runs));
    cases.try_for_each(|text| writeln!(out, "  {text}"))?;
    let Results { runs, passed, failed, aborted, .. } = results;
    writeln!(
        out,
        "{passed} of {runs} runs passed, {failed} failed and {aborted} broke off, in {:.2} s. See {}",
        start.elapsed().as_secs_f64(),
        folder.path.display()
    )?;
    writeln!(out, "{}", results.claim())?;
    let (launch, run) = (quoted(&folder.path.join(CAMPAIGN)), results.worst_run.unwrap_or(1));
    let which = if results.worst_run.is_some() { ", the worst," } else { "" };
    writeln!(
        out,
        "To fly run {run}{which} alone, with a recording:\n  polhode run {launch} --draw {run}"
    )
}
