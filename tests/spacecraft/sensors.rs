//! The sensor models give back the figures that they were given.

use polhode_interfaces::messages::{GyroSample, StarTrackerSample};
use polhode_interfaces::{Body, Vector};

use super::{plant, truths};
use crate::support::{Run, Stack, assert_near};

fn gyro(keys: &str) -> Stack {
    plant(&format!("nodes.gyro = {{ kind = 'gyro', {keys} }}"))
}

fn rates(run: &Run, node: &str) -> Vec<Vector<Body>> {
    run.messages::<GyroSample>(&format!("sensors/{node}"))
        .iter()
        .map(|(_, sample)| sample.rate)
        .collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// Over clusters of `size` samples, with the three axes pooled.
fn allan_deviation(rates: &[Vector<Body>], size: usize) -> f64 {
    let cluster =
        |rates: &[Vector<Body>]| rates.iter().copied().sum::<Vector<Body>>() / size as f64;
    let means: Vec<_> = rates.chunks_exact(size).map(cluster).collect();
    mean(means.windows(2).map(|pair| (pair[1] - pair[0]).dot(pair[1] - pair[0]) / 6.0)).sqrt()
}

#[test]
fn the_allan_deviation_gives_back_both_random_walks_at_any_rate() {
    // IEEE 952: σ²(τ) = N²/τ + K²·τ/3. These two are equal at τ = 1.7 s.
    let (white, walk) = (1e-4, 1e-4);
    for (hertz, clusters) in [(10, [1, 10, 100]), (100, [1, 100, 500])] {
        let stack = gyro(&format!("angle_random_walk = {white}, rate_random_walk = {walk}"))
            .set(format!("nodes.plant.period={}", 1.0 / f64::from(hertz)))
            .set(format!("duration={}", 400_000 / hertz));
        let rates = rates(&stack.run_keeping(&["sensors/"]), "gyro");
        for size in clusters {
            let time = size as f64 / f64::from(hertz);
            let ratio = allan_deviation(&rates, size)
                / (white * white / time + walk * walk * time / 3.0).sqrt();
            let standard_error = 1.0 / (2.0 * 400_000.0 / size as f64 * 2.0).sqrt();
            assert_near(ratio, 1.0, 4.0 * standard_error, &format!("at {hertz} Hz and {time} s"));
        }
    }
}

#[test]
fn bias_instability_is_the_floor_of_the_allan_deviation() {
    // IEEE 952: it adds (2 ln 2 / π) B² at every τ. White noise is as large at 2.3 s.
    let (white, instability) = (1e-5, 1e-5);
    let floor = 2.0 * std::f64::consts::LN_2 / std::f64::consts::PI * instability * instability;
    let stack = gyro(&format!("angle_random_walk = {white}, bias_instability = {instability}"));
    let rates = rates(&stack.set("duration=40000").run_keeping(&["sensors/"]), "gyro");
    for size in [1, 10, 30, 100, 300, 1000, 3000] {
        let time = size as f64 / 10.0;
        let ratio = allan_deviation(&rates, size) / (white * white / time + floor).sqrt();
        println!("at {time} s: {ratio:.3}");
        // The model's ripple is 2 %.
        let standard_error = 1.0 / (2.0 * 400_000.0 / size as f64 * 2.0).sqrt();
        assert_near(ratio, 1.0, 0.02 + 4.0 * standard_error, &format!("at {time} s"));
    }
}

#[test]
fn a_late_gyro_gives_the_rate_and_the_time_of_its_sample() {
    // About the axis of symmetry of this body, the rest of the rate turns at 0.1 rad/s.
    for latency in [0.03, 0.2, 0.25] {
        let stack = gyro(&format!("latency = {latency}"))
            .set("spacecraft.inertia=[2, 2, 3]")
            .set("spacecraft.rate=[0.1, 0, 0.2]");
        let samples = stack.run().messages::<GyroSample>("sensors/gyro");
        assert_near(samples[0].0, (latency * 10.0_f64).ceil() / 10.0, 1e-9, "the first");
        for (time, sample) in samples {
            assert_near(sample.sampled.seconds(), time - latency, 1e-9, "sampled");
            assert_near(sample.rate.y, 0.1 * libm::sin(0.1 * (time - latency)), 2e-6, "rate");
        }
    }
    assert!(gyro("latency = '1 h'").refusal().contains("write under 10000 periods"));
}

#[test]
fn each_sensor_and_seed_has_its_own_noise_which_other_nodes_do_not_change() {
    let like = |name: &str| format!("nodes.{name} = {{ kind = 'gyro', angle_random_walk = 1 }}\n");
    let pair = plant(&(like("a") + &like("b"))).set("duration=1000");
    let mut streams = Vec::new();
    for seed in 0..3 {
        let pair = pair.clone().set(format!("seed={seed}"));
        let (two, three) = (pair.run(), pair.overlay(&like("_first")).run());
        for node in ["a", "b"] {
            assert_eq!(rates(&two, node), rates(&three, node));
            streams.push(rates(&two, node));
        }
    }
    for (index, first) in streams.iter().enumerate() {
        for second in &streams[..index] {
            // Each component's variance is 10, and 30,000 pairs put the standard error at 0.006.
            assert_near(
                mean(first.iter().zip(second).map(|(a, &b)| a.dot(b) / 30.0)),
                0.0,
                0.024,
                "correlation",
            );
        }
    }
}

#[test]
fn each_error_of_a_gyro_does_what_it_says() {
    let (sin, cos) = libm::sincos(0.01);
    for (keys, expected) in [
        ("", [0.1, 0.0, 0.0]),
        ("bias = [0.01, 0.02, 0.03]", [0.11, 0.02, 0.03]),
        ("scale_error = '500 ppm'", [0.100_05, 0.0, 0.0]),
        ("misalignment = [0, 0, 0.01]", [0.1 * cos, -0.1 * sin, 0.0]),
        ("quantisation = 0.03", [0.09, 0.0, 0.0]),
        ("bias = -0.07, range = 0.05", [0.03, -0.05, -0.05]),
    ] {
        let reading = rates(&gyro(keys).set("spacecraft.rate=[0.1, 0, 0]").run(), "gyro")[0];
        assert!((reading - Vector::from_array(expected)).norm() < 1e-15, "{keys}: {reading:?}");
    }
}

#[test]
fn a_star_tracker_errs_across_and_about_its_boresight() {
    let keys = "boresight = [0, 0.6, 0.8], noise_across = 1e-5, noise_about = 8e-5";
    let stack = plant(&format!("nodes.tracker = {{ kind = 'star-tracker', {keys} }}"));
    let run = stack.set("duration=2000").set("spacecraft.attitude=[0.5, 0.5, 0.5, 0.5]").run();
    let attitude = truths(&run)[0].1.attitude;
    let samples = run.messages::<StarTrackerSample>("sensors/tracker");
    for (axis, expected) in
        [([1.0, 0.0, 0.0], 1e-5), ([0.0, 0.8, -0.6], 1e-5), ([0.0, 0.6, 0.8], 8e-5)]
    {
        let errors = samples
            .iter()
            .map(|(_, sample)| (attitude.inverse() * sample.attitude).rotation_vector());
        let squares =
            errors.map(|error| error.dot(Vector::from_array(axis))).map(|part| part * part);
        assert_near(mean(squares).sqrt() / expected, 1.0, 0.02, "standard deviation");
    }
}

#[test]
fn a_late_solution_holds_the_attitude_and_time_of_its_image() {
    for (keys, first, count) in
        [("latency = 0.3", 0.3, 198), ("interval = 1, latency = 2.2", 2.2, 18)]
    {
        let stack = plant(&format!("nodes.tracker = {{ kind = 'star-tracker', {keys} }}"));
        let run = stack.set("spacecraft.rate=[0.1, 0.2, 0]").run();
        let (truths, samples) =
            (truths(&run), run.messages::<StarTrackerSample>("sensors/tracker"));
        assert_eq!(samples.len(), count);
        for (time, sample) in samples {
            assert_near(time - sample.sampled.seconds(), first, 1e-9, "latency");
            assert_eq!(
                sample.attitude,
                truths[(sample.sampled.nanos() / 100_000_000) as usize].1.attitude
            );
        }
    }
}
