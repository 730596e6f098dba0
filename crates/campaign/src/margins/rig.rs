//! A stack with its loop broken at a topic, and the runs that measure one axis of it.

use nalgebra::Complex;
use polhode_interfaces::Time;
use polhode_interfaces::messages::TorqueRequest;
use polhode_runtime::settings::suggest;
use polhode_runtime::{
    Catalog, Connection, Document, Failure, Graph, Node, Observer, Refusal, Topic,
};
use toml::{Table, Value};

use super::tap::{SAMPLES, SIGNAL_SPECTRUM, Tap, spectrum};

/// Flight nodes cannot see a topic under `sim/`, so none wires itself to this one by mistake.
const OPEN: &str = "sim/loop-break";

pub struct Rig {
    document: Document,
    catalog: Catalog,
    pub topic: String,
    pub period: Time,
    pub start: Time,
}

/// The loop's response L to the signal, at each of its harmonics.
pub struct Response {
    pub lines: Vec<Complex<f64>>,
    /// How far each line moves from one period to the next, or with half the amplitude, against |L|.
    pub doubts: Vec<f64>,
    /// The same of the request as a whole, by its root mean square.
    pub doubt: f64,
}

impl Rig {
    pub fn new(
        graph: &Graph,
        catalog: &Catalog,
        topic: Option<&str>,
        at: Time,
    ) -> Result<Self, Refusal> {
        let index = choose_topic(graph, topic)?;
        let topic = graph.topics()[index].name();
        let table = |key: &str, value: Value| Value::from(Table::from_iter([(key.into(), value)]));
        let mut document = graph.document().clone();
        let mut period = Time::MAX;
        for node in graph.nodes() {
            // Default names depend on which other nodes want them, so all are spelt out.
            for output in node.outputs.iter().filter(|it| is_torque(graph, it.topic)) {
                let is_broken = output.topic == index;
                let name = if is_broken { OPEN } else { graph.topics()[output.topic].name() };
                let outputs = table("outputs", table(&output.port, name.into()));
                document.overlay(document.change("nodes", table(&node.name, outputs), "nodes"))?;
                period = if is_broken { period.min(node.period) } else { period };
            }
        }
        let start = period
            * at.nanos().cast_unsigned().div_ceil(period.nanos().cast_unsigned()).cast_signed();
        let keys = [
            ("kind", Tap::KIND.into()),
            ("period", period.seconds().into()),
            ("start", start.nanos().into()),
            ("inputs", table("request", OPEN.into())),
            ("outputs", table("request", topic.into())),
        ];
        let tap = Table::from_iter(keys.map(|(key, value)| (key.into(), value)));
        document.overlay(document.change("nodes", table(Tap::KIND, tap.into()), "nodes"))?;
        let mut catalog = catalog.clone();
        catalog.node::<Tap>();
        let rig = Self { document, catalog, topic: topic.into(), period, start };
        rig.build([0.0; 3], 3)?;
        Ok(rig)
    }

    /// `periods` of the signal. Faults must start within a run, so it is never cut short.
    fn build(&self, amplitude: [f64; 3], periods: i64) -> Result<Graph, Refusal> {
        let mut document = self.document.clone();
        let own = document.get::<polhode_runtime::units::Seconds>("duration")?.unwrap_or_default();
        let end = self.start.seconds() + self.period.seconds() * (periods * SAMPLES as i64) as f64;
        let key = format!("nodes.{}.amplitude", Tap::KIND);
        document.overlay(document.change(&key, amplitude.to_vec().into(), "nodes"))?;
        document.overlay(document.change("duration", end.max(own.si()).into(), "duration"))?;
        Graph::build(document, &self.catalog)
    }

    fn fly(&self, amplitude: [f64; 3], periods: i64, axis: usize) -> Result<Listener, String> {
        let mut graph = self.build(amplitude, periods).map_err(|refusal| refusal.to_string())?;
        let topic = graph.topics().iter().position(|topic| topic.name() == OPEN);
        let mut listener = Listener {
            topic: topic.expect("the rig has this topic"),
            axis,
            // The first period lets the signal's own transient die away.
            next: self.start + self.period * SAMPLES as i64,
            period: self.period,
            samples: Vec::new(),
            peak: 0.0,
        };
        let end = if periods > 0 { "" } else { " before any signal was added" };
        graph
            .run_in_process(&mut listener)
            .map_err(|it| format!("the run broke off{end}: {it}"))?;
        Ok(listener)
    }

    /// The largest torque that the stack asks for by itself.
    pub fn peak_request(&self) -> Result<f64, String> {
        self.fly([0.0; 3], 0, 0).map(|listener| listener.peak)
    }

    /// The request's response to a signal of peak 1, over two periods. Runs of either sign have the
    /// same noise and disturbances, so their difference has none, nor any even distortion.
    fn answer(&self, axis: usize, amplitude: f64) -> Result<Vec<f64>, String> {
        let fly =
            |size| self.fly(std::array::from_fn(|it| if it == axis { size } else { 0.0 }), 3, axis);
        let (plus, minus) = (fly(amplitude)?.samples, fly(-amplitude)?.samples);
        let halves = plus.iter().zip(minus).map(|(plus, minus)| (plus - minus) / (2.0 * amplitude));
        let answer: Vec<_> = halves.collect();
        let is_whole = answer.len() == 2 * SAMPLES && answer.iter().all(|it| it.is_finite());
        is_whole
            .then_some(answer)
            .ok_or_else(|| format!("`{}` is silent at times, or not finite", self.topic))
    }

    pub fn respond(&self, axis: usize, amplitude: f64) -> Result<Response, String> {
        let (full, half) = (self.answer(axis, amplitude)?, self.answer(axis, amplitude / 2.0)?);
        let (earlier, last) = full.split_at(SAMPLES);
        let checks = [earlier, &half[SAMPLES..]];
        // The actuators get y + d and the controller answers y, so L = −y / (y + d).
        let lines = |samples| -> Vec<_> {
            spectrum(samples).iter().zip(&*SIGNAL_SPECTRUM).map(|(y, d)| -y / (y + d)).collect()
        };
        let (found, others) = (lines(last), checks.map(lines));
        let doubt_of = |(index, line): (usize, &Complex<f64>)| {
            let moves = others.iter().map(|other| (other[index] - line).norm_sqr());
            (moves.fold(0.0, f64::max) / line.norm_sqr()).sqrt()
        };
        let power = |other: &[f64]| last.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum();
        let worst = checks.map(power).into_iter().fold(0.0, f64::max);
        let own: f64 = last.iter().map(|sample| sample * sample).sum();
        let doubt = if worst == 0.0 { 0.0 } else { (worst / own).sqrt() };
        Ok(Response {
            doubts: found.iter().enumerate().map(doubt_of).collect(),
            lines: found,
            doubt,
        })
    }
}

fn is_torque(graph: &Graph, topic: usize) -> bool {
    graph.topics()[topic].schema().name == "TorqueRequest"
}

/// The named topic, or else the one torque request that goes on to actuators.
fn choose_topic(graph: &Graph, name: Option<&str>) -> Result<usize, Refusal> {
    let all: Vec<_> = (0..graph.topics().len()).filter(|&topic| is_torque(graph, topic)).collect();
    let name_of = |&topic: &usize| graph.topics()[topic].name();
    let is_last = |&topic: &usize| {
        let passes_on = |output: &Connection| is_torque(graph, output.topic);
        let mut readers = graph.nodes().iter().filter(|node| !node.outputs.iter().any(passes_on));
        readers.any(|node| node.inputs.iter().any(|input| input.topic == topic))
    };
    let fits = |topic: &usize| name.map_or_else(|| is_last(topic), |name| name_of(topic) == name);
    let problem = match (&all.iter().copied().filter(fits).collect::<Vec<_>>()[..], name) {
        ([topic], _) => return Ok(*topic),
        _ if all.is_empty() => "no node asks for a torque, so there is no loop to break".into(),
        (_, Some(name)) => {
            format!("`{name}` is no torque request; {}", suggest(name, all.iter().map(name_of)))
        }
        _ => format!("name the loop with --topic; {}", suggest("", all.iter().map(name_of))),
    };
    Err(Refusal::new("", problem))
}

struct Listener {
    topic: usize,
    axis: usize,
    next: Time,
    period: Time,
    samples: Vec<f64>,
    peak: f64,
}

impl Observer for Listener {
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        let topic = &topics[self.topic];
        let Some(TorqueRequest { torque }) = topic.latest() else { return Ok(()) };
        self.peak = self.peak.max(torque.norm());
        if now == self.next && self.samples.len() < 2 * SAMPLES {
            self.next = now + self.period;
            self.samples.push(torque.to_array()[self.axis]);
        }
        Ok(())
    }
}
