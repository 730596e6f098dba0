use core::any::Any;

use polhode_interfaces::Time;

use crate::{Failure, Keeper, Node, Refusal, Tuner};

/// A node of any kind.
pub trait AnyNode: Any {
    /// See [`Node::wired`].
    fn wired(&mut self) -> Result<(), Refusal> {
        Ok(())
    }

    /// See [`Node::start`].
    fn start(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// See [`Node::resume`].
    fn resume(&mut self) {}

    /// See [`Node::tune`].
    fn tune(&mut self, _tuner: &mut Tuner<'_>) {}

    /// See [`Node::keep`].
    fn keep(&mut self, _keeper: &mut Keeper<'_>) {}

    /// See [`Node::step`].
    fn step(&mut self, now: Time) -> Result<(), Failure>;
}

impl<N: Node> AnyNode for N {
    fn wired(&mut self) -> Result<(), Refusal> {
        Node::wired(self)
    }

    fn start(&mut self) -> Result<(), Failure> {
        Node::start(self)
    }

    fn resume(&mut self) {
        Node::resume(self);
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        Node::tune(self, tuner);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        Node::keep(self, keeper);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        Node::step(self, now)
    }
}
