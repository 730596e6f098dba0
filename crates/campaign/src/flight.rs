//! One run of a campaign, and what is kept of it.

use polhode_executor::{Graph, Observer};
use polhode_interfaces::Time;
use polhode_node::host::{Signal, Topic};
use polhode_node::settings::Document;
use polhode_node::{Failure, Refusal};
use polhode_requirements::{Case, Judge, Status};
use serde::{Deserialize, Serialize};

use crate::Plan;
use crate::faults::Detector;
use crate::traced::During;

/// The equal spans of time into which a trace divides a run.
pub const SPANS: usize = 160;

const REFUSED: &str = "refused: ";

/// A signal's lowest and highest sample in each span.
pub type Trace = Vec<Option<[f32; 2]>>;

/// How one run came out: a line of the journal.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub run: u64,
    pub status: Status,
    /// For each requirement whose window ended: whether it held, and its value. One whose case did
    /// not arise has held, with no value.
    pub verdicts: Vec<Option<(bool, Option<f64>)>>,
    /// Why it broke off, or why its draw was refused.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cause: Option<String>,
    /// For each fault of the matrix: the seconds until it was found.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub detections: Vec<Option<f64>>,
    /// How often a sound device was blamed, in a fault matrix.
    pub false_alarms: u32,
    /// One for each envelope, if the run is in them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub traces: Vec<Trace>,
}

impl Outcome {
    /// The longest time to find a fault, if there were some and all were found.
    pub fn time_to_detect(&self) -> Option<f64> {
        let longest = self.detections.iter().try_fold(0.0, |most, delay| Some((*delay)?.max(most)));
        longest.filter(|_| !self.detections.is_empty())
    }

    /// Whether the stack refused what was drawn for it, and never ran.
    pub fn was_refused(&self) -> bool {
        self.cause.as_ref().is_some_and(|cause| cause.starts_with(REFUSED))
    }
}

/// A run's number, and what is to be kept of it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Flight {
    pub run: u64,
    pub is_traced: bool,
    /// Whether it is that case of the fault matrix.
    pub detects: bool,
}

impl Plan<'_> {
    /// Flies the run with this number. `watcher` may stop it.
    pub(crate) fn outcome(&self, run: u64, watcher: impl Observer) -> Outcome {
        let flight = Flight { run, is_traced: run <= self.envelope_runs, detects: true };
        self.fly(flight, self.document(run), watcher)
    }

    pub(crate) fn fly(
        &self,
        flight: Flight,
        document: Result<Document, Refusal>,
        watcher: impl Observer,
    ) -> Outcome {
        match document {
            Ok(document) if self.code.is_native => {
                crate::isolated::fly(self, flight, &document, watcher)
            }
            document => self.fly_here(flight, document, watcher),
        }
    }

    /// That of a run that broke off before anything was known of it.
    pub(crate) fn aborted(&self, flight: Flight, cause: Option<String>) -> Outcome {
        Outcome {
            run: flight.run,
            status: Status::Aborted,
            verdicts: vec![None; self.requirements.len()],
            cause,
            detections: self.detector(flight).map(|it| it.delays).unwrap_or_default(),
            false_alarms: 0,
            traces: Vec::new(),
        }
    }

    fn detector(&self, flight: Flight) -> Option<Detector<'_>> {
        let matrix = self.matrix.as_ref().filter(|_| flight.detects)?;
        Some(matrix.detector(self.case_of(flight.run)))
    }

    pub(crate) fn fly_here(
        &self,
        flight: Flight,
        document: Result<Document, Refusal>,
        watcher: impl Observer,
    ) -> Outcome {
        let (mut outcome, mut detector) = (self.aborted(flight, None), self.detector(flight));
        let graph = document.and_then(|document| Graph::build(document, self.catalog));
        let (mut judge, mut graph) = match graph.and_then(|it| Ok((Judge::new(&it)?, it))) {
            Ok(built) => built,
            Err(refusal) => {
                // Without its file and line, which would differ between the hosts of a campaign.
                outcome.cause = Some(format!("{REFUSED}{}: {}", refusal.key(), refusal.problem()));
                return outcome;
            }
        };
        let mut tracer = flight.is_traced.then(|| Tracer::new(self, &graph));
        let abort =
            graph.run_in_process(&mut ((&mut judge, &mut tracer), (watcher, &mut detector))).err();
        let verdicts = judge.verdicts();
        outcome.status = Status::of(&verdicts, abort.as_ref());
        outcome.verdicts =
            verdicts.iter().map(|it| (!it.open).then_some((it.passed, it.value))).collect();
        outcome.cause = abort.map(|abort| abort.to_string());
        outcome.traces = tracer.map(|tracer| tracer.traces).unwrap_or_default();
        if let Some(detector) = detector {
            (outcome.detections, outcome.false_alarms) = (detector.delays, detector.false_alarms);
        }
        outcome
    }
}

/// The length of each span of a run.
pub fn span(duration: Time) -> Time {
    Time::from_nanos(duration.nanos() / SPANS as i64 + 1)
}

/// Watches nothing.
pub struct Unwatched;

impl Observer for Unwatched {}

struct Tracer {
    /// A dispersion may have taken a signal's node away.
    signals: Vec<Option<Signal>>,
    cases: Vec<Option<(Case, During)>>,
    traces: Vec<Trace>,
    /// In nanoseconds.
    span: i64,
}

impl Tracer {
    fn new(plan: &Plan<'_>, graph: &Graph) -> Self {
        let case = |during: During| Some((Case::of(during.index, graph)?, during));
        Self {
            signals: plan.envelopes.iter().map(|it| graph.signal(&it.signal).ok()).collect(),
            cases: plan.envelopes.iter().map(|it| it.during.clone().and_then(case)).collect(),
            traces: vec![vec![None; SPANS]; plan.envelopes.len()],
            span: span(plan.duration).nanos(),
        }
    }
}

impl Observer for Tracer {
    fn wants(&self, topic: usize) -> Option<Time> {
        let is_traced = self.signals.iter().flatten().any(|signal| signal.topic() == topic);
        (is_traced || self.cases.iter().flatten().any(|(case, _)| case.reads(topic)))
            .then_some(Time::ZERO)
    }

    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        for ((signal, case), trace) in
            self.signals.iter().zip(&mut self.cases).zip(&mut self.traces)
        {
            let judges = |(case, during): &mut (Case, During)| {
                case.holds(now, topics) && during.window.contains(&now.seconds())
            };
            if let Some(signal) = signal
                && case.as_mut().is_none_or(judges)
                && let topic = &topics[signal.topic()]
                && topic.stamp() == Some(now)
                && let Some(value) = signal.value(|index| topic.column(index))
                && let value = value as f32
                && value.is_finite()
                && let Some(span) = trace.get_mut((now.nanos() / self.span) as usize)
            {
                let [lowest, highest] = span.unwrap_or([value; 2]);
                *span = Some([lowest.min(value), highest.max(value)]);
            }
        }
        Ok(())
    }
}
