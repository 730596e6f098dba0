//! Takes one topic of commands to the actuators that follow it, within their limits and on-times.

use polhode_interfaces::schema::Cell;
use polhode_interfaces::{MAX_THRUSTERS, Time};
use polhode_node::host::{RawInputs, SetupExt};
use polhode_node::units::AnyQuantity;
use polhode_node::{Port, Refusal, Setup};

use super::device::{Actuator, Device};
use super::family::{THRUSTERS, WHEEL_SPEEDS, WHEEL_TORQUE};
use super::layout::Layout;
use super::rig::{Group, Rig};
use crate::commands::Commands;
use crate::events::OnTimeCut;

/// What a node's table says of its commands.
pub struct Limits {
    pub limit: Option<AnyQuantity>,
    pub max_speed: Option<f64>,
    pub timeout: Option<Time>,
}

pub struct Drives {
    pub group: Group,
    input: RawInputs,
    commands: Commands<Vec<Cell>>,
    /// For wheels that take a torque and are measured, the speed that each may not pass.
    max_speeds: Vec<f64>,
    period: Time,
    /// It is taken once it has been reported.
    on_time_cut: Option<OnTimeCut>,
}

fn actuator(device: &Device) -> &Actuator {
    device.actuator.as_ref().expect("only a unit with an actuator is in such a group")
}

impl Drives {
    pub fn new(
        group: Group,
        rig: &mut Rig,
        limits: &Limits,
        setup: &mut Setup<'_>,
    ) -> Result<Self, Refusal> {
        for &(unit, _) in &group.members {
            let Some(Actuator { layout, watchdog, .. }) = &mut rig.devices[unit].actuator else {
                continue;
            };
            tighten(layout, limits.limit.as_ref())?;
            if let Some(watchdog) = watchdog.filter(|&watchdog| watchdog < setup.period() * 2) {
                let problem = format!(
                    "the device's watchdog trips after {watchdog}; write at most half of that"
                );
                return Err(Refusal::new("period", problem));
            }
        }
        let is_measured =
            rig.sensors.iter().any(|it| it.family.is_some_and(|it| it.noun == "wheel"));
        let is_guarded = group.message.schema.name == WHEEL_TORQUE && is_measured;
        let mut max_speeds =
            rig.spacecraft.as_ref().filter(|_| is_guarded).map(WHEEL_SPEEDS).unwrap_or_default();
        for &index in group.indices.iter().filter(|_| is_guarded) {
            let rated = max_speeds[index];
            max_speeds[index] = limits.max_speed.unwrap_or(rated);
            if max_speeds[index] > rated || max_speeds[index].is_infinite() {
                let cure = "a real wheel needs a limit, here or in [spacecraft], and this may only be the lower";
                return Err(Refusal::new("max_speed", cure));
            }
        }
        let port =
            Port::new(&group.port).under(if group.family.is_some() { "actuators/" } else { "" });
        let timed = actuator(&rig.devices[group.members[0].0]).layout.duration;
        Ok(Self {
            input: setup.raw_input(port, group.message),
            commands: Commands::new(group.count.max(1), limits.timeout, setup),
            max_speeds,
            period: setup.period(),
            on_time_cut: timed.map(|_| OnTimeCut::declare(setup)),
            group,
        })
    }

    pub fn guards_speed(&self) -> bool {
        !self.max_speeds.is_empty()
    }

    pub fn wired(&mut self) -> Result<(), Refusal> {
        self.input.sources().iter().try_for_each(|source| self.commands.wired(source.period()))
    }

    /// The command in force with the time that is left of it; `None` if the actuators are to be safe.
    pub fn current(&mut self, devices: &[Device], now: Time) -> Option<Vec<Cell>> {
        let layouts =
            || self.group.members.iter().map(|&(unit, _)| &actuator(&devices[unit]).layout);
        let first = layouts().next()?;
        let are_on_times = first.schema.name == THRUSTERS;
        let is_good = |row: &Vec<Cell>| {
            // A unit opens its valves at once, and so cannot follow `pulses`.
            if are_on_times && row[MAX_THRUSTERS] != Cell::Absent {
                return false;
            }
            let is_number = |cell: &Cell| cell.number().is_some_and(f64::is_finite);
            let mut mappings = first.mappings.iter().filter(|it| Some(it.first) != first.duration);
            mappings.all(|mapping| {
                let count = if mapping.capacity.is_some() { self.group.count } else { 1 };
                let is_ended = mapping.capacity.is_none_or(|most| count == most)
                    || row[mapping.columns(count).start] == Cell::Absent;
                is_ended
                    && (0..count).all(|index| row[mapping.columns(index)].iter().all(is_number))
            })
        };
        let fresh =
            self.input.sources().first().filter(|source| source.is_fresh()).and_then(|source| {
                let mut row = Vec::new();
                source.read(&mut row);
                Some((Some(row).filter(is_good), source.stamp()?))
            });
        let timeout = self.commands.timeout();
        let (mut row, given) = self.commands.current(now, fresh)?.clone();
        // A command is sent in each step, and must not open a valve afresh each time.
        for cell in row.iter_mut().filter(|_| are_on_times) {
            if let Cell::Number(on_time) = cell {
                *on_time = (*on_time - (now - given).seconds()).max(0.0);
            }
        }
        let Some(column) = first.duration else { return Some(row) };
        let duration = if let Cell::Time(duration) = row[column] { Some(duration) } else { None };
        let left = duration.unwrap_or(timeout).clamp(Time::ZERO, timeout) - (now - given);
        row[column] = Cell::Time(left);
        // A device with no timer is switched off in a step, and that may be early but never late.
        let has_timers =
            layouts().all(|layout| layout.mappings.iter().any(|it| it.first == column));
        let is_cut = !has_timers
            && duration.is_some_and(|it| it < timeout)
            && left > Time::ZERO
            && left < self.period;
        if is_cut && let Some(event) = self.on_time_cut.take() {
            event.report(left);
        }
        (left > Time::ZERO && !is_cut).then_some(row)
    }

    /// Brings a unit's part of `row` within its limits, and gives the values of its fields.
    /// `speeds` has the last measured one of each wheel.
    pub fn values(
        &self,
        device: &Device,
        row: &mut [Cell],
        speeds: &[Option<(f64, Time)>],
    ) -> Option<Vec<f64>> {
        let layout = &actuator(device).layout;
        for mapping in layout.mappings.iter().filter(|mapping| mapping.is_analogue()) {
            for item in &mapping.items {
                let Cell::Number(value) = &mut row[mapping.columns(item.index).start] else {
                    continue;
                };
                if mapping.columns(0).len() == 1 {
                    *value = value.clamp(-item.limit, item.limit);
                }
                if let Some(max_speed) = self.max_speeds.get(item.index) {
                    // The speed limit needs a speed before the first torque.
                    let (speed, _) = speeds.get(item.index).copied().flatten()?;
                    if speed.abs() >= *max_speed && *value * speed > 0.0 {
                        *value = 0.0;
                    }
                }
            }
        }
        let mut values = vec![0.0; device.fields.names.len()];
        layout.write(row, &mut values).map(|()| values)
    }
}

/// Applies a node's `limit` to the first field that has a size, and requires a limit of each.
fn tighten(layout: &mut Layout, mut limit: Option<&AnyQuantity>) -> Result<(), Refusal> {
    for mapping in layout.mappings.iter_mut().filter(|mapping| mapping.is_analogue()) {
        let (name, unit) = (&mapping.name, &mapping.unit);
        let own = limit.take().map(|limit| limit.si(unit)).transpose();
        let own = own.map_err(|why| Refusal::new("limit", why))?;
        for item in &mut mapping.items {
            let problem = match own {
                Some(own) if own <= 0.0 => "must be above zero".into(),
                Some(own) if own > item.limit => format!(
                    "{own:.4} {unit} is more than the rated {:.4} {unit}; lower it, and mind that \
                     a bare number is in {unit}",
                    item.limit
                ),
                None if item.limit.is_infinite() => format!(
                    "a real actuator needs a limit of its `{name}`; add it here, to [spacecraft] \
                     or to the device file"
                ),
                _ => {
                    item.limit = own.unwrap_or(item.limit);
                    continue;
                }
            };
            return Err(Refusal::new("limit", problem));
        }
    }
    Ok(())
}
