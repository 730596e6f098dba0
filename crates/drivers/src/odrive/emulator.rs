use std::f64::consts::TAU;
use std::mem;

use polhode_interfaces::Time;
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, Line, write_reply};
use crate::emulator::{Cable, Device};
use crate::wheels::Drives;

/// An axis stops with an error at this many times its speed limit.
const OVERSPEED: f64 = 1.2;

/// Plays one ODrive for each two wheels, each on a pseudo-terminal. The speeds are those of
/// `tachometers` that publish under `sim/`. A board starts idle, with its watchdog off and a speed
/// limit of 2 turns/s.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Faults between the boards and their driver.
    cable: Cable,
}

pub struct Board([Axis; codec::AXES]);

/// Angles are in turns, and every property is a number.
#[derive(Clone, Copy, Default)]
struct Axis {
    state: f64,
    error: f64,
    watchdog: f64,
    watchdog_timeout: f64,
    speed_limit: f64,
    torque: f64,
    position: f64,
    speed: f64,
    is_fed: bool,
    last_fed: Time,
    last_update: Time,
}

impl Axis {
    fn property(&mut self, name: &str) -> Option<&mut f64> {
        Some(match name {
            codec::STATE | codec::REQUESTED_STATE => &mut self.state,
            codec::ERROR => &mut self.error,
            codec::WATCHDOG => &mut self.watchdog,
            codec::WATCHDOG_TIMEOUT => &mut self.watchdog_timeout,
            codec::SPEED_LIMIT => &mut self.speed_limit,
            _ => return None,
        })
    }
}

impl Board {
    fn axis(&mut self, number: &str) -> Option<&mut Axis> {
        self.0.get_mut(number.parse::<usize>().ok()?)
    }

    fn property(&mut self, path: &str) -> Option<&mut f64> {
        let (axis, name) = path.strip_prefix("axis")?.split_once('.')?;
        self.axis(axis)?.property(name)
    }

    fn obey(&mut self, request: &Line, out: &mut Vec<u8>) -> Result<(), &'static str> {
        let mut words = request.words();
        let [command, subject, value] = [(); 3].map(|()| words.next().unwrap_or_default());
        let value = value.parse::<f32>().map(f64::from).map_err(|_| "invalid command format");
        match command {
            "c" => {
                let axis = self.axis(subject).ok_or("invalid motor")?;
                (axis.torque, axis.is_fed) = (value?, true);
            }
            "f" => {
                let Axis { position, speed, .. } = *self.axis(subject).ok_or("invalid motor")?;
                write_reply(out, format_args!("{:.6} {:.6}", position as f32, speed as f32));
            }
            "r" => {
                let value = *self.property(subject).ok_or("invalid property")?;
                write_reply(out, format_args!("{}", value as f32));
            }
            "w" => *self.property(subject).ok_or("invalid property")? = value?,
            _ => return Err("unknown command"),
        }
        Ok(())
    }
}

impl Device for Board {
    type Request = Line;

    fn answer(&mut self, request: Line, out: &mut Vec<u8>) {
        if let Err(refusal) = self.obey(&request, out) {
            write_reply(out, format_args!("{refusal}"));
        }
    }
}

impl Drives for Board {
    const KIND: &'static str = "odrive-emulator";
    const PER_PORT: usize = codec::AXES;
    type Settings = Settings;

    fn cable(settings: Settings) -> Cable {
        settings.cable
    }

    fn new(_: usize) -> Self {
        Self([Axis { state: codec::IDLE, speed_limit: 2.0, ..Axis::default() }; codec::AXES])
    }

    fn update(&mut self, index: usize, now: Time, speed: Option<f64>) -> f64 {
        let axis = &mut self.0[index];
        axis.position += axis.speed * (now - mem::replace(&mut axis.last_update, now)).seconds();
        axis.speed = speed.map_or(axis.speed, |speed| speed / TAU);
        if mem::take(&mut axis.is_fed) {
            axis.last_fed = now;
        }

        let mut error = axis.error as u32;
        if axis.watchdog != 0.0 && (now - axis.last_fed).seconds() >= axis.watchdog_timeout {
            error |= codec::WATCHDOG_EXPIRED;
        }
        if axis.state == codec::CLOSED_LOOP && axis.speed.abs() > OVERSPEED * axis.speed_limit {
            error |= codec::CONTROLLER_FAILED;
        }
        if error != 0 {
            (axis.error, axis.state) = (error.into(), codec::IDLE);
        }
        let is_limited = axis.speed.abs() >= axis.speed_limit && axis.torque * axis.speed > 0.0;
        if axis.state == codec::CLOSED_LOOP && !is_limited { axis.torque } else { 0.0 }
    }
}
