//! Writes the report of runs that were recorded.

use std::fs::File;
use std::io::{BufWriter, Read};
use std::path::{Path, PathBuf};

use polhode_launch::Error;
use polhode_launch::folder::{open_recording, write_whole_with};

use crate::page::{GENERATOR, report, write_html};

/// Writes the report of one run, or the comparison of several.
pub fn write_report(runs: &[PathBuf], page: &Path) -> Result<(), Error> {
    let open = |run: &PathBuf| Ok((run.display().to_string(), open_recording(run)?));
    let recordings = runs.iter().map(open).collect::<Result<Vec<_>, Error>>()?;
    if !is_replaceable(page) {
        let problem = "exists, and is no report of Polhode's; move it, or name another file";
        return Err(Error::refused(format_args!("{} {problem}", page.display())));
    }
    let report = report(&recordings).map_err(Error::refused)?;
    Ok(write_whole_with(page, |file| write_html(&report, GENERATOR, &mut BufWriter::new(file)))?)
}

fn is_replaceable(page: &Path) -> bool {
    let mut head = Vec::new();
    let mut read = || File::open(page)?.take(1024).read_to_end(&mut head);
    let is_read = page.is_file() && read().is_ok();
    let is_own = String::from_utf8_lossy(&head).contains(GENERATOR);
    !page.exists() || (is_read && (is_own || head.is_empty()))
}
