//! The `[spacecraft]` table: the plant's truth, and the flight nodes' default belief.

use alloc::vec::Vec;

use nalgebra::Matrix3;
use polhode_gnc::environment::OrbitState;
use polhode_interfaces::{
    Body, Inertial, MAX_BODIES, MAX_DEVICES, MAX_THRUSTERS, PerDevice, Rotation, Vector,
};
use polhode_node::host::LEAN;
use polhode_node::settings::Document;
use polhode_node::units::{
    Attitude, Damping, Dipole, Length, Mass, NonNegative, Positive, Quantity, Rate, vector,
};
use polhode_node::{Refusal, Setup, require};
use schemars::JsonSchema;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::cmg::Pyramid;
use crate::inertia::InertiaTensor;
use crate::structure::Cuboid;
use crate::{Appendage, Battery, Cmg, Coil, Face, FlexibleMode, PowerLoad};
use crate::{Slosh, Tank, Thruster, Wheel};

/// The most faces, each of which is worked out four times in a substep.
const MAX_FACES: usize = 1000;
/// Standard gravity, in m/s².
const GRAVITY: f64 = 9.806_65;

/// The hardware and its state at the start. What is left out is ideal.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct Spacecraft {
    /// Of the hub about its centre of mass, with rotors locked and gimbals at zero: the matrix J in
    /// H = J·ω, or its three principal moments. The hub is all but `tanks`, `slosh` and `appendages`.
    inertia: InertiaTensor,
    /// Of the hub. By default it is the origin of the body's axes.
    #[serde(default)]
    centre_of_mass: [Length; 3],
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
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_DEVICES>")]
    pub wheels: Vec<Wheel>,
    /// Up to 8 single-gimbal control moment gyros.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_DEVICES>")]
    cmgs: Vec<Cmg>,
    /// A short form for four like CMGs in a pyramid about z.
    cmg_pyramid: Option<Pyramid>,
    /// Up to 8 magnetorquers.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_DEVICES>")]
    pub coils: Vec<Coil>,
    /// Up to 32 thrusters, each either on or off.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_THRUSTERS>")]
    pub thrusters: Vec<Thruster>,
    /// The branches of thrusters, from 1, that are shut at the start. A `thruster-monitor` opens them
    /// one by one, in place of those that it shuts.
    #[serde(default)]
    spare_branches: Vec<usize>,
    /// Up to 16 tanks of propellant.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_BODIES>")]
    pub tanks: Vec<Tank>,
    /// Up to 16 masses on springs, which stand for the propellant that sloshes.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_BODIES>")]
    pub slosh: Vec<Slosh>,
    /// Up to 16 rigid bodies, each on a joint of the hub or of an earlier one.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_BODIES>")]
    pub appendages: Vec<Appendage>,
    /// What a `power` node charges from the faces that have an `efficiency`.
    pub battery: Option<Battery>,
    /// What draws power, besides the actuators that have a `power`.
    #[serde(default)]
    pub loads: Vec<PowerLoad>,
    /// The flat faces on which the air and light of `[environment]` press.
    #[serde(default)]
    faces: Vec<Face>,
    /// A short form for six more faces.
    #[serde(rename = "box")]
    cuboid: Option<Cuboid>,
    /// Of the hub. With it, forces move the orbit too.
    pub mass: Option<Positive<Mass>>,
    /// The body's own magnetic dipole, in body axes, on which the field of `[environment]` acts.
    #[serde(default)]
    pub residual_dipole: [Dipole; 3],
    /// Up to 8 modes of flexible appendages. `inertia` includes what flexes.
    #[serde(default, deserialize_with = "at_most::<_, _, MAX_DEVICES>")]
    pub flexible_modes: Vec<FlexibleMode>,
    /// The body is bolted down, as on a test bench, and cannot turn.
    #[serde(default)]
    pub fixed_base: bool,
    /// The body floats on a spherical air bearing. The inertial z axis then points up, and
    /// `inertia` is about the pivot.
    pub air_bearing: Option<AirBearing>,
}

/// A mass, its centre, and its inertia about that.
type Part = (f64, Vector<Body>, Matrix3<f64>);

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

/// A spherical air bearing.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct AirBearing {
    /// Of all that floats. It is needed with `centre_of_mass`.
    mass: Option<Positive<Mass>>,
    /// From the pivot, in body axes. One below the pivot makes a pendulum.
    centre_of_mass: Option<[Length; 3]>,
    /// The air's torque against each unit of rate.
    #[serde(default)]
    pub drag: NonNegative<Damping>,
}

impl AirBearing {
    /// The weight times the offset of the centre of mass from the pivot, in N·m.
    pub fn imbalance(&self) -> Vector<Body> {
        let weight = GRAVITY * self.mass.map_or(0.0, Quantity::value);
        vector(self.centre_of_mass.unwrap_or_default()) * weight
    }
}

impl Spacecraft {
    /// The table as a node sees it, which for a flight node is its belief, checked.
    pub fn read(setup: &Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft: Self = setup.required_table("spacecraft")?;
        if LEAN { Ok(spacecraft) } else { spacecraft.check().map(|()| spacecraft) }
    }

    /// The table of a launch file, checked.
    pub fn of_stack(document: &Document) -> Result<Self, Refusal> {
        let missing = || Refusal::new("spacecraft", "is missing; add the table [spacecraft]");
        let spacecraft: Self = document.get("spacecraft")?.ok_or_else(missing)?;
        spacecraft.check().map(|()| spacecraft).map_err(|refusal| document.locate(refusal))
    }

    /// Of the hub about its own centre of mass, in kg·m².
    pub fn hub_inertia(&self) -> Matrix3<f64> {
        self.inertia.matrix()
    }

    /// The hub's centre of mass, in m.
    pub fn hub_centre(&self) -> Vector<Body> {
        vector(self.centre_of_mass)
    }

    /// Of the whole about its centre of mass, in kg·m², with the tanks as they are at the start and
    /// all angles and displacements at zero.
    pub fn inertia(&self) -> Matrix3<f64> {
        let centre = self.centre_of_mass();
        let about_centre = |(mass, at, own): Part| {
            let arm = (at - centre).raw();
            own + (Matrix3::identity() * arm.dot(&arm) - arm * arm.transpose()) * mass
        };
        match self.added_parts().next() {
            Some(_) => self.parts().map(about_centre).sum(),
            None => self.hub_inertia(),
        }
    }

    /// Of the whole, likewise, in m.
    pub fn centre_of_mass(&self) -> Vector<Body> {
        let hub = self.hub_centre();
        let moment: Vector<Body> = self.added_parts().map(|(mass, at, _)| (at - hub) * mass).sum();
        self.whole_mass().map_or(hub, |mass| hub + moment / mass)
    }

    /// At the start, in kg.
    pub fn whole_mass(&self) -> Option<f64> {
        self.mass.map(|_| self.parts().map(|(mass, ..)| mass).sum())
    }

    fn parts(&self) -> impl Iterator<Item = Part> {
        let hub = (self.mass.map_or(0.0, Quantity::value), self.hub_centre(), self.hub_inertia());
        core::iter::once(hub).chain(self.added_parts())
    }

    fn added_parts(&self) -> impl Iterator<Item = Part> {
        let tanks = self.tanks.iter().map(|it| {
            let mass = it.propellant.si();
            (mass, vector(it.centre), Matrix3::identity() * (mass * it.gyration_squared()))
        });
        let slosh =
            self.slosh.iter().map(|it| (it.mass.si(), vector(it.position), Matrix3::zeros()));
        let appendages = self
            .appendages
            .iter()
            .map(|it| (it.mass.si(), vector(it.centre_of_mass), it.inertia()));
        tanks.chain(slosh).chain(appendages)
    }

    /// For each branch of thrusters, whether it is shut at the start.
    pub fn shut_branches(&self) -> PerDevice<bool> {
        let count = self.thrusters.iter().map(|it| it.branch() + 1).max().unwrap_or_default();
        (1..=count.min(MAX_DEVICES)).map(|number| self.spare_branches.contains(&number)).collect()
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

    /// The faces, and then those of the box.
    pub fn faces(&self) -> Vec<Face> {
        self.faces.iter().copied().chain(self.cuboid.iter().flat_map(Cuboid::faces)).collect()
    }

    /// Refuses keys that make no spacecraft together.
    pub fn check(&self) -> Result<(), Refusal> {
        self.check_parts().map_err(|refusal| refusal.under("spacecraft"))
    }

    fn check_parts(&self) -> Result<(), Refusal> {
        if let Some(pyramid) = self.cmg_pyramid {
            require(self.cmgs.is_empty(), "cmg_pyramid", "`cmgs` is given too; remove one")?;
            let first = pyramid.cmgs()[0];
            first.check(&first).map_err(|why| why.under("cmg_pyramid"))?;
        }
        check_each("cmgs", &self.cmgs, |cmg| cmg.check(&self.cmgs[0]))?;
        check_each("wheels", &self.wheels, Wheel::check)?;
        check_each("coils", &self.coils, Coil::check)?;
        self.check_support()?;
        self.check_bodies()?;
        check_each("flexible_modes", &self.flexible_modes, FlexibleMode::check)?;
        let flexing = self.flexible_modes.iter().map(FlexibleMode::inertia);
        require(
            (self.hub_inertia() - flexing.sum::<Matrix3<f64>>()).cholesky().is_some(),
            "flexible_modes",
            "more would flex than there is; keep the squares of `coupling` well under `inertia`",
        )?;
        require(self.faces.len() <= MAX_FACES, "faces", &format!("write at most {MAX_FACES}"))?;
        check_each("faces", &self.faces, |face| face.check(self.appendages.len()))?;
        self.cuboid.map_or(Ok(()), |cuboid| cuboid.surface.check().map_err(|why| why.under("box")))
    }

    fn check_bodies(&self) -> Result<(), Refusal> {
        if self.added_parts().next().is_some() {
            let problem = "is missing; add the hub's, to which tanks, slosh and appendages add";
            require(self.mass.is_some(), "mass", problem)?;
            let problem = "it carries one rigid body; remove the tanks, slosh and appendages";
            require(self.air_bearing.is_none(), "air_bearing", problem)?;
        }
        check_each("thrusters", &self.thrusters, |it| it.check(self.tanks.len()))?;
        let is_fed = |number: &usize| self.thrusters.iter().any(|it| it.branch() + 1 == *number);
        let problem = "no thruster is on one of these; name only those that a `branch` does";
        require(self.spare_branches.iter().all(is_fed), "spare_branches", problem)?;
        for (index, appendage) in self.appendages.iter().enumerate() {
            appendage.check(index).map_err(|why| why.under(format!("appendages.{}", index + 1)))?;
        }
        self.battery.map_or(Ok(()), |it| it.check().map_err(|why| why.under("battery")))
    }

    fn check_support(&self) -> Result<(), Refusal> {
        if self.fixed_base {
            require(self.air_bearing.is_none(), "air_bearing", "`fixed_base` is set; remove one")?;
            let is_still = self.rate == [Rate(0.0); 3] && self.relative_to == Reference::Inertial;
            let problem = "such a body cannot turn; remove `rate` and `relative_to`";
            require(is_still, "fixed_base", problem)?;
        }
        let is_whole = |it: AirBearing| it.mass.is_some() == it.centre_of_mass.is_some();
        let together = "`mass` and `centre_of_mass` act together; give both or neither";
        require(self.air_bearing.is_none_or(is_whole), "air_bearing", together)
    }
}

fn check_each<T>(
    key: &str,
    tables: &[T],
    check: impl Fn(&T) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let numbered =
        |(table, number)| check(table).map_err(|why| why.under(format!("{key}.{number}")));
    tables.iter().zip(1usize..).try_for_each(numbered)
}

fn at_most<'de, D: Deserializer<'de>, T: Deserialize<'de>, const MOST: usize>(
    from: D,
) -> Result<Vec<T>, D::Error> {
    match Vec::deserialize(from)? {
        parts if parts.len() <= MOST => Ok(parts),
        parts => Err(Error::custom(format!("found {}; write at most {MOST}", parts.len()))),
    }
}
