//! The balance of power.

use super::{disc, rocket};
use crate::support::{Series, assert_near};

#[test]
fn loads_draw_by_device_and_by_mode_and_a_mode_rests_on_the_charge() {
    let run = rocket()
        .set("spacecraft.thrusters.1.power=50")
        .overlay(
            r#"
            spacecraft.battery = { capacity = "1 kJ" }
            spacecraft.loads = [{ power = 10 }, { name = "camera", power = 70 }, { power = 5, modes = ["safe"] }]
            [nodes]
            power.kind = "power"
            battery.kind = "battery-gauge"
            camera = { kind = "gyro", modes = ["work"] }
            [nodes.manager]
            kind = "mode-manager"
            names = ["work", "safe"]
            transitions = [{ to = "safe", when = [{ signal = "sensors/battery.charge", below = "50.1 %" }] }]
            "#,
        )
        .run();
    assert_eq!(run.times_of("mode-change"), [5.0]);
    let used = 80.0 * 5.0 + 50.0 * 2.0 + 15.0 * 5.0;
    assert_near(run.signal("battery_charge").end(), 1.0 - used / 1000.0, 1e-12, "the charge");
}

#[test]
fn cells_on_a_turning_face_charge_the_battery_within_its_limits() {
    // The Sun is along x, at 0.9959 AU, and the face turns from it at 6° a second.
    let stack = disc().set("spacecraft.appendages.1.stepper={ max_rate = 1 }").overlay(
        r#"
        epoch = 2026-03-20T23:30:00Z
        duration = 30
        orbit.altitude = "500 km"
        environment.sun = true
        spacecraft.fixed_base = true
        spacecraft.faces = [{ area = 2, normal = [1, 0, 0], centre = [0, 0, 0], appendage = 1, efficiency = "25 %" }]
        spacecraft.battery = { capacity = "10 kJ", charge = 0, efficiency = "80 %" }
        nodes.script = { kind = "joint-script", steps = [{ at = 0, rate = ["6 deg/s"] }] }
        nodes.power.kind = "power"
        "#,
    );
    let (run, full) = (stack.run(), 0.5 * 1361.0 / (0.9959 * 0.9959));
    let power = run.signal("solar_power");
    assert_near(power[0].1, full, 0.5, "facing the Sun");
    assert_near(power[100].1, 0.5 * full, 0.5, "at 60°");
    assert_eq!(power.between(15.1, 30.0).peak(), 0.0);
    let stored = 0.8 * full / 6_f64.to_radians();
    assert_near(run.signal("battery_charge").end(), stored / 1e4, 1e-3, "the charge");

    let limited = stack.clone().set("spacecraft.battery.max_charge_power=1").run();
    assert_near(limited.signal("battery_charge").end(), 0.8 * 15.0 / 1e4, 1e-5, "a trickle");
    let drained = stack.set("spacecraft.loads=[{ power = 400 }]").run();
    assert_eq!(drained.times_of("battery-empty").len(), 1);
    let night = drained.signal("battery_charge");
    assert!(night.peak() > 0.1 && night.end() == 0.0);
}
