use std::num::NonZeroU32;

use polhode_interfaces::Time;
use polhode_interfaces::messages::GnssFix;
use polhode_node::{Output, Refusal, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::codec::{self, Sentence};
use super::track::{Fix, Track};
use super::utc::{DAY, Utc, between};
use crate::condition::Trouble;
use crate::events::GnssTime;
use crate::sensor::{Sensor, Taken};

/// A fix that seems older than this, in ms, tells that the run's epoch is not the receiver's.
const MAX_AGE: i64 = 2000;
/// So many fixes in a row must agree that it is not, before that is reported.
const AGREEING_FIXES: u32 = 3;
/// A receiver is silent after so many of its intervals, but no sooner than the least timeout, in s.
const MISSED_FIXES: f64 = 2.5;
const LEAST_TIMEOUT: f64 = 5.0;
/// The interval that is assumed until two fixes have come, in s.
const SLOW_INTERVAL: f64 = 10.0;

/// Drives a satellite navigation receiver that sends the NMEA sentences GGA and RMC. They hold no
/// rate of climb, so it takes that from the heights of two fixes in a row. A GGA with no RMC of
/// the same time gets its velocity from three positions in a row.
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
    epoch_unix_nanos: i64,
    track: Track,
    /// When a sentence last came that was no GGA, and the time of the last step.
    last_other: Option<Time>,
    now: Time,
    newest: Option<GnssFix>,
    output: Output<GnssFix>,
    /// How far the receiver is ahead of the run, in ms, and for how many fixes in a row it has been.
    lead: (i64, u32),
    time_differs: GnssTime,
}

impl Driver {
    fn compare_times(&mut self, ahead: i64) {
        let (lead, fixes) = self.lead;
        let is_same = (ahead - lead).abs() <= MAX_AGE;
        self.lead = if is_same { (lead, fixes.saturating_add(1)) } else { (ahead, 1) };
        if self.lead.1 == AGREEING_FIXES && lead.abs() > MAX_AGE {
            self.time_differs.report(Time::from_nanos(ahead.saturating_mul(1_000_000)));
        }
    }
}

impl Sensor for Driver {
    const KIND: &'static str = "nmea";
    type Settings = Settings;
    type Frame = Sentence;

    fn port(settings: &Settings) -> (Option<&String>, NonZeroU32) {
        (settings.port.as_ref(), settings.baud)
    }

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            epoch_unix_nanos: setup.run().epoch.unix_nanos(),
            track: Track::default(),
            last_other: None,
            now: Time::ZERO,
            newest: None,
            output: setup.output("fix", "sensors/{node}"),
            lead: (0, 0),
            time_differs: GnssTime::declare(setup),
        })
    }

    fn timeout(&self) -> Time {
        let interval = self.track.interval().unwrap_or(SLOW_INTERVAL);
        Time::from_seconds((MISSED_FIXES * interval).max(LEAST_TIMEOUT))
    }

    fn diagnosis(&self) -> Trouble {
        // Half the timeout is over one interval, and leaves out what followed the last GGA.
        let is_recent = |time: Time| (self.now - time) * 2 < self.timeout();
        match self.last_other.is_some_and(is_recent) {
            true => Trouble::Fault("sends no GGA that can be read; turn that sentence on", None),
            false => Trouble::Silent,
        }
    }

    /// A receiver is not set up, and each half of a fix tells its time.
    fn reset(&mut self) {}

    fn take(&mut self, sentence: Sentence, now: Time) -> Taken {
        let utc = Utc::at(self.epoch_unix_nanos, now);
        let (fix, taken) = match sentence {
            Sentence::Position(time, place) => {
                (self.track.take_position(time, place, utc.yesterday()), Taken::Sample { lost: 0 })
            }
            Sentence::Motion(time, motion, day) => {
                day.iter()
                    .for_each(|day| self.compare_times((day - utc.day) * DAY + time - utc.ms));
                (self.track.take_motion(time, motion), Taken::Nothing)
            }
            Sentence::NoFix => return Taken::Trouble(Trouble::Fault("has no fix", None)),
            Sentence::Other(_) => (None, Taken::Nothing),
        };
        if let Some(Fix { time, position, velocity }) = fix {
            let age = between(time, utc.ms, utc.yesterday());
            let sampled =
                if age <= MAX_AGE { now - Time::from_nanos(age * 1_000_000) } else { now };
            self.newest = Some(GnssFix { sampled, position, velocity });
        }
        match taken {
            Taken::Nothing => self.last_other = Some(now),
            _ if self.track.is_too_sparse() => {
                let cure = "fixes too seldom to give a velocity by GGA alone; turn RMC on";
                return Taken::Trouble(Trouble::Fault(cure, None));
            }
            _ => {}
        }
        taken
    }

    fn publish(&mut self, now: Time) {
        self.now = now;
        if let Some(fix) = self.newest.take() {
            self.output.put(fix);
        }
    }
}
