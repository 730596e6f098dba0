use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polhode_design::margins::Axis;
use polhode_design::tune::{HEADER, Options, Tuned, foreign_keys, tune};
use polhode_launch::folder::{quoted, write_whole};
use polhode_node::settings::{Document, MAX_FILES, read_text};
use polhode_node::{Catalog, Refusal};
use polhode_requirements::Verdict;

use super::stack::StackArgs;
use super::{Error, Exit, verdicts, within};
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
    /// Replace that file even if this command did not write all of it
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
        self.check_out(|_| false)?;
        let layers_above = self.layers_above()?;
        let is_read = layers_above.is_some();
        let options = Options {
            gain_margin_db: self.gain_margin,
            phase_margin_deg: self.phase_margin,
            draws: self.draws,
            runs: self.runs,
            layers_above: layers_above.unwrap_or_default(),
        };
        let tuned = tune(&document, catalog, &options)?;
        // The exit status must tell the outcome even if no one reads this.
        let _ = report(&mut io::stdout().lock(), &tuned);
        let (file, mut out) = (quoted(&self.out), io::stdout());
        let Some(overlay) = tuned.overlay.filter(|_| tuned.problems.is_empty()) else {
            let _ = writeln!(out, "No design was found, so {file} was not written.");
            return Ok(Exit::Failed);
        };
        // Only now is it known which of the stack's nodes the file will hold.
        let new = Document::parse(&overlay, "the tuned gains")?;
        let dropped = self.check_out(|node| has_node(&document, node) && !has_node(&new, node))?;
        write_whole(&self.out, &overlay).map_err(|error| self.cannot_write(&error))?;
        let _ = if !is_read {
            writeln!(out, "Wrote {file}. Add `--with {file}` to a command on this stack.")
        } else if dropped.is_empty() {
            writeln!(out, "Wrote {file}, in place of the one that this stack read.")
        } else {
            let keys = dropped.join(", ");
            writeln!(
                out,
                "Wrote {file} without {keys}. The figures above were found with those, so tune again."
            )
        };
        Ok(Exit::Passed)
    }

    /// What the stack lays over the output, if that is one of its bases or overlays.
    fn layers_above(&self) -> Result<Option<Vec<Document>>, Refusal> {
        let Ok(out) = fs::canonicalize(&self.out) else { return Ok(None) };
        let mut layers = vec![Document::parse("", "--set")?];
        self.stack.changes.iter().try_for_each(|change| layers[0].set(change))?;
        for name in self.stack.overlays.iter().rev().chain([&self.stack.stack]) {
            if !Path::new(name).is_file() {
                layers.push(polhode_launch::load(name, &[], &[])?);
            }
            // The stack has been loaded, so its bases come to an end.
            let mut next = Some(PathBuf::from(name));
            while let Some(path) = next.filter(|path| path.is_file()) {
                if fs::canonicalize(&path).is_ok_and(|path| path == out) {
                    return Ok(Some(layers));
                }
                let source = path.display().to_string();
                let text = read(&path).map_err(|error| Refusal::new(&source, error))?;
                let layer = Document::parse(&text, &source)?;
                next = layer.get::<String>("base")?.map(|base| path.with_file_name(base));
                layers.push(layer);
            }
        }
        Ok(None)
    }

    /// Refuses an output that cannot be written, or would lose someone's work. With `--force`, it
    /// gives the keys that are lost. Nothing will be written for a node that `is_left`.
    fn check_out(&self, is_left: impl Fn(&str) -> bool) -> Result<Vec<String>, Error> {
        let name = self.out.display().to_string();
        if self.out.exists() && !self.out.is_file() {
            return Err(Error::refused(format!("--out: {name} is no plain file; name one")));
        }
        let text = if self.out.exists() { read(&self.out).ok() } else { Some(String::new()) };
        let old = text.as_ref().and_then(|text| Document::parse(text, &name).ok());
        let is_own =
            old.is_some() && text.is_some_and(|it| it.trim().is_empty() || it.starts_with(HEADER));
        let keys = old.map(|old| foreign_keys(&old, is_left)).unwrap_or_default();
        if !self.force && !is_own {
            let problem =
                format!("--out: `tune` did not write {name}; name another, or add --force");
            return Err(Error::refused(problem));
        }
        if !self.force && !keys.is_empty() {
            return Err(Error::refused(format!(
                "--out: {name} would lose {}, which `tune` does not write; move that to the stack, \
                 name another file, or add --force",
                keys.join(", ")
            )));
        }
        let folder = self.out.parent().map_or(Ok(()), fs::create_dir_all);
        folder.map_err(|error| self.cannot_write(&error))?;
        Ok(keys)
    }

    fn cannot_write(&self, error: &io::Error) -> Error {
        Error::refused(format!("cannot write {}: {error}", self.out.display()))
    }
}

fn read(path: &Path) -> io::Result<String> {
    read_text(path, 2 * MAX_FILES)
}

fn has_node(document: &Document, name: &str) -> bool {
    document.root.child("nodes").is_some_and(|nodes| nodes.child(name).is_some())
}

fn report(out: &mut impl Write, tuned: &Tuned) -> io::Result<()> {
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
        let mut notes = Vec::new();
        for (index, own) in first.verdicts.iter().enumerate() {
            let all = tuned.flights.iter().filter_map(|flight| flight.verdicts.get(index));
            let judged = all.filter(|it| it.arose || !it.passed);
            let room =
                |it: &Verdict| it.margin.unwrap_or(if it.passed { f64::MAX } else { f64::MIN });
            let worst = judged.clone().min_by(|a, b| room(a).total_cmp(&room(b))).unwrap_or(own);
            let (word, name) = (verdicts::word(worst), &own.name);
            rows.push([word, name, &worst.value_text, &worst.limit_text].map(String::from));
            notes.extend(match judged.filter(|it| it.arose).count() {
                0 => Some(format!(
                    "NOT SHOWN: the case of {name:?} arose in none of the {count} runs."
                )),
                arose if arose < count => {
                    Some(format!("The case of {name:?} arose in {arose} of {count} runs."))
                }
                _ => None,
            });
        }
        if rows.len() > 1 {
            write_table(out, &rows)?;
        }
        notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
        if !tuned.flights.iter().flat_map(|flight| &flight.verdicts).any(|it| it.arose) {
            writeln!(out, "No requirement was judged, so only the margins speak for these gains.")?;
        }
    }
    for (node, why) in &tuned.untuned {
        writeln!(out, "Not tuned: `{node}`; {why}.")?;
    }
    tuned.problems.iter().try_for_each(|problem| writeln!(out, "{problem}"))
}
