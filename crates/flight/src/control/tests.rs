use alloc::string::String;

use polhode_interfaces::messages::{
    AllocatorStatus, AttitudeEstimate, AttitudeTarget, DeviceState, GyroSample, Health,
    OrbitAttitude, SensorHealth, SlidingModeStatus, SpeedLoopStatus, TorqueRequest,
    WheelSpeedCommand, WheelVoltageCommand,
};
use polhode_interfaces::{Name, PerDevice, Rotation};
use polhode_node::Harness;

use super::*;
use crate::testing::*;

const PD: &str = "attitude_gain = 4\nrate_gain = 30\n";
const SLIDING: &str = "slope = 0.2\nreaching_gain = 0.01\nboundary_layer = 0.02\n";
const ADAPTATION: &str = "smoothing = 0.01\nconstant_adaptation = 0.5\nrate_adaptation = 0\n";
const EULER: &str = "proportional_gain = 2\nderivative_gain = 3\n";
const ALLOCATOR: &str = "inputs.allocator = 'allocator'";

fn attitude_controllers() -> [Harness; 5] {
    [
        node::<MrpFeedback>(PD, THREE_AXIS),
        node::<QuaternionFeedback>(PD, THREE_AXIS),
        node::<SlidingModeNode>(SLIDING, THREE_AXIS),
        node::<AdaptiveSlidingModeNode>(&[SLIDING, ADAPTATION].concat(), THREE_AXIS),
        node::<EulerPdNode>(EULER, THREE_AXIS),
    ]
}

fn yawed(angle: f64) -> AttitudeEstimate {
    let (sin, cos) = libm::sincos(angle / 2.0);
    let attitude = Rotation::normalized([cos, 0.0, 0.0, sin]).unwrap();
    AttitudeEstimate { attitude, ..AttitudeEstimate::default() }
}

/// One step toward the inertial axes.
fn torque(controller: &mut Harness, estimate: AttitudeEstimate) -> [f64; 3] {
    controller.put("estimate", estimate).put("target", AttitudeTarget::default());
    controller.step().unwrap().get::<TorqueRequest>("torque").unwrap().torque.to_array()
}

#[test]
fn on_target_and_at_rest_no_controller_asks_for_torque() {
    for mut controller in attitude_controllers() {
        for _ in 0..10 {
            assert_eq!(torque(&mut controller, yawed(0.0)), [0.0; 3]);
            assert!(controller.events().is_empty());
        }
    }
}

#[test]
fn every_controller_turns_the_short_way_and_treats_q_and_minus_q_alike() {
    let first = |degrees: f64| {
        attitude_controllers().map(|mut it| torque(&mut it, yawed(degrees.to_radians())))
    };
    assert!(first(179.0).iter().all(|torque| torque[2] < 0.0));
    assert!(first(181.0).iter().all(|torque| torque[2] > 0.0));
    assert_close(first(40.0).as_flattened(), first(400.0).as_flattened());
}

#[test]
fn with_a_stale_or_non_finite_estimate_every_controller_idles_and_says_so() {
    for mut controller in attitude_controllers() {
        assert!(torque(&mut controller, yawed(0.1))[2] < 0.0);
        assert_outage(&mut controller, "idle");
        assert_eq!(controller.get("torque"), Some(TorqueRequest::default()));
        assert!(torque(&mut controller, yawed(0.1))[2] < 0.0);
        assert_eq!(controller.events(), ["idle-ended"]);
        let corrupt = AttitudeEstimate { rate: body([f64::NAN; 3]), ..yawed(0.1) };
        assert_eq!(torque(&mut controller, corrupt), [0.0; 3]);
        assert_eq!(controller.events(), ["idle"]);
    }
}

#[test]
fn feedback_acts_on_the_tangent_of_a_quarter_of_the_angle_or_the_sine_of_half() {
    let estimate = AttitudeEstimate { rate: body([0.0, 0.0, 0.01]), ..yawed(1.0) };
    let [mut mrp, mut quaternion, ..] = attitude_controllers();
    assert_close(&torque(&mut mrp, estimate), &[0.0, 0.0, -4.0 * libm::tan(0.25) - 0.3]);
    assert_close(&torque(&mut quaternion, estimate), &[0.0, 0.0, -4.0 * libm::sin(0.5) - 0.3]);
}

#[test]
fn the_integral_grows_steadily_pauses_in_saturation_and_restarts_with_its_mode() {
    let table = [PD, "integral.gain = 0.01\n", ALLOCATOR].concat();
    let mut controller = node::<MrpFeedback>(&table, THREE_AXIS);
    let mut z = || torque(&mut controller, yawed(1.0))[2];
    let (first, second) = (z(), z());
    // P Ki K e for one period.
    assert_close(&[first - second], &[30.0 * 0.01 * 4.0 * libm::tan(0.25) * 0.1]);

    let unmet_torque = body([0.0, 0.0, -1.0]);
    let saturated =
        AllocatorStatus { saturated: true, unmet_torque, controlled_axes: 3, ..Default::default() };
    let [_, a, b] = [(); 3].map(|()| torque(controller.put("allocator", saturated), yawed(1.0)));
    assert_eq!(a, b);
    (0..5).for_each(|_| _ = controller.step().unwrap());
    assert_eq!(torque(controller.resume(), yawed(1.0))[2], first);
}

#[test]
fn sliding_mode_is_linear_in_its_boundary_layer_and_saturated_outside() {
    let mut controller = node::<SlidingModeNode>(SLIDING, THREE_AXIS);
    let surface = 0.2 * libm::sin(0.05);
    assert_close(&torque(&mut controller, yawed(0.1)), &[0.0, 0.0, -0.25 * surface / 0.02]);
    assert_close(&torque(&mut controller, yawed(1.0)), &[0.0, 0.0, -0.25]);
}

#[test]
fn sliding_mode_cancels_the_gyroscopic_torque_of_the_wheels() {
    let spinning = AttitudeEstimate { rate: body([0.0, 0.0, 0.1]), ..yawed(0.0) };
    let mut controller = node::<SlidingModeNode>(&[SLIDING, TACHOMETERS].concat(), THREE_AXIS);
    controller.put("wheel_speeds", speeds(&[50.0, 0.0, 0.0]));
    assert_close(&torque(&mut controller, spinning)[..2], &[0.0, 0.1 * 5.0]);
}

#[test]
fn the_adaptive_bound_grows_with_the_surface_and_restarts_with_its_mode() {
    let [.., mut controller, _] = attitude_controllers();
    let bound = |it: &Harness| it.get::<SlidingModeStatus>("status").unwrap().constant_bound;
    let torques = [(); 11].map(|()| torque(&mut controller, yawed(1.0))[2]);
    let learned = 0.5 * 0.2 * libm::sin(0.5);
    assert_close(&[bound(&controller), torques[10]], &[learned, -25.0 * (0.01 + learned)]);
    assert_eq!(torque(controller.resume(), yawed(1.0))[2], torques[0]);
    assert_eq!(bound(&controller), 0.0);
}

#[test]
fn euler_pd_spikes_on_a_step_of_the_error_unless_it_uses_the_measured_rate() {
    for (derivative, spike) in [("error", 3.0 * 0.2 / 0.1), ("rate", 0.0)] {
        let table = format!("{EULER}derivative = '{derivative}'");
        let mut controller = node::<EulerPdNode>(&table, THREE_AXIS);
        let torques = [0.0, 0.2, 0.2].map(|yaw| torque(&mut controller, yawed(yaw))[2]);
        assert_close(&torques, &[0.0, -0.4 - spike, -0.4]);
    }
}

/// KOREASAT, with its wheel along `axis`.
fn koreasat(axis: &str) -> String {
    format!(
        "[spacecraft]
        inertia = ['3555 in·lbf·s²', '3555 in·lbf·s²', '3555 in·lbf·s²']
        [[spacecraft.wheels]]
        axis = {axis}
        inertia = 0.1
        servo = {{ time_constant = 1.66, momentum_per_volt = '0.0792 in·lbf·s/V' }}"
    )
}

const PITCH: &str = "pitch_gain = 14000\nrate_gain = 10000\n";

fn pitch_voltage(controller: &mut Harness, pitch: f64) -> f64 {
    let relative_rate = body([0.0, 0.01, 0.0]);
    controller.put("attitude", OrbitAttitude { pitch, relative_rate, ..Default::default() });
    controller.step().unwrap().get::<WheelVoltageCommand>("command").unwrap().voltage[0]
}

#[test]
fn the_pitch_wheel_may_point_either_way_and_its_voltage_may_be_limited() {
    for (axis, more, expected) in [
        ("[0, -1, 0]", "", -1500.0),
        ("[0, 1, 0]", "", 1500.0),
        ("[0, 1, 0]", "max_voltage = '1 kV'", 1000.0),
    ] {
        let mut controller = node::<PitchFeedbackNode>(&[PITCH, more].concat(), &koreasat(axis));
        assert_close(&[pitch_voltage(&mut controller, 0.1)], &[expected]);
    }
    assert_refused::<PitchFeedbackNode>(PITCH, &koreasat("[1, 0, 0]"), &["within 60° of y"]);
}

#[test]
fn without_an_attitude_the_pitch_wheel_keeps_its_voltage() {
    let mut controller = node::<PitchFeedbackNode>(PITCH, &koreasat("[0, 1, 0]"));
    let voltage = pitch_voltage(&mut controller, 0.1);
    assert_outage(&mut controller, "idle");
    assert_eq!(*controller.get::<WheelVoltageCommand>("command").unwrap().voltage, [voltage]);
    assert_eq!(pitch_voltage(&mut controller, f64::NAN), voltage);
}

#[test]
fn pitch_gains_are_refused_exactly_where_the_loop_is_unstable() {
    let (craft, lyapunov) = (koreasat("[0, -1, 0]"), "no positive definite solution");
    let refused = |table, words: &[&str]| assert_refused::<PitchFeedbackNode>(table, &craft, words);
    refused("pitch_gain = 0\nrate_gain = 1e4", &["pitch_gain", lyapunov, "above zero"]);
    refused("pitch_gain = -1\nrate_gain = 1e4", &["pitch_gain", lyapunov, "above zero"]);
    refused("pitch_gain = 14e3\nrate_gain = -44887", &["rate_gain", lyapunov, "-4.48863"]);
    node::<PitchFeedbackNode>("pitch_gain = 14e3\nrate_gain = -44886", &craft);
    // Routh's bound is (h + g k2) k1 = 10312.6.
    refused(&[PITCH, "integral_gain = 10313"].concat(), &["integral_gain", "unstable"]);
    node::<PitchFeedbackNode>(&[PITCH, "integral_gain = 10312"].concat(), &craft);
}

const MOTOR: &str = "
    [spacecraft]
    inertia = [1, 1, 1]
    [[spacecraft.wheels]]
    axis = [0, 0, 1]
    inertia = 0.001
    motor = { resistance = 2, torque_constant = 0.05, max_voltage = 24 }";
const PI: &str = "proportional_gain = 0.2\nintegral_gain = 0.5\n";

fn loop_voltage(speed_loop: &mut Harness, wanted: f64, speed: f64) -> Option<f64> {
    speed_loop.put("command", WheelSpeedCommand { speed: PerDevice::from_fn(1, |_| wanted) });
    speed_loop.put("wheel_speeds", speeds(&[speed])).step().unwrap();
    speed_loop.get::<WheelVoltageCommand>("voltage").map(|command| command.voltage[0])
}

#[test]
fn the_speed_loop_takes_over_a_spinning_wheel_at_its_back_emf() {
    let mut speed_loop = node::<WheelSpeedLoop>(&[PI, "setpoint_weight = 0.5"].concat(), MOTOR);
    assert_close(
        &[(); 3].map(|()| loop_voltage(&mut speed_loop, 300.0, 300.0).unwrap()),
        &[15.0; 3],
    );
    assert_close(&[loop_voltage(speed_loop.resume(), -100.0, -100.0).unwrap()], &[-5.0]);
}

#[test]
fn the_speed_loop_s_integral_pauses_at_the_voltage_limit() {
    for (anti_windup, after) in [(true, 0.0), (false, 0.5 * 200.0 * 0.1)] {
        let mut speed_loop =
            node::<WheelSpeedLoop>(&format!("{PI}anti_windup = {anti_windup}"), MOTOR);
        assert_eq!(loop_voltage(&mut speed_loop, 200.0, 0.0), Some(24.0));
        assert!(speed_loop.get::<SpeedLoopStatus>("status").unwrap().voltage_clipped);
        assert_close(&[loop_voltage(&mut speed_loop, 0.0, 0.0).unwrap()], &[after]);
    }
}

#[test]
fn the_speed_loop_keeps_its_last_finite_command_and_needs_tachometers_and_a_motor() {
    let mut speed_loop = node::<WheelSpeedLoop>(PI, MOTOR);
    let voltages =
        [10.0, f64::NAN].map(|wanted| loop_voltage(&mut speed_loop, wanted, 0.0).unwrap());
    assert_close(&voltages, &[2.5, 3.0]);
    assert_eq!(loop_voltage(&mut speed_loop, 10.0, f64::NAN), None);
    assert_eq!(speed_loop.events(), ["idle"]);
    assert_refused::<WheelSpeedLoop>(PI, THREE_AXIS, &["no wheel has a `motor`"]);
}

#[test]
fn with_no_target_every_controller_waits_five_seconds_and_then_damps_the_rate() {
    let turning = AttitudeEstimate { rate: body([0.0, 0.01, 0.0]), ..yawed(1.0) };
    for mut controller in attitude_controllers() {
        loop {
            let is_waiting = controller.now().seconds() < 5.0;
            controller.put("estimate", turning).step().unwrap();
            let torque = controller.get::<TorqueRequest>("torque").unwrap().torque.to_array();
            // −J ω / T
            assert_close(&torque, &[0.0, if is_waiting { 0.0 } else { -0.1 }, 0.0]);
            if !is_waiting {
                break;
            }
        }
        assert_eq!(controller.events(), ["fallback"]);
    }
}

#[test]
fn the_fallback_passes_over_a_gyro_that_is_marked_bad_or_not_finite() {
    let inputs = "inputs = { gyros = ['a', 'b', 'c'], health = 'health' }\nfallback.delay = 0";
    let mut controller = node::<MrpFeedback>(&[PD, inputs].concat(), THREE_AXIS);
    let bad = SensorHealth { node: Name::new("a").unwrap(), state: DeviceState::Bad };
    controller.put("health", Health { sensors: [bad].into_iter().collect(), ..Health::default() });
    controller.step().unwrap();
    for (gyro, rate) in [("a", 1.0), ("b", f64::NAN), ("c", 0.02)] {
        controller.put(gyro, GyroSample { rate: body([rate, 0.0, 0.0]), ..GyroSample::default() });
    }
    let torque = controller.step().unwrap().get::<TorqueRequest>("torque").unwrap().torque;
    assert_close(&torque.to_array(), &[-0.1, 0.0, 0.0]);
}

#[test]
fn each_axis_has_its_own_gains_and_three_alike_give_the_bits_of_one() {
    let attitude = Rotation::normalized([0.9, 0.1, -0.2, 0.3]).unwrap();
    let estimate = AttitudeEstimate { attitude, rate: body([0.01, 0.02, -0.03]), ..yawed(0.0) };
    let second_torque = |k: &str, p: &str, ki: &str| {
        let keys = format!("attitude_gain = {k}\nrate_gain = {p}\nintegral.gain = {ki}\n");
        let mut controller = node::<MrpFeedback>(&keys, THREE_AXIS);
        torque(&mut controller, estimate);
        torque(&mut controller, estimate)
    };
    let alike = second_torque("[4, 4, 4]", "[30, 30, 30]", "[0.01, 0.01, 0.01]");
    assert_eq!(alike, second_torque("4", "30", "0.01"));
    let own = second_torque("[4, 5, 6]", "[30, 20, 10]", "0");
    for (axis, (k, p)) in [("4", "30"), ("5", "20"), ("6", "10")].into_iter().enumerate() {
        assert_eq!(own[axis], second_torque(k, p, "0")[axis]);
    }
}

const NOTCH: &str = "kind = 'notch', frequency = '1 Hz', damping = 0.5, depth = 0.2";

/// A rate damper with one filter.
fn filtered(filter: &str) -> [Harness; 2] {
    let filters = format!("filters = [{{ {filter} }}]\n");
    let euler = "proportional_gain = 0\nderivative_gain = 1\nderivative = 'rate'\n";
    [
        node::<MrpFeedback>(&format!("attitude_gain = 0\nrate_gain = 1\n{filters}"), THREE_AXIS),
        node::<EulerPdNode>(&format!("{euler}{filters}"), THREE_AXIS),
    ]
}

fn turning(rate: f64) -> AttitudeEstimate {
    AttitudeEstimate { rate: body([rate; 3]), ..yawed(0.0) }
}

#[test]
fn a_filter_has_the_response_of_its_bilinear_transform_on_its_own_axes() {
    use core::f64::consts::{PI, TAU};

    use nalgebra::Complex;
    let roll_off = "kind = 'roll-off', frequency = '1 Hz', damping = 0.5";
    for hertz in [0.1, 0.7, 1.0, 2.5, 4.9] {
        let s = Complex::new(0.0, libm::tan(PI * hertz * 0.1) / libm::tan(PI * 0.1));
        for (filter, above) in [(NOTCH, s * s + 0.2 * s + 1.0), (roll_off, 1.0.into())] {
            let response = above / (s * s + s + 1.0);
            for mut controller in filtered(&format!("{filter}, axes = ['x', 'z']")) {
                for step in 0..300 {
                    let (sin, cos) = libm::sincos(TAU * hertz * 0.1 * f64::from(step));
                    let found = torque(&mut controller, turning(cos));
                    let own = response.im * sin - response.re * cos;
                    if step > 200 {
                        assert_close(&found, &[own, -cos, own]);
                    }
                }
            }
        }
    }
}

#[test]
fn filters_start_from_rest_in_a_new_mode_and_after_a_bad_estimate() {
    for mut controller in filtered(NOTCH) {
        let first = torque(&mut controller, turning(0.1));
        assert_ne!(torque(&mut controller, turning(0.1)), first);
        assert_eq!(torque(controller.resume(), turning(0.1)), first);
        torque(&mut controller, turning(f64::NAN));
        assert_eq!(torque(&mut controller, turning(0.1)), first);
    }
}

#[test]
fn the_feed_forward_passes_no_filter() {
    for mut controller in filtered("kind = 'roll-off', frequency = '0.01 Hz'") {
        let acceleration = polhode_interfaces::Vector::new(0.0, 0.0, 0.01);
        let target = AttitudeTarget { acceleration, ..AttitudeTarget::default() };
        controller.put("estimate", yawed(0.0)).put("target", target).step().unwrap();
        assert_close(&[controller.get::<TorqueRequest>("torque").unwrap().torque.z], &[0.25]);
    }
}
