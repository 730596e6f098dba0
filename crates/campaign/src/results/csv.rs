//! `runs.csv`: a row for each run, with what it drew and how it came out.

use std::io::{self, BufWriter, Write};

use polhode_record::{csv_text, write_csv_number};
use polhode_requirements::Status;

use crate::{Journal, Plan};

/// Writes a row for each of the journal's runs. Numbers are in SI, at full precision.
pub fn write_csv(plan: &Plan<'_>, journal: &Journal, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let inputs = plan.inputs();
    let mut names = Vec::from(["run", "seed", "status"].map(String::from));
    names.extend(inputs.iter().map(|input| input.name.clone()));
    for requirement in &plan.requirements {
        names.extend(["value", "passed"].map(|part| format!("{}: {part}", requirement.name)));
    }
    if plan.matrix.is_some() {
        names.extend(["faults", "time_to_detect_s", "false_alarms"].map(String::from));
    }
    names.push("cause".into());
    writeln!(out, "{}", names.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(","))?;

    journal.read(|outcome| {
        let draw = plan.draw(outcome.run);
        let status = match outcome.status {
            Status::Passed => "passed",
            Status::Failed => "failed",
            Status::Aborted => "aborted",
        };
        write!(out, "{},{},{status}", outcome.run, draw.seed)?;
        for (input, number) in inputs.iter().zip(draw.values.iter().flat_map(|it| &it.numbers)) {
            match input.labels.get(*number as usize) {
                Some(label) => write!(out, ",{}", csv_text(label))?,
                None => write_csv_number(&mut out, Some(*number))?,
            }
        }
        for verdict in &outcome.verdicts {
            // Both cells are empty if its case did not arise.
            let verdict = verdict.filter(|&it| it != (true, None));
            write_csv_number(&mut out, verdict.and_then(|(_, value)| value))?;
            write_csv_number(&mut out, verdict.map(|(passed, _)| passed.into()))?;
        }
        if let Some(matrix) = &plan.matrix {
            let names = matrix.cases[plan.case_of(outcome.run)]
                .iter()
                .map(|&index| matrix.faults[index].name());
            write!(out, ",{}", csv_text(&names.collect::<Vec<_>>().join(" + ")))?;
            write_csv_number(&mut out, outcome.time_to_detect())?;
            write!(out, ",{}", outcome.false_alarms)?;
        }
        writeln!(out, ",{}", csv_text(outcome.cause.as_deref().unwrap_or_default()))
    })?;
    out.flush()
}
