use nalgebra::Matrix3;
use polhode_interfaces::{Body, Inertial, Vector};

use super::body::BodyState;
use super::integrator::Stage;
use super::orbit::Gradient;
use super::{AirBearing, Face};
use crate::environment::Flow;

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
    pub residual_dipole: Vector<Body>,
    pub faces: Vec<Face>,
    /// Both hold still in inertial space through a period.
    pub wind: Flow,
    pub light: Flow,
}

/// A force, and its torque about the centre of mass.
#[derive(Clone, Copy, Default)]
pub(super) struct Wrench {
    pub force: Vector<Body>,
    pub torque: Vector<Body>,
}

impl Loads {
    /// All of them.
    #[inline(always)]
    pub fn torque(&self, stage: Stage, body: &BodyState, rate: Vector<Body>) -> Vector<Body> {
        let to_body = body.attitude.inverse();
        let magnetic =
            (self.dipole + self.residual_dipole).cross(to_body * self.field[stage as usize]);
        let mut torque = self.gravity_gradient(stage, body) + self.torque + magnetic;
        if let Some(AirBearing { imbalance, drag }) = self.air_bearing {
            torque += imbalance.cross(to_body * Vector::new(0.0, 0.0, -1.0)) - rate * drag;
        }
        if !self.faces.is_empty() {
            torque += self.drag(body).torque + self.radiation(body).torque;
        }
        torque
    }

    pub fn drag(&self, body: &BodyState) -> Wrench {
        self.on_faces(&self.wind, body, Face::drag)
    }

    pub fn radiation(&self, body: &BodyState) -> Wrench {
        self.on_faces(&self.light, body, Face::radiation)
    }

    /// `law` gives a face's force at unit pressure, from the source's direction and its cosine.
    #[inline(always)]
    fn on_faces(
        &self,
        flow: &Flow,
        body: &BodyState,
        law: impl Fn(&Face, Vector<Body>, f64) -> Vector<Body>,
    ) -> Wrench {
        let mut sum = Wrench::default();
        if flow.pressure > 0.0 {
            let source = body.attitude.inverse() * flow.source;
            for face in &self.faces {
                let cosine = face.normal.dot(source);
                if cosine > 0.0 {
                    let force = law(face, source, cosine) * flow.pressure;
                    sum.force += force;
                    sum.torque += face.centre.cross(force);
                }
            }
        }
        sum
    }

    #[inline(always)]
    pub fn gravity_gradient(&self, stage: Stage, body: &BodyState) -> Vector<Body> {
        let Some(gradient) = &self.gradient else { return Vector::ZERO };
        let Gradient { position, strength } = gradient[stage as usize];
        let position = body.attitude.inverse() * position;
        (position * strength).cross(self.inertia * position)
    }
}
