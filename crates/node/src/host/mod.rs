//! What runs nodes needs, and what the few nodes need that act on their stack.
//!
//! This serves Polhode's other crates, and may change in a later release.

mod any_node;
mod c_layout;
mod context;
mod declared;
mod entry;
mod outline;
mod platform;
mod signal;
mod topic;

use alloc::boxed::Box;

pub use alloc::borrow::Cow;
use alloc::rc::Rc;

pub use any_node::AnyNode;
pub use c_layout::{CLayout, check_finite};
pub use context::{Context, Warnings};
pub use declared::{
    Action, Declared, DeclaredDevice, DeclaredOutput, DeclaredProbe, Interception,
    LaterInterception, ProcessFault, Program, Tamper, UserCode,
};
pub use entry::{Common, Entry, NODE_KEYS, Topics};
pub use outline::{
    CONVERTER, Connection, DeviceInfo, LaterOutline, NodeInfo, Outline, RELAY, RELAYED,
    RELAYED_TO_DRIVERS, SENSORS,
};
pub use platform::{Platform, Process, Services, Store};
/// Any value of a launch file, as its schema describes it.
pub use serde_json::Value as AnyValue;
pub use signal::Signal;
pub use topic::Topic;
pub use {schemars, serde};

pub use crate::catalog::{CatalogExt, Kind, Registry, Table};
pub use crate::events::{Event, EventField, EventKind, EventSink, FieldValue, Level};
pub use crate::keeper::{Scope, restore_state, save_state};
pub use crate::ports::{
    AnyInput, AnyOutput, AnySlot, Feed, MessageType, PortOptions, RawInputs, RawOutput, RawSource,
};
pub use crate::run::{run_settings, seed_of};
use crate::settings::Document;
pub use crate::setup::{NodeNames, SetupExt};
pub use crate::tuner::{Parameter, Visit, visit_parameters};
pub use crate::units::quantity::{deserialize_si, quantity_schema};
use crate::{Catalog, Refusal, RunSettings, Setup};

/// Whether this is firmware, whose stack the host has already checked and wired.
pub const LEAN: bool = cfg!(all(feature = "lean", not(feature = "std")));

/// All that the nodes of a stack are made from.
#[derive(Clone, Copy)]
pub struct Stack<'a> {
    /// The tables of its nodes.
    pub entries: &'a [Entry],
    /// Its launch file.
    pub document: &'a Document,
    /// The kinds and tables that it may use.
    pub catalog: &'a Catalog,
    /// What holds for its whole run.
    pub run: &'a RunSettings,
    /// What its nodes share.
    pub context: &'a Rc<Context>,
}

impl<'a> Stack<'a> {
    /// Makes the node of `entry`. Its setup holds what it has declared.
    pub fn construct(self, entry: &'a Entry) -> Result<(Box<dyn AnyNode>, Setup<'a>), Refusal> {
        let mut setup = self.setup(entry, Declared::default());
        let node = (entry.kind.construct)(&mut setup).map_err(|error| setup.locate(error))?;
        Ok((node, setup))
    }

    /// Gives a refusal of the node of `entry` its file, line and whole key.
    pub fn locate(self, entry: &Entry, refusal: Refusal) -> Refusal {
        Setup { entry, stack: self, declared: Declared::default() }.locate(refusal)
    }

    /// Where more can be declared for a node.
    pub fn setup(self, entry: &'a Entry, declared: Declared) -> Setup<'a> {
        Setup { entry, stack: self, declared }
    }
}
