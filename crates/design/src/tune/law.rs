//! The law about one axis: its gains from one frequency, its filters, and its response.

use nalgebra::Complex;

use super::plant::Timing;

/// Rate gains are tried on a ladder with this many rungs to an octave.
const RUNGS_PER_OCTAVE: f64 = 3.0;

/// The crossover of a rung, in rad/s.
pub fn crossover(rung: i32) -> f64 {
    libm::exp2(f64::from(rung) / RUNGS_PER_OCTAVE)
}

/// The highest rung that is no faster than `crossover`.
pub fn rung_under(crossover: f64) -> i32 {
    (libm::log2(crossover) * RUNGS_PER_OCTAVE).floor() as i32
}

/// How stiffness and integral action go with the rate gain D = J w, for a crossover w.
#[derive(Clone, Copy, PartialEq)]
pub struct Shape {
    /// The stiffness over D w.
    stiffness: f64,
    /// The integral's corner frequency over w.
    integral: f64,
}

/// The first gives a rigid body three poles at −w/3, the fastest decay that D allows. The second
/// overshoots less. The third has no integral, and two poles at −w/2.
pub const SHAPES: [Shape; 3] = [
    Shape { stiffness: 1.0 / 3.0, integral: 1.0 / 9.0 },
    Shape { stiffness: 1.0 / 6.0, integral: 1.0 / 18.0 },
    Shape { stiffness: 1.0 / 4.0, integral: 0.0 },
];

#[derive(Clone, Copy, PartialEq)]
pub struct Filter {
    /// In rad/s.
    pub frequency: f64,
    pub damping: f64,
    /// Only a notch has one.
    pub depth: Option<f64>,
}

/// τ = −F (D ω + K θ + K wi ∫ θ dt), through the filters F.
#[derive(Clone)]
pub struct Law {
    pub rung: i32,
    /// D, in N·m·s/rad.
    pub damping: f64,
    /// K, in N·m/rad.
    pub stiffness: f64,
    /// wi, in rad/s.
    pub integral: f64,
    pub filters: Vec<Filter>,
}

impl Law {
    pub fn new(inertia: f64, rung: i32, shape: Shape) -> Self {
        let crossover = crossover(rung);
        Self {
            rung,
            damping: inertia * crossover,
            stiffness: inertia * crossover * crossover * shape.stiffness,
            integral: crossover * shape.integral,
            filters: Vec::new(),
        }
    }

    /// From the rate to the torque against it, at a warped frequency. The angle is the trapezoidal
    /// sum of the rate, and the integral takes in the present error.
    pub fn response(&self, timing: Timing) -> impl Fn(f64) -> Complex<f64> {
        let scales: Vec<_> =
            self.filters.iter().map(|it| 1.0 / timing.warped(it.frequency)).collect();
        let present = 1.0 + 0.5 * self.integral * timing.controller_period;
        move |warped| {
            let angle = self.stiffness / warped;
            let gains =
                Complex::new(self.damping - angle * self.integral / warped, -angle * present);
            self.filters.iter().zip(&scales).fold(gains, |response, (filter, scale)| {
                let at = warped * scale;
                let below = Complex::new(1.0 - at * at, 2.0 * filter.damping * at);
                let notch = |depth| Complex::new(below.re, below.im * depth);
                filter.depth.map_or(response, |depth| response * notch(depth)) / below
            })
        }
    }
}
