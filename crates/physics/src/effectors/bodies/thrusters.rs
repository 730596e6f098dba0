use polhode_interfaces::messages::{ThrusterCommand, Wrench};
use polhode_interfaces::{Body, PerDevice, PerThruster, Time, Vector};

use super::mass::{Mass, Symmetric};
use crate::actuators::{Thruster, ThrusterState};

/// A longer opening is cut to this many seconds, which a `Time` can hold.
const LONGEST: f64 = 1e8;

/// A tank whose propellant fills it evenly.
#[derive(Clone, Copy, Debug)]
pub struct Tank {
    /// In m.
    pub centre: Vector<Body>,
    /// The moment of inertia of each unit of its propellant, in m².
    pub gyration_squared: f64,
    /// In kg.
    pub propellant: f64,
}

pub(super) struct TankState {
    pub tank: Tank,
    /// In kg/s, and the slope of that.
    flow: [f64; 2],
}

impl TankState {
    /// In kg/s, `time` into the step.
    pub fn flow(&self, time: f64) -> f64 {
        self.flow[0] + self.flow[1] * time
    }

    fn propellant(&self, time: f64) -> f64 {
        (self.tank.propellant - self.flow(0.5 * time) * time).max(0.0)
    }

    /// In s; not finite if it never will be.
    fn time_to_empty(&self) -> f64 {
        let ([flow, slope], left) = (self.flow, self.tank.propellant);
        2.0 * left / (flow + (flow * flow + 2.0 * slope * left).sqrt())
    }
}

/// The thrusters, their valves and their tanks.
pub(crate) struct Thrusters {
    pub each: Vec<ThrusterState>,
    pub(super) tanks: Vec<TankState>,
    /// For each branch, whether its latch valve is shut.
    pub shut: PerDevice<bool>,
    /// A thruster's index, and when it is to open and to close.
    openings: Vec<(usize, Time, Time)>,
    /// The index of each that pushes, with its thrust and the slope of that.
    firing: Vec<(usize, [f64; 2])>,
    /// Of the valves that are driven, in W.
    pub(super) power: f64,
}

impl Thrusters {
    pub(super) fn new(thrusters: &[Thruster], tanks: &[Tank], shut: PerDevice<bool>) -> Self {
        Self {
            each: thrusters.iter().copied().map(ThrusterState::new).collect(),
            tanks: tanks.iter().map(|&tank| TankState { tank, flow: [0.0; 2] }).collect(),
            shut,
            openings: Vec::with_capacity(2 * polhode_interfaces::MAX_THRUSTERS),
            firing: Vec::with_capacity(thrusters.len()),
            power: 0.0,
        }
    }

    /// Replaces the last command with one that was given at `stamp`.
    pub fn command(&mut self, stamp: Time, command: &ThrusterCommand) {
        let first = command.on_time.iter().enumerate().map(|(index, &time)| (index, 0.0, time));
        let later = command.pulses.iter();
        let later = later.map(|it| ((it.thruster as usize).wrapping_sub(1), it.delay, it.duration));
        let time = |seconds: f64| Time::from_seconds(seconds.clamp(0.0, LONGEST));
        self.openings.clear();
        for (index, delay, duration) in first.chain(later).filter(|&(.., time)| time > 0.0) {
            let from = stamp + time(delay);
            self.openings.push((index, from, from + time(duration)));
        }
    }

    /// Sets the valves for the time from `now`, and returns when that must next be done.
    pub fn switch(&mut self, now: Time) -> Time {
        let (mut next, mut wanted) = (Time::MAX, PerThruster::from_fn(self.each.len(), |_| false));
        for &(index, from, until) in self.openings.iter().filter(|&&(.., until)| now < until) {
            next = next.min(if now < from { from } else { until });
            if let Some(is_wanted) = wanted.get_mut(index) {
                *is_wanted |= from <= now;
            }
        }
        self.firing.clear();
        self.power = 0.0;
        self.tanks.iter_mut().for_each(|tank| tank.flow = [0.0; 2]);
        for (index, (state, &is_wanted)) in self.each.iter_mut().zip(wanted.iter()).enumerate() {
            next = next.min(state.switch(now, is_wanted));
            if state.is_open() {
                self.power += state.thruster.power;
            }
            let thrust = state.thrust_at(now);
            if thrust == [0.0; 2] || self.shut.get(state.thruster.branch) == Some(&true) {
                continue;
            }
            if let Some((tank, consumption)) = state.thruster.feed {
                let TankState { tank, flow } = &mut self.tanks[tank];
                if tank.propellant <= 0.0 {
                    continue;
                }
                *flow = [flow[0] + consumption * thrust[0], flow[1] + consumption * thrust[1]];
            }
            self.firing.push((index, thrust));
        }
        let empty = self.tanks.iter().map(TankState::time_to_empty).filter(|&it| it < LONGEST);
        empty.map(|it| now + Time::from_seconds(it) + Time::from_nanos(1)).fold(next, Time::min)
    }

    pub(super) fn are_firing(&self) -> bool {
        !self.firing.is_empty()
    }

    /// About `centre`, `time` into the step.
    pub(super) fn wrench(&self, time: f64, centre: Vector<Body>) -> Wrench {
        let mut sum = Wrench::default();
        for &(index, [thrust, slope]) in &self.firing {
            let Thruster { position, direction, .. } = self.each[index].thruster;
            let force = direction * (thrust + slope * time);
            sum.force += force;
            sum.torque += (position - centre).cross(force);
        }
        sum
    }

    /// Of the propellant, `time` into the step.
    pub(super) fn mass(&self, time: f64) -> Mass {
        self.tanks.iter().fold(Mass::default(), |sum, state| {
            let (Tank { centre, gyration_squared, .. }, mass) =
                (state.tank, state.propellant(time));
            sum + Mass::at(centre, mass, Symmetric::sphere(mass * gyration_squared))
        })
    }

    pub(super) fn finish(&mut self, step: f64) {
        for (index, [thrust, slope]) in &mut self.firing {
            self.each[*index].impulse += (*thrust + 0.5 * *slope * step) * step;
            *thrust += *slope * step;
        }
        for state in &mut self.tanks {
            (state.tank.propellant, state.flow[0]) = (state.propellant(step), state.flow(step));
        }
    }
}
