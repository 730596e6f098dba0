//! What the launcher knows of each member.

use std::collections::BTreeMap;
use std::time::Duration;

use polhode_interfaces::Time;

use super::Timing;
use super::protocol::fingerprints;
use crate::{Abort, Graph, Role};

pub struct Seat {
    pub group: String,
    pub state: State,
    pub pid: Option<u32>,
    /// Its first tick: zero, unless it was restarted.
    pub start: Time,
    /// It has sent everything that is stamped before this.
    pub next: Time,
    /// For how long the launcher has been listening without a word from it.
    pub silence: Duration,
    pub timing: Option<Timing>,
    /// Without it there is no spacecraft, so even a real-time run cannot go on.
    pub has_plant: bool,
    fingerprints: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Starting,
    Running,
    /// In real time: it died or hung, and the rest go on.
    Down,
}

/// A seat for each group, in the order of their first nodes.
pub fn seats(graph: &Graph) -> Vec<Seat> {
    let seat = |group: &str| Seat {
        group: group.into(),
        state: State::Starting,
        pid: None,
        start: Time::ZERO,
        next: Time::ZERO,
        silence: Duration::ZERO,
        timing: None,
        has_plant: graph.nodes().iter().any(|node| node.is_in(group) && node.role == Role::Plant),
        fingerprints: fingerprints(graph, group),
    };
    graph.groups().into_iter().map(seat).collect()
}

impl Seat {
    /// Refuses a member that was built with other messages than the launcher.
    pub fn check_fingerprints(&self, theirs: &BTreeMap<String, String>) -> Result<(), Abort> {
        let differs = |topic: &&String| self.fingerprints.get(*topic) != theirs.get(*topic);
        let Some(topic) = self.fingerprints.keys().chain(theirs.keys()).find(differs) else {
            return Ok(());
        };
        let [ours, theirs] =
            [&self.fingerprints, theirs].map(|all| all.get(topic).map_or("none", |f| f));
        let cause = format!(
            "its messages on `{topic}` have the fingerprint {theirs}, and this stack's have {ours}; \
             build it against the same interfaces"
        );
        Err(Abort::new(&self.group, self.next, cause))
    }
}
