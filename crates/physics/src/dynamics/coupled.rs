//! The step of a spacecraft with parts that must be integrated together with the body: CMGs with
//! inertia, which make its own vary with their angles, and flexible modes.
//!
//! The state is the body's, then three numbers for each CMG, then two for each mode.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, MAX_DEVICES, Vector};

use super::body::BodyState;
use super::integrator::{Stage, runge_kutta};
use super::{Forecast, Spacecraft};
use crate::actuators::Pose;

/// Room for four CMGs or six modes, and for the most of both.
const USUAL_SIZE: usize = BodyState::SIZE + 12;
const FULL_SIZE: usize = BodyState::SIZE + 5 * MAX_DEVICES;

impl Spacecraft {
    /// Advances the body, the CMGs and the modes together, and returns the body's new rate.
    #[inline(never)]
    pub(super) fn step_coupled(&mut self, step: f64, forecast: &Forecast) -> Vector<Body> {
        if self.first_mode() + 2 * self.modes.len() <= USUAL_SIZE {
            self.step_sized::<USUAL_SIZE>(step, forecast)
        } else {
            self.step_sized::<FULL_SIZE>(step, forecast)
        }
    }

    fn step_sized<const SIZE: usize>(&mut self, step: f64, forecast: &Forecast) -> Vector<Body> {
        let first_mode = self.first_mode();
        let mut start = [0.0; SIZE];
        let cmgs = self.massive_cmgs.iter().flat_map(|cmg| cmg.state);
        let modes = self.modes.iter().flat_map(|mode| mode.state);
        for (slot, value) in
            start.iter_mut().zip(self.body.to_array().into_iter().chain(cmgs).chain(modes))
        {
            *slot = value;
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
            let modes = self.modes.iter().zip(state[first_mode..].as_chunks().0);
            for (slot, (mode, &state)) in
                slope[first_mode..].as_chunks_mut().0.iter_mut().zip(modes)
            {
                *slot = mode.slope(state, rate);
            }
            slope
        });

        self.body = self.conserving(BodyState::from_slice(&end));
        end[..BodyState::SIZE].copy_from_slice(&self.body.to_array());
        let (rate, _) = self.solve(&end, forecast.end);
        for (cmg, &state) in self.massive_cmgs.iter_mut().zip(cmg_states(&end)) {
            cmg.finish(state, rate);
        }
        for (mode, &state) in self.modes.iter_mut().zip(end[first_mode..].as_chunks().0) {
            mode.state = state;
        }
        rate
    }

    fn first_mode(&self) -> usize {
        BodyState::SIZE + 3 * self.massive_cmgs.len()
    }

    /// The body's rate and the CMGs' poses at `state`, with `stored` in the wheels.
    fn solve(
        &self,
        state: &[f64],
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
        for (mode, &state) in self.modes.iter().zip(state[self.first_mode()..].as_chunks().0) {
            stored += mode.momentum(state);
        }
        (self.inverse(inertia) * (BodyState::from_slice(state).momentum - stored), poses)
    }

    /// A body on a fixed base is as one of infinite inertia.
    pub(super) fn inverse(&self, inertia: Matrix3<f64>) -> Matrix3<f64> {
        inertia.try_inverse().filter(|_| !self.fixed).unwrap_or_default()
    }
}

fn cmg_states(state: &[f64]) -> &[[f64; 3]] {
    state[BodyState::SIZE..].as_chunks().0
}
