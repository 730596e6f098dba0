//! What the gateway asks of other nodes, and how it sees that through.

use polhode_interfaces::messages::{FaultCommandV2, GoalCommand, OrbitCommand, ProcessState};
use polhode_interfaces::{Name, Time};
use serde::{Deserialize, Serialize};

use super::flight::{Attitude, Flight};
use crate::dictionary::{Code, Inventory};
use crate::time::SECOND;

/// In real time a message can miss its deadline, so an order that shows no effect is sent again:
/// for this long, and at least so many times.
const PATIENCE: Time = Time::from_nanos(5_000_000_000);
const ATTEMPTS: i64 = 5;
/// Time does not count while a process restarts, up to this much.
const MAX_WAIT: Time = Time::from_nanos(60_000_000_000);

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Order {
    Mode(Name),
    /// The new target, and guidance's own before it.
    Target(Attitude, Option<Attitude>),
    Goal(GoalCommand),
    Orbit(OrbitCommand),
    /// An index into the stack's parameters.
    Parameter(usize, f64),
    /// An index into the stack's processes, and its count of restarts before.
    Restart(usize, u32),
    Fault(FaultCommandV2),
}

/// An order that is sent, and not yet seen to be taken.
#[derive(Serialize, Deserialize)]
pub struct Sent {
    pub order: Order,
    pub first_sent: Time,
    /// `None` until this process has taken it up.
    #[serde(skip)]
    attempts: Option<Attempts>,
}

struct Attempts {
    began: Time,
    last: Time,
    /// From when patience is counted.
    waiting_since: Time,
}

impl Attempts {
    fn new(now: Time) -> Self {
        Self { began: now, last: now, waiting_since: now }
    }
}

impl Sent {
    pub fn new(order: Order, now: Time, flight: &Flight, stack: &Inventory) -> Self {
        flight.send(&order, stack);
        Self { order, first_sent: now, attempts: Some(Attempts::new(now)) }
    }

    /// How it ended, once it has. After a restart it is not sent again if that is over `max_delay` late.
    pub fn follow(
        &mut self,
        now: Time,
        flight: &Flight,
        stack: &Inventory,
        max_delay: Time,
    ) -> Option<Result<(), Code>> {
        let Self { order, first_sent, .. } = *self;
        let attempts = self.attempts.get_or_insert(Attempts::new(now));
        let (round_trip, is_blind) = (flight.round_trip, matches!(order, Order::Fault(_)));
        if now == attempts.began {
            return None;
        } else if let Some(outcome) = flight.outcome(&order, first_sent, stack) {
            return Some(outcome);
        } else if is_blind && now - attempts.began >= round_trip {
            return Some(Ok(()));
        }
        // A mode or a restart may have had its effect unseen, and must not have it twice.
        let is_in_doubt = attempts.began > first_sent
            && match order {
                _ if attempts.began - first_sent > max_delay => true,
                Order::Mode(_) => flight.mode().is_none_or(|mode| mode.since > first_sent),
                Order::Restart(..) => true,
                _ => false,
            };
        if flight.is_restarting() && now - attempts.began < MAX_WAIT {
            attempts.waiting_since = now;
        }
        // A gateway that has just started may not be heard yet.
        let may_go_on = attempts.began > first_sent
            && !is_in_doubt
            && now - first_sent < max_delay.min(MAX_WAIT);
        if !may_go_on && now - attempts.waiting_since >= PATIENCE.max(round_trip * ATTEMPTS) {
            return Some(Err(if is_in_doubt { Code::Interrupted } else { Code::NotObeyed }));
        }
        let is_due = match order {
            Order::Fault(_) => true,
            // The supervisor obeys each one, and takes a while to show it.
            Order::Restart(index, _) => {
                now - attempts.last >= round_trip + SECOND * 2
                    && flight
                        .process(index, stack)
                        .is_some_and(|it| it.state != ProcessState::Restarting)
            }
            _ => now - attempts.last >= round_trip,
        };
        if is_due && !is_in_doubt {
            flight.send(&order, stack);
            attempts.last = now;
        }
        None
    }
}
