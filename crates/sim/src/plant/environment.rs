//! From the `[orbit]` and `[environment]` tables to their physical models.

use polhode_gnc::environment::{Epoch, OrbitState, SunEphemeris};
use polhode_node::{Refusal, Setup, require};
use polhode_physics::dynamics::{self, Gravity, Orbit};
use polhode_physics::environment::{Atmosphere, Environment, Tle};
use polhode_vehicle::{
    AtmosphereTable, EnvironmentTable, GravityModel, Notice, OrbitTable, ThirdBody,
};

use crate::events::{Suborbital, TleAge, TleDoubted};

/// In a month, an element set of a low orbit can go wrong by hundreds of kilometres.
const STALE_TLE_DAYS: f64 = 30.0;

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
            atmosphere: table.atmosphere.map(atmosphere).transpose()?,
            field: table.field(setup)?.map(Box::new),
            sun: table.sun.then(|| SunEphemeris::new(setup.run().epoch)),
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
                None => Ok(Self { orbit: None, environment, notice: Notice::None }),
            };
        };
        let (state, notice) = orbit.start(setup)?;
        let gravity = match orbit.gravity() {
            GravityModel::PointMass => Gravity::PointMass,
            GravityModel::J2 => Gravity::J2,
            GravityModel::Zonal => Gravity::Zonal,
        };
        let epoch = setup.run().epoch;
        let models = [
            (ThirdBody::Sun, dynamics::ThirdBody::sun(epoch)),
            (ThirdBody::Moon, dynamics::ThirdBody::moon(epoch)),
        ];
        let pulling = models.into_iter().filter(|(body, _)| orbit.third_bodies.contains(body));
        let third_bodies = pulling.map(|(_, model)| model).collect();
        let orbit = Some(Orbit::new(state, gravity, third_bodies, table.gravity_gradient));
        Ok(Self { orbit, environment, notice })
    }
}

fn atmosphere(table: AtmosphereTable) -> Result<Atmosphere, Refusal> {
    let (altitude, scale_height) = (table.altitude.si(), table.scale_height.si());
    let problem = "a bare number is in metres; write at least \"1 km\"";
    require(scale_height >= 1e3, "environment.atmosphere.scale_height", problem)?;
    Ok(Atmosphere { density: table.density.si(), altitude, scale_height })
}

pub fn read_element_set(text: &str, epoch: Epoch) -> Result<(OrbitState, Notice), String> {
    let tle = Tle::parse(text).map_err(|error| format!("in that file, {error}"))?;
    let cure = format!("use a newer one, or start the run nearer to it: `epoch = {}`", tle.date());
    let state = tle.state(epoch).map_err(|error| format!("{error}; {cure}"))?;
    let age = (epoch - tle.epoch()).seconds();
    let warnings = [(age.abs() > STALE_TLE_DAYS * 86_400.0).then_some(&*cure), tle.warning()];
    let doubts: Vec<_> = warnings.into_iter().flatten().collect();
    Ok((state, Notice::ElementSet { age, doubt: doubts.join("; ") }))
}

/// Makes a [`Notice`] an event. Every process builds every node, so that waits for the start.
pub struct OrbitNotice(Notice, TleAge, TleDoubted, Suborbital);

impl OrbitNotice {
    pub fn new(notice: Notice, setup: &Setup<'_>) -> Self {
        Self(notice, TleAge::declare(setup), TleDoubted::declare(setup), Suborbital::declare(setup))
    }

    pub fn report(&self) {
        let Self(notice, sound, doubted, suborbital) = self;
        match notice {
            Notice::None => {}
            Notice::Suborbital => suborbital.report(),
            Notice::ElementSet { age, doubt } if doubt.is_empty() => sound.report(*age),
            Notice::ElementSet { age, doubt } => doubted.report(*age, doubt),
        }
    }
}
