use std::num::NonZeroU32;

use polhode_interfaces::messages::{MagnetometerSample, StarTrackerSample};
use polhode_interfaces::{Body, Rotation, Time, Vector};
use polhode_runtime::units::{Attitude, Frequency, Positive};
use polhode_runtime::{Output, Refusal, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, BASE_RATE, Layout, Message, Packet};
use super::{GAUSS, NED_TO_INERTIAL, Ned};
use crate::condition::Trouble;
use crate::rates::{Case, MeanRate};
use crate::sensor::{Sensor, Taken};

/// Drives a VectorNav VN-100 as a gyro. It sets the unit's streams, and saves nothing in the unit.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The serial port, as in "/dev/ttyUSB0". Without it, the driver talks to its emulator.
    port: Option<String>,
    /// As the unit is set.
    baud: NonZeroU32,
    /// Which of the unit's two serial ports the cable is on.
    uart: u8,
    /// Takes the axes on the unit's case to body axes.
    mounting: Attitude,
    /// How often the unit sends: 800 Hz divided by a whole number, and at least 10 Hz.
    rate: Positive<Frequency>,
    /// Whether to publish the magnetic field too.
    magnetometer: bool,
    /// Whether to publish the unit's own attitude as a star tracker's, for a laboratory. The
    /// inertial axes are then magnetic north, west and up.
    attitude: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            port: None,
            baud: const { NonZeroU32::new(codec::BAUD).unwrap() },
            uart: 1,
            mounting: Attitude::default(),
            rate: Positive(Frequency(100.0)),
            magnetometer: false,
            attitude: false,
        }
    }
}

pub struct Driver {
    uart: u8,
    divisor: u16,
    layout: Layout,
    mounting: Rotation<Case, Body>,
    /// Until the unit has taken our settings, its packets may come at any rate.
    is_set_up: bool,
    last_time: Option<u64>,
    newest: Option<Packet>,
    rate: MeanRate,
    field: Option<Output<MagnetometerSample>>,
    attitude: Option<Output<StarTrackerSample>>,
}

impl Sensor for Driver {
    const KIND: &'static str = "vn100";
    type Settings = Settings;
    type Frame = Message;

    fn port(settings: &Settings) -> (Option<&String>, NonZeroU32) {
        (settings.port.as_ref(), settings.baud)
    }

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        if !matches!(settings.uart, 1 | 2) {
            return Err(Refusal::new("uart", "write 1 or 2"));
        }
        let rate = settings.rate.si();
        let divisor = libm::round(BASE_RATE / rate).clamp(1.0, 80.0);
        if (rate * divisor / BASE_RATE - 1.0).abs() > 1e-3 {
            let nearest = BASE_RATE / divisor;
            return Err(Refusal::new(
                "rate",
                format!("the nearest is \"{nearest:.2} Hz\"; use it"),
            ));
        }
        let fields = [codec::TIME, codec::RAW_RATE].into_iter();
        let fields = fields.chain(settings.magnetometer.then_some(codec::RAW_FIELD));
        let layout = Layout::of(fields.chain(settings.attitude.then_some(codec::QUATERNION)));
        // A byte takes ten bits, with those that start and stop it.
        let needed = rate * 10.0 * layout.length() as f64;
        if needed > settings.baud.get().into() {
            let problem = format!("this needs {needed:.0} baud; lower it, or raise `baud`");
            return Err(Refusal::new("rate", problem));
        }
        Ok(Self {
            uart: settings.uart,
            divisor: divisor as u16,
            layout,
            mounting: settings.mounting.rotation(),
            is_set_up: false,
            last_time: None,
            newest: None,
            rate: MeanRate::new(settings.mounting, setup),
            field: settings.magnetometer.then(|| setup.output("field", "sensors/{node}/field")),
            attitude: (settings.attitude)
                .then(|| setup.output("attitude", "sensors/{node}/attitude")),
        })
    }

    fn greetings(&self) -> Vec<Vec<u8>> {
        let (mut stop, mut start) = (Vec::new(), Vec::new());
        codec::stop_ascii_stream(&mut stop);
        codec::start_binary_stream(self.uart, self.divisor, self.layout, &mut start);
        vec![stop, start]
    }

    fn reset(&mut self) {
        (self.is_set_up, self.last_time) = (false, None);
    }

    fn take(&mut self, message: Message, _: Time) -> Taken {
        match message {
            Message::Packet(packet) if self.is_set_up => return self.take_packet(packet),
            Message::Packet(_) => {}
            Message::Line(line) => {
                if let Some(code) = line.as_str().strip_prefix("VNERR,") {
                    let refusal = Trouble::Fault("refused a command", code.parse().ok());
                    return Taken::Trouble(refusal);
                }
                self.is_set_up |= line.as_str().starts_with("VNWRG,75,");
            }
        }
        Taken::Nothing
    }

    fn publish(&mut self, now: Time) {
        let interval = codec::interval(self.divisor);
        self.rate.publish(now, interval);
        let Some(packet) = self.newest.take() else { return };
        let sampled = now - Time::from_nanos(interval.nanos() / 2);
        if let Some((output, field)) = self.field.as_ref().zip(packet.field) {
            let field = self.mounting * Vector::<Case>::from_array(field.map(f64::from)) * GAUSS;
            output.put(MagnetometerSample { sampled, field });
        }
        if let Some((output, [x, y, z, w])) = self.attitude.as_ref().zip(packet.quaternion)
            && let Some(own) = Rotation::<Case, Ned>::normalized([w, x, y, z].map(f64::from))
        {
            let attitude = NED_TO_INERTIAL * own * self.mounting.inverse();
            output.put(StarTrackerSample { sampled, attitude });
        }
    }
}

impl Driver {
    fn take_packet(&mut self, packet: Packet) -> Taken {
        let Some((time, rate)) = packet.time.zip(packet.rate) else { return Taken::Nothing };
        if !rate.iter().chain(packet.field.iter().flatten()).all(|value| value.is_finite()) {
            return Taken::Trouble(Trouble::Fault("sends numbers that are not finite", None));
        }
        self.rate.add(Vector::from_array(rate.map(f64::from)));
        self.newest = Some(packet);
        let gap = self.last_time.replace(time).map_or(0, |last| time.saturating_sub(last));
        let intervals = gap as f64 / codec::interval(self.divisor).nanos() as f64;
        Taken::Sample { lost: (intervals - 0.5) as u32 }
    }
}
