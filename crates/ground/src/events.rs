//! The events of the gateway.

use std::fmt::Display;

use polhode_node::Setup;

polhode_node::events! {
    /// The ground gateway listens
    LinkOpen(telemetry: &dyn Display, telecommand: &dyn Display, form: &str) = Info "link-open"
        ("telemetry is on {telemetry}, and {form} commands on {telecommand}");
    /// An operator marks a device good or bad
    DeviceMarked(device: &dyn Display, mark: &dyn Display)
        = Info "device-marked" ("{device} is marked {mark}");
    /// The ground gateway fails a command
    TelecommandFailed(count: u32, cause: &dyn Display)
        = Warning "telecommand-failed" ("command {count} failed: {cause}");
    /// The ground gateway drops the commands and settings that it had kept, since their numbers have changed
    DictionaryChanged(scheduled: usize) = Warning "dictionary-changed"
        ("the packets have changed; its settings and {scheduled} time-tagged commands are dropped");
    /// The ground gateway cannot write its stores of packets
    StorageStopped(cause: &str)
        = Warning "storage-stopped" ("stored packets stay in memory: {cause}");
    /// The end of `storage-stopped`
    StorageResumed() = Info "storage-resumed" ("stored packets are on the disk again");
}

#[derive(Clone)]
pub struct Log {
    pub link_open: LinkOpen,
    pub marked: DeviceMarked,
    pub failed: TelecommandFailed,
    pub dictionary_changed: DictionaryChanged,
    pub storage_stopped: StorageStopped,
    pub storage_resumed: StorageResumed,
}

impl Log {
    pub fn declare(setup: &Setup<'_>) -> Self {
        Self {
            link_open: LinkOpen::declare(setup),
            marked: DeviceMarked::declare(setup),
            failed: TelecommandFailed::declare(setup),
            dictionary_changed: DictionaryChanged::declare(setup),
            storage_stopped: StorageStopped::declare(setup),
            storage_resumed: StorageResumed::declare(setup),
        }
    }
}
