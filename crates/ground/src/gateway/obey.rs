//! What each instruction does.

use polhode_interfaces::messages::{
    DeviceState, FaultAction, FaultCommandV2, GoalCommand, OrbitCommand,
};
use polhode_interfaces::{Name, Rotation, Time, Vector};

use super::executor::Executor;
use super::housekeeping::View;
use super::order::Order;
use super::state::Job;
use crate::dictionary::operations::NO_TIME_REPORTS;
use crate::dictionary::{Action, Code, Instruction};
use crate::packet::{Reports, Request};
use crate::time::{self, Date};

impl Executor {
    /// Does what is the gateway's own to do, or gives the order for another node.
    pub fn obey(
        &mut self,
        request: Request,
        instruction: Instruction,
    ) -> Result<Option<Order>, Code> {
        let Instruction { action, arguments, .. } = instruction;
        let number = |index: usize| arguments[index] as usize;
        // The first argument, where it is a structure, a parameter, a device or a node.
        let item = || number(0) - 1;
        let milliseconds = |index: usize| Time::from_nanos(arguments[index] as i64 * 1_000_000);
        let is_named = |job: &Job| arguments.ends_with(&job.request.name().map(f64::from));
        let Self { dictionary, flight, status, reports, housekeeping, state, .. } = self;
        let (stack, now, to) = (&dictionary.stack, self.now, request.source);
        match action {
            Action::Ping => state.outbox.add((17, 2), to, now, Vec::new()),
            Action::Housekeeping(is_enabled) => state.timers[item()].is_enabled = is_enabled,
            Action::ReportOnce => {
                housekeeping.send(item(), &View { now, dictionary, flight, status }, reports)?;
            }
            Action::SetInterval => state.timers[item()].interval = milliseconds(1),
            Action::Events(true) => _ = state.disabled_events.remove(&(number(0) as u16)),
            Action::Events(false) => _ = state.disabled_events.insert(number(0) as u16),
            Action::Mark => {
                let mark = [DeviceState::Unknown, DeviceState::Good, DeviceState::Bad][number(1)];
                flight.mark(&stack.devices[item()], mark, &stack.devices)?;
                self.log.marked.report(&stack.devices[item()].name, &mark);
            }
            Action::ReadParameter => {
                let value = flight.value(item(), &stack.parameters).ok_or(Code::NoSample)?;
                let data = [&[1][..], &(number(0) as u16).to_be_bytes(), &value.to_be_bytes()];
                state.outbox.add((20, 2), to, now, data.concat());
            }
            Action::TimeReports => {
                state.time.exponent = Some(number(0) as u8).filter(|&it| it != NO_TIME_REPORTS);
                self.next_time_report = now;
            }
            Action::AdjustTime => {
                state.time.offset = state.time.offset + milliseconds(0);
                reports.clock = self.clock.ahead_by(state.time.offset);
                // Time-tagged commands keep their dates.
                state.schedule.shift(Time::ZERO - milliseconds(0), None, |_| true)?;
                state.retrievals.set_back_to(reports.clock.date(now));
                self.resumed = now;
            }
            Action::CompareTime => {
                let ahead = (now - reports.clock.time(arguments[0] as Date)).seconds();
                let data = [&time::encode(arguments[0] as Date)[..], &ahead.to_be_bytes()].concat();
                answers(reports, 9, to, now)(130, &data);
            }
            Action::Schedule(is_enabled) => state.schedule.is_paused = !is_enabled,
            Action::ResetSchedule | Action::Unschedule => {
                let is_all = action == Action::ResetSchedule;
                let jobs = state.schedule.remove(|job| is_all || is_named(job));
                jobs.iter().for_each(|job| self.end(job.request, Err(Code::Cancelled)));
                (is_all || !jobs.is_empty()).then_some(()).ok_or(Code::NotScheduled)?;
            }
            Action::Shift { is_all } => {
                let is_meant = |job: &Job| is_all || is_named(job);
                let count = state.schedule.shift(milliseconds(0), Some(now), is_meant)?;
                (is_all || count > 0).then_some(()).ok_or(Code::NotScheduled)?;
            }
            Action::ListSchedule { has_packets } => {
                state.schedule.report(has_packets, to, now, reports)
            }
            Action::Checks(action) => {
                state.checks.obey(action, &arguments, answers(reports, 12, to, now))?;
            }
            Action::EventActions(action) => {
                state.actions.obey(action, instruction, answers(reports, 19, to, now))?;
            }
            Action::Storage(action) => {
                let (date, progress) = (reports.clock.date(now), self.progress.as_ref());
                let answer = answers(reports, 15, to, now);
                state.retrievals.obey((action, &arguments), (request, date), progress, answer)?;
            }
            _ => return self.order(action, &arguments).map(Some),
        }
        Ok(None)
    }

    fn order(&self, action: Action, arguments: &[f64]) -> Result<Order, Code> {
        let (stack, flight) = (&self.dictionary.stack, &self.flight);
        let number = |index: usize| arguments[index] as usize;
        let three = |first: usize| [0, 1, 2].map(|at| *arguments.get(first + at).unwrap_or(&0.0));
        let name = |text: &str| Name::new(text).ok_or(Code::OutOfRange);
        Ok(match action {
            Action::SetMode => Order::Mode(name(&stack.modes[number(0)])?),
            Action::SetQuaternion => {
                let target = Rotation::normalized([0, 1, 2, 3].map(|part| arguments[part]));
                Order::Target(target.ok_or(Code::NotUnit)?, flight.target())
            }
            Action::SetEuler => {
                Order::Target(Rotation::from_euler(three(0).map(f64::to_radians)), flight.target())
            }
            Action::Point(toward) => {
                let (axis, [latitude, longitude, height]) =
                    (Vector::from_array(three(0)), three(3));
                let (latitude, longitude) = (latitude.to_radians(), longitude.to_radians());
                Order::Goal(GoalCommand { toward, axis, latitude, longitude, height })
            }
            Action::SetOrbit => Order::Orbit(OrbitCommand {
                at: self.reports.clock.time(arguments[0] as Date),
                position: Vector::from_array(three(1)),
                velocity: Vector::from_array(three(4)),
            }),
            Action::Restart => {
                let process = flight.process(number(0) - 1, stack).ok_or(Code::NoSample)?;
                Order::Restart(number(0) - 1, process.restarts)
            }
            Action::SetParameter(index) => Order::Parameter(index, arguments[0]),
            Action::InjectFault | Action::ClearFault => {
                let is_clear = action == Action::ClearFault;
                Order::Fault(FaultCommandV2 {
                    action: if is_clear { FaultAction::Clear } else { FaultAction::Inject },
                    target: stack.devices[number(0) - 1].name,
                    kind: name(stack.fault_kinds().get(number(1)).ok_or(Code::OutOfRange)?)?,
                    value: arguments[2..].iter().copied().collect(),
                })
            }
            _ => return Err(Code::UnknownSubtype),
        })
    }
}

/// Sends reports of one service, given their subtypes and data.
fn answers(reports: &mut Reports, service: u8, to: u16, now: Time) -> impl FnMut(u8, &[u8]) {
    move |subtype, data| reports.send((service, subtype), to, now, |out| out.extend(data))
}
