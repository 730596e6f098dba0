//! The estimators on the sensor models: statistics, and sensors that misbehave.

use polhode_interfaces::messages::{
    AttitudeEstimate, EstimationError, EstimatorStatus, GyroSample, StarTrackerSample,
};
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::{Failure, Input, Node, Output, Refusal, Role, Setup};

use crate::support::{Run, Series, Stack, assert_mentions, assert_near};

const BIAS: Vector<Body> = Vector::new(2e-5, -2e-5, 2e-5);

/// A free tumble, with a filter that knows its sensors' statistics.
fn tumble() -> Stack {
    Stack::parse(
        r#"
        format = 1
        duration = 120
        spacecraft = { inertia = [200, 300, 400], rate = [0.03, -0.02, 0.04] }
        [nodes]
        plant = { kind = "plant", period = 0.1 }
        gyro = { kind = "gyro", angle_random_walk = 1e-5, rate_random_walk = 1e-6, bias = [2e-5, -2e-5, 2e-5] }
        star_tracker = { kind = "star-tracker", noise_across = 5e-5, noise_about = 2e-4, interval = 0.5 }
        [nodes.estimator]
        kind = "mekf"
        angle_random_walk = 1e-5
        rate_random_walk = 1e-6
        bias_sigma = 2e-5
        star_trackers = [{ noise_across = 5e-5, noise_about = 2e-4 }]
        "#,
    )
}

fn over_100_seeds(stack: &Stack) -> impl Iterator<Item = Run> {
    (0..100)
        .map(|seed| stack.clone().set(format!("seed={seed}")).run_keeping(&["nav/", "signals/"]))
}

fn last_status(run: &Run) -> EstimatorStatus {
    run.messages("nav/status").last().unwrap().1
}

fn squared(error: Vector<Body>, sigma: Vector<Body>) -> f64 {
    error.zip(sigma, |error, sigma| error * error / (sigma * sigma)).to_array().iter().sum()
}

/// The 0.05 % and 99.95 % points of χ² with 300 degrees of freedom: 100 seeds of three axes.
const CHI_SQUARE: std::ops::Range<f64> = 225.9..387.2;

#[test]
fn the_mekf_s_attitude_error_is_as_large_as_it_says_however_late_the_tracker() {
    for latency in [0.0, 2.0] {
        let mut sums = Vec::new();
        for run in over_100_seeds(&tumble().set(format!("nodes.star_tracker.latency={latency}"))) {
            let estimates = run.messages::<AttitudeEstimate>("nav/attitude");
            let errors = run.messages::<EstimationError>("signals/estimation");
            sums.resize(errors.len(), 0.0);
            for ((sum, (_, estimate)), (_, error)) in sums.iter_mut().zip(estimates).zip(errors) {
                *sum += squared(error.estimation_error_vector, estimate.attitude_sigma.unwrap());
            }
            assert_eq!(last_status(&run).restarts, 0);
        }
        let inside = sums.iter().filter(|sum| CHI_SQUARE.contains(sum)).count();
        let mean = sums.iter().sum::<f64>() / sums.len() as f64;
        println!(
            "latency {latency}: mean χ² {mean:.1}, inside at {inside} of {} steps",
            sums.len()
        );
        assert!(sums.len() > 1100 && inside * 100 >= sums.len() * 99);
        assert_near(mean, 300.0, 15.0, "mean χ²");
    }
}

#[test]
fn the_mekf_s_bias_error_is_as_large_as_it_says() {
    let steady =
        tumble().set("nodes.gyro.rate_random_walk=0").set("nodes.estimator.rate_random_walk=0");
    let statuses = over_100_seeds(&steady).map(|run| last_status(&run));
    let sum = statuses.map(|status| squared(status.gyro_bias - BIAS, status.gyro_bias_sigma)).sum();
    println!("bias χ² {sum:.1}");
    assert!(CHI_SQUARE.contains(&sum), "{sum}");
}

/// R. L. Farrenkopf, "Analytic Steady-State Accuracy Solutions for Two Common Spacecraft Attitude
/// Estimators", doi:10.2514/3.55779, in the form that needs no iteration.
#[test]
fn the_mekf_s_steady_state_is_farrenkopf_s() {
    let (white, walk, noise, interval) = (1e-5, 1e-6, 5e-5, 0.5_f64);
    let (sv, su) = (white * interval.sqrt() / noise, walk * interval * interval.sqrt() / noise);
    let gamma = (1.0 + sv * sv / 4.0 + su * su / 48.0).sqrt();
    let root = (2.0 * gamma * su + sv * sv + su * su / 3.0).sqrt();
    let zeta = gamma + su / 4.0 + root / 2.0;
    let attitude_sigma = noise * (1.0 - 1.0 / (zeta * zeta)).sqrt();
    let bias_sigma = noise / interval * (su * (root - su / 2.0)).sqrt();

    let run = (tumble().set("duration=3000").set("spacecraft.rate=[0, 0, 0]"))
        .set("nodes.star_tracker.noise_about=5e-5")
        .set("nodes.estimator.star_trackers.1.noise_about=5e-5")
        .run_keeping(&["nav/", "signals/"]);
    let after_updates: Vec<_> =
        run.signal("estimation_error").into_iter().step_by(5).skip(200).collect();
    let squares: f64 = after_updates.iter().map(|(_, error)| error * error).sum();
    let actual = (squares / (3 * after_updates.len()) as f64).sqrt();
    let claimed = run.signal("nav/attitude.attitude_sigma.x").last().unwrap().1;
    let ratios = [
        actual / attitude_sigma,
        claimed / attitude_sigma,
        last_status(&run).gyro_bias_sigma.x / bias_sigma,
    ];
    println!("against Farrenkopf: {ratios:?}");
    assert_near(ratios[0], 1.0, 0.1, "actual error");
    assert_near(ratios[1], 1.0, 0.001, "attitude sigma");
    assert_near(ratios[2], 1.0, 0.001, "bias sigma");
}

fn with_fault(fault: &str) -> Run {
    Stack::load("wheel-failure").set(format!("faults=[{{ target = 'gyro', {fault} }}]")).run()
}

#[test]
fn when_the_gyro_falls_silent_the_filter_says_so_and_the_slew_still_ends_on_target() {
    let run = with_fault("at = 5, kind = 'silence'");
    assert_eq!(run.times_of("coasting"), [5.3]);
    assert!(last_status(&run).coasting);
    assert!(run.verdicts[0].passed, "{:?}", run.verdicts[0]);

    let run = with_fault("at = 5, until = 30, kind = 'silence'");
    assert_eq!(run.times_of("coasting-ended"), [30.0]);
    assert!(run.verdicts[0].passed && !last_status(&run).coasting);
}

#[test]
fn the_loop_recovers_from_a_bias_jump_and_from_a_start_170_degrees_wrong() {
    let wrong = "nodes.estimator.initial={ attitude = { yaw = '170 deg' }, sigma = '0.1 deg' }";
    let jump = |size| with_fault(&format!("at = 30, kind = 'bias', value = '{size}'"));
    for run in [Stack::load("wheel-failure").set(wrong).run(), jump("20 deg/h"), jump("1 deg/s")] {
        assert!((1..=3).contains(&run.times_of("restart").len()), "{:?}", run.events);
        assert!(run.verdicts[0].passed, "{:?}", run.verdicts[0]);
        let late_errors = run.signal("estimation_error").split_off(1000);
        assert!(late_errors.iter().all(|(_, error)| error.to_degrees() < 0.02));
    }
}

/// Spoils the gyro's sample at 3 s, and sends each star-tracker sample until there is a new one.
struct BadLink {
    inputs: (Input<GyroSample>, Input<StarTrackerSample>),
    outputs: (Output<GyroSample>, Output<StarTrackerSample>),
}

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct NoKeys {}

impl Node for BadLink {
    const KIND: &str = "bad-link";
    const ROLE: Role = Role::Simulation;
    type Settings = NoKeys;

    fn new(_: NoKeys, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            inputs: (setup.input("gyro"), setup.input("tracker")),
            outputs: (setup.output("gyro", "link/gyro"), setup.output("tracker", "link/tracker")),
        })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let mut gyro = *self.inputs.0.latest().unwrap();
        if now == Time::from_seconds(3.0) {
            gyro.rate.y = f64::NAN;
        }
        self.outputs.0.put(gyro);
        if let Some(tracker) = self.inputs.1.latest() {
            self.outputs.1.put(*tracker);
        }
        Ok(())
    }
}

#[test]
fn a_nan_and_repeated_samples_are_refused_and_commands_stay_finite() {
    let through_link = |name: &str, port: &str| {
        let run = (Stack::load(name).kind::<BadLink>().set("nodes.link.kind='bad-link'"))
            .set(format!(
                "nodes.estimator.inputs={{ gyro = 'link/gyro', {port} = 'link/tracker' }}"
            ))
            .run();
        run.assert_passed();
        assert!(run.signal("actuators/wheels.torque").iter().all(|(_, u)| u.is_finite()));
        run
    };
    let status = last_status(&through_link("wheel-failure", "star_trackers"));
    assert_eq!((status.invalid, status.repeated, status.fused + status.outliers), (1, 1000, 1000));
    assert_eq!(through_link("smc-healthy", "star_tracker").times_of("no-estimate"), [3.0]);
}

#[test]
fn a_second_star_tracker_sharpens_the_first_one_s_weak_axis() {
    let roll_sigma =
        |stack: Stack| stack.run().signal("nav/attitude.attitude_sigma.z").last().unwrap().1;
    let both = tumble().overlay(
        "[nodes]
        tracker_2 = { kind = 'star-tracker', boresight = [1, 0, 0], noise_across = 5e-5, latency = 1 }
        estimator.inputs.star_trackers = ['sensors/star_tracker', 'sensors/tracker_2']
        estimator.star_trackers = [
            { noise_across = 5e-5, noise_about = 2e-4 },
            { noise_across = 5e-5, noise_about = 5e-5 },
        ]",
    );
    assert!(roll_sigma(both.clone()) < 0.6 * roll_sigma(tumble()));
    let one_wired = both.set("nodes.estimator.inputs.star_trackers='sensors/tracker_2'");
    assert_mentions(&one_wired.refusal(), &["nodes.estimator.star_trackers", "one for each"]);
}

const ARCSEC: f64 = std::f64::consts::PI / 648_000.0;

/// A second tracker, at right angles to the first and late, whose `misalignment` is in arcsec.
fn two_trackers(misalignment: [f64; 3]) -> Stack {
    let stack = tumble().set("nodes.estimator.star_trackers=[]").overlay(
        "[nodes.tracker_2]
        kind = 'star-tracker'
        boresight = [1, 0, 0]
        noise_across = 5e-5
        noise_about = 2e-4
        interval = 0.3
        latency = 0.2",
    );
    stack.set(format!("nodes.tracker_2.misalignment={:?}", misalignment.map(|it| it * ARCSEC)))
}

/// The mean square of the attitude's error over its stated sigma on one axis, from the time `from`.
fn nees(run: &Run, from: f64) -> f64 {
    let estimates = run.messages::<AttitudeEstimate>("nav/attitude");
    let errors = run.messages::<EstimationError>("signals/estimation");
    let pairs = estimates.iter().zip(errors).filter(|(it, _)| it.0 >= from);
    let square =
        |((_, estimate), (_, error)): (&(f64, AttitudeEstimate), (f64, EstimationError))| {
            squared(error.estimation_error_vector, estimate.attitude_sigma.unwrap()) / 3.0
        };
    let squares: Vec<_> = pairs.map(square).collect();
    squares.iter().sum::<f64>() / squares.len() as f64
}

#[test]
fn the_mekf_learns_how_a_tracker_is_turned_and_knows_how_well() {
    for turn in [[20.0, -15.0, 25.0], [-80.0, 35.0, -60.0], [400.0, 300.0, -500.0]] {
        let (mut chi_square, mut mean) = (0.0, 0.0);
        for run in over_100_seeds(&two_trackers(turn).set("nodes.estimator.alignment_walk=0")) {
            assert_eq!(last_status(&run).restarts, 0);
            let event = run.events.iter().rfind(|it| it.name == "tracker-aligned").unwrap();
            let field = |name: &str| event.fields.get(name).unwrap().as_f64().unwrap();
            let error = Vector::<Body>::from_array(["x", "y", "z"].map(field))
                - Vector::from_array(turn) * ARCSEC;
            chi_square += error.dot(error) / (field("sigma") * field("sigma"));
            mean += nees(&run, 20.0) / 100.0;
        }
        println!("{turn:?}: χ² {chi_square:.0}, NEES {mean:.2}");
        assert!(CHI_SQUARE.contains(&chi_square), "{chi_square}");
        assert_near(mean, 1.0, 0.2, "NEES");
    }
    let blind = two_trackers([-80.0, 35.0, -60.0]).set("nodes.estimator.alignment_sigma=0").run();
    assert!(nees(&blind, 20.0) > 10.0);
}

#[test]
fn trackers_that_agree_are_used_as_they_come() {
    let aligned = two_trackers([0.0; 3]).set("duration=1000");
    assert!(aligned.run().is_same_as(&aligned.set("nodes.estimator.alignment_sigma=0").run()));
}

#[test]
fn the_attitude_stays_in_the_first_tracker_s_axes_when_the_second_takes_over() {
    let silent = |target: &str, at, until| {
        format!("{{ target = '{target}', kind = 'silence', at = {at}, until = {until} }}")
    };
    let stack = two_trackers([-80.0, 135.0, -60.0]).set("duration=300");
    let lost = stack.clone().set(format!("faults=[{}]", silent("star_tracker", 100, 200))).run();
    // Here the two never see stars together before the first is lost.
    let faults = [silent("tracker_2", 0, 101), silent("star_tracker", 100, 200)].join(", ");
    let unpaired = stack.set(format!("faults=[{faults}]")).run();
    for (run, most) in [(lost, 30.0), (unpaired, 200.0)] {
        assert_eq!(last_status(&run).restarts, 0);
        assert!(nees(&run, 20.0) < 2.0, "{}", nees(&run, 20.0));
        let errors = run.signal("estimation_error");
        assert!(errors.between(20.0, 250.0).peak() < most * ARCSEC);
        assert!(errors.between(250.0, 300.0).peak() < 30.0 * ARCSEC);
    }
}

#[test]
fn a_tracker_that_shifts_is_aligned_again_and_one_far_out_is_refused() {
    let shifted = |size: &str| {
        let fault = format!("target = 'tracker_2', kind = 'bias', at = 100, value = '{size}'");
        two_trackers([-80.0, 35.0, -60.0])
            .set("duration=300")
            .set(format!("faults=[{{ {fault} }}]"))
    };
    for (size, is_learnt) in [("100 arcsec", true), ("1 deg", false)] {
        let run = shifted(size).run();
        assert_eq!(last_status(&run).restarts, 0, "{size}");
        assert_eq!(last_status(&run).outliers < 100, is_learnt, "{size}");
        assert!(run.signal("estimation_error").between(200.0, 300.0).peak() < 50.0 * ARCSEC);
    }
}

#[test]
fn the_mekf_allows_for_a_gyro_s_latency_and_flicker() {
    let mean_nees = |stack: Stack| {
        let runs = (0..20).map(|seed| stack.clone().set(format!("seed={seed}")).run());
        runs.map(|run| nees(&run, 20.0) / 20.0).sum::<f64>()
    };
    let slow = tumble().set("spacecraft.rate=[0.003, -0.002, 0.004]").set("duration=300");
    let late = mean_nees(slow.clone().set("nodes.gyro.latency=0.35"));
    let flickers = slow.set("nodes.gyro.bias_instability=1e-5");
    let unaware = mean_nees(flickers.clone().set("nodes.estimator.bias_instability=0"));
    let aware = mean_nees(flickers);
    println!("NEES: late {late:.2}, with flicker {aware:.2}, and unaware of it {unaware:.2}");
    assert_near(late, 1.0, 0.15, "late");
    assert!((0.5..1.15).contains(&aware) && unaware > 1.5);
}
