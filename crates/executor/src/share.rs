//! Part of a stack, stepped in the order of the whole.
//!
//! Where the whole stack would step a node that is elsewhere, a share takes that node's samples
//! from an [`Exchange`]. So every node sees what it would see in one process, and since all shares
//! wait in one order they cannot deadlock.

use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_node::host::{Event, NodeInfo};

use crate::abort::catch_panic;
use crate::kept::Kept;
use crate::{Abort, Graph};

/// One output of one node. It gives exactly one sample in each period, which may be absent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    /// An index into [`Graph::nodes`].
    pub node: usize,
    /// An index into [`Graph::topics`].
    pub topic: usize,
}

impl Link {
    /// Every output of every node, in the order of the nodes.
    pub fn all(nodes: &[NodeInfo]) -> Vec<Self> {
        let links = nodes.iter().enumerate().flat_map(|(node, info)| {
            info.outputs.iter().map(move |output| Self { node, topic: output.topic })
        });
        links.collect()
    }
}

/// Why a share stops before its end.
pub enum Halt {
    /// It was told to.
    Stopped,
    /// A node failed.
    Failed(Abort),
}

impl From<Abort> for Halt {
    fn from(abort: Abort) -> Self {
        Self::Failed(abort)
    }
}

/// Carries samples between a share and the rest. `link` is an index into [`Graph::links`], and a
/// sample is postcard, or empty if it is absent.
pub trait Exchange {
    /// Puts the link's sample for `now` into `sample`, which comes empty.
    fn receive(&mut self, link: usize, now: Time, sample: &mut Vec<u8>) -> Result<(), Halt>;
    /// Takes a sample of one of the share's own nodes.
    fn send(&mut self, link: usize, now: Time, sample: &[u8]) -> Result<(), Halt>;
    /// Takes one of their events.
    fn event(&mut self, event: Event) -> Result<(), Halt>;
}

/// Some nodes of a stack, and the links that they need.
pub struct Share {
    tasks: Vec<Task>,
    sample: Vec<u8>,
}

struct Task {
    node: usize,
    is_own: bool,
    next: Time,
    kept: Option<Kept>,
    /// The links to send if the node is the share's own, and otherwise those to receive.
    links: Vec<(usize, Link)>,
}

impl Graph {
    /// Every output of every node, in the order of the nodes.
    pub fn links(&self) -> Vec<Link> {
        Link::all(&self.nodes)
    }
}

impl Share {
    /// `first_step` gives the time at which each of the share's own nodes starts, and `None` for
    /// the others. Topics that are `watched` are received even if no own node reads them.
    pub fn new(
        graph: &Graph,
        first_step: impl Fn(usize, &NodeInfo) -> Option<Time>,
        watched: impl Fn(usize) -> bool,
    ) -> Self {
        let nodes = || graph.nodes.iter().enumerate();
        let is_needed = |topic| {
            let readers = nodes().filter(|(_, info)| info.inputs.iter().any(|i| i.topic == topic));
            let mut starts = readers.filter_map(|(node, info)| first_step(node, info));
            watched(topic) || starts.any(|first| first != Time::MAX)
        };
        let links = graph.links();
        let task = |(node, info)| {
            let first = first_step(node, info);
            let is_used =
                |link: &Link| link.node == node && (first.is_some() || is_needed(link.topic));
            let links: Vec<_> =
                links.iter().copied().enumerate().filter(|(_, l)| is_used(l)).collect();
            let (is_own, next) = (first.is_some(), first.unwrap_or(Time::ZERO));
            (is_own || !links.is_empty()).then_some(Task { node, is_own, next, kept: None, links })
        };
        Self { tasks: nodes().filter_map(task).collect(), sample: Vec::new() }
    }

    /// The share of the nodes in one group.
    pub fn of_group(graph: &Graph, group: &str) -> Self {
        Self::new(graph, |_, node| node.is_in(group).then_some(Time::ZERO), |_| false)
    }

    /// The links that it sends if `own`, or else those that it receives.
    pub fn links(&self, own: bool) -> impl Iterator<Item = usize> {
        let tasks = self.tasks.iter().filter(move |task| task.is_own == own);
        tasks.flat_map(|task| task.links.iter().map(|&(index, _)| index))
    }

    /// Starts its own nodes, with their saved states if the graph has a store.
    pub fn start(&mut self, graph: &mut Graph) -> Result<(), Abort> {
        for task in self.tasks.iter_mut().filter(|task| task.is_own) {
            let (info, node) = (&graph.nodes[task.node], &mut graph.bodies[task.node].node);
            let start = || {
                task.kept = Kept::restore(&mut **node, info, &graph.context);
                node.start()
            };
            catch_panic(start).map_err(|cause| Abort::new(&info.name, Time::ZERO, cause))?;
        }
        Ok(())
    }

    /// Leaves out every step before `time`, for a share that joins a running stack.
    pub fn skip_to(&mut self, graph: &Graph, time: Time) {
        // What its nodes reported as they started belongs to their first tick.
        graph.context.events.borrow_mut().iter_mut().for_each(|event| event.time = time);
        for task in &mut self.tasks {
            task.next = time.round_up(graph.nodes[task.node].period);
        }
    }

    /// Takes the steps of one tick.
    pub fn tick(
        &mut self,
        graph: &mut Graph,
        now: Time,
        exchange: &mut impl Exchange,
    ) -> Result<(), Halt> {
        graph.context.now.set(now);
        for task in self.tasks.iter_mut().filter(|task| task.next == now) {
            let (info, body) = (&graph.nodes[task.node], &mut graph.bodies[task.node]);
            task.next = now + info.period;
            if task.is_own {
                let outcome = catch_panic(|| body.node.step(now));
                if let (Some(kept), Ok(())) = (&mut task.kept, &outcome) {
                    kept.save(&mut *body.node, info, &graph.context);
                }
                graph.context.events.take().into_iter().try_for_each(|e| exchange.event(e))?;
                outcome.map_err(|cause| Abort::new(&info.name, now, cause))?;
            }
            for (output, &(index, link)) in task.links.iter().enumerate() {
                let topic = &graph.topics[link.topic];
                self.sample.clear();
                if task.is_own {
                    if body.outputs[output].last_put() == now {
                        topic.encode(&mut self.sample);
                    }
                    exchange.send(index, now, &self.sample)?;
                    continue;
                }
                exchange.receive(index, now, &mut self.sample)?;
                if !self.sample.is_empty() {
                    topic.slot.decode(now, &self.sample).map_err(|error| {
                        let cause = format!("its message on `{}` is garbled: {error}", topic.name);
                        Abort::new(&info.name, now, cause)
                    })?;
                }
            }
        }
        Ok(())
    }
}
