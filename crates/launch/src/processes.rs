//! Runs a stack as one process for each group of nodes.

use std::path::Path;
use std::time::Duration;

use polhode_bus::{Coordinator, Mirror, Options, ProcessOwner, Timing};
use polhode_executor::{Abort, Graph, Observer};
use polhode_node::Failure;

use crate::children::Children;
use crate::sockets::SocketFolder;

/// The running processes of a stack. Dropping this ends them all.
pub struct Processes {
    // In the order in which they must go: a stopped member would hold up the closing of the bus.
    children: Children,
    coordinator: Coordinator,
    mirror: Mirror,
    _sockets: SocketFolder,
    /// How long users' programs may work on after the run.
    timeout: Duration,
}

impl Processes {
    /// Starts `program node` for each group. Time waits for [`Processes::run`].
    pub fn start(
        graph: &Graph,
        observer: &dyn Observer,
        program: &Path,
        options: Options,
    ) -> Result<Self, Failure> {
        let (sockets, manual) = (SocketFolder::create()?, options.manual.clone());
        let timeout = options.hang_timeout.max(Duration::from_secs(15));
        let coordinator = Coordinator::open(graph, observer, sockets.path(), options)?;
        let local = coordinator.tickets().iter().filter(|ticket| ticket.host.is_none());
        let children = Children::start(program, sockets.path(), local, &manual)?;
        let mirror = Mirror::open(graph, sockets.path())?;
        Ok(Self { children, coordinator, mirror, _sockets: sockets, timeout })
    }

    /// Runs the stack to its end.
    pub fn run(&mut self, graph: &mut Graph, observer: &mut dyn Observer) -> Result<(), Abort> {
        self.coordinator.run(graph, &mut (observer, &mut self.mirror), &mut self.children)?;
        self.children.finish(graph.run().duration, self.timeout)
    }

    /// The id of the process that runs a group.
    pub fn pid(&self, group: &str) -> Option<u32> {
        self.coordinator.pid(group).or(self.children.pid(group))
    }

    /// How well a group kept to the clock, after a real-time run.
    pub fn timing(&self, group: &str) -> Option<Timing> {
        self.coordinator.timing(group)
    }
}
