//! The torques from outside, and what the coils can set against them.

use polhode_executor::Graph;
use polhode_interfaces::messages::{CoilCommand, Truth, Wrench};
use polhode_interfaces::{Body, Inertial, Time, Vector};
use polhode_node::host::Topic;
use polhode_vehicle::Spacecraft;
use serde::Serialize;

use super::polyhedron::Polyhedron;
use super::sizing::{Demand, finite};

const TORQUES: &str = "sim/torques/";
const ACTUATORS: [&str; 4] = ["wheels", "cmgs", "coils", "thrusters"];
/// The field changes slowly, so the coils' reach is found only this often.
const INTERVAL: Time = Time::from_nanos(10_000_000_000);

/// One source's torque.
#[derive(Serialize)]
pub struct Disturbance {
    pub source: String,
    pub peak: f64,
    /// Of its magnitude.
    pub mean: f64,
    /// The most that it has built up in inertial axes, in N·m·s.
    pub momentum: f64,
}

struct Source {
    topic: usize,
    figures: Disturbance,
    built_up: Vector<Inertial>,
}

pub struct Dumping {
    sources: Vec<Source>,
    tick: f64,
    ticks: f64,
    /// Of the magnitude of all sources together.
    sum: f64,
    /// Each coil's largest.
    dipoles: Vec<Vector<Body>>,
    /// The topic of each node that commands coils, and its period.
    commands: Vec<(usize, f64)>,
    /// Sums of the least torque across the field, with all coils and after a loss.
    reach: [f64; 2],
    reaches: f64,
    next: Time,
}

impl Dumping {
    pub fn new(graph: &Graph, spacecraft: &Spacecraft) -> Self {
        let source = |(index, topic): (usize, &Topic)| {
            let name = topic.name().strip_prefix(TORQUES).filter(|it| !ACTUATORS.contains(it))?;
            let figures = Disturbance { source: name.into(), peak: 0.0, mean: 0.0, momentum: 0.0 };
            Some(Source { topic: index, figures, built_up: Vector::ZERO })
        };
        let outputs = graph
            .nodes()
            .iter()
            .flat_map(|node| node.outputs.iter().map(|port| (port.topic, node.period.seconds())));
        let is_for_coils = |topic: usize| graph.topics()[topic].schema().name == "CoilCommand";
        Self {
            sources: graph.topics().iter().enumerate().filter_map(source).collect(),
            tick: graph.run().tick.seconds(),
            ticks: 0.0,
            sum: 0.0,
            dipoles: spacecraft.coils.iter().map(|it| it.axis() * it.max_dipole()).collect(),
            commands: outputs.filter(|&(topic, _)| is_for_coils(topic)).collect(),
            reach: [0.0; 2],
            reaches: 0.0,
            next: Time::ZERO,
        }
    }

    pub fn add(&mut self, now: Time, truth: &Truth, topics: &[Topic]) {
        let mut total = Vector::ZERO;
        for Source { topic, figures, built_up } in &mut self.sources {
            let torque = topics[*topic].latest::<Wrench>().map_or(Vector::ZERO, |it| it.torque);
            total += torque;
            *built_up += truth.attitude * torque * self.tick;
            figures.peak = figures.peak.max(torque.norm());
            figures.mean += torque.norm();
            figures.momentum = figures.momentum.max(built_up.norm());
        }
        self.sum += total.norm();
        self.ticks += f64::from(now > Time::ZERO);

        let is_limited = self.dipoles.iter().all(|dipole| dipole.norm().is_finite());
        if let Some(field) = truth.magnetic_field.filter(|_| now >= self.next && is_limited) {
            let field = truth.attitude.inverse() * field;
            let columns: Vec<_> = self.dipoles.iter().map(|dipole| dipole.cross(field)).collect();
            let on_share = |&(topic, period): &(usize, f64)| {
                Some(topics[topic].latest::<CoilCommand>()?.duration?.seconds() / period)
            };
            let on_share = self.commands.iter().filter_map(on_share).fold(1.0, f64::min);
            let least = Polyhedron::two_way(&columns).least();
            self.reach = [0, 1].map(|case| self.reach[case] + on_share * least[case]);
            (self.reaches, self.next) = (self.reaches + 1.0, now + INTERVAL);
        }
    }

    /// Those that act.
    pub fn disturbances(self) -> Vec<Disturbance> {
        let acting = self.sources.into_iter().map(|it| it.figures).filter(|it| it.peak > 0.0);
        acting.map(|it| Disturbance { mean: it.mean / self.ticks, ..it }).collect()
    }

    /// `None` with no coils, no field or no disturbance.
    pub fn demand(&self) -> Option<Demand> {
        let (mean, [all, after_loss]) =
            (self.sum / self.ticks, self.reach.map(|it| it / self.reaches));
        (all > 0.0 && mean > 0.0).then(|| Demand {
            share_with_one_lost: finite(mean / after_loss),
            lost: Some("the worst coil".into()),
            ..Demand::new("Coil torque against disturbances", "N·m", mean, all)
        })
    }
}
