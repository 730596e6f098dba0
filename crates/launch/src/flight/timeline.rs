//! A flight's time, which goes on across its starts and never goes back.
//!
//! While it runs it follows the monotonic clock. The wall clock only tells how long it was down.

use std::io;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use polhode_bus::Flight;
use polhode_interfaces::{Epoch, Time};
use polhode_node::host::Store;
use rustix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

use super::state_files::StateFiles;
use super::{FlightOptions, STATE};

/// The name of its record, beside the folder of the nodes' states.
const RECORD: &str = "time";
/// The folder for the states of the flights that were in this one's folder before.
const EARLIER: &str = "earlier";
/// The flight's time between two saves, but no less than a second of the wall clock.
const SAVE_INTERVAL: f64 = 60.0;
/// A date that is over a year ahead tells of a clock that had never been set, and not of a pause.
const MAX_DOWNTIME: Time = Time::from_nanos(366 * 86_400_000_000_000);
/// A smaller jump of the wall clock is not reported.
const LEAST_STEP: Time = Time::from_nanos(1_000_000_000);

/// Where a flight's date comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EpochSource {
    /// The computer's clock, at each start.
    Clock,
    /// The same at first, and then a GNSS receiver.
    Gnss,
    /// The launch file's `epoch`, at the first start.
    File,
}

/// Relates a flight's time to the date and to this computer's monotonic clock.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Timeline {
    /// Tells this flight's states from those of another, even of the same launch file.
    pub id: u64,
    /// The date at t = 0, as Unix time.
    pub epoch: Time,
    /// The flight's seconds for each of the wall clock.
    pub factor: f64,
    /// Whether it has flown before this start.
    pub is_resumed: bool,
    /// What the monotonic clock read at t = 0. It means nothing after a reboot.
    origin: Time,
}

/// A moment of the flight, as the disk has it.
#[derive(Serialize, Deserialize)]
struct Record {
    id: u64,
    epoch: Time,
    time: Time,
    /// The wall clock then, as Unix time, and what it should have read to give that time again.
    clock: Time,
    wall: Time,
    /// By then there would be a later record, if the flight had gone on.
    next_save: Time,
}

fn wall_clock() -> Time {
    let nanos = |span: Duration| span.as_nanos() as i64;
    let since = SystemTime::now().duration_since(UNIX_EPOCH);
    Time::from_nanos(since.map_or_else(|before| -nanos(before.duration()), nanos))
}

fn monotonic_clock() -> Time {
    let now = clock_gettime(ClockId::Monotonic);
    Time::from_nanos(now.tv_sec * 1_000_000_000 + now.tv_nsec)
}

impl Timeline {
    /// For how long the monotonic clock has run since t = 0.
    pub fn elapsed(&self) -> Duration {
        Duration::from_nanos((monotonic_clock() - self.origin).nanos().unsigned_abs())
    }

    fn now(&self) -> Time {
        Time::from_seconds(self.elapsed().as_secs_f64() * self.factor)
    }

    fn at(self, now: Time) -> Self {
        Self { origin: monotonic_clock() - Time::from_seconds(now.seconds() / self.factor), ..self }
    }

    /// With its date moved by `step`. If its time cannot take that, its epoch does.
    pub fn moved(self, step: Time) -> Self {
        match (Time::ZERO..MAX_DOWNTIME).contains(&step) {
            true => self.at(self.now() + step),
            false => Self { epoch: self.epoch + step, ..self },
        }
    }
}

/// Keeps a flight's time on the disk, and watches the wall clock.
pub struct Timekeeper {
    files: StateFiles,
    source: EpochSource,
    last_save: Option<Instant>,
    /// The wall clock less the monotonic one, at the last look.
    offset: Time,
}

impl Timekeeper {
    /// `fingerprint` is that of the launch file.
    pub fn open(options: &FlightOptions, fingerprint: u64, sockets: &Path) -> io::Result<Self> {
        let flight = Flight { folder: options.folder.clone(), id: fingerprint, is_resumed: false };
        let files = StateFiles::open(flight, sockets)?;
        let offset = wall_clock() - monotonic_clock();
        Ok(Self { files, source: options.epoch, last_save: None, offset })
    }

    /// Takes up the flight on the disk, or else begins one. Also gives how far its date has moved
    /// other than by the time for which it was down.
    pub fn resume(&mut self, options: &FlightOptions, file_epoch: Epoch) -> (Timeline, Time) {
        let (wall, factor) = (wall_clock(), options.factor);
        let loaded = self.files.load(RECORD).unwrap_or_else(|why| {
            let earlier = options.folder.join(EARLIER).join((wall.nanos() / 1_000_000).to_string());
            let kept = StateFiles::back_up(&options.folder, &earlier).and_then(|()| {
                StateFiles::back_up(&options.folder.join(STATE), &earlier.join(STATE))
            });
            let place = kept
                .map_or_else(|it| format!("lost: {it}"), |()| format!("in {}", earlier.display()));
            tracing::warn!("a new flight begins, since {why}. The last one's state is {place}");
            None
        });
        let Some(last) = loaded.and_then(|it| serde_json::from_slice::<Record>(&it).ok()) else {
            let (epoch, now) = match self.source {
                EpochSource::File => (file_epoch.unix_nanos(), 0),
                _ => (wall.nanos() / 1_000_000_000 * 1_000_000_000, wall.nanos() % 1_000_000_000),
            };
            let id = (wall + monotonic_clock()).nanos() as u64 ^ u64::from(std::process::id());
            let timeline = Timeline {
                id,
                epoch: Time::from_nanos(epoch),
                factor,
                is_resumed: false,
                origin: wall,
            };
            return (timeline.at(Time::from_nanos(now)), Time::ZERO);
        };
        let unset = Some(wall - last.wall).filter(|&down| down >= MAX_DOWNTIME).unwrap_or_default();
        let down = (wall - last.wall - unset).seconds();
        // A rehearsal's speed holds for a restart, and not for a night in between.
        let brief = down.clamp(0.0, 2.0 * interval(factor).as_secs_f64());
        let by_clock = last.time + Time::from_seconds(down + brief * (factor - 1.0));
        // It cannot have flown on for longer than the clock has run, unless that was put back.
        let ran = Time::from_seconds((wall - last.clock).seconds().min(1e5) * factor);
        let least =
            if ran < Time::ZERO { last.next_save } else { last.next_save.min(last.time + ran) };
        let least =
            StateFiles::last_time(&options.folder.join(STATE), last.id).unwrap_or(least).max(least);
        let timeline =
            Timeline { id: last.id, epoch: last.epoch, factor, is_resumed: true, origin: wall };
        let step =
            Some(least - by_clock).filter(|&it| it >= LEAST_STEP).unwrap_or_default() + unset;
        (timeline.at(by_clock.max(least)).moved(unset), step)
    }

    /// Takes up the record of a flight whose processes still run.
    pub fn follow(&mut self) {
        let _ = self.files.load(RECORD);
    }

    /// Saves the time if that is due, or if `is_urgent`.
    pub fn save(&mut self, timeline: &Timeline, is_urgent: bool) {
        let interval = interval(timeline.factor);
        if is_urgent || self.last_save.is_none_or(|last| last.elapsed() >= interval) {
            self.write(timeline, interval, is_urgent);
        }
    }

    /// Saves the time at which the flight has stopped.
    pub fn finish(mut self, timeline: &Timeline) {
        self.write(timeline, Duration::ZERO, true);
    }

    /// The flight goes on for at most `interval` before the next.
    fn write(&mut self, timeline: &Timeline, interval: Duration, is_urgent: bool) {
        self.last_save = Some(Instant::now());
        let (Timeline { id, epoch, factor, .. }, time) = (*timeline, timeline.now());
        // So that the next start takes the clock's date, whatever it has done in the meantime.
        let follows_clock = self.source == EpochSource::Clock && factor == 1.0;
        let wall = if follows_clock { epoch + time } else { wall_clock() };
        let next_save = time + Time::from_seconds(interval.as_secs_f64() * factor);
        let record =
            serde_json::to_vec(&Record { id, epoch, time, clock: wall_clock(), wall, next_save });
        self.files.save(RECORD, time, &record.unwrap_or_default(), is_urgent);
    }

    /// How far the wall clock has jumped since the last call, if it has.
    pub fn step_of_wall_clock(&mut self) -> Option<Time> {
        let (before, wall, after) = (monotonic_clock(), wall_clock(), monotonic_clock());
        // If this thread was held up between the readings, they tell nothing.
        let offset = ((after - before) * 10 < LEAST_STEP).then_some(wall - after)?;
        let step = offset - std::mem::replace(&mut self.offset, offset);
        (step.nanos().abs() >= LEAST_STEP.nanos()).then_some(step)
    }
}

fn interval(factor: f64) -> Duration {
    Duration::from_secs_f64((SAVE_INTERVAL / factor).clamp(1.0, SAVE_INTERVAL))
}
