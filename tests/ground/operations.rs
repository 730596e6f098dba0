//! The services for operating in passes, by bytes that are written as the manual gives them.

use polhode_ground::Dictionary;
use polhode_interfaces::messages::{AttitudeTarget, Mode, OrbitEstimate};
use polhode_interfaces::{Inertial, Vector};

use super::bench::{Bench, Report, date, floats, packet, quiet, seconds, tagged};
use super::services::with_modes;
use crate::support::{Stack, assert_near};

/// The data of a TC(12,5). Its `event` is raised on either side.
pub fn check(id: u8, signal: u16, repetitions: u8, limits: [f64; 2], event: u8) -> Vec<u8> {
    let limits = limits.map(|limit| [&limit.to_be_bytes()[..], &[0, event]].concat()).concat();
    [&[1, 0, id][..], &signal.to_be_bytes(), &[repetitions, 1], &limits].concat()
}

/// The number that the stack's dictionary gives to a label.
pub fn number_of(stack: Stack, label: &str) -> u16 {
    let xtce = Dictionary::of(&stack.with("ground").build().unwrap().0).unwrap().xtce();
    let (before, _) = xtce.split_once(&format!("\" label=\"{label}\"")).expect(label);
    before.rsplit('"').next().unwrap().parse().unwrap()
}

/// The data of a TC(11,4) with several commands.
pub fn sequence(plan: &[(f64, Vec<u8>)]) -> Vec<u8> {
    let each = plan.iter().flat_map(|(time, command)| [date(*time), command.clone()].concat());
    [plan.len() as u8].into_iter().chain(each).collect()
}

/// Sends a command, and gives the reports of one kind that come until its end.
pub fn ask(bench: &mut Bench, kind: (u8, u8), data: &[u8], answer: (u8, u8)) -> Vec<Report> {
    let before = bench.reports.len();
    bench.command(kind, data).unwrap();
    bench.reports[before..].iter().filter(|report| report.kind == answer).cloned().collect()
}

#[test]
fn a_sequence_is_scheduled_whole_or_not_at_all_and_can_be_listed_and_shifted() {
    let mut bench = Bench::new(quiet, &[]);
    let ping = |count: u16| packet(100, 1000 + count, (17, 1), &[]);
    let plan: Vec<_> = (0..100).map(|n| (700.0 - f64::from(n), ping(n))).collect();
    let spoiled = [&plan[..], &[(800.0, packet(100, 999, (17, 1), &[0]))]].concat();
    assert_eq!(bench.command((11, 4), &sequence(&spoiled)), Err((2, 5)));
    assert_eq!(bench.status().scheduled, 0);
    bench.reports.clear();
    bench.command((11, 4), &sequence(&plan)).unwrap();

    bench.command((11, 15), &(-1500_i32).to_be_bytes()).unwrap();
    assert_eq!(bench.command((11, 15), &(-650_000_i32).to_be_bytes()), Err((8, 10)));
    let one = |count: u16| {
        [&20_000_i32.to_be_bytes()[..], &[1, 0, 0, 0, 100], &count.to_be_bytes()].concat()
    };
    bench.command((11, 7), &one(1005)).unwrap();
    assert_eq!(bench.command((11, 7), &one(5000)), Err((8, 12)));
    let mut expected: Vec<_> =
        (0..100).rev().filter(|&n| n != 5).map(|n| (698.5 - f64::from(n), n)).collect();
    expected.push((713.5, 5));

    let listed = ask(&mut bench, (11, 17), &[], (11, 13));
    let listed: Vec<_> =
        listed.iter().map(|it| (seconds(&it.data[1..]), it.word(12) - 1000)).collect();
    assert_eq!(listed, expected);
    assert_eq!(ask(&mut bench, (11, 16), &[], (11, 10))[99].data, tagged(713.5, &ping(5)));
    bench.step_to(714.0);
    for (time, count) in expected {
        assert_eq!(bench.outcome(&ping(count)), (Ok(()), time));
    }
}

#[test]
fn the_time_is_reported_compared_and_adjusted_and_tags_keep_their_dates() {
    let mut bench = Bench::new(quiet, &[]);
    bench.command((9, 1), &[2]).unwrap();
    let reports = bench.until("time reports", |it| {
        Some(it.reports_of((9, 2)))
            .filter(|all| all.len() > 2)
            .map(|all| [1, 2].map(|at| all[at].clone()))
    });
    assert_near(reports[1].time - reports[0].time, 4.0, 1e-9, "the interval");
    assert_eq!(reports[0].data[0], 2);
    bench.command((9, 1), &[255]).unwrap();
    let count = bench.reports_of((9, 2)).len();

    let ping = bench.packet((17, 1), &[]);
    bench.command((11, 4), &tagged(600.0, &ping)).unwrap();
    bench.command((9, 128), &30_000_i32.to_be_bytes()).unwrap();
    let asked = bench.now;
    let answer = ask(&mut bench, (9, 129), &date(5.0), (9, 130)).remove(0);
    assert_near(answer.float(7), answer.time - 5.0, 1e-3, "the lead");
    assert!(answer.time > asked + 30.0 && answer.time < bench.now + 30.001);
    bench.step_to(570.5);
    assert_eq!(bench.status().scheduled, 0);
    assert_eq!(bench.outcome(&ping), (Ok(()), 600.0));
    assert_eq!(bench.reports_of((9, 2)).len(), count);
}

#[test]
fn a_limit_check_raises_its_event_and_that_runs_its_action() {
    let mut bench = Bench::new(with_modes, &[]);
    let signal = number_of(with_modes(), "nav_attitude_rate_x");
    let definition = check(7, signal, 3, [-0.01, 0.01], 102);
    assert_eq!(bench.command((12, 5), &check(7, signal, 3, [1.0, 0.0], 102)), Err((2, 7)));
    assert_eq!(bench.command((12, 1), &[1, 0, 7]), Err((8, 20)));
    bench.command((12, 5), &definition).unwrap();
    assert_eq!(bench.command((12, 5), &definition), Err((8, 21)));
    let (event, idle) = ([1, 0, 100, 0, 102], packet(100, 900, (8, 1), &[0, 1, 0]));
    let no_mode = packet(100, 901, (8, 1), &[0, 1, 9]);
    assert_eq!(bench.command((19, 1), &[&event, &no_mode[..]].concat()), Err((2, 22)));
    bench.command((19, 1), &[&event, &idle[..]].concat()).unwrap();
    assert_eq!(ask(&mut bench, (19, 6), &[], (19, 7))[0].data, [1, 0, 100, 0, 102, 0]);
    bench.command((19, 4), &event).unwrap();
    bench.command((12, 1), &[1, 0, 7]).unwrap();
    assert_eq!(bench.command((12, 6), &[1, 0, 7]), Err((8, 21)));
    assert_eq!(bench.command((19, 2), &event), Err((8, 21)));
    let reported = ask(&mut bench, (12, 8), &[1, 0, 7], (12, 9)).remove(0).data;
    assert_eq!(reported, [&definition[..5], &[1], &definition[5..]].concat());
    bench.step(5);

    let slew = bench.packet((8, 1), &floats(&[0, 3], &[90.0, 0.0, 0.0]));
    bench.write(&slew);
    assert_eq!(bench.outcome(&idle).0, Ok(()));
    assert_eq!(bench.latest::<Mode>("mode").name.as_str(), "idle");
    let (transitions, events) = (bench.reports_of((12, 12)), bench.reports_of((5, 3)));
    let statuses: Vec<_> = transitions.iter().map(|it| [it.data[22], it.data[23]]).collect();
    assert_eq!(statuses, [[1, 0], [0, 4]], "unchecked, within, above");
    assert_eq!((events.len(), events[0].word(0), events[0].word(2)), (1, 102, 7));
    // The third sample over the limit is seen one tick after it is published.
    let rates = bench.messages::<polhode_interfaces::messages::AttitudeEstimate>("nav/attitude");
    let first = rates.iter().position(|(_, estimate)| estimate.rate.x > 0.01).unwrap();
    assert_eq!(seconds(&transitions[1].data[24..]), rates[first].0);
    assert_eq!(
        (events[0].time, events[0].float(6)),
        (rates[first + 3].0, rates[first + 2].1.rate.x)
    );
}

/// The housekeeping packets that come again, of those that have come before.
fn replayed(bench: &Bench, from: usize) -> Vec<Report> {
    let (old, new) = bench.reports.split_at(from);
    let last = old.iter().filter(|it| it.kind == (3, 25)).map(|it| it.time).fold(0.0, f64::max);
    new.iter().filter(|it| it.kind == (3, 25) && it.time < last - 2.0).cloned().collect()
}

#[test]
fn stored_telemetry_is_played_by_range_or_from_where_it_stopped() {
    let changes = &["nodes.ground.inputs.telemetry=['nav/attitude']", "nodes.ground.interval=5"];
    let mut bench = Bench::new(quiet, changes);
    bench.command((17, 1), &[]).unwrap();
    let start = (bench.now / 5.0).ceil() * 5.0 + 5.0;
    bench.step_to(start + 100.0);
    bench.command((15, 2), &[1, 1]).unwrap();
    let live: Vec<_> = bench.reports_of((3, 25)).into_iter().cloned().collect();
    let between = |from: f64, to: f64| -> Vec<_> {
        live.iter().filter(|it| (start + from..=start + to).contains(&it.time)).cloned().collect()
    };
    let range = |bench: &mut Bench| {
        let from = bench.reports.len();
        bench
            .command((15, 9), &[vec![1, 1], date(start + 10.0), date(start + 30.0)].concat())
            .unwrap();
        replayed(bench, from)
    };
    assert_eq!(between(10.0, 30.0).len(), 15);
    assert_eq!(range(&mut bench), between(10.0, 30.0));
    bench.command((15, 11), &[date(start + 20.0), vec![1, 1]].concat()).unwrap();
    assert_eq!(range(&mut bench), between(21.0, 30.0));

    bench.command((15, 14), &[date(start + 50.0), vec![1, 1]].concat()).unwrap();
    let from = bench.reports.len();
    bench.command((15, 15), &[1, 1]).unwrap();
    let expected = between(50.0, 90.0);
    bench.until("the playback", |it| replayed(it, from).starts_with(&expected).then_some(()));
    let statuses = ask(&mut bench, (15, 18), &[], (15, 19));
    assert_eq!([&statuses[0].data[1..], &statuses[1].data[1..]], [[1, 0, 1, 0], [2, 1, 0, 0]]);
    let content = crate::support::wait_for("all to be played", || {
        Some(ask(&mut bench, (15, 12), &[1, 1], (15, 13)).remove(0).data).filter(|it| it[24] == 0)
    });
    assert_eq!((seconds(&content[2..]), content[23]), (start + 20.0, 1));
    bench.command((15, 16), &[1, 1]).unwrap();
    let from = bench.reports.len();
    bench.command((15, 15), &[1, 1]).unwrap();
    assert_eq!(range(&mut bench), between(21.0, 30.0));
    assert_eq!(replayed(&bench, from), between(21.0, 30.0), "nothing is played twice");
}

/// With an orbit that it knows with no receiver.
pub fn in_orbit() -> Stack {
    quiet().overlay(
        r#"
        nodes.orbit = { kind = "orbit-propagator", preloaded = true }
        [nodes.guidance]
        kind = "pointing"
        targets = [{ attitude = [1, 0, 0, 0] }]
        slew = { max_torque = 0.4, max_rate = "2 deg/s" }
        "#,
    )
}

/// The angle between the target's `axis` and `direction`.
pub fn miss(bench: &Bench, axis: [f64; 3], direction: Vector<Inertial>) -> f64 {
    let target = bench.latest::<AttitudeTarget>("guidance/target").attitude;
    (target * Vector::from_array(axis)).angle_to(direction).to_degrees()
}

#[test]
fn it_points_at_the_sun_nadir_and_a_site_and_completes_on_arrival() {
    let mut bench = Bench::new(in_orbit, &["nodes.ground.interval=100"]);
    let mut point = |id: u8, numbers: &[f64]| {
        let command = bench.packet((8, 1), &floats(&[0, id], numbers));
        bench.write(&command);
        let is_end =
            |it: &Report| matches!(it.kind, (1, 2 | 7 | 8)) && it.data[..4] == command[..4];
        crate::support::wait_for("the end", || {
            bench.step(50);
            bench.reports.iter().any(is_end).then_some(())
        });
        let position = bench.latest::<OrbitEstimate>("nav/orbit").position;
        // On 1 January the Sun is at 18 h 44 min and −23.05°, and the pole lies 6357 km along z.
        let directions = [
            Vector::new(0.174, -0.904, -0.392),
            -position,
            Vector::new(0.0, 0.0, 6.357e6) - position,
        ];
        let axis = [0, 1, 2].map(|at| *numbers.get(at).unwrap_or(&1.0));
        (bench.outcome(&command).0, directions.map(|direction| miss(&bench, axis, direction)))
    };
    assert_eq!(point(6, &[0.0; 3]).0, Err((2, 7)));
    for (id, numbers) in
        [(6, &[1.0, 0.0, 0.0][..]), (7, &[0.0, 0.0, 1.0]), (8, &[0.0, -1.0, 0.0, 90.0, 0.0, 0.0])]
    {
        let (outcome, misses) = point(id, numbers);
        assert!(
            outcome.is_ok() && misses[usize::from(id) - 6] < 0.5,
            "{id}: {outcome:?}, {misses:?}"
        );
    }
    assert_eq!(point(5, &[]).0, Ok(()));
    bench.step(2000);
    assert!(bench.latest::<AttitudeTarget>("guidance/target").attitude.angle() < 1e-9);
}

/// The data of a SET_ORBIT: a circle about z that is on the x axis `at` that time.
pub fn circle(at: f64, radius: f64) -> Vec<u8> {
    let speed = (3.986_004_418e14 / radius).sqrt();
    floats(&[vec![0, 9], date(at)].concat(), &[radius, 0.0, 0.0, 0.0, speed, 0.0])
}

#[test]
fn an_uploaded_orbit_is_propagated_from_its_own_time_unless_it_is_impossible() {
    let mut bench = Bench::new(in_orbit, &[]);
    for bad in [circle(0.0, 6e6), circle(8.0 * 86_400.0, 4e7)] {
        assert_eq!(bench.command((8, 1), &bad), Err((8, 7)));
    }
    for at in [-3000.0, 5000.0] {
        bench.command((8, 1), &circle(at, 4e7)).unwrap();
        let position = bench.latest::<OrbitEstimate>("nav/orbit").position;
        let expected = (3.986_004_418e14 / 6.4e22_f64).sqrt() * (bench.now - at);
        assert_near(
            libm::atan2(position.y, position.x),
            expected,
            1e-5,
            "the angle along the orbit",
        );
    }
}

#[test]
fn gains_that_came_later_leave_the_others_their_numbers() {
    let mission = || Stack::load("cubesat-mission");
    // As the first release numbered them.
    assert_eq!(number_of(mission(), "controller.rate_gain"), 2);
    assert_eq!(number_of(mission(), "SENSORS_TACHOMETERS"), 29);
    for later in ["controller.integral.gain", "dump.gain", "sun-safe.gain"] {
        assert!(number_of(mission(), later) > 11, "{later}");
    }
    assert!(number_of(mission(), "PARAMETERS_DUMP") > 29);
}

#[test]
fn every_gain_of_a_built_in_flight_node_is_a_parameter() {
    for name in super::settings::stacks() {
        let (graph, _) = Stack::load(name).with("ground").build().unwrap();
        let xtce = Dictionary::of(&graph).unwrap().xtce();
        for node in graph.nodes().iter().filter(|node| node.role == polhode_node::Role::Flight) {
            let table = graph.document().get::<serde_json::Value>("nodes").unwrap().unwrap();
            let keys = table[&node.name].as_object().into_iter().flatten().map(|(key, _)| key);
            for key in keys.filter(|key| key.ends_with("gain")) {
                assert!(
                    xtce.contains(&format!("label=\"{}.{key}", node.name)),
                    "{name}: {}.{key}",
                    node.name
                );
            }
        }
    }
}
