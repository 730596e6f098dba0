//! The `[[requirements]]` of a launch file, judged as the run goes.

use polhode_interfaces::Time;
use polhode_runtime::units::{AnyQuantity, NonNegative, Seconds};
use polhode_runtime::{Event, Failure, Graph, Observer, Refusal, Signal, Topic};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A limit on a signal.
#[derive(Deserialize, JsonSchema)]
pub struct Requirement {
    /// What it claims, in words.
    name: String,
    /// A derived signal, or `TOPIC.FIELD`.
    signal: String,
    /// The start of its window.
    #[serde(default)]
    after: NonNegative<Seconds>,
    /// The limit on the signal's magnitude.
    below: AnyQuantity,
}

/// How a requirement fared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The requirement's name.
    pub name: String,
    /// Whether it held.
    pub passed: bool,
    /// The worst value, in SI; `None` if there was no sample.
    pub value: Option<f64>,
    /// The limit, in SI.
    pub limit: f64,
    /// The SI unit of both.
    pub unit: String,
}

/// Watches a run and gives a verdict on each requirement.
pub struct Judge {
    cases: Vec<(Signal, Time, Verdict)>,
}

impl Judge {
    /// Checks the requirements of a stack against its signals.
    pub fn new(graph: &Graph) -> Result<Self, Refusal> {
        let requirements = graph.document().get::<Vec<Requirement>>("requirements")?;
        let case = |(requirement, number): (Requirement, usize)| {
            let refuse = |key, why| {
                graph.document().locate(Refusal::new(format!("requirements.{number}.{key}"), why))
            };
            let signal = graph.signal(&requirement.signal).map_err(|why| refuse("signal", why))?;
            let limit = requirement.below.si(signal.unit()).map_err(|why| refuse("below", why))?;
            let (name, unit) = (requirement.name, signal.unit().into());
            let verdict = Verdict { name, passed: false, value: None, limit, unit };
            Ok((signal, requirement.after.time(), verdict))
        };
        let cases = requirements.into_iter().flatten().zip(1..).map(case);
        Ok(Self { cases: cases.collect::<Result<_, Refusal>>()? })
    }

    /// The verdicts on the run so far.
    pub fn verdicts(&self) -> Vec<Verdict> {
        self.cases.iter().map(|(.., verdict)| verdict.clone()).collect()
    }
}

impl Observer for Judge {
    fn wants(&self, topic: usize) -> Option<Time> {
        self.cases.iter().filter(|case| case.0.topic() == topic).map(|case| case.1).min()
    }

    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        for (signal, _, verdict) in self.cases.iter_mut().filter(|case| now >= case.1) {
            let topic = &topics[signal.topic()];
            if topic.stamp() == Some(now)
                && let Some(value) = signal.value(|column| topic.column(column))
            {
                let worst =
                    std::cmp::max_by(value.abs(), verdict.value.unwrap_or(0.0), f64::total_cmp);
                (verdict.value, verdict.passed) = (Some(worst), worst < verdict.limit);
            }
        }
        Ok(())
    }

    fn event(&mut self, _: &Event) -> Result<(), Failure> {
        Ok(())
    }
}
