use alloc::boxed::Box;
use alloc::vec::Vec;

use nalgebra::Matrix3;
use polhode_gnc::estimation::{
    HISTORY_LENGTH, HistoryEntry, Measurement, MekfTuning, MekfWith, SampleOutcome,
    TrackerAlignment,
};
use polhode_interfaces::messages::{
    AttitudeEstimate, EstimatorStatus, GyroSample, StarTrackerSample,
};
use polhode_interfaces::{Body, MAX_DEVICES, Time};
use polhode_node::units::{
    Angle, Attitude, Direction, MagneticField, NonNegative, Positive, Rate, Ratio, Seconds,
};
use polhode_node::{
    Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Source, require,
};
use polhode_vehicle::{AngleRandomWalk, DataSheet, Devices, Family, LaterDevices, RateRandomWalk};
use schemars::JsonSchema;
use serde::Deserialize;

use super::directions::Directions;
use super::figures::{above_zero, largest};
use super::in_use::{InUse, usable};
use super::refusals::Refusals;
use crate::events;
use crate::events::{Restart, TrackerAligned};
use crate::health::DeviceStates;
use crate::outage::Outage;

/// A gyro that is later than this by its data sheet is not waited for.
const MAX_LATENCY: Time = Time::from_nanos(60_000_000_000);

/// A multiplicative extended Kalman filter for attitude and gyro bias, on star trackers, the Sun and
/// the field. Give it its gyro's period, since it reads one gyro sample in each step. Of several
/// gyros it uses one at a time, and with none it coasts. It leaves out sensors that are marked bad.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The density of the gyro's white noise. By default the largest on its gyros' data sheets.
    angle_random_walk: Option<NonNegative<AngleRandomWalk>>,
    /// The density of the noise that drives the gyro's bias, likewise.
    rate_random_walk: Option<NonNegative<RateRandomWalk>>,
    /// The size of the flicker in that bias, likewise. It is covered by a wider random walk.
    bias_instability: Option<NonNegative<Rate>>,
    /// Standard deviation of the gyro's bias at the start.
    bias_sigma: Positive<Rate>,
    /// Standard deviation of the gyro's scale and alignment errors. It widens the covariance in a turn.
    #[serde(default)]
    scale_sigma: NonNegative<Ratio>,
    /// One entry for all star trackers, or one for each in the order of the input `star_trackers`.
    /// What is left out comes from each tracker's data sheet.
    #[serde(default)]
    star_trackers: Vec<TrackerNoise>,
    /// Standard deviation of each star tracker's misalignment about each axis. With several, the
    /// filter estimates how each is turned against the first. By default it is 0.05 deg, and they are
    /// taken as aligned until they disagree. With zero they always are.
    alignment_sigma: Option<NonNegative<Angle>>,
    /// How fast that misalignment is taken to wander, as with temperature.
    #[serde(default = "default_alignment_walk")]
    alignment_walk: NonNegative<AngleRandomWalk>,
    /// Makes it use the Sun sensors, with this standard deviation. Allow for their alignment too.
    sun_noise: Option<Positive<Angle>>,
    /// Makes it use the Earth sensors, likewise. It needs an `orbit-propagator`.
    earth_noise: Option<Positive<Angle>>,
    /// Makes it use the field of a `field-estimator`, with this standard deviation of each component.
    /// Allow for the bias and the model's error too. It needs an `orbit-propagator`.
    field_noise: Option<Positive<MagneticField>>,
    /// What is known at t = 0. Without it the filter starts from the first star-tracker sample, or
    /// from the first Sun and field that are far enough from parallel.
    initial: Option<Prior>,
    /// A measurement further than this many standard deviations from the estimate is an outlier.
    #[serde(default = "default_gate")]
    gate: Positive<Ratio>,
    /// After this many outliers in a row, the filter starts again from the next.
    #[serde(default = "default_max_outliers")]
    max_outliers: u32,
    /// The filter coasts when its last gyro sample is older than this. By default, 3 of its periods
    /// and the gyro's `latency`.
    gyro_timeout: Option<Positive<Seconds>>,
    /// How fast the body's rate is taken to wander while the filter coasts.
    #[serde(default = "default_coasting_walk")]
    coasting_walk: Positive<RateRandomWalk>,
    /// How many samples of all its sensors it holds, so that a late one can be put in its place:
    /// from 8 to 4096. Each takes 192 bytes.
    #[serde(default = "default_history")]
    history: usize,
}

impl Settings {
    fn alignment(&self, trackers: usize) -> Option<TrackerAlignment> {
        let sigma = self.alignment_sigma.map_or(0.05_f64.to_radians(), |it| it.si());
        let alignment = (trackers > 1 && sigma > 0.0)
            .then(|| TrackerAlignment::new(trackers, sigma, self.alignment_walk.si()))?;
        Some(if self.alignment_sigma.is_some() { alignment } else { alignment.waiting() })
    }

    /// With the gyro's two densities, and the default of `gyro_timeout`.
    fn tuning(&self, [angle_random_walk, rate_random_walk]: [f64; 2], timeout: Time) -> MekfTuning {
        MekfTuning {
            angle_random_walk,
            rate_random_walk,
            bias_sigma: self.bias_sigma.si(),
            scale_sigma: self.scale_sigma.si(),
            gyro_timeout: self.gyro_timeout.map_or(timeout, |age| age.time()),
            coasting_walk: self.coasting_walk.si(),
            gate: self.gate.si(),
            max_outliers: self.max_outliers,
        }
    }
}

/// 2.5 arcsec in an hour.
fn default_alignment_walk() -> NonNegative<AngleRandomWalk> {
    NonNegative(AngleRandomWalk(2e-7))
}

fn default_gate() -> Positive<Ratio> {
    Positive(Ratio(5.0))
}

fn default_history() -> usize {
    HISTORY_LENGTH
}

fn default_max_outliers() -> u32 {
    5
}

fn default_coasting_walk() -> Positive<RateRandomWalk> {
    Positive(RateRandomWalk(1e-3))
}

/// The errors of a star tracker, as the filter believes them.
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
struct TrackerNoise {
    /// Where it looks, in body axes.
    boresight: Option<Direction>,
    /// Standard deviation about each axis across the boresight.
    noise_across: Option<Positive<Angle>>,
    /// Standard deviation about the boresight.
    noise_about: Option<Positive<Angle>>,
}

impl TrackerNoise {
    /// Of the tracker `own`. If its sheet gives no noise, it counts as the noisiest of `all`.
    fn covariance(
        &self,
        own: &Source<StarTrackerSample>,
        all: &[Source<StarTrackerSample>],
        devices: &Devices,
    ) -> Result<Matrix3<f64>, Refusal> {
        let sheet = devices.sheet(own.device());
        let noise = |key, given: Option<Positive<Angle>>, figure: fn(&DataSheet) -> Option<f64>| {
            let figure = |sheet: &DataSheet| above_zero(figure(sheet)?);
            let noisiest = || {
                largest(
                    ("star_trackers", key),
                    (Family::StarTracker, all.iter().map(Source::device)),
                    devices,
                    figure,
                )
            };
            given.map(|it| it.si()).or(figure(&sheet)).map_or_else(noisiest, Ok)
        };
        let across = noise("noise_across", self.noise_across, |it| Some(it.noise_across?.si()))?;
        let about = noise("noise_about", self.noise_about, |it| {
            Some(it.noise_about.or(it.noise_across)?.si())
        })?;
        let boresight = self.boresight.or(sheet.boresight);
        let boresight = boresight.map_or(nalgebra::Vector3::z(), |b| b.vector::<Body>().raw());
        let along = boresight * boresight.transpose();
        Ok((Matrix3::identity() - along) * (across * across) + along * (about * about))
    }
}

/// A first guess.
#[derive(Deserialize, JsonSchema)]
struct Prior {
    /// Body to inertial.
    attitude: Attitude,
    /// Standard deviation of its error about each axis.
    sigma: Positive<Angle>,
}

pub struct MekfNode {
    /// It is made once the node is wired.
    filter: Option<Box<MekfWith<Vec<HistoryEntry>>>>,
    settings: Settings,
    period: Time,
    devices: LaterDevices,
    tracker_covariances: Vec<Matrix3<f64>>,
    /// Only with several trackers.
    alignment: Option<Box<TrackerAlignment>>,
    gyro: InUse<GyroSample>,
    directions: Option<Box<Directions>>,
    states: DeviceStates,
    star_trackers: Input<StarTrackerSample>,
    estimate: Output<AttitudeEstimate>,
    status: Output<EstimatorStatus>,
    restart: Restart,
    aligned: TrackerAligned,
    coasting: Outage,
    refusals: Refusals,
    has_estimate: bool,
}

impl Node for MekfNode {
    const KIND: &str = "mekf";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let coasting = "the gyro is silent or bad; the rate now comes from the other sensors alone";
        require((8..=4096).contains(&settings.history), "history", "write 8 to 4096")?;
        Ok(Self {
            filter: None,
            period: setup.period(),
            devices: LaterDevices::new(setup)?,
            tracker_covariances: Vec::new(),
            alignment: None,
            gyro: InUse::new(Port::new("gyro").optional(), |it| it.rate.is_finite(), setup),
            directions: Directions::new(
                settings.sun_noise.map(|noise| noise.si()),
                settings.earth_noise.map(|noise| noise.si()),
                settings.field_noise.map(|noise| noise.si()),
                setup,
            )?,
            states: DeviceStates::new(setup),
            star_trackers: setup.input(Port::new("star_trackers").many().optional()),
            estimate: setup.output("estimate", "nav/attitude"),
            status: setup.output("status", "nav/status"),
            restart: Restart::declare(setup),
            aligned: TrackerAligned::declare(setup),
            coasting: Outage::new(setup, &events::COASTING, coasting),
            refusals: Refusals::new(setup, settings.max_outliers),
            has_estimate: false,
            settings,
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let trackers = self.star_trackers.sources().len();
        let sensors = trackers + self.directions.as_ref().map_or(0, |it| it.count());
        let problem = format!(
            "the filter takes at most {MAX_DEVICES} star trackers, Sun sensors and fields; list fewer"
        );
        require(sensors <= MAX_DEVICES, "inputs.star_trackers", &problem)?;
        let problem =
            "nothing tells it the attitude; add a star tracker, or `sun_noise` and `field_noise`";
        require(sensors > 0, "inputs.star_trackers", problem)?;
        let (devices, settings) = (self.devices.take(), &self.settings);
        let entries = match settings.star_trackers[..] {
            [] => vec![TrackerNoise::default(); trackers],
            [for_all] => vec![for_all; trackers],
            _ => settings.star_trackers.clone(),
        };
        let problem = format!("give one entry for all, or one for each of the {trackers} wired");
        require(entries.len() == trackers, "star_trackers", &problem)?;
        let each = entries.iter().zip(self.star_trackers.sources());
        self.tracker_covariances = each
            .map(|(entry, tracker)| {
                entry.covariance(tracker, self.star_trackers.sources(), &devices)
            })
            .collect::<Result<_, _>>()?;
        self.alignment = settings.alignment(trackers).map(Box::new);

        let gyros = self.gyro.sources();
        let figure = |key, given: Option<f64>, figure: fn(&DataSheet) -> Option<f64>| {
            given.map_or_else(
                || {
                    largest(
                        (key, key),
                        (Family::Gyro, gyros.iter().map(Source::device)),
                        &devices,
                        figure,
                    )
                },
                Ok,
            )
        };
        let (angle, rate) = (settings.angle_random_walk, settings.rate_random_walk);
        let walks = [
            figure("angle_random_walk", angle.map(|it| it.si()), |it| {
                Some(it.angle_random_walk?.si())
            })?,
            figure("rate_random_walk", rate.map(|it| it.si()), |it| {
                Some(it.rate_random_walk?.si())
            })?,
        ];
        let latency = figure("latency", None, |it| Some(it.latency.unwrap_or_default().si()))?;
        let latency = Time::from_seconds(latency).min(MAX_LATENCY);
        let instability = settings.bias_instability.map(|it| it.si());
        let instability = figure("bias_instability", instability, |it| {
            Some(it.bias_instability.unwrap_or_default().si())
        })?;
        let tuning =
            settings.tuning(walks, self.period * 3 + latency).with_bias_instability(instability);
        let timeout = tuning.gyro_timeout;
        if let Some(period) = gyros.iter().map(|gyro| gyro.period()).find(|&p| p > timeout) {
            let problem =
                format!("{timeout} is less than the gyro's period; give {period} or more");
            return Err(Refusal::new("gyro_timeout", problem));
        }
        let prior =
            settings.initial.as_ref().map(|prior| (prior.attitude.rotation(), prior.sigma.si()));
        let history = vec![HistoryEntry::default(); settings.history];
        self.filter = Some(Box::new(MekfWith::with_history(tuning, sensors, prior, history)));
        self.refusals.wired(sensors);
        Ok(())
    }

    fn resume(&mut self) {
        self.filter.iter_mut().for_each(|filter| filter.resume());
        self.has_estimate = false;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        let Some(filter) = &mut self.filter else { return };
        // A bias is that of one gyro.
        let mut bias = (self.gyro.index, filter.bias());
        if keeper.keep_estimate("bias", &mut bias) && bias.0 < self.gyro.sources().len() {
            self.gyro.index = bias.0;
            filter.start_from_bias(bias.1);
        }
        if let Some(alignment) = &mut self.alignment {
            let mut misalignments = alignment.misalignments();
            if keeper.keep_estimate("misalignments", &mut misalignments) {
                alignment.start_from(&misalignments);
            }
        }
        self.gyro.keep(keeper);
        self.directions.iter_mut().for_each(|directions| directions.keep(keeper));
        keeper.keep_working(&mut **filter);
        self.alignment.iter_mut().for_each(|alignment| keeper.keep_working(&mut **alignment));
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let Some(filter) = &mut self.filter else { return Ok(()) };
        if self.gyro.choose(&self.states) {
            filter.change_gyro();
        }
        if let Some(gyro) = self.gyro.fresh(&self.states) {
            filter.add_gyro(&gyro, now);
        }
        let mut note = |sensor: usize, topic: &str, outcome: SampleOutcome| {
            match outcome {
                SampleOutcome::Used | SampleOutcome::Restarted => {
                    self.refusals.note(sensor, topic, true)
                }
                SampleOutcome::Repeated => {}
                // A direction that waits for another to start with has met no gate.
                SampleOutcome::Outlier if !self.has_estimate => {}
                _ => self.refusals.note(sensor, topic, false),
            }
            if outcome == SampleOutcome::Restarted {
                self.restart.report(topic);
            }
        };
        let trackers = self.star_trackers.sources().iter().zip(&self.tracker_covariances);
        for (sensor, (tracker, &covariance)) in trackers.enumerate() {
            let Some(sample) = usable(tracker, &self.states) else { continue };
            let outcome = if let Some(alignment) = &mut self.alignment {
                let outcome = filter.add_tracker(alignment, sensor, (&sample, covariance), now);
                if let Some((turn, sigma)) = alignment.news(sensor) {
                    self.aligned.report(tracker.topic(), turn.x, turn.y, turn.z, sigma);
                }
                outcome
            } else {
                let measurement = Measurement::Attitude { attitude: sample.attitude, covariance };
                filter.add_measurement(sensor, measurement, sample.sampled, now)
            };
            note(sensor, tracker.topic(), outcome);
        }
        if let Some(directions) = &mut self.directions {
            let first = self.tracker_covariances.len();
            directions.each(&self.states, |sensor, topic, measurement, sampled| {
                let sensor = first + sensor;
                note(sensor, topic, filter.add_measurement(sensor, measurement, sampled, now));
            });
        }

        let (estimate, status) = filter.estimate(now);
        self.has_estimate = estimate.is_some();
        if let Some(mut estimate) = estimate {
            if let Some(alignment) = &self.alignment {
                estimate.attitude_sigma = estimate.attitude_sigma.map(|it| alignment.widened(it));
            }
            self.estimate.put(estimate);
        }
        self.status.put(status);
        self.coasting.update(status.coasting);
        Ok(())
    }
}
