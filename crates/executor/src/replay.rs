//! Steps nodes against a recording, and compares what they publish with it.
//!
//! Every process of the recorded run gets a graph of its own, because in real time each saw only
//! the samples that met its deadlines.

use alloc::borrow::ToOwned;
use alloc::string::String;
use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_node::host::{Event, NodeInfo};
use polhode_node::settings::Document;
use polhode_node::{Catalog, Refusal, Role};

use crate::{Abort, Converted, Exchange, Graph, Halt, Link, Share, process_events};

/// A stack, or one of its nodes, run again.
pub struct Replay<'a> {
    whole: Graph,
    catalog: &'a Catalog,
    only: Option<String>,
    /// Whether the recording is a segment of a flight, in which processes start from checkpoints.
    is_flight: bool,
    players: Vec<Player>,
    links: Vec<Link>,
    /// The samples that were the same so far.
    pub matches: u64,
}

/// Where a replay leaves its recording.
pub enum Departure {
    /// A node published something else.
    Sample {
        /// An index into [`Graph::nodes`].
        node: usize,
        /// An index into [`Graph::topics`].
        topic: usize,
        /// As postcard; empty if it is absent.
        replayed: Vec<u8>,
    },
    /// A node failed.
    Failure(Abort),
}

/// One process. That of the analyses has no group.
struct Player {
    group: Option<String>,
    /// `None` while the process was down.
    life: Option<(Graph, Share)>,
    /// The topics whose samples it missed in this tick.
    missed: Vec<usize>,
}

impl<'a> Replay<'a> {
    /// Replays the node named `only`, or else all that do not depend on the world outside.
    pub fn new(
        document: Document,
        catalog: &'a Catalog,
        only: Option<&str>,
        is_flight: bool,
    ) -> Result<Self, Refusal> {
        let whole = Graph::build(document, catalog)?;
        let groups = whole.groups().into_iter().map(|group| Some(group.to_owned())).chain([None]);
        let players =
            groups.map(|group| Player { group, life: None, missed: Vec::new() }).collect();
        let (links, only) = (whole.links(), only.map(String::from));
        Ok(Self { whole, catalog, only, is_flight, players, links, matches: 0 })
    }

    /// The stack, which is not itself stepped.
    pub fn graph(&self) -> &Graph {
        &self.whole
    }

    /// Whether a node is stepped. What the others published is taken from the recording.
    pub fn steps(&self, node: &NodeInfo) -> bool {
        // Only flight nodes have checkpoints.
        let has_state = !self.is_flight || node.role == Role::Flight;
        has_state && !node.external && self.only.as_ref().is_none_or(|only| *only == node.name)
    }

    /// How to make those of `topics` whose first version the stack has too.
    pub fn conversions(&self, topics: impl Iterator<Item = usize>) -> Vec<Converted> {
        topics.filter_map(|topic| Converted::new(topic, &self.whole.topics)).collect()
    }

    /// Starts every process, unless each waits for its checkpoint.
    pub fn start(&mut self) -> Result<(), Abort> {
        let starting = if self.is_flight { 0 } else { self.players.len() };
        (0..starting).try_for_each(|player| self.revive(player, Time::ZERO))
    }

    /// Starts a process from a [`Graph::checkpoint`], before the tick at `time`. One that runs goes on.
    pub fn resume(&mut self, time: Time, group: &str, checkpoint: &[u8]) -> Result<(), Abort> {
        let waits = |it: &Player| it.group.as_deref() == Some(group) && it.life.is_none();
        let Some(player) = self.players.iter().position(waits) else { return Ok(()) };
        self.revive(player, time)?;
        let Some((graph, _)) = &mut self.players[player].life else { return Ok(()) };
        graph
            .resume_from(checkpoint)
            .ok_or_else(|| Abort::new(group, time, "it cannot read its checkpoint"))
    }

    /// Takes in a recorded event, before the tick of its time. `topic` is its field of that name.
    pub fn note(
        &mut self,
        time: Time,
        node: &str,
        name: &str,
        topic: Option<&str>,
    ) -> Result<(), Abort> {
        let is_meant = |player: &Player| player.group.as_deref() == Some(node);
        let Some(player) = self.players.iter().position(is_meant) else { return Ok(()) };
        if name == process_events::DOWN.name {
            self.players[player].life = None;
        } else if name == process_events::RESTARTED.name && !self.is_flight {
            self.revive(player, time)?;
        } else if name == process_events::MISSED.name {
            let mut topics = self.whole.topics.iter();
            self.players[player].missed.extend(topics.position(|t| Some(t.name()) == topic));
        }
        Ok(())
    }

    /// Steps one tick. `recorded` has each topic's sample of that time, empty if there is none.
    pub fn tick(&mut self, now: Time, recorded: &[Vec<u8>]) -> Result<(), Departure> {
        let mut replayed = vec![None; self.links.len()];
        for Player { life, missed, .. } in &mut self.players {
            if let Some((graph, share)) = life {
                let mut tape =
                    Tape { links: &self.links, recorded, missed, replayed: &mut replayed };
                if let Err(Halt::Failed(abort)) = share.tick(graph, now, &mut tape) {
                    return Err(Departure::Failure(abort));
                }
            }
            missed.clear();
        }
        // Links are in the order of their nodes, so the first to differ is the cause of the rest.
        for (&Link { node, topic }, sample) in self.links.iter().zip(&replayed) {
            let Some(sample) = sample else { continue };
            // Nodes of several modes may share the topic, and the sample may be another's.
            let is_anothers = || {
                self.links.iter().zip(&replayed).any(|(other, sample)| {
                    other.topic == topic && sample.as_ref().is_none_or(|bytes| !bytes.is_empty())
                })
            };
            if *sample == recorded[topic] {
                self.matches += u64::from(!sample.is_empty());
            } else if !(sample.is_empty() && is_anothers()) {
                return Err(Departure::Sample { node, topic, replayed: sample.clone() });
            }
        }
        Ok(())
    }

    fn revive(&mut self, player: usize, time: Time) -> Result<(), Abort> {
        let group = self.players[player].group.as_deref();
        let is_own = |node: &NodeInfo| {
            self.steps(node) && group.map_or(node.role == Role::Analysis, |group| node.is_in(group))
        };
        if !self.whole.nodes.iter().any(is_own) {
            return Ok(());
        }
        let graph = Graph::build(self.whole.document.clone(), self.catalog);
        let mut graph = graph.map_err(|refusal| Abort::new(Abort::LAUNCHER, time, refusal))?;
        let mut share = Share::new(&graph, |_, node| is_own(node).then_some(time), |_| false);
        share.skip_to(&graph, time);
        share.start(&mut graph)?;
        self.players[player].life = Some((graph, share));
        Ok(())
    }
}

struct Tape<'a> {
    links: &'a [Link],
    recorded: &'a [Vec<u8>],
    missed: &'a [usize],
    /// By link; `None` if its node was not stepped.
    replayed: &'a mut [Option<Vec<u8>>],
}

impl Exchange for Tape<'_> {
    fn receive(&mut self, link: usize, _: Time, sample: &mut Vec<u8>) -> Result<(), Halt> {
        let topic = self.links[link].topic;
        if !self.missed.contains(&topic) {
            sample.extend(&self.recorded[topic]);
        }
        Ok(())
    }

    fn send(&mut self, link: usize, _: Time, sample: &[u8]) -> Result<(), Halt> {
        self.replayed[link] = Some(sample.into());
        Ok(())
    }

    fn event(&mut self, _: Event) -> Result<(), Halt> {
        Ok(())
    }
}
