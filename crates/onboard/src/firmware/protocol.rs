//! What a host and its board say to each other, in postcard.
//!
//! A frame from the host holds a sequence number and a [`Request`], which [`Input`]s may follow.
//! The board answers each with one frame: that number, and then [`Report`]s. The host asks again
//! until it has the answer, and the board repeats its last answer and not its work. So a frame that
//! is damaged either way costs only time.

use polhode_interfaces::Time;
use polhode_node::host::Level;
use serde::{Deserialize, Serialize};

/// The sequence number of the empty frame by which a board says that it got a damaged one.
pub const DAMAGED: u32 = 0;

/// What the host asks.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Request {
    /// For [`Report::Identity`] and each [`Report::Node`]. A board whose nodes run resets first.
    Hello,
    /// Builds the nodes.
    Start {
        /// The run's seed.
        seed: u64,
        /// Its duration.
        duration: Time,
    },
    /// Steps the nodes that are due.
    Step {
        /// The tick.
        now: Time,
        /// The first node to look at, and the one after the last.
        nodes: [usize; 2],
    },
    /// For [`Report::Status`].
    Status,
}

/// A sample for the board.
#[derive(Serialize, Deserialize)]
pub struct Input<'a> {
    /// An index into the plan's topics.
    pub topic: usize,
    /// How long before the tick it was published.
    pub age: Time,
    /// The message.
    pub sample: &'a [u8],
}

/// A part of an answer. `T` is a text, which the board writes without holding it.
#[derive(Debug, Serialize, Deserialize)]
pub enum Report<'a, T = &'a str> {
    /// The image's fingerprint, and what its board counts. No release may change this or `Node`.
    Identity(u64, Counter),
    /// The name of one of the image's nodes.
    Node(&'a str),
    /// The node at fault, if any, and the cause. The nodes do not run after this.
    Failed(Option<usize>, T),
    /// An event's level, name and text. Its fields follow.
    Event(Level, &'a str, T),
    /// A field of that event.
    Field(&'a str, Field<T>),
    /// How many events there was no room for.
    EventsLost(u32),
    /// The number of one of a node's outputs, and the sample that it has just put.
    Output(usize, &'a [u8]),
    /// The node to which all since the last of these belongs, and what was counted in its step.
    Stepped(usize, u32),
    /// What was counted for the whole request, without the link.
    Took(u32),
    /// The memory, and how many damaged frames have come.
    Status(Memory, u32),
}

/// What a field of an event holds.
#[derive(Debug, Serialize, Deserialize)]
#[allow(missing_docs)]
pub enum Field<T> {
    Float(f64),
    Count(u64),
    Text(T),
}

/// What a board measures its steps in.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Counter {
    /// As an emulator counts.
    Instructions,
    /// Of the processor's clock.
    Cycles,
}

/// What firmware uses, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Memory {
    /// Code, constants and the plan.
    pub flash: u32,
    /// Static data.
    pub data: u32,
    /// The furthest that the heap has reached, with its gaps.
    pub heap: u32,
    /// The stack's high-water mark.
    pub stack: u32,
}
