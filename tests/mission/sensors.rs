//! When each sensor sees, against the geometry, and how far it errs.

use polhode_gnc::environment::earth::RADIUS;
use polhode_interfaces::messages::{GnssFix, StarTrackerSample, SunCells, SunSample};
use polhode_interfaces::{Message, Vector};

use super::{satellite, truths};
use crate::support::{Run, assert_near};

/// The spans of time, as first and last sample, in which a topic at 1 Hz has no gap.
fn spans<M: Message>(run: &Run, topic: &str) -> Vec<(f64, f64)> {
    let times: Vec<_> = run.messages::<M>(topic).iter().map(|(time, _)| *time).collect();
    times.chunk_by(|a, b| b - a < 1.5).map(|span| (span[0], span[span.len() - 1])).collect()
}

#[track_caller]
fn assert_spans(found: Vec<(f64, f64)>, expected: &[(f64, f64)], tolerance: f64) {
    let is_near =
        |(a, b): (&(f64, f64), &(f64, f64))| (a.0 - b.0).abs().max((a.1 - b.1).abs()) <= tolerance;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?}, not {expected:?}"
    );
}

/// The angle from nadir to the Earth's limb, in degrees, and the orbit's period.
fn limb_and_period() -> (f64, f64) {
    (libm::asin(RADIUS / (RADIUS + 520e3)).to_degrees(), 5701.8)
}

/// Body x starts on the Sun, and turns away from it at 1°/s.
const TURNING: &str = r#"
    duration = 359
    spacecraft.rate = [0, 0, "1 deg/s"]
    spacecraft.attitude = { yaw = "-0.323 deg", pitch = "0.14 deg" }
"#;

#[test]
fn a_fine_sun_sensor_sees_within_its_cone_and_not_in_eclipse() {
    let sensor =
        r#"nodes.sun = { kind = "sun-sensor", boresight = [1, 0, 0], field_of_view = "50.5 deg" }"#;
    let run = satellite(TURNING).overlay(sensor).run();
    assert_spans(spans::<SunSample>(&run, "sensors/sun"), &[(0.0, 50.0), (310.0, 359.0)], 0.0);

    let run = satellite(sensor).set("duration=5000").run();
    let (limb, period) = limb_and_period();
    let [dusk, dawn] = [180.0 - limb, 180.0 + limb].map(|angle| angle / 360.0 * period);
    assert_spans(spans::<SunSample>(&run, "sensors/sun"), &[(0.0, dusk), (dawn, 5000.0)], 4.0);
}

#[test]
fn a_fine_sun_sensor_has_its_noise_about_each_axis_across_the_sun() {
    let run = satellite("nodes.sun = { kind = \"sun-sensor\", noise = 0.002 }")
        .set("duration=1599")
        .run();
    let samples = run.messages::<SunSample>("sensors/sun").into_iter().zip(truths(&run));
    let errors = samples.map(|((_, seen), (_, truth))| {
        (truth.attitude * seen.direction).angle_to(truth.sun_direction.unwrap())
    });
    // Four standard errors of χ² with 3,200 degrees of freedom.
    assert_near(
        errors.map(|angle| angle * angle).sum::<f64>() / 3200.0 / 4e-6,
        1.0,
        0.1,
        "variance",
    );
}

#[test]
fn a_cell_reads_the_cosine_and_earthshine_falls_as_the_square_of_the_distance() {
    let cells = r#"nodes.cells = { kind = "coarse-sun-sensors", field_of_view = "80.5 deg" }"#;
    let run = satellite(TURNING).overlay(cells).run();
    for (time, cells) in run.messages::<SunCells>("sensors/cells") {
        let cosine = libm::cos(time.to_radians());
        let expected = if (81.0..280.0).contains(&time) { 0.0 } else { cosine };
        assert_near(cells.signal[0], expected, 5e-4, "the cell along +x");
    }
    let run = satellite(cells).set("nodes.cells.albedo=0.3").run();
    let facing_down = run.messages::<SunCells>("sensors/cells")[0].1.signal[1];
    let nearness = RADIUS / (RADIUS + 520e3);
    assert_near(facing_down, 0.3 * nearness * nearness, 1e-4, "earthshine at noon");
}

#[test]
fn the_sun_estimator_prefers_fine_sensors_falls_back_on_cells_and_is_silent_in_eclipse() {
    let run = satellite(
        r#"
        duration = 3000
        spacecraft.rate = [0.02, 0.03, -0.01]
        [nodes]
        fine = { kind = "sun-sensor", field_of_view = "60 deg" }
        cells = { kind = "coarse-sun-sensors", albedo = 0.3, noise = 0.005 }
        sun.kind = "sun-estimator"
        "#,
    )
    .run();
    let (truths, mut worst) = (truths(&run), [0.0_f64; 2]);
    for (time, seen) in run.messages::<SunSample>("nav/sun") {
        let truth = &truths[time as usize].1;
        let sun = truth.attitude.inverse() * truth.sun_direction.unwrap();
        assert!(truth.sunlight.unwrap() > 0.4);
        let worst = &mut worst[usize::from(sun.z < 0.5 || truth.sunlight < Some(0.5))];
        *worst = worst.max(seen.direction.angle_to(sun).to_degrees());
    }
    // Earthshine of 0.3 across the Sun would turn the fit by 17°.
    assert!(worst[0] < 1e-9 && (0.5..20.0).contains(&worst[1]), "{worst:?}");
    assert_spans(spans::<SunSample>(&run, "nav/sun"), &[(0.0, 1780.0)], 10.0);
}

#[test]
fn a_star_tracker_is_blinded_by_the_sun_the_earth_and_the_rate() {
    let seen = |keys: &str| {
        let tracker =
            format!("nodes.tracker = {{ kind = \"star-tracker\", boresight = [1, 0, 0], {keys} }}");
        satellite(TURNING).overlay(&tracker)
    };
    let spans_of =
        |stack: crate::support::Stack| spans::<StarTrackerSample>(&stack.run(), "sensors/tracker");
    assert_spans(spans_of(seen("sun_exclusion = \"30.5 deg\"")), &[(31.0, 329.0)], 0.0);
    assert_spans(
        spans_of(seen("sun_exclusion = \"30.5 deg\", acquisition = 8")),
        &[(39.0, 329.0)],
        0.0,
    );
    let in_umbra = seen("sun_exclusion = \"30.5 deg\"").set("orbit.true_anomaly=170 deg");
    assert_spans(spans_of(in_umbra), &[(0.0, 359.0)], 0.0);
    assert_spans(spans_of(seen("max_rate = \"0.99 deg/s\"")), &[], 0.0);
    assert_spans(spans_of(seen("max_rate = \"1.01 deg/s\"")), &[(0.0, 359.0)], 0.0);

    // Held still, and looking up at first, it has the Earth pass by once in an orbit.
    let (limb, period) = limb_and_period();
    let [lost, found] = [160.0 - limb, 200.0 + limb].map(|angle| angle / 360.0 * period);
    let still = seen("earth_exclusion = \"20 deg\"").set("spacecraft.rate=[0, 0, 0]");
    let run = still.set("spacecraft.attitude=[1, 0, 0, 0]").set("duration=5000").run();
    assert_spans(
        spans::<StarTrackerSample>(&run, "sensors/tracker"),
        &[(0.0, lost), (found, 5000.0)],
        1.0,
    );
    assert_eq!((run.times_of("blinded").len(), run.times_of("blinded-ended").len()), (1, 1));
}

#[test]
fn a_receiver_has_a_fix_only_a_while_after_its_antenna_sees_the_sky() {
    let run = satellite(
        r#"
        duration = 5000
        nodes.gnss = { kind = "gnss", antenna = [1, 0, 0], max_zenith_angle = "80 deg", acquisition = 45 }
        "#,
    )
    .run();
    let [lost, found] = [80.0, 280.0].map(|angle| angle / 360.0 * limb_and_period().1);
    assert_spans(
        spans::<GnssFix>(&run, "sensors/gnss"),
        &[(45.0, lost), (found + 45.0, 5000.0)],
        1.0,
    );
}

#[test]
fn faults_act_on_sun_sensors() {
    let run = satellite(
        r#"
        nodes.fine.kind = "sun-sensor"
        nodes.cells.kind = "coarse-sun-sensors"
        faults = [
          { at = 10, target = "fine", kind = "bias", value = [0, 0, "5 deg"] },
          { at = 10, target = "cells", kind = "bias", value = 0.1 },
        ]
        "#,
    )
    .run();
    let (fine, cells) =
        (run.messages::<SunSample>("sensors/fine"), run.messages::<SunCells>("sensors/cells"));
    let turn: Vector<_> = fine[9].1.direction.cross(fine[10].1.direction);
    assert_near(libm::asin(turn.z).to_degrees(), 5.0, 1e-3, "the turn");
    assert_eq!((cells[9].1.signal[1], cells[10].1.signal[1]), (0.0, 0.1));
}
