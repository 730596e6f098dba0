//! The node that breaks the loop, and the signal that it adds.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::Complex;
use polhode_interfaces::messages::{
    TorqueRequest, WheelCommand, WheelSpeedCommand, WheelVoltageCommand,
};
use polhode_interfaces::{Message, Time, Vector};
use polhode_physics::sensors::Noise;
use polhode_runtime::{Catalog, Failure, Input, Node, Output, Refusal, Role, Setup};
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

pub const KIND: &str = "loop-break";

/// The name of a message at which a loop can be broken, and what adds its tap to a catalog.
pub type Breakable = (&'static str, fn(&mut Catalog) -> &mut Catalog);

/// The first has a number for each body axis, and the others one for each wheel.
pub const BREAKABLE: [Breakable; 4] = [
    ("TorqueRequest", Catalog::node::<Tap<TorqueRequest>>),
    ("WheelCommand", Catalog::node::<Tap<WheelCommand>>),
    ("WheelVoltageCommand", Catalog::node::<Tap<WheelVoltageCommand>>),
    ("WheelSpeedCommand", Catalog::node::<Tap<WheelSpeedCommand>>),
];

trait Command: Message {
    fn change(&mut self, change: impl FnOnce(&mut [f64]));
}

impl Command for TorqueRequest {
    fn change(&mut self, change: impl FnOnce(&mut [f64])) {
        let mut torque = self.torque.to_array();
        change(&mut torque);
        self.torque = Vector::from_array(torque);
    }
}

macro_rules! for_wheels {
    ($($message:ident.$field:ident),*) => {$(
        impl Command for $message {
            fn change(&mut self, change: impl FnOnce(&mut [f64])) {
                change(&mut self.$field);
            }
        }
    )*};
}

for_wheels!(WheelCommand.torque, WheelVoltageCommand.voltage, WheelSpeedCommand.speed);

#[derive(Deserialize, JsonSchema)]
struct Settings {
    /// The signal's peak on each of the message's numbers.
    amplitudes: Vec<f64>,
    /// When it starts, in ns.
    start: i64,
}

/// Passes a command on, with the signal added.
struct Tap<M> {
    settings: Settings,
    period: Time,
    command: Input<M>,
    output: Output<M>,
}

impl<M: Command> Node for Tap<M> {
    const KIND: &'static str = KIND;
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (command, output) = (setup.input("command"), setup.output("command", "{node}"));
        Ok(Self { settings, period: setup.period(), command, output })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let Some(mut command) = self.command.due().map(|sample| *sample) else { return Ok(()) };
        let steps = (now.nanos() - self.settings.start).div_euclid(self.period.nanos());
        let signal = usize::try_from(steps).map_or(0.0, |step| SIGNAL[step % SAMPLES]);
        command.change(|numbers| {
            for (number, amplitude) in numbers.iter_mut().zip(&self.settings.amplitudes) {
                *number += amplitude * signal;
            }
        });
        self.output.put(command);
        Ok(())
    }
}
