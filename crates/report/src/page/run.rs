//! One run, as the page is given it.

use std::collections::BTreeMap;

use polhode_launch::{BoardFigures, StepCounts, Wiring};
use polhode_node::Role;
use polhode_node::host::Connection;
use polhode_record::Header;
use polhode_requirements::{Status, Verdict};
use serde::{Deserialize, Serialize};

use super::figures::Figure;
use super::model::Model;
use super::pack::shortened;
use super::series::Topic;
use super::settings;
use super::timeline::Timeline;
use super::trace::Trace;
use super::track::Track;
use crate::{Block, Summary};

const NO_SUMMARY: &str = "The recording has no end, so it has no verdicts: the launcher was \
                          killed, the disk filled up, or the run was still going.";

#[derive(Serialize)]
pub struct Run {
    name: String,
    /// `None` while it runs.
    status: Option<Ending>,
    cause: Option<String>,
    /// What the command line added to the stack.
    options: Vec<(&'static str, String)>,
    facts: Vec<(&'static str, String)>,
    end: f64,
    verdicts: Vec<Judged>,
    figures: Vec<Figure>,
    #[serde(flatten)]
    timeline: Timeline,
    topics: Vec<Topic>,
    track: Track,
    pub(super) ground_track: Vec<Block>,
    model: Option<Model>,
    nodes: Vec<Node>,
    board: Option<Board>,
    limits: BTreeMap<String, f64>,
    launch: String,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
enum Ending {
    Flight,
    #[serde(untagged)]
    Judged(Status),
}

#[derive(Serialize)]
struct Judged {
    #[serde(flatten)]
    verdict: Verdict,
    /// From when until when it judged.
    stretches: Vec<[f64; 2]>,
}

#[derive(Serialize)]
struct Node {
    name: String,
    kind: String,
    period: String,
    inputs: Vec<Port>,
    outputs: Vec<Port>,
}

/// What was measured on a board.
#[derive(Serialize)]
struct Board {
    facts: Vec<(&'static str, String)>,
    counts: String,
    /// Each node's name, its steps, and the mean and the worst of their counts.
    nodes: Vec<(String, [u64; 3])>,
}

impl Board {
    fn new(figures: &BoardFigures) -> Self {
        let mut facts =
            vec![("Board", figures.address.clone()), ("Image", figures.fingerprint.clone())];
        facts.extend(figures.facts());
        let row = |node: &StepCounts| (node.name.clone(), [node.steps, node.mean(), node.worst]);
        Self {
            facts,
            counts: figures.counts.clone(),
            nodes: figures.nodes.iter().map(row).collect(),
        }
    }
}

#[derive(Serialize)]
struct Port {
    topic: String,
    delayed: bool,
}

impl Run {
    /// What `trace` has seen so far, with at most `bytes` of samples.
    pub fn new(
        name: &str,
        header: &Header,
        summary: Option<&Summary>,
        trace: &Trace,
        bytes: usize,
    ) -> Self {
        let mut verdicts = summary.map(|summary| summary.requirements.clone()).unwrap_or_default();
        for verdict in &mut verdicts {
            verdict.signal = verdict.signal.take().and_then(|name| trace.keys.get(&name).cloned());
        }
        let aborted = summary.and_then(|summary| summary.aborted.as_ref());
        let cause = aborted.map(|aborted| format!("{}: {}", aborted.node, aborted.cause));
        let end = trace.end.seconds().max(aborted.map_or(0.0, |aborted| aborted.time_s));
        let modes = settings::modes_judged(&header.launch);
        let verdicts = verdicts.into_iter().map(|verdict| {
            let stays =
                verdict.judged_s.clone().unwrap_or_else(|| match modes.get(&verdict.name) {
                    Some((mode, grace)) => trace.timeline.stays(mode, *grace),
                    None => vec![[0.0, f64::INFINITY]],
                });
            let until = verdict.until_s.map_or(end, |until| until.min(end));
            let cut =
                stays.into_iter().map(|[from, to]| [from.max(verdict.after_s), to.min(until)]);
            Judged { stretches: cut.filter(|[from, to]| from <= to).collect(), verdict }
        });
        let facts = [
            ("Simulated", Some(format!("{end} s"))),
            ("Took", summary.map(|summary| format!("{:.2} s", summary.wall_s))),
            ("Seed", Some(header.seed.to_string())),
            ("Polhode", Some(header.version.clone())),
            ("Digest", summary.and_then(|summary| summary.digest.clone())),
        ];
        Self {
            name: name.into(),
            status: Some(Ending::Judged(summary.map_or(Status::Aborted, |summary| summary.status))),
            cause: if summary.is_some() { cause } else { Some(NO_SUMMARY.into()) },
            options: summary
                .map(|it| options(&it.overlays, &it.changes, it.draw))
                .unwrap_or_default(),
            facts: facts.into_iter().filter_map(|(label, text)| Some((label, text?))).collect(),
            end,
            verdicts: verdicts.collect(),
            figures: trace.gauges.iter().filter_map(|gauge| gauge.figure()).collect(),
            timeline: trace.timeline.clone(),
            topics: trace.topics(bytes),
            track: trace.tracker.to_track(),
            ground_track: Vec::new(),
            model: Model::of(&header.launch),
            nodes: Wiring::deserialize(&header.extra).map(nodes).unwrap_or_default(),
            board: summary.and_then(|summary| summary.board.as_ref()).map(Board::new),
            limits: settings::limits(&header.launch),
            launch: shortened(&header.launch, 100_000),
        }
    }

    /// As a flight, which has no end.
    pub fn of_flight(self) -> Self {
        Self { status: Some(Ending::Flight), cause: None, ..self }
    }

    /// Without what is known only at the end.
    pub fn running(mut self) -> Self {
        self.facts.retain(|(label, _)| !["Simulated", "Took"].contains(label));
        Self { status: None, ..self }
    }
}

/// The facts that say what the command line added to a stack.
pub fn options(
    overlays: &[String],
    changes: &[String],
    draw: Option<u64>,
) -> Vec<(&'static str, String)> {
    let draw = draw.map(|draw| draw.to_string()).unwrap_or_default();
    let all = [("With", overlays.join(", ")), ("Set", changes.join(", ")), ("Draw", draw)];
    let given = all.into_iter().filter(|(_, text)| !text.is_empty());
    given.map(|(label, text)| (label, shortened(&text, 300))).collect()
}

fn nodes(Wiring { nodes, topics, .. }: Wiring) -> Vec<Node> {
    let port = |connection: &Connection| {
        Some(Port { topic: topics.get(connection.topic)?.clone(), delayed: connection.delayed })
    };
    let nodes = nodes.into_iter().filter(|node| node.role != Role::Analysis).map(|node| Node {
        period: node.period.to_string(),
        inputs: node.inputs.iter().filter_map(port).collect(),
        outputs: node.outputs.iter().filter_map(port).collect(),
        name: node.name,
        kind: node.kind,
    });
    nodes.collect()
}
