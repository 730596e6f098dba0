//! Thrusters, their tanks, and the propellant that sloshes.

use polhode_interfaces::{Body, MAX_DEVICES, Vector};
use polhode_node::units::{
    Angle, Axes, Direction, Length, Mass, NonNegative, Positive, Power, Ratio, Seconds, Speed,
    vector,
};
use polhode_node::{Refusal, quantity, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::one_of;

quantity! {
    /// A force.
    pub Force = "N";
    /// A linear acceleration.
    pub Acceleration = "m/s²";
    /// Force for each unit of length.
    pub SpringRate = "N/m";
    /// Force for each unit of speed.
    pub DamperRate = "N·s/m";
}

/// A thruster on the hub, either on or off.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Thruster {
    /// One of `[data_sheets]`, whose keys hold where this table does not give them.
    #[serde(rename = "data_sheet")]
    #[schemars(with = "Option<alloc::string::String>")]
    _sheet: Option<serde::de::IgnoredAny>,
    /// Where it pushes, in body axes.
    position: [Length; 3],
    /// Of its force on the spacecraft.
    direction: Direction,
    /// While it is fully on.
    pub thrust: Positive<Force>,
    /// Its specific impulse. With it, its tank drains, and it stops when that is empty.
    pub isp: Option<Positive<Seconds>>,
    /// The tank that feeds it, from 1. By default the first.
    tank: Option<usize>,
    /// The latch valve that feeds it, from 1 to 8. By default the first.
    branch: Option<usize>,
    /// Once open, its valve stays so for at least this long.
    #[serde(default)]
    pub min_on_time: NonNegative<Seconds>,
    /// The time in which its thrust grows evenly from nothing to the whole.
    #[serde(default)]
    pub rise_time: NonNegative<Seconds>,
    /// And in which it falls to nothing.
    #[serde(default)]
    pub fall_time: NonNegative<Seconds>,
    /// It pushes too hard by this part. Flight nodes do not know it.
    #[serde(default)]
    pub thrust_error: Ratio,
    /// Its force is turned from `direction` by this rotation vector. Flight nodes do not know it.
    #[serde(default)]
    pub misalignment: Axes<Angle>,
    /// Drawn while its valve is driven.
    #[serde(default)]
    pub power: NonNegative<Power>,
}

impl Thruster {
    /// In m.
    pub fn position(&self) -> Vector<Body> {
        vector(self.position)
    }

    /// The unit vector, as it is meant to be.
    pub fn direction(&self) -> Vector<Body> {
        self.direction.vector()
    }

    /// From 0.
    pub fn tank(&self) -> usize {
        self.tank.unwrap_or_default().saturating_sub(1)
    }

    /// From 0.
    pub fn branch(&self) -> usize {
        self.branch.unwrap_or_default().saturating_sub(1)
    }

    pub(crate) fn check(&self, tanks: usize) -> Result<(), Refusal> {
        one_of("tank", self.tank, tanks, "tanks")?;
        one_of("branch", self.branch, MAX_DEVICES, "branches")?;
        let problem = "is missing; add it, or `tank` would not drain";
        require(self.tank.is_none() || self.isp.is_some(), "isp", problem)?;
        let problem = "a bare number is a share; write from −1 to 1, or add %";
        require(self.thrust_error.si().abs() <= 1.0, "thrust_error", problem)?;
        let times = [
            ("min_on_time", self.min_on_time),
            ("rise_time", self.rise_time),
            ("fall_time", self.fall_time),
        ];
        times.iter().try_for_each(|(key, it)| require(it.si() <= 3600.0, key, "write at most 1 h"))
    }
}

/// A spherical tank. What is left in it fills it evenly, and turns with the hub.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Tank {
    /// In body axes.
    pub centre: [Length; 3],
    /// Of the sphere.
    radius: NonNegative<Length>,
    /// At the start.
    pub propellant: NonNegative<Mass>,
}

impl Tank {
    /// The moment of inertia of each unit of its propellant, in m².
    pub fn gyration_squared(&self) -> f64 {
        0.4 * self.radius.si() * self.radius.si()
    }
}

/// A point mass that slides on a line of the hub, on a spring and a damper. It does not drain.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Slosh {
    /// At rest, in body axes.
    pub position: [Length; 3],
    /// Of its line.
    pub direction: Direction,
    /// It adds to the hub's and the tanks'.
    pub mass: Positive<Mass>,
    /// Of its spring.
    pub stiffness: NonNegative<SpringRate>,
    /// Of its damper.
    #[serde(default)]
    pub damping: NonNegative<DamperRate>,
    /// Along `direction`, at t = 0.
    #[serde(default)]
    pub displacement: Length,
    /// Of that, at t = 0.
    #[serde(default)]
    pub rate: Speed,
}
