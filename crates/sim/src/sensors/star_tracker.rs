use std::collections::VecDeque;

use polhode_interfaces::messages::StarTrackerSample;
use polhode_interfaces::{Body, Rotation, Time, Vector};
use polhode_node::units::{Angle, Axes, Direction, NonNegative, Positive, Rate, Seconds};
use polhode_node::{Failure, Node, Refusal, Role, Setup, require};
use polhode_physics::sensors;
use polhode_vehicle::{EnvironmentTable, OrbitTable, cone};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{Reading, Sensor, errors};
use super::sight::Sight;

/// The most solutions that may be on their way at once.
const MAX_PENDING: i64 = 10_000;

/// A star tracker, which gives the body's attitude, and nothing while it is blind. With no keys it
/// is perfect.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Where it looks, in body axes. By default along z.
    boresight: Option<Direction>,
    /// The standard deviation of the error about each axis across the boresight.
    noise_across: NonNegative<Angle>,
    /// The standard deviation of the error about the boresight. By default as `noise_across`.
    noise_about: Option<NonNegative<Angle>>,
    /// Its solutions are turned from the body's attitude by this rotation vector, in body axes.
    misalignment: Axes<Angle>,
    /// The time from an image to its solution, in whole periods of this node.
    latency: NonNegative<Seconds>,
    /// The time between images, in whole periods of this node; by default one. A longer one allows
    /// a latency that is only a part of it.
    interval: Option<Positive<Seconds>>,
    /// It is blind with the Sun nearer than this to its boresight, except in the umbra.
    sun_exclusion: Option<Positive<Angle>>,
    /// It is blind with the Earth's limb nearer than this to its boresight, by day or night.
    earth_exclusion: Option<NonNegative<Angle>>,
    /// It is blind while the body turns faster than this.
    max_rate: Option<Positive<Rate>>,
    /// It needs a clear view for this long to find its solution, at the start and after each blinding.
    acquisition: NonNegative<Seconds>,
    /// The appendage, from 1, that it rides on. It then reads in that body's axes.
    appendage: Option<usize>,
}

pub struct StarTracker {
    sensor: Sensor<StarTrackerSample>,
    model: sensors::StarTracker,
    sight: Option<Box<Sight>>,
    latency: Time,
    interval: Time,
    next_image: Time,
    pending: VecDeque<StarTrackerSample>,
}

impl Node for StarTracker {
    const KIND: &'static str = "star-tracker";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (period, tick) = (setup.period(), setup.run().tick);
        let latency = settings.latency.time();
        let interval =
            settings.interval.map_or(period, |interval| interval.time().max(Time::from_nanos(1)));
        for (key, time) in [("latency", latency), ("interval", interval)] {
            if time.nanos() % period.nanos() != 0 {
                let finer = if period > tick && time.nanos() % tick.nanos() == 0 {
                    format!(", or write period = \"{tick}\" and interval = \"{interval}\"")
                } else {
                    String::new()
                };
                let problem =
                    format!("write a whole multiple of this node's period, {period}{finer}");
                return Err(Refusal::new(key, problem));
            }
        }
        let pending = latency.nanos() / interval.nanos();
        if pending > MAX_PENDING {
            return Err(Refusal::new(
                "latency",
                format!("write at most {}", interval * MAX_PENDING),
            ));
        }

        let (sensor, noise) = Sensor::riding(settings.appendage, setup)?;
        let misalignment = settings.misalignment.vector::<Body>();
        let model = sensors::StarTracker {
            boresight: settings.boresight.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector),
            across: settings.noise_across.si(),
            about: settings.noise_about.unwrap_or(settings.noise_across).si(),
            misalignment: (misalignment != Vector::ZERO)
                .then(|| Rotation::from_rotation_vector(misalignment)),
            noise,
        };
        let view = sensors::View {
            boresight: model.boresight,
            sun_exclusion: cone("sun_exclusion", settings.sun_exclusion, 180.0)?,
            earth_exclusion: cone("earth_exclusion", settings.earth_exclusion, 180.0)?,
            max_zenith_angle: None,
            max_rate: settings.max_rate.map(|rate| rate.si()),
        };
        if view.sun_exclusion.is_some() {
            EnvironmentTable::read(setup)?.require_sun("sun_exclusion")?;
        }
        let has_earth =
            view.earth_exclusion.is_none() || setup.table::<OrbitTable>("orbit")?.is_some();
        require(has_earth, "earth_exclusion", "there is no Earth to see; add an [orbit] table")?;
        let sight = Sight::new(view, settings.acquisition.time(), setup);
        let pending = VecDeque::with_capacity(pending as usize + 1);
        Ok(Self { sensor, model, sight, latency, interval, next_image: Time::ZERO, pending })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.sensor.step(
            #[inline(always)]
            |truth, sampled| {
                if now >= self.next_image {
                    self.next_image = now + self.interval;
                    if self.sight.as_mut().is_none_or(|sight| sight.sees(truth, now)) {
                        let image = StarTrackerSample {
                            sampled,
                            attitude: self.model.read(truth.attitude),
                        };
                        if self.latency == Time::ZERO {
                            return Some(image);
                        }
                        self.pending.push_back(image);
                    }
                }
                self.pending.front().filter(|oldest| oldest.sampled + self.latency <= now)?;
                self.pending.pop_front()
            },
        );
        Ok(())
    }
}

impl Reading for StarTrackerSample {
    fn sampled(&mut self) -> &mut Time {
        &mut self.sampled
    }

    fn offset(&mut self, error: impl FnMut(usize) -> f64) {
        self.attitude = self.attitude * Rotation::<Body, Body>::from_rotation_vector(errors(error));
    }
}
