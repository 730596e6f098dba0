//! Guidance, controllers and the wheel allocator, flying the plant.

use polhode_interfaces::messages::{AllocatorStatus, Truth};

use crate::support::{Run, Stack, Table, assert_mentions, assert_near};

const CONTROLLERS: [&str; 4] = [
    "kind = 'mrp-feedback', attitude_gain = 3.5, rate_gain = 30",
    "kind = 'quaternion-feedback', attitude_gain = 1.75, rate_gain = 30",
    "kind = 'sliding-mode', slope = 0.05, reaching_gain = 0.01, boundary_layer = 0.02",
    "kind = 'adaptive-sliding-mode', slope = 0.05, reaching_gain = 0.01, boundary_layer = 0.02, \
     smoothing = 0.01, constant_adaptation = 0.2, rate_adaptation = 1, anti_windup = true",
];

/// The benchmark's spacecraft, at rest on its target with no disturbance.
fn at_rest(controller: &str) -> Stack {
    Stack::load("benchmark").overlay(&format!(
        "duration = 600
        requirements = []
        environment.gravity_gradient = false
        spacecraft = {{ attitude = [1, 0, 0, 0], rate = [0, 0, 0] }}
        nodes.controller = {{ {controller} }}"
    ))
}

fn aimed(stack: Stack, attitude: &str) -> Stack {
    stack.set(format!("nodes.guidance.targets=[{{ attitude = {attitude} }}]"))
}

fn last(run: &Run, signal: &str) -> f64 {
    run.signal(signal).last().unwrap().1
}

fn peak(run: &Run, signal: &str) -> f64 {
    run.signal(signal).iter().map(|(_, x)| x.abs()).max_by(f64::total_cmp).unwrap()
}

#[test]
fn the_benchmark_follows_basilisk_from_start_to_end() {
    let run = Stack::load("benchmark").run_keeping(&["signals/pointing"]);
    run.assert_passed();
    let ours = run.signal("pointing_error");
    for row in Table::reference("mrp-feedback/benchmark.csv").rows {
        let (time, error) = ours[row[0] as usize * 10];
        assert_near(error, row[1], 1e-6 * row[1], &format!("at {time} s"));
    }
}

#[test]
fn wheel_failure_passes_on_any_seed_with_any_one_wheel_lost_in_mid_slew() {
    for seed in 0..20 {
        let stack = Stack::load("wheel-failure").set(format!("seed={seed}"));
        let run = stack
            .set(format!("faults.1.target='wheel.{}'", seed % 4 + 1))
            .run_keeping(&["signals/"]);
        run.assert_passed();
        assert!((20.0..55.0).contains(&run.signal("pointing_error")[200].1.to_degrees()));
    }
}

#[test]
fn wheel_failure_breaks_its_pointing_requirement_with_three_wheels_lost() {
    let run = Stack::load("wheel-failure").with("three-wheels-lost").run();
    assert!(!run.verdicts[0].passed && run.verdicts[0].value.unwrap() > 0.1);
    assert!(peak(&run, "actuators/wheels.torque") <= 0.85);
}

#[test]
fn every_controller_slews_the_short_way_and_treats_q_and_minus_q_alike() {
    for controller in CONTROLLERS {
        let motion = |attitude: &str| {
            let run = aimed(at_rest(controller), attitude).run();
            assert!(last(&run, "pointing_error") < 1e-4, "{controller} to {attitude}");
            run.messages::<Truth>("sim/truth")
        };
        assert_eq!(motion("[0.5, 0.5, -0.5, 0.5]"), motion("[-0.5, -0.5, 0.5, -0.5]"));
        assert_eq!(motion("[0, 0, 0, 1]"), motion("[0, 0, 0, -1]"));
        assert!(motion("{ yaw = '179 deg' }")[100].1.rate.z > 0.005);
        assert!(motion("{ yaw = '181 deg' }")[100].1.rate.z < -0.005);
    }
}

#[test]
fn a_noise_free_run_that_starts_on_target_commands_nothing() {
    for controller in CONTROLLERS {
        let run = at_rest(controller).set("duration=10").run();
        assert_eq!(
            (peak(&run, "actuators/wheels.torque"), peak(&run, "pointing_error")),
            (0.0, 0.0)
        );
        assert_eq!(run.events, []);
    }
}

#[test]
fn integral_action_removes_the_error_of_a_steady_torque() {
    let stack = at_rest(CONTROLLERS[0])
        .set("faults=[{ at = 0, target = 'wheel.1', kind = 'bias', value = 0.005 }]");
    let droop = 4.0 * libm::atan(0.005 / 3.5);
    assert_near(last(&stack.run(), "pointing_error"), droop, 1e-6, "without it");
    let run = stack.set("nodes.controller.integral.gain=0.001").set("duration=1500").run();
    assert!(last(&run, "pointing_error") < 1e-3 * droop);
}

#[test]
fn a_long_saturation_does_not_wind_the_integral_up() {
    let slew = aimed(at_rest(CONTROLLERS[0]), "{ yaw = '120 deg' }")
        .set("nodes.controller.integral.gain=0.001");
    let overshoot = |stack: Stack| {
        stack.run().signal("pointing_error_vector.z").iter().map(|&(_, x)| x).fold(0.0, f64::max)
    };
    let unprotected = slew.clone().set("nodes.controller.inputs.allocator=[]");
    assert!(overshoot(slew) < 0.5 * overshoot(unprotected));
}

#[test]
fn a_lost_axis_is_reported_and_neither_commands_nor_integrals_grow() {
    let wheels = "spacecraft.wheels=[{ axis = [1, 0, 0], inertia = 0.08 }, { axis = [0, 1, 0], inertia = 0.08 }, \
        { axis = [0, 0, 1], inertia = 0.08 }, { axis = [0.7071, 0.7071, 0.0001], inertia = 0.08 }]";
    // This yaw asks for 0.01 N·m about z.
    let run = (aimed(at_rest(CONTROLLERS[0]), "{ yaw = 0.0114285 }").set(wheels))
        .set("nodes.controller.integral.gain=0.001")
        .set("nodes.allocator.effectiveness=[1, 1, 0, 1]")
        .run();
    assert_eq!(run.times_of("lost-axis"), [0.0]);
    assert!(peak(&run, "actuators/wheels.torque") < 1e-6);
    let (_, status) = *run.messages::<AllocatorStatus>("control/allocator").last().unwrap();
    assert_eq!(status.controlled_axes, 2);
    assert_near(status.unmet_torque.z, 0.01, 1e-4, "unmet torque");
}

#[test]
fn targets_take_over_at_their_times_and_without_an_estimate_the_controller_idles() {
    let run = at_rest(CONTROLLERS[0])
        .set("nodes.guidance.targets=[{ at = 2, attitude = { roll = 0.1 } }, { at = 300, attitude = { pitch = 0.2 } }]")
        .set("faults=[{ at = 10, until = 20, target = 'star_tracker', kind = 'silence' }]")
        .run();
    assert_eq!(run.signal("pointing_error")[0].0, 2.0);
    assert_near(run.signal("attitude.x")[2999].1, libm::sin(0.05), 1e-5, "first target");
    assert_near(last(&run, "attitude.y"), libm::sin(0.1), 1e-5, "second target");
    assert_eq!((run.times_of("idle"), run.times_of("idle-ended")), (vec![10.4], vec![20.0]));
    let commands = run.signal("actuators/wheels.torque");
    assert!(commands[..20].iter().chain(&commands[104..154]).all(|&(_, torque)| torque == 0.0));
    assert_eq!(run.times_of("fallback"), [15.4]);
}

#[test]
fn every_key_of_the_flight_nodes_changes_the_run() {
    let main = Stack::load("wheel-failure").overlay(
        "duration = 60
        requirements = []
        faults = [{ at = 5, until = 7, target = 'gyro', kind = 'silence' }]
        nodes.estimator.initial = { attitude = { yaw = 0.1 }, sigma = 0.001 }",
    );
    let with =
        |controller: &str| main.clone().overlay(&format!("nodes.controller = {{ {controller} }}"));
    let pid = with(CONTROLLERS[0]).set("nodes.controller.integral.gain=0.001");
    let cases = [
        (&main, "estimator", "angle_random_walk=1e-4 rate_random_walk=1e-5 bias_sigma=1e-3 gate=2"),
        (&main, "estimator", "max_outliers=2 gyro_timeout=1 coasting_walk=0.01 initial.sigma=1"),
        (&main, "estimator", "initial.attitude.yaw=0 star_trackers.1.boresight=[1,0,0]"),
        (&main, "estimator", "star_trackers.1.noise_across=1e-3 star_trackers.1.noise_about=1e-3"),
        (&main, "guidance", "targets.2.at=11 targets.2.attitude.yaw=0"),
        (&main, "controller", "slope=0.1 reaching_gain=0.02 boundary_layer=0.03 smoothing=0.1"),
        (&main, "controller", "constant_bound=0.01 rate_bound=0.1 constant_adaptation=0.1"),
        (&main, "controller", "rate_adaptation=2 leakage=0 anti_windup=false"),
        (&with(CONTROLLERS[2]), "controller", "slope=0.1 reaching_gain=0.02 boundary_layer=0.03"),
        (
            &pid,
            "controller",
            "attitude_gain=2 rate_gain=20 integral.gain=0.002 integral.limit=0.01",
        ),
        (&main, "allocator", "limiter='scale' effectiveness=[1,1,0.5,1] min_authority=0.99"),
    ];
    for (stack, node, changes) in cases {
        let before = stack.run_keeping(&["sim/truth"]);
        for change in changes.split(' ') {
            let after =
                stack.clone().set(format!("nodes.{node}.{change}")).run_keeping(&["sim/truth"]);
            assert!(!after.is_same_as(&before), "{node}.{change}");
        }
    }
}

#[test]
fn a_gyro_that_is_too_slow_for_the_filter_is_refused_with_the_cure() {
    let refusal = Stack::load("wheel-failure").set("nodes.gyro.period=1").refusal();
    assert_mentions(&refusal, &["gyro_timeout", "1 s or more"]);
}
