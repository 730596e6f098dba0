use polhode_interfaces::Time;

use super::flight::{Attitude, Flight};
use super::settings::Arrival;
use crate::dictionary::Code;
use crate::packet::Request;

/// A commanded slew that guidance has taken, and that has not yet arrived.
pub struct Slew {
    pub request: Request,
    target: Attitude,
    began: Time,
    /// Whether guidance has pointed right at the target, which one with a profile does only at the end.
    was_aimed: bool,
    close_since: Option<Time>,
}

impl Slew {
    pub fn new(request: Request, target: Attitude, began: Time) -> Self {
        Self { request, target, began, was_aimed: false, close_since: None }
    }

    /// How it ended, once it has.
    pub fn outcome(
        &mut self,
        now: Time,
        flight: &Flight,
        rule: &Arrival,
    ) -> Option<Result<(), Code>> {
        let is_aimed = flight.aims_at(self.target);
        let is_overtaken = self.was_aimed && !is_aimed && flight.target().is_some();
        self.was_aimed |= is_aimed;
        let is_close =
            flight.distance_to(self.target).is_some_and(|angle| angle <= rule.tolerance.si());
        self.close_since = is_close.then(|| self.close_since.unwrap_or(now));
        if is_overtaken {
            Some(Err(Code::Superseded))
        } else if self.close_since.is_some_and(|since| now - since >= rule.dwell.time()) {
            Some(Ok(()))
        } else {
            (now - self.began >= rule.timeout.time()).then_some(Err(Code::TimedOut))
        }
    }
}
