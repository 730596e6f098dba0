//! Reads the members' reports, finds the dead and the hung, and has them started again.

use std::time::{Duration, Instant};

use polhode_executor::{Abort, Graph, Observer, process_events};
use polhode_node::host::FieldValue::Text;
use polhode_node::host::{Action, Event, ProcessFault};

use super::{Coordinator, POLL_INTERVAL, ProcessOwner, START_DELAY};
use crate::protocol::{HEARTBEAT, Order, Report, Status};
use crate::restarts::MAX_DEATHS;
use crate::roster::{MemberStatus, State, find_hung};

impl Coordinator {
    /// Reads the reports, and every so often looks for the dead and the hung.
    pub(super) fn read_messages(
        &mut self,
        observer: &mut dyn Observer,
        processes: &mut dyn ProcessOwner,
    ) -> Result<(), Abort> {
        while let Some((Report { group, status }, _)) = self.inbox.message() {
            if let Some(member) = self.members.iter().position(|member| member.group == group) {
                self.read_report(member, status, processes)?;
            }
        }
        if self.last_poll.elapsed() < POLL_INTERVAL {
            return Ok(());
        }
        // While the launcher itself is held up it receives nothing, so such time hardly counts.
        let listened = self.last_poll.elapsed().min(HEARTBEAT);
        self.last_poll = Instant::now();
        observer.poll().map_err(|cause| Abort::new(Abort::LAUNCHER, self.now, cause))?;
        while let Some((group, cause)) =
            processes.poll(self.clock.map_or(self.now, |clock| clock.now()))
        {
            if let Some(member) = self.members.iter().position(|member| member.group == group) {
                self.lose(member, Abort::new(&group, self.members[member].next, cause), processes)?;
            }
        }
        (0..self.members.len()).for_each(|index| _ = self.restart_if_due(index, processes));
        let is_gone = |member: &MemberStatus| {
            member.is_manual
                && member.state == State::Running
                && member.pid.is_some_and(|p| processes.is_gone(p))
        };
        if let Some(index) = self.members.iter().position(is_gone) {
            let MemberStatus { group, next, .. } = &self.members[index];
            self.lose(index, Abort::new(group, *next, "its process is gone"), processes)?;
        }
        // A member that is not ready may only be waiting for a person to start its source.
        if self.clock.is_none() && self.members.iter().any(MemberStatus::is_awaited) {
            return Ok(());
        }
        let hung = find_hung(&mut self.members, listened);
        hung.map_or(Ok(()), |(member, abort)| self.lose(member, abort, processes))
    }

    fn read_report(
        &mut self,
        index: usize,
        status: Status,
        processes: &mut dyn ProcessOwner,
    ) -> Result<(), Abort> {
        let member = &mut self.members[index];
        member.silence = Duration::ZERO;
        let is_flight = self.options.flight.is_some();
        match (status, member.state) {
            // The last words of a process that has been replaced.
            (Status::Ready { pid, .. }, _)
                if is_flight && processes.pid(&member.group) != Some(pid) => {}
            (Status::Ready { pid, fingerprints }, State::Starting) => {
                match member.check_fingerprints(&fingerprints) {
                    Err(abort) if is_flight => return self.lose(index, abort, processes),
                    checked => checked?,
                }
                let is_first = is_flight && member.pid.is_none() && !member.back_off.has_died();
                (member.pid, member.state) = (Some(pid), State::Running);
                if let Some(clock) = self.clock {
                    let start = clock.after(START_DELAY).nanos() / self.tick.nanos() + 1;
                    (member.start, member.next) = (self.tick * start, self.tick * start);
                    let restarted = process_events::restarted(&member.group, member.start);
                    self.events.extend((!is_first).then_some(restarted));
                    self.give_order();
                }
            }
            (Status::Ready { pid, .. }, State::Running) if member.pid != Some(pid) => {
                let cause = "two processes claim it; start each host and node only once";
                return Err(Abort::new(&member.group, member.next, cause));
            }
            (Status::Progress { next, listens }, State::Running) => {
                (member.next, member.listens) = (next, listens);
            }
            (Status::Event(event), _) => {
                self.obey(&event, processes);
                self.events.push(event);
            }
            (Status::Missed { link, stamp }, _) => {
                self.misses.entry((stamp, link)).or_default().push(member.group.clone());
            }
            (Status::Timing(timing), _) => member.timing = Some(timing),
            (Status::Failed(abort), _) => return self.lose(index, abort, processes),
            (Status::Ended { cause }, _) => {
                let abort = Abort::new(&member.group, member.next, cause);
                return self.lose(index, abort, processes);
            }
            (Status::Ready { .. } | Status::Progress { .. }, _) => {}
        }
        Ok(())
    }

    /// Carries out the process faults that are due.
    pub(super) fn apply_process_faults(&mut self, graph: &Graph, processes: &mut dyn ProcessOwner) {
        let now = self.clock.map_or(self.now, |clock| clock.now());
        while let Some(ProcessFault { node, action, .. }) =
            self.process_faults.pop_front_if(|s| s.at <= now)
        {
            let group = graph.nodes().iter().find(|info| info.name == node).map(|info| &info.group);
            if let Some(member) =
                self.members.iter().position(|member| Some(&member.group) == group)
            {
                self.act(member, action, processes);
                // In lockstep no one goes on, so that the run ends at the same tick each time.
                self.has_process_fault = true;
            }
        }
    }

    fn act(&self, member: usize, action: Action, processes: &mut dyn ProcessOwner) {
        let MemberStatus { group, host, .. } = &self.members[member];
        match host {
            Some(_) => self.orders.put_json(&Order::Act { group: group.clone(), action }),
            None => processes.act(group, action),
        }
    }

    /// In lockstep a lost member ends the run. In real time the rest go on.
    fn lose(
        &mut self,
        index: usize,
        abort: Abort,
        processes: &mut dyn ProcessOwner,
    ) -> Result<(), Abort> {
        let member = &mut self.members[index];
        if self.clock.is_none() || member.has_plant {
            return Err(abort);
        }
        if member.state == State::Down {
            return Ok(());
        }
        let running = self.clock.filter(|_| member.state == State::Running);
        let life = running.map(|clock| clock.instant(member.start).elapsed());
        let is_given_up =
            member.restarts && !member.back_off.died(life.unwrap_or_default(), Instant::now());
        self.take_down(index, &abort.cause, processes);
        if is_given_up {
            let cause = abort.cause;
            let text = format_args!("is given up on, after {MAX_DEATHS} deaths in a row: {cause}");
            let (group, now) = (&self.members[index].group, self.now);
            self.events.push(process_events::GIVEN_UP.event(now, group, &[Text(&cause)], text));
        }
        Ok(())
    }

    /// Ends a member's process, and starts the next at once if that is due.
    fn take_down(&mut self, index: usize, cause: &str, processes: &mut dyn ProcessOwner) {
        let member = &mut self.members[index];
        // One that dies as it starts has no tick of its own.
        let time = if member.state == State::Running { member.next } else { self.now };
        if member.state == State::Running || self.options.flight.is_some() {
            self.events.push(process_events::down(&member.group, time, cause));
        }
        (member.state, member.listens) = (State::Down, false);
        if !self.restart_if_due(index, processes) {
            self.act(index, Action::Kill, processes);
        }
        self.give_order();
    }

    fn restart_if_due(&mut self, index: usize, processes: &mut dyn ProcessOwner) -> bool {
        let member = &mut self.members[index];
        let is_due = member.back_off.is_due(Instant::now());
        if is_due {
            (member.state, member.silence) = (State::Starting, Duration::ZERO);
            self.act(index, Action::Replace, processes);
        }
        is_due
    }

    /// Restarts the process that a supervisor node asks for, if `event` is such a request.
    fn obey(&mut self, event: &Event, processes: &mut dyn ProcessOwner) {
        let is_request = event.name == process_events::RESTART_ASKED.name && self.clock.is_some();
        let group = event.fields.get("group").and_then(|it| it.as_str()).filter(|_| is_request);
        let is_meant = |member: &MemberStatus| Some(member.group.as_str()) == group;
        if let Some(index) = self.members.iter().position(is_meant) {
            self.members[index].back_off.reset(Instant::now());
            self.take_down(index, "an operator asked for a restart", processes);
        }
    }
}
