//! The exact response of a sampled three-axis loop, and its margins. It shares nothing with `tune`:
//! it inverts the flexible body's inertia at each frequency, and takes the law from the overlay.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use nalgebra::Complex;
use toml::Value;

type Matrix = [[Complex<f64>; 3]; 3];

#[derive(Clone)]
pub struct Mode {
    /// In Hz, with the hub held.
    pub frequency: f64,
    pub damping: f64,
    pub coupling: [f64; 3],
}

/// It has four wheels in a pyramid, perfect knowledge, and `mrp-feedback`.
#[derive(Clone)]
pub struct Vehicle {
    pub inertia: [[f64; 3]; 3],
    pub rotor: f64,
    pub modes: Vec<Mode>,
    pub period: f64,
    pub lag: f64,
    /// In periods.
    pub delay: f64,
}

fn turn(angle: f64) -> Complex<f64> {
    Complex::new(libm::cos(angle), libm::sin(angle))
}

fn matrix(entry: impl Fn(usize, usize) -> Complex<f64>) -> Matrix {
    [0, 1, 2].map(|row| [entry(row, 0), entry(row, 1), entry(row, 2)])
}

fn cofactor(m: &Matrix, row: usize, column: usize) -> Complex<f64> {
    let (a, b, c, d) = ((row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3);
    m[a][c] * m[b][d] - m[a][d] * m[b][c]
}

fn determinant(m: &Matrix) -> Complex<f64> {
    m[0][0] * cofactor(m, 0, 0) + m[0][1] * cofactor(m, 0, 1) + m[0][2] * cofactor(m, 0, 2)
}

/// I + k L.
fn closed(open: &Matrix, factor: Complex<f64>) -> Matrix {
    matrix(|row, column| factor * open[row][column] + f64::from(row == column))
}

/// The loop about one axis, with the other two closed.
fn about(open: &Matrix, axis: usize) -> Complex<f64> {
    let closed = closed(open, 1.0.into());
    determinant(&closed) / cofactor(&closed, axis, axis) - 1.0
}

fn number(value: &Value) -> f64 {
    let hertz = value.as_str().map(|text| text.strip_suffix(" Hz").unwrap().parse().unwrap());
    hertz.or(value.as_float()).unwrap_or_else(|| value.as_integer().unwrap() as f64)
}

impl Vehicle {
    /// The angle and the rate for a held torque.
    fn plant(&self, frequency: f64) -> [Matrix; 2] {
        let hold = (1.0 - turn(-frequency * self.period)) / self.period
            * turn(-frequency * self.period * self.delay);
        let [mut angle, mut rate] = [Matrix::default(); 2];
        // Far below the sampling rate, the other frequencies that fold to this one add nothing.
        let aliases = if frequency * self.period < 0.02 { 0 } else { 6 };
        for alias in -aliases..=aliases {
            let s = Complex::new(0.0, frequency + TAU * f64::from(alias) / self.period);
            let rotors = |row, column| f64::from(row == column) * self.rotor * 4.0 / 3.0;
            let mut inertia = matrix(|a, b| (self.inertia[a][b] - rotors(a, b)).into());
            for Mode { frequency, damping, coupling } in &self.modes {
                let w = TAU * frequency;
                let flexing = s * s / (s * s + 2.0 * damping * w * s + w * w);
                inertia = matrix(|a, b| inertia[a][b] - flexing * (coupling[a] * coupling[b]));
            }
            let scale = hold / (determinant(&inertia) * s * s * (1.0 + self.lag * s));
            let own = matrix(|a, b| cofactor(&inertia, b, a) * scale);
            rate = matrix(|a, b| rate[a][b] + own[a][b]);
            angle = matrix(|a, b| angle[a][b] + own[a][b] / s);
        }
        [angle, rate]
    }

    /// L, for τ = −F (K θ/4 + P ω + P Ki (Σ K θ/4 T + J ω)).
    fn open(&self, node: &Value, frequency: f64) -> Matrix {
        let ([angle, rate], z) = (self.plant(frequency), turn(frequency * self.period));
        let rows = [0, 1, 2].map(|axis| {
            let (k, p) = (number(&node["attitude_gain"][axis]), number(&node["rate_gain"][axis]));
            let ki = node.get("integral").map_or(0.0, |it| number(&it["gain"][axis]));
            let mut filters = Complex::from(1.0);
            for filter in node["filters"].as_array().unwrap() {
                let scale = libm::tan(PI * number(&filter["frequency"]) * self.period);
                let (s, damping) = ((z - 1.0) / (z + 1.0) / scale, number(&filter["damping"]));
                let notch = |depth| s * s + 2.0 * damping * number(depth) * s + 1.0;
                if filter["axes"].as_array().unwrap().contains(&["x", "y", "z"][axis].into()) {
                    filters *= filter.get("depth").map_or(1.0.into(), notch)
                        / (s * s + 2.0 * damping * s + 1.0);
                }
            }
            let stiffness = k / 4.0 * (1.0 + p * ki * self.period * z / (z - 1.0));
            [0, 1, 2].map(|column| {
                let momentum: Complex<f64> =
                    (0..3).map(|it| self.inertia[axis][it] * rate[it][column]).sum();
                filters
                    * (stiffness * angle[axis][column] + p * (rate[axis][column] + ki * momentum))
            })
        });
        matrix(|row, column| rows[row][column])
    }

    /// L from far below the crossover to half the rate, in steps over which 1 + L moves by under 10 %.
    fn curve(&self, node: &Value) -> Vec<Matrix> {
        let slowest = (0..3).map(|it| number(&node["rate_gain"][it]) / self.inertia[it][it]);
        let mut frequency = 1e-3 * slowest.fold(f64::MAX, f64::min);
        let (top, mut step) = (PI / self.period * (1.0 - 1e-9), frequency);
        let mut curve = vec![(self.open(node, frequency), self.plant(frequency)[1])];
        while frequency < top {
            // The plant alone shows a resonance from afar, where a notch may hide its approach.
            step = step.min(0.03 * frequency);
            let at = (frequency + step).min(top);
            let (last, next) = (curve.last().unwrap(), (self.open(node, at), self.plant(at)[1]));
            let is_far =
                |a: Complex<f64>, b: Complex<f64>| (a - b).norm_sqr() > 0.01 * a.norm_sqr();
            let jumps = |axis| {
                is_far(1.0 + about(&last.0, axis), 1.0 + about(&next.0, axis))
                    || is_far(last.1[axis][axis], next.1[axis][axis])
            };
            if step > 1e-9 && (0..3).any(jumps) {
                step /= 2.0;
                continue;
            }
            curve.push(next);
            (frequency, step) = (at, 1.3 * step);
        }
        curve.into_iter().map(|(open, _)| open).collect()
    }

    /// The least margins about any axis, in dB up or down and in degrees, for the table of a node.
    /// It panics unless the loop is stable, and stays so with 6 dB or 30° on all axes at once.
    #[track_caller]
    pub fn margins(&self, node: &Value) -> [f64; 2] {
        let curve = self.curve(node);
        let has_integral = node.get("integral").is_some_and(|it| number(&it["gain"][0]) > 0.0);
        let gains = [-6.0, -3.0, 0.0, 3.0, 6.0].map(|db| libm::exp10(db / 20.0).into());
        let phases = [-30.0, -15.0, 15.0, 30.0_f64].map(|it| turn(it.to_radians()));
        for factor in gains.into_iter().chain(phases) {
            // By Nyquist's criterion, a quarter turn for each pole at zero must be unwound.
            let path: Vec<_> = curve.iter().map(|it| determinant(&closed(it, factor))).collect();
            let angle = |it: Complex<f64>| libm::atan2(it.im, it.re);
            let turned: f64 = path.windows(2).map(|it| angle(it[1] / it[0])).sum();
            let owed = FRAC_PI_2 * if has_integral { 9.0 } else { 6.0 } - 3.0 * angle(factor);
            assert!((turned - owed).abs() < 2.0, "it is unstable with a factor of {factor}");
        }
        let [mut gain, mut phase] = [f64::INFINITY; 2];
        for axis in 0..3 {
            let path: Vec<_> = curve.iter().map(|open| about(open, axis)).collect();
            let end = path.last().map(|it| [*it, it.conj()]).unwrap();
            for pair in path.windows(2).chain([&end[..]]) {
                let crossing = |height: fn(Complex<f64>) -> f64| {
                    let (a, b) = (height(pair[0]), height(pair[1]));
                    ((a > 0.0) != (b > 0.0)).then(|| pair[0] + (pair[1] - pair[0]) * a / (a - b))
                };
                if let Some(at) = crossing(|it| it.im).filter(|at| at.re < 0.0) {
                    gain = gain.min((20.0 * libm::log10(-at.re)).abs());
                }
                if let Some(at) = crossing(|it| it.norm_sqr().sqrt() - 1.0) {
                    phase = phase.min(libm::atan2(at.im, -at.re).abs().to_degrees());
                }
            }
        }
        [gain, phase]
    }
}
