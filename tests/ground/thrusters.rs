//! Thrusters from the ground, and across a reboot.

use polhode_interfaces::messages::{Bodies, BranchCommand, BurnStatus, ThrusterDuty};

use super::bench::Bench;
use super::disk::Disk;
use crate::bodies::on_station;
use crate::support::{Stack, assert_near};

/// Devices 1 to 4 are the wheels, so this is `thruster.5`.
const FIFTH: u8 = 9;

fn failing() -> Stack {
    on_station().overlay("faults = [{ at = 120, target = 'thruster.5', kind = 'stuck-open' }]")
}

#[test]
fn a_finding_comes_down_and_a_mark_takes_a_thruster_out_of_use() {
    let mut bench = Bench::new(failing, &[]);
    bench.step_to(130.0);
    let reports = [(5, 2), (5, 3), (5, 4)].into_iter().flat_map(|kind| bench.reports_of(kind));
    assert_eq!(reports.filter(|it| it.data[2..] == [FIFTH, 2]).count(), 1);
    for (mark, fires) in [(2, false), (0, true)] {
        bench.command((8, 1), &[0, 4, FIFTH + 8, mark]).unwrap();
        bench.step(40);
        assert_eq!(bench.latest::<ThrusterDuty>("control/thruster-duty").duty[12] > 0.0, fires);
    }
}

#[test]
fn a_reboot_keeps_the_shut_branch_and_the_burn_flies_only_what_is_left() {
    let disk = Disk::new();
    let mut bench = Bench::flying(failing, &disk);
    bench.step_to(181.0);
    let before: Bodies = bench.latest("sim/bodies");
    let mut bench = bench.reboot(failing, &disk, 5.0);
    bench.step_to(400.0);
    assert_eq!(*bench.latest::<BranchCommand>("actuators/branches").shut, [true, false]);
    assert!(bench.latest::<BurnStatus>("control/burn").burn_ended);
    let (first, last) =
        (bench.messages::<Bodies>("sim/bodies")[0].1, bench.latest::<Bodies>("sim/bodies"));
    assert_near(first.propellant[0], before.propellant[0], 0.01, "the propellant");
    assert_near(first.joint_angle[0], before.joint_angle[0], 0.01, "an array");
    assert_near(before.delta_v.z + last.delta_v.z, -1.0, 0.015, "the Δv of both parts");
}
