use alloc::rc::Rc;
use core::any::Any;
use core::cell::{Cell, OnceCell};

use polhode_interfaces::{Message, Time};

use super::{AnySlot, Slot};
use crate::host::Context;

/// Where a node publishes messages of type `M`.
pub struct Output<M>(Rc<Binding<M>>);

struct Binding<M> {
    slot: OnceCell<Rc<Slot<M>>>,
    /// Nodes of different modes may share a slot, so its stamp does not tell who wrote.
    last_put: Cell<Time>,
    context: Rc<Context>,
}

impl<M: Message> Output<M> {
    pub(crate) fn new(context: Rc<Context>) -> (Self, Rc<dyn AnyOutput>) {
        let last_put = Cell::new(Time::MIN);
        let binding = Rc::new(Binding { slot: OnceCell::new(), last_put, context });
        (Self(binding.clone()), binding)
    }

    /// Publishes this period's sample.
    #[inline(always)]
    pub fn put(&self, message: M) {
        self.put_with(|slot| *slot = message);
    }

    /// As [`Output::put`], but `fill` writes the sample in place, which saves copying a large one.
    ///
    /// It is given the default or an older sample, so it must set every field that it ever sets.
    #[inline(always)]
    pub fn put_with(&self, fill: impl FnOnce(&mut M)) {
        let now = self.0.context.now.get();
        self.0.last_put.set(now);
        if let Some(slot) = self.0.slot.get() {
            slot.write_with(now, fill);
        }
    }
}

/// An output of any type of message.
pub trait AnyOutput {
    /// Wires it to a topic's slot.
    fn bind(&self, slot: Rc<dyn AnySlot>);
    /// When it was last given a sample.
    fn last_put(&self) -> Time;
}

impl<M: Message> AnyOutput for Binding<M> {
    fn bind(&self, slot: Rc<dyn AnySlot>) {
        let slot: Rc<dyn Any> = slot;
        let _ = self.slot.set(slot.downcast().expect("wiring compares the types"));
    }

    fn last_put(&self) -> Time {
        self.last_put.get()
    }
}
