//! What the launcher of an unattended flight does besides.

use std::time::{Duration, Instant};

use polhode_executor::{Graph, process_events};
use polhode_interfaces::Time;
use polhode_node::host::Event;

use super::{Coordinator, ProcessOwner, START_DELAY};
use crate::clock::Clock;
use crate::protocol::Order;
use crate::roster::State;

/// The most events that wait for a listener. Beyond it the oldest are dropped.
const MAX_UNTOLD: usize = 256;
/// Time for a member that has lost its launcher to find the new one. It tries every 100 ms.
const RECONNECTION: Duration = Duration::from_millis(300);

impl Coordinator {
    /// In place of [`Coordinator::run`]: takes up a flight whose clock has run for `elapsed`, and in
    /// which the groups of `running` have outlived their launcher. No member waits for another.
    /// Call [`Coordinator::advance`] from then on.
    pub fn take_over(
        &mut self,
        graph: &Graph,
        elapsed: Duration,
        running: &[String],
        processes: &dyn ProcessOwner,
    ) {
        let factor = self.options.realtime.unwrap_or(1.0);
        let clock = Clock::new(Instant::now(), elapsed.as_nanos() as i64, factor);
        let first = clock.after(RECONNECTION).round_up(self.tick);
        for member in self.members.iter_mut().filter(|member| running.contains(&member.group)) {
            (member.state, member.pid) = (State::Running, processes.pid(&member.group));
            (member.start, member.next) = (first, first);
        }
        self.now = if running.is_empty() { clock.now().round_up(self.tick) } else { first };
        self.share.iter_mut().for_each(|share| share.skip_to(graph, self.now));
        self.process_faults.retain(|fault| fault.at >= clock.now());
        self.clock = Some(clock);
    }

    /// The next tick that the observers get.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Adds an event of the launcher's own.
    pub fn report(&mut self, event: Event) {
        self.events.push(event);
    }

    /// Has each member send its checkpoint, and tells before which tick.
    pub fn order_checkpoint(&mut self) -> Time {
        let soon = self.clock.map_or(self.now, |clock| clock.after(START_DELAY));
        let time = soon.max(self.now).round_up(self.tick);
        self.checkpoint = Some(time);
        self.give_order();
        time
    }

    /// Tells the members to stop.
    pub fn stop(&self) {
        self.orders.put_json(&Order::Stop { cause: None });
    }

    /// Keeps the first `count` events for a listener.
    pub(super) fn keep_untold(&mut self, count: usize) {
        if self.options.flight.is_some() {
            let events = self.events[..count].iter();
            self.untold.extend(events.filter(|it| !process_events::is_for_replay(it)).cloned());
            self.untold.drain(..self.untold.len().saturating_sub(MAX_UNTOLD));
        }
    }

    /// The events that are kept, once someone listens.
    pub(super) fn take_untold(&mut self) -> Vec<Event> {
        let has_listener = self.members.iter().any(|member| member.listens);
        if has_listener { self.untold.drain(..).collect() } else { Vec::new() }
    }
}
