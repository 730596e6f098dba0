//! No key of the mission's models and nodes is read and then ignored, and wrong ones are refused.

use super::coils::{dumping, safe};
use super::{satellite, steered};
use crate::support::{Stack, assert_each_changes_the_run, assert_mentions};

fn mission() -> Stack {
    Stack::load("cubesat-mission").set("faults=[]").set("requirements=[]").set("dispersions=[]")
}

#[test]
fn every_key_of_a_disturbance_counts() {
    let changes = [
        "mass=10",
        "residual_dipole=[0, 0, 1]",
        "box.size=[1, 2, 3]",
        "box.centre=[0, 0.1, 0]",
        "box.surface.drag_coefficient=2",
        "box.surface.specular=0",
        "box.surface.diffuse=0",
        "faces=[{ area = 1, normal = [1, 1, 1], centre = [0, 0, 1] }, { area = 1, normal = [-1, -1, -1], centre = [0, 0, 1] }]",
        "flexible_modes=[{ frequency = 1, coupling = [0.1, 0, 0] }]",
        "flexible_modes.1.frequency=2",
        "flexible_modes.1.damping=0.1",
        "flexible_modes.1.coupling=[0, 0.1, 0]",
        "wheels.1.speed=50",
        "wheels.1.imbalance={ dynamic = 1e-7, position = [0.1, 0, 0] }",
        "wheels.1.imbalance.static=1e-6",
        "wheels.1.imbalance.position=[0, 0.1, 0]",
    ];
    assert_each_changes_the_run(mission(), "spacecraft", &changes);
    let changes = [
        "solar_pressure=false",
        "atmosphere.density=2e-12",
        "atmosphere.altitude=4e5",
        "atmosphere.scale_height=5e4",
    ];
    assert_each_changes_the_run(mission(), "environment", &changes);
}

#[test]
fn every_key_of_a_sensor_or_estimator_counts() {
    let stack = mission()
        .set("spacecraft.attitude=[1, 0, 0, 0]")
        .set("spacecraft.rate=[0.01, 0, 0]")
        .set("orbit.true_anomaly=0")
        .set("nodes.orbit.preloaded=true")
        .set("nodes.gnss.acquisition=0")
        .set("nodes.gnss.max_zenith_angle=3");
    for (node, changes) in [
        (
            "sun-front",
            &["noise=0.01", "misalignment=0.01", "boresight=[0, 1, 0]", "field_of_view=3"][..],
        ),
        (
            "sun-cells",
            &[
                "normals=[[1, 1, 0], [-1, 0, 0]]",
                "albedo=0.2",
                "noise=0.1",
                "scale_errors=[0.1, 0]",
                "quantisation=0.1",
                "field_of_view=0.1",
            ],
        ),
        (
            "gnss",
            &[
                "acquisition=2",
                "max_rate=0.001",
                "max_rate=1",
                "max_zenith_angle=1",
                "antenna=[1, 0, 0]",
            ],
        ),
        (
            "orbit",
            &["position_noise=50", "velocity_noise=1", "velocity_walk=0.1", "preloaded=false"],
        ),
        ("rate", &["field_noise=1e-6", "sun_noise=0.01", "rate_walk=0.01"]),
        ("estimator", &["scale_sigma=0.01", "sun_noise=0.01", "field_noise=5e-7"]),
    ] {
        assert_each_changes_the_run(stack.clone(), &format!("nodes.{node}"), changes);
    }
    assert_each_changes_the_run(
        safe().set("spacecraft.attitude={ yaw = 0.7 }"),
        "nodes.sun",
        &["threshold=0.9"],
    );
}

fn pointing() -> Stack {
    steered(r#"nodes.guidance = { kind = "pointing", targets = [{ toward = "nadir" }] }"#)
}

#[test]
fn every_key_of_guidance_and_the_coil_laws_counts() {
    let changes = [
        "targets.1.at=1",
        "targets.1.toward=velocity",
        "targets.1.toward=orbit-normal",
        "targets.1.axis=[0, 1, 0]",
        "targets.1.second_axis=[0, 0, 1]",
        "targets.1.second_toward=sun",
        "targets=[{ direction = [1, 2, 3] }]",
        "targets=[{ site = { latitude = 0, longitude = 0 } }]",
        "targets.1.site.latitude=0.1",
        "targets.1.site.longitude=0.1",
        "targets.1.site.height=1000",
        "slew={ max_torque = 0.002 }",
        "slew.max_torque=0.003",
        "slew.max_momentum=0.005",
        "slew.max_rate=0.005",
    ];
    assert_each_changes_the_run(pointing(), "nodes.guidance", &changes);
    assert_each_changes_the_run(dumping(), "nodes.dump", &["gain=0.001", "momentum=[0, 0.01, 0]"]);
    assert_each_changes_the_run(
        safe(),
        "nodes.safe",
        &["axis=[1, 0, 0]", "spin=0.01", "gain=0.001"],
    );
}

#[test]
fn wrong_keys_are_refused_with_the_cure() {
    for (stack, change, words) in [
        (
            mission(),
            "spacecraft.box.surface.specular=0.8",
            &["box.surface", "`specular` + `diffuse`"][..],
        ),
        (
            mission(),
            "spacecraft.flexible_modes=[{ frequency = 1, coupling = [1, 0, 0] }]",
            &["flexible_modes", "well under"],
        ),
        (
            mission(),
            "spacecraft.flexible_modes=[{ frequency = 1, damping = 2, coupling = [0, 0, 0] }]",
            &["damping", "add %"],
        ),
        (
            mission(),
            "spacecraft.wheels.1.imbalance={ static = \"1 g·cm\" }",
            &["imbalance.static", "`position`"],
        ),
        (mission(), "environment.atmosphere.scale_height=64", &["scale_height", "metres"]),
        (mission(), "environment.sun=false", &["solar_pressure", "sun = true"]),
        (mission(), "nodes.sun-top.field_of_view=60", &["field_of_view", "radians"]),
        (mission(), "nodes.sun-cells.scale_errors=[0.1]", &["scale_errors", "6 cells"]),
        (
            mission(),
            "nodes.guidance.targets.2.mode=nadr",
            &["targets.2.mode", "did you mean `nadir`"],
        ),
        (mission(), "nodes.guidance.targets.2.mode=sun", &["targets.2", "row 1 would never"]),
        (mission(), "sites.paris.latitude=48", &["sites.paris", "latitude", "radians"]),
        (mission(), "nodes.guidance.keep_out.1.angle=100 deg", &["keep_out.1.angle", "90 deg"]),
        (satellite(""), "environment.solar_pressure=true", &["solar_pressure", "`box` or `faces`"]),
        (satellite(""), "nodes.orbit.kind=orbit-propagator", &["`gnss`", "preloaded"]),
        (satellite(""), "nodes.sun.kind=sun-estimator", &["coarse-sun-sensors"]),
        (pointing(), "nodes.orbit.enabled=false", &["inputs.orbit", "OrbitEstimate"]),
        (pointing(), "nodes.guidance.targets.1.direction=[1, 0, 0]", &["targets.1", "give one of"]),
        (pointing(), "nodes.guidance.targets.1.second_axis=[0, 0, -2]", &["second_axis", "across"]),
        (pointing(), "nodes.guidance.targets.1.second_toward=nadir", &["second_toward", "another"]),
    ] {
        assert_mentions(&stack.set(change).refusal(), words);
    }
}
