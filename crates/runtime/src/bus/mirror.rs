//! A copy of every topic for outside subscribers, on a session of its own.
//!
//! The stack's own links wait for their readers. This one drops what a reader does not take, so no
//! outsider can hold the stack up.

use std::path::Path;

use polhode_interfaces::Time;

use super::protocol::{escape_topic, frame, split_frame};
use super::session::{self, Delivery, Publisher, Session};
use crate::{Failure, Graph, Observer, Topic};

const PREFIX: &str = "polhode/mirror";

fn endpoint(folder: &Path) -> String {
    format!("unixsock-stream/{}/mirror", folder.display())
}

fn key(topic: &str) -> String {
    format!("{PREFIX}/{}", escape_topic(topic))
}

/// Publishes each sample that the other observers see, to whoever subscribes.
pub struct Mirror {
    /// By topic, and whether anyone subscribes to it.
    publishers: Vec<(Publisher, bool)>,
    sample: Vec<u8>,
    _session: Session,
}

impl Mirror {
    /// Listens on the socket `mirror` in `folder`.
    pub fn open(graph: &Graph, folder: &Path) -> Result<Self, Failure> {
        let session = Session::open(&session::config(&[endpoint(folder)], &[], Delivery::Timely))?;
        let publisher =
            |topic: &Topic| Ok((session.publisher(key(topic.name()), Delivery::Timely)?, false));
        let publishers = graph.topics().iter().map(publisher).collect::<Result<_, Failure>>()?;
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
