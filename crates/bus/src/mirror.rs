//! A copy of every topic for outside subscribers, on a session of its own.
//!
//! The stack's own links wait for their readers. This one drops what a reader does not take, so no
//! outsider can hold the stack up.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;
use serde::{Deserialize, Serialize};

use crate::protocol::{escape_topic, frame, split_frame};
use crate::session::{self, Delivery, Publisher, Session};
use polhode_executor::{Graph, Observer};
use polhode_node::Failure;
use polhode_node::host::Topic;

const PREFIX: &str = "polhode/mirror";
pub const SOCKET: &str = "mirror";
/// The file, beside the socket, that holds the [`Listing`].
const LISTING: &str = "mirror.json";
/// The most frames that wait to be published.
const QUEUE: usize = 1024;
/// How often it looks which topics have subscribers.
const CHECK_INTERVAL: Duration = Duration::from_millis(50);
/// How long the end of a run waits for its last samples to go out.
const CLOSING_TIME: Duration = Duration::from_millis(500);

fn endpoint(folder: &Path) -> String {
    session::socket(folder, SOCKET)
}

fn key(topic: &str) -> String {
    format!("{PREFIX}/{}", escape_topic(topic))
}

/// What an outsider needs to know of a running stack.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Listing {
    /// The launcher's process.
    pub pid: u32,
    /// The launcher's arguments.
    pub command: String,
    /// Every topic of the stack.
    pub topics: Vec<ListedTopic>,
}

/// A topic of a running stack.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct ListedTopic {
    /// Such as `sim/truth`.
    pub name: String,
    /// The layout of its messages.
    pub schema: Schema,
    /// The nodes that publish it.
    pub publishers: Vec<String>,
}

impl Listing {
    /// That of the stack whose sockets are in `folder`, once its mirror is open.
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(LISTING)).ok()?).ok()
    }

    fn new(graph: &Graph) -> Self {
        let topic = |(index, topic): (usize, &Topic)| {
            let publishers = graph.nodes().iter().filter(|node| node.publishes(index));
            ListedTopic {
                name: topic.name().into(),
                schema: topic.schema().clone(),
                publishers: publishers.map(|node| node.name.clone()).collect(),
            }
        };
        let arguments: Vec<_> = std::env::args_os().skip(1).collect();
        Self {
            pid: std::process::id(),
            command: arguments.join(std::ffi::OsStr::new(" ")).to_string_lossy().into(),
            topics: graph.topics().iter().enumerate().map(topic).collect(),
        }
    }
}

/// Publishes each sample to whoever subscribes.
///
/// A thread of its own calls Zenoh, whose closing can wait for ever on a reader that has stopped.
pub struct Mirror {
    /// By topic: whether anyone subscribes to it.
    is_read: Arc<[AtomicBool]>,
    /// A topic and a frame. Dropping this ends the thread.
    frames: Option<SyncSender<(usize, Vec<u8>)>>,
    /// Disconnects once the thread has closed the session.
    closed: Receiver<()>,
    sample: Vec<u8>,
}

impl Mirror {
    /// Listens on the socket `mirror` in `folder`.
    pub fn open(graph: &Graph, folder: &Path) -> Result<Self, Failure> {
        let session = Session::open(&session::config(&[endpoint(folder)], &[], Delivery::Timely))?;
        let publisher = |topic: &Topic| session.publisher(key(topic.name()), Delivery::Timely);
        let publishers = graph.topics().iter().map(publisher).collect::<Result<Vec<_>, _>>()?;
        std::fs::write(folder.join(LISTING), serde_json::to_vec(&Listing::new(graph))?)?;

        let is_read: Arc<[_]> = publishers.iter().map(|_| AtomicBool::new(false)).collect();
        let ((frames, queue), (is_open, closed)) = (mpsc::sync_channel(QUEUE), mpsc::channel());
        let flags = is_read.clone();
        std::thread::spawn(move || {
            forward(&queue, &publishers, &flags);
            drop((publishers, session, is_open));
        });
        Ok(Self { is_read, frames: Some(frames), closed, sample: Vec::new() })
    }
}

fn forward(queue: &Receiver<(usize, Vec<u8>)>, publishers: &[Publisher], is_read: &[AtomicBool]) {
    let mut last_check = Instant::now();
    loop {
        match queue.recv_timeout(CHECK_INTERVAL) {
            Ok((topic, frame)) => publishers[topic].put(frame),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        if last_check.elapsed() >= CHECK_INTERVAL {
            last_check = Instant::now();
            for (publisher, is_read) in publishers.iter().zip(is_read) {
                is_read.store(publisher.has_subscriber(), Ordering::Relaxed);
            }
        }
    }
}

impl Observer for Mirror {
    fn wants(&self, topic: usize) -> Option<Time> {
        self.is_read[topic].load(Ordering::Relaxed).then_some(Time::ZERO)
    }

    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        for (index, (topic, is_read)) in topics.iter().zip(&*self.is_read).enumerate() {
            if is_read.load(Ordering::Relaxed)
                && topic.stamp() == Some(now)
                && let Some(frames) = &self.frames
            {
                self.sample.clear();
                topic.encode(&mut self.sample);
                // What the thread has no room for is lost.
                let _ = frames.try_send((index, frame(now, &self.sample)));
            }
        }
        Ok(())
    }
}

impl Drop for Mirror {
    fn drop(&mut self) {
        self.frames = None;
        let _ = self.closed.recv_timeout(CLOSING_TIME);
    }
}

/// An outside subscriber to a running stack's [`Mirror`].
pub struct Tap(Session);

impl Tap {
    /// Connects to the stack whose sockets are in `folder`.
    pub fn connect(folder: &Path) -> Result<Self, Failure> {
        Session::open(&session::config(&[], &[endpoint(folder)], Delivery::Timely)).map(Self)
    }

    /// `deliver` gets the stamp and the postcard of each sample, in a thread of the bus.
    pub fn subscribe(
        &self,
        topic: &str,
        deliver: impl Fn(Time, &[u8]) + Send + Sync + 'static,
    ) -> Result<(), Failure> {
        self.0.subscribe(key(topic), move |_, frame| {
            split_frame(frame).into_iter().for_each(|(stamp, sample)| deliver(stamp, sample));
        })
    }
}
