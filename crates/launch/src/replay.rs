//! Runs a stack again from its recording.

use std::collections::VecDeque;
use std::fmt;

use base64::prelude::{BASE64_STANDARD, Engine};
use polhode_executor::process_events::{CHECKPOINT, DOWN, LOST};
use polhode_executor::{Abort, Converted, Departure, Graph, Replay};
use polhode_interfaces::Time;
use polhode_node::host::{NodeInfo, Topic, UserCode};
use polhode_node::settings::{Document, suggest};
use polhode_node::{Catalog, Failure, Role};
use polhode_record::{CHECKPOINTS, Cell, Decoder, EVENTS, Event, Reader};

/// What a replay found.
pub struct Replayed {
    /// How many messages were the same, to the bit.
    pub matches: u64,
    /// The time over which that was.
    pub span: Time,
    /// The nodes whose messages came from the world outside, and so from the recording.
    pub external: Vec<String>,
    /// The first thing that was not the same.
    pub difference: Option<Difference>,
}

/// A message that differs from the recorded one.
pub struct Difference {
    time: Time,
    text: String,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t = {} s: {}", self.time.seconds(), self.text)
    }
}

impl From<Abort> for Difference {
    fn from(Abort { node, time, cause, .. }: Abort) -> Self {
        Self { time, text: format!("`{node}` fails, and in the recording it did not: {cause}") }
    }
}

/// Steps the nodes of `document`, or the one named `only`, against `recording`. `progress` is told
/// each tick's time.
pub fn replay(
    recording: &Reader,
    mut document: Document,
    catalog: &Catalog,
    only: Option<&str>,
    progress: &mut dyn FnMut(Time),
) -> Result<Replayed, Failure> {
    let asked = document.get::<toml::Table>("nodes")?;
    let recorded = Document::parse(&recording.header().launch, "the recorded launch file")?;
    let recorded = recorded.get::<toml::Table>("nodes")?;
    // In real time a program may have driven a device. A recording of 0.1.0 does not say where one is.
    let summary =
        recording.summary().and_then(|it| serde_json::from_str::<serde_json::Value>(it).ok());
    let was_real_time = summary.is_none_or(|summary| {
        summary["nodes"].as_array().into_iter().flatten().any(|node| node["timing"].is_object())
    });
    for node in Graph::build(document.clone(), catalog)?.nodes() {
        let is_placed =
            asked.iter().any(|it| it.get(&node.name).is_some_and(|it| it.get("folder").is_some()));
        let is_wanted = only == Some(&node.name) || (is_placed && !was_real_time);
        if node.user_code == Some(UserCode::Program) && !is_wanted {
            document.set_node_key(&node.name, "external", true.into())?;
        }
    }
    let mut replay = Replay::new(document, catalog, only, recording.is_flight())?;
    let nodes = replay.graph().nodes();
    if let Some(name) = only {
        let cure = || suggest(name, nodes.iter().map(|node| node.name.as_str()));
        let node = nodes.iter().find(|node| node.name == name);
        let node = node.ok_or_else(|| format!("the run has no node `{name}`; {}", cure()))?;
        for input in &node.inputs {
            let topic = replay.graph().topics()[input.topic].name();
            recording.topic(topic).map_err(|_| {
                format!("`{name}` reads `{topic}`, which was not recorded; replay the whole stack")
            })?;
        }
        if node.external {
            return Err(
                format!("`{name}` depends on the world outside, so it cannot be replayed").into()
            );
        }
    }
    // Otherwise a change that was never tried would be called the same.
    for node in nodes.iter().filter(|node| !replay.steps(node)) {
        let [before, after] = [&recorded, &asked].map(|nodes| {
            let mut table = nodes.as_ref()?.get(&node.name)?.as_table()?.clone();
            table.remove("external");
            Some(table)
        });
        let problem = format!("`{}` is changed, but the replay does not step it", node.name);
        if before != after && node.external {
            let why = "it may talk to the world outside; run the stack again";
            return Err(format!("{problem}: {why}").into());
        } else if before != after {
            tracing::warn!("{problem}");
        }
    }
    let is_taken = |node: &&NodeInfo| {
        node.external || (only.is_none() && !replay.steps(node) && node.role != Role::Analysis)
    };
    let external = nodes.iter().filter(is_taken).map(|node| node.name.clone()).collect();
    if let Some(plant) = plant_with_unrecorded_torques(recording, &replay) {
        tracing::info!("the recording has no torques by source, so they are not compared");
        let mut document = replay.graph().document().clone();
        document.set(&format!("nodes.{plant}.report_torques=false"))?;
        replay = Replay::new(document, catalog, only, recording.is_flight())?;
    }
    let (mut ends, tick) = (None, replay.graph().run().tick);
    let mut note = |time| {
        ends.get_or_insert([time - tick; 2])[1] = time;
        progress(time);
    };
    let difference = compare(recording, &mut replay, only.is_none(), &mut note)?.err();
    let span = ends.map_or(Time::ZERO, |[first, last]| last - first);
    Ok(Replayed { matches: replay.matches, span, external, difference })
}

/// The name of the plant, if it reports torques by source and the recording is older than that.
fn plant_with_unrecorded_torques(recording: &Reader, replay: &Replay<'_>) -> Option<String> {
    let graph = replay.graph();
    let plant = graph.nodes().iter().find(|node| node.role == Role::Plant && replay.steps(node))?;
    let topics = plant.outputs.iter().map(|output| &graph.topics()[output.topic]);
    let mut torques = topics.filter(|topic| topic.schema().name == "Wrench").peekable();
    torques.peek()?;
    torques.all(|topic| recording.topic(topic.name()).is_err()).then(|| plant.name.clone())
}

/// The outer error is one of reading.
fn compare(
    recording: &Reader,
    replay: &mut Replay<'_>,
    is_whole: bool,
    progress: &mut dyn FnMut(Time),
) -> Result<Result<(), Difference>, Failure> {
    let (run, topics) = (*replay.graph().run(), replay.graph().topics());
    let mut places = Vec::new();
    for recorded in recording.topics() {
        let place = topics.iter().position(|topic| topic.name() == recorded.name);
        if place.is_some_and(|place| topics[place].schema().layout() != recorded.schema.layout()) {
            let text = format!("`{}` carries another type of message", recorded.name);
            return Ok(Err(Difference { time: Time::ZERO, text }));
        }
        places.push(place);
    }
    let unrecorded = (0..topics.len()).filter(|topic| !places.contains(&Some(*topic)));
    let converted = replay.conversions(unrecorded);
    let samples = vec![Vec::new(); topics.len()];
    let mut tick = Tick {
        now: Time::ZERO,
        samples,
        converted,
        events: VecDeque::new(),
        has_lost_samples: false,
    };
    if let Err(abort) = replay.start() {
        let cure = format!(
            "--set nodes.{}.external=true takes its messages from the recording",
            abort.node
        );
        let is_users =
            replay.graph().nodes().iter().any(|it| it.name == abort.node && it.user_code.is_some());
        return if is_users {
            Err(format!("{abort}\n{cure}").into())
        } else {
            Ok(Err(abort.into()))
        };
    }

    // A segment begins with its first sample.
    let (mut messages, mut has_begun) = (recording.messages(), !recording.is_flight());
    while let Some(mut message) = messages.read()? {
        let time = message.time;
        if message.topic.name == EVENTS
            || (recording.is_flight() && message.topic.name == CHECKPOINTS)
        {
            tick.events.push_back(message.event()?);
            continue;
        }
        if !std::mem::replace(&mut has_begun, true) {
            tick.now = time;
        }
        while tick.now < time && tick.now <= run.duration {
            if let Err(difference) = tick.play(replay) {
                return Ok(Err(difference));
            }
            progress(tick.now);
        }
        match places[message.topic_index] {
            _ if time > run.duration => return Ok(Ok(())),
            Some(place) if time == tick.now => tick.samples[place].extend(message.postcard()?),
            None if !is_whole => {}
            _ => {
                let text = format!("only the recording has a message on `{}`", message.topic.name);
                return Ok(Err(Difference { time, text }));
            }
        }
    }
    // The last tick of a recording that was cut short may be incomplete.
    let is_complete = recording.summary().is_some() && tick.samples.iter().any(|s| !s.is_empty());
    Ok(if is_complete { tick.play(replay) } else { Ok(()) })
}

/// What the recording holds for the next tick.
struct Tick {
    now: Time,
    /// By topic; empty where there is none.
    samples: Vec<Vec<u8>>,
    /// The topics that are newer than the recording, and are made from its first versions.
    converted: Vec<Converted>,
    events: VecDeque<Event>,
    /// Whether the recorder has missed a sample that some node may have seen.
    has_lost_samples: bool,
}

impl Tick {
    fn play(&mut self, replay: &mut Replay<'_>) -> Result<(), Difference> {
        while let Some(event) = self.events.pop_front_if(|event| event.time <= self.now) {
            // A process may die between sending a sample to its readers and to the recorder.
            self.has_lost_samples |= [LOST.name, DOWN.name].contains(&event.name.as_str());
            // One from before the first sample is of no use, since steps would be missing.
            if event.name == CHECKPOINT && event.time == self.now {
                let checkpoint = BASE64_STANDARD.decode(&event.text).unwrap_or_default();
                replay.resume(event.time, &event.node, &checkpoint)?;
            }
            // A recording of 0.1.0 has no fields, and ends the text with the topic.
            let topic = event.fields.get("topic").and_then(|topic| topic.as_str());
            let topic = topic.or(event.text.strip_prefix("missed the deadline: "));
            replay.note(event.time, &event.node, &event.name, topic)?;
        }
        self.converted.iter().for_each(|converted| converted.fill(&mut self.samples));
        match replay.tick(self.now, &self.samples) {
            Ok(()) => {}
            Err(Departure::Failure(abort)) => return Err(abort.into()),
            Err(Departure::Sample { node, topic, replayed }) => {
                let (node, recorded) = (&replay.graph().nodes()[node].name, &self.samples[topic]);
                let topic = &replay.graph().topics()[topic];
                let mut text = format!("`{node}` on `{}`: ", topic.name());
                text += &describe(topic, recorded, &replayed).unwrap_or("its bits differ".into());
                if self.has_lost_samples {
                    text += ". The recorder may have lost a sample by then, which may be the cause";
                }
                return Err(Difference { time: self.now, text });
            }
        }
        self.samples.iter_mut().for_each(Vec::clear);
        self.now = self.now + replay.graph().run().tick;
        Ok(())
    }
}

/// Names the first column in which two samples differ.
fn describe(topic: &Topic, recorded: &[u8], replayed: &[u8]) -> Option<String> {
    if recorded.is_empty() || replayed.is_empty() {
        let owner = if replayed.is_empty() { "recording" } else { "replay" };
        return Some(format!("only the {owner} has a message"));
    }
    let mut decoder = Decoder::new(topic.schema()).ok()?;
    let mut cells = |sample| {
        let text = |cell| match cell {
            Cell::Absent => "absent".into(),
            Cell::Number(number) => format!("{number:?}"),
            Cell::Text(text) => format!("`{text}`"),
        };
        Some(decoder.row(sample).ok()?.cells().map(text).collect::<Vec<_>>())
    };
    let pairs = cells(recorded)?.into_iter().zip(cells(replayed)?);
    let (column, (was, is)) =
        topic.schema().columns().into_iter().zip(pairs).find(|(_, (a, b))| a != b)?;
    Some(format!("{} was {was}, and is now {is}", column.name))
}
