use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};

use super::{Orbit, Stage};
use crate::environment::{Environment, Flow};

/// The spacecraft and its surroundings at one moment within a period, in SI.
///
/// What the launch file does not model is `None`.
#[derive(Clone, Copy)]
pub struct State<'a> {
    pub(crate) attitude: Rotation<Body, Inertial>,
    pub(crate) rate: Vector<Body>,
    pub(crate) stage: Stage,
    /// The length of the step; zero between steps.
    pub(crate) step: f64,
    pub(crate) surroundings: &'a Surroundings,
}

impl State<'_> {
    /// In seconds since the run's epoch.
    pub fn time(&self) -> f64 {
        self.surroundings.updated.seconds() + self.surroundings.age + self.elapsed()
    }

    /// Takes body axes to inertial ones.
    #[inline]
    pub fn attitude(&self) -> Rotation<Body, Inertial> {
        self.attitude
    }

    /// Against inertial space.
    #[inline]
    pub fn rate(&self) -> Vector<Body> {
        self.rate
    }

    /// From the Earth's centre.
    pub fn position(&self) -> Option<Vector<Inertial>> {
        Some(self.surroundings.orbit.as_ref()?.gradient(self.stage).position)
    }

    /// In orbit.
    pub fn velocity(&self) -> Option<Vector<Inertial>> {
        Some(self.surroundings.orbit.as_ref()?.velocity_after(self.elapsed() - self.step))
    }

    /// The Earth's field.
    #[inline]
    pub fn magnetic_field(&self) -> Option<Vector<Inertial>> {
        let [field, rate] = self.surroundings.field?;
        Some(field + rate * self.elapsed())
    }

    /// The unit vector to the Sun, at the start of the period.
    pub fn sun_direction(&self) -> Option<Vector<Inertial>> {
        Some(self.surroundings.sun?.0)
    }

    /// The part of the Sun's disc in view, at the start of the period.
    pub fn sunlight(&self) -> Option<f64> {
        Some(self.surroundings.sun?.1)
    }

    /// The time for which this stage counts in an integral over the step.
    #[inline(always)]
    pub(crate) fn weight(&self) -> f64 {
        self.step * self.stage.pick([1.0 / 6.0, 1.0 / 3.0, 1.0 / 6.0])
    }

    /// The time since the start of the step.
    #[inline(always)]
    pub(crate) fn elapsed(&self) -> f64 {
        self.step * self.stage.pick([0.0, 0.5, 1.0])
    }
}

/// Where the spacecraft is, and what is there. The models are costly, so they run once a period.
#[derive(Default)]
pub(crate) struct Surroundings {
    pub orbit: Option<Orbit>,
    /// Both hold still in inertial space through a period.
    pub wind: Flow,
    pub light: Flow,
    models: Environment,
    /// When they last ran, and the seconds since then.
    updated: Time,
    age: f64,
    /// The field, and the rate at which it is extrapolated.
    field: Option<[Vector<Inertial>; 2]>,
    /// The field when they last ran.
    last_field: Option<Vector<Inertial>>,
    /// Its direction, and the part of it in view.
    sun: Option<(Vector<Inertial>, f64)>,
}

impl Surroundings {
    pub fn new(orbit: Option<Orbit>, models: Environment) -> Self {
        Self { orbit, models, ..Self::default() }
    }

    /// Moves the orbit to the end of a step.
    #[inline(always)]
    pub fn begin(&mut self, step: f64) {
        if let Some(orbit) = &mut self.orbit {
            orbit.advance(step, || self.updated.seconds() + self.age);
        }
    }

    /// Moves the time and the field to the end of a step.
    #[inline(always)]
    pub fn finish(&mut self, step: f64) {
        self.age += step;
        if let Some([field, rate]) = &mut self.field {
            *field += *rate * step;
        }
    }

    /// Runs the models, one over `frequency` after the last time, and writes them into `truth`.
    #[inline]
    pub fn update(&mut self, now: Time, frequency: f64, truth: &mut Truth) {
        (self.updated, self.age) = (now, 0.0);
        let Some(orbit) = self.orbit.as_ref().map(Orbit::state) else { return };
        (truth.position, truth.velocity) = (Some(orbit.position), Some(orbit.velocity));
        if let Some(field) = self.models.magnetic_field(now, orbit.position) {
            let before = self.last_field.replace(field).unwrap_or(field);
            self.field = Some([field, (field - before) * frequency]);
            truth.magnetic_field = Some(field);
        }
        if let Some(sun) = self.models.sunlight(now, orbit.position) {
            self.sun = Some((sun.direction, sun.illumination));
            (truth.sun_direction, truth.sunlight) = self.sun.unzip();
            self.light = self.models.light(&sun).unwrap_or_default();
        }
        if let Some(air) = &self.models.atmosphere {
            self.wind = air.wind(orbit);
        }
    }
}
