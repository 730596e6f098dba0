use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::{Any, TypeId, type_name};

use polhode_interfaces::Message;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;

use crate::host::{AnyNode, EventKind};
use crate::settings::Document;
use crate::{LEAN, Node, Refusal, Role, Setup};

/// The node kinds and shared tables that launch files may use.
#[derive(Clone, Default)]
pub struct Catalog {
    kinds: Vec<Kind>,
    tables: Vec<Table>,
    events: Vec<&'static EventKind>,
    pub(crate) extensions: Vec<Arc<dyn Any + Send + Sync>>,
}

type Constructor = fn(&mut Setup<'_>) -> Result<Box<dyn AnyNode>, Refusal>;

/// A kind of node.
#[derive(Clone, Copy)]
pub struct Kind {
    /// What a launch file gives as `kind`.
    pub name: &'static str,
    /// What it may see.
    pub role: Role,
    /// Describes its keys.
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    /// See [`Node::EXTERNAL`].
    pub external: bool,
    /// The path of its type, by which firmware names it.
    pub rust_type: &'static str,
    /// Reads the settings, and makes the node.
    pub construct: Constructor,
}

/// A top-level table of launch files, such as `[spacecraft]`.
#[derive(Clone, Copy)]
pub struct Table {
    /// Its key.
    pub name: &'static str,
    /// Describes its keys.
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    /// The path of its type.
    pub rust_type: &'static str,
    /// Refuses a table that does not fit its keys.
    pub check: fn(&Document, &str) -> Result<(), Refusal>,
    /// See [`CatalogExt::implied_by`].
    pub implied_kind: Option<&'static str>,
    /// See [`CatalogExt::implied_by_message`].
    pub implying_message: Option<TypeId>,
}

impl Catalog {
    /// Adds a kind of node, in place of any of the same name.
    pub fn node<N: Node>(&mut self) -> &mut Self {
        self.kinds.retain(|kind| kind.name != N::KIND);
        self.kinds.push(Kind {
            name: N::KIND,
            role: N::ROLE,
            external: N::EXTERNAL,
            rust_type: type_name::<N>(),
            schema: if LEAN { <()>::json_schema } else { N::Settings::json_schema },
            construct: |setup| Ok(Box::new(N::new(setup.settings()?, setup)?)),
        });
        self
    }

    /// Lists kinds of event: the `EVENTS` that [`events!`](crate::events) makes.
    pub fn events(&mut self, kinds: &'static [EventKind]) -> &mut Self {
        self.events.extend(kinds);
        self
    }

    /// Adds a shared table. It is checked even in a stack where no node reads it.
    pub fn table<T: DeserializeOwned + JsonSchema>(&mut self, name: &'static str) -> &mut Self {
        self.tables.push(Table {
            name,
            schema: T::json_schema,
            rust_type: type_name::<T>(),
            check: |document, name| if LEAN { Ok(()) } else { document.get::<T>(name).map(drop) },
            implied_kind: None,
            implying_message: None,
        });
        self
    }
}

/// Where kinds are added: a [`Catalog`], or firmware, which links only some of them.
pub trait Registry {
    /// See [`Catalog::node`].
    fn node<N: Node>(&mut self) -> &mut Self;
    /// See [`Catalog::events`].
    fn events(&mut self, kinds: &'static [EventKind]) -> &mut Self;
}

impl Registry for Catalog {
    fn node<N: Node>(&mut self) -> &mut Self {
        Catalog::node::<N>(self)
    }

    fn events(&mut self, kinds: &'static [EventKind]) -> &mut Self {
        Catalog::events(self, kinds)
    }
}

/// What executors and Polhode's own kinds need of a [`Catalog`].
pub trait CatalogExt {
    /// Gives a node of kind `N`, named as the table is, to stacks that fill `table` and have none.
    fn implied_by<N: Node>(&mut self, table: &str) -> &mut Self;
    /// Also gives the node that `table` implies to stacks with a plant in which `M` is published.
    fn implied_by_message<M: Message>(&mut self, table: &str) -> &mut Self;
    /// Stores something for the nodes that ask for its type, as the plant does for its effectors.
    fn extend<T: Any + Send + Sync>(&mut self, item: T) -> &mut Self;
    /// Takes the kinds and tables of `other`, and not its extensions.
    fn copy_kinds(&mut self, other: &Self);
    /// The kinds, in the order in which they were added.
    fn kinds(&self) -> &[Kind];
    /// The shared tables.
    fn tables(&self) -> &[Table];
    /// The kinds of event. Nodes of several kinds may report one name.
    fn event_kinds(&self) -> &[&'static EventKind];
}

impl CatalogExt for Catalog {
    fn implied_by<N: Node>(&mut self, table: &str) -> &mut Self {
        for table in self.tables.iter_mut().filter(|other| other.name == table) {
            table.implied_kind = Some(N::KIND);
        }
        self.node::<N>()
    }

    fn implied_by_message<M: Message>(&mut self, table: &str) -> &mut Self {
        for table in self.tables.iter_mut().filter(|other| other.name == table) {
            table.implying_message = Some(TypeId::of::<M>());
        }
        self
    }

    fn extend<T: Any + Send + Sync>(&mut self, item: T) -> &mut Self {
        self.extensions.push(Arc::new(item));
        self
    }

    fn copy_kinds(&mut self, other: &Self) {
        (self.kinds, self.tables) = (other.kinds.clone(), other.tables.clone());
    }

    fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    fn tables(&self) -> &[Table] {
        &self.tables
    }

    fn event_kinds(&self) -> &[&'static EventKind] {
        &self.events
    }
}
