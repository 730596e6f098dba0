//! The truth coming out.

use polhode_interfaces::messages::{Disturbances, Energy, Truth};
use polhode_interfaces::{Body, PerDevice, Vector};

use super::Spacecraft;

/// What has built up since the start or the last report.
#[derive(Clone, Debug, Default)]
pub(super) struct Meters {
    /// The coils' angular impulse on the body since the last report.
    pub coil_impulse: Vector<Body>,
    /// The CMGs' momentum at the last report.
    pub cmg_momentum: Option<Vector<Body>>,
    /// `None` if no device has a power.
    pub energy: Option<Energy>,
}

impl Spacecraft {
    /// Writes the state into `truth`, with torques as means since the last report.
    ///
    /// `frequency` is one over the time since then. The fields of absent hardware and of the
    /// environment are left as they are.
    #[inline]
    pub fn report(&mut self, frequency: f64, truth: &mut Truth) {
        (truth.attitude, truth.rate) = (self.body.attitude, self.rate);
        truth.momentum = self.body.attitude * self.body.momentum;
        if let Some(orbit) = &self.orbit {
            truth.position = Some(orbit.state().position);
            truth.velocity = Some(orbit.state().velocity);
        }

        if truth.wheel_speed.len() != self.wheels.len() {
            truth.wheel_speed = PerDevice::from_fn(self.wheels.len(), |_| 0.0);
            truth.wheel_torque = truth.wheel_speed;
        }
        let mut control_torque = Vector::ZERO;
        let slots = truth.wheel_speed.iter_mut().zip(truth.wheel_torque.iter_mut());
        for (state, (speed, torque)) in self.wheels.iter_mut().zip(slots) {
            (*speed, *torque) = (state.speed, std::mem::take(&mut state.impulse) * frequency);
            control_torque -= state.wheel.axis * *torque;
        }
        truth.control_torque = control_torque;
        if self.elaborate {
            self.report_rest(frequency, truth);
        }
    }

    /// What disturbs it now.
    pub fn disturbances(&self) -> Disturbances {
        let field = self.body.attitude.inverse() * self.field;
        Disturbances {
            drag_torque: self.loads.drag(&self.body).torque,
            solar_torque: self.loads.radiation(&self.body).torque,
            magnetic_torque: self.loads.residual_dipole.cross(field),
            deflection: self.modes.iter().map(|mode| mode.state[0]).collect(),
        }
    }

    #[inline(never)]
    fn report_rest(&mut self, frequency: f64, truth: &mut Truth) {
        let ideal = self.ideal_cmgs.iter().map(|cmg| cmg.motion());
        let massive = self.massive_cmgs.iter().map(|cmg| cmg.motion(self.rate));
        let motions: PerDevice<_> = ideal.chain(massive).collect();
        if !motions.is_empty() {
            truth.gimbal_angle = motions.iter().map(|cmg| cmg.angle).collect();
            truth.gimbal_rate = motions.iter().map(|cmg| cmg.rate).collect();
            truth.rotor_speed = motions.iter().filter_map(|cmg| cmg.rotor_speed).collect();
            let momentum = motions.iter().map(|cmg| cmg.momentum).sum();
            truth.cmg_momentum = Some(momentum);
            let before = self.meters.cmg_momentum.replace(momentum).unwrap_or(momentum);
            truth.control_torque -= (momentum - before) * frequency;
        }
        truth.coil_dipole = self.dipoles;
        truth.control_torque += std::mem::take(&mut self.meters.coil_impulse) * frequency;
        truth.energy = self.meters.energy;
        if self.fixed {
            truth.momentum = self.body.attitude * self.momentum_from_parts();
        }
    }

    /// Meters `time` at the present state. Half a step at each end makes the trapezoid rule.
    pub(super) fn meter(&mut self, time: f64) {
        if !self.coils.is_empty() {
            let field = self.body.attitude.inverse() * self.field;
            self.meters.coil_impulse += self.loads.dipole.cross(field) * time;
        }
        if let Some(energy) = &mut self.meters.energy {
            let coils = self.coils.iter().zip(self.dipoles.iter());
            energy.coils += time * coils.map(|((coil, _), &m)| coil.power_at(m)).sum::<f64>();
            energy.wheels += time * self.wheels.iter().map(|wheel| wheel.power()).sum::<f64>();
            energy.total = energy.coils + energy.wheels;
        }
    }
}
