//! The `pointing` node in closed loop, judged by the truth.

use polhode_interfaces::messages::{AttitudeTarget, TargetCommand};
use polhode_interfaces::{Rotation, Time, Vector};
use polhode_node::{Failure, Node, Output, Refusal, Role, Setup};

use super::{steered, truths};
use crate::support::{Series, Stack};

const SLEW: &str =
    r#"nodes.guidance.slew={ max_torque = "2 mN·m", max_rate = "3 deg/s", max_momentum = 0.015 }"#;

/// A pass 60 km from a site, at up to 0.8°/s.
fn pass() -> Stack {
    steered(
        r#"
        duration = 400
        [nodes.guidance]
        kind = "pointing"
        targets = [{ site = { latitude = "15 deg", longitude = "-45.3 deg" } }]
        [nodes.camera]
        kind = "sight-line"
        boresight = [0, 0, 1]
        site = { latitude = "15 deg", longitude = "-45.3 deg" }
        "#,
    )
    .set(SLEW)
}

#[test]
fn every_attitude_controller_follows_a_ground_target() {
    let sliding = "slope = 1, reaching_gain = 0.01, boundary_layer = 0.02";
    for controller in [
        "kind = \"mrp-feedback\", attitude_gain = 0.3, rate_gain = 0.25".into(),
        "kind = \"quaternion-feedback\", attitude_gain = 0.15, rate_gain = 0.25".into(),
        format!("kind = \"sliding-mode\", {sliding}"),
        format!(
            "kind = \"adaptive-sliding-mode\", {sliding}, smoothing = 0.01, constant_adaptation = 0.01, rate_adaptation = 0.01"
        ),
    ] {
        let run = pass().set(format!("nodes.controller={{ {controller} }}")).run();
        assert!(run.signal("guidance/target.rate").between(120.0, 1e9).peak().to_degrees() > 0.7);
        // Without the feed-forward of acceleration the lag would be 0.03°, and without that of rate 2°.
        let error = run.signal("site_angle").between(120.0, 1e9).peak().to_degrees();
        assert!(error < 1e-3, "{controller}: {error}°");
    }
}

#[test]
fn euler_pd_follows_a_planned_slew() {
    let run = steered(
        r#"
        nodes.guidance = { kind = "pointing", targets = [{ attitude = { yaw = "60 deg" } }] }
        nodes.controller = { kind = "euler-pd", proportional_gain = 0.075, derivative_gain = 0.25, derivative = "rate" }
        "#,
    )
    .set(SLEW)
    .run();
    // Feedback alone would lag by the torque over the gain, 1.5°.
    assert!(run.signal("pointing_error").peak().to_degrees() < 0.01);
    assert!((truths(&run).last().unwrap().1.attitude.angle().to_degrees() - 60.0).abs() < 0.01);
}

fn to_the_sun() -> Stack {
    steered(
        r#"
        duration = 150
        nodes.guidance = { kind = "pointing", targets = [{ toward = "sun", axis = [1, 0, 0] }] }
        nodes.panel = { kind = "sight-line", boresight = [1, 0, 0] }
        "#,
    )
}

#[test]
fn sun_pointing_starts_from_exactly_anti_sun() {
    let goal = to_the_sun().set("duration=0").run().messages::<AttitudeTarget>("guidance/target")
        [0]
    .1
    .attitude;
    let behind = goal * Rotation::<polhode_interfaces::Body, _>::from_unit([0.0, 0.0, 0.0, 1.0]);
    let stack = to_the_sun().set(format!("spacecraft.attitude={:?}", behind.to_array()));
    for stack in [stack.clone(), stack.set(SLEW)] {
        let angle = stack.run().signal("sun_angle");
        assert!((angle[0].1 - std::f64::consts::PI).abs() < 1e-12);
        assert!(
            angle.between(5.0, 6.0)[0].1.to_degrees() < 179.0 && angle.end().to_degrees() < 1e-3
        );
    }
}

/// Body x starts 60° to one side of the Sun, and is sent 60° to the other.
fn past_the_sun() -> Stack {
    to_the_sun()
        .set("spacecraft.attitude={ yaw = \"-60 deg\" }")
        .set("nodes.guidance.targets=[{ attitude = { yaw = \"60 deg\" } }]")
        .set(SLEW)
}

#[test]
fn the_true_slew_keeps_its_limits_and_its_boresight_out_of_the_cone() {
    assert!(
        past_the_sun().run().signal("sun_angle").iter().any(|(_, angle)| angle.to_degrees() < 1.0)
    );
    let run = past_the_sun()
        .set("nodes.guidance.slew.keep_out={ boresight = [1, 0, 0], angle = \"35 deg\" }")
        .run();
    assert!(run.signal("sun_angle").iter().all(|(_, angle)| angle.to_degrees() >= 35.0));
    assert!(
        run.signal("guidance/status.slew_angle").end() + run.signal("pointing_error").end() < 1e-6
    );
    for (_, truth) in truths(&run) {
        let momentum = truth.rate.zip(Vector::new(0.32, 0.3, 0.42), |rate, moment| rate * moment);
        assert!(truth.control_torque.norm() < 2.02e-3 && momentum.norm() < 0.01501);
        assert!(truth.rate.norm().to_degrees() < 3.001);
    }
}

#[test]
fn a_goal_in_the_cone_is_reported_unless_the_earth_hides_the_sun_and_that_is_allowed() {
    let stack = past_the_sun()
        .set("nodes.guidance.targets=[{ toward = \"sun\", axis = [1, 0, 0] }]")
        .set("orbit.true_anomaly=170 deg")
        .set("nodes.guidance.slew.keep_out={ boresight = [1, 0, 0], angle = \"35 deg\" }");
    let run = stack.run();
    assert_eq!(run.times_of("goal-blocked"), [0.0]);
    assert!((run.signal("sun_angle").end().to_degrees() - 35.2).abs() < 0.01);
    let run = stack.set("nodes.guidance.slew.keep_out.sunlit_only=true").run();
    assert!(run.times_of("goal-blocked").is_empty() && run.signal("sun_angle").end() < 1e-4);
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct NoSettings {}

/// Asks for a quarter turn at 10 s.
struct Operator(Output<TargetCommand>);

impl Node for Operator {
    const KIND: &str = "operator";
    const ROLE: Role = Role::Flight;
    type Settings = NoSettings;

    fn new(_: NoSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self(setup.output("target", "commands/target")))
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if now.seconds() == 10.0 {
            self.0.put(TargetCommand { attitude: Rotation::from_unit([1.0, 0.0, 1.0, 0.0]) });
        }
        Ok(())
    }
}

#[test]
fn a_commanded_target_is_slewed_to_and_holds_until_another_row_takes_over() {
    let run = to_the_sun()
        .kind::<Operator>()
        .set("nodes.operator.kind=operator")
        .set("nodes.guidance.targets=[{ attitude = [1, 0, 0, 0] }, { at = 100, toward = \"nadir\" }]")
        .set("duration=250")
        .set(SLEW)
        .run();
    assert_eq!(run.times_of("target-commanded"), [10.25]);
    assert!(
        (run.signal("sim/truth.attitude").between(99.0, 100.0).end().to_degrees() - 90.0).abs()
            < 1e-3
    );
    assert!(run.signal("pointing_error").peak().to_degrees() < 0.1);
    assert!(
        ["true_roll", "true_pitch", "true_yaw"]
            .iter()
            .all(|angle| run.signal(angle).end().abs() < 1e-6)
    );
}

#[test]
fn in_a_yaw_flip_that_the_limits_slow_the_first_axis_stays_on_nadir() {
    // The Sun passes this far from the zenith.
    for node in ["0.01 deg", "-0.5 deg", "2 deg"] {
        let stack = steered(
            r#"
            duration = 700
            epoch = 2026-03-20T14:46:00Z
            spacecraft.relative_to = "orbit"
            orbit = { inclination = "90 deg", true_anomaly = "-25 deg" }
            nodes.guidance = { kind = "pointing", targets = [{ toward = "nadir", second_toward = "sun" }] }
            nodes.camera = { kind = "sight-line", boresight = [0, 0, 1] }
            "#,
        );
        let slew = "nodes.guidance.slew={ max_torque = 0.002, max_rate = '1 deg/s' }";
        let run = stack.set(slew).set(format!("orbit.ascending_node={node}")).run();
        let lag = run.signal("guidance/status.slew_angle");
        assert!(lag.between(250.0, 1e9).peak().to_degrees() > 5.0 && lag.end() < 1e-5, "{node}");
        let tilt = run.signal("nadir_angle").between(250.0, 1e9).peak().to_degrees();
        assert!(tilt < 0.002, "{node}: {tilt}°");
    }
}

#[test]
fn a_wheel_that_reverses_jolts_the_body_far_less_with_its_friction_cancelled() {
    // A slow slew takes the third wheel from 20 rad/s through zero, and back.
    let stack = steered(
        r#"
        duration = 200
        spacecraft.wheels.3 = { speed = 20, dry_friction = 5e-5 }
        [nodes.guidance]
        kind = "pointing"
        targets = [{ attitude = { yaw = "60 deg" } }]
        slew.max_torque = 1e-4
        "#,
    );
    let error = |stack: Stack| stack.run().signal("pointing_error").peak();
    let plain = error(stack.clone());
    // The controller's stiffness is K/4.
    assert!((1.0..1.3).contains(&(plain / (5e-5 / 0.075))), "{plain}");
    let cancelled = stack.set("nodes.allocator.cancel_friction=true");
    assert!(error(cancelled.clone()) < 0.15 * plain, "{}", error(cancelled));
    let wrong = error(cancelled.set("belief.spacecraft.wheels.3.dry_friction=3.5e-5"));
    assert!((0.25..0.45).contains(&(wrong / plain)), "{wrong}");
}
