//! The folders that a review makes inside its own, and replaces.

use std::path::{Path, PathBuf};
use std::{fs, io};

use polhode_launch::Error;

pub const STACKS: &str = "stacks";
pub const MARGINS: &str = "margins";
pub const RUNS: &str = "campaign";
pub const FAULTS: &str = "faults";
/// A file that tells such a folder from one of the user's own.
const MARK: (&str, &str) =
    ("README", "The next `polhode review` here replaces this whole folder.\n");
const MAX_NAME: usize = 60;

/// Removes those of an earlier review, unless one is not a review's.
pub fn clear(review: &Path) -> Result<(), Error> {
    let mut paths = [STACKS, MARGINS, RUNS, FAULTS].map(|name| review.join(name)).to_vec();
    paths.retain(|path| path.exists());
    let is_marked =
        |path: &Path| fs::read_to_string(path.join(MARK.0)).is_ok_and(|it| it == MARK.1);
    if let Some(path) = paths.iter().find(|path| !is_marked(path)) {
        let problem = "is not a review's; move it, or choose another folder";
        return Err(Error::refused(format_args!("{} {problem}", path.display())));
    }
    Ok(paths.iter().try_for_each(fs::remove_dir_all)?)
}

pub fn make(review: &Path, name: &str) -> io::Result<PathBuf> {
    let path = review.join(name);
    fs::create_dir_all(&path)?;
    fs::write(path.join(MARK.0), MARK.1).map(|()| path)
}

/// Users' names may hold anything, and this needs no quotes in a shell.
pub fn file_name(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase().chars().take(MAX_NAME).collect()
}
