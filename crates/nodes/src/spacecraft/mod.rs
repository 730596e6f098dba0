//! The `[spacecraft]` table: the plant's truth, and the flight nodes' default belief.

mod cmg;
mod coil;
mod inertia;
mod layout;
mod structure;
mod wheel;

pub use cmg::Cmg;
pub use coil::Coil;
pub use layout::Layout;
use nalgebra::Matrix3;
use polhode_gnc::environment::OrbitState;
use polhode_interfaces::{Body, Inertial, MAX_DEVICES, Rotation, Vector};
use polhode_physics::dynamics::{self, Hardware, Structure, Support};
use polhode_runtime::Refusal;
use polhode_runtime::units::{
    Attitude, Damping, Dipole, Length, Mass, NonNegative, Positive, Quantity, Rate, vector,
};
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
pub use wheel::Wheel;

use self::cmg::Pyramid;
use self::inertia::InertiaTensor;
use self::structure::{Cuboid, Face, FlexibleMode};

/// Standard gravity, in m/s².
const GRAVITY: f64 = 9.806_65;

/// The hardware and its state at the start. What is left out is ideal.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct Spacecraft {
    /// Of the whole spacecraft about its centre of mass, with rotors locked and gimbals at zero:
    /// the matrix J in H = J·ω, or its three principal moments.
    inertia: InertiaTensor,
    /// Takes body axes to those of `relative_to`, at t = 0.
    #[serde(default)]
    attitude: Attitude,
    /// The body's rate against `relative_to`, in body axes, at t = 0.
    #[serde(default)]
    rate: [Rate; 3],
    /// The frame against which `attitude` and `rate` are given.
    #[serde(default)]
    relative_to: Reference,
    /// Up to 8 reaction or momentum wheels.
    #[serde(default, deserialize_with = "devices")]
    pub wheels: Vec<Wheel>,
    /// Up to 8 single-gimbal control moment gyros.
    #[serde(default, deserialize_with = "devices")]
    cmgs: Vec<Cmg>,
    /// A short form for four like CMGs in a pyramid about z.
    cmg_pyramid: Option<Pyramid>,
    /// Up to 8 magnetorquers.
    #[serde(default, deserialize_with = "devices")]
    pub coils: Vec<Coil>,
    /// The flat faces on which the air and light of `[environment]` press.
    #[serde(default)]
    faces: Vec<Face>,
    /// A short form for six more faces.
    #[serde(rename = "box")]
    cuboid: Option<Cuboid>,
    /// With it, the force on the faces moves the orbit too.
    mass: Option<Positive<Mass>>,
    /// The body's own magnetic dipole, in body axes, on which the field of `[environment]` acts.
    #[serde(default)]
    residual_dipole: [Dipole; 3],
    /// Up to 8 modes of flexible appendages. `inertia` includes the appendages.
    #[serde(default, deserialize_with = "devices")]
    flexible_modes: Vec<FlexibleMode>,
    /// The body is bolted down, as on a test bench, and cannot turn.
    #[serde(default)]
    fixed_base: bool,
    /// The body floats on a spherical air bearing. The inertial z axis then points up, and
    /// `inertia` is about the pivot.
    air_bearing: Option<AirBearing>,
}

/// A frame against which to give the initial state.
#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Reference {
    /// GCRF.
    #[default]
    Inertial,
    /// z to nadir, y opposite the orbit normal.
    Orbit,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
struct AirBearing {
    /// Of all that floats. It is needed with `centre_of_mass`.
    mass: Option<Positive<Mass>>,
    /// From the pivot, in body axes. One below the pivot makes a pendulum.
    centre_of_mass: Option<[Length; 3]>,
    /// The air's torque against each unit of rate.
    #[serde(default)]
    drag: NonNegative<Damping>,
}

impl Spacecraft {
    /// In kg·m².
    pub fn inertia(&self) -> Matrix3<f64> {
        self.inertia.matrix()
    }

    /// The CMGs, however they were written.
    pub fn cmgs(&self) -> Vec<Cmg> {
        self.cmg_pyramid.map_or_else(|| self.cmgs.clone(), |pyramid| pyramid.cmgs())
    }

    /// The attitude and rate against inertial space at t = 0, for a start on `orbit`.
    pub fn start(
        &self,
        orbit: Option<&OrbitState>,
    ) -> Result<(Rotation<Body, Inertial>, Vector<Body>), Refusal> {
        if self.relative_to == Reference::Inertial {
            return Ok((self.attitude.rotation(), vector(self.rate)));
        }
        let Some((orbit, frame)) = orbit.and_then(|orbit| Some((orbit, orbit.frame()?))) else {
            return Err(Refusal::new(
                "spacecraft.relative_to",
                "there is no orbit frame; add an [orbit] table",
            ));
        };
        let attitude = frame * self.attitude.rotation();
        Ok((attitude, vector(self.rate) + attitude.inverse() * orbit.frame_rate()))
    }

    /// The physical model, or why the keys do not make one.
    pub fn hardware(&self) -> Result<Hardware, Refusal> {
        self.assemble().map_err(|refusal| refusal.under("spacecraft"))
    }

    fn assemble(&self) -> Result<Hardware, Refusal> {
        let cmgs = match self.cmg_pyramid {
            Some(_) if !self.cmgs.is_empty() => {
                return Err(Refusal::new("cmg_pyramid", "`cmgs` is given too; remove one"));
            }
            Some(_) => cmg::cluster(&self.cmgs(), |_| "cmg_pyramid".into())?,
            None => cmg::cluster(&self.cmgs, |index| format!("cmgs.{}", index + 1))?,
        };
        let hardware = Hardware {
            inertia: self.inertia(),
            wheels: models("wheels", &self.wheels, Wheel::model)?,
            cmgs,
            coils: models("coils", &self.coils, Coil::model)?,
            support: self.support()?,
            structure: self.structure()?,
        };
        let hub = hardware.hub_inertia();
        require(
            self.fixed_base || (hub - hardware.inertia * 1e-9).cholesky().is_some(),
            "inertia",
            "it must include the wheels and CMGs, yet theirs is as large; check both, and the units",
        )?;
        Ok(hardware)
    }

    fn structure(&self) -> Result<Structure, Refusal> {
        let modes = models("flexible_modes", &self.flexible_modes, FlexibleMode::model)?;
        require(
            (self.inertia() - dynamics::coupled_inertia(&modes)).cholesky().is_some(),
            "flexible_modes",
            "more would flex than there is; keep the squares of `coupling` well under `inertia`",
        )?;
        let imbalances =
            self.wheels.iter().enumerate().filter_map(|(index, it)| it.imbalance(index));
        Ok(Structure {
            faces: structure::faces(&self.faces, self.cuboid.as_ref())?,
            mass: self.mass.map(Quantity::value),
            residual_dipole: vector(self.residual_dipole),
            modes,
            imbalances: imbalances.collect(),
        })
    }

    fn support(&self) -> Result<Support, Refusal> {
        if self.fixed_base {
            require(self.air_bearing.is_none(), "air_bearing", "`fixed_base` is set; remove one")?;
            let is_still = self.rate == [Rate(0.0); 3] && self.relative_to == Reference::Inertial;
            require(
                is_still,
                "fixed_base",
                "such a body cannot turn; remove `rate` and `relative_to`",
            )?;
            return Ok(Support::Fixed);
        }
        let Some(AirBearing { mass, centre_of_mass, drag }) = self.air_bearing else {
            return Ok(Support::Free);
        };
        let together = "`mass` and `centre_of_mass` act together; give both or neither";
        require(mass.is_some() == centre_of_mass.is_some(), "air_bearing", together)?;
        let weight = GRAVITY * mass.map_or(0.0, Quantity::value);
        let imbalance = vector(centre_of_mass.unwrap_or_default()) * weight;
        Ok(Support::AirBearing(dynamics::AirBearing { imbalance, drag: drag.si() }))
    }
}

/// A limit in SI, which is infinite if it is left out.
pub fn limit<Q: Quantity>(limit: Option<Positive<Q>>) -> f64 {
    limit.map_or(f64::INFINITY, Quantity::value)
}

/// Refuses the setting at `key` unless the rule `holds`.
pub fn require(holds: bool, key: &str, problem: &str) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal::new(key, problem)) }
}

fn models<T, M>(
    key: &str,
    tables: &[T],
    model: fn(&T) -> Result<M, Refusal>,
) -> Result<Vec<M>, Refusal> {
    let numbered =
        |(table, number)| model(table).map_err(|why| why.under(format!("{key}.{number}")));
    tables.iter().zip(1usize..).map(numbered).collect()
}

fn devices<'de, D: Deserializer<'de>, T: Deserialize<'de>>(from: D) -> Result<Vec<T>, D::Error> {
    match Vec::deserialize(from)? {
        devices if devices.len() <= MAX_DEVICES => Ok(devices),
        devices => {
            Err(Error::custom(format!("found {}; write at most {MAX_DEVICES}", devices.len())))
        }
    }
}
