//! Finds a stack that is running on this machine.

use std::path::PathBuf;

use polhode_bus::{Listing, Tap};
use polhode_launch::SocketFolder;

use super::Error;

/// The argument that chooses among running stacks.
#[derive(clap::Args)]
pub struct RunningArgs {
    /// The process id of the stack's `polhode run` or `fly`, if several are running
    #[arg(long)]
    pid: Option<u32>,
}

/// A stack of this user's that has a mirror.
pub struct Running {
    pub listing: Listing,
    folder: PathBuf,
}

impl RunningArgs {
    pub fn find(&self) -> Result<Running, Error> {
        let read = |folder: PathBuf| Some(Running { listing: Listing::read(&folder)?, folder });
        let mut all: Vec<_> = SocketFolder::running().filter_map(read).collect();
        all.sort_by_key(|stack| stack.listing.pid);
        let chosen = match self.pid {
            Some(pid) => all.iter().position(|stack| stack.listing.pid == pid),
            None => (all.len() == 1).then_some(0),
        };
        if let Some(index) = chosen {
            return Ok(all.swap_remove(index));
        }
        if all.is_empty() {
            return Err(Error::refused(
                "no stack is running; start one, as with `polhode run wheel-failure --live`. \
                 One that runs with --in-process is seen only with --live",
            ));
        }
        let problem = match self.pid {
            Some(pid) => format!("process {pid} runs no stack"),
            None => "several stacks are running".into(),
        };
        let line = |Running { listing, .. }: &Running| {
            format!("\n  --pid {}  {}", listing.pid, listing.command.replace(char::is_control, " "))
        };
        let lines: String = all.iter().map(line).collect();
        Err(Error::refused(format_args!("{problem}; choose one:{lines}")))
    }
}

impl Running {
    pub fn tap(&self) -> Result<Tap, Error> {
        Tap::connect(&self.folder).map_err(Error::broke_off)
    }

    pub fn has_ended(&self) -> bool {
        SocketFolder::running().all(|folder| folder != self.folder)
    }
}
