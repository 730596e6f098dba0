use nalgebra::Vector6;
use polhode_interfaces::messages::ThrusterState;
use polhode_interfaces::{Body, PerThruster, Vector};
use serde::{Deserialize, Serialize};

use super::Jet;
use super::allocation::stacked;

/// A thruster is suspect if its fault explains this much of χ²: five standard deviations.
const SIGNIFICANT: f64 = 25.0;
/// And if that leaves at most this share of χ² unexplained.
const UNEXPLAINED: f64 = 0.2;
/// The same one must be the best suspect so many times in a row.
const CONFIRMATIONS: u32 = 2;
/// If another explains χ² to within this, it must be so this many times.
const AMBIGUOUS: (f64, u32) = (4.0, 8);
/// So many times any thruster's torque is a sensor's jump, which would fade like a fault.
const IMPLAUSIBLE: f64 = 4.0;
/// The share by which the believed mass and inertia may be wrong.
const MODEL_ERROR: f64 = 0.15;
/// Slosh and flexing go on after a push, and fade over this many seconds.
const RINGING: f64 = 100.0;
/// The accelerometer's bias is the mean residual force over this many seconds.
const BIAS_MEMORY: f64 = 300.0;

/// The standard deviations of what a sound spacecraft leaves in the residual.
#[derive(Clone, Copy, Debug)]
pub struct ModelErrors {
    /// Of the sensors' noise and of torques from outside, in N·m.
    pub torque: f64,
    /// Of the accelerometer's noise, in N.
    pub force: f64,
    /// Of each thruster's size and direction, as a share of it.
    pub thrust: f64,
    /// Of the centre of mass, in m.
    pub centre: f64,
    /// The time constant of the residual's filter, in s.
    pub time_constant: f64,
}

/// What the sensors measured over one period.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    /// In s.
    pub span: f64,
    /// The mean torque from outside, ΔH/Δt + ω × H, in N·m.
    pub torque: Vector<Body>,
    /// The part of that which turned the body, J Δω/Δt, in N·m.
    pub turning: Vector<Body>,
    /// The mass times the accelerometer's reading, in N, if there is one.
    pub force: Option<Vector<Body>>,
}

/// A faulty thruster.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Finding {
    /// From 0.
    pub index: usize,
    /// What is wrong with it.
    pub state: ThrusterState,
    /// The share of its command that it gives, if it is weak, and otherwise zero.
    pub effectiveness: f64,
}

/// Names the one thruster whose error best explains the motion that was not commanded.
///
/// With each thruster's torque and force sⱼ and duty uⱼ, and ⟨ ⟩ a first-order filter,
///
/// ```text
/// r = ⟨(measured torque, force) − Σ sⱼ uⱼ⟩,    χ²(j, x) = Σₖ (rₖ − x sⱼₖ)² / σₖ²
/// ```
///
/// It takes the j and the extra duty x, within −⟨uⱼ⟩ to 1 − ⟨uⱼ⟩, with the least χ². σ grows with
/// the thrust, so the errors of sound thrusters raise no alarm.
///
/// Sources: A. De Luca and R. Mattone, "Actuator failure detection and isolation using generalized
/// momenta", doi:10.1109/ROBOT.2003.1241665, for a residual that needs no acceleration; A. S. Willsky
/// and H. L. Jones, doi:10.1109/TAC.1976.1101146, for the generalised likelihood ratio.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct ThrusterWatch {
    residual: Vector6<f64>,
    /// ⟨J Δω/Δt⟩, and ⟨u⟩.
    turning: Vector<Body>,
    duties: PerThruster,
    /// The size of the commanded force, which fades slowly.
    push: f64,
    bias: Vector<Body>,
    calibrated: f64,
    /// The best suspect, and how often in a row it has been.
    suspect: Option<(usize, u32)>,
}

impl ThrusterWatch {
    /// Forgets the residual, once the thrusters in use have changed.
    pub fn restart(&mut self) {
        *self = Self {
            push: self.push,
            bias: self.bias,
            calibrated: self.calibrated,
            ..Self::default()
        };
    }

    /// Takes one period, in which the `jets` were commanded these `duties`.
    pub fn update(
        &mut self,
        errors: &ModelErrors,
        measured: &Interval,
        jets: &[Jet],
        duties: &PerThruster,
    ) -> Option<Finding> {
        let gain = (measured.span / errors.time_constant).min(1.0);
        if self.duties.len() != duties.len() {
            self.duties = duties.iter().map(|_| 0.0).collect();
        }
        let (mut commanded, mut spread) = (Jet::default(), [0.0; 2]);
        for ((jet, duty), mean) in jets.iter().zip(duties.iter()).zip(self.duties.iter_mut()) {
            if *duty > 0.0 || *mean > 0.0 {
                *mean = Some(*mean + gain * (duty - *mean)).filter(|&it| it > 1e-6).unwrap_or(0.0);
                commanded.torque += jet.torque * *duty;
                commanded.force += jet.force * *duty;
                spread[0] += jet.torque.dot(jet.torque) * *mean * *mean;
                spread[1] += jet.force.dot(jet.force) * *mean * *mean;
            }
        }
        let missed = (measured.torque - commanded.torque).norm() / IMPLAUSIBLE;
        if missed > errors.torque
            && jets.iter().all(|jet| jet.torque.dot(jet.torque) < missed * missed)
        {
            self.restart();
            return None;
        }
        let torque = measured.torque - commanded.torque;
        // The force that comes with a torque is a thruster's, and must not be learnt as a bias.
        let is_sound = torque.dot(torque) <= SIGNIFICANT * errors.torque * errors.torque;
        let force = measured.force.map(|it| it - commanded.force);
        if let Some(force) = force.filter(|_| is_sound) {
            self.learn_bias(force, measured.span);
        }
        let residual = stacked(torque, force.map(|it| it - self.bias).unwrap_or_default());
        self.residual += (residual - self.residual) * gain;
        self.turning += (measured.turning - self.turning) * gain;
        self.push = commanded.force.norm().max(self.push * (1.0 - measured.span / RINGING));

        let square = |it: f64| it * it;
        let torque = square(errors.torque) + square(errors.thrust) * spread[0];
        let torque = torque + square(errors.centre * self.push);
        let force = square(errors.force) + square(errors.thrust) * spread[1];
        let force = force + square(MODEL_ERROR * self.push);
        let force = if measured.force.is_some() { 1.0 / force } else { 0.0 };
        // What a fault turns the body by is not held against finding it.
        let sound = self.turning - Vector::new(self.residual.x, self.residual.y, self.residual.z);
        let torque = self.turning.zip(sound, |all, sound| {
            1.0 / (torque + square(MODEL_ERROR * all.abs().min(sound.abs())))
        });
        self.judge(jets, stacked(torque, Vector::new(force, force, force)))
    }

    fn learn_bias(&mut self, force: Vector<Body>, span: f64) {
        if self.push * MODEL_ERROR <= self.bias.norm() || self.calibrated == 0.0 {
            self.calibrated = (self.calibrated + span).min(BIAS_MEMORY.max(span));
            self.bias += (force - self.bias) * (span / self.calibrated);
        }
    }

    /// `weights` are 1/σ².
    fn judge(&mut self, jets: &[Jet], weights: Vector6<f64>) -> Option<Finding> {
        let (weighted, last) = (self.residual.component_mul(&weights), self.suspect.take());
        let whole = Some(weighted.dot(&self.residual)).filter(|&it| it > SIGNIFICANT)?;
        let (mut best, mut second) = ((0.0, 0, [0.0; 2]), 0.0_f64);
        for (index, (jet, &duty)) in jets.iter().zip(self.duties.iter()).enumerate() {
            let signature = stacked(jet.torque, jet.force);
            let (along, size) =
                (weighted.dot(&signature), signature.component_mul(&weights).dot(&signature));
            let most = 1.0 + 2.0 * MODEL_ERROR;
            let extra = (along / size).min(most - duty).max(-most * duty);
            let explained = extra * (2.0 * along - extra * size);
            second = second.max(explained.min(best.0));
            if explained > best.0 {
                best = (explained, index, [extra, duty]);
            }
        }
        let (explained, index, [extra, duty]) = best;
        if explained < SIGNIFICANT || whole - explained > UNEXPLAINED * whole {
            return None;
        }
        let count = last.filter(|it| it.0 == index).map_or(1, |it| it.1 + 1);
        self.suspect = Some((index, count));
        let needed = if explained - second < AMBIGUOUS.0 { AMBIGUOUS.1 } else { CONFIRMATIONS };
        let share = 1.0 + extra / duty;
        let (state, effectiveness) = match extra > 0.0 {
            true if extra > 0.4 * (1.0 - duty) => (ThrusterState::StuckOpen, 0.0),
            true => (ThrusterState::Leaking, 0.0),
            false if share < 0.35 => (ThrusterState::StuckShut, 0.0),
            false => (ThrusterState::Weak, share),
        };
        (count >= needed).then_some(Finding { index, state, effectiveness })
    }
}
