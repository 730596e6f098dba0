use polhode_gnc::allocation::AllocatedWheel;
use polhode_interfaces::{Body, Vector};
use polhode_physics::actuators::{self, Drive};
use polhode_physics::dynamics;
use polhode_runtime::units::{
    Damping, Direction, Inertia, Length, NonNegative, Positive, Power, Quantity, Rate, Seconds,
    Torque, Voltage, vector,
};
use polhode_runtime::{Refusal, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{limit, require};

quantity! {
    StaticImbalance = "kg·m";
    pub Resistance = "ohm";
    pub TorqueConstant = "N·m/A";
    pub BackEmf = "V·s/rad";
    pub MomentumPerVolt = "N·m·s/V";
}

/// A reaction or momentum wheel. It is commanded by torque, unless it has a `motor` or a `servo`.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Wheel {
    /// Its spin axis, in body axes.
    axis: Direction,
    /// Of the rotor, about that axis.
    inertia: Option<Positive<Inertia>>,
    /// At t = 0, relative to the body.
    #[serde(default)]
    pub speed: Rate,
    /// Of the motor.
    max_torque: Option<Positive<Torque>>,
    /// The drive holds the wheel to this speed.
    max_speed: Option<Positive<Rate>>,
    /// Opposes its motion, and holds it at rest against any smaller torque.
    #[serde(default)]
    dry_friction: NonNegative<Torque>,
    /// The torque against each unit of speed.
    #[serde(default)]
    viscous_friction: NonNegative<Damping>,
    /// The time constant with which the torque follows a torque command.
    #[serde(default)]
    lag: NonNegative<Seconds>,
    /// Drawn at `max_speed`, and in proportion below it.
    power: Option<Positive<Power>>,
    /// Makes the command a voltage U on a DC motor, whose torque is Kt·(U − Ke·Ω)/R.
    pub motor: Option<Motor>,
    /// Makes the command a speed, which the wheel follows with a first-order lag.
    pub servo: Option<Servo>,
    /// Makes it shake the body once in each turn. The plant then takes 13 substeps to a turn.
    imbalance: Option<Imbalance>,
    /// If false it is an ideal torquer: the body feels its torque, and nothing spins up.
    #[serde(default = "yes")]
    pub stores_momentum: bool,
}

/// At the speed Ω it gives a whirling force Us·Ω² and torque Ud·Ω².
#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
struct Imbalance {
    /// Us, as in "0.1 g·cm". It needs a `position`.
    #[serde(rename = "static")]
    static_part: NonNegative<StaticImbalance>,
    /// Ud, as in "0.05 g·cm²".
    #[serde(rename = "dynamic")]
    dynamic_part: NonNegative<Inertia>,
    /// Of the wheel, from the spacecraft's centre of mass, in body axes.
    position: Option<[Length; 3]>,
}

/// A DC motor without inductance.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Motor {
    /// R.
    pub resistance: Positive<Resistance>,
    /// Kt.
    pub torque_constant: Positive<TorqueConstant>,
    /// Ke. By default it equals Kt, as it does in SI for an ideal motor.
    pub back_emf: Option<NonNegative<BackEmf>>,
    /// Of the supply.
    pub max_voltage: Option<Positive<Voltage>>,
}

/// A wheel's own speed loop.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Servo {
    /// Of the lag.
    pub time_constant: Positive<Seconds>,
    /// Makes the command a voltage, each volt of which asks for this much more momentum than the
    /// wheel had at t = 0.
    pub momentum_per_volt: Option<Positive<MomentumPerVolt>>,
}

fn yes() -> bool {
    true
}

impl Motor {
    /// Ke, in V·s/rad.
    pub fn back_emf(&self) -> f64 {
        self.back_emf.map_or(self.torque_constant.si(), Quantity::value)
    }
}

impl Wheel {
    /// The unit vector.
    pub fn axis(&self) -> Vector<Body> {
        self.axis.vector()
    }

    /// In kg·m²; zero for an ideal torquer.
    pub fn inertia(&self) -> f64 {
        self.inertia.filter(|_| self.stores_momentum).map_or(0.0, Quantity::value)
    }

    /// In N·m; infinite if there is no limit.
    pub fn max_torque(&self) -> f64 {
        limit(self.max_torque)
    }

    /// In rad/s; infinite if there is no limit.
    pub fn max_speed(&self) -> f64 {
        limit(self.max_speed)
    }

    /// As an allocator sees it, if it gives this share of its command.
    pub fn allocated(&self, effectiveness: f64) -> AllocatedWheel {
        let (max_torque, max_speed) = (self.max_torque(), self.max_speed());
        AllocatedWheel { axis: self.axis(), max_torque, max_speed, effectiveness }
    }

    /// If it has one, as the wheel with this `index`.
    pub(super) fn imbalance(&self, index: usize) -> Option<dynamics::Imbalance> {
        self.imbalance.map(|imbalance| dynamics::Imbalance {
            wheel: index,
            static_part: imbalance.static_part.si(),
            dynamic_part: imbalance.dynamic_part.si(),
            position: vector(imbalance.position.unwrap_or_default()),
        })
    }

    pub(super) fn model(&self) -> Result<actuators::Wheel, Refusal> {
        let wheel = actuators::Wheel {
            axis: self.axis(),
            inertia: self.inertia(),
            speed: self.speed.si(),
            max_torque: self.max_torque(),
            max_speed: self.max_speed(),
            dry_friction: self.dry_friction.si(),
            viscous_friction: self.viscous_friction.si(),
            power: self.power.map_or(0.0, Quantity::value),
            drive: self.drive()?,
        };
        if self.stores_momentum {
            require(self.inertia.is_some(), "inertia", "is missing; add `inertia = …`")?;
        } else {
            // `inertia` and `max_speed` may stay, so that one key turns a wheel into a torquer.
            let spins =
                wheel.speed.abs() + wheel.dry_friction + wheel.viscous_friction + wheel.power > 0.0;
            let problem = "nothing spins in an ideal torquer; remove its speed, friction, power, motor and servo";
            require(
                !spins && matches!(wheel.drive, Drive::Torque { .. }),
                "stores_momentum",
                problem,
            )?;
        }
        require(
            wheel.speed.abs() <= wheel.max_speed,
            "speed",
            "it is beyond `max_speed`; lower it",
        )?;
        if let Some(Imbalance { static_part, position, .. }) = self.imbalance {
            require(
                self.stores_momentum,
                "imbalance",
                "nothing spins in an ideal torquer; remove this",
            )?;
            let problem = "its force turns the body through the wheel's `position`; add that";
            require(static_part.si() == 0.0 || position.is_some(), "imbalance.static", problem)?;
        }
        let is_rated = self.power.is_none() || self.max_speed.is_some();
        require(is_rated, "power", "this is the power at `max_speed`; add that")?;
        Ok(wheel)
    }

    fn drive(&self) -> Result<Drive, Refusal> {
        let drive = match (self.motor, self.servo) {
            (None, None) => return Ok(Drive::Torque { lag: self.lag.si() }),
            (Some(_), Some(_)) => {
                return Err(Refusal::new("servo", "`motor` is given too; remove one"));
            }
            (Some(motor), None) => Drive::Motor {
                resistance: motor.resistance.si(),
                torque_constant: motor.torque_constant.si(),
                back_emf: motor.back_emf(),
                max_voltage: limit(motor.max_voltage),
            },
            (None, Some(servo)) => Drive::Servo {
                time_constant: servo.time_constant.si(),
                speed_per_volt: servo.momentum_per_volt.map(|gain| gain.si() / self.inertia()),
            },
        };
        require(
            self.lag.si() == 0.0,
            "lag",
            "a `motor` or `servo` has a lag of its own; remove this",
        )?;
        Ok(drive)
    }
}
