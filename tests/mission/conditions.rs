//! Named sites, and guidance, modes and requirements that wait for a pass, an eclipse or a slew.

use super::steered;
use crate::support::{Folder, Run, Series, Stack, assert_mentions};

/// Two sites that it passes in turn within 500 s, and one that it never sees.
fn imager(overlay: &str) -> Stack {
    steered(
        r#"
        duration = 600
        spacecraft.relative_to = "orbit"
        [sites]
        first = { latitude = "12 deg", longitude = "-44 deg", min_elevation = "30 deg", group = "both" }
        second = { latitude = "22 deg", longitude = "-49 deg", min_elevation = "30 deg", group = "both" }
        pole = { latitude = "-90 deg", longitude = 0 }
        [nodes]
        camera = { kind = "sight-line", boresight = [0, 0, 1], site = "both" }
        guidance = { kind = "pointing", targets = [{ toward = "nadir" }], slew.max_torque = 0.002 }
        "#,
    )
    .overlay(overlay)
}

fn degrees(run: &Run, signal: &str, time: f64) -> f64 {
    run.signal(signal).between(time, time + 0.1)[0].1.to_degrees()
}

#[test]
fn guidance_follows_each_site_of_a_group_in_its_pass_and_requirements_judge_only_that() {
    let run = imager(
        r#"
        nodes.guidance.targets = [{ toward = "nadir" }, { site = "both", when = [{ pass = "both" }] }]
        nodes.one = { kind = "sight-line", boresight = [0, 0, 1], site = "first" }
        nodes.two = { kind = "sight-line", boresight = [0, 0, 1], site = "second" }
        [[requirements]]
        name = "on a site"
        signal = "signals/camera.site_angle"
        when = [{ pass = "both", slewing = false }]
        grace = 10
        below = "0.01 deg"
        [[requirements]]
        name = "on nadir"
        signal = "signals/camera.nadir_angle"
        when = [{ no_pass = "both" }]
        grace = 45
        below = "0.01 deg"
        "#,
    )
    .run();
    run.assert_passed();
    let stretches = run.verdicts[0].judged_s.clone().unwrap();
    assert_eq!(stretches.len(), 2);
    for ([from, to], node) in stretches.into_iter().zip(["one", "two"]) {
        assert!(to - from > 60.0);
        assert!(degrees(&run, &format!("signals/{node}.site_angle"), to) < 0.01);
    }
}

#[test]
fn modes_change_at_a_pass_at_the_end_of_a_slew_and_at_the_umbra() {
    let run = imager(
        r#"
        duration = 2000
        nodes.guidance.targets = [{ toward = "nadir" }, { mode = "turn", site = "first" }]
        [nodes.manager]
        kind = "mode-manager"
        names = ["wait", "turn", "look", "night"]
        transitions = [
          { from = "wait", to = "turn", when = [{ pass = "first" }] },
          { from = "turn", to = "look", when = [{ slewing = false }] },
          { from = "look", to = "night", when = [{ eclipse = true, no_pass = "both" }] },
        ]
        "#,
    )
    .run();
    let [pass, ended, dark] = run.times_of("mode-change")[..] else { panic!("{:?}", run.events) };
    assert!((30.0..30.1).contains(&degrees(&run, "guidance/status.elevation", pass)));
    let left = |time| degrees(&run, "guidance/status.slew_angle", time);
    assert!(left(pass) > 45.0 && left(ended - 0.5) >= 0.01 && left(ended - 0.25) < 0.01);
    let umbra = run.signal("sim/truth.sunlight").iter().find(|it| it.1 == 0.0).unwrap().0;
    assert!((0.0..=1.0).contains(&(dark - umbra)), "{dark} s against {umbra} s");
}

#[test]
fn rows_that_wait_for_the_slew_before_them_make_a_sequence_of_offsets() {
    let run = imager(
        r#"
        duration = 200
        nodes.guidance.slew.max_jerk = "1 mN·m/s"
        nodes.guidance.targets = [
          { toward = "nadir", offset = { roll = "30 deg" } },
          { toward = "nadir", offset = { pitch = "-20 deg" }, when = [{ slewing = false }], dwell = 20 },
          { toward = "nadir", offset = { yaw = "10 deg" }, when = [{ slewing = false }], dwell = 20 },
        ]
        requirements = [{ name = "rests", signal = "pointing_error", when = [{ slewing = false }], below = 1e-3 }]
        "#,
    )
    .run();
    let rests = run.verdicts[0].judged_s.clone().unwrap();
    assert_eq!(rests.len(), 3);
    for ([from, to], expected) in
        rests.into_iter().zip([[30.0, 0.0, 0.0], [0.0, -20.0, 0.0], [0.0, 0.0, 10.0]])
    {
        assert!(to - from == 20.0 || to == 200.0, "{from} s to {to} s");
        for (angle, expected) in ["true_roll", "true_pitch", "true_yaw"].into_iter().zip(expected) {
            assert!((degrees(&run, angle, to) - expected).abs() < 1e-3, "{angle} at {to} s");
        }
    }
}

const CONE: &str =
    "nodes.guidance.keep_out=[{ boresight = [0, 0, 1], angle = '40 deg', sunlit_only = true }]";

fn nearest_to_the_sun(stack: &Stack) -> f64 {
    let lit = "requirements=[{ name = 'dark', signal = 'sun_angle', when = [{ eclipse = false }], above = 0 }]";
    stack.clone().set(lit).run_keeping(&[]).verdicts[0].value.unwrap().to_degrees()
}

#[test]
fn a_cone_that_the_umbra_lifts_is_left_before_sunrise() {
    // It looks ahead, at the limb over which the Sun will rise.
    let stack = imager(
        r#"
        orbit.true_anomaly = "215 deg"
        nodes.guidance.targets = [{ toward = "nadir", offset = { pitch = "60 deg" } }]
        "#,
    );
    let old = "nodes.guidance.slew.keep_out={ boresight = [0, 0, 1], angle = '40 deg', sunlit_only = true }";
    assert!(nearest_to_the_sun(&stack.clone().set(old)) < 15.0);
    let stack = stack.set(CONE);
    assert!(nearest_to_the_sun(&stack) >= 40.0);
    assert!(degrees(&stack.run(), "sun_angle", 200.0) < 35.0);
}

#[test]
fn a_cone_holds_for_the_true_boresight_though_the_orbit_and_the_estimate_are_wrong() {
    let stack = imager(
        r#"
        duration = 200
        belief.orbit.true_anomaly = "180 deg"
        spacecraft = { relative_to = "inertial", attitude = { pitch = "160 deg" } }
        faults = [{ at = 0, target = "tracker", kind = "bias", value = [0, "30 deg", 0] }]
        nodes.guidance.targets = [{ toward = "nadir", offset = { pitch = "25 deg" } }]
        nodes.cells = { kind = "coarse-sun-sensors" }
        "#,
    )
    .set(CONE);
    assert!(nearest_to_the_sun(&stack) < 30.0);
    let nearest = nearest_to_the_sun(&stack.set("nodes.sun.kind=sun-estimator"));
    assert!((39.5..41.0).contains(&nearest), "{nearest}°");
}

#[test]
fn a_second_cone_keeps_another_boresight_off_the_earth() {
    let stack = imager(
        r#"
        duration = 200
        nodes.camera.boresight = [0, 0, -1]
        nodes.guidance.targets = [{ toward = "nadir", offset = { roll = "120 deg" } }]
        nodes.guidance.keep_out = [
          { boresight = [1, 0, 0], angle = "10 deg" },
          { boresight = [0, 0, -1], angle = "20 deg", from = "earth" },
        ]
        "#,
    );
    let run = stack.run();
    let limb = libm::asin(6378.137 / 6898.137).to_degrees();
    assert!(run.signal("nadir_angle").iter().all(|it| it.1.to_degrees() > limb + 20.0));
    assert!(degrees(&run, "nadir_angle", 200.0) < limb + 20.5);
    assert_eq!(run.times_of("goal-blocked"), [0.0]);
}

#[test]
fn keep_clear_turns_a_star_tracker_away_from_the_earth_and_leaves_the_camera_on_its_site() {
    let stack = imager(
        r#"
        duration = 300
        sites.first.longitude = "-37 deg"
        nodes.side = { kind = "star-tracker", boresight = [0, -0.866, -0.5], earth_exclusion = "25 deg" }
        nodes.estimator.inputs.star_tracker = "sensors/tracker"
        nodes.guidance.targets = [{ site = "first" }]
        "#,
    );
    let samples = |run: &Run| run.signal("sensors/side.attitude").between(100.0, 300.0).len();
    assert!(samples(&stack.run()) < 200);
    let run = stack.set("nodes.guidance.keep_clear=side").run();
    assert_eq!(samples(&run), 800);
    assert!(run.signal("site_angle").between(100.0, 300.0).peak().to_degrees() < 0.05);
}

#[test]
fn a_case_can_follow_a_fault_be_latched_and_count_events() {
    let run = imager(
        r#"
        duration = 100
        faults = [
          { at = 20, duration = 30, target = "wheel.1", kind = "effectiveness", value = 0.9 },
          { at = 40, target = "wheel.2", kind = "effectiveness", value = 0.9 },
          { at = 70, target = "wheel.3", kind = "effectiveness", value = 0.9 },
        ]
        requirements = [
          { name = "a", signal = "sim/truth.rate", when = [{ healthy = "wheel.1" }], grace = 5, below = 1 },
          { name = "b", signal = "sim/truth.rate", when = [{ faulty = "wheel.1", once_for = 10 }], below = 1 },
          { name = "c", event = "fault-start", when = [{ faulty = "wheel.1" }], below = 20 },
          { name = "d", signal = "sim/truth.rate", when = [{ pass = "pole" }], below = 1 },
          { name = "e", event = "fault-start", metric = "count", when = [{ eclipse = true }], below = 0 },
          { name = "f", signal = "sim/truth.rate", when = [{ pass = "pole" }], if_arises = true, below = 1 },
          { name = "g", signal = "sim/truth.rate", when = [{ no_pass = "pole" }], if_arises = true, below = 0 },
        ]
        "#,
    )
    .run();
    let stretches = |index: usize| run.verdicts[index].judged_s.clone().unwrap();
    assert_eq!(stretches(0), [[5.0, 19.75], [55.0, 100.0]]);
    assert_eq!(stretches(1), [[30.0, 100.0]]);
    assert_eq!(run.verdicts[2].value, Some(20.0));
    let outcomes: Vec<_> = run.verdicts[3..].iter().map(|it| (it.passed, it.arose)).collect();
    assert_eq!(outcomes, [(false, true), (false, true), (true, false), (false, true)]);
}

#[test]
fn a_run_and_a_campaign_say_how_often_a_case_arose() {
    let folder = Folder::new();
    folder.write(
        "stack.toml",
        r#"
        format = 1
        duration = 10
        epoch = 2026-03-20T15:00:00Z
        spacecraft = { inertia = [1, 1, 1], rate = [0.1, 0, 0] }
        orbit = { altitude = "520 km", true_anomaly = 0 }
        sites.pole = { latitude = "90 deg", longitude = 0 }
        nodes.plant = { kind = "plant", period = 1 }
        dispersions = [{ key = "orbit.true_anomaly", kind = "grid", values = [0, 1, 3, 5] }]
        requirements = [
          { name = "night", signal = "rate", when = [{ eclipse = true }], if_arises = true, below = 1 },
          { name = "polar", signal = "rate", when = [{ pass = "pole" }], if_arises = true, below = 1 },
        ]
        "#,
    );
    let read = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    let run = folder.polhode(&["run", "stack.toml", "--in-process", "--out=run"]).exits(0);
    assert_mentions(&run.stdout, &["n/a", "did not arise", "with 2 not judged"]);
    assert_mentions(&read("run/junit.xml"), &["skipped=\"2\""]);
    let campaign = folder.polhode(&["campaign", "stack.toml", "--jobs=1", "--out=all"]).exits(0);
    for text in [campaign.stdout, read("all/report.html")] {
        assert_mentions(&text, &["arose in 1 of 4 runs", "NOT SHOWN", "in none of the 4 runs"]);
    }
    let results: serde_json::Value = serde_json::from_str(&read("all/campaign.json")).unwrap();
    let counts = |index: usize| {
        ["passed", "did_not_arise"].map(|key| results["requirements"][index][key].as_u64())
    };
    assert_eq!([counts(0), counts(1)], [[Some(1), Some(3)], [Some(0), Some(4)]]);
    assert_eq!(results["requirements"][1]["pass_rate_lower_bound"], 0.0);
    // A run that breaks off is not one in which the case arose.
    let spun =
        "--set=dispersions=[{ key = 'spacecraft.rate.1', kind = 'grid', values = [0.1, 150] }]";
    let campaign = folder.polhode(&["campaign", "stack.toml", spun, "--out=some"]).exits(1);
    assert_mentions(
        &campaign.stdout,
        &["\"polar\" arose in none of the 1 runs that did not break"],
    );
}

#[test]
fn wrong_sites_conditions_and_cones_are_refused_with_the_cure() {
    let required = |when: &str| {
        format!("requirements=[{{ name = 'a', signal = 'sun_angle', below = 1, {when} }}]")
    };
    for (change, words) in [
        ("sites.first.latitude=48".into(), &["sites.first", "latitude", "radians"][..]),
        ("sites.first.min_elevation=2".into(), &["sites.first", "min_elevation"]),
        ("sites.pole.group=first".into(), &["both a site and a group"]),
        ("nodes.camera.site=frist".into(), &["camera.site", "did you mean `first`"]),
        ("nodes.camera.site={ latitude = 0, longitude = 0, hieght = 1 }".into(), &["`height`"]),
        ("nodes.guidance.targets.1.when=[{ pass = 'bot' }]".into(), &["when.1.pass", "`both`"]),
        ("nodes.guidance.targets.1.when=[{ below = 1 }]".into(), &["when.1.signal", "missing"]),
        ("nodes.guidance.targets.1.when=[{ slewing = false }]".into(), &["row before"]),
        ("nodes.guidance.keep_clear=gyro".into(), &["no star tracker `gyro`"]),
        ("nodes.guidance.keep_clear=tracker".into(), &["`sun_exclusion`"]),
        (CONE.replace("40", "100"), &["keep_out.1.angle", "90 deg"]),
        (CONE.replace("angle", "from = 'earth', angle"), &["keep_out.1.sunlit_only"]),
        (required("if_arises = true"), &["if_arises", "`during` or `when`"]),
        (required("when = [{}]"), &["requirements.1.when.1", "says nothing"]),
        (required("when = [{ healthy = 'giro' }]"), &["healthy", "did you mean `gyro`"]),
        (required("when = [{ modes = ['sun'] }]"), &["modes", "no mode `sun`"]),
        (required("when = [{ signal = 'sun_angle' }]"), &["`above`, `below`"]),
    ] {
        let change: String = change;
        assert_mentions(&imager("").set(change).refusal(), words);
    }
}
