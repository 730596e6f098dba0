//! Commands and faults going in. An index counts from 0, and one with no device is ignored.

use polhode_interfaces::messages::FaultTarget;
use polhode_interfaces::{Inertial, PerDevice, Vector};

use super::Spacecraft;
use crate::actuators::Health;
use crate::environment::Flow;

impl Spacecraft {
    /// Gives a wheel its command, in its drive's unit. `None` switches its motor off.
    #[inline]
    pub fn command_wheel(&mut self, index: usize, command: Option<f64>) {
        if let Some(wheel) = self.wheels.get_mut(index) {
            wheel.command(command);
        }
    }

    /// Gives each gimbal its rate, or its torque if it has inertia and no servo, and each rotor
    /// with inertia its torque. What the lists leave out is zero.
    pub fn command_cmgs(&mut self, gimbals: &[f64], rotors: &[f64]) {
        for (index, cmg) in self.ideal_cmgs.iter_mut().enumerate() {
            cmg.command = item(gimbals, index);
        }
        for (index, cmg) in self.massive_cmgs.iter_mut().enumerate() {
            (cmg.command, cmg.rotor_torque) = (item(gimbals, index), item(rotors, index));
        }
    }

    /// Gives each coil its dipole. What the list leaves out is zero.
    pub fn command_coils(&mut self, dipoles: &[f64]) {
        let dipole = |index: usize| {
            let (coil, health) = &self.coils[index];
            coil.dipole(item(dipoles, index), health)
        };
        self.dipoles = PerDevice::from_fn(self.coils.len(), dipole);
        let coils = self.coils.iter().zip(self.dipoles.iter());
        self.loads.dipole = coils.map(|((coil, _), &dipole)| coil.axis * dipole).sum();
    }

    /// Gives each actuator the health that `health` has for its kind and index. For a coil it
    /// counts from the next command.
    pub fn set_health(&mut self, health: impl Fn(FaultTarget, usize) -> Health) {
        for (index, wheel) in self.wheels.iter_mut().enumerate() {
            wheel.set_health(health(FaultTarget::Wheel, index));
        }
        for (index, cmg) in self.ideal_cmgs.iter_mut().enumerate() {
            cmg.health = health(FaultTarget::Gimbal, index);
        }
        for (index, cmg) in self.massive_cmgs.iter_mut().enumerate() {
            cmg.health = health(FaultTarget::Gimbal, index);
        }
        for (index, (_, slot)) in self.coils.iter_mut().enumerate() {
            *slot = health(FaultTarget::Coil, index);
        }
    }

    /// Sets the magnetic field now, and the rate at which it changes from here on.
    pub fn set_field(&mut self, field: Vector<Inertial>, rate: Vector<Inertial>) {
        (self.field, self.field_rate) = (field, rate);
    }

    /// Sets the air that meets the faces from here on.
    pub fn set_wind(&mut self, wind: Flow) {
        self.loads.wind = wind;
    }

    /// Likewise the light.
    pub fn set_light(&mut self, light: Flow) {
        self.loads.light = light;
    }
}

fn item(list: &[f64], index: usize) -> f64 {
    list.get(index).copied().unwrap_or_default()
}
