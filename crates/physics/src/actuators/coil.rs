use polhode_interfaces::{Body, Vector};

use super::{Health, limited};

/// A magnetorquer.
#[derive(Clone, Copy, Debug)]
pub struct Coil {
    /// The unit vector along its dipole.
    pub axis: Vector<Body>,
    /// In A·m².
    pub max_dipole: f64,
    /// Drawn at `max_dipole`, in W.
    pub power: f64,
}

impl Coil {
    /// The dipole that `command` brings about.
    pub(crate) fn dipole(&self, command: f64, health: &Health) -> f64 {
        health.degrade(limited(command, self.max_dipole))
    }

    /// The power drawn at `dipole`: the loss in the winding goes as the current squared.
    pub(crate) fn power_at(&self, dipole: f64) -> f64 {
        let load = dipole / self.max_dipole;
        self.power * load * load
    }
}
