//! A stack's flight nodes as a crate that builds bare-metal firmware.

mod files;
mod plan;
mod target;

use polhode_executor::Graph;
use polhode_node::host::{CatalogExt, Kind, MessageType, NodeInfo};
use polhode_node::settings::suggest;
use polhode_node::{Catalog, Failure, Role};
use polhode_onboard::firmware::link::CRC;
use polhode_onboard::firmware::{Image, Kinds, Nodes};
pub use target::{Hardware, Target};

/// What the paths of Polhode's own types start with, and those of its flight nodes.
const BUILT_IN: &str = "polhode_";
const FLIGHT: &str = "polhode_flight::";

/// The part of a stack that goes on a board.
pub struct Firmware<'a> {
    graph: &'a Graph,
    catalog: &'a Catalog,
    /// Its nodes and its topics, as indices into those of the stack.
    pub(crate) nodes: Vec<usize>,
    pub(crate) topics: Vec<usize>,
    /// The types of the topics that only probes read.
    probed: Vec<MessageType>,
    plan: Vec<u8>,
    /// Of the plan, the layouts of its messages and Polhode's version.
    pub fingerprint: u64,
}

impl<'a> Firmware<'a> {
    /// With every node of `graph` that can go on a board, except those that stay `on_host`.
    pub fn new(
        graph: &'a Graph,
        catalog: &'a Catalog,
        on_host: &[String],
    ) -> Result<Self, Failure> {
        let able = || graph.nodes().iter().filter(|node| kind_on_board(node, catalog).is_some());
        if let Some(name) = on_host.iter().find(|name| able().all(|node| node.name != **name)) {
            let cure = suggest(name, able().map(|node| node.name.as_str()));
            return Err(format!("--on-host: `{name}` would not go on the board; {cure}").into());
        }
        Self::of_nodes(graph, catalog, |name| on_host.iter().all(|other| other != name))
    }

    /// With those that can, and that are chosen.
    pub(crate) fn of_nodes(
        graph: &'a Graph,
        catalog: &'a Catalog,
        is_chosen: impl Fn(&str) -> bool,
    ) -> Result<Self, Failure> {
        let goes =
            |node: &NodeInfo| kind_on_board(node, catalog).is_some() && is_chosen(&node.name);
        let nodes: Vec<_> =
            (0..graph.nodes().len()).filter(|&it| goes(&graph.nodes()[it])).collect();
        nodes.first().ok_or("no flight node of the stack can go on a board")?;
        let (topics, probed, plan) = Default::default();
        let mut firmware = Self { graph, catalog, nodes, topics, probed, plan, fingerprint: 0 };
        firmware.make_plan()?;
        Ok(firmware)
    }

    /// The nodes on the board, in the order in which they step.
    pub fn nodes(&self) -> impl Iterator<Item = &'a NodeInfo> {
        self.nodes.iter().map(|&index| &self.graph.nodes()[index])
    }

    /// The flight nodes that stay on the host, such as drivers and programs.
    pub fn left_out(&self) -> impl Iterator<Item = &'a NodeInfo> {
        let is_left = |node: &&NodeInfo| {
            node.role == Role::Flight
                && self.catalog.kinds().iter().any(|kind| kind.name == node.kind)
                && self.nodes().all(|own| own.name != node.name)
        };
        self.graph.nodes().iter().filter(is_left)
    }

    /// Lends the image that a board would have, made of this program's own code.
    pub fn with_image<T>(&self, work: impl FnOnce(&Image<'_>) -> T) -> T {
        let names: Vec<_> = self.nodes().map(|node| node.name.as_str()).collect();
        let mut catalog = Catalog::default();
        catalog.copy_kinds(self.catalog);
        let probed = &self.probed;
        work(&Image {
            plan: &self.plan,
            plan_crc: CRC.checksum(&self.plan),
            fingerprint: self.fingerprint,
            nodes: &names,
            seed: self.graph.run().seed,
            duration: self.graph.run().duration,
            kinds: &|| Kinds::new(catalog.clone(), probed),
        })
    }

    /// A board has no room for the texts of refusals, so the host builds the plan first.
    fn check(&self) -> Result<(), Failure> {
        let outcome = self.with_image(Nodes::check);
        outcome.map_err(|why| format!("the nodes cannot be built on a board: {why}").into())
    }
}

/// The node's kind, if it is one of Polhode's own flight nodes or a user's in Rust.
fn kind_on_board(node: &NodeInfo, catalog: &Catalog) -> Option<Kind> {
    let kind = catalog.kinds().iter().find(|kind| kind.name == node.kind)?;
    let is_linkable = kind.rust_type.starts_with(FLIGHT) || !kind.rust_type.starts_with(BUILT_IN);
    (is_linkable && node.role == Role::Flight && !node.external).then_some(*kind)
}
