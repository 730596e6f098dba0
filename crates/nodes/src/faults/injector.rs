use polhode_interfaces::Time;
use polhode_interfaces::messages::{DeviceFault, DeviceFaults};
use polhode_runtime::{Events, Failure, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::device::Devices;
use super::table::{Fault, Window};

/// Brings in the faults of `[[faults]]` at their times, and logs the start and end of each.
/// A stack that has faults gets one by itself, named `faults`.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct Injector {
    faults: Vec<Scheduled>,
    /// The next time at which the message changes.
    next_change: Time,
    message: DeviceFaults,
    output: Output<DeviceFaults>,
    events: Events,
}

struct Scheduled {
    window: Window,
    fault: DeviceFault,
    /// For the log.
    description: String,
    is_active: bool,
}

impl Node for Injector {
    const KIND: &'static str = "fault-injector";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let table: Vec<Fault> = setup.table("faults")?.unwrap_or_default();
        let devices = Devices::of(setup)?;
        let schedule = |row: &Fault| {
            let fault = devices.fault(&row.target, row.kind, row.value.as_ref())?;
            let window = row.window(setup.run().duration, setup.period())?;
            let sizes: String = fault.value.iter().map(|size| format!(" {size}")).collect();
            let description = format!("{}: {}{sizes}", row.target, fault.kind);
            Ok(Scheduled { window, fault, description, is_active: false })
        };
        let numbered = |(row, number)| {
            schedule(row).map_err(|why: Refusal| why.under(format!("faults.{number}")))
        };
        let faults: Vec<_> = table.iter().zip(1usize..).map(numbered).collect::<Result<_, _>>()?;

        for (Scheduled { window, .. }, number) in faults.iter().zip(1..) {
            let mut together = DeviceFaults::default().active;
            let mut others = faults.iter().filter(|other| other.window.contains(window.start));
            if others.any(|other| together.push(other.fault).is_err()) {
                let problem = format!(
                    "at most {} faults can be in force at once; end some earlier",
                    together.len()
                );
                return Err(Refusal::new(format!("faults.{number}.at"), problem));
            }
        }
        Ok(Self {
            faults,
            next_change: Time::ZERO,
            message: DeviceFaults::default(),
            output: setup.output("faults", "sim/faults"),
            events: setup.events(),
        })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if now >= self.next_change {
            self.update(now);
        }
        if !self.message.active.is_empty() {
            self.output.put(self.message);
        }
        Ok(())
    }
}

impl Injector {
    fn update(&mut self, now: Time) {
        self.next_change = Time::MAX;
        for Scheduled { window, description, is_active, .. } in &mut self.faults {
            if window.contains(now) != *is_active {
                *is_active = !*is_active;
                let (name, verb) =
                    if *is_active { ("fault-start", "starts") } else { ("fault-end", "ends") };
                self.events.info(name, format_args!("{description} {verb}"));
            }
            let change = match *is_active {
                true if window.level(now) < 1.0 => now,
                true => window.end,
                false if now < window.start => window.start,
                false => Time::MAX,
            };
            self.next_change = self.next_change.min(change);
        }
        let active = self.faults.iter().filter(|scheduled| scheduled.is_active);
        self.message.active = active
            .map(|Scheduled { window, fault, .. }| DeviceFault {
                level: window.level(now),
                ..*fault
            })
            .collect();
    }
}
