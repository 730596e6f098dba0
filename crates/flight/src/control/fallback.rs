//! What an attitude controller does with no estimate or no target.

use nalgebra::Matrix3;
use polhode_gnc::control::{self, rate_across_sun};
use polhode_interfaces::messages::{AttitudeEstimate, GyroSample, RateEstimate, SunSample};
use polhode_interfaces::{Body, Message, Time, Vector};
use polhode_node::units::{Direction, NonNegative, Positive, Rate, Seconds};
use polhode_node::{Input, Keeper, Port, Refusal, Setup, Source, require};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::events::FallingBack;
use crate::health::DeviceStates;

/// The time constant is at least this many periods of the controller and of its rate's source.
const PERIODS: f64 = 4.0;

/// What it does with no estimate or no target.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Fallback")]
pub struct FallbackSettings {
    /// With `false`, it asks for no torque.
    enabled: bool,
    /// For this long it asks for no torque, which rides out a gap or a restart. The default is 5 s.
    delay: NonNegative<Seconds>,
    /// With which the rate decays. The default is 2 s. It is raised to four periods of the controller,
    /// or of the rate's source.
    time_constant: Positive<Seconds>,
    /// A body axis to turn to the Sun, which needs a `sun-estimator`. By default it only damps the rate.
    sun_axis: Option<Direction>,
    /// Of the turn to the Sun. The wheels must have room for it. The default is 1 deg/s.
    max_rate: Positive<Rate>,
}

impl Default for FallbackSettings {
    fn default() -> Self {
        Self {
            enabled: true,
            delay: NonNegative(Seconds(5.0)),
            time_constant: Positive(Seconds(2.0)),
            sun_axis: None,
            max_rate: Positive(Rate(1f64.to_radians())),
        }
    }
}

pub struct Fallback {
    law: control::Fallback,
    /// In periods. `None` if it is not enabled.
    delay: Option<i64>,
    time_constant: f64,
    gyros: Input<GyroSample>,
    rates: Input<RateEstimate>,
    sun: Option<Input<SunSample>>,
    states: DeviceStates,
    outage: Progress,
    event: FallingBack,
}

/// Of the present outage.
#[derive(Default, Serialize, Deserialize)]
struct Progress {
    periods: i64,
    has_begun: bool,
    /// The last sample of the Sun, and the rate that it gave.
    sun: Option<(SunSample, Option<Vector<Body>>)>,
}

impl Fallback {
    pub fn new(
        settings: &FallbackSettings,
        inertia: Matrix3<f64>,
        setup: &mut Setup<'_>,
    ) -> Result<Self, Refusal> {
        let (axis, period) = (settings.sun_axis.map(Direction::vector), setup.period());
        require(
            settings.enabled || axis.is_none(),
            "fallback.sun_axis",
            "it is not enabled; remove this",
        )?;
        let delay = settings.delay.time().round_up(period).nanos() / period.nanos();
        Ok(Self {
            law: control::Fallback { inertia, axis, max_rate: settings.max_rate.si() },
            delay: settings.enabled.then_some(delay),
            time_constant: settings.time_constant.si().max(PERIODS * period.seconds()),
            gyros: setup.input(Port::new("gyros").optional().many().under("sensors/")),
            rates: setup.input(Port::new("rates").optional().many()),
            sun: axis.map(|_| setup.input(Port::new("sun").under("nav/"))),
            states: DeviceStates::new(setup),
            outage: Progress::default(),
            event: FallingBack::declare(setup),
        })
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        keeper.keep_working(&mut self.outage);
    }

    /// Call it in each step in which the controller has its inputs.
    #[inline(always)]
    pub fn end(&mut self) {
        if self.outage.periods > 0 {
            self.outage = Progress::default();
        }
    }

    /// And this in each other step. With no rate at all, the torque is zero.
    #[cold]
    pub fn torque(
        &mut self,
        estimate: &Input<AttitudeEstimate>,
        stored: Vector<Body>,
    ) -> Vector<Body> {
        self.outage.periods += 1;
        let by_sun = self.follow_sun();
        if self.delay.is_none_or(|delay| self.outage.periods <= delay) {
            return Vector::ZERO;
        }
        let gyros = self.gyros.sources().iter().filter(|gyro| !self.states.is_bad(gyro.device()));
        let rate = first_rate(estimate.sources(), |it| it.rate)
            .or_else(|| first_rate(gyros, |it| it.rate))
            .or_else(|| first_rate(self.rates.sources(), |it| it.rate))
            .or(by_sun);
        let Some((rate, period)) = rate else { return Vector::ZERO };
        if !core::mem::replace(&mut self.outage.has_begun, true) {
            self.event.report(if self.sun.is_some() {
                "turning to the Sun"
            } else {
                "damping the rate"
            });
        }
        let sun = self.outage.sun.map(|(sun, _)| sun.direction);
        let time_constant = self.time_constant.max(PERIODS * period.seconds());
        Some(self.law.torque(rate, sun, stored, time_constant))
            .filter(|it| it.is_finite())
            .unwrap_or_default()
    }

    /// Takes the Sun's sample, and gives the rate that its motion shows, with the period of that.
    fn follow_sun(&mut self) -> Option<(Vector<Body>, Time)> {
        let (source, before) = (self.sun.as_ref()?.sources().first()?, self.outage.sun.take());
        let sample = source.current()?;
        let new = SunSample { direction: sample.direction.unit()?, ..*sample };
        let rate = before.and_then(|(old, rate)| match (new.sampled - old.sampled).seconds() {
            seconds if seconds > 0.0 => {
                Some(rate_across_sun(old.direction, new.direction, seconds))
            }
            _ => rate,
        });
        self.outage.sun = Some((new, rate));
        Some((rate?, source.period()))
    }
}

/// The first rate that is current and finite, and the period of its source.
fn first_rate<'a, M: Message>(
    sources: impl IntoIterator<Item = &'a Source<M>>,
    rate: fn(&M) -> Vector<Body>,
) -> Option<(Vector<Body>, Time)> {
    let rates = sources.into_iter().filter_map(|it| Some((rate(&*it.current()?), it.period())));
    rates.into_iter().find(|(rate, _)| rate.is_finite())
}
