use std::fs::File;
use std::path::PathBuf;

use super::Error;

/// The arguments that choose a folder for results.
#[derive(clap::Args)]
pub struct OutArgs {
    /// Write the results here, and not to a new folder under runs/
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in that folder
    #[arg(long, requires = "out")]
    force: bool,
}

impl OutArgs {
    /// Takes the folder for as long as the file is open.
    pub fn claim(&self, name: &str) -> Result<(PathBuf, File), Error> {
        polhode_launch::folder::claim(self.out.clone(), name, self.force)
    }
}
