use polhode_gnc::control::{Certificate, PitchAxis, PitchFeedback, PitchGains, Unstable};
use polhode_interfaces::messages::{OrbitAttitude, PitchFeedbackStatus, WheelVoltageCommand};
use polhode_interfaces::{PerDevice, Time};
use polhode_node::units::{Angle, Positive, Rate, Voltage};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, Tuner, quantity};
use polhode_vehicle::{Spacecraft, limit};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events;
use crate::outage::Outage;

/// The least cosine between a pitch wheel and the y axis.
const ALONG_PITCH: f64 = 0.5;

quantity! {
    PitchGain = "V/rad";
    RateGain = "V·s/rad";
    IntegralGain = "V/(rad·s)";
}

/// Holds the pitch against the orbit frame, by u = −k1 θ − k2 θ̇ on the wheels that lie along y and
/// have a `servo` with a `momentum_per_volt`. Gains that fail the Lyapunov check are refused. With
/// a stale or non-finite attitude it holds the last voltage, which makes no torque.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// k1.
    pitch_gain: Option<PitchGain>,
    /// k2.
    rate_gain: Option<RateGain>,
    /// In place of both: the gains that minimise ∫ (θ/pitch)² + (θ̇/rate)² + (u/voltage)² dt.
    lqr: Option<Lqr>,
    /// k0, which adds −k0 ∫ θ dt. It removes the offset that an initial rate leaves, and stops the
    /// drift under a steady torque.
    #[serde(default)]
    integral_gain: IntegralGain,
    /// The largest u. The integral pauses there.
    max_voltage: Option<Positive<Voltage>>,
}

/// Sizes that cost the same.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Lqr {
    /// Of θ.
    pitch: Positive<Angle>,
    /// Of θ̇.
    rate: Positive<Rate>,
    /// Of u.
    voltage: Positive<Voltage>,
}

pub struct PitchFeedbackNode {
    law: PitchFeedback,
    axis: PitchAxis,
    /// Of the last gains that had one.
    certificate: Certificate,
    /// Each wheel's voltage for a unit of u: ±1, or 0 if it takes no part.
    signs: PerDevice,
    period: f64,
    voltage: f64,
    attitude: Input<OrbitAttitude>,
    command: Output<WheelVoltageCommand>,
    status: Output<PitchFeedbackStatus>,
    outage: Outage,
}

impl Node for PitchFeedbackNode {
    const KIND: &str = "pitch-feedback";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (axis, signs) = pitch_axis(&setup.required_table("spacecraft")?)?;
        let gains = settings.gains(&axis)?;
        let certificate = axis.certify(gains).map_err(|why| {
            let key = match why {
                Unstable::Integral(_) => "integral_gain",
                _ if settings.lqr.is_some() => "lqr",
                Unstable::Pitch => "pitch_gain",
                Unstable::Rate(_) => "rate_gain",
            };
            Refusal::new(key, why)
        })?;
        let idle = "the attitude is stale or not finite; holding the wheel's speed";
        Ok(Self {
            law: PitchFeedback { gains, max_voltage: limit(settings.max_voltage), sum: 0.0 },
            axis,
            certificate,
            signs,
            period: setup.period().seconds(),
            voltage: 0.0,
            attitude: setup.input("attitude"),
            command: setup.output("command", "actuators/wheels"),
            status: setup.output("status", "control/pitch"),
            outage: Outage::new(setup, &events::IDLE, idle),
        })
    }

    fn resume(&mut self) {
        self.law.sum = 0.0;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.law);
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("pitch_gain", "V/rad", &mut self.law.gains.pitch);
        tuner.gain("rate_gain", "V·s/rad", &mut self.law.gains.rate);
        tuner.gain("integral_gain", "V/(rad·s)", &mut self.law.gains.integral);
        self.certificate = self.axis.certify(self.law.gains).unwrap_or(self.certificate);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let state = self.attitude.current().map(|seen| (seen.pitch, seen.relative_rate.y));
        let voltage = state.and_then(|(pitch, rate)| self.law.voltage(pitch, rate, self.period));
        self.outage.update(voltage.is_none());
        if let Some((voltage, (pitch, rate))) = voltage.zip(state) {
            self.voltage = voltage;
            let lyapunov_function = self.certificate.lyapunov_function(pitch, rate);
            self.status.put(PitchFeedbackStatus { lyapunov_function });
        }
        let voltage = self.signs.iter().map(|sign| sign * self.voltage).collect();
        self.command.put(WheelVoltageCommand { voltage });
        Ok(())
    }
}

impl Settings {
    fn gains(&self, axis: &PitchAxis) -> Result<PitchGains, Refusal> {
        let integral = self.integral_gain.si();
        match (self.pitch_gain, self.rate_gain, self.lqr) {
            (Some(pitch), Some(rate), None) => {
                Ok(PitchGains { pitch: pitch.si(), rate: rate.si(), integral })
            }
            (None, None, Some(Lqr { pitch, rate, voltage })) => {
                Ok(PitchGains { integral, ..axis.lqr(pitch.si(), rate.si(), voltage.si()) })
            }
            _ => Err(Refusal::new("", "give either `pitch_gain` and `rate_gain`, or `lqr`")),
        }
    }
}

/// The axis that the pitch wheels make together, and the sign of each one's voltage.
fn pitch_axis(spacecraft: &Spacecraft) -> Result<(PitchAxis, PerDevice), Refusal> {
    let mut signs = PerDevice::from_fn(spacecraft.wheels.len(), |_| 0.0);
    let (mut momentum_per_volt, mut lag) = (0.0, None);
    for ((wheel, sign), number) in spacecraft.wheels.iter().zip(signs.iter_mut()).zip(1..) {
        let along = wheel.axis().y;
        let Some(servo) = wheel.servo.filter(|_| along.abs() >= ALONG_PITCH) else { continue };
        let Some(gain) = servo.momentum_per_volt else { continue };
        if *lag.get_or_insert(servo.time_constant) != servo.time_constant {
            let key = format!("spacecraft.wheels.{number}.servo.time_constant");
            return Err(Refusal::new(key, "`pitch-feedback` takes one lag; make them all equal"));
        }
        // A positive u turns the body about +y, so it must give the wheel momentum along −y.
        *sign = -along.signum();
        momentum_per_volt += gain.si() * along.abs();
    }
    let cure =
        "this needs a wheel within 60° of y, whose `servo` has a `momentum_per_volt`; add one";
    let time_constant = lag.ok_or_else(|| Refusal::new("", cure))?.si();
    Ok((PitchAxis { inertia: spacecraft.inertia().m22, momentum_per_volt, time_constant }, signs))
}
