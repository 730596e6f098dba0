use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::any::Any;

use polhode_interfaces::schema::Schema;
use polhode_interfaces::{Message, Time};

use crate::ports::{AnySlot, MessageType, Slot};

/// A named stream of messages of one type, and its newest sample.
#[derive(Clone)]
pub struct Topic {
    /// Such as `sim/truth`.
    pub name: String,
    /// The type of its messages.
    pub message: MessageType,
    /// Where its samples are.
    pub slot: Rc<dyn AnySlot>,
}

impl Topic {
    /// One with no sample yet.
    pub fn new(name: String, message: MessageType) -> Self {
        Self { name, message, slot: message.new_slot() }
    }

    /// Such as `sim/truth`.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The layout of its messages.
    pub fn schema(&self) -> &'static Schema {
        self.message.schema
    }

    /// Whether it carries what only a simulator can know.
    pub fn is_truth(&self) -> bool {
        self.schema().truth || self.name.starts_with("sim/") || self.name.starts_with("signals/")
    }

    /// The time of the newest sample.
    #[inline]
    pub fn stamp(&self) -> Option<Time> {
        self.slot.stamp(Time::MAX)
    }

    /// The newest sample, if it is an `M`.
    pub fn latest<M: Message>(&self) -> Option<M> {
        let slot: &dyn Any = &*self.slot;
        slot.downcast_ref::<Slot<M>>()?.before(Time::MAX).map(|(_, message)| *message)
    }

    /// Publishes a sample, if its messages are `M`s.
    pub fn put<M: Message>(&self, now: Time, message: M) {
        let slot: &dyn Any = &*self.slot;
        slot.downcast_ref::<Slot<M>>().inspect(|slot| slot.write(now, message));
    }

    /// A column of the newest sample, in the order of [`Schema::columns`].
    pub fn column(&self, index: usize) -> Option<f64> {
        self.slot.column(Time::MAX, index)
    }

    /// Appends the newest sample to `bytes`, as postcard.
    #[inline]
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        self.slot.encode(Time::MAX, bytes);
    }
}
