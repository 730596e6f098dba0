//! Each service, by bytes that are written as the manual gives them.

use polhode_interfaces::messages::{
    AttitudeEstimate, AttitudeTarget, Mode, ParameterValues, TorqueRequest, Truth, WheelCommand,
};
use polhode_interfaces::{Inertial, Rotation, Target};

use super::bench::{Bench, floats, packet, quiet, tagged};
use crate::support::{Stack, assert_near};

/// Its controller is a plain MRP law that runs in one of two modes.
pub fn with_modes() -> Stack {
    quiet().overlay(
        r#"
        nodes.modes = { kind = "mode-manager", names = ["idle", "point"], initial = "point" }
        [nodes.controller]
        kind = "mrp-feedback"
        attitude_gain = 30
        rate_gain = 90
        modes = ["point"]
        ranges = { attitude_gain = [1, "50 N·m"] }
        "#,
    )
}

#[test]
fn housekeeping_carries_each_sample_with_its_time_at_the_commanded_rate() {
    let changes = &["nodes.ground.inputs.telemetry=['nav/attitude']"];
    let mut bench = Bench::new(quiet, changes);
    // After the link's status and the devices' health.
    let times = |bench: &Bench, after: f64| -> Vec<f64> {
        let reports = bench.reports_of((3, 25)).into_iter();
        reports.filter(|r| r.word(0) == 3 && r.time > after).map(|r| r.time).collect()
    };
    let gaps = |bench: &mut Bench| {
        let after = bench.now + 3.0;
        let times = bench.until("packets", |b| Some(times(b, after)).filter(|t| t.len() > 2));
        [0, 1].map(|at| (1e3 * (times[at + 1] - times[at])).round())
    };
    assert_eq!(gaps(&mut bench), [1000.0; 2]);
    bench.command((3, 31), &[1, 0, 3, 0, 0, 0, 200]).unwrap();
    assert_eq!(gaps(&mut bench), [200.0; 2]);

    bench.command((3, 6), &[1, 0, 3]).unwrap();
    let stopped = bench.now;
    bench.step(50);
    bench.command((3, 27), &[1, 0, 3]).unwrap();
    assert_eq!(times(&bench, stopped).len(), 1);
    bench.command((3, 5), &[1, 0, 3]).unwrap();
    assert_eq!(gaps(&mut bench), [200.0; 2]);

    let estimates = bench.messages::<AttitudeEstimate>("nav/attitude");
    for report in bench.reports_of((3, 25)).into_iter().filter(|report| report.word(0) == 3) {
        let (_, estimate) = estimates.iter().find(|(time, _)| *time == report.time).unwrap();
        let numbers = [&estimate.attitude.to_array()[..], &estimate.rate.to_array()].concat();
        assert!(report.data.starts_with(&floats(&[0, 3], &numbers)));
    }
    assert!(bench.reports_of((3, 25)).iter().all(|report| report.word(0) <= 3));
}

#[test]
fn a_slew_completes_on_arrival_unless_it_is_overtaken_or_too_slow() {
    let changes = &["nodes.ground.slew={ tolerance = '0.2 deg', dwell = 1, timeout = 40 }"];
    let mut bench = Bench::new(with_modes, changes);
    let far = bench.packet((8, 1), &floats(&[0, 2], &[0.0, 0.0, 0.0, 1.0]));
    let near = bench.packet((8, 1), &floats(&[0, 3], &[1.0, -2.0, 3.0]));
    bench.write(&[&far[..], &near].concat());
    assert_eq!(bench.outcome(&far).0, Err((8, 16)));
    let (outcome, end) = bench.outcome(&near);
    assert_eq!(outcome, Ok(()));
    let target = Rotation::<Target, Inertial>::from_euler([1.0, -2.0, 3.0].map(f64::to_radians));
    let truth = bench.messages::<Truth>("sim/truth");
    let is_close = |(_, truth): &&(f64, Truth)| {
        (target.inverse() * truth.attitude).angle() < 0.2_f64.to_radians()
    };
    assert_near(end - truth.iter().find(is_close).unwrap().0, 1.1, 0.5, "the dwell");

    assert_eq!(bench.command((8, 1), &floats(&[0, 3], &[0.0, 0.0, 179.0])), Err((8, 17)));
}

#[test]
fn a_gain_changes_the_torque_and_outlives_a_change_of_mode() {
    let mut bench = Bench::new(
        with_modes,
        &["spacecraft.fixed_base=true", "spacecraft.attitude={ roll = 0.01 }"],
    );
    let set = |value| floats(&[1, 0, 1], &[value]);
    let torque = |bench: &mut Bench| {
        bench.step(20);
        bench.latest::<TorqueRequest>("control/torque").torque.x
    };
    // τ = −K σ, and σ is a quarter of the angle.
    assert_near(torque(&mut bench), -30.0 * 0.0025, 0.005, "the torque");
    assert_eq!(bench.command((20, 3), &set(51.0)), Err((2, 7)));
    bench.command((20, 3), &set(10.0)).unwrap();
    assert_near(torque(&mut bench), -10.0 * 0.0025, 0.005, "the torque");

    for (mode, name) in [(0, "idle"), (1, "point")] {
        bench.command((8, 1), &[0, 1, mode]).unwrap();
        assert_eq!(bench.latest::<Mode>("mode").name.as_str(), name);
    }
    assert_near(torque(&mut bench), -10.0 * 0.0025, 0.005, "the torque");
    let events: Vec<_> = bench.reports_of((5, 1)).iter().map(|event| event.data.clone()).collect();
    assert!(events.ends_with(&[vec![0, 1, 0], vec![0, 1, 1]]), "{events:?}");

    // Commands run in order, so a read sees the set before it.
    let set = bench.packet(
        (20, 3),
        &floats(
            &floats(&[2, 0, 1], &[20.0]).into_iter().chain([0, 2]).collect::<Vec<_>>(),
            &[70.0],
        ),
    );
    bench.write(&set);
    bench.command((20, 1), &[2, 0, 1, 0, 2]).unwrap();
    let values: Vec<_> = bench.reports_of((20, 2)).iter().map(|value| value.data.clone()).collect();
    assert_eq!(values, [floats(&[1, 0, 1], &[20.0]), floats(&[1, 0, 2], &[70.0])]);
    assert_eq!(*bench.latest::<ParameterValues>("parameters/controller").value, [20.0, 70.0]);

    bench.command((5, 6), &[1, 0, 1]).unwrap();
    bench.command((8, 1), &[0, 1, 0]).unwrap();
    bench.command((17, 1), &[]).unwrap();
    assert_eq!(bench.reports_of((5, 1)).len(), events.len());
}

#[test]
fn limits_and_marks_change_what_the_wheels_are_commanded() {
    let mut bench =
        Bench::new(with_modes, &["spacecraft.fixed_base=true", "spacecraft.attitude={ roll = 1 }"]);
    let torques = |bench: &mut Bench| {
        bench.step(4);
        bench
            .latest::<WheelCommand>("actuators/wheels")
            .torque
            .iter()
            .map(|u| u.abs())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        bench.command((20, 3), &floats(&[1, 0, 3], &[0.9])),
        Err((2, 7)),
        "above the hardware's"
    );
    bench.command((20, 3), &floats(&[1, 0, 3], &[0.2])).unwrap();
    assert_eq!(torques(&mut bench), [0.2, 0.85, 0.85, 0.85]);
    for (wheel, mark, expected) in [(2, 2, 0.0), (3, 2, 0.0), (2, 0, 0.85)] {
        bench.command((8, 1), &[0, 4, wheel, mark]).unwrap();
        assert_eq!(torques(&mut bench)[usize::from(wheel) - 1], expected);
    }
    let losses: Vec<_> = bench.reports_of((5, 4)).iter().map(|event| event.data.clone()).collect();
    assert_eq!(losses, [[0, 4, 2]]);
}

#[test]
fn time_tagged_commands_run_at_their_times_unless_cancelled() {
    let mut bench = Bench::new(quiet, &[]);
    let pings: Vec<_> = (0..5).map(|_| bench.packet((17, 1), &[])).collect();
    let target = bench.packet((8, 1), &floats(&[0, 3], &[0.0, 0.0, 0.1]));
    let pause = bench.packet((11, 2), &[]);
    let plan = [
        (900.3, &pings[0]),
        (900.05, &pings[1]),
        (901.0, &pings[2]),
        (902.0, &target),
        (910.0, &pause),
        (911.0, &pings[3]),
        (5000.0, &pings[4]),
    ];
    for (time, command) in plan {
        bench.command((11, 4), &tagged(time, command)).unwrap();
    }
    assert_eq!(bench.command((11, 4), &tagged(0.0, &packet(100, 900, (17, 1), &[]))), Err((2, 10)));
    assert_eq!(
        bench.command((11, 4), &tagged(900.0, &packet(100, 901, (99, 9), &[]))),
        Err((2, 2))
    );
    let unschedule = [1, 0, 0, 0, 100, 0, 3];
    bench.command((11, 5), &unschedule).unwrap();
    assert_eq!(bench.command((11, 5), &unschedule), Err((8, 12)));
    assert_eq!(bench.status().scheduled, 6);

    while bench.now < 912.0 {
        bench.step(100);
    }
    assert_eq!(bench.outcome(&pings[0]), (Ok(()), 900.3));
    assert_eq!(bench.outcome(&pings[1]), (Ok(()), 900.1));
    assert_eq!(bench.outcome(&pings[2]).0, Err((8, 13)));
    assert_eq!(bench.outcome(&pings[3]), (Err((8, 13)), 911.0));
    let targets = bench.messages::<AttitudeTarget>("guidance/target");
    assert_eq!(targets.iter().find(|(_, target)| target.attitude.angle() > 0.0).unwrap().0, 902.1);
    bench.command((11, 3), &[]).unwrap();
    assert_eq!(bench.outcome(&pings[4]).0, Err((8, 13)));
}

#[test]
fn an_order_that_no_running_node_takes_fails() {
    let changes = &["nodes.guidance.modes=['point']", "nodes.modes.initial=idle"];
    let mut bench = Bench::new(with_modes, changes);
    assert_eq!(bench.command((8, 1), &floats(&[0, 3], &[1.0, 0.0, 0.0])), Err((8, 15)));
    bench.command((17, 1), &[]).unwrap();
}

#[test]
fn only_an_instructor_can_inject_a_fault_and_the_monitor_reports_it() {
    let dead_wheel = packet(101, 1, (8, 1), &floats(&[0, 1, 3, 0], &[0.0]));
    let mut bench = Bench::new(quiet, &[]);
    bench.write(&dead_wheel);
    assert_eq!(bench.outcome(&dead_wheel).0, Err((2, 1)));

    let mut bench =
        Bench::new(|| quiet().with("health-monitor"), &["nodes.ground.instructor_apid=101"]);
    let slew = bench.packet((8, 1), &floats(&[0, 3], &[20.0, 0.0, 0.0]));
    bench.write(&[&dead_wheel[..], &slew].concat());
    let event =
        bench.until("an event", |bench| bench.reports_of((5, 3)).first().map(|e| e.data.clone()));
    assert_eq!(event[..3], [0, 2, 3]);
    let clear = packet(101, 2, (8, 1), &[0, 2, 3, 0]);
    bench.write(&clear);
    assert_eq!(bench.outcome(&clear).0, Ok(()));
    assert_eq!(
        ["fault-start", "fault-end", "command-refused"].map(|name| bench.events(name).len()),
        [1, 1, 0]
    );
}

#[test]
fn each_acknowledgement_flag_asks_for_its_own_report() {
    let mut bench = Bench::new(quiet, &[]);
    // ECSS-E-ST-70-41C, 7.4.4.1: acceptance, start, progress and completion, from the lowest bit.
    for (flags, subtypes) in [(1, &[1][..]), (2, &[3]), (4, &[]), (8, &[7]), (15, &[1, 3, 7])] {
        let mut ping = bench.packet((17, 1), &[])[..11].to_vec();
        ping[6] = 0x20 | flags;
        ping.extend(crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&ping).to_be_bytes());
        bench.write(&ping);
        bench.command((17, 1), &[]).unwrap();
        let own = bench.reports.iter().filter(|r| r.kind.0 == 1 && r.data[..4] == ping[..4]);
        assert_eq!(own.map(|report| report.kind.1).collect::<Vec<_>>(), subtypes, "{flags:#06b}");
    }
}

#[test]
fn any_of_twenty_sensors_can_be_marked_but_only_sixteen_at_once() {
    let crowded = || {
        let more = |stack: Stack, n| stack.set(format!("nodes.z{n:02}.kind=star-tracker"));
        (0..20).fold(
            quiet().set("nodes.estimator.inputs.star_trackers=['sensors/star_tracker']"),
            more,
        )
    };
    let mut bench = Bench::new(crowded, &[]);
    // Devices 1 to 4 are the wheels.
    for device in (9..=24).rev() {
        bench.command((8, 1), &[0, 4, device, 2]).unwrap();
    }
    assert_eq!(bench.command((8, 1), &[0, 4, 8, 2]), Err((8, 7)));
    bench.command((8, 1), &[0, 4, 24, 0]).unwrap();
    bench.command((8, 1), &[0, 4, 8, 2]).unwrap();
}
