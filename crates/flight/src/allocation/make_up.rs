//! The torque that the wheels fail to give, as their speeds show it.

use alloc::vec::Vec;

use polhode_gnc::allocation::{AllocatedWheel, Shortfall};
use polhode_interfaces::messages::WheelSpeeds;
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{Positive, Seconds, Torque};
use polhode_node::{Keeper, Refusal, Setup, Source, require};
use polhode_vehicle::Wheel;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events;
use crate::outage::Outage;

/// A reading may be a tenth of a period old. With an older one, the wheels would chase each other.
const AGE: i64 = 10;
/// The estimate holds for so many periods without a reading.
const HOLD: i64 = 4;

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct MakeUpSettings {
    /// Of the estimate. A shorter one lets more of the tachometers' noise into the body.
    time_constant: Positive<Seconds>,
    /// The most that is made up for one wheel, and so the harm that a wrong speed can do. It should
    /// cover a wheel's friction and its largest command in fine pointing.
    max_torque: Positive<Torque>,
}

#[derive(Default)]
pub struct Missing {
    /// On the body.
    pub torque: Vector<Body>,
    /// The wheel in use that misses most, which is not asked to make it up. Were each spared its own
    /// shortfall, an error that they share would feed back three times over in the null space.
    pub suspect: Option<usize>,
}

pub struct MakeUp {
    shortfalls: Vec<Shortfall>,
    period: Time,
    last_read: Time,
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
        let text = "the wheel speeds are absent or late; making up no torque";
        Ok(Self {
            shortfalls: wheels.iter().map(each).collect(),
            period,
            last_read: Time::ZERO,
            outage: Outage::new(setup, &events::NO_WHEEL_SPEEDS, text),
        })
    }

    pub fn check(&self, speeds: &Source<WheelSpeeds>) -> Result<(), Refusal> {
        let (topic, period) = (speeds.topic(), self.period);
        let cure = format!("this needs `{topic}` every {period}");
        require(period.nanos() % speeds.period().nanos() == 0, "make_up", &cure)
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.shortfalls);
        keeper.keep_working(&mut self.last_read);
    }

    /// What the wheels fail to give, which is nothing unless a torque `is_asked`.
    #[inline(never)]
    pub fn update(
        &mut self,
        now: Time,
        wheels: &[AllocatedWheel],
        read: Option<&WheelSpeeds>,
        is_asked: bool,
    ) -> Missing {
        let read = read.filter(|read| {
            let is_sound = read.speed.iter().all(|speed| (speed * speed).is_finite());
            let is_new = (now - read.sampled).nanos() <= self.period.nanos() / AGE;
            is_sound && is_new && read.speed.len() == wheels.len()
        });
        let gap = now - self.last_read;
        let is_stale = gap > self.period * HOLD;
        self.outage.update(is_stale && read.is_none());
        if let Some(read) = read {
            self.last_read = now;
            let each = self.shortfalls.iter_mut().zip(read.speed.iter());
            each.for_each(|(shortfall, &speed)| shortfall.read(speed, gap == self.period));
        }
        if is_stale || !is_asked {
            self.shortfalls.iter_mut().for_each(Shortfall::forget);
        }
        let (mut missing, mut most) = (Missing::default(), 0.0);
        for (index, (wheel, shortfall)) in wheels.iter().zip(&self.shortfalls).enumerate() {
            let torque = shortfall.torque(wheel.effectiveness);
            missing.torque -= wheel.axis * torque;
            if torque.abs() > most && wheel.effectiveness > 0.0 {
                (missing.suspect, most) = (Some(index), torque.abs());
            }
        }
        missing
    }

    /// Takes the `commands`, before any friction is added to them.
    #[inline(never)]
    pub fn command(&mut self, commands: &[f64]) {
        self.shortfalls.iter_mut().zip(commands).for_each(|(it, &torque)| it.command(torque));
    }
}
