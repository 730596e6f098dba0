use std::any::TypeId;

use polhode_interfaces::Message;
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;

use crate::node::AnyNode;
use crate::{Document, Node, Refusal, Role, Setup};

/// The node kinds and shared tables that launch files may use.
#[derive(Clone, Default)]
pub struct Catalog {
    kinds: Vec<Kind>,
    tables: Vec<Table>,
}

type Constructor = fn(&mut Setup<'_>) -> Result<Box<dyn AnyNode>, Refusal>;

/// A kind of node.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Kind {
    /// What a launch file gives as `kind`.
    pub name: &'static str,
    /// What it may see.
    pub role: Role,
    /// Describes its keys.
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    pub(crate) external: bool,
    pub(crate) construct: Constructor,
}

/// A top-level table of launch files, such as `[spacecraft]`.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Table {
    /// Its key.
    pub name: &'static str,
    /// Describes its keys.
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    pub(crate) check: fn(&Document, &str) -> Result<(), Refusal>,
    pub(crate) implied_kind: Option<&'static str>,
    pub(crate) implying_message: Option<TypeId>,
}

impl Catalog {
    /// Adds a kind of node, in place of any of the same name.
    pub fn node<N: Node>(&mut self) -> &mut Self {
        self.kinds.retain(|kind| kind.name != N::KIND);
        self.kinds.push(Kind {
            name: N::KIND,
            role: N::ROLE,
            external: N::EXTERNAL,
            schema: N::Settings::json_schema,
            construct: |setup| Ok(Box::new(N::new(setup.settings()?, setup)?)),
        });
        self
    }

    /// Adds a shared table. It is checked even in a stack where no node reads it.
    pub fn table<T: DeserializeOwned + JsonSchema>(&mut self, name: &'static str) -> &mut Self {
        self.tables.push(Table {
            name,
            schema: T::json_schema,
            check: |document, name| document.get::<T>(name).map(drop),
            implied_kind: None,
            implying_message: None,
        });
        self
    }

    /// Gives a node of kind `N`, named as the table is, to stacks that fill `table` and have none.
    #[doc(hidden)]
    pub fn implied_by<N: Node>(&mut self, table: &str) -> &mut Self {
        for table in self.tables.iter_mut().filter(|other| other.name == table) {
            table.implied_kind = Some(N::KIND);
        }
        self.node::<N>()
    }

    /// Also gives the node that `table` implies to stacks with a plant in which `M` is published.
    #[doc(hidden)]
    pub fn implied_by_message<M: Message>(&mut self, table: &str) -> &mut Self {
        for table in self.tables.iter_mut().filter(|other| other.name == table) {
            table.implying_message = Some(TypeId::of::<M>());
        }
        self
    }

    /// The kinds, in the order in which they were added.
    #[doc(hidden)]
    pub fn kinds(&self) -> &[Kind] {
        &self.kinds
    }

    /// The shared tables.
    #[doc(hidden)]
    pub fn tables(&self) -> &[Table] {
        &self.tables
    }
}
