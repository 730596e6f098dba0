use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_interfaces::messages::{
    CoilCommand, DipoleRequest, GimbalAngles, GimbalCommand, SteeringStatus, TorqueRequest,
    WheelCommand, WheelSpeedCommand,
};
use polhode_node::Harness;

use super::*;
use crate::testing::*;

/// The last wheel lies along the sum of the others' axes.
const FOUR_WHEELS: &str = "
    [spacecraft]
    inertia = [10, 20, 25]
    wheels = [
        { axis = [1, 0, 0], inertia = 0.1, max_torque = 1, max_speed = 600 },
        { axis = [0, 1, 0], inertia = 0.1, max_torque = 1, max_speed = 600 },
        { axis = [0, 0, 1], inertia = 0.1, max_torque = 1, max_speed = 600 },
        { axis = [1, 1, 1], inertia = 0.1, max_torque = 1, max_speed = 600 },
    ]";
const PYRAMID: &str = "
    spacecraft.inertia = [3, 4, 5]
    spacecraft.cmg_pyramid = { momentum = 1, max_rate = 1, angles = [0, 0, 0, 0] }";

fn request(allocator: &mut Harness, torque: [f64; 3]) -> &mut Harness {
    allocator.put("torque", TorqueRequest { torque: body(torque) }).step().unwrap()
}

fn torques(allocator: &Harness) -> Vec<f64> {
    allocator.get::<WheelCommand>("command").unwrap().torque.to_vec()
}

#[test]
fn a_request_beyond_the_wheels_is_scaled_or_clipped_and_the_rest_is_reported() {
    for (limiter, y) in [("scale", 0.25), ("clip", 0.5)] {
        let table = format!("limiter = '{limiter}'\neffectiveness = [1, 1, 1, 0]");
        let mut allocator = node::<WheelAllocatorNode>(&table, FOUR_WHEELS);
        assert_close(&torques(request(&mut allocator, [2.0, 0.5, 0.0])), &[-1.0, -y, 0.0, 0.0]);
        let status = allocator.get::<AllocatorStatus>("status").unwrap();
        assert!(status.saturated);
        assert_close(&status.unmet_torque.to_array(), &[1.0, 0.5 - y, 0.0]);
    }
}

#[test]
fn a_lost_axis_is_reported_once_and_a_stale_request_commands_zero() {
    let mut allocator = node::<WheelAllocatorNode>("effectiveness = [1, 0.5, 0]", THREE_AXIS);
    assert_close(&torques(request(&mut allocator, [0.1, 0.1, 0.1])), &[-0.1, -0.2, 0.0]);
    assert_eq!(allocator.events(), ["lost-axis"]);
    assert_outage(&mut allocator, "request-timeout");
    assert_eq!(torques(&allocator), [0.0; 3]);
}

const PREFERRED: &str = "preferred = { speeds = [100, 100, 100, -173.2], time_constant = 10 }\n";

#[test]
fn null_motion_puts_no_torque_on_the_body_and_stops_when_no_wheel_is_spare() {
    let null_motion = |more: &str| {
        let table = [PREFERRED, TACHOMETERS, more].concat();
        let mut allocator = node::<WheelAllocatorNode>(&table, FOUR_WHEELS);
        torques(request(allocator.put("wheel_speeds", speeds(&[0.0; 4])), [0.0; 3]))
    };
    let spare = null_motion("");
    assert!(spare[0] > 0.1);
    assert_close(&spare[..3], &[-spare[3] / libm::sqrt(3.0); 3]);
    assert_close(&null_motion("\neffectiveness = [1, 0, 1, 1]"), &[0.0; 4]);
}

#[test]
fn one_preferred_speed_stands_for_four_whose_momenta_cancel() {
    let null_motion = |preferred: &str| {
        let table =
            format!("preferred = {{ speeds = {preferred}, time_constant = 10 }}\n{TACHOMETERS}");
        let mut allocator = node::<WheelAllocatorNode>(&table, FOUR_WHEELS);
        torques(request(allocator.put("wheel_speeds", speeds(&[0.0; 4])), [0.0; 3]))
    };
    // Js Ωp / T, all of which is null motion.
    let each = 0.5 / libm::sqrt(3.0);
    assert_close(&null_motion("[50]"), &[each, each, each, -0.5]);
}

#[test]
fn late_speeds_make_up_no_torque_and_are_reported() {
    let table = format!("make_up = {{ time_constant = 0.1, max_torque = 0.1 }}\n{TACHOMETERS}");
    let mut allocator = node::<WheelAllocatorNode>(&table, FOUR_WHEELS);
    // Each is stamped with time zero.
    let mut events = Vec::new();
    for speed in (0..8).map(f64::from) {
        let read = speeds(&[speed, 0.0, 0.0, 0.0]);
        assert_eq!(torques(request(allocator.put("wheel_speeds", read), [0.0; 3])), [0.0; 4]);
        events.extend(allocator.events());
    }
    assert_eq!(events, ["no-wheel-speeds"]);
}

#[test]
fn wheel_settings_that_cannot_work_are_refused_with_the_cure() {
    let refused = assert_refused::<WheelAllocatorNode>;
    refused("effectiveness = [1, 1]", FOUR_WHEELS, &["effectiveness", "each of the 4 wheels"]);
    refused("min_authority = 1", FOUR_WHEELS, &["min_authority", "less than 1"]);
    refused("", NO_ACTUATORS, &["no wheels"]);
    refused(PREFERRED, FOUR_WHEELS, &["preferred", "add a node of kind `tachometers`"]);
    refused(PREFERRED, THREE_AXIS, &["preferred", "four or more wheels"]);
    let torquer = FOUR_WHEELS.replacen(
        "inertia = 0.1, max_torque = 1, max_speed = 600",
        "stores_momentum = false",
        1,
    );
    refused(PREFERRED, &torquer, &["preferred", "four or more wheels"]);
    let make_up = "make_up = { time_constant = 1, max_torque = 0.1 }";
    refused(make_up, FOUR_WHEELS, &["make_up", "add a node of kind `tachometers`"]);
    refused(make_up, &torquer, &["make_up", "store momentum"]);
    for (from, to, cure) in [
        (", -173.2", "", "each of the 4 wheels"),
        ("-173.2", "700", "`max_speed`"),
        ("= 10 ", "= 0.1 ", "at least 200 ms"),
    ] {
        refused(&PREFERRED.replace(from, to), FOUR_WHEELS, &["preferred", cure]);
    }
    for dropped in ["dropped = [5]", "dropped = [0]"] {
        assert_refused::<WheelSpeedAllocator>(dropped, FOUR_WHEELS, &["dropped", "from 1 to 4"]);
    }
}

#[test]
fn the_speed_allocator_integrates_each_request_once_and_resumes_from_the_measured_speeds() {
    let mut allocator = node::<WheelSpeedAllocator>(TACHOMETERS, THREE_AXIS);
    let command = |it: &mut Harness| it.get::<WheelSpeedCommand>("command").unwrap().speed;
    request(&mut allocator, [0.5, 0.0, 0.0]);
    assert_close(&command(request(&mut allocator, [0.5, 0.0, 0.0])), &[-1.0, 0.0, 0.0]);
    assert_outage(&mut allocator, "request-timeout");
    assert_close(&command(&mut allocator), &[-1.0, 0.0, 0.0]);
    allocator.put("wheel_speeds", speeds(&[7.0, 8.0, 9.0])).step().unwrap().resume();
    assert_close(&command(request(&mut allocator, [0.0; 3])), &[7.0, 8.0, 9.0]);
}

#[test]
fn coils_keep_their_limits_and_on_time_and_rest_without_a_request() {
    let mut allocator = node::<CoilAllocatorNode>("on_time = '80 ms'", THREE_AXIS);
    let command = |it: &Harness| it.get::<CoilCommand>("command").unwrap();
    for (keep_direction, y) in [(false, 1.0), (true, 0.5)] {
        allocator.put("dipole", DipoleRequest { dipole: body([4.0, 1.0, 0.0]), keep_direction });
        assert_close(&command(allocator.step().unwrap()).dipole, &[2.0, y, 0.0]);
    }
    assert_eq!(command(&allocator).duration, Some(Time::from_nanos(80_000_000)));
    assert_outage(&mut allocator, "request-timeout");
    assert_eq!(*command(&allocator).dipole, [0.0; 3]);
    assert_refused::<CoilAllocatorNode>("on_time = 0.1", THREE_AXIS, &["on_time", "never be off"]);
    assert_refused::<CoilAllocatorNode>("", NO_ACTUATORS, &["no coils"]);
}

#[test]
fn the_gimbals_give_the_torque_and_stop_while_their_encoders_are_silent() {
    let table = "law = 'pseudo-inverse'\ninputs.torque = 'torque'";
    let mut steering = node::<CmgSteering>(table, PYRAMID);
    let angles = GimbalAngles { angle: [0.0; 4].into_iter().collect(), ..Default::default() };
    request(steering.put("gimbal_angles", angles), [0.1, -0.2, 0.3]);
    let status = steering.get::<SteeringStatus>("steering").unwrap();
    assert_close(&status.cluster_momentum_rate.to_array(), &[-0.1, 0.2, -0.3]);
    assert_outage(&mut steering, "no-gimbal-angles");
    assert_eq!(*steering.get::<GimbalCommand>("command").unwrap().rate, [0.0; 4]);
}

#[test]
fn steering_settings_that_cannot_work_are_refused_with_the_cure() {
    for (law, key, words) in [
        ("singularity-robust", "weights = [1, 2, 2, 3]", "escape-avoidance"),
        ("singularity-robust", "dither.amplitude = 0.1", "escape-avoidance"),
        ("pseudo-inverse", "damping.peak = 0.1", "has none"),
        ("pseudo-inverse", "effectiveness = [1, 0, 0, 1]", "three free gimbals"),
        ("escape-avoidance", "weights = [1, 2]", "each of the 4 gimbals"),
        ("escape-avoidance", "dither.amplitude = 0.5", "less than 0.5"),
        ("escape-avoidance", "preferred = { angles = [0], gain = 1 }", "each of the 4 gimbals"),
        ("escape-avoidance", "", "nothing asks for torque"),
        ("escape-avoidance", "inputs = { torque = 'a', momentum_rate = 'b' }", "asked for too"),
    ] {
        assert_refused::<CmgSteering>(&format!("law = '{law}'\n{key}"), PYRAMID, &[words]);
    }
}
