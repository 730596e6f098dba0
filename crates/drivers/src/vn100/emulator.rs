use polhode_interfaces::messages::{MagnetometerSample, Truth};
use polhode_interfaces::{Body, Rotation, Time, Vector};
use polhode_runtime::units::Attitude;
use polhode_runtime::{Failure, Input, Node, Port, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, Layout, Message, Packet};
use super::{GAUSS, NED_TO_INERTIAL};
use crate::emulator::{Cable, Device, Emulator, MAX_BURST};
use crate::framing::write_sentence;
use crate::rates::{Case, ModelRates};

/// Plays a VN-100 on a pseudo-terminal. Its rates are those of a `gyro` that publishes under `sim/`,
/// its field is that of such a `magnetometer` or else zero, and its attitude is the true one.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Takes the axes on the unit's case to body axes.
    mounting: Attitude,
    /// Faults between it and its driver.
    cable: Cable,
}

pub struct EmulatorNode {
    emulator: Emulator<Unit>,
    mounting: Rotation<Case, Body>,
    rates: ModelRates,
    magnetometer: Input<MagnetometerSample>,
    truth: Input<Truth>,
}

/// A unit whose cable is on its first serial port.
#[derive(Default)]
struct Unit {
    stream: Option<(u16, Layout)>,
}

impl Device for Unit {
    type Request = Message;

    fn answer(&mut self, request: Message, out: &mut Vec<u8>) {
        let Message::Line(line) = request else { return };
        let mut words = line.as_str().split(',');
        let (command, register) = (words.next(), words.next().and_then(|n| n.parse::<u8>().ok()));
        let answer = match (command, register) {
            (Some("VNRRG"), Some(1)) => "VNRRG,01,VN-100",
            (Some("VNWRG"), Some(6)) => line.as_str(),
            (Some("VNWRG"), Some(75)) => {
                self.set_stream(words).map_or("VNERR,07", |()| line.as_str())
            }
            (Some("VNRRG" | "VNWRG"), _) => "VNERR,08",
            _ => "VNERR,04",
        };
        write_sentence(out, format_args!("{answer}"));
    }
}

impl Unit {
    fn set_stream<'a>(&mut self, mut words: impl Iterator<Item = &'a str>) -> Option<()> {
        let uarts: u8 = words.next()?.parse().ok()?;
        let divisor = words.next()?.parse().ok().filter(|&divisor| divisor > 0)?;
        let groups = u8::from_str_radix(words.next()?, 16).ok()?;
        let masks = words.map_while(|mask| u16::from_str_radix(mask, 16).ok());
        self.stream =
            Some((divisor, Layout::from_masks(groups, masks)?)).filter(|_| uarts & 1 == 1);
        Some(())
    }
}

impl Node for EmulatorNode {
    const KIND: &'static str = "vn100-emulator";
    const ROLE: Role = Role::Simulation;
    const EXTERNAL: bool = true;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let driver = Port::new("driver").delayed();
        Ok(Self {
            emulator: Emulator::new([Unit::default()], settings.cable, driver, setup)?,
            mounting: settings.mounting.rotation(),
            rates: ModelRates::new(settings.mounting, setup),
            magnetometer: setup.input(Port::new("magnetometer").optional().under("sim/")),
            truth: setup.input("truth"),
        })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let narrow = |vector: Vector<Case>| vector.to_array().map(|value| value as f32);
        let field = self.magnetometer.current().map(|read| self.mounting.inverse() * read.field);
        let quaternion = self.truth.current().map(|truth| {
            let [w, x, y, z] =
                (NED_TO_INERTIAL.inverse() * truth.attitude * self.mounting).to_array();
            [x, y, z, w].map(|value| value as f32)
        });
        let field = field.map(|field| narrow(field * (1.0 / GAUSS)));
        let slow = Packet { quaternion, field, temperature: Some(25.0), ..Packet::default() };

        let span = self.rates.advance();
        self.emulator.step(now, self.rates.is_silent(), |_, unit, out| {
            let Some((span, (divisor, layout))) = span.zip(unit.stream) else { return };
            let interval = codec::interval(divisor);
            for (number, rate) in span.samples(interval, MAX_BURST / layout.length()) {
                let time = Some((interval * number).nanos().cast_unsigned());
                Packet { time, rate: Some(narrow(rate)), ..slow }.write(layout, out);
            }
        })
    }
}
