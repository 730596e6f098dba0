//! What belongs to a node's process and not to its steps: its host, its program and its end.

use std::path::PathBuf;

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use super::{Graph, NodeInfo, Unwired};
use crate::{Abort, Refusal, Role};

/// A user's program that runs a node, and speaks the protocol of the bus itself.
#[doc(hidden)]
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Program {
    /// The program and its arguments.
    pub command: Vec<String>,
    /// Where it starts.
    pub folder: PathBuf,
    /// The program's own settings.
    pub parameters: serde_json::Value,
}

/// Something that is done to a node's process.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Action {
    /// End it at once.
    Kill,
    /// Stop it for good.
    Hang,
    /// End it, and start another.
    Replace,
}

/// A process fault.
#[derive(Clone, Debug)]
pub(crate) struct Strike {
    pub node: String,
    /// The first tick that the node does not take.
    pub at: Time,
    pub action: Action,
}

impl Strike {
    /// What it comes to where nodes share one thread.
    pub fn abort(&self) -> Abort {
        let what = if self.action == Action::Hang { "hung" } else { "was killed" };
        Abort::new(&self.node, self.at, format_args!("it {what}, as a fault asked"))
    }
}

impl Graph {
    /// The first node of a group. All of them have its host.
    pub(crate) fn leader(&self, group: &str) -> Option<&NodeInfo> {
        self.nodes.iter().find(|node| node.is_in(group))
    }

    /// The groups whose processes a fault kills or hangs.
    #[doc(hidden)]
    pub fn struck_groups(&self) -> impl Iterator<Item = &str> {
        let is_struck = |node: &&NodeInfo| self.strikes.iter().any(|s| s.node == node.name);
        self.nodes.iter().filter(is_struck).map(|node| node.group.as_str())
    }

    /// The user's program that runs this group, if one does.
    #[doc(hidden)]
    pub fn program(&self, group: &str) -> Option<&Program> {
        let mut nodes = self.nodes.iter().zip(&self.bodies);
        nodes.find(|(node, _)| node.is_in(group))?.1.program.as_ref()
    }
}

/// Refuses groups that cannot be one process.
pub(super) fn check_groups(nodes: &[NodeInfo], unwired: &[Unwired]) -> Result<(), Refusal> {
    let members = || nodes.iter().zip(unwired).filter(|(node, _)| node.role != Role::Analysis);
    for (node, Unwired { entry, declared, .. }) in members() {
        let mut mates = members().map(|(mate, _)| mate);
        let is_unfit = |mate: &&NodeInfo| {
            let is_other = mate.name != node.name && mate.group == node.group;
            is_other && (declared.program.is_some() || mate.host != node.host)
        };
        if let Some(mate) = mates.find(is_unfit) {
            let why = if mate.host == node.host { "a program" } else { "on another host" };
            let problem = format!(
                "it is {why}, so it cannot share a process with `{}`; give it a group of its own",
                mate.name
            );
            return Err(entry.locate(Refusal::new("group", problem)));
        }
    }
    Ok(())
}
