use polhode_node::units::{Angle, NonNegative, Positive, Seconds};
use polhode_node::{Refusal, Setup, require};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::dictionary::{Alarm, Inventory};
use crate::link::{Endpoint, Links, sdls};

/// Links the flight software to a ground system, by CCSDS space packets with PUS-C services. It
/// sends every flight topic as housekeeping, unless `inputs.telemetry` lists some.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The application process of telemetry and commands, from 1 to 2046. The default is 100.
    apid: u16,
    /// Where it listens for TCP clients, or where it sends UDP. The default is tcp/127.0.0.1:10015.
    telemetry: Endpoint,
    /// Where it listens for commands. The default is tcp/127.0.0.1:10025.
    telecommand: Endpoint,
    /// Where stored packets are played back, likewise. By default they go with the telemetry.
    playback: Option<Endpoint>,
    /// Secures the uplink. Without this, commands are plain packets.
    sdls: Option<sdls::Settings>,
    /// Accepts plain commands on an address beyond loopback, from anyone who can reach it.
    insecure: bool,
    /// A second application process, on which an instructor can inject faults. By default there is none.
    instructor_apid: Option<u16>,
    /// The time between two housekeeping packets of a topic, until it is commanded. The default is 1 s.
    pub interval: Positive<Seconds>,
    /// When a commanded slew counts as complete.
    pub slew: Arrival,
    /// Limits to add to the dictionary.
    pub alarms: Vec<Alarm>,
    /// A time-tagged command whose time passed while the gateway was down runs late by at most this,
    /// and otherwise fails. The default is 1 min.
    pub max_delay: NonNegative<Seconds>,
    /// The stores of telemetry and events.
    pub storage: StorageSettings,
}

/// The stores of telemetry and events.
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct StorageSettings {
    /// Their size in all, from 0.25 to 4096. The default is 256 on the disk under `fly`, and 16 in
    /// memory otherwise.
    megabytes: Option<f64>,
    /// How fast they are played back, from 1 to 10000. The default is 250.
    kilobytes_per_second: Option<f64>,
}

impl StorageSettings {
    fn check(&self) -> Result<(), Refusal> {
        let is_size = self.megabytes.is_none_or(|size| (0.25..=4096.0).contains(&size));
        require(is_size, "storage.megabytes", "give from 0.25 to 4096")?;
        let is_rate = self.kilobytes_per_second.is_none_or(|rate| (1.0..=1e4).contains(&rate));
        require(is_rate, "storage.kilobytes_per_second", "give from 1 to 10000")
    }

    /// In bytes, and bytes a second.
    pub fn size_and_rate(&self, has_disk: bool) -> (usize, f64) {
        let megabytes = self.megabytes.unwrap_or(if has_disk { 256.0 } else { 16.0 });
        ((megabytes * 1e6) as usize, self.kilobytes_per_second.unwrap_or(250.0) * 1e3)
    }
}

/// When a commanded slew counts as complete.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Arrival {
    /// The estimate must be this close to the target. The default is 0.5°.
    pub tolerance: Positive<Angle>,
    /// It must stay so for this long. The default is 2 s.
    pub dwell: NonNegative<Seconds>,
    /// After this long the command fails, though the target stays. The default is 10 min.
    pub timeout: Positive<Seconds>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            apid: 100,
            telemetry: Endpoint::local(10015),
            telecommand: Endpoint::local(10025),
            playback: None,
            sdls: None,
            insecure: false,
            instructor_apid: None,
            interval: Positive(Seconds(1.0)),
            slew: Arrival::default(),
            alarms: Vec::new(),
            max_delay: NonNegative(Seconds(60.0)),
            storage: StorageSettings::default(),
        }
    }
}

impl Default for Arrival {
    fn default() -> Self {
        let (tolerance, dwell) = (Positive(Angle(0.5_f64.to_radians())), NonNegative(Seconds(2.0)));
        Self { tolerance, dwell, timeout: Positive(Seconds(600.0)) }
    }
}

impl Settings {
    pub fn links(&self) -> Result<Links, Refusal> {
        let Self { telemetry, telecommand, playback, .. } = *self;
        self.storage.check()?;
        let is_apart = playback.is_none_or(|own| own != telemetry && own != telecommand);
        require(is_apart, "playback", "another link has this; give another port")?;
        self.sdls.iter().try_for_each(|sdls| sdls.check().map_err(|why| why.under("sdls")))?;
        if telemetry == telecommand {
            return Err(Refusal::new(
                "telecommand",
                "this is where telemetry goes; give another port",
            ));
        }
        if !(telecommand.address.ip().is_loopback() || self.sdls.is_some() || self.insecure) {
            let problem = "anyone who reaches this address could command the spacecraft; \
                           secure it with `sdls`, or accept that with `insecure = true`";
            return Err(Refusal::new("telecommand", problem));
        }
        Ok(Links { telemetry, telecommand, playback, sdls: self.sdls.clone() })
    }

    /// What is known of the stack before it is wired.
    pub fn inventory(&self, setup: &Setup<'_>) -> Result<Inventory, Refusal> {
        let Self { apid, instructor_apid, .. } = *self;
        // APID 0 is for time packets, and 2047 for idle ones.
        let is_free = |apid: &u16| (1..=2046).contains(apid);
        if !is_free(&apid) {
            return Err(Refusal::new("apid", "give one from 1 to 2046"));
        }
        if instructor_apid.is_some_and(|other| other == apid || !is_free(&other)) {
            return Err(Refusal::new(
                "instructor_apid",
                "give one from 1 to 2046, other than `apid`",
            ));
        }
        let wheels =
            setup.table::<Spacecraft>("spacecraft")?.map(|it| it.wheels).unwrap_or_default();
        Ok(Inventory {
            apid,
            instructor_apid,
            duration: setup.run().duration.seconds(),
            max_speeds: wheels.iter().map(|wheel| wheel.max_speed.map(|it| it.si())).collect(),
            ..Inventory::default()
        })
    }
}
