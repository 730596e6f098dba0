//! How far a loop keeps from the edge of its margins.
//!
//! w = (1 + L) / (1 − L) takes L = −1 to zero, a change of gain to the real axis, and one of phase
//! to the imaginary axis. The margins are the half-axes of an ellipse there. A loop's *room* is the
//! largest multiple of that ellipse which its curve stays outside, so at 1 it has both margins, and
//! also those between them against a gain and a phase together. It is negative if the loop is unstable.

use std::f64::consts::{PI, TAU};

use nalgebra::Complex;

use super::law::Law;
use super::plant::{Matrix, Plant, determinant};

/// More room than this counts for nothing.
pub const AMPLE: f64 = 1.25;

#[derive(Clone, Copy)]
pub struct Room {
    pub size: f64,
    /// Where it is least, or where one axis alone goes round −1, in rad/s.
    pub frequency: f64,
}

/// The half-axes of the ellipse.
#[derive(Clone, Copy)]
pub struct Demand(f64, f64);

impl Demand {
    pub fn new(gain_db: f64, phase_deg: f64) -> Self {
        let gain = libm::exp10(gain_db / 20.0);
        Self((gain - 1.0) / (gain + 1.0), libm::tan(0.5 * phase_deg.to_radians()))
    }

    /// The square of the room at one w.
    fn square(self, w: Complex<f64>) -> f64 {
        Complex::new(w.re / self.0, w.im / self.1).norm_sqr()
    }

    /// About one axis, with the other two loops open. It is quick, for the search.
    pub fn alone(self, law: &Law, plant: &Plant, axis: usize) -> Room {
        let response = law.response(plant.timing);
        let (mut least, mut frequency) = (f64::INFINITY, 0.0);
        // Nyquist's criterion: the curve must cross the real axis left of −1 once downward if it
        // starts above that axis, as an integral makes it, and otherwise as often each way.
        let (mut last, mut owed, mut circled) = (None::<Complex<f64>>, 0, None);
        for point in &plant.axes[axis] {
            let open = response(point.warped) * point.response;
            let square = self.square((1.0 + open) / (1.0 - open));
            if square < least {
                (least, frequency) = (square, point.frequency);
            }
            match last.replace(open) {
                None => owed = i32::from(open.im > 0.0),
                Some(last) if (last.im > 0.0) != (open.im > 0.0) => {
                    let real = last.re + (open.re - last.re) * last.im / (last.im - open.im);
                    if real < -1.0 && last.im > 0.0 {
                        owed -= 1;
                    } else if real < -1.0 {
                        (owed, circled) = (owed + 1, Some(point.frequency));
                    }
                }
                Some(_) => {}
            }
        }
        let is_stable = owed == 0 && last.is_some_and(|last| last.re > -1.0);
        let frequency = circled.filter(|_| !is_stable).unwrap_or(frequency);
        Room { size: if is_stable { least.sqrt() } else { -least.sqrt() }, frequency }
    }

    /// As `polhode margins` measures: about each axis with the other two closed, and about all at
    /// once, by the eigenvalues. With it comes the axis that moves most where the room is least.
    pub fn together(self, laws: &[Law; 3], plant: &Plant) -> (Room, usize) {
        let responses = laws.each_ref().map(|law| law.response(plant.timing));
        let (mut least, mut frequency, mut axis) = (f64::INFINITY, 0.0, 0);
        let (mut last, mut turned) = (None, 0.0);
        for point in &plant.points {
            let gains = responses.each_ref().map(|response| response(point.warped));
            let closed: Matrix = [0, 1, 2].map(|row| {
                [0, 1, 2].map(|it| gains[row] * point.response[row][it] + f64::from(row == it))
            });
            let whole = determinant(&closed);
            turned += last.replace(whole).map_or(0.0, |last| angle(whole / last));

            // The sensitivity S is the inverse of `closed`, and 1 / w = 2 S − 1.
            let own = [0, 1, 2].map(|it| minor(&closed, it) / whole);
            let trace = closed[0][0] + closed[1][1] + closed[2][2];
            let all = roots(-(own[0] + own[1] + own[2]), trace / whole, -1.0 / whole);
            let squares = own.iter().chain(&all).map(|it| self.square(1.0 / (2.0 * it - 1.0)));
            let square = squares.fold(f64::INFINITY, f64::min);
            if square < least {
                let size = |it: &usize| (2.0 * own[*it] - 1.0).norm_sqr();
                axis = (0..3).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or_default();
                (least, frequency) = (square, point.frequency);
            }
        }
        // Each pole at zero turns the determinant by a quarter, on its way to the positive real axis.
        let poles: f64 = laws.iter().map(|law| if law.integral > 0.0 { 3.0 } else { 2.0 }).sum();
        let is_stable = (turned - 0.5 * PI * poles).abs() < 0.5 * PI;
        (Room { size: if is_stable { least.sqrt() } else { -least.sqrt() }, frequency }, axis)
    }
}

fn angle(value: Complex<f64>) -> f64 {
    libm::atan2(value.im, value.re)
}

/// The determinant without this row and column.
fn minor(matrix: &Matrix, index: usize) -> Complex<f64> {
    let (a, b) = ((index + 1) % 3, (index + 2) % 3);
    matrix[a][a] * matrix[b][b] - matrix[a][b] * matrix[b][a]
}

/// Of x³ + a x² + b x + c, by Cardano's formula.
fn roots(a: Complex<f64>, b: Complex<f64>, c: Complex<f64>) -> [Complex<f64>; 3] {
    let root = |value: Complex<f64>, degree: f64, turns: f64| {
        let (sin, cos) = libm::sincos((angle(value) + TAU * turns) / degree);
        Complex::new(cos, sin) * libm::pow(value.norm_sqr(), 0.5 / degree)
    };
    let shift = a / 3.0;
    let (p, q) = (b / 3.0 - shift * shift, shift * (b / 2.0 - shift * shift) - c / 2.0);
    let apart = root(q * q + p * p * p, 2.0, 0.0);
    let cube = if (q + apart).norm_sqr() > (q - apart).norm_sqr() { q + apart } else { q - apart };
    let (first, third) = (root(cube, 3.0, 0.0), Complex::new(-0.5, 0.75_f64.sqrt()));
    [first, first * third, first * third.conj()]
        .map(|it| if it.norm_sqr() > 0.0 { it - p / it - shift } else { -shift })
}
