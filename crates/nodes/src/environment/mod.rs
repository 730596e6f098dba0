//! The `[orbit]` and `[environment]` tables.

mod orbit;
mod site;

pub use orbit::OrbitTable;
use polhode_gnc::environment::{Epoch, GeomagneticField, Igrf, SunEphemeris};
use polhode_physics::dynamics::Orbit;
use polhode_physics::environment::{Atmosphere, Environment};
use polhode_runtime::units::{Length, Positive};
use polhode_runtime::{Events, Level, Refusal, Setup, quantity};
use schemars::JsonSchema;
use serde::Deserialize;
pub use site::SiteTable;

use crate::spacecraft::require;

quantity! {
    Density = "kg/m³";
}

/// What acts on the spacecraft, and what its sensors can see. Each of these needs an `[orbit]`.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct EnvironmentTable {
    /// Whether the gradient of gravity turns the body.
    gravity_gradient: bool,
    /// The model of the Earth's magnetic field. Without it there is no field.
    magnetic_field: FieldModel,
    /// The field's series is cut off after this degree: from 1, a tilted dipole, to 13, the default.
    field_degree: Option<usize>,
    /// Whether a run may lie outside the field model's years, 1900 to 2030.
    extrapolate_field: bool,
    /// Whether to model the Sun and the Earth's shadow.
    sun: bool,
    /// Whether sunlight presses on the spacecraft's faces. It needs `sun`.
    solar_pressure: bool,
    /// Air that drags on the spacecraft's faces. Without it there is none.
    atmosphere: Option<AtmosphereTable>,
}

/// Air that thins exponentially with height, and turns with the Earth.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
struct AtmosphereTable {
    /// At `altitude`.
    density: Positive<Density>,
    /// Above the equatorial radius.
    altitude: Length,
    /// The rise over which the density falls by a factor e.
    scale_height: Positive<Length>,
}

impl AtmosphereTable {
    fn model(self) -> Result<Atmosphere, Refusal> {
        let (altitude, scale_height) = (self.altitude.si(), self.scale_height.si());
        let problem = "a bare number is in metres; write at least \"1 km\"";
        require(scale_height >= 1e3, "environment.atmosphere.scale_height", problem)?;
        Ok(Atmosphere { density: self.density.si(), altitude, scale_height })
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum FieldModel {
    /// No field.
    #[default]
    None,
    /// The International Geomagnetic Reference Field, 14th generation.
    Igrf14,
}

impl EnvironmentTable {
    /// The node's view of the table, which is empty if the launch file has none.
    pub(crate) fn read(setup: &Setup<'_>) -> Result<Self, Refusal> {
        Ok(setup.table("environment")?.unwrap_or_default())
    }

    /// Refuses the setting at `key` unless the Sun is modelled.
    pub(crate) fn require_sun(&self, key: &str) -> Result<(), Refusal> {
        require(self.sun, key, "there is no Sun; add `sun = true` to [environment]")
    }

    /// The field model, if the table asks for one.
    pub(crate) fn field(&self, setup: &Setup<'_>) -> Result<Option<GeomagneticField>, Refusal> {
        if self.magnetic_field == FieldModel::None {
            return Ok(None);
        }
        let degree = self.field_degree.unwrap_or(Igrf::MAX_DEGREE);
        if !(1..=Igrf::MAX_DEGREE).contains(&degree) {
            let problem =
                format!("IGRF-14 has no degree {degree}; write 1 to {}", Igrf::MAX_DEGREE);
            return Err(Refusal::new("environment.field_degree", problem));
        }
        let start = epoch(setup);
        let years = [start.year(), (start + setup.run().duration).year()];
        if let Some(year) =
            years.iter().find(|year| !self.extrapolate_field && !Igrf::YEARS.contains(year))
        {
            let (first, last) = Igrf::YEARS.into_inner();
            let problem = format!(
                "IGRF-14 covers {first}.0 to {last}.0, and this run reaches {year:.3}; \
                 change `epoch`, or add `extrapolate_field = true` to [environment]"
            );
            return Err(Refusal::new("environment.magnetic_field", problem));
        }
        Ok(Some(GeomagneticField::new(start, degree)))
    }
}

/// The date and time at t = 0.
pub(crate) fn epoch(setup: &Setup<'_>) -> Epoch {
    const BILLION: i64 = 1_000_000_000;
    let nanos = setup.run().epoch.unix_nanos();
    Epoch::from_unix(nanos.div_euclid(BILLION), nanos.rem_euclid(BILLION) as u32)
}

/// What the two tables give the plant.
pub(crate) struct Surroundings {
    pub orbit: Option<Orbit>,
    pub environment: Environment,
    pub notice: Notice,
}

impl Surroundings {
    pub fn read(setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let table = EnvironmentTable::read(setup)?;
        if table.solar_pressure {
            table.require_sun("environment.solar_pressure")?;
        }
        let environment = Environment {
            solar_pressure: table.solar_pressure,
            atmosphere: table.atmosphere.map(AtmosphereTable::model).transpose()?,
            field: table.field(setup)?.map(Box::new),
            sun: table.sun.then(|| SunEphemeris::new(epoch(setup))),
        };
        let Some(orbit) = setup.table::<OrbitTable>("orbit")? else {
            let used = [
                ("gravity_gradient", table.gravity_gradient),
                ("magnetic_field", environment.field.is_some()),
                ("sun", table.sun),
                ("atmosphere", table.atmosphere.is_some()),
            ];
            return match used.iter().find(|(_, is_used)| *is_used) {
                Some((key, _)) => Err(Refusal::new(
                    format!("environment.{key}"),
                    "this depends on where the spacecraft is; add an [orbit] table",
                )),
                None => Ok(Self { orbit: None, environment, notice: Notice(None) }),
            };
        };
        let (state, notice) = orbit.start(setup)?;
        let orbit = Some(Orbit::new(state, orbit.gravity(), table.gravity_gradient));
        Ok(Self { orbit, environment, notice })
    }
}

/// What a user should know about the orbit, such as the age of its element set.
pub(crate) struct Notice(Option<(Level, &'static str, String)>);

impl Notice {
    /// Makes it an event. Every process builds every node, so this must wait for `Node::start`.
    pub fn report(&self, events: &Events) {
        match &self.0 {
            Some((Level::Info, name, text)) => events.info(name, text),
            Some((_, name, text)) => events.warn(name, text),
            None => {}
        }
    }
}
