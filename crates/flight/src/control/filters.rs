//! The filters on a controller's feedback.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::f64::consts::FRAC_1_SQRT_2;

use polhode_gnc::control::{Filter, FilterShape};
use polhode_interfaces::{Body, Vector};
use polhode_node::units::{Frequency, NonNegative, Positive, Ratio};
use polhode_node::{Keeper, Refusal, Setup, Tuner, require};
use schemars::JsonSchema;
use serde::Deserialize;

const MAX_FILTERS: usize = 12;
/// A node has 16 parameters, and the gains may take 9.
const TUNABLE: usize = 7;
const DEPTH: f64 = 0.1;

/// A second-order filter.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "Filter")]
pub struct FilterSettings {
    /// What it passes, with s in units of `frequency`.
    kind: Kind,
    /// In cycles, as in "0.9 Hz". It must be under half the node's rate.
    frequency: Positive<Frequency>,
    /// ζ. A notch is about 2 ζ times its frequency wide. The default is 0.707.
    damping: Option<Positive<Ratio>>,
    /// d, a notch's gain at its centre, up to 1. The default is 0.1.
    depth: Option<NonNegative<Ratio>>,
    /// The body axes that it acts on. By default all three.
    axes: Option<Vec<Axis>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Kind {
    /// (s² + 2 ζ d s + 1) / (s² + 2 ζ s + 1).
    Notch,
    /// 1 / (s² + 2 ζ s + 1).
    RollOff,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Axis {
    X,
    Y,
    Z,
}

struct Stage {
    filter: Filter,
    /// In Hz.
    frequency: f64,
    /// 1 on each axis that it acts on, and 0 on the others.
    mask: Vector<Body>,
}

impl Stage {
    fn new(settings: &FilterSettings, period: f64) -> Result<Self, Refusal> {
        let FilterSettings { kind, frequency, damping, depth, axes } = settings;
        let problem = "write less than half the node's rate, or shorten its `period`";
        require(frequency.si() * period < 0.5, "frequency", problem)?;
        require(*kind == Kind::Notch || depth.is_none(), "depth", "only a notch has one")?;
        let depth = depth.map_or(DEPTH, |it| it.si());
        require(depth <= 1.0, "depth", "it is the gain at the centre; write 0 to 1")?;
        let damping = damping.map_or(FRAC_1_SQRT_2, |it| it.si());
        require(damping <= 10.0, "damping", "a bare number is a ratio; write at most 10")?;
        require(axes.as_ref().is_none_or(|it| !it.is_empty()), "axes", "name at least one")?;
        let shape = match kind {
            Kind::Notch => FilterShape::Notch { depth },
            Kind::RollOff => FilterShape::RollOff,
        };
        let acts = |axis| f64::from(axes.as_ref().is_none_or(|axes| axes.contains(&axis)));
        Ok(Self {
            filter: Filter::new(shape, frequency.si(), damping, period),
            frequency: frequency.si(),
            mask: Vector::new(acts(Axis::X), acts(Axis::Y), acts(Axis::Z)),
        })
    }
}

/// One after another.
pub struct Filters {
    stages: Box<[Stage]>,
    period: f64,
}

impl Filters {
    pub fn new(settings: &[FilterSettings], setup: &Setup<'_>) -> Result<Self, Refusal> {
        require(settings.len() <= MAX_FILTERS, "filters", "write at most 12")?;
        let (period, mut stages) = (setup.period().seconds(), Vec::with_capacity(settings.len()));
        for (number, settings) in (1_usize..).zip(settings) {
            let stage = Stage::new(settings, period);
            stages.push(stage.map_err(|why| why.under(format!("filters.{number}")))?);
        }
        Ok(Self { stages: stages.into(), period })
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.stages.is_empty()
    }

    #[inline(never)]
    pub fn step(&mut self, mut torque: Vector<Body>) -> Vector<Body> {
        for Stage { filter, mask, .. } in &mut self.stages {
            let own = torque.zip(*mask, |torque, acts| torque * acts);
            torque = torque - own + filter.step(own);
        }
        torque
    }

    /// Call it when the law has not been in control. Starting from rest, the filters also keep the
    /// first step of its torque from ringing the modes.
    #[cold]
    pub fn reset(&mut self) {
        self.stages.iter_mut().for_each(|stage| stage.filter.state = [Vector::ZERO; 2]);
    }

    pub fn tune(&mut self, tuner: &mut Tuner<'_>) {
        for (number, stage) in (1..=TUNABLE).zip(&mut self.stages) {
            tuner.gain(format_args!("filters.{number}.frequency"), "Hz", &mut stage.frequency);
            stage.filter.set_frequency(stage.frequency, self.period);
        }
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.stages.iter_mut().for_each(|stage| keeper.keep_working(&mut stage.filter.state));
    }
}
