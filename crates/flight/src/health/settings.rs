use alloc::collections::BTreeMap;
use alloc::string::String;
use core::f64::consts::{PI, TAU};

use polhode_gnc::health::{SensorLimits, View};
use polhode_interfaces::Time;
use polhode_node::host::SENSORS;
use polhode_node::units::{
    Angle, AnyQuantity, Direction, NonNegative, Positive, Quantity, Rate, Seconds, Torque,
};
use polhode_node::{Refusal, require};
use polhode_vehicle::{Device, Devices, Family};
use schemars::JsonSchema;
use serde::Deserialize;

/// A sensor that should always answer is silent after this long, or after `SILENT_PERIODS`.
const LEAST_SILENCE: Time = Time::from_nanos(1_000_000_000);
const SILENT_PERIODS: i64 = 5;
/// The same, for one that must find its solution again once its view is clear.
const ACQUISITION: Time = Time::from_nanos(30_000_000_000);
/// Ten years, the longest run.
const NEVER: Time = Time::from_nanos(315_576_000_000_000_000);

/// Finds weak, dead and seized wheels, slow and locked gimbals, and silent, frozen and jumping
/// sensors, from commands and readings alone. It watches every sensor of the stack and learns its
/// noise. Allocators and estimators work around what it finds, with no more keys.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// By how much a sound wheel's torque may miss its command, besides half of its friction. By
    /// default 1 % of its `max_torque`. Commands under five times the sum are not judged.
    pub(super) wheel_torque_error: Option<NonNegative<Torque>>,
    /// By how much a sound gimbal's rate may miss its command. By default 1 % of its `max_rate`.
    pub(super) gimbal_rate_error: Option<NonNegative<Rate>>,
    /// The largest torque from outside. By default 0.0001 rad/s² times the largest inertia, and
    /// what the coils and the thrusters can give.
    pub(super) disturbance: Option<NonNegative<Torque>>,
    /// The largest bias of a sound gyro. By default 0.1 deg/s.
    pub(super) gyro_bias: NonNegative<Rate>,
    /// How long a sensor must behave before it is used again.
    pub(super) recovery: NonNegative<Seconds>,
    /// Limits for single sensors, each under its name.
    pub(super) sensors: BTreeMap<String, SensorSettings>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            wheel_torque_error: None,
            gimbal_rate_error: None,
            disturbance: None,
            gyro_bias: NonNegative(Rate(0.1f64.to_radians())),
            recovery: NonNegative(Seconds(5.0)),
            sensors: BTreeMap::new(),
        }
    }
}

/// What is normal for one sensor.
#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct SensorSettings {
    /// No smaller change of the reading counts. It must cover the quantisation. By default 0.05 deg/s
    /// for a gyro, 0.1 deg for a star tracker, 2 µT for a magnetometer, 3 deg for a fine Sun sensor,
    /// 0.1 for coarse ones, 200 m for GNSS, 5 rpm for tachometers, 0.2 deg for gimbal encoders, 0.5 deg for
    /// an Earth sensor and 0.1 for a battery gauge.
    tolerance: Option<AnyQuantity>,
    /// It is silent after this long without a sample. By default 1 s, or five of its periods if that
    /// is longer. A star tracker, fine Sun sensor, Earth sensor or GNSS has outages, so for those the default is
    /// never; or 30 s, if it has a `view`. With a `view` from its data sheet, the default also covers
    /// the sheet's `acquisition`, `latency` and five times its `interval`.
    max_silence: Option<Positive<Seconds>>,
    /// When it should see. Silence counts only while the estimates say that it does. A view with no
    /// `boresight`, such as `{}`, takes what it leaves out from the sensor's data sheet.
    pub view: Option<ViewSettings>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct ViewSettings {
    /// Where it looks, in body axes.
    pub boresight: Option<Direction>,
    /// It is blind with the Sun nearer than this to the boresight.
    sun_exclusion: Option<Positive<Angle>>,
    /// It is blind with the Earth's limb nearer than this to the boresight.
    pub earth_exclusion: Option<NonNegative<Angle>>,
    /// It is blind in eclipse, and with the Sun further than this from the boresight.
    pub sun_within: Option<Positive<Angle>>,
    /// It is blind above this body rate.
    max_rate: Option<Positive<Rate>>,
}

/// The default `tolerance`, in SI.
fn usual_tolerance(family: Family) -> f64 {
    const DEGREE: f64 = 1f64.to_radians();
    match family {
        Family::Gyro => 0.05 * DEGREE,
        Family::StarTracker => 0.1 * DEGREE,
        Family::Magnetometer => 2e-6,
        Family::SunSensor => 3.0 * DEGREE,
        Family::Gnss => 200.0,
        Family::Tachometers => 5.0 * TAU / 60.0,
        Family::Encoders => 0.2f64.to_radians(),
        Family::EarthSensor => 0.5 * DEGREE,
        _ => 0.1,
    }
}

impl Settings {
    /// What is said of a model holds for the driver that has taken over its topic.
    pub(super) fn follow_topics(&mut self, devices: &Devices) {
        for device in devices.iter() {
            let model = device.source.as_ref().and_then(|(_, topic)| topic.strip_prefix(SENSORS));
            let is_watched = |name: &&str| devices.get(name).is_some_and(|it| it.has_health());
            if let Some(model) = model.filter(|name| !is_watched(name))
                && let Some(given) = self.sensors.remove(model)
            {
                self.sensors.entry(device.name.as_str().into()).or_insert(given);
            }
        }
    }

    pub(super) fn view(&self, name: &str, devices: &Devices) -> Option<View> {
        let given = self.sensors.get(name)?.view.as_ref()?;
        let rest = match given.boresight {
            Some(boresight) => View { boresight: boresight.vector(), ..View::default() },
            None => view_of(devices.get(name)?),
        };
        Some(View {
            boresight: rest.boresight,
            sun_exclusion: given.sun_exclusion.map(Quantity::value).or(rest.sun_exclusion),
            earth_exclusion: given.earth_exclusion.map(Quantity::value).or(rest.earth_exclusion),
            sun_within: given.sun_within.map(Quantity::value).or(rest.sun_within),
            max_rate: given.max_rate.map(Quantity::value).or(rest.max_rate),
        })
    }

    pub(super) fn limits(
        &self,
        (sensor, period, family): (&str, Time, Family),
        devices: &Devices,
    ) -> Result<SensorLimits, Refusal> {
        let key = |name| format!("sensors.{sensor}.{name}");
        let given = self.sensors.get(sensor);
        let tolerance = given.and_then(|given| given.tolerance.as_ref());
        let tolerance =
            tolerance.map_or(Ok(usual_tolerance(family)), |size| size.si(family.unit()));
        let tolerance = tolerance.map_err(|why| Refusal::new(key("tolerance"), why))?;
        require(tolerance > 0.0, &key("tolerance"), "must be above zero")?;

        let sheet = devices.sheet(sensor);
        let latency = sheet.latency.map_or(Time::ZERO, |it| it.time());
        let interval = sheet.interval.map_or(period, |it| it.time());
        let acquisition = sheet.acquisition.map_or(Time::ZERO, |it| it.time());
        // No sum of these overflows.
        let [latency, interval, acquisition] =
            [latency, interval, acquisition].map(|it| it.min(NEVER));
        let view = given.and_then(|given| given.view.as_ref());
        let usual = match (family.has_outages(), view) {
            (true, Some(view)) if view.boresight.is_some() => ACQUISITION,
            (true, Some(_)) if devices.get(sensor).is_none() => {
                let problem = "the sensor is on no list of devices; add its `boresight`";
                return Err(Refusal::new(key("view"), problem));
            }
            (true, Some(_)) => ACQUISITION.max(acquisition + latency + interval * SILENT_PERIODS),
            (true, None) => Time::MAX,
            (false, None) => LEAST_SILENCE.max(interval * SILENT_PERIODS) + latency,
            (false, Some(_)) => {
                return Err(Refusal::new(key("view"), "nothing blinds such a sensor; remove it"));
            }
        };
        let usual = usual.max(period * SILENT_PERIODS);
        let max_silence = given.and_then(|given| given.max_silence).map_or(usual, |s| s.time());
        let cure = format!("`{sensor}` runs every {period}; write at least that");
        require(max_silence >= period, &key("max_silence"), &cure)?;
        Ok(SensorLimits { tolerance, max_silence, recovery: self.recovery.time() })
    }
}

/// When a sensor is sure to see, by its data sheet.
fn view_of(Device { family, axis, sheet, .. }: &Device) -> View {
    // An antenna that is π − z above the limb is within z of the zenith, at any height.
    let above_limb = sheet.max_zenith_angle.map(|angle| PI - angle.si());
    View {
        boresight: *axis,
        sun_exclusion: sheet.sun_exclusion.map(Quantity::value),
        earth_exclusion: sheet.earth_exclusion.map(Quantity::value).or(above_limb),
        sun_within: (*family == Family::SunSensor)
            .then(|| sheet.field_of_view.map_or(PI, Quantity::value)),
        max_rate: sheet.max_rate.map(Quantity::value),
    }
}
