//! The events of the drivers.

use std::fmt::Display;

use polhode_interfaces::Time;

polhode_node::events! {
    /// A driver's device gives good data
    DeviceReady(device: &str) = Info "device-ready" ("{device} works");
    /// A driver's device does not answer
    DeviceSilent(device: &str, trouble: &dyn Display)
        = Warning "device-silent" ("{device} {trouble}");
    /// A driver's device reports an error
    DeviceError(device: &str, trouble: &dyn Display)
        = Warning "device-error" ("{device} {trouble}");
    /// Samples are missing from a driver's stream
    DeviceGap(lost: u32) = Warning "device-gap" ("samples lost so far: {lost}; check the cable");
    /// A receiver's time is so many seconds ahead of the run's, or behind if negative
    GnssTime(ahead: Time) = Warning "gnss-time" ("the receiver's time is {ahead} ahead of the run's");
    /// A driver loses its port
    PortLost(port: &str, cause: &dyn Display) = Warning "port-lost" ("{port} is lost: {cause}");
    /// A driver has its port again
    PortRegained(port: &str) = Info "port-regained" ("{port} is open again");
    /// Actuators are made safe, for want of commands
    CommandTimeout(timeout: Time)
        = Warning "command-timeout" ("no command for {timeout}; made safe");
    /// Actuators get a command that they cannot follow
    CommandRejected(devices: usize)
        = Warning "command-rejected" ("the command is not {devices} finite numbers");
    /// A driver switches coils off early, because their on-time ends between its steps
    OnTimeCut(early: Time) = Warning "on-time-cut" (
        "the coils go off {early} early; make their on-time a multiple of this node's period"
    );
    /// Actuators get good commands again
    CommandsResumed() = Info "commands-resumed" ("the commands are good again");
}
