use alloc::vec::Vec;

use polhode_gnc::allocation::{SpeedAllocator, SpeedWheel};
use polhode_interfaces::messages::{
    AllocatorStatus, TorqueRequest, WheelSpeedCommand, WheelSpeeds,
};
use polhode_interfaces::{PerDevice, Time};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::{LostAxes, MIN_AUTHORITY, Sharing};
use crate::events;
use crate::health::DeviceStates;
use crate::outage::Outage;

/// Integrates a torque request into a speed command for each wheel, within its `max_speed`. The
/// commands go to wheels with a `servo`, or to a `wheel-speed-loop`. While the request is absent or
/// not finite, it holds the speeds.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// How the wheels share the momentum.
    #[serde(default)]
    sharing: Sharing,
    /// The numbers of wheels that take no part, and are held at their starting speed. A wheel
    /// that is found or marked bad is dropped too, at the speed that it was last told.
    #[serde(default)]
    dropped: Vec<usize>,
}

pub struct WheelSpeedAllocator {
    wheels: Vec<SpeedWheel>,
    dropped: Vec<usize>,
    states: DeviceStates,
    /// The last command.
    speeds: PerDevice,
    sharing: Sharing,
    allocator: SpeedAllocator,
    period: Time,
    request: Input<TorqueRequest>,
    wheel_speeds: Input<WheelSpeeds>,
    command: Output<WheelSpeedCommand>,
    status: Output<AllocatorStatus>,
    lost_axes: LostAxes,
    outage: Outage,
}

impl Node for WheelSpeedAllocator {
    const KIND: &str = "wheel-speed-allocator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(
        Settings { sharing, dropped }: Settings,
        setup: &mut Setup<'_>,
    ) -> Result<Self, Refusal> {
        let wheels = believed_wheels(&setup.required_table("spacecraft")?, &dropped)?;
        let timeout = "the torque request is absent or not finite; holding the speeds";
        Ok(Self {
            allocator: SpeedAllocator::new(&wheels, sharing.into(), MIN_AUTHORITY),
            speeds: wheels.iter().map(|wheel| wheel.speed).collect(),
            wheels,
            dropped,
            states: DeviceStates::new(setup),
            sharing,
            period: setup.period(),
            request: setup.input("torque"),
            wheel_speeds: setup.input(Port::new("wheel_speeds").optional()),
            command: setup.output("command", "actuators/wheel_speeds"),
            status: setup.output("status", "control/allocator"),
            lost_axes: LostAxes::new(setup),
            outage: Outage::new(setup, &events::REQUEST_TIMEOUT, timeout),
        })
    }

    /// Otherwise some requests would count for longer than others, or not at all.
    fn wired(&mut self) -> Result<(), Refusal> {
        self.request.sources().iter().try_for_each(|source| {
            let (topic, period) = (source.topic(), source.period());
            let cure = format!("`{topic}` comes every {period}; write that, or a whole part of it");
            require(period.nanos() % self.period.nanos() == 0, "period", &cure)
        })
    }

    /// Starts from the speeds at which another mode left the wheels.
    fn resume(&mut self) {
        let Some(read) = self.wheel_speeds.current().map(|read| read.speed) else { return };
        for (last, &speed) in self.speeds.iter_mut().zip(read.iter()) {
            *last = if speed.is_finite() { speed } else { *last };
        }
        self.restart();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        keeper.keep_working(&mut self.wheels);
        keeper.keep_working(&mut self.speeds);
        keeper.keep_working(&mut self.allocator);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let mut has_changed = false;
        for (index, wheel) in self.wheels.iter_mut().enumerate() {
            let configured = f64::from(!self.dropped.contains(&(index + 1)));
            let is_dropped = self.states.wheel(index, configured) == 0.0;
            has_changed |= core::mem::replace(&mut wheel.is_dropped, is_dropped) != is_dropped;
        }
        if has_changed {
            self.restart();
        }
        // A spike that was held over a missing sample would count twice.
        let request = self.request.due().map(|r| r.torque).filter(|torque| torque.is_finite());
        self.outage.update(request.is_none());
        let (command, status) =
            self.allocator.allocate(request.unwrap_or_default(), self.period.seconds());
        self.lost_axes.update(&status);
        self.speeds = command.speed;
        self.command.put(command);
        self.status.put(status);
        Ok(())
    }
}

impl WheelSpeedAllocator {
    fn restart(&mut self) {
        self.wheels.iter_mut().zip(self.speeds.iter()).for_each(|(wheel, &at)| wheel.speed = at);
        self.allocator = SpeedAllocator::new(&self.wheels, self.sharing.into(), MIN_AUTHORITY);
    }
}

fn believed_wheels(spacecraft: &Spacecraft, dropped: &[usize]) -> Result<Vec<SpeedWheel>, Refusal> {
    let (wheels, count) = (&spacecraft.wheels, spacecraft.wheels.len());
    require(
        count > 0 && wheels.iter().all(|wheel| wheel.inertia() > 0.0),
        "",
        "this needs wheels that store momentum; add [[spacecraft.wheels]], each with an `inertia`",
    )?;
    let exist = dropped.iter().all(|number| (1..=count).contains(number));
    require(exist, "dropped", &format!("write the numbers of wheels, from 1 to {count}"))?;
    let believed = wheels.iter().zip(1..).map(|(wheel, number)| SpeedWheel {
        axis: wheel.axis(),
        inertia: wheel.inertia(),
        speed: wheel.speed.si(),
        max_speed: wheel.max_speed(),
        is_dropped: dropped.contains(&number),
    });
    Ok(believed.collect())
}
