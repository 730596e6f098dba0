//! What the launcher knows of each member.

use std::collections::BTreeMap;
use std::time::Duration;

use polhode_interfaces::Time;
use polhode_interfaces::messages::ProcessState;

use crate::protocol::fingerprints;
use crate::restarts::BackOff;
use crate::{Options, Timing};
use polhode_executor::{Abort, Graph};
use polhode_node::Role;
use polhode_node::host::{NodeInfo, Process};

pub struct MemberStatus {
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
    /// Without it there is no spacecraft, so even a real-time run cannot go on. A flight restarts it.
    pub has_plant: bool,
    pub host: Option<String>,
    /// A person starts it, and may hold it in a debugger.
    pub is_manual: bool,
    pub restarts: bool,
    pub back_off: BackOff,
    /// Whether it wants the stack's events.
    pub listens: bool,
    /// It has hung if it is silent for this long.
    timeout: Duration,
    fingerprints: BTreeMap<String, String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Starting,
    Running,
    /// In real time: it died or hung, and the rest go on.
    Down,
}

/// A member for each group, in the order of their first nodes.
pub fn members(graph: &Graph, options: &Options) -> Vec<MemberStatus> {
    let nodes = |group| graph.nodes().iter().filter(move |node| node.is_in(group));
    let carries_restarts = |node: &NodeInfo| {
        let mut ports = node.inputs.iter().chain(&node.outputs);
        ports.any(|port| graph.topics()[port.topic].schema().name == "RestartCommand")
    };
    let member = |group| MemberStatus {
        group: String::from(group),
        state: State::Starting,
        pid: None,
        start: Time::ZERO,
        next: Time::ZERO,
        silence: Duration::ZERO,
        timing: None,
        has_plant: options.flight.is_none() && nodes(group).any(|node| node.role == Role::Plant),
        host: nodes(group).find_map(|node| node.host.clone()),
        timeout: (nodes(group).map(|node| timeout(node, options)).max()).unwrap_or_default(),
        is_manual: options.manual.iter().any(|name| name == group),
        restarts: options.flight.is_some() || nodes(group).any(|node| node.restart),
        back_off: BackOff::new(nodes(group).any(carries_restarts)),
        listens: false,
        fingerprints: fingerprints(graph, group),
    };
    graph.groups().into_iter().map(member).collect()
}

/// In lockstep a user's code has its own `timeout`, and a second more in which to report that itself.
fn timeout(node: &NodeInfo, options: &Options) -> Duration {
    let own = node.timeout.filter(|_| options.realtime.is_none());
    own.map_or(options.hang_timeout, |own| own + Duration::from_secs(1))
}

/// Start-up may take this much longer than a step may.
const START_UP_ALLOWANCE: Duration = Duration::from_secs(30);

/// Counts the time for which the launcher has `listened`, and gives the member at fault if any has
/// been silent for too long.
pub fn find_hung(members: &mut [MemberStatus], listened: Duration) -> Option<(usize, Abort)> {
    let timeout = |member: &MemberStatus| match member.state {
        State::Starting => member.timeout.saturating_add(START_UP_ALLOWANCE),
        _ => member.timeout,
    };
    members.iter_mut().for_each(|member| member.silence += listened);
    let is_hung = |member: &MemberStatus| {
        member.state != State::Down && !member.is_manual && member.silence > timeout(member)
    };
    // If one holds another up, it is the one that is further behind.
    let hung = members.iter().enumerate().filter(|(_, member)| is_hung(member));
    let (index, member) = hung.min_by_key(|(_, member)| member.next)?;
    let what = match (member.state, &member.host) {
        (State::Starting, _) => "did not get ready in".into(),
        (_, Some(host)) => format!("hung, or the link to its host `{host}` is cut: no word for"),
        (_, None) => "hung: no word for".into(),
    };
    let cause = format!("{what} {} s", timeout(member).as_secs_f64());
    Some((index, Abort::new(&member.group, member.next, cause)))
}

impl MemberStatus {
    /// Whether a person has yet to start it, or its host.
    pub fn is_awaited(&self) -> bool {
        self.state == State::Starting && (self.is_manual || self.host.is_some())
    }

    /// As the other members are told of it.
    pub fn process(&self) -> Process {
        let state = match self.state {
            State::Running => ProcessState::Running,
            State::Down if !self.back_off.is_waiting() => ProcessState::GivenUp,
            _ => ProcessState::Restarting,
        };
        Process { state, pid: self.pid }
    }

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
