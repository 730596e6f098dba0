use polhode_gnc::environment::{EarthRotation, OrbitState, SunEphemeris};
use polhode_gnc::estimation::{OrbitFilter, OrbitTuning};
use polhode_interfaces::Time;
use polhode_interfaces::messages::{GnssFix, OrbitCommand, OrbitEstimate};
use polhode_node::units::{Length, Positive, Speed};
use polhode_node::{
    Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Source, quantity, require,
};
use polhode_vehicle::{DataSheet, GravityModel, LaterDevices, OrbitTable};
use schemars::JsonSchema;
use serde::Deserialize;

use super::figures::above_zero;
use super::in_use::usable;
use super::refusals::Refusals;
use crate::events::{self, OrbitCommanded, OrbitRefused};
use crate::health::DeviceStates;
use crate::outage::Outage;
use crate::receipt::Receipt;

/// With no fix used for this long, and three of the receivers' periods, the event says so.
const OUTAGE: Time = Time::from_nanos(10_000_000_000);
/// More refused fixes than this in a row are reported. Sound ones replace the estimate sooner.
const MAX_REFUSALS: u32 = 5;
/// The noise of a receiver whose data sheet gives none, in m and m/s.
const POSITION_NOISE: f64 = 10.0;
const VELOCITY_NOISE: f64 = 0.1;

quantity! {
    VelocityWalk = "m/s/√s";
}

/// Propagates the orbit on board, and corrects it with the fixes of any number of GNSS receivers.
/// Its gravity is that of `[orbit]` as it believes it, or else J2. An operator can upload another orbit.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// Standard deviation of each component of a fix's position. By default the largest on the
    /// receivers' data sheets, of which one that gives none counts as 10 m.
    position_noise: Option<Positive<Length>>,
    /// And of its velocity, likewise, with 0.1 m/s.
    velocity_noise: Option<Positive<Speed>>,
    /// The density of the forces that it leaves out. The default, 1 mm/s/√s, suits a low orbit.
    velocity_walk: Positive<VelocityWalk>,
    /// Starts from `[orbit]`, as if the ground had sent that up, and does not wait for a fix.
    preloaded: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            position_noise: None,
            velocity_noise: None,
            velocity_walk: Positive(VelocityWalk(1e-3)),
            preloaded: false,
        }
    }
}

pub struct OrbitPropagator {
    tuning: OrbitTuning,
    filter: OrbitFilter,
    settings: Settings,
    devices: LaterDevices,
    start: Option<OrbitState>,
    earth: EarthRotation,
    sun: SunEphemeris,
    /// When the last fix that was used held.
    last_fix: Option<Time>,
    patience: Time,
    fixes: Input<GnssFix>,
    states: DeviceStates,
    estimate: Output<OrbitEstimate>,
    outage: Outage,
    refusals: Refusals,
    uploads: Input<OrbitCommand>,
    receipt: Receipt,
    commanded: OrbitCommanded,
    refused: OrbitRefused,
}

impl OrbitPropagator {
    fn take_upload(&mut self, now: Time) {
        let uploads = self.uploads.sources().iter().filter_map(Source::fresh);
        if let Some(upload) = uploads.max_by_key(|upload| upload.stamp) {
            let OrbitCommand { at, position, velocity } = *upload;
            let is_taken = self.filter.replace(OrbitState { position, velocity }, at, now);
            self.receipt.note(upload.stamp, is_taken);
            if is_taken { self.commanded.report() } else { self.refused.report() }
        }
        self.receipt.publish();
    }
}

impl Node for OrbitPropagator {
    const KIND: &str = "orbit-propagator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let table = setup.table::<OrbitTable>("orbit")?;
        let tuning = OrbitTuning {
            position_noise: POSITION_NOISE,
            velocity_noise: VELOCITY_NOISE,
            velocity_walk: settings.velocity_walk.si(),
            oblate: table.as_ref().is_none_or(|table| table.gravity() != GravityModel::PointMass),
        };
        let is_preloaded = settings.preloaded;
        require(table.is_some() || !is_preloaded, "preloaded", "this needs an [orbit]; add one")?;
        let start = table.filter(|_| is_preloaded).map(|table| table.start(setup)).transpose()?;
        Ok(Self {
            tuning,
            filter: OrbitFilter::new(tuning, None),
            settings,
            devices: LaterDevices::new(setup)?,
            start: start.map(|(state, _)| state),
            earth: EarthRotation::new(setup.run().epoch),
            sun: SunEphemeris::new(setup.run().epoch),
            last_fix: None,
            patience: OUTAGE.max(setup.period() * 3),
            fixes: setup.input(Port::new("fixes").many().optional()),
            states: DeviceStates::new(setup),
            estimate: setup.output("estimate", "nav/orbit"),
            outage: Outage::new(
                setup,
                &events::NO_FIX,
                "no GNSS fix is of use; propagating the orbit",
            ),
            refusals: Refusals::new(setup, MAX_REFUSALS),
            uploads: setup.input(Port::new("uploads").optional().many().delayed()),
            receipt: Receipt::new(setup, "commands/receipts/orbit/{node}"),
            commanded: OrbitCommanded::declare(setup),
            refused: OrbitRefused::declare(setup),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let receivers = self.fixes.sources();
        let devices = self.devices.take();
        let noise = |usual, figure: fn(DataSheet) -> Option<f64>| {
            let stated = receivers.iter().map(|it| figure(devices.sheet(it.device())));
            stated
                .map(|it| it.and_then(above_zero).unwrap_or(usual))
                .reduce(f64::max)
                .unwrap_or(usual)
        };
        let position = noise(POSITION_NOISE, |it| Some(it.position_noise?.si()));
        let velocity = noise(VELOCITY_NOISE, |it| Some(it.velocity_noise?.si()));
        self.tuning.position_noise = self.settings.position_noise.map_or(position, |it| it.si());
        self.tuning.velocity_noise = self.settings.velocity_noise.map_or(velocity, |it| it.si());
        self.filter = OrbitFilter::new(self.tuning, self.start);
        self.refusals.wired(receivers.len());
        self.patience = receivers.iter().fold(self.patience, |most, it| most.max(it.period() * 3));
        let problem = "it would never know the orbit; add a `gnss` node, or write preloaded = true";
        require(self.start.is_some() || !receivers.is_empty(), "inputs.fixes", problem)
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        self.receipt.keep(keeper);
        keeper.keep_estimate("orbit", &mut self.filter);
        keeper.keep_working(&mut self.last_fix);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.take_upload(now);
        for (index, receiver) in self.fixes.sources().iter().enumerate() {
            let Some(fix) = usable(receiver, &self.states) else { continue };
            let state = self.earth.inertial(fix.sampled, [fix.position, fix.velocity]);
            let is_used = self.filter.add_fix(state, fix.sampled, now);
            self.refusals.note(index, receiver.topic(), is_used);
            if is_used {
                self.last_fix = self.last_fix.max(Some(fix.sampled));
            }
        }
        self.outage.update(self.last_fix.is_none_or(|last| now - last > self.patience));
        if let Some(OrbitState { position, velocity }) = self.filter.advance(now) {
            self.estimate.put(OrbitEstimate {
                position,
                velocity,
                acceleration: self.tuning.gravity(position),
                fix_age: (now - self.last_fix.unwrap_or_default()).seconds(),
                sunlight: self.sun.at(now, position).illumination,
            });
        }
        Ok(())
    }
}
