//! What it takes to build some of a stack's nodes on another processor, and to step them there.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;

use polhode_node::host::{AnyNode, AnyOutput, Connection, Context, Feed, SetupExt, Signal};
use polhode_node::{Refusal, Setup};

use crate::{Graph, gate, parameters};

/// One topic that one port reads.
pub struct Wire {
    /// The port, and the topic on which the samples arrive.
    pub connection: Connection,
    /// What the node is told of it.
    pub feed: Feed,
    /// The number in it, if the port is a probe.
    pub signal: Option<Signal>,
}

/// Keeps a new node to its `modes`, and lets commands set its parameters if it `is_tuned`.
pub fn finish(
    node: Box<dyn AnyNode>,
    setup: &mut Setup<'_>,
    is_tuned: bool,
) -> Result<Box<dyn AnyNode>, Refusal> {
    let mut node = gate::apply(node, setup);
    setup.declared().parameters = parameters::declare(&mut *node, setup)?;
    Ok(if is_tuned { parameters::connect(node, setup) } else { node })
}

impl Graph {
    /// What the node of this name reads.
    pub fn wires(&self, node: &str) -> &[Wire] {
        self.wires.get(node).map_or(&[], Vec::as_slice)
    }

    /// What its nodes share.
    pub fn context(&self) -> &Rc<Context> {
        &self.context
    }

    /// Lets `proxy` take the steps of the node with this index. It writes to the topics' slots, and
    /// `outputs` say when it last did.
    pub fn replace(
        &mut self,
        node: usize,
        proxy: Box<dyn AnyNode>,
        outputs: Vec<Rc<dyn AnyOutput>>,
    ) {
        (self.bodies[node].node, self.bodies[node].outputs) = (proxy, outputs);
    }
}
