//! All that one process's next steps depend on, so that a replay can start there.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_node::Role;
use polhode_node::host::{Scope, restore_state, save_state};
use serde::{Deserialize, Serialize};

use crate::Graph;

#[derive(Default, Serialize, Deserialize)]
struct Checkpoint {
    /// The name and state of each flight node.
    nodes: Vec<(String, Vec<u8>)>,
    /// The name, stamp and newest sample of each topic that has had one.
    topics: Vec<(String, Time, Vec<u8>)>,
}

impl Graph {
    /// Between two ticks: the state of a group's flight nodes, and the samples that they have seen.
    /// `None` if it has no node that a replay would step.
    pub fn checkpoint(&mut self, group: &str) -> Option<Vec<u8>> {
        let mut checkpoint = Checkpoint::default();
        let mut is_read = vec![false; self.topics.len()];
        for (info, body) in self.nodes.iter().zip(&mut self.bodies) {
            if info.is_in(group) && info.role == Role::Flight && !info.external {
                let mut state = Vec::new();
                save_state(&mut *body.node, Scope::Checkpoint, &mut state);
                checkpoint.nodes.push((info.name.clone(), state));
                info.inputs.iter().for_each(|input| is_read[input.topic] = true);
            }
        }
        for (topic, _) in self.topics.iter().zip(is_read).filter(|&(_, is_read)| is_read) {
            let mut sample = Vec::new();
            topic.encode(&mut sample);
            checkpoint.topics.extend(topic.stamp().map(|at| (topic.name.clone(), at, sample)));
        }
        postcard::to_allocvec(&checkpoint).ok().filter(|_| !checkpoint.nodes.is_empty())
    }

    /// Takes up a [`Graph::checkpoint`]. `None` if it is not one of this stack.
    pub(crate) fn resume_from(&mut self, checkpoint: &[u8]) -> Option<()> {
        let Checkpoint { nodes, topics } = postcard::from_bytes(checkpoint).ok()?;
        for (name, state) in nodes {
            let node = self.nodes.iter().position(|node| node.name == name)?;
            restore_state(&mut *self.bodies[node].node, Scope::Checkpoint, &state).then_some(())?;
        }
        topics.into_iter().try_for_each(|(name, stamp, sample)| {
            self.topics.iter().find(|topic| topic.name == name)?.slot.decode(stamp, &sample).ok()
        })
    }
}
