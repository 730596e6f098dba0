//! Rigid bodies on joints.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Rotation, Vector};
use polhode_node::units::{
    Angle, Damping, Direction, Length, Mass, NonNegative, Positive, Power, Rate, Stiffness, Torque,
};
use polhode_node::{Refusal, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::inertia::InertiaTensor;
use crate::one_of;

/// A rigid body that turns about one axis of its parent. Its points, axis and inertia are in body
/// axes, with all angles at zero.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Appendage {
    /// The earlier appendage, from 1, that carries it. By default the hub does.
    parent: Option<usize>,
    /// A point on its axis.
    pub joint: [Length; 3],
    /// Its angle is right-handed about this.
    axis: Direction,
    /// It adds to the hub's.
    pub mass: Positive<Mass>,
    /// Its own.
    pub centre_of_mass: [Length; 3],
    /// About its own centre of mass: the matrix, or its three principal moments.
    inertia: InertiaTensor,
    /// Of the joint's spring.
    #[serde(default)]
    pub stiffness: NonNegative<Stiffness>,
    /// The angle at which that spring gives no torque.
    #[serde(default)]
    pub rest_angle: Angle,
    /// Of the joint's damper.
    #[serde(default)]
    pub damping: NonNegative<Damping>,
    /// Against its parent, at t = 0.
    #[serde(default)]
    pub angle: Angle,
    /// Of that, at t = 0.
    #[serde(default)]
    pub rate: Rate,
    /// The least and the greatest angle. It stops dead at each, until it is pulled away.
    pub limits: Option<[Angle; 2]>,
    /// It is held at `angle` until a command releases it.
    #[serde(default)]
    pub stowed: bool,
    /// Catches it for good, as at the end of a deployment.
    pub latch: Option<Latch>,
    /// The most that its motor gives, if it has no `stepper`.
    pub max_torque: Option<Positive<Torque>>,
    /// A drive that turns it at the commanded rate, whatever the load, and otherwise holds it.
    pub stepper: Option<Stepper>,
}

/// A catch.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Latch {
    /// Where it catches.
    pub angle: Angle,
    /// With it the caught joint is a spring about that angle. By default it is rigid.
    pub stiffness: Option<Positive<Stiffness>>,
    /// The damper beside that spring.
    #[serde(default)]
    pub damping: NonNegative<Damping>,
}

/// A geared drive.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Stepper {
    /// The fastest that it turns.
    pub max_rate: Positive<Rate>,
    /// Drawn while it turns.
    #[serde(default)]
    pub power: NonNegative<Power>,
}

impl Appendage {
    /// From 0; `None` for the hub.
    pub fn parent(&self) -> Option<usize> {
        self.parent?.checked_sub(1)
    }

    /// The unit vector.
    pub fn axis(&self) -> Vector<Body> {
        self.axis.vector()
    }

    /// In kg·m².
    pub fn inertia(&self) -> Matrix3<f64> {
        self.inertia.matrix()
    }

    /// The one at `index` among `all`, and then each that carries it, with their indices.
    pub fn chain(all: &[Self], index: usize) -> impl Iterator<Item = (usize, &Self)> {
        let at = |index| Some((index, all.get(index)?));
        core::iter::successors(at(index), move |(own, it)| at(it.parent().filter(|it| it < own)?))
    }

    /// How the one at `index` is turned at these `angles`, from where it is with all at zero.
    pub fn turn(all: &[Self], index: usize, angles: &[f64]) -> Rotation<Body, Body> {
        Self::chain(all, index).fold(Rotation::IDENTITY, |turn, (index, it)| {
            let angle = angles.get(index).copied().unwrap_or_default();
            Rotation::<Body, Body>::from_rotation_vector(it.axis() * angle) * turn
        })
    }

    /// It has so many `earlier` ones.
    pub(crate) fn check(&self, earlier: usize) -> Result<(), Refusal> {
        one_of("parent", self.parent, earlier, "earlier appendages")?;
        if let Some([least, most]) = self.limits {
            require(least < most, "limits", "write the least angle first")?;
            let is_within = |angle| least <= angle && angle <= most;
            require(is_within(self.angle), "angle", "must be within `limits`")?;
            let is_reached = self.latch.is_none_or(|latch| is_within(latch.angle));
            require(is_reached, "latch.angle", "must be within `limits`")?;
        }
        if self.stowed || self.stepper.is_some() {
            let problem = "a joint that is stowed or has a stepper starts at rest; remove it";
            require(self.rate.si() == 0.0, "rate", problem)?;
        }
        let is_sprung = self.stiffness.si() + self.damping.si() > 0.0 || self.max_torque.is_some();
        let problem = "it sets the rate, so `stiffness`, `damping` and `max_torque` would do \
                       nothing; remove them, or put them on a joint of their own";
        require(self.stepper.is_none() || !is_sprung, "stepper", problem)?;
        let problem = "a rigid latch has none; add `stiffness`";
        let is_used = |it: Latch| it.stiffness.is_some() || it.damping.si() == 0.0;
        require(self.latch.is_none_or(is_used), "latch.damping", problem)
    }
}
