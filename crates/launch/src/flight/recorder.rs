//! Records a flight, in such a way that no disk can hold its launcher up.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::time::{Duration, Instant};

use polhode_bus::Coordinator;
use polhode_executor::process_events::{RECORDING_RESUMED, RECORDING_STOPPED, is_for_replay};
use polhode_executor::{Abort, Graph, Observer};
use polhode_interfaces::Time;
use polhode_node::Failure;
use polhode_node::host::FieldValue::Text;
use polhode_node::host::{Event, Topic};

use super::FlightOptions;
use super::segments::{Job, Notice, Segments};
use crate::{Recorder, recorded};

/// The most jobs that wait for the disk.
const QUEUE: usize = 2048;
/// The time between attempts at a disk that fails.
const RETRY: Duration = Duration::from_secs(1);
/// The most events that wait for the recording to go on. Beyond it the oldest are dropped.
const MAX_HELD: usize = 1000;
/// The longest wait for the disk at the end.
const CLOSING_TIME: Duration = Duration::from_secs(2);

pub struct FlightRecorder {
    jobs: SyncSender<Job>,
    notices: Receiver<Notice>,
    /// The length of a segment, and when this one began.
    length: Time,
    began: Time,
    /// When the next begins, once its checkpoints are ordered.
    next: Option<Time>,
    /// Whether a segment has been asked for, and is not yet there.
    is_beginning: bool,
    /// When the disk last failed, until it works again.
    failed: Option<Instant>,
    /// Why, until that has been reported.
    cause: Option<String>,
    /// The events since it failed.
    held: VecDeque<polhode_record::Event>,
}

impl FlightRecorder {
    pub fn start(graph: &Graph, options: &FlightOptions) -> io::Result<Self> {
        let segments = Segments {
            folder: options.folder.clone(),
            budget: options.budget,
            header: Recorder::header(graph)?,
            topics: graph.topics().iter().map(|it| (it.name().into(), it.schema())).collect(),
        };
        let ((jobs, queue), (answers, notices)) = (mpsc::sync_channel(QUEUE), mpsc::channel());
        std::thread::spawn(move || segments.serve(&queue, &answers));
        Ok(Self {
            jobs,
            notices,
            length: options.segment,
            began: Time::ZERO,
            next: Some(Time::MIN),
            is_beginning: false,
            failed: None,
            cause: None,
            held: VecDeque::new(),
        })
    }

    /// Reports how the disk does, and orders the next segment if it is due.
    pub fn attend(&mut self, coordinator: &mut Coordinator) {
        let now = coordinator.now();
        let mut is_due = self.began + self.length <= now;
        while let Ok(notice) = self.notices.try_recv() {
            match notice {
                Notice::Full => is_due |= !self.is_beginning,
                Notice::Failed(cause) => self.fail(cause),
                Notice::Begun => {
                    self.is_beginning = false;
                    if self.failed.take().is_some() {
                        self.resume(coordinator);
                    }
                }
            }
        }
        if let Some(cause) = self.cause.take() {
            let text = format_args!("the recorder cannot write, and the flight goes on: {cause}");
            coordinator.report(RECORDING_STOPPED.event(
                now,
                Abort::LAUNCHER,
                &[Text(&cause)],
                text,
            ));
        }
        match self.failed {
            Some(last) if last.elapsed() >= RETRY => {
                self.failed = Some(Instant::now());
                let _ = self.jobs.try_send(Job::Begin);
            }
            None if is_due && self.next.is_none() => {
                self.next = Some(coordinator.order_checkpoint())
            }
            _ => {}
        }
    }

    fn resume(&mut self, coordinator: &mut Coordinator) {
        let now = coordinator.now();
        (self.began, self.next) = (now, None);
        for event in std::mem::take(&mut self.held) {
            self.send(now, Job::Event(event));
        }
        coordinator.order_checkpoint();
        let text = format_args!("the recorder writes again");
        coordinator.report(RECORDING_RESUMED.event(now, Abort::LAUNCHER, &[], text));
    }

    fn fail(&mut self, cause: String) {
        if self.failed.replace(Instant::now()).is_none() {
            self.cause = Some(cause);
        }
    }

    fn send(&mut self, now: Time, job: Job) {
        if self.failed.is_some() {
            return;
        }
        if self.next.take_if(|next| *next <= now).is_some() {
            (self.began, self.is_beginning) = (now, true);
            self.send(now, Job::Begin);
        }
        match self.jobs.try_send(job) {
            Ok(()) => {}
            Err(TrySendError::Full(_)) => self.fail("the disk does not keep up".into()),
            Err(TrySendError::Disconnected(_)) => self.fail("its thread has ended".into()),
        }
    }

    /// Closes the last segment.
    pub fn finish(self) {
        drop(self.jobs);
        let deadline = Instant::now() + CLOSING_TIME;
        let left = || deadline.saturating_duration_since(Instant::now());
        while self.notices.recv_timeout(left()).is_ok() {}
    }
}

impl Observer for FlightRecorder {
    fn wants(&self, _: usize) -> Option<Time> {
        Some(Time::ZERO)
    }

    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        let new = topics.iter().enumerate().filter(|(_, topic)| topic.stamp() == Some(now));
        let samples = new.map(|(index, topic)| {
            let mut sample = Vec::new();
            topic.encode(&mut sample);
            (index, sample)
        });
        self.send(now, Job::Tick(now, samples.collect()));
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        self.send(event.time, Job::Event(recorded(event)));
        if self.failed.is_some() && !is_for_replay(event) {
            self.held.push_back(recorded(event));
            self.held.drain(..self.held.len().saturating_sub(MAX_HELD));
        }
        Ok(())
    }
}
