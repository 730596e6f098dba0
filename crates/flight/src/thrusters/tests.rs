use polhode_interfaces::messages::{
    AllocatorStatus, ForceRequest, ThrusterCommand, ThrusterDuty, ThrusterHealth, ThrusterState,
    TorqueRequest,
};

use super::{Modulator, ThrusterAllocator, Unloader};
use crate::testing::*;

/// Four thrusters along z, which give torques about x and y, and a spare beside the first.
const QUAD: &str = "
    [spacecraft]
    inertia = [10, 20, 25]
    spare_branches = [2]
    thrusters = [
        { position = [1, 0, 0], direction = [0, 0, 1], thrust = 2, min_on_time = 0.03 },
        { position = [-1, 0, 0], direction = [0, 0, 1], thrust = 2 },
        { position = [0, 1, 0], direction = [0, 0, 1], thrust = 2 },
        { position = [0, -1, 0], direction = [0, 0, 1], thrust = 2 },
        { position = [2, 0, 0], direction = [0, 0, 1], thrust = 2, branch = 2 },
    ]";

fn duties(allocator: &mut polhode_node::Harness, torque: [f64; 3]) -> ThrusterDuty {
    allocator.put("torque", TorqueRequest { torque: body(torque) }).step().unwrap();
    allocator.get("duty").unwrap()
}

#[test]
fn a_torque_pulses_a_thruster_on_and_in_a_burn_pulses_the_other_off() {
    let mut allocator = node::<ThrusterAllocator>("inputs.force = 'force'", QUAD);
    assert_close(&duties(&mut allocator, [0.0, -0.5, 0.0]).duty, &[0.25, 0.0, 0.0, 0.0, 0.0]);
    let status: AllocatorStatus = allocator.get("status").unwrap();
    assert!(!status.saturated && *status.lost_axes == [body([0.0, 0.0, 1.0])]);
    allocator.put("force", ForceRequest { force: body([0.0, 0.0, 9.0]) });
    assert_close(&duties(&mut allocator, [0.0, -0.5, 0.0]).duty, &[1.0, 0.75, 1.0, 1.0, 0.0]);
    allocator.put("force", ForceRequest { force: body([0.0, 0.0, 9.0]) });
    assert_close(&duties(&mut allocator, [f64::NAN, 0.0, 0.0]).duty, &[0.0; 5]);
}

#[test]
fn findings_and_marks_choose_the_thrusters() {
    use ThrusterState::{Bad, Good, Unknown};
    let mut allocator = node::<ThrusterAllocator>("inputs.health = ['found', 'marked']", QUAD);
    let health = |by_operator, states: &[ThrusterState]| ThrusterHealth {
        by_operator,
        thrusters: states.iter().copied().collect(),
    };
    allocator.put("found", health(false, &[Bad, Good, Good, Good, Good]));
    assert_close(&duties(&mut allocator, [0.0, -1.0, 0.0]).duty, &[0.0, 0.0, 0.0, 0.0, 0.25]);
    allocator.put("marked", health(true, &[Good, Unknown, Unknown, Unknown, Bad]));
    assert_close(&duties(&mut allocator, [0.0, -1.0, 0.0]).duty, &[0.5, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn short_pulses_are_saved_up_and_stale_duties_fire_nothing() {
    let mut modulator = node::<Modulator>("period = 0.1", QUAD);
    let mut on_time = |duty: Option<f64>| {
        if let Some(duty) = duty {
            modulator.put("duty", ThrusterDuty { duty: core::iter::once(duty).collect() });
        }
        modulator.step().unwrap().get::<ThrusterCommand>("command").unwrap().on_time[0]
    };
    let duties = [0.11, 0.11, 0.11, 0.11, 2.0, f64::NAN, 0.5];
    assert_close(&duties.map(|it| on_time(Some(it))), &[0.0, 0.0, 0.033, 0.0, 0.1, 0.0, 0.061]);
    assert_eq!([None; 5].map(&mut on_time)[4], 0.0);
    assert_refused::<Modulator>("period = 0.02", QUAD, &["period", "min_on_time"]);
    assert_refused::<Modulator>("", NO_ACTUATORS, &["no thrusters"]);
}

#[test]
fn unloading_goes_on_from_one_threshold_to_the_other() {
    let mut unloader = node::<Unloader>("start = 2\nstop = 0.5\ntorque = 0.01", THREE_AXIS);
    let torques = [15.0, 25.0, 10.0, 4.0, 15.0].map(|speed| {
        unloader.put("wheel_speeds", speeds(&[0.0, speed, 0.0])).step().unwrap();
        unloader.get::<TorqueRequest>("torque").unwrap().torque.y
    });
    assert_close(&torques, &[0.0, -0.01, -0.01, 0.0, 0.0]);
}
