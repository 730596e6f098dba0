use alloc::boxed::Box;
use alloc::vec::Vec;

use polhode_gnc::allocation::{self, AllocatedWheel, Friction, SpeedBias, WheelAllocator};
use polhode_interfaces::messages::{AllocatorStatus, TorqueRequest, WheelCommand, WheelSpeeds};
use polhode_interfaces::{PerDevice, Time, Vector};
use polhode_node::units::{NonNegative, Positive, Rate, Ratio, Seconds};
use polhode_node::{
    Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Tuner, require,
};
use polhode_vehicle::{Spacecraft, Wheel};
use schemars::JsonSchema;
use serde::Deserialize;

use super::make_up::{MakeUp, MakeUpSettings, Missing};
use super::{LostAxes, MIN_AUTHORITY, Sharing};
use crate::events;
use crate::health::DeviceStates;
use crate::outage::Outage;

/// Shares a torque request among the wheels, within their limits, and reports what it could not
/// give. With a stale or non-finite request it commands zero.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// How the wheels share the torque. For `minimax`, each counts against its own `max_torque`.
    #[serde(default)]
    sharing: Sharing,
    /// What to do when a command exceeds a wheel's `max_torque`.
    #[serde(default)]
    limiter: Limiter,
    /// For each wheel, the share of its command that it is known to give: 1 if healthy, 0 if failed.
    /// By default all are healthy. A health monitor can lower it, and an operator's mark replaces it.
    effectiveness: Option<Vec<NonNegative<Ratio>>>,
    /// An axis is given up as lost when the wheels' authority about it is less than this share of
    /// that about the best axis.
    #[serde(default = "default_min_authority")]
    min_authority: Positive<Ratio>,
    /// Adds null motion toward these speeds, which keeps more than three wheels away from zero
    /// speed and puts no torque on the body. It needs tachometers.
    preferred: Option<Preferred>,
    /// Adds to each command the friction that the wheel is believed to have, so that a wheel which
    /// reverses jolts the body less. It needs tachometers.
    #[serde(default)]
    cancel_friction: bool,
    /// Has the other wheels make up the torque that one fails to give, well before a health monitor
    /// can find it dead. It needs tachometers with the allocator's period and no latency.
    make_up: Option<MakeUpSettings>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Preferred {
    /// One for each wheel. Four wheels may share one entry. They then get speeds whose momenta
    /// cancel, of which the largest has that size, and the first has that sign.
    speeds: Vec<Rate>,
    /// With which the speeds approach them.
    time_constant: Positive<Seconds>,
}

fn default_min_authority() -> Positive<Ratio> {
    Positive(Ratio(MIN_AUTHORITY))
}

#[derive(Default, Deserialize, serde::Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Limiter {
    /// Shrink all commands alike, which keeps the torque's direction.
    #[default]
    Scale,
    /// Cut each command alone. This gives more torque, but turns its direction.
    Clip,
}

pub struct WheelAllocatorNode {
    allocator: WheelAllocator,
    wheels: Vec<AllocatedWheel>,
    /// Each wheel's effectiveness, as the launch file gives it.
    configured: Vec<f64>,
    limiter: allocation::Limiter,
    sharing: allocation::Sharing,
    min_authority: f64,
    states: DeviceStates,
    bias: Option<SpeedBias>,
    /// Of each wheel, or of none.
    frictions: Vec<Friction>,
    make_up: Option<Box<MakeUp>>,
    request: Input<TorqueRequest>,
    wheel_speeds: Input<WheelSpeeds>,
    command: Output<WheelCommand>,
    status: Output<AllocatorStatus>,
    lost_axes: LostAxes,
    outage: Outage,
}

impl Node for WheelAllocatorNode {
    const KIND: &str = "wheel-allocator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        if settings.min_authority.si() >= 1.0 {
            return Err(Refusal::new(
                "min_authority",
                "this would lose every axis; give less than 1",
            ));
        }
        let spacecraft: Spacecraft = setup.required_table("spacecraft")?;
        let wheels = believed_wheels(&settings, &spacecraft)?;
        let bias = settings
            .preferred
            .as_ref()
            .map(|preferred| preferred.bias(&spacecraft, setup.period()));
        let limiter = match settings.limiter {
            Limiter::Scale => allocation::Limiter::Scale,
            Limiter::Clip => allocation::Limiter::Clip,
        };
        let timeout = "the torque request is stale or not finite; commanding zero";
        let (sharing, min_authority) = (settings.sharing.into(), settings.min_authority.si());
        let friction = |wheel: &Wheel| Friction {
            dry: wheel.dry_friction.si(),
            viscous: wheel.viscous_friction.si(),
            speed_per_torque: setup.period().seconds() / wheel.inertia(),
        };
        let frictions = spacecraft.wheels.iter().filter(|_| settings.cancel_friction).map(friction);
        let make_up = settings.make_up.map(|it| MakeUp::new(&it, &spacecraft.wheels, setup));
        Ok(Self {
            frictions: frictions.collect(),
            make_up: make_up.transpose()?.map(Box::new),
            allocator: WheelAllocator::new(&wheels, limiter, min_authority).sharing(sharing),
            configured: wheels.iter().map(|wheel| wheel.effectiveness).collect(),
            wheels,
            limiter,
            sharing,
            min_authority,
            states: DeviceStates::new(setup),
            bias: bias.transpose().map_err(|refusal| refusal.under("preferred"))?,
            request: setup.input("torque"),
            wheel_speeds: setup.input(Port::new("wheel_speeds").optional()),
            command: setup.output("command", "actuators/wheels"),
            status: setup.output("status", "control/allocator"),
            lost_axes: LostAxes::new(setup),
            outage: Outage::new(setup, &events::REQUEST_TIMEOUT, timeout),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let has_speeds = !self.wheel_speeds.sources().is_empty();
        let problem = "this needs the speeds; add a node of kind `tachometers`";
        require(has_speeds || self.bias.is_none(), "preferred", problem)?;
        require(has_speeds || self.frictions.is_empty(), "cancel_friction", problem)?;
        let Some(make_up) = &self.make_up else { return Ok(()) };
        let source = self.wheel_speeds.sources().first();
        make_up.check(source.ok_or_else(|| Refusal::new("make_up", problem))?)
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        for (number, wheel) in (1..).zip(&mut self.wheels) {
            tuner.limit(format_args!("max_torque.{number}"), "N·m", &mut wheel.max_torque);
            tuner.limit(format_args!("max_speed.{number}"), "rad/s", &mut wheel.max_speed);
        }
        self.renew();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        keeper.keep_working(&mut self.wheels);
        keeper.keep_working(&mut self.allocator);
        self.make_up.iter_mut().for_each(|make_up| make_up.keep(keeper));
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if self.states.is_wired() {
            self.follow_states();
        }
        let (request, is_asked) = match self.request.current() {
            Some(request) if request.torque.is_finite() => (request.torque, true),
            _ => {
                core::hint::cold_path();
                (Vector::ZERO, false)
            }
        };
        let wheels = self.states.current(&self.wheel_speeds);
        let speeds = wheels.as_ref().map_or(&[][..], |wheels| &wheels.speed);
        let make_up = self.make_up.as_mut();
        let missing = make_up.map(|it| it.update(now, &self.wheels, wheels.as_deref(), is_asked));
        let request = missing.as_ref().map_or(request, |missing| request + missing.torque);
        self.command.put_with(|command| {
            self.status.put_with(|status| {
                *status = self.allocator.allocate_into(request, speeds, command);
                self.outage.update(!is_asked);
                self.lost_axes.update(status);
            });
            if let Some(Missing { torque, suspect: Some(wheel) }) = missing {
                self.allocator.relieve(command, wheel, torque, speeds);
            }
            if let Some(bias) = self.bias.as_ref().filter(|_| is_asked) {
                self.allocator.add_null_motion(command, bias, speeds);
            }
            if let Some(make_up) = &mut self.make_up {
                make_up.command(&command.torque);
            }
            let each = self.frictions.iter().zip(&self.wheels).zip(speeds);
            for (((friction, wheel), &speed), torque) in each.zip(command.torque.iter_mut()) {
                if is_asked && wheel.effectiveness > 0.0 {
                    let given = *torque * wheel.effectiveness;
                    *torque += friction.torque(given, speed) / wheel.effectiveness;
                    *torque = torque.min(wheel.max_torque).max(-wheel.max_torque);
                }
            }
        });
        Ok(())
    }
}

impl WheelAllocatorNode {
    #[inline(never)]
    fn follow_states(&mut self) {
        let mut has_changed = false;
        for (index, (wheel, &configured)) in
            self.wheels.iter_mut().zip(self.configured.iter()).enumerate()
        {
            let share = self.states.wheel(index, configured);
            has_changed |= core::mem::replace(&mut wheel.effectiveness, share) != share;
        }
        if has_changed {
            self.renew();
        }
    }

    fn renew(&mut self) {
        self.allocator = WheelAllocator::new(&self.wheels, self.limiter, self.min_authority)
            .sharing(self.sharing);
    }
}

impl Preferred {
    fn bias(&self, spacecraft: &Spacecraft, period: Time) -> Result<SpeedBias, Refusal> {
        let (wheels, count) = (&spacecraft.wheels, spacecraft.wheels.len());
        let spare = count > 3 && wheels.iter().all(|wheel| wheel.inertia() > 0.0);
        require(spare, "", "null motion needs four or more wheels that store momentum; remove it")?;
        let speeds = match (&self.speeds[..], &wheels[..]) {
            ([fastest], [a, b, c, d]) => cancelling_speeds([a, b, c, d], fastest.si()),
            (each, _) => (each.len() == count).then(|| each.iter().map(|it| it.si()).collect()),
        };
        let cure = format!("write one for each of the {count} wheels");
        let speeds = speeds.ok_or_else(|| Refusal::new("speeds", cure))?;
        let fits = wheels.iter().zip(speeds.iter()).all(|(wheel, at)| at.abs() < wheel.max_speed());
        require(fits, "speeds", "each must be within its wheel's `max_speed`")?;
        let cure = format!("the speeds would overshoot; write at least {}", period * 2);
        require(self.time_constant.time() >= period * 2, "time_constant", &cure)?;
        Ok(SpeedBias {
            speeds,
            gains: wheels.iter().map(|wheel| wheel.inertia() / self.time_constant.si()).collect(),
        })
    }
}

/// By Cramer's rule, which gives none for wheels in one plane.
fn cancelling_speeds(wheels: [&Wheel; 4], fastest: f64) -> Option<PerDevice> {
    let [a, b, c, d] = wheels.map(|wheel| wheel.axis() * wheel.inertia());
    let shares = [(b, c, d), (c, a, d), (a, b, d), (b, a, c)].map(|(x, y, z)| x.cross(y).dot(z));
    let largest = shares.iter().fold(0.0, |largest, share| share.abs().max(largest));
    let speed = |share: &f64| share / largest.copysign(shares[0]) * fastest;
    (largest > 0.0).then(|| shares.iter().map(speed).collect())
}

fn believed_wheels(
    settings: &Settings,
    spacecraft: &Spacecraft,
) -> Result<Vec<AllocatedWheel>, Refusal> {
    let count = spacecraft.wheels.len();
    if count == 0 {
        return Err(Refusal::new("", "the spacecraft has no wheels; add [[spacecraft.wheels]]"));
    }
    let shares = super::effectiveness(settings.effectiveness.as_deref(), count, "wheels")?;
    Ok(spacecraft.wheels.iter().zip(shares).map(|(wheel, share)| wheel.allocated(share)).collect())
}
