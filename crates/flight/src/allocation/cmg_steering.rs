use alloc::vec::Vec;
use core::f64::consts::{FRAC_PI_2, PI};

use polhode_gnc::allocation::cmg::{
    Cluster, Damping, Dither, NullMotion, SteeredCmg, Steering, SteeringLaw,
};
use polhode_interfaces::messages::{
    AllocatorStatus, AttitudeEstimate, GimbalAngles, GimbalCommand, MomentumRateRequest,
    SteeringStatus, TorqueRequest,
};
use polhode_interfaces::{Body, MAX_DEVICES, PerDevice, Time, Vector};
use polhode_node::units::{Angle, Frequency, NonNegative, Positive, Quantity, Rate, Ratio};
use polhode_node::{
    Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Tuner, quantity, require,
};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::events;
use crate::events::{Singularity, SingularityEnded};
use crate::health::DeviceStates;
use crate::outage::Outage;

quantity! {
    /// Gimbal rate for each unit of the singularity measure's slope.
    GradientGain = "rad²/s";
}

/// Steers a cluster of single-gimbal CMGs, for a controller's torque request or for a wanted
/// momentum rate. With a stale or non-finite request it makes no torque, and without good gimbal
/// angles it stops the gimbals. While the encoders are known to be bad, it reckons the angles from
/// its own commands.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// How the Jacobian is inverted.
    law: Law,
    /// For `singularity-robust` and `escape-avoidance`: α = α0·exp(−μ·m), where m is the
    /// singularity measure.
    damping: Option<DampingSettings>,
    /// For `escape-avoidance`: one for each gimbal. A greater one does more of the work. By default all 1.
    weights: Option<Vec<Positive<Ratio>>>,
    /// For `escape-avoidance`: the terms ε0·sin(ω·t + φ) beside the damping's diagonal.
    dither: Option<DitherSettings>,
    /// Adds null motion up the slope of the singularity measure.
    gradient_gain: Option<Positive<GradientGain>>,
    /// Adds null motion toward these gimbal angles.
    preferred: Option<Preferred>,
    /// For each gimbal, the share of its command at which it is known to turn: 1 if healthy, 0 if
    /// locked. By default all are healthy. A health monitor can lower it, and an operator's mark
    /// replaces it.
    effectiveness: Option<Vec<NonNegative<Ratio>>>,
    /// The event `singularity` is reported when the measure falls below this, and
    /// `singularity-ended` when it is twice this again.
    #[serde(default = "default_singular_below")]
    singular_below: Positive<Ratio>,
}

fn default_singular_below() -> Positive<Ratio> {
    Positive(Ratio(0.05))
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Law {
    /// Moore-Penrose: the exact torque, until it sticks at a singularity.
    PseudoInverse,
    /// Damped near a singularity, so that the rates stay small. It can lock there.
    SingularityRobust,
    /// Damped, weighted and dithered, so that it passes singularities with a small torque error.
    EscapeAvoidance,
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
struct DampingSettings {
    /// α0.
    peak: Positive<Ratio>,
    /// μ.
    decay: NonNegative<Ratio>,
}

impl Default for DampingSettings {
    fn default() -> Self {
        Self { peak: Positive(Ratio(0.01)), decay: NonNegative(Ratio(10.0)) }
    }
}

#[derive(Clone, Copy, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
struct DitherSettings {
    /// ε0, below 0.5.
    amplitude: NonNegative<Ratio>,
    /// ω.
    frequency: Rate,
    /// φ of the y-z, x-z and x-y terms.
    phases: [Angle; 3],
}

impl Default for DitherSettings {
    fn default() -> Self {
        let phases = [0.0, FRAC_PI_2, PI].map(Angle);
        Self { amplitude: NonNegative(Ratio(0.01)), frequency: Rate(1.0), phases }
    }
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Preferred {
    /// One for each gimbal.
    angles: Vec<Angle>,
    /// Gimbal rate for each unit of the distance from them.
    gain: Positive<Frequency>,
}

pub struct CmgSteering {
    cmgs: Vec<SteeredCmg>,
    /// Each gimbal's effectiveness, as the launch file gives it.
    configured: Vec<f64>,
    states: DeviceStates,
    /// Where the gimbals should be now, by the last reading and the commands since.
    reckoned: Option<PerDevice>,
    /// The commands of the last periods, the newest first.
    rates: [PerDevice; 4],
    period: f64,
    steering: Steering,
    singular_below: f64,
    is_singular: bool,
    angles: Input<GimbalAngles>,
    torque: Input<TorqueRequest>,
    estimate: Input<AttitudeEstimate>,
    momentum_rate: Input<MomentumRateRequest>,
    command: Output<GimbalCommand>,
    allocator: Output<AllocatorStatus>,
    status: Output<SteeringStatus>,
    singularity: Singularity,
    singularity_ended: SingularityEnded,
    no_request: Outage,
    no_angles: Outage,
}

impl Node for CmgSteering {
    const KIND: &str = "cmg-steering";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let cmgs = settings.cmgs(&setup.required_table("spacecraft")?)?;
        let (law, null_motion) = (settings.law(&cmgs)?, settings.null_motion(cmgs.len())?);
        let no_request = "the request is stale or not finite; making no torque";
        let no_angles = "the gimbal angles are stale or not finite; stopping the gimbals";
        Ok(Self {
            configured: cmgs.iter().map(|cmg| cmg.effectiveness).collect(),
            cmgs,
            states: DeviceStates::new(setup),
            reckoned: None,
            rates: Default::default(),
            period: setup.period().seconds(),
            steering: Steering { law, null_motion },
            singular_below: settings.singular_below.si(),
            is_singular: false,
            angles: setup.input("gimbal_angles"),
            torque: setup.input(Port::new("torque").optional()),
            estimate: setup.input(Port::new("estimate").optional()),
            momentum_rate: setup.input(Port::new("momentum_rate").optional()),
            command: setup.output("command", "actuators/gimbals"),
            allocator: setup.output("status", "control/allocator"),
            status: setup.output("steering", "control/steering"),
            singularity: Singularity::declare(setup),
            singularity_ended: SingularityEnded::declare(setup),
            no_request: Outage::new(setup, &events::REQUEST_TIMEOUT, no_request),
            no_angles: Outage::new(setup, &events::NO_GIMBAL_ANGLES, no_angles),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let problem = match self.torque.sources().len() + self.momentum_rate.sources().len() {
            0 => "nothing asks for torque; add a controller or a `momentum-rate-script`",
            1 => return Ok(()),
            _ => {
                "a momentum rate is asked for too; write inputs.torque = [] or inputs.momentum_rate = []"
            }
        };
        Err(Refusal::new("inputs.torque", problem))
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        for (number, cmg) in (1..).zip(&mut self.cmgs) {
            tuner.limit(format_args!("max_rate.{number}"), "rad/s", &mut cmg.max_rate);
        }
        let NullMotion { gradient_gain, preferred_gain, .. } = &mut self.steering.null_motion;
        for (key, unit, gain) in
            [("gradient_gain", "rad²/s", gradient_gain), ("preferred.gain", "1/s", preferred_gain)]
        {
            // One that the launch file leaves out is zero, and no range reaches zero.
            if *gain > 0.0 {
                tuner.gain(key, unit, gain);
            }
        }
    }

    /// Another node may have moved the gimbals.
    fn resume(&mut self) {
        self.reckoned = None;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        keeper.keep_working(&mut self.cmgs);
        keeper.keep_working(&mut self.reckoned);
        keeper.keep_working(&mut self.rates);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        for (index, (cmg, &configured)) in
            self.cmgs.iter_mut().zip(self.configured.iter()).enumerate()
        {
            cmg.effectiveness = self.states.gimbal(index, configured);
        }
        let angles = self.gimbal_angles(now);
        let cluster = angles.and_then(|angles| Cluster::at(&self.cmgs, &angles));
        self.no_angles.update(cluster.is_none());
        let Some(cluster) = cluster else {
            self.rates = Default::default();
            self.command.put(GimbalCommand { rate: self.cmgs.iter().map(|_| 0.0).collect() });
            return Ok(());
        };
        let wanted = self.wanted(&cluster).filter(|wanted| wanted.is_finite());
        self.no_request.update(wanted.is_none());
        let (command, allocator, status) =
            self.steering.steer(&cluster, wanted.unwrap_or_default(), now);
        self.report_singularity(status.singularity_measure);
        self.reckoned = angles.map(|angles| {
            let gimbals = angles.iter().zip(command.rate.iter()).zip(&self.cmgs);
            gimbals
                .map(|((angle, rate), cmg)| angle + cmg.effectiveness * rate * self.period)
                .collect()
        });
        self.rates.rotate_right(1);
        self.rates[0] = command.rate;
        self.command.put(command);
        self.allocator.put(allocator);
        self.status.put(status);
        Ok(())
    }
}

impl CmgSteering {
    /// A late reading is brought up to date by the rates that have been commanded since.
    fn gimbal_angles(&self, now: Time) -> Option<PerDevice> {
        let source = self.angles.sources().first()?;
        if self.states.is_bad(source.device()) {
            return self.reckoned;
        }
        let reading = source.current()?;
        let (mut angles, mut age) = (reading.angle, (now - reading.sampled).seconds());
        for rates in &self.rates {
            if age <= 0.0 {
                break;
            }
            for ((angle, rate), cmg) in angles.iter_mut().zip(rates.iter()).zip(&self.cmgs) {
                *angle += cmg.effectiveness * rate * age.min(self.period);
            }
            age -= self.period;
        }
        Some(angles)
    }

    /// Without a usable estimate, the body is taken to be at rest.
    fn wanted(&self, cluster: &Cluster) -> Option<Vector<Body>> {
        let Some(request) = self.torque.current() else {
            return self.momentum_rate.current().map(|request| request.momentum_rate);
        };
        let rate = self.estimate.current().map(|e| e.rate).filter(|rate| rate.is_finite());
        Some(cluster.momentum_rate_for(request.torque, rate.unwrap_or_default()))
    }

    fn report_singularity(&mut self, measure: f64) {
        if !self.is_singular && measure < self.singular_below {
            self.is_singular = true;
            self.singularity.report(measure);
        } else if self.is_singular && measure > 2.0 * self.singular_below {
            self.is_singular = false;
            self.singularity_ended.report();
        }
    }
}

impl Settings {
    fn cmgs(&self, spacecraft: &Spacecraft) -> Result<Vec<SteeredCmg>, Refusal> {
        let cmgs = spacecraft.cmgs();
        require(!cmgs.is_empty(), "", "the spacecraft has no CMGs; add `cmg_pyramid` or `cmgs`")?;
        let shares = super::effectiveness(self.effectiveness.as_deref(), cmgs.len(), "gimbals")?;
        Ok(cmgs.iter().zip(shares).map(|(cmg, share)| cmg.steered(share)).collect())
    }

    fn law(&self, cmgs: &[SteeredCmg]) -> Result<SteeringLaw, Refusal> {
        let (is_damped, escapes) =
            (self.law != Law::PseudoInverse, self.law == Law::EscapeAvoidance);
        let escape_only = "goes only with `law = \"escape-avoidance\"`; remove it";
        require(escapes || self.weights.is_none(), "weights", escape_only)?;
        require(escapes || self.dither.is_none(), "dither", escape_only)?;
        let undamped = "the pseudo-inverse has none; remove it, or choose another `law`";
        require(is_damped || self.damping.is_none(), "damping", undamped)?;
        let free = cmgs.iter().filter(|cmg| cmg.effectiveness > 0.0).count();
        let too_few = "with under three free gimbals there is no inverse; choose a damped law";
        require(is_damped || free >= 3, "law", too_few)?;

        let mut weights = [1.0; MAX_DEVICES];
        if let Some(given) = &self.weights {
            let given = each("weights", given, cmgs.len())?;
            weights.iter_mut().zip(given.iter()).for_each(|(weight, &given)| *weight = given);
        }
        let DitherSettings { amplitude, frequency, phases } = self.dither.unwrap_or_default();
        let too_large = "the damping could vanish about some axis; give less than 0.5";
        require(amplitude.si() < 0.5, "dither.amplitude", too_large)?;
        let dither = escapes.then(|| Dither {
            amplitude: amplitude.si(),
            frequency: frequency.si(),
            phases: phases.map(Angle::si),
        });
        let DampingSettings { peak, decay } = self.damping.unwrap_or_default();
        let damping = is_damped.then(|| Damping { peak: peak.si(), decay: decay.si(), dither });
        Ok(SteeringLaw { weights, damping })
    }

    fn null_motion(&self, count: usize) -> Result<NullMotion, Refusal> {
        let gradient_gain = self.gradient_gain.map_or(0.0, Quantity::value);
        let mut motion = NullMotion { gradient_gain, ..NullMotion::default() };
        if let Some(Preferred { angles, gain }) = &self.preferred {
            motion.preferred_angles = each("preferred.angles", angles, count)?;
            motion.preferred_gain = gain.si();
        }
        Ok(motion)
    }
}

fn each<Q: Quantity>(key: &str, values: &[Q], count: usize) -> Result<PerDevice, Refusal> {
    let cure = format!("found {} items; write one for each of the {count} gimbals", values.len());
    require(values.len() == count, key, &cure)?;
    Ok(values.iter().map(|value| value.value()).collect())
}
