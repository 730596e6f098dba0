use alloc::vec::Vec;

use polhode_gnc::cascade::{SpeedGains, SpeedLoop};
use polhode_interfaces::messages::{
    SpeedLoopStatus, WheelSpeedCommand, WheelSpeeds, WheelVoltageCommand,
};
use polhode_interfaces::{PerDevice, Time};
use polhode_node::units::{NonNegative, Ratio};
use polhode_node::{
    Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, Tuner, quantity, require,
};
use polhode_vehicle::{Spacecraft, Wheel, limit};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events;
use crate::outage::Outage;

quantity! {
    ProportionalGain = "V·s/rad";
    IntegralGain = "V/rad";
    DoubleIntegralGain = "V/(rad·s)";
}

/// Makes each wheel follow a speed command, by the voltage on its `motor`:
/// U = kp (b Ωr − Ω) + ki ∫ d + kii ∬ d, where d = Ωr − Ω. `polhode design cascade` gives the gains.
/// It keeps to the last finite speed command. Without good tachometers it sends no voltage.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// kp.
    proportional_gain: ProportionalGain,
    /// ki.
    integral_gain: NonNegative<IntegralGain>,
    /// kii. With it the loop is type 2, and follows a ramp with no lag. Without it, it is type 1.
    #[serde(default)]
    double_integral_gain: NonNegative<DoubleIntegralGain>,
    /// b.
    #[serde(default = "one")]
    setpoint_weight: NonNegative<Ratio>,
    /// Whether the integrals pause while the voltage is at the motor's `max_voltage`.
    #[serde(default = "yes")]
    anti_windup: bool,
}

fn one() -> NonNegative<Ratio> {
    NonNegative(Ratio(1.0))
}

fn yes() -> bool {
    true
}

pub struct WheelSpeedLoop {
    gains: SpeedGains,
    loops: Vec<SpeedLoop>,
    period: f64,
    wanted: Option<PerDevice>,
    command: Input<WheelSpeedCommand>,
    wheel_speeds: Input<WheelSpeeds>,
    voltage: Output<WheelVoltageCommand>,
    status: Output<SpeedLoopStatus>,
    outage: Outage,
}

impl Node for WheelSpeedLoop {
    const KIND: &str = "wheel-speed-loop";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let gains = SpeedGains {
            proportional: settings.proportional_gain.si(),
            integral: settings.integral_gain.si(),
            double_integral: settings.double_integral_gain.si(),
        };
        // A wheel without a motor ignores the voltage, and gets zero.
        let speed_loop = |wheel: &Wheel| {
            wheel.motor.map_or(SpeedLoop::default(), |motor| SpeedLoop {
                gains,
                setpoint_weight: settings.setpoint_weight.si(),
                back_emf: motor.back_emf(),
                max_voltage: limit(motor.max_voltage),
                anti_windup: settings.anti_windup,
                state: None,
            })
        };
        let wheels = setup.required_table::<Spacecraft>("spacecraft")?.wheels;
        let has_motors = wheels.iter().any(|wheel| wheel.motor.is_some());
        require(has_motors, "", "no wheel has a `motor` to drive; add one in [spacecraft]")?;
        let idle = "the wheel speeds are stale or not finite; sending no voltage";
        Ok(Self {
            gains,
            loops: wheels.iter().map(speed_loop).collect(),
            period: setup.period().seconds(),
            wanted: None,
            command: setup.input("command"),
            wheel_speeds: setup.input("wheel_speeds"),
            voltage: setup.output("voltage", "actuators/wheel_voltages"),
            status: setup.output("status", "control/speed_loop"),
            outage: Outage::new(setup, &events::IDLE, idle),
        })
    }

    fn resume(&mut self) {
        self.wanted = None;
        self.loops.iter_mut().for_each(|speed_loop| speed_loop.state = None);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.loops);
        keeper.keep_working(&mut self.wanted);
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("proportional_gain", "V·s/rad", &mut self.gains.proportional);
        tuner.gain("integral_gain", "V/rad", &mut self.gains.integral);
        tuner.gain("double_integral_gain", "V/(rad·s)", &mut self.gains.double_integral);
        // The loop of a wheel without a motor has no voltage to give.
        let driven = self.loops.iter_mut().filter(|speed_loop| speed_loop.max_voltage > 0.0);
        driven.for_each(|speed_loop| speed_loop.gains = self.gains);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let count = self.loops.len();
        let is_good = |speeds: &PerDevice| {
            speeds.len() == count && speeds.iter().all(|speed| (speed * speed).is_finite())
        };
        self.wanted = self.command.current().map(|c| c.speed).filter(is_good).or(self.wanted);
        let speeds = self.wheel_speeds.current().map(|read| read.speed).filter(is_good);
        self.outage.update(speeds.is_none());
        let Some((wanted, speeds)) = self.wanted.zip(speeds) else { return Ok(()) };

        let mut status = SpeedLoopStatus { speed_error: wanted, voltage_clipped: false };
        let mut voltage = wanted;
        let wheels = self.loops.iter_mut().zip(speeds.iter()).zip(status.speed_error.iter_mut());
        for (((own, &speed), error), voltage) in wheels.zip(voltage.iter_mut()) {
            let is_clipped;
            (*voltage, is_clipped) = own.voltage(*error, speed, self.period).unwrap_or_default();
            *error -= speed;
            status.voltage_clipped |= is_clipped;
        }
        self.voltage.put(WheelVoltageCommand { voltage });
        self.status.put(status);
        Ok(())
    }
}
