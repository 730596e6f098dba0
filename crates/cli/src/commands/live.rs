//! What `run --live` adds to a run.

use std::io::{self, Write};
use std::path::PathBuf;

use polhode_bus::Mirror;
use polhode_executor::Graph;
use polhode_launch::SocketFolder;
use polhode_node::settings::Document;
use polhode_node::{Failure, Refusal};
use polhode_report::Summary;
use polhode_report::live::{Controls, Live, Operator, Playback};

use super::{Error, within};

/// The arguments of the live view.
#[derive(clap::Args)]
pub struct LiveArgs {
    /// Show the run in a browser and take commands there, at the wall clock's speed or FACTOR times it
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, value_parser = within(0.001, 1e6))]
    live: Option<Option<f64>>,
    /// Wait at t = 0 until the live view steps or resumes
    #[arg(long, requires = "live", conflicts_with = "realtime")]
    paused: bool,
}

/// A live view that is asked for, and not yet open.
pub struct Plan {
    playback: Playback,
    sockets: SocketFolder,
}

impl LiveArgs {
    /// How many ticks the nodes may run ahead of a live view: none, so that a pause stops them all.
    pub fn window(&self) -> Option<u32> {
        self.live.map(|_| 1)
    }

    pub fn plan(&self, realtime: Option<f64>) -> Result<Option<Plan>, Error> {
        let playback = match (self.live, realtime) {
            (None, _) => return Ok(None),
            (Some(factor), None) => Playback::lockstep(factor.unwrap_or(1.0), self.paused),
            (Some(None), Some(factor)) => Playback::realtime(factor),
            (Some(Some(_)), Some(_)) => {
                return Err(Error::refused(
                    "--realtime sets the pace; give FACTOR to it, not to --live",
                ));
            }
        };
        Ok(Some(Plan { playback, sockets: SocketFolder::create()? }))
    }
}

impl Plan {
    fn socket(&self) -> PathBuf {
        self.sockets.path().join("operator")
    }

    /// Adds the node through which commands enter, so that the recording has it.
    pub fn add_operator(&self, document: &mut Document) -> Result<(), Refusal> {
        Operator::add_to(document, &self.socket())
    }

    /// Serves the page, and says where. A run in one process has no bus to bring a mirror for
    /// `topics` and `echo`, so it gets one here.
    pub fn open(
        &self,
        graph: &Graph,
        summary: &Summary,
        in_process: bool,
    ) -> Result<(Live, Option<Mirror>), Failure> {
        let live = Live::open(graph, summary, self.playback, Controls::new(graph, self.socket())?)?;
        let mirror = in_process.then(|| Mirror::open(graph, self.sockets.path())).transpose()?;
        writeln!(io::stderr(), "Live view: {}", live.url())?;
        Ok((live, mirror))
    }
}
