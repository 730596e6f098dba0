//! The sampled response from a torque request to the rate that the controller reads.
//!
//! Behind a hold of period T, with the actuators' lag τ and a delay d, the structure's G(s) becomes
//!
//! ```text
//! P(ω) = (1 − e^(−jωT)) / T · Σ G(s) e^(−sd) / (s (1 + τ s)),    s = j (ω + 2πk / T)
//! ```
//!
//! so a mode above half the rate is seen where it folds to.

use std::f64::consts::{PI, TAU};

use nalgebra::{Complex, Matrix3};
use polhode_node::Refusal;
use polhode_node::host::{NodeInfo, RELAYED};
use polhode_node::settings::Document;
use polhode_node::units::Seconds;
use polhode_vehicle::Spacecraft;

use super::structure::{Mode, Structure};
use crate::control_loop::ControlLoop;

pub type Matrix = [[Complex<f64>; 3]; 3];

/// The greatest |k|. What is left out is under 2 % at half the rate.
const ALIASES: i32 = 24;
/// In rad/s: far below the slowest loop that is tried.
const LOWEST: f64 = 1e-5;
const POINTS_PER_DECADE: f64 = 32.0;
/// The most that a response moves from one frequency to the next, against its size.
const MAX_STEP: f64 = 0.2;

/// What gives the torque.
#[derive(Clone, Copy, PartialEq)]
pub enum Actuators {
    Wheels,
    Cmgs,
    Thrusters,
}

impl Actuators {
    /// Those of this loop, if its allocator and their drive are ones that the model knows.
    pub fn of(control: &ControlLoop<'_>, spacecraft: &Spacecraft) -> Option<Self> {
        let has_servos = spacecraft.wheels.iter().all(|wheel| wheel.servo.is_some());
        match control.allocator()?.kind.as_str() {
            "wheel-allocator" => Some(Self::Wheels),
            "wheel-speed-allocator" if has_servos => Some(Self::Wheels),
            "cmg-steering" => Some(Self::Cmgs),
            "thruster-allocator" => Some(Self::Thrusters),
            _ => None,
        }
    }

    /// The longest time constant of any, in s.
    fn lag(self, spacecraft: &Spacecraft) -> f64 {
        let lags: Vec<_> = match self {
            Self::Wheels => (spacecraft.wheels.iter())
                .map(|it| it.servo.map_or(it.lag.si(), |servo| servo.time_constant.si()))
                .collect(),
            Self::Cmgs => (spacecraft.cmgs().iter())
                .map(|it| {
                    let servo = it.dynamics.and_then(|it| it.servo_time_constant);
                    servo.map_or(it.lag.si(), |it| it.si())
                })
                .collect(),
            Self::Thrusters => {
                spacecraft.thrusters.iter().map(|it| 0.5 * it.rise_time.si()).collect()
            }
        };
        lags.into_iter().fold(0.0, f64::max)
    }
}

/// In s.
#[derive(Clone, Copy, PartialEq)]
pub struct Timing {
    /// T: the longest period on the loop's path.
    pub period: f64,
    pub controller_period: f64,
    /// d.
    pub delay: f64,
    /// τ.
    pub lag: f64,
}

impl Timing {
    /// `held` is the loop's launch file at rest, which has only the delays that last.
    pub fn of(
        control: &ControlLoop<'_>,
        held: &Document,
        actuators: Actuators,
    ) -> Result<Self, Refusal> {
        let path = control.path();
        let period = path.iter().map(|(node, _)| node.period.seconds()).fold(0.0, f64::max);
        let faults: Vec<toml::Table> = held.get("faults")?.unwrap_or_default();
        let latency = |node: &NodeInfo| -> Result<f64, Refusal> {
            let mut keys = vec![format!("nodes.{}.latency", node.name)];
            if node.is_relay() {
                let topic = control.topic(&node.outputs[0]).strip_prefix(RELAYED);
                let own = (1..).zip(&faults).filter(|(_, it)| it["target"].as_str() == topic);
                keys = own.map(|(number, _)| format!("faults.{number}.value")).collect();
            }
            let whole = |it: Seconds| it.time().round_up(node.period).seconds();
            keys.iter().map(|key| Ok(held.get(key)?.map_or(0.0, whole))).sum()
        };
        // A burn cuts its pulses short at their ends, which is half a period after their middles.
        let mut delay = if actuators == Actuators::Thrusters { 0.5 * period } else { 0.0 };
        let mut source_period = 0.0;
        for (node, input) in path {
            let is_late = input.is_some_and(|input| input.delayed);
            delay += latency(node)? + if is_late { source_period } else { 0.0 };
            source_period = node.period.seconds();
        }
        let lag = actuators.lag(&Spacecraft::of_stack(control.graph.document())?);
        Ok(Self { period, controller_period: control.controller.period.seconds(), delay, lag })
    }

    /// What the hold, the delay and the lag come to at low frequencies.
    pub fn total_delay(&self) -> f64 {
        0.5 * self.period + self.delay + self.lag
    }

    /// Where a frequency is seen, from zero to half the rate, in rad/s.
    pub fn folded(&self, frequency: f64) -> f64 {
        let rate = TAU / self.period;
        (frequency - rate * (frequency / rate).round()).abs()
    }

    /// The frequency at which a continuous law has the response of its bilinear transform.
    pub fn warped(&self, frequency: f64) -> f64 {
        2.0 / self.controller_period * libm::tan(0.5 * frequency * self.controller_period)
    }
}

/// A response at one frequency.
#[derive(Clone, Copy)]
pub struct Point<T> {
    /// In rad/s.
    pub frequency: f64,
    /// See [`Timing::warped`].
    pub warped: f64,
    pub response: T,
}

/// One vehicle, at so many frequencies that no resonance lies between two.
pub struct Plant {
    pub structure: Structure,
    pub timing: Timing,
    pub points: Vec<Point<Matrix>>,
    /// Each axis alone, at the frequencies that it needs.
    pub axes: [Vec<Point<Complex<f64>>>; 3],
}

impl Plant {
    pub fn new(structure: Structure, timing: Timing) -> Self {
        let inverse = structure.inertia.try_inverse().unwrap_or_default();
        let at = |frequency| Point {
            frequency,
            warped: timing.warped(frequency),
            response: response(&inverse, &structure.modes, timing, frequency),
        };
        let top = PI / timing.period * (1.0 - 1e-6);
        let grid = (0..).map(|step| top * libm::exp10(-f64::from(step) / POINTS_PER_DECADE));
        let poles = structure.modes.iter().map(|mode| timing.folded(mode.frequency).min(top));
        let mut seeds: Vec<_> = grid.take_while(|&it| it > LOWEST).chain(poles).collect();
        seeds.retain(|&it| it > LOWEST);
        seeds.sort_by(|a, b| b.total_cmp(a));

        // Zeros are as sharp as poles: those of each axis, and those of the three together.
        let moves = |a: &Matrix, b: &Matrix| {
            (0..3).any(|it| is_far(a[it][it], b[it][it], MAX_STEP))
                || is_far(determinant(a), determinant(b), 2.0 * MAX_STEP)
        };
        let mut waiting: Vec<_> = seeds.into_iter().map(at).collect();
        let mut points: Vec<Point<Matrix>> = Vec::new();
        while let Some(next) = waiting.pop() {
            let gap = points.last().filter(|last| {
                next.frequency > last.frequency * (1.0 + 1e-7)
                    && moves(&last.response, &next.response)
            });
            match gap {
                Some(last) => waiting.extend([next, at(last.frequency.midpoint(next.frequency))]),
                None => points.push(next),
            }
        }
        let axes = [0, 1, 2].map(|axis| own_points(&points, axis));
        Self { structure, timing, points, axes }
    }
}

fn is_far(a: Complex<f64>, b: Complex<f64>, step: f64) -> bool {
    (a - b).norm_sqr() > step * step * a.norm_sqr().min(b.norm_sqr())
}

fn own_points(points: &[Point<Matrix>], axis: usize) -> Vec<Point<Complex<f64>>> {
    let mut kept: Vec<Point<Complex<f64>>> = Vec::new();
    for (index, point) in points.iter().enumerate() {
        let is_needed = kept.last().zip(points.get(index + 1)).is_none_or(|(last, next)| {
            next.frequency > 1.1 * last.frequency
                || is_far(last.response, next.response[axis][axis], MAX_STEP)
        });
        if is_needed {
            let Point { frequency, warped, response } = *point;
            kept.push(Point { frequency, warped, response: response[axis][axis] });
        }
    }
    kept
}

pub fn determinant([a, b, c]: &Matrix) -> Complex<f64> {
    a[0] * (b[1] * c[2] - b[2] * c[1]) - a[1] * (b[0] * c[2] - b[2] * c[0])
        + a[2] * (b[0] * c[1] - b[1] * c[0])
}

fn response(inverse: &Matrix3<f64>, modes: &[Mode], timing: Timing, frequency: f64) -> Matrix {
    let turn = |angle: f64| {
        let (sin, cos) = libm::sincos(angle);
        Complex::new(cos, sin)
    };
    let rate = TAU / timing.period;
    let hold = (1.0 - turn(-frequency * timing.period)) / timing.period;
    let mut delay = hold * turn((f64::from(ALIASES) * rate - frequency) * timing.delay);
    let further = turn(-rate * timing.delay);
    let (mut rigid, mut flexing) = (Complex::from(0.0), vec![Complex::from(0.0); modes.len()]);
    for alias in -ALIASES..=ALIASES {
        let at = frequency + f64::from(alias) * rate;
        let weight = delay / Complex::new(1.0, at * timing.lag);
        rigid -= weight / (at * at);
        for (sum, mode) in flexing.iter_mut().zip(modes) {
            *sum +=
                weight / Complex::new(mode.frequency * mode.frequency - at * at, mode.damping * at);
        }
        delay *= further;
    }
    [0, 1, 2].map(|row| {
        [0, 1, 2].map(|column| {
            let terms = flexing.iter().zip(modes);
            let terms = terms.map(|(sum, mode)| sum * (mode.shape[row] * mode.shape[column]));
            rigid * inverse[(row, column)] + terms.sum::<Complex<f64>>()
        })
    })
}
