//! What `polhode firmware` writes for one stack.

use alloc::vec::Vec;
use core::marker::PhantomData;

use polhode_interfaces::Time;
use polhode_node::host::{CatalogExt, EventKind, MessageType, Registry};
use polhode_node::{Catalog, Node};

/// One stack's firmware, whatever the board.
#[derive(Clone, Copy)]
pub struct Image<'a> {
    /// See [`plan`](super::plan).
    pub plan: &'a [u8],
    /// The [CRC](super::link::CRC) of the plan.
    pub plan_crc: u32,
    /// Of the plan, the layouts of its messages and Polhode's version.
    pub fingerprint: u64,
    /// The names of the nodes, in the order in which they step.
    pub nodes: &'a [&'a str],
    /// The seed with no host. A host gives its own.
    pub seed: u64,
    /// The stack's duration, likewise. With no host the nodes fly on beyond it.
    pub duration: Time,
    /// Gives the code that the plan names.
    pub kinds: &'a (dyn Fn() -> Kinds + Sync),
}

/// The code that a plan names.
pub struct Kinds {
    /// Its kinds of node, and its shared tables.
    pub catalog: Catalog,
    /// The type of each topic that only probes read, in the order of the topics.
    pub probed: Vec<MessageType>,
}

impl Kinds {
    /// From its parts.
    pub fn new(mut catalog: Catalog, probed: &[MessageType]) -> Self {
        catalog.extend(polhode_vehicle::ElementSetReader(crate::element_set::read_state));
        Self { catalog, probed: probed.into() }
    }
}

/// The built-in kinds that one stack uses.
pub trait Selection {
    /// Their names.
    const KINDS: &[&str];
}

/// Takes only the kinds of `S`. The compiler makes that choice, so no other is linked.
pub struct Linked<S>(Catalog, PhantomData<S>);

impl<S: Selection> Linked<S> {
    /// Those kinds.
    pub fn catalog() -> Catalog {
        let mut linked = Self(Catalog::default(), PhantomData);
        polhode_flight::register(&mut linked);
        linked.0
    }
}

impl<S: Selection> Registry for Linked<S> {
    fn node<N: Node>(&mut self) -> &mut Self {
        if const { contains(S::KINDS, N::KIND) } {
            self.0.node::<N>();
        }
        self
    }

    fn events(&mut self, _: &'static [EventKind]) -> &mut Self {
        self
    }
}

const fn contains(names: &[&str], name: &str) -> bool {
    match names {
        [first, rest @ ..] => first.eq_ignore_ascii_case(name) || contains(rest, name),
        [] => false,
    }
}
