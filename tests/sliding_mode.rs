//! The sliding-mode paper's four runs, on both plants, against an independent implementation.

use crate::support::{Run, Stack, Table, assert_near};

/// The times from which each component of the error quaternion stays within 0.1, then 0.02.
type Times = [[f64; 4]; 2];

fn check(stack: Stack, reference: &str, times: Times) -> Run {
    let run = stack.run_keeping(&["sim/truth", "signals/pointing", "control/sliding_mode"]);
    run.assert_passed();
    let table = Table::reference(&format!("sliding-mode/sliding-{reference}.csv"));
    let parts = ["w", "x", "y", "z"];
    let attitude = (0..4).map(|i| (format!("attitude.{}", parts[i]), format!("q{i}"), 0.005));
    let rate = ["x", "y", "z"].map(|a| (format!("rate.{a}"), format!("w{a}_rad_s"), 0.001));
    for (signal, column, tolerance) in attitude.chain(rate) {
        let (ours, theirs) = (run.signal(&signal), table.column(&column));
        assert_eq!(theirs.len(), 201);
        let gaps = theirs.iter().enumerate().map(|(second, x)| (ours[100 * second].1 - x).abs());
        let worst = gaps.max_by(f64::total_cmp).unwrap();
        assert!(worst < tolerance, "{reference}: {signal} is off by {worst}");
    }
    for (index, goal) in [1.0, 0.0, 0.0, 0.0].into_iter().enumerate() {
        let error = run.signal(&format!("error_quaternion.{}", parts[index]));
        for (bound, expected) in [0.1, 0.02].into_iter().zip(times) {
            let (last_outside, _) = error.iter().rfind(|(_, x)| (x - goal).abs() > bound).unwrap();
            assert_near(*last_outside, expected[index], 0.5, &format!("{reference}: δq{index}"));
        }
    }
    run
}

fn on_paper_plant(name: &str) -> Stack {
    Stack::load(name).with("ideal-torquer")
}

fn assert_final_bound(run: &Run, expected: f64) {
    let (_, bound) = *run.signal("control/sliding_mode.constant_bound").last().unwrap();
    assert_near(bound, expected, 0.02 * expected, "ĉ0 at 200 s");
}

#[test]
fn plain_and_healthy() {
    let times = [[12.1, 44.8, 28.6, 41.9], [41.1, 58.2, 46.6, 55.2]];
    check(Stack::load("smc-healthy"), "smc-healthy-wheels", times);
    let times = [[8.1, 26.4, 23.8, 15.6], [22.6, 39.8, 36.5, 25.5]];
    check(on_paper_plant("smc-healthy"), "smc-healthy", times);
}

#[test]
fn plain_and_faulty() {
    let times = [[35.4, 52.1, 66.3, 42.2], [47.3, 66.0, 81.5, 75.7]];
    check(Stack::load("smc-faulty"), "smc-fault-wheels", times);
    let times = [[65.6, 96.9, 71.5, 14.3], [72.8, 110.6, 104.1, 50.1]];
    check(on_paper_plant("smc-faulty"), "smc-fault", times);
}

#[test]
fn adaptive_and_healthy() {
    let times = [[9.9, 35.4, 28.9, 14.2], [30.9, 48.3, 34.6, 48.5]];
    check(Stack::load("asmc-healthy"), "asmc-healthy-wheels", times);
    let times = [[7.6, 26.0, 23.1, 17.9], [22.3, 39.5, 35.5, 28.9]];
    assert_final_bound(&check(on_paper_plant("asmc-healthy"), "asmc-healthy", times), 1.826);
}

#[test]
fn adaptive_and_faulty() {
    let times = [[28.5, 45.1, 26.0, 41.8], [41.4, 57.7, 70.8, 64.6]];
    check(Stack::load("asmc-faulty"), "asmc-fault-wheels", times);
    let times = [[58.7, 70.9, 68.2, 19.0], [67.7, 99.3, 95.8, 54.9]];
    assert_final_bound(&check(on_paper_plant("asmc-faulty"), "asmc-fault", times), 8.616);
}

#[test]
fn an_allocator_that_knows_of_the_fault_converges_as_the_reference_does() {
    let stack = on_paper_plant("smc-faulty").set("nodes.allocator.effectiveness=[1, 1, 0, 1]");
    let run = stack.run_keeping(&["signals/pointing"]);
    let last_outside = |axis| {
        let error = run.signal(&format!("error_quaternion.{axis}"));
        error.iter().rfind(|(_, x)| x.abs() > 0.02).unwrap().0
    };
    assert_near(
        ["x", "y", "z"].map(last_outside).into_iter().fold(0.0, f64::max),
        70.2,
        0.5,
        "time",
    );
}
