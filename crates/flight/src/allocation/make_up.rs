//! The torque that the wheels fail to give, as their speeds show it.

use alloc::vec::Vec;

use polhode_gnc::allocation::{AllocatedWheel, Shortfall};
use polhode_interfaces::messages::WheelSpeeds;
use polhode_interfaces::{Body, PerDevice, Time, Vector};
use polhode_node::units::{Positive, Seconds, Torque};
use polhode_node::{Keeper, Refusal, Setup, Source, require};
use polhode_vehicle::Wheel;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events;
use crate::outage::Outage;

/// A reading may be a tenth of a period old. With an older one, the wheels would chase each other.
const AGE: i64 = 10;

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct MakeUpSettings {
    /// Of the estimate. A shorter one lets more of the tachometers' noise into the body.
    time_constant: Positive<Seconds>,
    /// The most that is made up for one wheel, and so the harm that a wrong speed can do. Give it
    /// more than a wheel's command and friction together, while the pointing counts.
    max_torque: Positive<Torque>,
}

pub struct MakeUp {
    /// The body torque that each wheel fails to give.
    pub missing: PerDevice<Vector<Body>>,
    shortfalls: Vec<Shortfall>,
    period: Time,
    last_step: Option<Time>,
    outage: Outage,
}

impl MakeUp {
    pub fn new(
        settings: &MakeUpSettings,
        wheels: &[Wheel],
        setup: &Setup<'_>,
    ) -> Result<Self, Refusal> {
        let fits = wheels.iter().all(|wheel| wheel.is_torque_driven() && wheel.inertia() > 0.0);
        require(fits, "make_up", "this needs wheels that take a torque and store momentum")?;
        let (period, limit) = (setup.period(), settings.max_torque.si());
        let each = |wheel: &Wheel| {
            let (lag, time_constant) = (wheel.lag.si(), settings.time_constant.si());
            Shortfall::new(wheel.inertia(), lag, period.seconds(), time_constant, limit)
        };
        let text = "no wheel speeds of this period; making up no torque";
        Ok(Self {
            missing: wheels.iter().map(|_| Vector::ZERO).collect(),
            shortfalls: wheels.iter().map(each).collect(),
            period,
            last_step: None,
            outage: Outage::new(setup, &events::NO_WHEEL_SPEEDS, text).expected(),
        })
    }

    pub fn check(&self, speeds: &Source<WheelSpeeds>) -> Result<(), Refusal> {
        let (topic, period) = (speeds.topic(), self.period);
        let cure = format!("this needs `{topic}` every {period}");
        require(period.nanos() % speeds.period().nanos() == 0, "make_up", &cure)
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.shortfalls);
        keeper.keep_working(&mut self.last_step);
    }

    /// Returns the sum of [`MakeUp::missing`], which is zero unless a torque `is_asked`.
    #[inline(never)]
    pub fn update(
        &mut self,
        now: Time,
        wheels: &[AllocatedWheel],
        read: Option<&WheelSpeeds>,
        is_asked: bool,
    ) -> Vector<Body> {
        let read = read.filter(|read| (now - read.sampled).nanos() <= self.period.nanos() / AGE);
        self.outage.update(read.is_none());
        let follows = self.last_step.replace(now) == Some(now - self.period);
        let speeds = read.filter(|_| is_asked && follows).map_or(&[][..], |read| &read.speed);
        let each = wheels.iter().zip(&mut self.shortfalls).zip(self.missing.iter_mut());
        for (index, ((wheel, shortfall), missing)) in each.enumerate() {
            let speed = speeds.get(index).copied();
            *missing = wheel.axis * -shortfall.update(speed, wheel.effectiveness);
        }
        self.missing.iter().copied().sum()
    }

    /// Takes the `commands`, before any friction is added to them.
    #[inline(never)]
    pub fn command(&mut self, commands: &[f64]) {
        self.shortfalls.iter_mut().zip(commands).for_each(|(it, &torque)| it.command(torque));
    }
}
