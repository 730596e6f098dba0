//! Parts that make no spacecraft are refused, with the key at fault.

use super::{disc, hub, rocket};

#[test]
fn each_mistake_is_named() {
    let appendage = |change: &str| disc().set(format!("spacecraft.appendages.1.{change}"));
    let script = |steps: &str| {
        disc().overlay(&format!("nodes.script = {{ kind = 'joint-script', steps = [{steps}] }}"))
    };
    let crowd = vec!["{ thruster = 1, at = 0.05, duration = 0.01 }"; 33].join(", ");
    let massless = "format = 1\nduration = 1\nnodes.plant = { kind = 'plant', period = 1 }
        spacecraft = { inertia = [1, 1, 1], tanks = [{ centre = [0, 0, 0], radius = 1, propellant = 1 }] }";
    let cases = [
        (appendage("parent=1"), "appendages.1.parent", "no earlier appendages"),
        (appendage("limits=[1, 0]"), "appendages.1.limits", "least angle first"),
        (appendage("limits=[1, 2]"), "appendages.1.angle", "within `limits`"),
        (appendage("latch={ angle = 0, damping = 1 }"), "latch.damping", "add `stiffness`"),
        (rocket().set("spacecraft.thrusters.1.tank=1"), "thrusters.1.tank", "no tanks"),
        (rocket().set("spacecraft.thrusters.1.branch=9"), "thrusters.1.branch", "1 to 8"),
        (rocket().set("nodes.valves.firings.1.thruster=0"), "firings.1.thruster", "1 to 1"),
        (rocket().set(format!("nodes.valves.firings=[{crowd}]")), "firings", "over 32"),
        (script("{ at = 0, torque = [1, 2] }"), "steps.1.torque", "write 1"),
        (script("{ at = 0, release = [1] }"), "steps.1.release", "not `stowed`"),
        (script("{ at = 0, rate = [1] }"), "inputs.joint_rate", "no device"),
        (disc().set("nodes.gyro={ kind = 'gyro', appendage = 2 }"), "gyro.appendage", "1 to 1"),
        (hub("nodes.power.kind = 'power'"), "nodes.power", "no battery"),
        (hub("nodes.earth.kind = 'earth-sensor'"), "nodes.earth", "no Earth"),
        (crate::support::Stack::parse(massless), "spacecraft.mass", "is missing"),
    ];
    for (stack, key, words) in cases {
        let refusal = stack.refusal();
        assert!(refusal.contains(key) && refusal.contains(words), "{key}: {refusal}");
    }
}
