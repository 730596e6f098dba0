//! All that moves the centre of mass or depends on where it is: appendages, slosh, tanks and
//! thrusters, and with those the faces and the gravity gradient.

mod mass;
mod step_size;
mod thrusters;
mod tree;

use nalgebra::Matrix3;
use polhode_interfaces::messages::{self, Wrench};
use polhode_interfaces::{Body, Inertial, MAX_BODIES, PerBody, PerDevice, Vector};

use self::step_size::StepSize;
pub use self::thrusters::Tank;
pub(crate) use self::thrusters::Thrusters;
pub use self::tree::Link;
use self::tree::Tree;
use super::{Face, GravityGradient, Pressure};
use crate::actuators::{Deployment, JointState, Thruster};
use crate::dynamics::{
    Effector, Forecast, Hardware, Hub, Momentum, Report, Resultant, Stage, State, Support,
};

const MAX_LINKS: usize = 2 * MAX_BODIES;

/// What is fixed to the hub, in axes whose origin need not be a centre of mass.
#[derive(Clone, Debug, Default)]
pub struct Parts {
    /// The hub's centre of mass, in m.
    pub hub_centre: Vector<Body>,
    /// At most `MAX_BODIES` appendages, and then as many slosh masses.
    pub links: Vec<Link>,
    /// At most `MAX_BODIES`.
    pub tanks: Vec<Tank>,
    /// At most `MAX_THRUSTERS`.
    pub thrusters: Vec<Thruster>,
    /// For each branch of those, whether it is shut at the start.
    pub shut: PerDevice<bool>,
}

pub(crate) struct Bodies {
    pub thrusters: Thrusters,
    tree: Tree,
    step_size: StepSize,
    /// The hub's, with its rotors locked and with them free.
    locked_inertia: Matrix3<f64>,
    free_inertia: Matrix3<f64>,
    /// The one mass that the hub knows.
    hub_mass: f64,
    gravity_gradient: Option<GravityGradient>,
    faces: Vec<Face>,
    /// Each with its impulse since the last report.
    pressures: Vec<(Pressure, Wrench)>,
    /// Of the thrusters, likewise.
    impulse: Wrench,
    /// How fast the centre of mass moves through the hub as the tanks drain, and the slope of that.
    drift: [Vector<Body>; 2],
    delta_v: Vector<Inertial>,
    /// In J.
    energy: f64,
}

impl Bodies {
    pub fn new(
        hardware: &Hardware,
        parts: &Parts,
        rate: Vector<Body>,
        has_gradient: bool,
        pressures: impl Iterator<Item = Pressure>,
    ) -> Self {
        let thrusters = Thrusters::new(&parts.thrusters, &parts.tanks, parts.shut);
        let hub_mass = hardware.structure.mass.unwrap_or_default();
        let hub = (hub_mass, parts.hub_centre, matches!(hardware.support, Support::Fixed));
        Self {
            tree: Tree::new(&parts.links, hub, thrusters.mass(0.0), rate),
            thrusters,
            step_size: StepSize::new(parts.links.len()),
            locked_inertia: hardware.inertia,
            free_inertia: hardware.hub_inertia(),
            hub_mass,
            gravity_gradient: has_gradient.then(|| GravityGradient::new(hardware.inertia)),
            faces: hardware.structure.faces.clone(),
            pressures: pressures.map(|it| (it, Wrench::default())).collect(),
            impulse: Wrench::default(),
            drift: [Vector::ZERO; 2],
            delta_v: Vector::ZERO,
            energy: 0.0,
        }
    }

    /// Shows `change` each joint, with its index. If that sets a rate or frees one, the hub's
    /// rate changes at once, and must be given to [`Bodies::follow`].
    #[must_use]
    pub fn change_joints(&mut self, mut change: impl FnMut(usize, &mut JointState)) -> bool {
        let mut has_changed = false;
        for (index, link) in self.tree.links.iter_mut().enumerate() {
            change(index, &mut link.joint);
            let set_rate = link.joint.set_rate();
            if set_rate.is_some() != link.set_rate.is_some() {
                self.step_size.forget();
            }
            has_changed |= std::mem::replace(&mut link.set_rate, set_rate) != set_rate;
        }
        if has_changed {
            self.tree.place(self.thrusters.mass(0.0));
        }
        has_changed
    }

    /// Takes the hub's `rate` after such a change.
    pub fn follow(&mut self, rate: Vector<Body>) {
        self.tree.follow(rate);
        for link in self.tree.links.iter_mut().filter(|link| link.set_rate.is_some()) {
            link.state.value[1] = link.momentum;
        }
    }

    pub fn deployment(&self) -> PerBody<Deployment> {
        self.tree.links.iter().take(MAX_BODIES).map(|link| link.joint.deployment()).collect()
    }

    /// The torque of `pressure` now; zero if it does not act.
    pub fn torque(&self, pressure: Pressure, state: &State<'_>) -> Vector<Body> {
        let Some(law) = pressure.law(state) else { return Vector::ZERO };
        let faces = self.faces.iter().map(|face| placed(&self.tree, face));
        faces.filter_map(|face| Some((face.centre - self.tree.centre).cross(law(&face)?))).sum()
    }

    /// Writes the state. `frequency` is one over the time since the last call.
    pub fn describe(&mut self, frequency: f64, message: &mut messages::Bodies) {
        let links =
            |turns| self.tree.links.iter().filter(move |it| it.link.pivot.is_some() == turns);
        let thrusters = self.thrusters.each.iter_mut();
        message.thrust = thrusters.map(|it| std::mem::take(&mut it.impulse) * frequency).collect();
        message.propellant = self.thrusters.tanks.iter().map(|it| it.tank.propellant).collect();
        message.joint_angle = links(true).map(|it| it.state.value[0]).collect();
        message.joint_rate = links(true).map(|it| it.rate).collect();
        message.slosh = links(false).map(|it| it.state.value[0]).collect();
        message.slosh_rate = links(false).map(|it| it.rate).collect();
        (message.mass, message.centre_of_mass) = (self.tree.mass, self.tree.centre);
        (message.delta_v, message.origin_velocity) = (self.delta_v, self.tree.velocity.linear);
        message.drive_energy = self.energy;
    }

    fn press(&mut self, state: &State<'_>, sum: &mut Resultant) {
        for (pressure, impulse) in &mut self.pressures {
            let Some(law) = pressure.law(state) else { continue };
            let mut wrench = Wrench::default();
            for face in &self.faces {
                let face = placed(&self.tree, face);
                let Some(force) = law(&face) else { continue };
                wrench.force += force;
                wrench.torque += (face.centre - self.tree.centre).cross(force);
                if let Some(index) = face.appendage {
                    self.tree.push(index, face.centre, force);
                }
            }
            sum.add(wrench);
            add_impulse(impulse, wrench, state);
        }
    }

    /// The propellant that leaves takes its own momentum along, and changes no rate. Returns the
    /// linear momentum that so goes in a second, and how fast the centre of mass moves.
    fn drain(&self, state: &State<'_>, sum: &mut Resultant) -> [Vector<Body>; 2] {
        let (hub, mut lost, mut drift) = (self.tree.velocity, Vector::ZERO, Vector::ZERO);
        for tank in &self.thrusters.tanks {
            let (Tank { centre, gyration_squared, .. }, flow) =
                (tank.tank, tank.flow(state.elapsed()));
            let (arm, velocity) =
                (centre - self.tree.centre, hub.linear + hub.angular.cross(centre));
            sum.add_torque((arm.cross(velocity) + hub.angular * gyration_squared) * -flow);
            lost += velocity * flow;
            drift -= arm * (flow * self.tree.inverse_mass);
        }
        [lost, drift]
    }

    /// Latches or stops the joints that have just gone too far.
    fn catch(&mut self) {
        for link in &mut self.tree.links {
            let (from, to) = (link.state.start()[0], link.state.value[0]);
            if link.joint.meets(from, to) {
                link.state.value[0] = link.joint.catch(from, to);
                link.set_rate = link.joint.set_rate();
                self.step_size.forget();
            }
        }
    }
}

impl Effector for Bodies {
    fn forecast(&mut self, hub: &Hub, step: f64, forecast: &mut Forecast) {
        if self.step_size.is_stale(&self.tree) {
            let inertia = self.free_inertia + self.tree.added.matrix();
            let inverse = inertia.try_inverse().filter(|_| hub.inverse_moment > 0.0);
            self.step_size.renew(&mut self.tree, &inverse.unwrap_or_default());
            self.tree.place(self.thrusters.mass(0.0));
        }
        let thrust = self.thrusters.wrench(0.5 * step, self.tree.centre);
        forecast.impulse += thrust.torque * step;
        let angular = forecast.impulse * (hub.inverse_moment / step);
        let shaking = [thrust.force * self.tree.inverse_mass, angular];
        forecast.frequency_squared += self.step_size.frequency_squared(&self.tree, step, shaking);
    }

    fn momentum(&self, _: Stage, sum: &mut Momentum<'_>) {
        sum.carry(self.tree.added.matrix());
        sum.stored += self.tree.stored;
    }

    fn react(&mut self, state: &State<'_>, sum: &mut Resultant) {
        if state.stage != Stage::Start {
            self.tree.follow(state.rate);
        }
        if let Some(gradient) = &mut self.gravity_gradient {
            gradient.inertia = self.locked_inertia + self.tree.inertia.matrix();
            gradient.act(state, sum);
        }
        self.press(state, sum);
        let [mut lost, mut drift] = [Vector::ZERO; 2];
        if self.thrusters.are_firing() {
            let wrench = self.thrusters.wrench(state.elapsed(), self.tree.centre);
            sum.add(wrench);
            add_impulse(&mut self.impulse, wrench, state);
            [lost, drift] = self.drain(state, sum);
        }
        if state.stage == Stage::Start {
            self.drift = [drift, (drift - self.drift[0]) / state.step];
        }

        let force = sum.force.unwrap_or_default();
        if sum.force.is_some() || self.drift != [Vector::ZERO; 2] {
            let acceleration = force * self.tree.inverse_mass;
            self.delta_v += state.attitude * acceleration * state.weight();
            // The orbit is that of the centre of mass, which also moves through the turning hub.
            let moved = state.rate.cross(drift) * 2.0 + self.drift[1];
            sum.force = Some((acceleration + moved) * self.hub_mass);
        }

        let acceleration = (force - lost) * self.tree.inverse_mass;
        for link in &mut self.tree.links {
            let applied = link.joint.torque(link.state.value[0], link.rate);
            let outside = std::mem::take(&mut link.load) - link.unit.linear.dot(acceleration);
            let slope = [link.rate, applied + outside + link.gyroscopic];
            link.state.advance(state.stage, state.step, slope);
        }
        if state.stage == Stage::End {
            self.catch();
        }
        let is_halfway = matches!(state.stage, Stage::Start | Stage::Middle);
        self.tree.place(self.thrusters.mass(state.step * if is_halfway { 0.5 } else { 1.0 }));
    }

    fn finish(&mut self, state: &State<'_>) {
        self.thrusters.finish(state.step);
        self.tree.follow(state.rate);
        let (mut power, mut is_freed) = (self.thrusters.power, false);
        for link in self.tree.links.iter_mut().filter(|link| link.set_rate.is_some()) {
            // What holds it has taken up the difference.
            let impulse =
                std::mem::replace(&mut link.state.value[1], link.momentum) - link.momentum;
            is_freed |= link.joint.pull(impulse) && link.joint.set_rate().is_none();
            power += link.joint.power();
        }
        self.energy += power * state.step;
        // It leaves its limit from rest, so no rate changes. A stepper's waits for the next period.
        if is_freed {
            let freed = self.tree.links.iter_mut().filter(|link| link.joint.set_rate().is_none());
            freed.for_each(|link| link.set_rate = None);
            self.step_size.forget();
            self.tree.place(self.thrusters.mass(0.0));
        }
    }

    fn report(&mut self, report: &mut Report<'_, impl FnMut(&'static str, Wrench)>) {
        if let Some(gradient) = &mut self.gravity_gradient {
            gradient.report(report);
        }
        for (pressure, impulse) in &mut self.pressures {
            report.load(pressure.name(), impulse);
        }
        if !self.thrusters.each.is_empty() {
            report.truth.control_torque += self.impulse.torque * report.frequency;
            report.load("thrusters", &mut self.impulse);
        }
    }
}

/// Where `face` is now.
#[inline(always)]
fn placed(tree: &Tree, face: &Face) -> Face {
    let Some(index) = face.appendage else { return *face };
    let pose = &tree.links[index].pose;
    Face { normal: pose.direction(face.normal), centre: pose.point(face.centre), ..*face }
}

fn add_impulse(impulse: &mut Wrench, wrench: Wrench, state: &State<'_>) {
    impulse.force += wrench.force * state.weight();
    impulse.torque += wrench.torque * state.weight();
}
