use polhode_interfaces::{MAX_DEVICES, Time};
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, MODE_FILE, Message, RW4_12};
use crate::emulator::{Cable, Device};
use crate::wheels::Drives;

/// Plays all the wheels as RW4-12s on one pseudo-terminal, at addresses from 0x20. Their speeds are
/// those of `tachometers` that publish under `sim/`. They keep their torque when commands stop.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Faults between them and their driver.
    cable: Cable,
}

pub struct Bus(Vec<Wheel>);

#[derive(Clone, Default)]
struct Wheel {
    /// Whether it has left its bootloader.
    is_running: bool,
    torque: f32,
    speed: f32,
}

impl Device for Bus {
    type Request = Message;
    const FILLER: u8 = codec::END;

    fn answer(&mut self, request: Message, out: &mut Vec<u8>) {
        let index = usize::from(request.to.wrapping_sub(codec::FIRST_WHEEL));
        let reply = self.0.get_mut(index).map(|wheel| wheel.obey(&request));
        if let Some(reply) = reply.filter(|_| request.wants_reply()) {
            reply.write(out);
        }
    }
}

impl Wheel {
    fn obey(&mut self, request: &Message) -> Message {
        match (request.command(), &request.data[..], self.is_running) {
            (codec::PING, ..) => return request.reply(Some(b"emulated RW4-12")),
            (codec::READ_FILE, &[file], true) if file == RW4_12.speed_file => {
                let [a, b, c, d] = self.speed.to_le_bytes();
                return request.reply(Some(&[file, a, b, c, d]));
            }
            (codec::INIT, start, false) if start == RW4_12.start_address.to_le_bytes() => {
                self.is_running = true;
            }
            (codec::WRITE_FILE, &[MODE_FILE, mode, ..], true) if mode == RW4_12.idle_mode => {
                self.torque = 0.0;
            }
            (codec::WRITE_FILE, &[MODE_FILE, mode, a, b, c, d], true)
                if mode == RW4_12.torque_mode =>
            {
                self.torque = f32::from_le_bytes([a, b, c, d]);
            }
            _ => return request.reply(None),
        }
        request.reply(Some(&request.data))
    }
}

impl Drives for Bus {
    const KIND: &'static str = "nsp-wheels-emulator";
    const PER_PORT: usize = MAX_DEVICES;
    type Settings = Settings;

    fn cable(settings: Settings) -> Cable {
        settings.cable
    }

    fn new(wheels: usize) -> Self {
        Self(vec![Wheel::default(); wheels])
    }

    fn update(&mut self, index: usize, _: Time, speed: Option<f64>) -> f64 {
        let wheel = &mut self.0[index];
        wheel.speed = speed.map_or(wheel.speed, |speed| speed as f32);
        wheel.torque.into()
    }
}
