//! The node that breaks the loop, and the signal that it adds.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::Complex;
use polhode_interfaces::messages::TorqueRequest;
use polhode_interfaces::{Time, Vector};
use polhode_physics::sensors::Noise;
use polhode_runtime::{Failure, Input, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

/// The samples after which the signal repeats. Its lines span 3.9 decades, up to half the rate.
pub const SAMPLES: usize = 1 << 14;
const LINES_PER_DECADE: f64 = 32.0;

/// How often each of the signal's sines turns in [`SAMPLES`].
pub static HARMONICS: LazyLock<Vec<usize>> = LazyLock::new(|| {
    let line = |step| SAMPLES as f64 / 2.0 * libm::exp10(-f64::from(step) / LINES_PER_DECADE);
    let lines = (0..).map(line).take_while(|&line| line > 0.9).map(|line| line.round() as usize);
    let mut lines: Vec<_> = lines.collect();
    lines.dedup();
    lines.reverse();
    lines
});

/// The cosine and sine of each step of one turn.
static CIRCLE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let angles = (0..SAMPLES).map(|step| TAU * step as f64 / SAMPLES as f64);
    angles.map(|angle| (libm::cos(angle), libm::sin(angle))).collect()
});

/// Sines of one size, with phases at random so that their sum has no tall peak. That peak is 1.
static SIGNAL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let (mut random, mut sum) = (Noise::new(1, 0), vec![0.0; SAMPLES]);
    for &harmonic in HARMONICS.iter() {
        // At half the rate, a sine that is a quarter turn late would be all zeros.
        let phase = if 2 * harmonic == SAMPLES { 0.0 } else { random.uniform() * SAMPLES as f64 };
        for (step, sum) in sum.iter_mut().enumerate() {
            *sum += CIRCLE[(step * harmonic + phase as usize) % SAMPLES].0;
        }
    }
    let peak = sum.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    sum.iter().map(|sample| sample / peak).collect()
});

pub static SIGNAL_SPECTRUM: LazyLock<Vec<Complex<f64>>> = LazyLock::new(|| spectrum(&SIGNAL));

/// The discrete Fourier transform of [`SAMPLES`] samples, at each of the [`HARMONICS`].
pub fn spectrum(samples: &[f64]) -> Vec<Complex<f64>> {
    let circle = &*CIRCLE;
    let line = |&harmonic: &usize| {
        let (mut real, mut imaginary) = (0.0, 0.0);
        for (step, sample) in samples.iter().enumerate() {
            let (cos, sin) = circle[step * harmonic % SAMPLES];
            (real, imaginary) = (real + sample * cos, imaginary - sample * sin);
        }
        Complex::new(real, imaginary)
    };
    HARMONICS.iter().map(line).collect()
}

#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The signal's peak about each axis, in N·m.
    amplitude: [f64; 3],
    /// When it starts, in ns.
    start: i64,
}

/// Passes a torque request on, with the signal added.
pub struct Tap {
    settings: Settings,
    period: Time,
    request: Input<TorqueRequest>,
    output: Output<TorqueRequest>,
}

impl Node for Tap {
    const KIND: &str = "loop-break";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (request, output) = (setup.input("request"), setup.output("request", "control/torque"));
        Ok(Self { settings, period: setup.period(), request, output })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let Settings { amplitude, start } = self.settings;
        let step = usize::try_from((now.nanos() - start) / self.period.nanos());
        let added = Vector::from_array(amplitude) * step.map_or(0.0, |step| SIGNAL[step % SAMPLES]);
        if let Some(request) = self.request.due() {
            self.output.put(TorqueRequest { torque: request.torque + added });
        }
        Ok(())
    }
}
