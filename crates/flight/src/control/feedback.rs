use alloc::vec::Vec;

use polhode_gnc::control::{AttitudeMeasure, AxisGains, Feedback, Integral};
use polhode_interfaces::messages::AllocatorStatus;
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::host::SetupExt;
use polhode_node::units::{Axes, Damping, Momentum, NonNegative, Positive, Torque};
use polhode_node::{Failure, Input, Keeper, Node, Refusal, Role, Setup, Tuner, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::fallback::FallbackSettings;
use super::filters::{FilterSettings, Filters};
use super::ports::{ControllerPorts, allocator_input};

quantity! {
    /// The inverse of a moment of inertia.
    IntegralGain = "1/(kg·m²)";
}

/// Proportional-derivative tracking, τ = −K e − P δω, with feed-forward of the target's motion. The
/// error e is a quarter of a small angle for `mrp-feedback`, and half of it for
/// `quaternion-feedback`. The gains mean what they do in Basilisk's `mrpFeedback`.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// K, for all axes or for each.
    attitude_gain: Axes<NonNegative<Torque>>,
    /// P, likewise.
    rate_gain: Axes<NonNegative<Damping>>,
    /// Integral action, which removes the error that a steady disturbance leaves. It pauses while
    /// the allocator is saturated, and about an axis that the allocator has lost.
    integral: Option<IntegralSettings>,
    /// Up to 12, through which the feedback passes in turn. The feed-forward does not.
    #[serde(default)]
    filters: Vec<FilterSettings>,
    /// What it does with no estimate or no target.
    #[serde(default)]
    fallback: FallbackSettings,
}

/// Adds −P Ki z to the torque, where z = ∫ K e dt + J δω.
#[derive(Deserialize, JsonSchema)]
struct IntegralSettings {
    /// Ki, for all axes or for each.
    gain: Axes<NonNegative<IntegralGain>>,
    /// A bound on each component of ∫ K e dt. By default there is none.
    limit: Option<Positive<Momentum>>,
}

/// The key and the unit of each gain.
const GAINS: [(&str, &str); 3] =
    [("attitude_gain", "N·m"), ("rate_gain", "N·m·s/rad"), ("integral.gain", "1/(kg·m²)")];

pub type MrpFeedback = FeedbackNode<true>;
pub type QuaternionFeedback = FeedbackNode<false>;

pub struct FeedbackNode<const MRP: bool> {
    /// It runs with `gains`, and not with its own.
    law: Feedback,
    gains: AxisGains,
    /// For each of [`GAINS`]: whether it is written as a list, and so is three parameters in flight.
    is_per_axis: [bool; 3],
    initial_integral: Option<Integral>,
    filters: Filters,
    period: f64,
    ports: ControllerPorts,
    allocator: Option<Input<AllocatorStatus>>,
}

impl<const MRP: bool> Node for FeedbackNode<MRP> {
    const KIND: &'static str = if MRP { "mrp-feedback" } else { "quaternion-feedback" };
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let ports = ControllerPorts::new(&settings.fallback, setup)?;
        let integral = settings.integral.as_ref();
        let gains = AxisGains {
            attitude: settings.attitude_gain.vector(),
            rate: settings.rate_gain.vector(),
            integral: integral.map_or(Vector::ZERO, |it| it.gain.vector()),
        };
        let law = Feedback {
            inertia: ports.inertia,
            measure: if MRP { AttitudeMeasure::Mrp } else { AttitudeMeasure::Quaternion },
            attitude_gain: 0.0,
            rate_gain: 0.0,
            integral: integral.map(|it| Integral::new(0.0, polhode_vehicle::limit(it.limit))),
        };
        Ok(Self {
            law,
            gains,
            is_per_axis: GAINS.map(|(key, _)| is_list(setup, key)),
            initial_integral: law.integral,
            filters: Filters::new(&settings.filters, setup)?,
            period: setup.period().seconds(),
            ports,
            allocator: allocator_input(setup, law.integral.is_some()),
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tune(&mut self.gains, self.is_per_axis, self.law.integral.is_some(), tuner);
        self.filters.tune(tuner);
    }

    fn resume(&mut self) {
        self.law.integral = self.initial_integral;
        self.filters.reset();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.ports.keep(keeper);
        keeper.keep_working(&mut self.law.integral);
        self.filters.keep(keeper);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let is_in_control = self.ports.step(
            #[inline(always)]
            |tracking, stored_momentum| {
                if let Some(allocator) = &self.allocator {
                    let status = allocator.current();
                    self.law.integrate_with(&self.gains, tracking, self.period, status.as_deref());
                }
                let terms = self.law.terms_with(&self.gains, tracking, stored_momentum);
                if self.filters.is_empty() {
                    terms.torque()
                } else {
                    terms.feed_forward - self.filters.step(terms.stiffness + terms.damping)
                }
            },
        );
        if !is_in_control {
            self.filters.reset();
        }
        Ok(())
    }
}

fn is_list(setup: &Setup<'_>, key: &str) -> bool {
    setup.entry().table.find(key).is_some_and(|value| value.child("1").is_some())
}

fn tune(gains: &mut AxisGains, is_per_axis: [bool; 3], has_integral: bool, tuner: &mut Tuner<'_>) {
    let all: [&mut Vector<Body>; 3] = [&mut gains.attitude, &mut gains.rate, &mut gains.integral];
    let all = all.into_iter().zip(GAINS).zip(is_per_axis).take(2 + usize::from(has_integral));
    for ((gain, (key, unit)), is_per_axis) in all {
        if is_per_axis {
            tuner.gains(key, unit, gain);
        } else {
            tuner.gain(key, unit, &mut gain.x);
            (gain.y, gain.z) = (gain.x, gain.x);
        }
    }
}
