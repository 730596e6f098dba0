//! The executor that runs a whole stack in one thread.

use std::fmt;
use std::hint::cold_path;
use std::panic::{AssertUnwindSafe, catch_unwind};

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use super::{Graph, Strike};
use crate::events::Context;
use crate::node::AnyNode;
use crate::{Failure, Observer, Role};

/// Ticks between two calls of [`Observer::poll`], which may read the clock and so is slow.
const POLL_STRIDE: u32 = 256;

/// Why a run broke off.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Abort {
    /// The node or process at fault.
    pub node: String,
    /// The simulated time.
    pub time: Time,
    /// What went wrong.
    pub cause: String,
}

impl Abort {
    /// The name under which observers and the supervisor fail.
    pub const LAUNCHER: &str = "launcher";

    /// From its parts.
    pub fn new(node: &str, time: Time, cause: impl fmt::Display) -> Self {
        Self { node: node.into(), time, cause: cause.to_string() }
    }
}

impl fmt::Display for Abort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` at t = {} s: {}", self.node, self.time.seconds(), self.cause)
    }
}

impl std::error::Error for Abort {}

/// A node, and when it steps, in nanoseconds.
struct Turn<'a> {
    index: usize,
    node: &'a mut dyn AnyNode,
    next: i64,
    period: i64,
}

impl Graph {
    /// Runs to the end in this thread, with no encoding, lock or allocation in a step.
    pub fn run_in_process(&mut self, observer: &mut dyn Observer) -> Result<(), Abort> {
        let first_steps = self.first_steps(observer);
        let strike = self.strikes.first().map(Strike::abort);
        let end = strike.as_ref().map_or(self.run.duration, |abort| abort.time - self.run.tick);
        // The node at work, or one past the last while the observer is.
        let mut current = 0;
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let mut turns = Vec::new();
            for (index, (body, first)) in self.bodies.iter_mut().zip(first_steps).enumerate() {
                current = index;
                body.node.start()?;
                if first <= end {
                    let (next, period) = (first.nanos(), self.nodes[index].period.nanos());
                    turns.push(Turn { index, node: &mut *body.node, next, period });
                }
            }
            let (mut now, mut ticks) = (Time::ZERO, 0_u32);
            while now <= end {
                self.context.now.set(now);
                for turn in turns.iter_mut().filter(|turn| turn.next == now.nanos()) {
                    // A time that wraps is negative, and so never comes.
                    (current, turn.next) = (turn.index, turn.next.wrapping_add(turn.period));
                    turn.node.step(now)?;
                }
                current = self.nodes.len();
                hand_over_events(&self.context, observer)?;
                observer.tick(now, &self.topics)?;
                if ticks.is_multiple_of(POLL_STRIDE) {
                    observer.poll()?;
                }
                (now, ticks) = (now + self.run.tick, ticks.wrapping_add(1));
                while now <= self.run.duration && observer.holds(now) {
                    observer.poll()?;
                }
            }
            Ok(())
        }));
        flatten_panic(outcome).map_err(|cause| {
            // The run has failed already, and its last events may tell why.
            let _ = hand_over_events(&self.context, observer);
            let node = self.nodes.get(current).map_or(Abort::LAUNCHER, |node| &node.name);
            Abort::new(node, self.context.now.get(), cause)
        })?;
        strike.map_or(Ok(()), Err)
    }

    /// When each node steps first: at zero, but an analysis only once its result is wanted.
    pub(crate) fn first_steps(&self, observer: &dyn Observer) -> Vec<Time> {
        let mut wanted: Vec<_> =
            (0..self.topics.len()).map(|topic| observer.wants(topic)).collect();
        let mut first_steps = vec![Time::ZERO; self.nodes.len()];
        let nodes = self.nodes.iter().zip(&mut first_steps).rev();
        for (node, first) in nodes.filter(|(node, _)| node.role == Role::Analysis) {
            let from = node.outputs.iter().filter_map(|output| wanted[output.topic]).min();
            let on_schedule =
                |from: Time| node.period * (from.nanos().max(0) / node.period.nanos());
            *first = from.map_or(Time::MAX, on_schedule);
            for input in &node.inputs {
                wanted[input.topic] = wanted[input.topic].into_iter().chain(from).min();
            }
        }
        first_steps
    }
}

#[inline(always)]
fn hand_over_events(context: &Context, observer: &mut dyn Observer) -> Result<(), Failure> {
    if context.events.borrow().is_empty() {
        return Ok(());
    }
    cold_path();
    context.events.borrow_mut().drain(..).try_for_each(|event| observer.event(&event))
}

/// A panic ends the run as any failure does, so that the recording is closed and names the node.
pub(crate) fn flatten_panic<T>(
    outcome: std::thread::Result<Result<T, Failure>>,
) -> Result<T, Failure> {
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or_default();
        Err(format!("panicked: {text}").into())
    })
}
