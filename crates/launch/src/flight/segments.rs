//! The files of a flight's recording, and the thread that writes them.

use std::collections::VecDeque;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, Sender};
use std::time::Instant;

use polhode_executor::process_events::CHECKPOINT;
use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;
use polhode_record::{Channel, Event, Header, Writer};

use crate::recorder::FLUSH_INTERVAL;

/// The folder of the segments, in that of a flight.
pub const RECORDINGS: &str = "recordings";
/// A segment ends once it has one part in so many of the budget.
const LEAST_SEGMENTS: u64 = 8;

/// The number and path of each segment of the flight in `folder`, oldest first.
pub fn segments(folder: &Path) -> Vec<(u64, PathBuf)> {
    let files = fs::read_dir(folder.join(RECORDINGS)).into_iter().flatten().flatten();
    let segment = |file: fs::DirEntry| {
        Some((file.file_name().to_str()?.strip_suffix(".mcap")?.parse().ok()?, file.path()))
    };
    let mut segments: Vec<_> = files.filter_map(segment).collect();
    segments.sort();
    segments
}

/// What the thread is asked to do.
pub enum Job {
    /// Ends the segment, and begins the next.
    Begin,
    Event(Event),
    /// The samples of one tick, each with its topic's index.
    Tick(Time, Vec<(usize, Vec<u8>)>),
}

/// What it answers.
pub enum Notice {
    Begun,
    /// The segment has its share of the budget.
    Full,
    /// It writes nothing until the next [`Job::Begin`].
    Failed(String),
}

/// Writes segments, and removes the oldest to keep within the budget.
pub struct Segments {
    pub folder: PathBuf,
    /// In bytes.
    pub budget: u64,
    pub header: Header,
    pub topics: Vec<(String, &'static Schema)>,
}

struct Open {
    writer: Writer,
    channels: Vec<Channel>,
    last_flush: Instant,
    /// The segments before it, with their sizes.
    earlier: VecDeque<(PathBuf, u64)>,
}

impl Segments {
    /// Does the jobs until there are no more.
    pub fn serve(&self, jobs: &Receiver<Job>, notices: &Sender<Notice>) {
        let mut open = None;
        for job in jobs {
            let notice = self.take(job, &mut open).unwrap_or_else(|error| {
                open = None;
                Some(Notice::Failed(error.to_string()))
            });
            notice.into_iter().for_each(|notice| _ = notices.send(notice));
        }
        if let Some(Err(error)) = open.map(|open| open.writer.close()) {
            tracing::warn!("the recorder cannot write: {error}");
        }
    }

    fn take(&self, job: Job, open: &mut Option<Open>) -> io::Result<Option<Notice>> {
        match (job, &mut *open) {
            (Job::Begin, _) => {
                open.take().map_or(Ok(()), |open| open.writer.close())?;
                *open = Some(self.begin()?);
                return Ok(Some(Notice::Begun));
            }
            (_, None) => {}
            (Job::Event(event), Some(Open { writer, .. })) if event.name == CHECKPOINT => {
                if !writer.checkpoint(&event)? {
                    tracing::warn!(
                        "`{}` has too much state for a replay to start from",
                        event.node
                    );
                }
            }
            (Job::Event(event), Some(Open { writer, .. })) => writer.event(&event)?,
            (Job::Tick(now, samples), Some(open)) => {
                for (topic, sample) in samples {
                    open.writer.write(open.channels[topic], now, &sample)?;
                }
                if open.last_flush.elapsed() >= FLUSH_INTERVAL {
                    open.last_flush = Instant::now();
                    open.writer.flush()?;
                }
                let size = open.writer.size()?;
                self.make_room(&mut open.earlier, size)?;
                return Ok((size >= self.budget / LEAST_SEGMENTS).then_some(Notice::Full));
            }
        }
        Ok(None)
    }

    fn begin(&self) -> io::Result<Open> {
        let all = segments(&self.folder);
        let number = all.last().map_or(1, |(last, _)| last + 1);
        let sized = |(_, path): (u64, PathBuf)| Some((path.clone(), path.metadata().ok()?.len()));
        let mut earlier = all.into_iter().filter_map(sized).collect();
        self.make_room(&mut earlier, 0)?;
        let path = self.folder.join(RECORDINGS).join(format!("{number:08}.mcap"));
        let create = || {
            fs::create_dir_all(self.folder.join(RECORDINGS))?;
            let mut writer = Writer::create_segment(&path, &self.header)?;
            let channels = self.topics.iter().map(|(name, schema)| writer.add_topic(name, schema));
            let channels = channels.collect::<io::Result<_>>()?;
            Ok(Open { writer, channels, last_flush: Instant::now(), earlier })
        };
        create().inspect_err(|_| _ = fs::remove_file(&path))
    }

    /// Leaves room for a segment that has `size` bytes so far to grow by its share.
    fn make_room(&self, earlier: &mut VecDeque<(PathBuf, u64)>, size: u64) -> io::Result<()> {
        let room = self.budget.saturating_sub(size + self.budget / LEAST_SEGMENTS);
        while earlier.iter().map(|(_, size)| size).sum::<u64>() > room {
            match earlier.pop_front().map(|(path, _)| fs::remove_file(path)) {
                Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }
}
