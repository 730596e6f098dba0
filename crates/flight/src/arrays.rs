//! Turning solar arrays to the Sun.

use alloc::vec::Vec;

use polhode_gnc::environment::SunEphemeris;
use polhode_gnc::guidance::SunTracking;
use polhode_interfaces::messages::{AttitudeEstimate, DeviceState, JointAngles, JointRateCommand};
use polhode_interfaces::{Body, PerBody, Time, Vector};
use polhode_node::units::{Angle, Direction, Positive, Quantity, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, require};
use polhode_vehicle::{Appendage, Spacecraft, one_of};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events::{self, FaultCleared, FaultFound};
use crate::health::DeviceStates;
use crate::outage::Outage;

/// A drive that gives less than these shares of its command is seized, or weak.
const SEIZED: f64 = 0.1;
const WEAK: f64 = 0.75;

/// Turns appendages that have a `stepper` until they face the Sun, by the attitude estimate, the
/// onboard ephemeris and the joints' encoders, so in eclipse too. It names a drive that is seized
/// or weak. Without an estimate or the encoders it holds them still.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// Those that it turns.
    arrays: Vec<ArraySettings>,
    /// With which an error dies away. By default ten of its periods.
    time_constant: Option<Positive<Seconds>>,
    /// A drive is judged each time that it should have turned this far. By default 2°. It must be
    /// ten times the encoders' errors.
    check_angle: Option<Positive<Angle>>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct ArraySettings {
    /// From 1.
    appendage: usize,
    /// Out of its cells, in body axes, with all angles at zero.
    normal: Direction,
}

struct Array {
    index: usize,
    normal: Vector<Body>,
    law: SunTracking,
    state: DeviceState,
    /// The angle at which its check began, and how far it has been told to turn since.
    check: Option<(f64, f64)>,
}

pub struct ArrayTracker {
    appendages: Vec<Appendage>,
    arrays: Vec<Array>,
    check_angle: f64,
    period: f64,
    sun: SunEphemeris,
    estimate: Input<AttitudeEstimate>,
    angles: Input<JointAngles>,
    states: DeviceStates,
    command: Output<JointRateCommand>,
    outage: Outage,
    events: (FaultFound, FaultCleared),
}

impl Node for ArrayTracker {
    const KIND: &str = "array-tracker";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (appendages, period) = (Spacecraft::read(setup)?.appendages, setup.period());
        let time_constant = settings.time_constant.map_or(period * 10, |it| it.time());
        let problem = format!("the arrays would overshoot; write at least {}", period * 2);
        require(time_constant >= period * 2, "time_constant", &problem)?;
        let mut arrays = Vec::<Array>::new();
        for (&ArraySettings { appendage, normal }, number) in settings.arrays.iter().zip(1..) {
            let (key, index) = (format!("arrays.{number}.appendage"), appendage.wrapping_sub(1));
            one_of(&key, Some(appendage), appendages.len(), "appendages")?;
            require(
                arrays.iter().all(|it| it.index != index),
                &key,
                "is listed twice; remove one",
            )?;
            let (joint, stepper) =
                (appendages.get(index).and_then(|it| Some((it, it.stepper?))))
                    .ok_or_else(|| Refusal::new(&key, "nothing turns it; give it a `stepper`"))?;
            let (key, normal) = (format!("arrays.{number}.normal"), normal.vector());
            let problem = "it lies along the joint's axis, so no turn would move it";
            require(normal.cross(joint.axis()).norm() > 1e-3, &key, problem)?;
            let limits = joint.limits.map_or([f64::MIN, f64::MAX], |it| it.map(Quantity::value));
            let (time_constant, max_rate) = (time_constant.seconds(), stepper.max_rate.si());
            let law = SunTracking { time_constant, max_rate, limits };
            arrays.push(Array { index, normal, law, state: DeviceState::Good, check: None });
        }
        let idle = "the estimate or the joints' angles are stale or not finite; holding the arrays";
        Ok(Self {
            appendages,
            arrays,
            check_angle: settings.check_angle.map_or(2_f64.to_radians(), Quantity::value),
            period: period.seconds(),
            sun: SunEphemeris::new(setup.run().epoch),
            estimate: setup.input("estimate"),
            angles: setup.input("angles"),
            states: DeviceStates::new(setup),
            command: setup.output("command", "actuators/joint-rates"),
            outage: Outage::new(setup, &events::IDLE, idle),
            events: (FaultFound::declare(setup), FaultCleared::declare(setup)),
        })
    }

    fn resume(&mut self) {
        self.arrays.iter_mut().for_each(|array| array.check = None);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        for array in &mut self.arrays {
            keeper.keep_working(&mut array.state);
            keeper.keep_working(&mut array.check);
        }
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let rate = self.rates(now);
        self.outage.update(rate.is_none());
        if rate.is_none() {
            self.resume();
        }
        let still = || self.appendages.iter().map(|_| 0.0).collect();
        self.command.put(JointRateCommand { rate: rate.unwrap_or_else(still) });
        Ok(())
    }
}

impl ArrayTracker {
    fn rates(&mut self, now: Time) -> Option<PerBody> {
        let estimate = *self.estimate.current().filter(|it| it.attitude.is_valid())?;
        let angles = self.states.current(&self.angles)?.angle;
        let is_whole = angles.len() == self.appendages.len() && estimate.rate.is_finite();
        if !(is_whole && angles.iter().all(|it| it.is_finite())) {
            return None;
        }
        // From the Earth's centre the Sun is at most 1′ from where a geostationary orbit sees it.
        let sun = estimate.attitude.inverse() * self.sun.at(now, Vector::ZERO).direction;
        let mut rates: PerBody = angles.iter().map(|_| 0.0).collect();
        for array in &mut self.arrays {
            let (angle, joint) = (*angles.get(array.index)?, self.appendages.get(array.index)?);
            let turn = Appendage::turn(&self.appendages, array.index, &angles);
            let rate = array
                .law
                .rate(angle, [turn * joint.axis(), turn * array.normal, sun, estimate.rate]);
            *rates.get_mut(array.index)? = rate;
            if self.angles.fresh().is_some() {
                array.judge(angle, self.check_angle, &self.events);
            }
            array.check.get_or_insert((angle, 0.0)).1 += rate * self.period;
        }
        Some(rates)
    }
}

impl Array {
    /// Sets what the encoder has measured against what was commanded.
    fn judge(&mut self, angle: f64, least: f64, (found, cleared): &(FaultFound, FaultCleared)) {
        let Some((start, told)) = self.check.take_if(|(_, told)| told.abs() >= least) else {
            return;
        };
        let (state, share) = match (angle - start) / told {
            share if share < SEIZED => (DeviceState::Seized, 0.0),
            share if share < WEAK => (DeviceState::Weak, share),
            _ => (DeviceState::Good, 0.0),
        };
        let name = format_args!("joint.{}", self.index + 1);
        match core::mem::replace(&mut self.state, state) {
            before if before == state => {}
            before if state == DeviceState::Good => cleared.report(&name, &before),
            _ => found.report(&name, &state, share),
        }
    }
}
