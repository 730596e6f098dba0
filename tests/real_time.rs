//! Stacks that the clock paces, when something holds them up.

use rustix::process::Signal;

use crate::support::*;

#[test]
fn links_recover_from_a_stall_and_what_was_lost_fails_its_requirement() {
    let folder = Folder::new();
    let requirements = "--set=requirements=[{ name = 'Slow', signal = 'rate', below = 10 }]";
    let marks =
        "--set=faults=[{ at = 1, until = 6, target = 'wheel.1', kind = 'bias', value = 0 }]";
    let args = ["benchmark", "--realtime", "--hang-timeout=60", "--set=nodes.plant.period=10 ms"];
    let run = Launcher::start(&folder, "run", &[&args[..], &[requirements, marks]].concat());
    run.await_log("1.000 s  faults");
    // The pause is the trial itself: it fills the queues to the recorder.
    send(run.pid(), Signal::STOP);
    std::thread::sleep(std::time::Duration::from_secs(4));
    send(run.pid(), Signal::CONT);
    run.await_log("6.000 s  faults");
    send(run.pid(), Signal::INT);
    let finished = run.finish().exits(3);
    let times = Table::parse(&folder.polhode(&["export", "run"]).exits(0).stdout).column("t_s");
    assert!(times.iter().any(|&time| time > 5.5), "the truth stops at {:?}", times.last());
    let is_whole = times.windows(2).all(|pair| pair[1] - pair[0] < 0.015);
    assert!(is_whole || finished.stdout.contains("a sample was lost"), "{}", finished.stdout);
}

#[test]
fn a_node_that_stays_down_fails_the_run_unless_a_fault_asked_for_it() {
    let folder = Folder::new();
    let args = [
        "benchmark",
        "--realtime",
        "--hang-timeout=60",
        "--set=duration=8",
        "--set=requirements=[]",
    ];
    let fault = "--set=faults=[{ at = 0.5, target = 'guidance', kind = 'kill' }]";
    let run = Launcher::start(&folder, "run", &[&args[..], &[fault]].concat());
    run.await_log("guidance: is down");
    send(run.node("controller"), Signal::KILL);
    let stdout = run.finish().exits(1).stdout;
    assert_mentions(
        &stdout,
        &["FAIL  `controller` runs to the end", "Failed 1 of 1", "8 s simulated"],
    );
}
