use std::io::{self, Write};

use clap::CommandFactory;

use super::{Command, Error, Exit};

/// Print completions for a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(polhode completions bash)")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn execute(self) -> Result<Exit, Error> {
        // Written straight to a pipe that closes, it would panic.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Command::command(), "polhode", &mut script);
        io::stdout().write_all(&script)?;
        Ok(Exit::Passed)
    }
}
