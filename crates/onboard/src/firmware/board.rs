//! What the firmware needs of its hardware.

use polhode_interfaces::Time;

use super::protocol::{Counter, Memory};

/// A board: its clock, link, watchdog and storage.
pub trait Board {
    /// What [`Board::count`] counts.
    const COUNTER: Counter;
    /// The bytes in each of the two copies of the saved state. With none, nothing is saved.
    const STATE_SIZE: usize;

    /// The time since the stack's epoch if the board knows the date, or else since its reset.
    fn now(&mut self) -> Time;
    /// A fine count that wraps, by which steps are measured.
    fn count(&mut self) -> u32;
    /// Rests until a byte may have come, and for no more than about a millisecond.
    fn rest(&mut self);

    /// The oldest byte from the host that waits.
    fn read(&mut self) -> Option<u8>;
    /// Sends bytes to the host.
    fn write(&mut self, bytes: &[u8]);

    /// Puts the watchdog off. It is called between steps, and after each rest.
    fn feed_watchdog(&mut self);

    /// Fills `bytes` from copy 0 or 1 of the saved state.
    fn load(&mut self, copy: usize, bytes: &mut [u8]);
    /// Writes that copy so that it outlasts a reset. Tells whether it could.
    fn save(&mut self, copy: usize, bytes: &[u8]) -> bool;
}

/// What is the same on every board with one kind of processor.
pub trait Processor {
    /// Notes which node is at work, if any, where that outlasts a reset.
    fn enter(&mut self, node: Option<usize>);
    /// The node that was at work at the last reset, and the cause of that reset if it is known.
    fn last_reset(&self) -> (Option<usize>, Option<&str>);
    /// How often memory has been allocated.
    fn allocations(&self) -> u32;
    /// What the firmware has used so far.
    fn memory(&self) -> Memory;
}
