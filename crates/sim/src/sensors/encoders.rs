//! Sensors with one channel for each wheel, gimbal or joint.

use polhode_interfaces::messages::{Bodies, GimbalAngles, JointAngles, WheelSpeeds};
use polhode_interfaces::{List, Time};
use polhode_node::units::{Angle, NonNegative, Quantity, Rate};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup};
use polhode_physics::sensors::{Noise, Readout};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::readout;
use super::sensor::{Reading, Sensor};

/// The tachometers of all the wheels. With no keys they are perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct TachometerSettings {
    /// The standard deviation of each sample.
    noise: NonNegative<Rate>,
    /// The step between readings.
    quantisation: NonNegative<Rate>,
}

/// The angle encoders of all the CMGs' gimbals. With no keys they are perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct EncoderSettings {
    /// The standard deviation of each sample.
    noise: NonNegative<Angle>,
    /// The step between readings.
    quantisation: NonNegative<Angle>,
}

/// The angle encoders of all the appendages' joints. With no keys they are perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct JointSettings {
    /// The standard deviation of each sample.
    noise: NonNegative<Angle>,
    /// The step between readings.
    quantisation: NonNegative<Angle>,
}

/// A bank of like channels.
struct Bank {
    readout: Readout,
    noise: Noise,
}

impl Bank {
    /// Refuses a spacecraft that has none of the `devices` which `count` counts.
    fn new<M: Reading, Q: Quantity>(
        (deviation, quantisation): (NonNegative<Q>, NonNegative<Q>),
        (devices, count): (&str, fn(&Spacecraft) -> usize),
        setup: &mut Setup<'_>,
    ) -> Result<(Sensor<M>, Self), Refusal> {
        if count(&setup.required_table("spacecraft")?) == 0 {
            return Err(Refusal::new(
                "",
                format!("[spacecraft] has no {devices} to read; add some"),
            ));
        }
        let (sensor, noise) = Sensor::new(&[], setup)?;
        Ok((sensor, Self { readout: readout(deviation.value(), quantisation, None), noise }))
    }

    #[inline]
    fn read<const MOST: usize>(&mut self, mut values: List<f64, MOST>) -> List<f64, MOST> {
        if self.readout.noise + self.readout.quantisation > 0.0 {
            values.iter_mut().for_each(|value| *value = self.readout.read(*value, &mut self.noise));
        }
        values
    }
}

pub(super) fn offset(values: &mut [f64], mut error: impl FnMut(usize) -> f64) {
    values.iter_mut().enumerate().for_each(|(index, value)| *value += error(index));
}

pub struct Tachometers(Sensor<WheelSpeeds>, Bank);

impl Node for Tachometers {
    const KIND: &'static str = "tachometers";
    const ROLE: Role = Role::Simulation;
    type Settings = TachometerSettings;

    fn new(settings: TachometerSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let errors = (settings.noise, settings.quantisation);
        let (sensor, bank) = Bank::new(errors, ("wheels", |table| table.wheels.len()), setup)?;
        Ok(Self(sensor, bank))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, bank) = self;
        sensor.step(|truth, sampled| {
            Some(WheelSpeeds { sampled, speed: bank.read(truth.wheel_speed) })
        });
        Ok(())
    }
}

impl Reading for WheelSpeeds {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        offset(&mut self.speed, error);
    }
}

pub struct GimbalEncoders(Sensor<GimbalAngles>, Bank);

impl Node for GimbalEncoders {
    const KIND: &'static str = "gimbal-encoders";
    const ROLE: Role = Role::Simulation;
    type Settings = EncoderSettings;

    fn new(settings: EncoderSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let errors = (settings.noise, settings.quantisation);
        let (sensor, bank) = Bank::new(errors, ("CMGs", |table| table.cmgs().len()), setup)?;
        Ok(Self(sensor, bank))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, bank) = self;
        sensor.step(|truth, sampled| {
            Some(GimbalAngles { sampled, angle: bank.read(truth.gimbal_angle) })
        });
        Ok(())
    }
}

impl Reading for GimbalAngles {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        offset(&mut self.angle, error);
    }
}

pub struct JointEncoders(Sensor<JointAngles>, Bank, Input<Bodies>);

impl Node for JointEncoders {
    const KIND: &'static str = "joint-encoders";
    const ROLE: Role = Role::Simulation;
    type Settings = JointSettings;

    fn new(settings: JointSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let errors = (settings.noise, settings.quantisation);
        let (sensor, bank) = Bank::new(errors, ("appendages", |it| it.appendages.len()), setup)?;
        Ok(Self(sensor, bank, setup.input("bodies")))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let Self(sensor, bank, bodies) = self;
        sensor.step(|_, sampled| {
            Some(JointAngles { sampled, angle: bank.read(bodies.current()?.joint_angle) })
        });
        Ok(())
    }
}

impl Reading for JointAngles {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        offset(&mut self.angle, error);
    }
}
