//! Hands what Zenoh's threads receive over to the thread that steps the nodes.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use polhode_interfaces::Time;
use serde::de::DeserializeOwned;

use crate::protocol::{GREETING, Keys, split_frame};
use crate::session::Session;
use polhode_executor::Link;
use polhode_node::Failure;
use polhode_node::host::{NodeInfo, Topic};

/// A queue of frames for each link, and one of messages: orders or reports.
pub struct Inbox<L>(Arc<(Mutex<Queues<L>>, Condvar)>);

struct Queues<L> {
    frames: Vec<VecDeque<(Time, Vec<u8>)>>,
    /// The links that it reads and has received nothing on.
    silent: Vec<usize>,
    messages: VecDeque<(L, Instant)>,
    /// Only this link's frames wake the reader, since a wake-up costs more than the rest of a hop.
    awaited: Option<usize>,
}

/// What a link has for a time.
pub enum Frame {
    /// The sample, which is empty if it is absent.
    Here(Vec<u8>),
    /// A later frame is there, so this one will never come.
    Lost,
    NotYet,
}

impl<L: DeserializeOwned + Send + 'static> Inbox<L> {
    pub fn open(
        session: &Session,
        nodes: &[NodeInfo],
        topics: &[Topic],
        keys: &Keys,
        links: Vec<usize>,
        messages_key: String,
    ) -> Result<Self, Failure> {
        let frames = vec![VecDeque::new(); Link::all(nodes).len()];
        let queues =
            Queues { frames, silent: links.clone(), messages: VecDeque::new(), awaited: None };
        let inbox = Self(Arc::new((Mutex::new(queues), Condvar::new())));
        inbox.subscribe(session, nodes, topics, keys, &links)?;
        let handle = Self(inbox.0.clone());
        session.subscribe_json(messages_key, move |message| {
            handle.lock().messages.push_back((message, Instant::now()));
            handle.0.1.notify_one();
        })?;
        Ok(inbox)
    }

    /// Takes the frames of these links too.
    pub fn subscribe(
        &self,
        session: &Session,
        nodes: &[NodeInfo],
        topics: &[Topic],
        keys: &Keys,
        links: &[usize],
    ) -> Result<(), Failure> {
        let all = Link::all(nodes);
        links.iter().try_for_each(|&link| {
            let inbox = Self(self.0.clone());
            let key = keys.link(nodes, topics, all[link]);
            session.subscribe(key, move |_, frame| inbox.deliver(link, frame))
        })
    }

    fn lock(&self) -> MutexGuard<'_, Queues<L>> {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn deliver(&self, link: usize, frame: &[u8]) {
        let Some((stamp, sample)) = split_frame(frame) else { return };
        let mut queues = self.lock();
        queues.silent.retain(|&other| other != link);
        if stamp != GREETING {
            queues.frames[link].push_back((stamp, sample.into()));
            if queues.awaited == Some(link) {
                drop(queues);
                self.0.1.notify_one();
            }
        }
    }

    /// The links on which nothing has come.
    pub fn silent_links(&self) -> Vec<usize> {
        self.lock().silent.clone()
    }

    /// The next message, and when it came.
    pub fn message(&self) -> Option<(L, Instant)> {
        self.lock().messages.pop_front()
    }

    /// Takes the link's frame for `stamp`, and drops older ones, which came too late.
    pub fn frame(&self, link: usize, stamp: Time) -> Frame {
        let frames = &mut self.lock().frames[link];
        while let Some((oldest, sample)) = frames.pop_front_if(|(oldest, _)| *oldest <= stamp) {
            if oldest == stamp {
                return Frame::Here(sample);
            }
        }
        if frames.is_empty() { Frame::NotYet } else { Frame::Lost }
    }

    /// As [`Inbox::frame`], but waits this long for one that is not there yet. Messages do not count.
    pub fn await_frame(&self, link: usize, stamp: Time, timeout: Duration) -> Frame {
        let mut frame = self.frame(link, stamp);
        if matches!(frame, Frame::NotYet) && !timeout.is_zero() {
            let mut queues = self.lock();
            queues.awaited = Some(link);
            drop(self.0.1.wait_timeout_while(queues, timeout, |q| q.frames[link].is_empty()));
            frame = self.frame(link, stamp);
        }
        frame
    }

    /// Returns once there is a message or a frame on `link`, or at the deadline.
    pub fn wait(&self, link: Option<usize>, deadline: Instant) {
        let mut queues = self.lock();
        queues.awaited = link;
        let is_idle = |queues: &mut Queues<L>| {
            queues.messages.is_empty() && link.is_none_or(|link| queues.frames[link].is_empty())
        };
        let timeout = deadline.saturating_duration_since(Instant::now());
        let woken = self.0.1.wait_timeout_while(queues, timeout, is_idle);
        woken.unwrap_or_else(PoisonError::into_inner).0.awaited = None;
    }
}
