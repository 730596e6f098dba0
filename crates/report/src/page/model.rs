//! The shape that the 3D view draws, for a spacecraft with appendages or thrusters.

use nalgebra::Matrix3;
use polhode_node::settings::Document;
use polhode_node::units::{Quantity, vector};
use polhode_vehicle::Spacecraft;
use serde::Serialize;

type Point = [f64; 3];

/// In m, in body axes, with all angles at zero.
#[derive(Serialize)]
pub struct Model {
    hub: Block,
    appendages: Vec<Appendage>,
    thrusters: Vec<Thruster>,
}

/// The even box that has a body's mass, and its moments about the body's axes.
#[derive(Serialize)]
struct Block {
    centre: Point,
    /// Half of each side.
    half: Point,
}

#[derive(Serialize)]
struct Appendage {
    /// From 0.
    parent: Option<usize>,
    joint: Point,
    axis: Point,
    block: Block,
}

#[derive(Serialize)]
struct Thruster {
    position: Point,
    direction: Point,
}

impl Block {
    fn new(centre: Point, mass: f64, inertia: Matrix3<f64>) -> Self {
        let half =
            |axis| (1.5 * (inertia.trace() - 2.0 * inertia[(axis, axis)]) / mass).max(0.0).sqrt();
        Self { centre, half: [0, 1, 2].map(half) }
    }
}

impl Model {
    /// `None` if the launch file has neither.
    pub fn of(launch: &str) -> Option<Self> {
        let spacecraft = Spacecraft::of_stack(&Document::parse(launch, "").ok()?).ok()?;
        let point = |it| vector::<polhode_interfaces::Body, _>(it).to_array();
        let appendage = |it: &polhode_vehicle::Appendage| Appendage {
            parent: it.parent(),
            joint: point(it.joint),
            axis: it.axis().to_array(),
            block: Block::new(point(it.centre_of_mass), it.mass.si(), it.inertia()),
        };
        let thruster = |it: &polhode_vehicle::Thruster| Thruster {
            position: it.position().to_array(),
            direction: it.direction().to_array(),
        };
        // A hub with no mass is drawn about a metre wide.
        let inertia = spacecraft.hub_inertia();
        let mass = spacecraft.mass.map_or(2.0 * inertia.trace(), Quantity::value);
        (spacecraft.appendages.len() + spacecraft.thrusters.len() > 0).then(|| Self {
            hub: Block::new(spacecraft.hub_centre().to_array(), mass, inertia),
            appendages: spacecraft.appendages.iter().map(appendage).collect(),
            thrusters: spacecraft.thrusters.iter().map(thruster).collect(),
        })
    }
}
