use polhode_interfaces::messages::{Disturbances, FaultTarget, Truth, Wrench};
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};

use super::effector::effectors;
use super::state::Surroundings;
use super::{Cluster, Divergence, Effector, Forecast, Hardware, Hub, Load, Momentum, Orbit};
use super::{Report, Resultant, Stage, State, Support};
use crate::actuators::Health;
use crate::effectors::{
    Applied, Coils, Drag, GravityGradient, IdealCmgs, Loads, MassiveCmgs, Modes, ResidualDipole,
    SolarPressure, Wheels,
};
use crate::environment::Environment;

effectors! {
    /// The two that nearly every spacecraft has are inlined into the hub's step.
    struct Effectors {
        wheels: Option<Wheels>,
        gravity_gradient: Option<GravityGradient>,
        others: Option<Box<Others>>,
    }
}

effectors! {
    /// Every other kind, one line each.
    struct Others {
        ideal_cmgs: Option<IdealCmgs>,
        massive_cmgs: Option<MassiveCmgs>,
        modes: Option<Modes>,
        coils: Option<Coils>,
        loads: Option<Loads>,
        applied: Option<Applied>,
    }
}

impl Effectors {
    /// Puts `effector`, if there is one, in its `place`.
    fn add<E>(&mut self, effector: Option<E>, place: fn(&mut Others) -> &mut Option<E>) {
        if effector.is_some() {
            *place(self.others.get_or_insert_default()) = effector;
        }
    }
}

/// A spacecraft in motion. A device's index counts from 0, and one with no device is ignored.
pub struct Spacecraft {
    hub: Hub,
    effectors: Effectors,
}

impl Spacecraft {
    /// At rest on a fixed base, or else turning at `rate`.
    pub fn new(
        hardware: &Hardware,
        attitude: Rotation<Body, Inertial>,
        rate: Vector<Body>,
        orbit: Option<Orbit>,
        environment: &Environment,
    ) -> Self {
        let Hardware { structure, support, .. } = hardware;
        let is_fixed = matches!(support, Support::Fixed);
        let rate = if is_fixed { Vector::ZERO } else { rate };
        let (ideal, massive): (&[_], &[_]) = match &hardware.cmgs {
            Cluster::Ideal(cmgs) => (cmgs, &[]),
            Cluster::Massive(cmgs) => (&[], cmgs),
        };
        let mut surroundings = Surroundings::new(orbit, environment.clone());
        surroundings.update(Time::ZERO, 0.0, &mut Truth::default());
        let mut hub = Hub::new(hardware.hub_inertia(), structure.mass, is_fixed, surroundings);
        let has_gradient = orbit.is_some_and(|orbit| orbit.gravity_gradient);
        let mut effectors = Effectors {
            wheels: Wheels::new(&hardware.wheels, &structure.imbalances, rate),
            gravity_gradient: has_gradient.then(|| GravityGradient::new(hardware.inertia)),
            others: None,
        };
        effectors.add(IdealCmgs::new(ideal), |it| &mut it.ideal_cmgs);
        effectors.add(MassiveCmgs::new(massive, rate), |it| &mut it.massive_cmgs);
        effectors.add(Modes::new(&structure.modes, rate, hub.inverse_moment), |it| &mut it.modes);
        effectors.add(Coils::new(&hardware.coils), |it| &mut it.coils);
        hub.start(attitude, rate, &effectors);

        let mut spacecraft = Self { hub, effectors };
        if let Support::AirBearing(bearing) = support {
            spacecraft.add_load("air_bearing", *bearing);
        }
        if environment.field.is_some() && structure.residual_dipole != Vector::ZERO {
            spacecraft.add_load("residual_dipole", ResidualDipole(structure.residual_dipole));
        }
        if environment.atmosphere.is_some() {
            spacecraft.add_load("drag", Drag(structure.faces.clone()));
        }
        if environment.solar_pressure {
            spacecraft.add_load("solar_pressure", SolarPressure(structure.faces.clone()));
        }
        spacecraft
    }

    /// Becomes `other`, but keeps its own loads, to which users may have added.
    pub fn replace(&mut self, other: Self) {
        let old = std::mem::replace(self, other).effectors.others;
        self.effectors.add(old.and_then(|it| it.loads), |it| &mut it.loads);
    }

    /// Its position and velocity, if it is in orbit.
    pub fn place(&self) -> Option<(Vector<Inertial>, Vector<Inertial>)> {
        self.hub.surroundings.orbit.as_ref().map(Orbit::state).map(|it| (it.position, it.velocity))
    }

    /// Puts `load` on the hub. It is reported as `name`.
    pub fn add_load(&mut self, name: &'static str, load: impl Load + 'static) {
        let loads = &mut self.effectors.others.get_or_insert_default().loads;
        loads.get_or_insert_default().add(name, Box::new(load), &self.hub);
    }

    /// Holds `wrench` on the hub until the next one. From the first on, it is the last source.
    pub fn apply(&mut self, wrench: Wrench) {
        self.effectors.others.get_or_insert_default().applied.get_or_insert_default().wrench =
            wrench;
    }

    /// Gives a wheel its command, in its drive's unit. `None` switches its motor off.
    #[inline]
    pub fn command_wheel(&mut self, index: usize, command: Option<f64>) {
        if let Some(wheel) = self.effectors.wheels.as_mut().and_then(|it| it.each.get_mut(index)) {
            wheel.command(command);
        }
    }

    /// Gives each gimbal its rate, or its torque if it has inertia and no servo, and each rotor
    /// with inertia its torque. What the lists leave out is zero.
    pub fn command_cmgs(&mut self, gimbals: &[f64], rotors: &[f64]) {
        let item = |list: &[f64], index: usize| list.get(index).copied().unwrap_or_default();
        let Some(others) = &mut self.effectors.others else { return };
        let Others { ideal_cmgs, massive_cmgs, .. } = &mut **others;
        for (index, cmg) in ideal_cmgs.iter_mut().flat_map(|it| &mut it.each).enumerate() {
            cmg.command = item(gimbals, index);
        }
        for (index, cmg) in massive_cmgs.iter_mut().flat_map(|it| &mut it.each).enumerate() {
            (cmg.command, cmg.rotor_torque) = (item(gimbals, index), item(rotors, index));
        }
    }

    /// Gives one gimbal its command, and leaves the others theirs.
    pub fn command_gimbal(&mut self, index: usize, command: f64) {
        let Some(others) = &mut self.effectors.others else { return };
        let ideal =
            others.ideal_cmgs.iter_mut().flat_map(|it| &mut it.each).map(|it| &mut it.command);
        let massive = others.massive_cmgs.iter_mut().flat_map(|it| &mut it.each);
        if let Some(own) = ideal.chain(massive.map(|it| &mut it.command)).nth(index) {
            *own = command;
        }
    }

    /// Gives each coil its dipole. What the list leaves out is zero.
    pub fn command_coils(&mut self, dipoles: &[f64]) {
        if let Some(coils) = self.effectors.others.as_mut().and_then(|it| it.coils.as_mut()) {
            coils.command(dipoles);
        }
    }

    /// Gives each actuator the health that `health` has for its kind and index. For a coil it
    /// counts from the next command.
    pub fn set_health(&mut self, health: impl Fn(FaultTarget, usize) -> Health) {
        let Effectors { wheels, others, .. } = &mut self.effectors;
        for (index, wheel) in wheels.iter_mut().flat_map(|it| &mut it.each).enumerate() {
            wheel.set_health(health(FaultTarget::Wheel, index));
        }
        let Some(Others { ideal_cmgs, massive_cmgs, coils, .. }) = others.as_deref_mut() else {
            return;
        };
        for (index, cmg) in ideal_cmgs.iter_mut().flat_map(|it| &mut it.each).enumerate() {
            cmg.health = health(FaultTarget::Gimbal, index);
        }
        for (index, (_, slot)) in coils.iter_mut().flat_map(|it| &mut it.each).enumerate() {
            *slot = health(FaultTarget::Coil, index);
        }
        if let Some(cmgs) = massive_cmgs {
            for (index, cmg) in cmgs.each.iter_mut().enumerate() {
                cmg.health = health(FaultTarget::Gimbal, index);
            }
            // A gimbal that locks gives the hub its momentum at once.
            self.hub.rate = self.hub.rate_at(Stage::End, self.hub.body.momentum, &self.effectors);
        }
    }

    /// Moves on by `duration` seconds under the commands in force.
    pub fn advance(&mut self, duration: f64) -> Result<(), Divergence> {
        self.hub.advance(duration, &mut self.effectors)
    }

    /// Writes the state into `truth`, and gives `source` the name and the mean wrench of each
    /// source, always in the same order.
    ///
    /// `frequency` is one over the time since the last report. The fields of absent hardware are
    /// left as they are.
    #[inline]
    pub fn report(
        &mut self,
        frequency: f64,
        truth: &mut Truth,
        source: impl FnMut(&'static str, Wrench),
    ) {
        (truth.attitude, truth.rate) = (self.hub.body.attitude, self.hub.rate);
        truth.momentum = self.hub.body.attitude * self.hub.momentum(&self.effectors);
        truth.control_torque = Vector::ZERO;
        self.effectors.report(&mut Report { truth, frequency, source });
    }

    /// Finds the surroundings for the period that begins `now`, and writes them into `truth`.
    #[inline]
    pub fn update_surroundings(&mut self, now: Time, frequency: f64, truth: &mut Truth) {
        self.hub.surroundings.update(now, frequency, truth);
    }

    /// What disturbs it now.
    #[inline]
    pub fn disturbances(&self, message: &mut Disturbances) {
        let Some(others) = &self.effectors.others else { return };
        if let Some(loads) = &others.loads {
            let torque = |name| loads.torque(name, &self.hub.state());
            message.drag_torque = torque("drag");
            message.solar_torque = torque("solar_pressure");
            message.magnetic_torque = torque("residual_dipole");
        }
        if let Some(modes) = &others.modes {
            message.deflection = modes.deflections().collect();
        }
    }
}
