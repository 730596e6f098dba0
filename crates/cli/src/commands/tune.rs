use std::fs;
use std::io::{self, Write};
use std::path::PathBuf;

use polhode_design::margins::Axis;
use polhode_design::tune::{HEADER, Options, Tuned, tune};
use polhode_launch::folder::{quoted, write_whole};
use polhode_node::Catalog;

use super::stack::StackArgs;
use super::{Error, Exit, within};
use crate::terminal::write_table;

/// Find gains, filters and slew limits that have the margins and meet the requirements
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  polhode new my-sat.toml\n  polhode tune my-sat.toml --out gains.toml"
)]
pub struct Tune {
    #[command(flatten)]
    stack: StackArgs,
    /// The overlay to write, for `--with` or `base`
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace that file even if this command did not write it
    #[arg(long)]
    force: bool,
    /// How far the gain may rise and fall
    #[arg(long, value_name = "DB", default_value_t = 6.0, value_parser = within(1.0, 40.0))]
    gain_margin: f64,
    /// How far the phase may move
    #[arg(long, value_name = "DEG", default_value_t = 30.0, value_parser = within(5.0, 90.0))]
    phase_margin: f64,
    /// The draws of the dispersions that must have those margins
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(..=2000))]
    draws: u64,
    /// The draws that are flown, and must pass
    #[arg(long, value_name = "N", default_value_t = 8, value_parser = clap::value_parser!(u64).range(..=2000))]
    runs: u64,
}

impl Tune {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let document = self.stack.load(catalog)?;
        self.check_out()?;
        let options = Options {
            gain_margin_db: self.gain_margin,
            phase_margin_deg: self.phase_margin,
            draws: self.draws,
            runs: self.runs,
        };
        let tuned = tune(&document, catalog, &options)?;
        let overlay = tuned.overlay.as_ref().filter(|_| tuned.problems.is_empty());
        if let Some(overlay) = overlay {
            write_whole(&self.out, overlay).map_err(|error| self.cannot_write(&error))?;
        }
        // The exit status must tell the outcome even if no one reads this.
        let _ = self.report(&mut io::stdout().lock(), &tuned);
        Ok(if overlay.is_some() { Exit::Passed } else { Exit::Failed })
    }

    /// Refuses before the work what could not be written after it.
    fn check_out(&self) -> Result<(), Error> {
        let name = self.out.display();
        if self.out.exists() && !self.out.is_file() {
            return Err(Error::refused(format!("--out: {name} is no plain file; name one")));
        }
        let is_anothers = |it: Vec<u8>| !it.is_empty() && !it.starts_with(HEADER.as_bytes());
        if !self.force && fs::read(&self.out).is_ok_and(is_anothers) {
            let problem =
                format!("--out: `tune` did not write {name}; name another, or add --force");
            return Err(Error::refused(problem));
        }
        let folder = self.out.parent().map_or(Ok(()), fs::create_dir_all);
        folder.map_err(|error| self.cannot_write(&error))
    }

    fn cannot_write(&self, error: &io::Error) -> Error {
        Error::refused(format!("cannot write {}: {error}", self.out.display()))
    }

    fn report(&self, out: &mut impl Write, tuned: &Tuned) -> io::Result<()> {
        if let Some(overlay) = &tuned.overlay {
            writeln!(out, "{overlay}")?;
        }
        for proof in &tuned.proofs {
            let Ok(margins) = &proof.margins else { continue };
            writeln!(out, "Measured on the nodes: {}", proof.title)?;
            let mut rows = vec![Axis::HEADINGS.map(str::to_uppercase)];
            rows.extend(margins.rows().map(Axis::cells));
            write_table(out, &rows)?;
        }
        if let Some(first) = tuned.flights.first() {
            let passed = tuned.flights.iter().filter(|flight| flight.passed()).count();
            let (count, runs) = (tuned.flights.len(), tuned.runs);
            writeln!(out, "Flown: {passed} of {count} runs pass, after {runs} runs in all")?;
            let mut rows = vec![["", "REQUIREMENT", "WORST VALUE", "LIMIT"].map(String::from)];
            for (index, own) in first.verdicts.iter().enumerate() {
                let all = tuned.flights.iter().filter_map(|flight| flight.verdicts.get(index));
                let room = |it: &&polhode_requirements::Verdict| {
                    it.margin.unwrap_or(if it.passed { f64::MAX } else { f64::MIN })
                };
                let worst = all.min_by(|a, b| room(a).total_cmp(&room(b))).unwrap_or(own);
                let word = if worst.passed { "pass" } else { "FAIL" };
                rows.push(
                    [word, &worst.name, &worst.value_text, &worst.limit_text].map(String::from),
                );
            }
            if rows.len() > 1 {
                write_table(out, &rows)?;
            } else {
                writeln!(out, "The stack has no requirements, so nothing chose among the gains.")?;
            }
        }
        for (node, why) in &tuned.untuned {
            writeln!(out, "Not tuned: `{node}`; {why}.")?;
        }
        tuned.problems.iter().try_for_each(|problem| writeln!(out, "{problem}"))?;
        let file = quoted(&self.out);
        if tuned.problems.is_empty() {
            writeln!(out, "Wrote {file}. Add `--with {file}` to a command on this stack.")
        } else {
            writeln!(out, "No design was found, so {file} was not written.")
        }
    }
}
