//! A stack with its loop broken at a topic, and the runs that measure one axis of it.

use nalgebra::{Complex, Matrix3};
use polhode_interfaces::Time;
use polhode_nodes::Layout;
use polhode_runtime::settings::suggest;
use polhode_runtime::{Catalog, Connection, Document, Failure, Graph, Observer, Refusal, Topic};
use toml::{Table, Value};

use super::tap::{BREAKABLE, KIND, SAMPLES, SIGNAL_SPECTRUM, spectrum};

/// Flight nodes cannot see a topic under `sim/`, so none wires itself to this one by mistake.
const OPEN: &str = "sim/loop-break";

pub struct Rig {
    document: Document,
    catalog: Catalog,
    /// The body axis of each of the message's numbers.
    directions: Vec<[f64; 3]>,
    /// The stack's own.
    duration: Time,
    pub topic: String,
    /// That of the message's numbers.
    pub unit: String,
    pub period: Time,
    pub start: Time,
}

/// How the command answers a signal about one axis.
pub struct Response {
    /// About each axis, at each harmonic, for a signal of 1. The first is the measurement, and the
    /// others repeat it: a period earlier, and with half the amplitude.
    pub answers: [[Vec<Complex<f64>>; 3]; 3],
    /// How far the command about the signal's own axis moves in those, by its root mean square.
    pub doubt: f64,
}

impl Rig {
    pub fn new(
        graph: &Graph,
        catalog: &Catalog,
        topic: Option<&str>,
        at: Time,
    ) -> Result<Self, Refusal> {
        let (index, sort) = choose_topic(graph, topic)?;
        let topic = &graph.topics()[index];
        let publishers =
            graph.nodes().iter().filter(|it| it.outputs.iter().any(|it| it.topic == index));
        let period = publishers.map(|node| node.period).min().unwrap_or(graph.run().tick);
        let start = period
            * at.nanos().cast_unsigned().div_ceil(period.nanos().cast_unsigned()).cast_signed();
        let keys = [
            ("kind", KIND.into()),
            ("period", period.seconds().into()),
            ("start", start.nanos().into()),
            ("inputs", table("command", OPEN.into())),
            ("outputs", table("command", topic.name().into())),
        ];
        let tap = Table::from_iter(keys.map(|(key, value)| (key.into(), value)));
        let mut document = rewired(graph, index)?;
        document.overlay(document.change("nodes", table(KIND, tap.into()), "nodes"))?;
        let mut catalog = catalog.clone();
        (BREAKABLE[sort].1)(&mut catalog);
        let directions = match sort {
            0 => vec![[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]],
            _ => Layout::read(&document)?.wheels.iter().map(|it| it.0.axis.to_array()).collect(),
        };
        let rig = Self {
            document,
            catalog,
            directions,
            duration: graph.run().duration,
            topic: topic.name().into(),
            unit: topic.schema().fields[0].unit.clone(),
            period,
            start,
        };
        rig.build(Vec::new(), 3)?;
        Ok(rig)
    }

    /// `periods` of the signal. Faults must start within a run, so it is never cut short.
    fn build(&self, amplitudes: Vec<f64>, periods: i64) -> Result<Graph, Refusal> {
        let mut document = self.document.clone();
        let end = self.start.seconds() + self.period.seconds() * (periods * SAMPLES as i64) as f64;
        let (key, end) = (format!("nodes.{KIND}.amplitudes"), end.max(self.duration.seconds()));
        document.overlay(document.change(&key, amplitudes.into(), "nodes"))?;
        document.overlay(document.change("duration", end.into(), "duration"))?;
        Graph::build(document, &self.catalog)
    }

    /// The unit vector over the message's numbers that acts about an axis; zeros if none does.
    fn weights(&self, axis: usize) -> Vec<f64> {
        let parts = self.directions.iter().map(|direction| direction[axis]);
        let length = parts.clone().map(|part| part * part).sum::<f64>().sqrt();
        parts.map(|part| if length > 1e-6 { part / length } else { 0.0 }).collect()
    }

    /// How much of the signal about each axis is heard about each other one.
    pub fn overlap(&self) -> Matrix3<f64> {
        let dot = |a, b| self.weights(a).iter().zip(self.weights(b)).map(|(a, b)| a * b).sum();
        Matrix3::from_fn(|a, b| if a == b { 1.0 } else { dot(a, b) })
    }

    fn fly(&self, axis: usize, amplitude: f64, periods: i64) -> Result<Listener, String> {
        let weights = self.weights(axis);
        let graph = self.build(weights.iter().map(|weight| weight * amplitude).collect(), periods);
        let mut graph = graph.map_err(|refusal| refusal.to_string())?;
        let topic = graph.topics().iter().position(|topic| topic.name() == OPEN);
        let mut listener = Listener {
            topic: topic.expect("the rig has this topic"),
            weights: [0, 1, 2].map(|axis| self.weights(axis)),
            // The first period lets the signal's own transient die away.
            next: if periods > 0 { self.start + self.period * SAMPLES as i64 } else { Time::ZERO },
            period: self.period,
            samples: Vec::new(),
            peak: 0.0,
        };
        let end = if periods > 0 { "" } else { " before any signal was added" };
        let outcome = graph.run_in_process(&mut listener);
        outcome.map(|()| listener).map_err(|abort| format!("the run broke off{end}: {abort}"))
    }

    /// The largest number that the stack commands by itself.
    pub fn peak_command(&self) -> Result<f64, String> {
        self.fly(0, 0.0, 0).map(|listener| listener.peak)
    }

    /// The command's response to a signal of peak 1, over two periods. Runs of either sign have the
    /// same noise and disturbances, so their difference has none, nor any even distortion.
    fn answer(&self, axis: usize, amplitude: f64) -> Result<[Vec<f64>; 3], String> {
        let (plus, minus) = (self.fly(axis, amplitude, 3)?, self.fly(axis, -amplitude, 3)?);
        let answer = [0, 1, 2].map(|about| -> Vec<_> {
            let pairs = plus.samples.iter().zip(&minus.samples);
            pairs.map(|(plus, minus)| (plus[about] - minus[about]) / (2.0 * amplitude)).collect()
        });
        let is_whole = |it: &Vec<f64>| it.len() == 2 * SAMPLES && it.iter().all(|y| y.is_finite());
        let is_whole = answer.iter().all(is_whole);
        is_whole.then_some(answer).ok_or_else(|| format!("`{}` is not finite", self.topic))
    }

    pub fn respond(&self, axis: usize, amplitude: f64) -> Result<Response, String> {
        let (full, half) = (self.answer(axis, amplitude)?, self.answer(axis, amplitude / 2.0)?);
        let takes = [(&full, SAMPLES), (&full, 0), (&half, SAMPLES)]
            .map(|(answer, start)| answer.each_ref().map(|about| &about[start..start + SAMPLES]));
        let [last, checks @ ..] = takes.map(|take| take[axis]);
        let power = |other: &[f64]| last.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum();
        let worst = checks.map(power).into_iter().fold(0.0, f64::max);
        let own: f64 = last.iter().map(|sample| sample * sample).sum();
        let lines = |samples| -> Vec<_> {
            spectrum(samples).iter().zip(&*SIGNAL_SPECTRUM).map(|(y, d)| y / d).collect()
        };
        Ok(Response {
            answers: takes.map(|take| take.map(lines)),
            doubt: if worst == 0.0 { 0.0 } else { (worst / own).sqrt() },
        })
    }
}

fn table(key: &str, value: Value) -> Value {
    Table::from_iter([(key.into(), value)]).into()
}

/// The launch file, with what was published on the topic `broken` published on [`OPEN`].
fn rewired(graph: &Graph, broken: usize) -> Result<Document, Refusal> {
    let (topics, mut document) = (graph.topics(), graph.document().clone());
    let is_alike = |port: &&Connection| topics[port.topic].schema() == topics[broken].schema();
    for node in graph.nodes() {
        // Default names depend on which other nodes want them, so all of this type are spelt out.
        for port in node.outputs.iter().filter(is_alike) {
            let name = if port.topic == broken { OPEN } else { topics[port.topic].name() };
            let outputs = table("outputs", table(&port.port, name.into()));
            document.overlay(document.change("nodes", table(&node.name, outputs), "nodes"))?;
        }
    }
    Ok(document)
}

/// The named topic, or else the last torque request on the way to the actuators, or else the
/// wheels' commands. With it comes the index of its message in [`BREAKABLE`].
fn choose_topic(graph: &Graph, name: Option<&str>) -> Result<(usize, usize), Refusal> {
    let sort = |topic: usize| {
        BREAKABLE.iter().position(|(message, _)| graph.topics()[topic].schema().name == *message)
    };
    let all: Vec<_> = (0..graph.topics().len()).filter_map(|it| Some((it, sort(it)?))).collect();
    let name_of = |&(topic, _): &(usize, usize)| graph.topics()[topic].name();
    let is_last = |&(topic, own): &(usize, usize)| {
        let passes_on = |output: &Connection| sort(output.topic) == Some(own);
        let mut readers = graph.nodes().iter().filter(|node| !node.outputs.iter().any(passes_on));
        all.iter().all(|&(_, other)| own <= other)
            && readers.any(|node| node.inputs.iter().any(|input| input.topic == topic))
    };
    let fits = |it: &&(usize, usize)| name.map_or_else(|| is_last(it), |name| name_of(it) == name);
    let choices = |name| suggest(name, all.iter().map(name_of));
    let problem = match (&all.iter().filter(fits).collect::<Vec<_>>()[..], name) {
        ([found], _) => return Ok(**found),
        _ if all.is_empty() => {
            "no node asks for a torque or commands a wheel, so there is no loop to break".into()
        }
        (_, Some(name)) => {
            format!("`{name}` is no torque request or wheel command; {}", choices(name))
        }
        _ => format!("name the loop with --topic; {}", choices("")),
    };
    Err(Refusal::new("", problem))
}

struct Listener {
    topic: usize,
    /// For each axis.
    weights: [Vec<f64>; 3],
    next: Time,
    period: Time,
    samples: Vec<[f64; 3]>,
    peak: f64,
}

impl Observer for Listener {
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        if now == self.next {
            let mut sample = [0.0; 3];
            for index in 0..self.weights[0].len() {
                let number = topics[self.topic].column(index).unwrap_or(0.0);
                sample = [0, 1, 2].map(|axis| sample[axis] + self.weights[axis][index] * number);
                self.peak = self.peak.max(number.abs());
            }
            self.samples.extend((self.samples.len() < 2 * SAMPLES).then_some(sample));
            self.next = now + self.period;
        }
        Ok(())
    }
}
