use std::num::NonZeroU32;

use polhode_interfaces::Time;
use polhode_interfaces::messages::GnssFix;
use polhode_runtime::{Output, Refusal, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, DAY, Motion, Sentence};
use super::geodetic::Geodetic;
use crate::condition::Trouble;
use crate::sensor::{Sensor, Taken};

/// A fix that seems older than this, in ms, tells that the run's epoch is not the receiver's.
const MAX_AGE: i64 = 2000;

/// Drives a satellite navigation receiver that sends the NMEA sentences GGA and RMC. They hold no
/// rate of climb, so it takes that from the heights of two fixes in a row.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The serial port, as in "/dev/ttyUSB0". Without it, the driver talks to its emulator.
    port: Option<String>,
    /// As the receiver is set.
    baud: NonZeroU32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { port: None, baud: const { NonZeroU32::new(codec::BAUD).unwrap() } }
    }
}

pub struct Driver {
    epoch: Time,
    /// The two halves of a fix, and the height of the fix before, each with its time of day in ms.
    position: Option<(i64, Geodetic)>,
    motion: Option<(i64, Motion)>,
    last_height: Option<(i64, f64)>,
    newest: Option<GnssFix>,
    output: Output<GnssFix>,
}

impl Sensor for Driver {
    const KIND: &'static str = "nmea";
    const TIMEOUT: Time = Time::from_nanos(5_000_000_000);
    type Settings = Settings;
    type Frame = Sentence;

    fn port(settings: &Settings) -> (Option<&String>, NonZeroU32) {
        (settings.port.as_ref(), settings.baud)
    }

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            epoch: Time::from_nanos(setup.run().epoch.unix_nanos()),
            position: None,
            motion: None,
            last_height: None,
            newest: None,
            output: setup.output("fix", "sensors/{node}"),
        })
    }

    /// A receiver is not set up, and each half of a fix tells its time.
    fn reset(&mut self) {}

    fn take(&mut self, sentence: Sentence, now: Time) -> Taken {
        match sentence {
            Sentence::Position(time, place) => self.position = Some((time, place)),
            Sentence::Motion(time, motion) => self.motion = Some((time, motion)),
            Sentence::NoFix => return Taken::Trouble(Trouble::Fault("has no fix", None)),
            Sentence::Other(_) => return Taken::Nothing,
        }
        let halves = self.position.zip(self.motion).filter(|((gga, _), (rmc, _))| gga == rmc);
        let Some(((time, place), (_, motion))) = halves else { return Taken::Nothing };
        if let Some((before, height)) = self.last_height.replace((time, place.height))
            && let elapsed @ 1.. = (time - before).rem_euclid(DAY)
        {
            let climb = (place.height - height) * 1e3 / elapsed as f64;
            let ([east, north, up], (sin, cos)) =
                (place.east_north_up(), libm::sincos(motion.course));
            let age = ((self.epoch + now).nanos().div_euclid(1_000_000) - time).rem_euclid(DAY);
            self.newest = Some(GnssFix {
                sampled: if age <= MAX_AGE { now - Time::from_nanos(age * 1_000_000) } else { now },
                position: place.position(),
                velocity: (east * sin + north * cos) * motion.speed + up * climb,
            });
        }
        Taken::Sample { lost: 0 }
    }

    fn publish(&mut self, _: Time) {
        if let Some(fix) = self.newest.take() {
            self.output.put(fix);
        }
    }
}
