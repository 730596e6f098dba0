//! Runs a stack as one process for each group of nodes.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use polhode_interfaces::Time;
use polhode_runtime::bus::{Coordinator, Crew, Mirror, Options, Ticket, Timing};
use polhode_runtime::{Abort, Failure, Graph, Observer};

use crate::child::Child;
use crate::sockets::SocketFolder;

/// How long the members get to make their devices safe and exit, before they are killed.
pub(crate) const EXIT_GRACE: Duration = Duration::from_secs(2);

/// The running processes of a stack. Dropping this ends them all.
pub struct Processes {
    // In the order in which they must go: a stopped member would hold up the closing of the bus.
    children: Children,
    coordinator: Coordinator,
    mirror: Mirror,
    _sockets: SocketFolder,
}

impl Processes {
    /// Starts `program node` for each group. Time waits for [`Processes::run`].
    pub fn start(
        graph: &Graph,
        observer: &dyn Observer,
        program: &Path,
        options: Options,
    ) -> Result<Self, Failure> {
        let sockets = SocketFolder::create()?;
        let coordinator = Coordinator::open(graph, observer, sockets.path(), options)?;
        let mut children = Children { program: program.into(), members: Vec::new() };
        for ticket in coordinator.tickets() {
            let child = Child::spawn(program, ticket)
                .map_err(|error| format!("cannot start `{}`: {error}", ticket.group))?;
            let restart =
                graph.nodes().iter().any(|node| node.is_in(&ticket.group) && node.restart);
            children.members.push(Member { ticket: ticket.clone(), child, restart });
        }
        let mirror = Mirror::open(graph, sockets.path())?;
        Ok(Self { children, coordinator, mirror, _sockets: sockets })
    }

    /// Runs the stack to its end.
    pub fn run(&mut self, graph: &mut Graph, observer: &mut dyn Observer) -> Result<(), Abort> {
        self.coordinator.run(graph, &mut (observer, &mut self.mirror), &mut self.children)
    }

    /// The id of the process that runs a group.
    pub fn pid(&self, group: &str) -> Option<u32> {
        let child = self.children.members.iter().find(|member| member.ticket.group == group);
        self.coordinator.pid(group).or(child.map(|member| member.child.id()))
    }

    /// How well a group kept to the clock, after a real-time run.
    pub fn timing(&self, group: &str) -> Option<Timing> {
        self.coordinator.timing(group)
    }
}

struct Children {
    program: PathBuf,
    members: Vec<Member>,
}

struct Member {
    ticket: Ticket,
    child: Child,
    restart: bool,
}

impl Crew for Children {
    fn poll(&mut self, now: Time) -> Option<(String, String)> {
        let mut members = self.members.iter_mut();
        members.find_map(|member| Some((member.ticket.group.clone(), member.child.poll(now)?)))
    }

    fn is_manual(&self, _: &str) -> bool {
        false
    }

    fn replace(&mut self, group: &str) -> bool {
        let mut members = self.members.iter_mut();
        let Some(member) = members.find(|member| member.ticket.group == group) else {
            return false;
        };
        member.child.kill();
        member.restart
            && Child::spawn(&self.program, &member.ticket).map(|new| member.child = new).is_ok()
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        self.members.iter_mut().for_each(|member| member.child.dismiss());
        let deadline = Instant::now() + EXIT_GRACE;
        self.members.iter_mut().for_each(|member| member.child.await_exit(deadline));
    }
}
