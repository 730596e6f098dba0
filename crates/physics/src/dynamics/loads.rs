use nalgebra::Matrix3;
use polhode_interfaces::{Body, Inertial, Vector};

use super::AirBearing;
use super::body::BodyState;
use super::integrator::Stage;
use super::orbit::Gradient;

/// What turns the spacecraft from outside, over one step.
#[derive(Clone, Debug, Default)]
pub(super) struct Loads {
    /// The whole spacecraft's, on which the gravity gradient acts.
    pub inertia: Matrix3<f64>,
    /// At each stage.
    pub gradient: Option<[Gradient; 3]>,
    /// Of the ideal torquers.
    pub torque: Vector<Body>,
    /// Of the coils.
    pub dipole: Vector<Body>,
    /// The magnetic field at each stage.
    pub field: [Vector<Inertial>; 3],
    pub air_bearing: Option<AirBearing>,
}

impl Loads {
    /// All of them.
    #[inline(always)]
    pub fn torque(&self, stage: Stage, body: &BodyState, rate: Vector<Body>) -> Vector<Body> {
        let to_body = body.attitude.inverse();
        let magnetic = self.dipole.cross(to_body * self.field[stage as usize]);
        let mut torque = self.gravity_gradient(stage, body) + self.torque + magnetic;
        if let Some(AirBearing { imbalance, drag }) = self.air_bearing {
            torque += imbalance.cross(to_body * Vector::new(0.0, 0.0, -1.0)) - rate * drag;
        }
        torque
    }

    #[inline(always)]
    pub fn gravity_gradient(&self, stage: Stage, body: &BodyState) -> Vector<Body> {
        let Some(gradient) = &self.gradient else { return Vector::ZERO };
        let Gradient { position, strength } = gradient[stage as usize];
        let position = body.attitude.inverse() * position;
        (position * strength).cross(self.inertia * position)
    }
}
