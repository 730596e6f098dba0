//! The launcher's own events in real time. A replay reads them to see what each process saw.

use polhode_interfaces::Time;
use polhode_node::host::FieldValue::Text;
use polhode_node::host::Level::{Info, Warning};
use polhode_node::host::{Event, EventKind, Level};

use crate::Abort;

macro_rules! kinds {
    ($(#[doc = $about:literal] $kind:ident = $level:ident $name:literal $fields:expr;)*) => {
        $(#[doc = $about] pub const $kind: EventKind = kind($name, $level, $about, &$fields);)*
        /// All of them.
        pub static EVENTS: &[EventKind] = &[$($kind),*];
    };
}

const fn kind(
    name: &'static str,
    level: Level,
    about: &'static str,
    fields: &'static [(&'static str, &'static str)],
) -> EventKind {
    EventKind { name, level, about: about.trim_ascii(), fields }
}

const CAUSE: [(&str, &str); 1] = [("cause", "text")];
const TOPIC: [(&str, &str); 1] = [("topic", "text")];

kinds! {
    /// In real time, a process dies or hangs
    DOWN = Warning "process-down" CAUSE;
    /// In real time, a process runs again
    RESTARTED = Warning "process-restarted" [];
    /// In real time, a process that keeps dying is not started again
    GIVEN_UP = Warning "process-given-up" CAUSE;
    /// An operator has the supervisor restart a process
    RESTART_ASKED = Info "restart-asked" [("group", "text")];
    /// In real time, a sample comes too late
    MISSED = Warning "deadline-missed" TOPIC;
    /// In real time, a sample does not reach the recorder
    LOST = Warning "sample-lost" TOPIC;
    /// In flight, the launcher starts, and takes over the processes that still run
    FLIGHT_STARTED = Info "flight-started" [("running", "count")];
    /// In flight, a node starts with the state that it had saved
    STATE_RESTORED = Info "state-restored" [];
    /// In flight, a node starts afresh, since its state is damaged or from another launch file
    STATE_LOST = Warning "state-lost" CAUSE;
    /// In flight, a node's state cannot be written
    STATE_UNSAVED = Warning "state-unsaved" CAUSE;
    /// In flight, it has been written after all
    STATE_SAVED = Info "state-saved" [];
    /// In flight, the recorder cannot write
    RECORDING_STOPPED = Warning "recording-stopped" CAUSE;
    /// In flight, it writes again
    RECORDING_RESUMED = Info "recording-resumed" [];
    /// In flight, the computer's clock jumps by this many seconds, and the flight's time does not
    CLOCK_STEPPED = Warning "clock-stepped" [("step", "float")];
    /// In flight, the flight's date moves by this many seconds, to that of GNSS or of its last start
    CLOCK_SET = Warning "clock-set" [("step", "float")];
}

/// The name of the event that carries a process's checkpoint to the recorder, as text in Base64.
pub const CHECKPOINT: &str = "checkpoint";

/// Whether an event is only for a replay, and too large or frequent for a log or the ground.
pub fn is_for_replay(event: &Event) -> bool {
    [CHECKPOINT, MISSED.name, LOST.name].contains(&event.name.as_str())
}

/// The process of `group` is gone from `time` on.
pub fn down(group: &str, time: Time, cause: &str) -> Event {
    DOWN.event(time, group, &[Text(&cause)], format_args!("is down: {cause}"))
}

/// It takes its first step again at `time`.
pub fn restarted(group: &str, time: Time) -> Event {
    RESTARTED.event(time, group, &[], format_args!("runs again"))
}

/// It stepped without the sample of `topic`.
pub fn missed(group: &str, time: Time, topic: &str) -> Event {
    MISSED.event(time, group, &[Text(&topic)], format_args!("missed the deadline: {topic}"))
}

/// The launcher went on without the sample of `topic`.
pub fn unrecorded(topic: &str, time: Time) -> Event {
    let text = format_args!("a sample of {topic} was lost on its way to the recorder");
    LOST.event(time, Abort::LAUNCHER, &[Text(&topic)], text)
}
