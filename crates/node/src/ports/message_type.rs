use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::any::TypeId;

use polhode_interfaces::Message;
use polhode_interfaces::messages::Mode;
use polhode_interfaces::schema::Schema;

use super::slot::{AnySlot, RawSlot, Slot};
use crate::LEAN;

/// What firmware knows of a message's layout.
static UNKNOWN: Schema = Schema {
    name: String::new(),
    version: 0,
    about: String::new(),
    truth: false,
    fields: Vec::new(),
};

/// A type of message, as a value.
#[derive(Clone, Copy)]
pub struct MessageType {
    /// That of its Rust type, if it has one.
    pub id: Option<TypeId>,
    /// Its layout.
    pub schema: &'static Schema,
    /// The size of its Rust type, or else zero.
    pub size: usize,
    new_slot: fn(&'static Schema) -> Rc<dyn AnySlot>,
}

impl MessageType {
    /// That of `M`.
    pub fn of<M: Message>() -> Self {
        let parse =
            || serde_json::from_str(M::SCHEMA).expect("`Message::SCHEMA` is a schema in JSON");
        let new_slot = |_| -> Rc<dyn AnySlot> { Rc::new(Slot::<M>::default()) };
        let schema = if LEAN { &UNKNOWN } else { kept(M::SCHEMA, parse) };
        Self { id: Some(TypeId::of::<M>()), schema, size: size_of::<M>(), new_slot }
    }

    /// That of a message which a launch file defines.
    pub fn defined(schema: &Schema) -> Self {
        let json = serde_json::to_string(schema).expect("a schema is plain data");
        let new_slot = |schema| -> Rc<dyn AnySlot> { Rc::new(RawSlot(schema, Slot::default())) };
        Self { id: None, schema: kept(&json, || schema.clone()), size: 0, new_slot }
    }

    /// That of a message which firmware knows by its name alone, and never holds.
    pub fn named(name: String) -> Self {
        let schema = Box::leak(Box::new(Schema {
            name,
            fields: Vec::new(),
            about: String::new(),
            ..UNKNOWN
        }));
        Self { id: None, schema, size: 0, new_slot: |_| Rc::new(Slot::<Mode>::default()) }
    }

    /// Whether it is `M`.
    pub fn is<M: Message>(&self) -> bool {
        self.id == Some(TypeId::of::<M>())
    }

    /// An empty slot for it.
    pub fn new_slot(&self) -> Rc<dyn AnySlot> {
        (self.new_slot)(self.schema)
    }
}

/// Whether a topic of the one can be wired to a port of the other.
impl PartialEq for MessageType {
    fn eq(&self, other: &Self) -> bool {
        let (a, b) = (self.schema, other.schema);
        match (self.id, other.id) {
            (Some(a), Some(b)) => a == b,
            _ => a.name == b.name && a.layout() == b.layout(),
        }
    }
}

/// The schema whose text is `json`. Each is kept once, since a campaign builds thousands of graphs.
#[cfg(feature = "std")]
fn kept(json: &str, schema: impl FnOnce() -> Schema) -> &'static Schema {
    use alloc::collections::BTreeMap;
    use std::sync::{Mutex, PoisonError};

    static KEPT: Mutex<BTreeMap<String, &Schema>> = Mutex::new(BTreeMap::new());
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    match kept.get(json) {
        Some(schema) => schema,
        None => kept.entry(json.into()).or_insert(Box::leak(Box::new(schema()))),
    }
}

#[cfg(not(feature = "std"))]
fn kept(_: &str, schema: impl FnOnce() -> Schema) -> &'static Schema {
    Box::leak(Box::new(schema()))
}
