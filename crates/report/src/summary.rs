use std::io;
use std::path::Path;

use polhode_bus::Timing;
use polhode_executor::{Abort, Graph};
use polhode_launch::folder::{SUMMARY, write_whole};
use polhode_launch::{BoardFigures, Processes};
use polhode_node::Role;
use polhode_node::host::CONVERTER;
use polhode_requirements::{Status, Verdict};
use serde::{Deserialize, Serialize};

/// What `summary.json` holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of this layout: 1.
    pub format: u32,
    /// The version of the program.
    pub version: String,
    /// The stack, as the command line named it.
    pub stack: String,
    /// The overlays that `--with` laid over it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub overlays: Vec<String>,
    /// The keys that `--set` changed, each as `KEY=VALUE`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<String>,
    /// The run of its campaign that `--draw` chose.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub draw: Option<u64>,
    /// How the run ended.
    pub status: Status,
    /// Why it broke off, if it did.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub aborted: Option<Aborted>,
    /// The run's seed.
    pub seed: u64,
    /// The simulated time that it reached.
    pub simulated_s: f64,
    /// The time that it took.
    pub wall_s: f64,
    /// A verdict on each requirement.
    pub requirements: Vec<Verdict>,
    /// What the launch file asked for and did not get, and so what the verdicts do not cover.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// The nodes, in the order in which they step.
    pub nodes: Vec<NodeSummary>,
    /// A hash of every message, in a recorded run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// What was measured on the board, in a run with one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub board: Option<BoardFigures>,
}

/// Why a run broke off.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Aborted {
    /// The node or process at fault.
    pub node: String,
    /// The simulated time.
    pub time_s: f64,
    /// What went wrong.
    pub cause: String,
}

/// A node of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeSummary {
    /// Its name.
    pub name: String,
    /// Its kind.
    pub kind: String,
    /// The process that ran it.
    pub pid: u32,
    /// In real time, how well that process kept to the clock.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timing: Option<Timing>,
}

impl Summary {
    /// The summary of a run that has not ended, which stands if its launcher is killed.
    pub fn unfinished(stack: &str, graph: &Graph) -> Self {
        let nodes = graph
            .nodes()
            .iter()
            .filter(|node| node.role != Role::Analysis && node.kind != CONVERTER);
        let nodes = nodes.map(|node| NodeSummary {
            name: node.name.clone(),
            kind: node.kind.clone(),
            pid: std::process::id(),
            timing: None,
        });
        let cause = "it was killed, or is still running".into();
        Self {
            format: 1,
            version: env!("CARGO_PKG_VERSION").into(),
            stack: stack.into(),
            overlays: Vec::new(),
            changes: Vec::new(),
            draw: None,
            status: Status::Aborted,
            aborted: Some(Aborted { node: Abort::LAUNCHER.into(), time_s: 0.0, cause }),
            seed: graph.run().seed,
            simulated_s: 0.0,
            wall_s: 0.0,
            requirements: Vec::new(),
            warnings: Vec::new(),
            nodes: nodes.collect(),
            digest: None,
            board: None,
        }
    }

    /// Sets the verdicts, and the status that follows from them and from how the run ended.
    pub fn conclude(&mut self, verdicts: Vec<Verdict>, abort: Option<Abort>) {
        self.status = Status::of(&verdicts, abort.as_ref());
        self.requirements = verdicts;
        self.aborted = abort.map(|Abort { node, time, cause, .. }| Aborted {
            node,
            time_s: time.seconds(),
            cause,
        });
    }

    /// Notes which process runs each node, and how well it keeps time.
    pub fn note_processes(&mut self, graph: &Graph, processes: &Processes) {
        for node in &mut self.nodes {
            if let Some(info) = graph.nodes().iter().find(|info| info.name == node.name) {
                node.pid = processes.pid(&info.group).unwrap_or_default();
                node.timing = processes.timing(&info.group);
            }
        }
    }

    /// Writes `summary.json` in a run's folder.
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        write_whole(&folder.join(SUMMARY), &self.to_json())
    }

    /// As the text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data") + "\n"
    }
}
