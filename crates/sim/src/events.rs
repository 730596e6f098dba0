//! The events of the simulator's nodes.

use polhode_interfaces::Time;

polhode_node::events! {
    /// An injected fault begins
    FaultStart(target: &str, description: &str) = Info "fault-start" ("{description} starts");
    /// An injected fault ends
    FaultEnd(target: &str, description: &str) = Info "fault-end" ("{description} ends");
    /// An operator's command is impossible
    FaultRefused(cause: &str) = Warning "command-refused" ("a fault is refused: {cause}");
    /// A star tracker has no solution
    Blinded(cause: &str) = Info "blinded" ("{cause}");
    /// The end of `blinded`
    BlindedEnded() = Info "blinded-ended" ("it has a solution again");
    /// Actuators are made safe, for want of commands
    CommandTimeout(port: &str, timeout: Time)
        = Warning "command-timeout" ("no {port} for {timeout}; made safe");
    /// Actuators get a command that they cannot follow
    CommandRejected(port: &str, devices: usize) = Warning "command-rejected"
        ("{port} is not {devices} finite numbers; the last good one holds");
    /// Actuators get good commands again
    CommandsResumed(port: &str, rejected: usize)
        = Info "commands-resumed" ("{port} is good again; {rejected} rejected");
    /// Actuators get a command that they cannot follow
    WrenchRejected(topic: &str)
        = Warning "command-rejected" ("the wrench on `{topic}` is not finite; it counts as zero");
    /// Actuators get good commands again
    WrenchResumed(topic: &str) = Info "commands-resumed" ("`{topic}` is finite again");
    /// A force cannot move the orbit, for want of a mass
    ForceIgnored(source: &str)
        = Warning "force-ignored" ("the force of `{source}` needs `spacecraft.mass` to act");
    /// The plant gets no speed of a real wheel
    WheelUnmeasured(wheel: usize)
        = Warning "wheel-unmeasured" ("no driver measures wheel {wheel}; it coasts");
    /// The plant gets no angle of a real gimbal
    GimbalUnmeasured(gimbal: usize)
        = Warning "gimbal-unmeasured" ("no driver measures gimbal {gimbal}; it stands still");
    /// A tank has run dry
    TankEmpty(tank: usize) = Warning "tank-empty" ("tank {tank} is empty");
    /// The battery has run out
    BatteryEmpty() = Warning "battery-empty" ("the battery is empty; the loads go on all the same");
    /// The end of `battery-empty`
    BatteryEmptyEnded() = Info "battery-empty-ended" ("the battery charges again");
    /// How far the epoch is from that of the TLE
    TleAge(age: f64) = Info "tle-age"
        ("the TLE's age at the start of the run is {:.1} days", age / 86_400.0);
    /// How far the epoch is from that of the TLE
    TleDoubted(age: f64, doubt: &str) = Warning "tle-age"
        ("the TLE's age at the start of the run is {:.1} days; {doubt}", age / 86_400.0);
    /// The orbit's perigee is underground
    Suborbital() = Warning "suborbital"
        ("the orbit's perigee is underground; a bare speed is in m/s");
}
