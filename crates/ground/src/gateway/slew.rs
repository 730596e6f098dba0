use polhode_interfaces::Time;
use polhode_interfaces::messages::CommandState;
use serde::{Deserialize, Serialize};

use super::flight::{Attitude, Flight};
use super::settings::Arrival;
use crate::dictionary::Code;
use crate::packet::Request;

/// A commanded slew that guidance has taken, and that has not yet arrived.
#[derive(Serialize, Deserialize)]
pub struct Slew {
    pub request: Request,
    /// `None` for a goal that moves.
    target: Option<Attitude>,
    began: Time,
    /// Whether guidance has pointed right at the target, which one with a profile does only at the end.
    #[serde(skip)]
    was_aimed: bool,
    #[serde(skip)]
    close_since: Option<Time>,
}

impl Slew {
    pub fn new(request: Request, target: Option<Attitude>, began: Time) -> Self {
        Self { request, target, began, was_aimed: false, close_since: None }
    }

    /// How it ended, once it has.
    pub fn outcome(
        &mut self,
        now: Time,
        flight: &Flight,
        rule: &Arrival,
    ) -> Option<Result<(), Code>> {
        let is_aimed = self.target.is_some_and(|target| flight.aims_at(target));
        // Guidance that restarts has no target for a while, and then slews afresh.
        self.was_aimed = is_aimed || (self.was_aimed && flight.target().is_some());
        let has_ended = flight.guidance_receipt().is_some_and(|receipt| {
            receipt.sent >= self.began && receipt.state == CommandState::Ended
        });
        let distance = match self.target {
            Some(target) => flight.distance_to(target),
            None => flight.distance_to_goal(),
        };
        let is_close = distance.is_some_and(|angle| angle <= rule.tolerance.si());
        self.close_since = is_close.then(|| self.close_since.unwrap_or(now));
        if has_ended || (self.was_aimed && !is_aimed) {
            Some(Err(Code::Superseded))
        } else if self.close_since.is_some_and(|since| now - since >= rule.dwell.time()) {
            Some(Ok(()))
        } else {
            let is_late = now - self.began >= rule.timeout.time();
            is_late.then_some(Err(Code::TimedOut))
        }
    }
}
