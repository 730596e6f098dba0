//! Faults of topics and of processes.

use polhode_interfaces::messages::{EstimatorStatus, GyroSample};

use crate::support::*;

/// The main job for 40 s, with this fault in place of its own.
fn with_fault(fault: &str) -> Stack {
    let stack = Stack::load("wheel-failure").set("duration=40 s").set("requirements=[]");
    stack.set(format!("faults=[{{ {fault} }}]"))
}

/// For each tick from 19.8 s, the tick in which the gyro sample that then arrived was taken.
fn arrivals(fault: &str) -> Vec<Option<i64>> {
    let run = with_fault(&format!("at = 20, until = 20.6, target = 'sensors/gyro', {fault}")).run();
    assert_eq!((run.times_of("fault-start"), run.times_of("fault-end")), (vec![20.0], vec![20.6]));
    assert_eq!(run.messages::<GyroSample>("sensors/gyro").len(), 401);
    let arrived = run.messages::<GyroSample>("faulted/sensors/gyro");
    let at = |tick| arrived.iter().find(|(time, _)| (time * 10.0).round() as i64 == tick);
    (198..208).map(|tick| Some(at(tick)?.1.sampled.nanos() / 100_000_000)).collect()
}

#[test]
fn each_kind_does_what_it_says_and_then_clears() {
    for (fault, expected) in [
        ("kind = 'drop'", [0, 0, 0, 0, 0, 0]),
        ("kind = 'delay', value = '200 ms'", [0, 0, 200, 201, 202, 203]),
        ("kind = 'duplicate'", [200, 200, 202, 202, 204, 204]),
        ("kind = 'freeze'", [199; 6]),
    ] {
        let ticks = [&[198, 199][..], &expected, &[206, 207]].concat();
        let expected: Vec<_> = ticks.into_iter().map(|tick| (tick > 0).then_some(tick)).collect();
        assert_eq!(arrivals(fault), expected, "{fault}");
    }
}

#[test]
fn a_part_of_the_samples_is_dropped_or_has_one_bit_flipped() {
    for kind in ["drop", "corrupt"] {
        let run = with_fault(&format!(
            "at = 0, target = 'sensors/gyro', kind = '{kind}', value = '25 %'"
        ))
        .run();
        let bytes =
            |(time, sample): (f64, GyroSample)| (time, postcard::to_stdvec(&sample).unwrap());
        let [sent, arrived] = ["sensors/gyro", "faulted/sensors/gyro"]
            .map(|topic| run.messages(topic).into_iter().map(bytes).collect::<Vec<_>>());
        let struck = sent.iter().filter(|sample| !arrived.contains(sample)).count();
        // Four standard deviations of the binomial.
        assert_near(struck as f64, 100.25, 35.0, kind);
        for (time, sample) in &arrived {
            let original = &sent[(time * 10.0).round() as usize].1;
            let flips: u32 = sample.iter().zip(original).map(|(a, b)| (a ^ b).count_ones()).sum();
            assert!(flips <= u32::from(kind == "corrupt") || sample.len() != original.len());
        }
    }
}

#[test]
fn no_node_panics_on_corrupt_input_of_any_topic() {
    let (graph, _) = Stack::load("wheel-failure").build().unwrap();
    for topic in graph.topics().iter().filter(|topic| !topic.is_truth()) {
        let fault = format!("at = 0, target = '{}', kind = 'corrupt'", topic.name());
        let abort = with_fault(&fault).try_run(&[]).abort;
        assert!(abort.as_ref().is_none_or(|abort| !abort.cause.contains("panic")), "{abort:?}");
    }
}

#[test]
fn when_torque_commands_are_dropped_the_wheels_go_safe() {
    let run = with_fault("at = 15, until = 25, target = 'actuators/wheels', kind = 'drop'").run();
    let safe = run.times_of("command-timeout");
    assert_eq!(safe, [16.0]);
    for (time, torque) in run.signal("sim/truth.wheel_torque") {
        // What is left is the dry friction.
        assert!(!(safe[0] + 0.15..25.0).contains(&time) || torque < 0.0021, "{torque} at {time}");
        assert!(time != 14.0 && time != 26.0 || torque > 0.05, "{torque} at {time}");
    }
}

#[test]
fn a_star_tracker_sample_that_comes_twice_or_late_is_fused_at_most_once() {
    let status = |fault: &str| {
        let run =
            with_fault(&format!("at = 10, until = 20, target = 'sensors/star_tracker', {fault}"))
                .run();
        assert!(run.signal("estimation_error")[100..].iter().all(|(_, error)| *error < 5e-4));
        run.messages::<EstimatorStatus>("nav/status").pop().unwrap().1
    };
    let (twice, late) = (status("kind = 'duplicate'"), status("kind = 'delay', value = 2"));
    assert_eq!(twice.repeated, 50);
    assert!(twice.fused <= 200 && late.fused <= 190, "{twice:?} {late:?}");
}

#[test]
fn bus_faults_give_the_same_bits_across_processes_and_replay() {
    let folder = Folder::new();
    let faults = "--set=faults=[{ at = 1, target = 'sensors/gyro', kind = 'drop', value = 0.5 }, \
                  { at = 2, target = 'sensors/gyro', kind = 'delay', value = 0.3 }, \
                  { at = 3, target = 'actuators/wheels', kind = 'duplicate' }]";
    let run = ["run", "wheel-failure", "--set=duration=20 s", "--set=requirements=[]", faults];
    folder.polhode(&[&run[..], &["--out=many"]].concat()).exits(0);
    folder.polhode(&[&run[..], &["--out=one", "--in-process"]].concat()).exits(0);
    assert_eq!(folder.summary("many")["digest"], folder.summary("one")["digest"]);
    folder.polhode(&["replay", "many"]).exits(0);
}

#[test]
fn a_process_fault_ends_a_lockstep_run_at_its_time_in_both_executors() {
    for (kind, cause) in [("kill", "was killed"), ("hang", "hung")] {
        let folder = Folder::new();
        let fault =
            format!("--set=faults=[{{ at = 7.35, target = 'controller', kind = '{kind}' }}]");
        for (out, executor) in [("many", "--hang-timeout=5"), ("one", "--in-process")] {
            let run = folder.polhode(&["run", "wheel-failure", &fault, "--out", out, executor]);
            assert_mentions(&run.exits(3).stderr, &["`controller` at t = 7.4 s", cause]);
        }
        assert_eq!(folder.summary("many")["digest"], folder.summary("one")["digest"]);
    }
}

#[test]
fn impossible_faults_are_refused() {
    for (fault, expected) in [
        ("target = 'sensors/giro', kind = 'drop'", "faults.1.target: `sensors/giro` is no topic"),
        ("target = 'sensors/gyro', kind = 'drop', value = 2", "faults.1.value"),
        ("target = 'sensors/gyro', kind = 'delay'", "write a time above zero"),
        (
            "target = 'sensors/gyro', kind = 'delay', value = '1 d'",
            "faults.1.value: at most 100000",
        ),
        ("target = 'sensors/gyro', kind = 'freeze', value = 1", "has no size"),
        ("target = 'wheel.1', kind = 'kill'", "`wheel.1` is no node"),
        ("target = 'gyro', kind = 'hang', until = 9", "faults.1.until"),
    ] {
        assert_mentions(&with_fault(&format!("at = 1, {fault}")).refusal(), &[expected]);
    }
}
