use polhode_interfaces::messages::{ActuatorHealth, GyroSample};
use polhode_interfaces::{Body, PerDevice, Time, Vector};
use serde::{Deserialize, Serialize};

use super::actuator::{Actuator, MARGIN, complete};
use super::{BodyModel, SampleWatch, WatchedActuator};

/// The share by which the believed inertia may be wrong.
const INERTIA_ERROR: f64 = 0.05;

/// Watches wheels that are ideal torquers, and so have no speed to measure, by the body's motion.
///
/// ```text
/// r = J Δω + ∫ ω × J ω dt + Σ eᵢ gᵢ ∫ uᵢ dt
/// ```
///
/// is zero if each effectiveness e is right. If one is wrong, r lies along that wheel's axis g. So
/// faults must come one at a time, and wheels with parallel axes cannot be told apart.
///
/// Source: the integral of Euler's equation, as a parity relation whose direction isolates the fault.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Torquers {
    members: PerDevice<(Vector<Body>, Actuator)>,
    /// A bound on the torque from outside, in N·m.
    disturbance: f64,
    trial: Option<Trial>,
    now: Time,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Trial {
    first: GyroSample,
    last: GyroSample,
    /// ∫ ω × J ω dt.
    gyroscopic: Vector<Body>,
    first_drives: PerDevice,
}

impl Torquers {
    /// For wheels with these unit axes, each of gain 1.
    pub fn new(wheels: &[(Vector<Body>, WatchedActuator)], disturbance: f64) -> Self {
        let members = wheels.iter().map(|&(axis, model)| (axis, Actuator::new(model))).collect();
        Self { members, disturbance, trial: None, now: Time::ZERO }
    }

    /// Call it in every period, with the commands that held through it and a trusted gyro.
    pub fn update(
        &mut self,
        now: Time,
        commands: Option<&[f64]>,
        gyro: Option<&SampleWatch<GyroSample>>,
        body: &BodyModel,
    ) {
        let period = (now - core::mem::replace(&mut self.now, now)).seconds();
        let commands = complete(commands, self.members.len());
        for ((_, actuator), &command) in self.members.iter_mut().zip(commands.unwrap_or_default()) {
            actuator.follow(command, period);
        }
        let gyro = gyro.and_then(|gyro| Some((gyro.trusted()?, gyro.sensor.uncertainty(3))));
        let Some((sample, noise)) = gyro.filter(|_| commands.is_some()) else {
            self.trial = None;
            return;
        };
        if let Some(mut trial) = self.trial {
            if sample.sampled <= trial.last.sampled {
                return;
            }
            let rate = (trial.last.rate + sample.rate) * 0.5;
            let span = (sample.sampled - trial.last.sampled).seconds();
            trial.gyroscopic += rate.cross(body.inertia * rate) * span;
            trial.last = sample;
            self.trial = Some(trial);
            if !self.conclude(&trial, noise, period + (now - sample.sampled).seconds(), body) {
                return;
            }
        }
        self.members.iter_mut().for_each(|(_, actuator)| actuator.commanded = 0.0);
        let first_drives = self.members.iter().map(|(_, actuator)| actuator.drive).collect();
        self.trial =
            Some(Trial { first: sample, last: sample, gyroscopic: Vector::ZERO, first_drives });
    }

    /// Says that it was not updated for a while, which spoils the present trial.
    pub fn resume(&mut self) {
        self.trial = None;
    }

    /// The diagnosis of each wheel.
    pub fn health(&self) -> PerDevice<ActuatorHealth> {
        self.members.iter().map(|(_, actuator)| actuator.effectiveness.health()).collect()
    }

    /// Judges the wheels if the trial has gone on long enough, and tells whether it is over.
    fn conclude(&mut self, trial: &Trial, noise: f64, delay: f64, body: &BodyModel) -> bool {
        let actuators = || self.members.iter().map(|(_, actuator)| actuator);
        let most = actuators().fold(0.0, |most, actuator| actuator.commanded.abs().max(most));
        let disturbance = self.disturbance * (trial.last.sampled - trial.first.sampled).seconds();
        if most <= MARGIN * disturbance {
            return true;
        }
        let timing = |(actuator, first): (&Actuator, &f64)| {
            (actuator.drive - first).abs() * (delay + 0.5 * actuator.model.lag)
        };
        let timing: f64 = actuators().zip(trial.first_drives.iter()).map(timing).sum();
        let bound = disturbance + timing + noise * body.inertia.norm();
        // The rest of the margin is for the error in the inertia, and for wheels that are used less.
        if most <= 2.0 * MARGIN * bound {
            return false;
        }

        let gained = body.inertia * (trial.last.rate - trial.first.rate) + trial.gyroscopic;
        let bound = bound + INERTIA_ERROR * gained.norm();
        let given = |(axis, actuator): &(Vector<Body>, Actuator)| {
            *axis * (actuator.effectiveness.share() * actuator.commanded)
        };
        let residual = gained + self.members.iter().map(given).sum::<Vector<Body>>();
        let fits = |axis: Vector<Body>| residual.cross(axis).norm() <= bound;
        let suspects = self.members.iter().filter(|(axis, _)| fits(*axis)).count();
        let is_as_predicted = residual.norm() <= bound;
        for (axis, actuator) in self.members.iter_mut() {
            let (share, commanded) = (actuator.effectiveness.share(), actuator.commanded);
            if commanded.abs() <= MARGIN * bound {
                continue;
            }
            if is_as_predicted {
                actuator.effectiveness.add(share);
            } else if suspects == 1 && fits(*axis) {
                actuator.effectiveness.add(share - residual.dot(*axis) / commanded);
            }
        }
        true
    }
}
