//! The step of a spacecraft whose CMGs have inertia, which makes its own vary with their angles.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, MAX_DEVICES, Vector};

use super::body::BodyState;
use super::integrator::{Stage, runge_kutta};
use super::{Forecast, Spacecraft};
use crate::actuators::Pose;

const SIZE: usize = BodyState::SIZE + 3 * MAX_DEVICES;

impl Spacecraft {
    /// Advances the body and the CMGs together, and returns the body's new rate.
    #[inline(never)]
    pub(super) fn step_gimballed(&mut self, step: f64, forecast: &Forecast) -> Vector<Body> {
        let mut start = [0.0; SIZE];
        let (body, cmgs) = start.split_at_mut(BodyState::SIZE);
        body.copy_from_slice(&self.body.to_array());
        for (slot, cmg) in cmgs.as_chunks_mut().0.iter_mut().zip(&self.massive_cmgs) {
            *slot = cmg.state;
        }

        let stored = [self.stored_in_wheels(), forecast.middle, forecast.end];
        let mut end = runge_kutta(start, step, |stage: Stage, state: &[f64; SIZE]| {
            let body = BodyState::from_slice(state);
            let (rate, poses) = self.solve(state, stored[stage as usize]);
            let mut slope = [0.0; SIZE];
            let (of_body, of_cmgs) = slope.split_at_mut(BodyState::SIZE);
            of_body.copy_from_slice(&body.slope(rate, self.loads.torque(stage, &body, rate)));
            let cmgs = self.massive_cmgs.iter().zip(&poses);
            for (slot, (cmg, pose)) in of_cmgs.as_chunks_mut().0.iter_mut().zip(cmgs) {
                *slot = cmg.slope(pose, rate, step);
            }
            slope
        });

        self.body = self.conserving(BodyState::from_slice(&end));
        end[..BodyState::SIZE].copy_from_slice(&self.body.to_array());
        let (rate, _) = self.solve(&end, forecast.end);
        for (cmg, &state) in self.massive_cmgs.iter_mut().zip(cmg_states(&end)) {
            cmg.finish(state, rate);
        }
        rate
    }

    /// The body's rate and the CMGs' poses at `state`, with `stored` in the wheels.
    fn solve(
        &self,
        state: &[f64; SIZE],
        mut stored: Vector<Body>,
    ) -> (Vector<Body>, [Pose; MAX_DEVICES]) {
        let mut poses = [Pose::default(); MAX_DEVICES];
        let mut inertia = self.carried_inertia;
        for ((cmg, &state), pose) in self.massive_cmgs.iter().zip(cmg_states(state)).zip(&mut poses)
        {
            *pose = cmg.pose(state);
            let (carried, own) = cmg.momentum(pose);
            inertia += carried;
            stored += own;
        }
        (self.inverse(inertia) * (BodyState::from_slice(state).momentum - stored), poses)
    }

    /// A body on a fixed base is as one of infinite inertia.
    pub(super) fn inverse(&self, inertia: Matrix3<f64>) -> Matrix3<f64> {
        inertia.try_inverse().filter(|_| !self.fixed).unwrap_or_default()
    }
}

fn cmg_states(state: &[f64; SIZE]) -> &[[f64; 3]] {
    state[BodyState::SIZE..].as_chunks().0
}
