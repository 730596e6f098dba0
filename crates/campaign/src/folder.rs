//! Where a campaign leaves its files.

use std::path::{Path, PathBuf};
use std::{fs, io};

use polhode_launch::Error;
use polhode_launch::folder::{
    CAMPAIGN, CAMPAIGN_MARK, MARGINS, REPORT, REVIEW, SUMMARY, write_whole, write_whole_with,
};

use crate::results::write_csv;
use crate::{Header, Journal, Plan, Results, Shard, page};

const RESULTS: &str = "campaign.json";
const TABLE: &str = "runs.csv";
pub const JOURNAL: &str = "journal.jsonl";

/// What may be done with a campaign that the folder holds already.
#[derive(Clone, Copy, PartialEq)]
pub enum IfPresent {
    /// If it is the same one and has no results yet, it goes on.
    Finish,
    /// If it is the same one, it goes on.
    Extend,
    /// It is removed, unless it still runs.
    Replace,
}

/// The folder of one campaign.
pub struct Folder {
    /// Where it is.
    pub path: PathBuf,
}

impl Folder {
    /// Makes the folder, and leaves the plan's launch file in it.
    pub fn claim(path: PathBuf, plan: &Plan<'_>, if_present: IfPresent) -> Result<Self, Error> {
        let folder = Self { path };
        let problem =
            match folder.take(&format!("{CAMPAIGN_MARK}{}", plan.launch_file()), if_present) {
                Ok(None) => return Ok(folder),
                Ok(Some(problem)) => problem.into(),
                Err(error) => format!("cannot be written to: {error}"),
            };
        Err(Error::refused(format_args!("{} {problem}", folder.path.display())))
    }

    /// Gives what stands in the way, if anything does.
    fn take(&self, launch: &str, if_present: IfPresent) -> io::Result<Option<&'static str>> {
        fs::create_dir_all(&self.path)?;
        let has = |name: &str| self.path.join(name).exists();
        let found = has(CAMPAIGN).then(|| fs::read(self.path.join(CAMPAIGN))).transpose()?;
        if has(SUMMARY)
            || has(MARGINS)
            || has(REVIEW)
            || found.as_ref().is_some_and(|text| !text.starts_with(CAMPAIGN_MARK.as_bytes()))
        {
            return Ok(Some("holds a run, or a stack.toml of your own; choose another folder"));
        }
        let is_same = found.as_ref().map(|text| text == launch.as_bytes());
        let has_results = [RESULTS, TABLE, REPORT].into_iter().any(has);
        match (if_present, is_same) {
            (IfPresent::Replace, _) if !self.clear()? => {
                return Ok(Some("is in use by a campaign that is still running"));
            }
            (IfPresent::Replace, _) => {}
            (IfPresent::Finish, Some(true)) if has(RESULTS) => {
                return Ok(Some(
                    "holds this campaign, finished; choose another folder, add runs to it with \
                     --resume, or replace it with --force",
                ));
            }
            (_, Some(true)) => return Ok(None),
            (_, None) if !has_results => {}
            (IfPresent::Extend, _) => {
                return Ok(Some("holds another campaign; choose another folder"));
            }
            _ => {
                return Ok(Some(
                    "holds another campaign; choose another folder, or replace it with --force",
                ));
            }
        }
        write_whole(&self.path.join(CAMPAIGN), launch).map(|()| None)
    }

    /// Removes an earlier campaign, unless it still runs.
    fn clear(&self) -> io::Result<bool> {
        let mut paths = shard_journals(&self.path)?;
        paths.extend([JOURNAL, RESULTS, TABLE, REPORT].map(|name| self.path.join(name)));
        paths.retain(|path| path.exists());
        for path in &paths {
            if let Err(fs::TryLockError::WouldBlock) = fs::File::open(path)?.try_lock_shared() {
                return Ok(false);
            }
        }
        paths.iter().try_for_each(fs::remove_file).map(|()| true)
    }

    /// Opens the journal of the whole campaign, or of one shard.
    pub fn journal(&self, header: Header, is_shard: bool) -> Result<Journal, Error> {
        let path =
            if is_shard { self.shard_journal(header.shard) } else { self.path.join(JOURNAL) };
        let journal = Journal::open(&path, header).map_err(Error::refused)?;
        // Results mark a campaign as finished, which one that is to gain runs no longer is.
        if !is_shard && journal.done() < journal.due() && self.path.join(RESULTS).exists() {
            fs::remove_file(self.path.join(RESULTS))?;
        }
        Ok(journal)
    }

    /// Sums up a whole journal, and writes the table, the page and the results.
    pub fn conclude(&self, plan: &Plan<'_>, journal: &Journal) -> io::Result<Results> {
        let results = Results::new(plan, journal)?;
        write_whole_with(&self.path.join(TABLE), |file| write_csv(plan, journal, file))?;
        write_whole(&self.path.join(REPORT), &page::report(plan, &journal.header, &results)?)?;
        // This comes last, because it marks the campaign as finished.
        write_whole(&self.path.join(RESULTS), &results.to_json())?;
        Ok(results)
    }

    pub(crate) fn shard_journal(&self, Shard { number, count }: Shard) -> PathBuf {
        self.path.join(format!("shard-{number}-of-{count}.jsonl"))
    }
}

pub fn shard_journals(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        let shard = name.to_str().and_then(|it| it.strip_prefix("shard-")?.strip_suffix(".jsonl"));
        if shard.is_some_and(|shard| shard.replace("-of-", "/").parse::<Shard>().is_ok()) {
            paths.push(folder.join(name));
        }
    }
    paths.sort();
    Ok(paths)
}
