//! The events of the flight nodes.

use core::fmt::{self, Display};

use polhode_interfaces::Name;
use polhode_node::host::{EventKind, Level};

polhode_node::events! {
    /// The health monitor names a faulty device
    FaultFound(device: &dyn Display, state: &dyn Display, effectiveness: f64)
        = Warning "fault-found" ("{device} found {state}{}", share(effectiveness));
    /// The health monitor trusts a device again
    FaultCleared(device: &dyn Display, state: &dyn Display)
        = Info "fault-cleared" ("{device} no longer {state}");
    /// The mode manager changes the mode
    ModeChange(from: Name, to: Name) = Info "mode-change" ("from {from} to {to}");
    /// An operator's command is impossible
    ModeRefused(mode: Name) = Warning "command-refused" ("there is no mode `{mode}`");
    /// An operator sets a target
    TargetCommanded(roll: f64, pitch: f64, yaw: f64) = Info "target-commanded" (
        "new target: roll {:.2}°, pitch {:.2}°, yaw {:.2}°",
        roll.to_degrees(), pitch.to_degrees(), yaw.to_degrees()
    );
    /// An operator's command is impossible
    TargetRefused() = Warning "command-refused"
        ("a commanded target is refused: its quaternion is zero or not finite");
    /// An operator has guidance point at something
    GoalCommanded(goal: &dyn Display) = Info "goal-commanded" ("new goal: {goal}");
    /// An operator's command is impossible
    GoalRefused() = Warning "command-refused"
        ("a commanded goal is refused: it has no axis, its site is no place, or it needs an orbit");
    /// An operator uploads an orbit
    OrbitCommanded() = Info "orbit-commanded" ("going on from an uploaded orbit");
    /// An operator's command is impossible
    OrbitRefused() = Warning "command-refused"
        ("an uploaded orbit is refused: it is over a week from now, escapes, or meets the Earth");
    /// An idle controller begins to damp the rate, or to turn to the Sun
    FallingBack(task: &str) = Warning "fallback" ("{task}, until it has an estimate and a target");
    /// An allocator can give no torque about an axis
    LostAxis(x: f64, y: f64, z: f64)
        = Warning "lost-axis" ("no torque can be given about {:.3?}", [x, y, z]);
    /// The thruster monitor shuts a branch
    BranchShut(branch: usize) = Warning "branch-shut" ("branch {branch} of the thrusters is shut");
    /// The thruster monitor opens a spare branch
    BranchOpened(branch: usize) = Info "branch-opened" ("the spare branch {branch} takes over");
    /// Thrusters begin to unload the wheels
    UnloadingStarted(momentum: f64) = Info "unloading" ("unloading {momentum:.3} N·m·s");
    /// The end of `unloading`
    UnloadingEnded() = Info "unloading-ended" ("the wheels are unloaded");
    /// A burn begins
    BurnStarted(delta_v: f64) = Info "burn" ("a burn of {delta_v} m/s begins");
    /// A burn begins before the accelerometer's bias is known
    BurnUncalibrated() = Warning "burn-uncalibrated"
        ("the accelerometer's bias has not been learnt, and will count as thrust");
    /// A burn has gained its Δv
    BurnEnded(delta_v: f64) = Info "burn-ended" ("the burn has gained {delta_v:.4} m/s");
    /// A burn is given up
    BurnAborted(delta_v: f64, cause: &str)
        = Warning "burn-aborted" ("the burn is given up at {delta_v:.4} m/s: {cause}");
    /// The CMGs are near a singularity
    Singularity(measure: f64)
        = Warning "singularity" ("near a singularity; the measure is {measure:.4}");
    /// The end of `singularity`
    SingularityEnded() = Info "singularity-ended" ("clear of the singularity");
    /// The MEKF starts its attitude afresh
    Restart(topic: &str)
        = Warning "restart" ("the estimate had diverged; began again from `{topic}`");
    /// The MEKF has a new estimate of how a star tracker is turned against the first, in rad
    TrackerAligned(topic: &str, x: f64, y: f64, z: f64, sigma: f64) = Info "tracker-aligned" (
        "`{topic}` is turned from the first tracker by {:.1?} ± {:.1} arcsec",
        [x, y, z].map(|angle| 3600.0 * angle.to_degrees()), 3600.0 * sigma.to_degrees()
    );
    /// The rate estimator starts afresh
    RateRestart() = Warning "rate-restart"
        ("the field or the Sun does not move as the rate says; began again");
    /// An estimator turns to another sensor
    SensorSwitched(from: &str, to: &str)
        = Warning "sensor-switched" ("`{to}` takes over from `{from}`");
    /// A filter refuses every sample of a sensor
    SensorRefused(topic: &str, count: u32)
        = Warning "sensor-refused" ("every measurement on `{topic}` is refused: {count} in a row");
    /// The end of `sensor-refused`
    SensorRefusedEnded(topic: &str) = Info "sensor-refused-ended" ("`{topic}` is used again");
}

/// What a weak actuator gives. For any other fault the effectiveness is zero.
fn share(effectiveness: f64) -> impl Display {
    fmt::from_fn(move |f| match effectiveness > 0.0 {
        true => write!(f, ": it gives {:.0} % of its command", 100.0 * effectiveness),
        false => Ok(()),
    })
}

/// Declares the start and the end of each [`Outage`](crate::outage::Outage).
macro_rules! outages {
    ($($state:ident = $name:literal, $about:literal;)*) => {
        pub static OUTAGES: &[&[EventKind; 2]] = &[$(&$state),*];
        $(pub static $state: [EventKind; 2] = [
            EventKind { name: $name, level: Level::Warning, about: $about, fields: &[] },
            EventKind {
                name: concat!($name, "-ended"),
                level: Level::Info,
                about: concat!("The end of `", $name, "`"),
                fields: &[],
            },
        ];)*
    };
}

outages! {
    COASTING = "coasting", "The MEKF has no gyro";
    NO_ESTIMATE = "no-estimate", "`pass-through` lacks a sensor";
    NO_FIELD = "no-field", "The field estimator has no magnetometer";
    NO_FIX = "no-fix", "The orbit propagator has no GNSS fix";
    NO_RATE = "no-rate", "The rate estimator has neither the field nor the Sun";
    FAST_TUMBLE = "fast-tumble", "B-dot extrapolates the field's rate, which lags too far";
    GOAL_BLOCKED = "goal-blocked", "The goal lies in the cone about the Sun";
    IDLE = "idle", "A control law lacks an input";
    REQUEST_TIMEOUT = "request-timeout", "An allocator has no request";
    NO_WHEEL_SPEEDS = "no-wheel-speeds", "The wheel allocator lacks the speeds to make up torque";
    NO_GIMBAL_ANGLES = "no-gimbal-angles", "CMG steering has no gimbal angles";
}
