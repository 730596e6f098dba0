//! How short a step the tree's springs and dampers need.
//!
//! In each radian of a vibration of amplitude A, RK4 errs by A·θ⁴/120, where θ is the phase of one
//! step. So θ is chosen for that error, and grows as the vibration dies away.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

use super::tree::Tree;
use crate::dynamics::TURN;

/// A·θ⁴, in rad or m.
const TOLERANCE: f64 = 5e-7;
/// The bounds on θ. At the greater RK4 adds 2e-4 to a damping ratio.
const PHASES: [f64; 2] = [0.02, 0.5];
/// The frequencies are found again when a coordinate has moved this far.
const MOVED: f64 = 0.1;
/// The most by which a joint may pass its latch or a limit before it is put back, in rad.
const OVERSHOOT: f64 = 2e-4;
/// That asks for no higher frequency than this, in rad/s.
const FINEST: f64 = 1e3;

#[derive(Clone, Copy, Default)]
struct Coordinate {
    /// Where it was when the rest was found.
    position: f64,
    /// Its acceleration under a unit of force along it.
    mobility: f64,
    /// One over the square of the rate at which it swings or settles alone, or else zero.
    inverse_square: f64,
}

pub(super) struct StepSize {
    each: Vec<Coordinate>,
    /// A bound on the fastest swing or decay on the free hub, in rad/s; `None` if out of date.
    fastest: Option<f64>,
}

impl StepSize {
    pub fn new(links: usize) -> Self {
        Self { each: vec![Coordinate::default(); links], fastest: None }
    }

    /// Call it when a joint is held or freed.
    pub fn forget(&mut self) {
        self.fastest = None;
    }

    pub fn is_stale(&self, tree: &Tree) -> bool {
        let mut pairs = self.each.iter().zip(&tree.links);
        self.fastest.is_none()
            || pairs.any(|(own, link)| (own.position - link.state.value[0]).abs() > MOVED)
    }

    /// Bounds the eigenvalues by Gershgorin's circles. The tree must be placed again afterwards.
    #[cold]
    pub fn renew(&mut self, tree: &mut Tree, inverse_inertia: &Matrix3<f64>) {
        let (mut fastest, mut rates) = (0.0_f64, [0.0; super::MAX_LINKS]);
        for (index, own) in self.each.iter_mut().enumerate() {
            tree.response(index, inverse_inertia, &mut rates);
            let joint = tree.links[index].joint.joint;
            let (mut swing, mut decay) = (0.0, 0.0);
            for (other, rate) in tree.links.iter().zip(rates) {
                swing += (joint.stiffness * other.joint.joint.stiffness).sqrt() * rate.abs();
                decay += (joint.damping * other.joint.joint.damping).sqrt() * rate.abs();
            }
            fastest = fastest.max(swing.sqrt()).max(decay);
            let mobility = rates[index];
            let alone = (joint.stiffness * mobility).sqrt().max(joint.damping * mobility);
            let inverse_square = if alone > 0.0 { 1.0 / (alone * alone) } else { 0.0 };
            *own =
                Coordinate { position: tree.links[index].state.value[0], mobility, inverse_square };
        }
        self.fastest = Some(fastest);
    }

    /// The square of the frequency, scaled to the hub's `TURN`, for a `step` in which the hub is
    /// shaken by these `linear` and `angular` accelerations.
    pub fn frequency_squared(
        &self,
        tree: &Tree,
        step: f64,
        [linear, angular]: [Vector<Body>; 2],
    ) -> f64 {
        let (mut amplitude_squared, mut turning) = (0.0_f64, 0.0);
        for (own, link) in self.each.iter().zip(&tree.links) {
            let (joint, position) = (&link.joint, link.state.value[0]);
            let pushed = joint.motor_torque().abs()
                + link.unit.linear.dot(linear).abs()
                + link.unit.angular.dot(angular).abs();
            let sprung = joint.joint.stiffness * (position - joint.joint.rest);
            let acceleration = (pushed + sprung.abs()) * own.mobility;
            let swing = link.rate * link.rate + acceleration * acceleration * own.inverse_square;
            amplitude_squared = amplitude_squared.max(swing * own.inverse_square);
            if link.link.pivot.is_some() {
                let gained = (acceleration * step).min(acceleration * own.time());
                let speed = link.rate.abs() + gained;
                let reach = speed * step;
                let is_near = [reach, -reach].iter().any(|by| joint.meets(position, position + by));
                let fine = if is_near { (speed * (TURN / OVERSHOOT)).min(FINEST) } else { 0.0 };
                let speed = speed.max(fine);
                turning += speed * speed;
            }
        }
        let phase = (TOLERANCE / amplitude_squared.sqrt()).sqrt().sqrt();
        let frequency = self.fastest.unwrap_or_default() * TURN / phase.clamp(PHASES[0], PHASES[1]);
        frequency * frequency + turning
    }
}

impl Coordinate {
    /// For how long a steady force goes on adding to its rate.
    fn time(&self) -> f64 {
        if self.inverse_square > 0.0 { self.inverse_square.sqrt() } else { f64::MAX }
    }
}
