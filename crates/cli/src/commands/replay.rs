use std::io::{self, Write};
use std::path::{Path, PathBuf};

use polhode_interfaces::Time;
use polhode_launch::Replayed;
use polhode_launch::folder::{open_recording, parts_of};
use polhode_node::Catalog;
use polhode_node::settings::Document;

use super::stack::prepare;
use super::{Error, Exit};
use crate::terminal::progress_bar;

/// Run again from a recording, and name the first message that differs
#[derive(clap::Args)]
#[command(after_help = "Example:\n  \
    polhode replay runs/wheel-failure-1 --node controller --set nodes.controller.slope=0.2")]
pub struct Replay {
    /// The folder of a run or flight, or one recording
    run: PathBuf,
    /// Step only this node, against its recorded inputs
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Lay a launch file or a built-in overlay over the recorded stack
    #[arg(long = "with", value_name = "OVERLAY")]
    overlays: Vec<String>,
    /// Change one key of the recorded stack, as for `run`
    #[arg(long = "set", value_name = "KEY=VALUE")]
    changes: Vec<String>,
}

impl Replay {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let mut parts = parts_of(&self.run).into_iter();
        let mut all = self.replay(&parts.next().unwrap_or_default(), catalog)?;
        while let Some(part) = parts.next().filter(|_| all.difference.is_none()) {
            let one = self.replay(&part, catalog)?;
            all = Replayed { matches: all.matches + one.matches, span: all.span + one.span, ..one };
        }
        let Replayed { matches, span, external, difference } = all;
        if difference.is_none() && matches == 0 {
            return Err(Error::refused("no message was replayed, so nothing could be compared"));
        }
        let mut text = match &difference {
            None => {
                format!("The same: {matches} messages, bit for bit, over {} s.", span.seconds())
            }
            Some(difference) => format!("The first difference is at {difference}."),
        };
        if self.node.is_none() && !external.is_empty() {
            text += &format!("\nTaken from the recording: `{}`.", external.join("`, `"));
            if !(self.overlays.is_empty() && self.changes.is_empty()) {
                text += " No change was tried on those.";
            }
        }
        // The exit status must tell the outcome even if no one reads this.
        let _ = writeln!(io::stdout(), "{text}");
        Ok(if difference.is_none() { Exit::Passed } else { Exit::Failed })
    }

    /// One run, or one segment of a flight.
    fn replay(&self, path: &Path, catalog: &Catalog) -> Result<Replayed, Error> {
        let recording = open_recording(path)?;
        let mut document = Document::parse(&recording.header().launch, "the recorded launch file")?;
        polhode_launch::amend(&mut document, &self.overlays, &self.changes)?;
        prepare(document.clone(), catalog)?;
        let position = |time: Time| time.nanos().unsigned_abs();
        let bar = progress_bar(position(recording.last_time()), "{percent} %");
        let (node, mut progress) = (self.node.as_deref(), |time| bar.set_position(position(time)));
        let replayed = polhode_launch::replay(&recording, document, catalog, node, &mut progress);
        bar.finish_and_clear();
        replayed.map_err(Error::refused)
    }
}
