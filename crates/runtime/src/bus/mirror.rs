//! A copy of every topic for outside subscribers, on a session of its own.
//!
//! The stack's own links wait for their readers. This one drops what a reader does not take, so no
//! outsider can hold the stack up.

use std::path::Path;

use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;
use serde::{Deserialize, Serialize};

use super::protocol::{escape_topic, frame, split_frame};
use super::session::{self, Delivery, Publisher, Session};
use crate::{Failure, Graph, Observer, Topic};

const PREFIX: &str = "polhode/mirror";
/// The file, beside the socket, that holds the [`Listing`].
const LISTING: &str = "mirror.json";

fn endpoint(folder: &Path) -> String {
    format!("unixsock-stream/{}/mirror", folder.display())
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
    /// Whether its samples reach the launcher, and so the mirror.
    pub is_mirrored: bool,
}

impl Listing {
    /// That of the stack whose sockets are in `folder`, once its mirror is open.
    pub fn read(folder: &Path) -> Option<Self> {
        serde_json::from_slice(&std::fs::read(folder.join(LISTING)).ok()?).ok()
    }

    fn new(graph: &Graph, observer: &dyn Observer) -> Self {
        let topic = |(index, topic): (usize, &Topic)| {
            let publishers = graph.nodes().iter().filter(|node| node.publishes(index));
            ListedTopic {
                name: topic.name().into(),
                schema: topic.schema().clone(),
                publishers: publishers.map(|node| node.name.clone()).collect(),
                is_mirrored: observer.wants(index).is_some(),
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

/// Publishes each sample that the other observers see, to whoever subscribes.
pub struct Mirror {
    /// By topic, and whether anyone subscribes to it.
    publishers: Vec<(Publisher, bool)>,
    sample: Vec<u8>,
    _session: Session,
}

impl Mirror {
    /// Listens on the socket `mirror` in `folder`. It has the topics that `observer` wants.
    pub fn open(graph: &Graph, observer: &dyn Observer, folder: &Path) -> Result<Self, Failure> {
        let session = Session::open(&session::config(&[endpoint(folder)], &[], Delivery::Timely))?;
        let publisher =
            |topic: &Topic| Ok((session.publisher(key(topic.name()), Delivery::Timely)?, false));
        let publishers = graph.topics().iter().map(publisher).collect::<Result<_, Failure>>()?;
        std::fs::write(folder.join(LISTING), serde_json::to_vec(&Listing::new(graph, observer))?)?;
        Ok(Self { publishers, sample: Vec::new(), _session: session })
    }
}

impl Observer for Mirror {
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        for (topic, (publisher, is_read)) in topics.iter().zip(&self.publishers) {
            if *is_read && topic.stamp() == Some(now) {
                self.sample.clear();
                topic.encode(&mut self.sample);
                publisher.put(frame(now, &self.sample));
            }
        }
        Ok(())
    }

    fn poll(&mut self) -> Result<(), Failure> {
        for (publisher, is_read) in &mut self.publishers {
            *is_read = publisher.has_subscriber();
        }
        Ok(())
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
