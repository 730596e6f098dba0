//! The sensor and the actuators of detumble.toml, on any board's `embedded-hal`.

use embedded_hal::digital::OutputPin;
use embedded_hal::i2c::I2c;
use embedded_hal::pwm::SetDutyCycle;
use polhode_onboard::firmware::{Devices, Topics};
use polhode_onboard::interfaces::messages::{CoilCommand, MagnetometerSample};
use polhode_onboard::interfaces::{Time, Vector};
use polhode_onboard::node::Failure;

/// As in detumble.toml.
const PERIOD: Time = Time::from_nanos(1_000_000_000);
const MAX_DIPOLE: f64 = 0.2;

/// ST's LIS3MDL with SA1 low, and its axes along the body's. The figures are from its data sheet.
const ADDRESS: u8 = 0x1C;
/// From CTRL_REG1 on: its best mode at 80 Hz, ±4 gauss, measure always, and keep a reading whole.
const SET_UP: [u8; 6] = [0x20 | IN_A_ROW, 0x7C, 0x00, 0x00, 0x0C, 0x40];
/// The three readings follow it.
const STATUS: u8 = 0x27;
const IS_NEW: u8 = 0x08;
const IN_A_ROW: u8 = 0x80;
const TESLA: f64 = 1e-4 / 6842.0;

/// A coil on an H-bridge.
pub struct Coil<P, D> {
    pub power: P,
    /// High for a positive dipole.
    pub direction: D,
}

pub struct Detumbler<I, P: SetDutyCycle, D: OutputPin> {
    bus: I,
    is_set_up: bool,
    coils: [Coil<P, D>; 3],
    off_at: Time,
}

impl<I, P: SetDutyCycle, D: OutputPin> Detumbler<I, P, D> {
    pub fn new(bus: I, coils: [Coil<P, D>; 3]) -> Self {
        Self { bus, is_set_up: false, coils, off_at: Time::ZERO }
    }

    fn drive(&mut self, dipoles: &[f64]) -> Result<(), Failure> {
        for (Coil { power, direction }, dipole) in self.coils.iter_mut().zip(dipoles) {
            let duty = (dipole.abs() / MAX_DIPOLE).min(1.0) * f64::from(power.max_duty_cycle());
            direction.set_state((*dipole > 0.0).into()).or(Err("a coil's pin fails"))?;
            power.set_duty_cycle(duty as u16).or(Err("a coil's timer fails"))?;
        }
        Ok(())
    }
}

impl<I: I2c, P: SetDutyCycle, D: OutputPin> Devices for Detumbler<I, P, D> {
    /// A magnetometer that does not answer gives no sample, and is set up again.
    fn sense(&mut self, topics: &Topics) -> Result<(), Failure> {
        let (now, mut bytes) = (topics.now(), [0; 7]);
        if now.round_up(PERIOD) != now {
            return Ok(());
        }
        self.is_set_up = self.is_set_up || self.bus.write(ADDRESS, &SET_UP).is_ok();
        let is_read = self.bus.write_read(ADDRESS, &[STATUS | IN_A_ROW], &mut bytes).is_ok();
        self.is_set_up &= is_read && bytes[0] & IS_NEW != 0;
        if !self.is_set_up {
            return Ok(());
        }
        let axis = |at: usize| TESLA * f64::from(i16::from_le_bytes([bytes[at], bytes[at + 1]]));
        let field = Vector::new(axis(1), axis(3), axis(5));
        topics.put("sensors/magnetometer", MagnetometerSample { sampled: now, field })
    }

    fn act(&mut self, topics: &Topics) -> Result<(), Failure> {
        match topics.get::<CoilCommand>("actuators/coils")? {
            Some(command) => {
                self.off_at = topics.now() + command.duration.unwrap_or(PERIOD);
                self.drive(&command.dipole)
            }
            None if topics.now() >= self.off_at => self.drive(&[0.0; 3]),
            None => Ok(()),
        }
    }
}

impl<I, P: SetDutyCycle, D: OutputPin> Drop for Detumbler<I, P, D> {
    fn drop(&mut self) {
        let _ = self.drive(&[0.0; 3]);
    }
}
