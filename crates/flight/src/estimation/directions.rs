//! The Sun, the Earth and the field as the attitude filter takes them: each beside its onboard model.

use alloc::boxed::Box;

use polhode_gnc::environment::{GeomagneticField, SunEphemeris};
use polhode_gnc::estimation::Measurement;
use polhode_gnc::guidance::orbit_after;
use polhode_interfaces::messages::{EarthSample, FieldEstimate, OrbitEstimate, SunSample};
use polhode_interfaces::{Inertial, Time, Vector};
use polhode_node::{Input, Keeper, Port, Refusal, Setup, require};
use polhode_vehicle::EnvironmentTable;

use super::in_use::usable;
use crate::health::DeviceStates;

/// A field whose strength is off by more than the model's, times this, is not the Earth's.
const STRENGTH_TOLERANCE: f64 = 0.3;

pub(super) struct Directions {
    orbit: Input<OrbitEstimate>,
    /// Each with its error: in rad for the Sun and the Earth, and in T for the field.
    sun: Option<(Input<SunSample>, SunEphemeris, f64)>,
    earth: Option<(Input<EarthSample>, f64)>,
    field: Option<(Input<FieldEstimate>, GeomagneticField, f64)>,
    /// A field estimate repeats its last reading, which must count once.
    last_field: Time,
}

impl Directions {
    /// `None` if no noise is given.
    pub fn new(
        sun_noise: Option<f64>,
        earth_noise: Option<f64>,
        field_noise: Option<f64>,
        setup: &mut Setup<'_>,
    ) -> Result<Option<Box<Self>>, Refusal> {
        if sun_noise.or(earth_noise).or(field_noise).is_none() {
            return Ok(None);
        }
        let sun = sun_noise.map(|noise| {
            let port = Port::new("sun_sensors").many().under("sensors/");
            (setup.input(port), SunEphemeris::new(setup.run().epoch), noise)
        });
        let earth = earth_noise
            .map(|noise| (setup.input(Port::new("earth_sensors").many().under("sensors/")), noise));
        let mut field = None;
        if let Some(noise) = field_noise {
            let model = EnvironmentTable::read(setup)?.field(setup)?;
            let problem =
                "there is no field model; add `magnetic_field = \"igrf14\"` to [environment]";
            require(model.is_some(), "field_noise", problem)?;
            field = model.map(|model| (setup.input("field"), model, noise));
        }
        let orbit = Port::new("orbit");
        let orbit =
            setup.input(if field.is_some() || earth.is_some() { orbit } else { orbit.optional() });
        Ok(Some(Box::new(Self { orbit, sun, earth, field, last_field: Time::MIN })))
    }

    /// The number of sensors.
    pub fn count(&self) -> usize {
        self.sun.as_ref().map_or(0, |(input, ..)| input.sources().len())
            + self.earth.as_ref().map_or(0, |(input, _)| input.sources().len())
            + usize::from(self.field.is_some())
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.last_field);
    }

    /// Gives `take` each new sample: its sensor's number and topic, the measurement and its time.
    pub fn each(
        &mut self,
        states: &DeviceStates,
        mut take: impl FnMut(usize, &str, Measurement, Time),
    ) {
        let last = self.count() - 1;
        let position = |time: Time| -> Option<Vector<Inertial>> {
            let orbit = self.orbit.current()?;
            Some(orbit_after(&orbit, (time - orbit.stamp).seconds()).position)
        };
        if let Some((input, ephemeris, sigma)) = &mut self.sun {
            for (sensor, source) in input.sources().iter().enumerate() {
                let Some(seen) = usable(source, states) else { continue };
                // From the Earth's centre the Sun is only 10″ from where a low orbit sees it.
                let sun = ephemeris.at(seen.sampled, position(seen.sampled).unwrap_or_default());
                let (measured, reference, sigma) = (seen.direction, sun.direction, *sigma);
                let measurement = Measurement::Direction { measured, reference, sigma };
                take(sensor, source.topic(), measurement, seen.sampled);
            }
        }
        if let Some((input, sigma)) = &self.earth {
            let first = self.sun.as_ref().map_or(0, |(input, ..)| input.sources().len());
            for (source, sensor) in input.sources().iter().zip(first..) {
                let Some(seen) = usable(source, states) else { continue };
                let Some(zenith) = position(seen.sampled).and_then(Vector::unit) else { continue };
                let (measured, reference, sigma) = (seen.nadir, -zenith, *sigma);
                let measurement = Measurement::Direction { measured, reference, sigma };
                take(sensor, source.topic(), measurement, seen.sampled);
            }
        }
        if let Some((input, model, noise)) = &mut self.field
            && let Some(source) = input.sources().first()
            && let Some(seen) = source.fresh().filter(|seen| seen.sampled != self.last_field)
            && let Some(position) = position(seen.sampled)
        {
            self.last_field = seen.sampled;
            let reference = model.at(seen.sampled, position);
            let strength = reference.norm();
            let is_plausible = (seen.field.norm() - strength).abs()
                <= (STRENGTH_TOLERANCE * strength).max(5.0 * *noise);
            // The filter refuses a zero vector, and counts it.
            let measured = if is_plausible { seen.field } else { Vector::ZERO };
            let measurement =
                Measurement::Direction { measured, reference, sigma: *noise / strength };
            take(last, source.topic(), measurement, seen.sampled);
        }
    }
}
