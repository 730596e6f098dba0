//! One requirement, bound to a stack and fed as the run goes on.

use polhode_executor::Graph;
use polhode_interfaces::messages::Mode;
use polhode_interfaces::{Name, Time};
use polhode_node::host::{Event, Signal, Topic};
use polhode_node::settings::suggest;
use polhode_node::units::AnyQuantity;

use crate::case::Case;
use crate::histogram::Histogram;
use crate::statistic::{MetricState, Settling, Tally};
use crate::table::{Metric, Problem, Requirement};
use crate::windows::Windows;

/// The most samples in the window of an MPE or RPE, all of which are kept in memory.
const MAX_WINDOW: i64 = 1_000_000;
/// The most stretches of its case that a verdict lists.
const MAX_STRETCHES: usize = 100;

pub struct Check {
    pub requirement: Requirement,
    signal: Option<Signal>,
    pub after: Time,
    pub until: Time,
    /// Without a tick in its window, not even a count of zero is a measurement.
    pub has_ticks: bool,
    pub case: Option<Case>,
    /// Whether its case held at the last tick. Without one, it always does.
    applies: bool,
    /// The first and last tick of each stretch of its window in which its case held.
    pub stretches: Vec<[Time; 2]>,
    is_listing: bool,
    /// The SI unit of the metric and its limits.
    pub unit: String,
    pub above: Option<f64>,
    pub below: Option<f64>,
    pub target: f64,
    pub tally: Tally,
    pub state: MetricState,
    /// When the signal could first not be judged, and why.
    pub spoilt: Option<(Time, &'static str)>,
}

impl Check {
    pub fn new(requirement: Requirement, graph: &Graph) -> Result<Self, Problem> {
        requirement.check_keys()?;
        check_names(&requirement, graph)?;
        let signal = requirement.signal().map(|name| graph.signal(name)).transpose();
        let signal = signal.map_err(|problem| ("signal", problem))?;
        let signal_unit = signal.as_ref().map_or("s", Signal::unit);
        let unit = match requirement.metric {
            Some(Metric::SettlingTime) => "s",
            Some(Metric::Overshoot | Metric::Count) => "1",
            _ => signal_unit,
        };
        let above = si("above", &requirement.above, unit)?;
        let below = si("below", &requirement.below, unit)?;
        if above.zip(below).is_some_and(|(above, below)| above > below) {
            return Err(("above", "is more than `below`, so nothing could pass; swap them".into()));
        }
        if requirement.metric() == Some(Metric::Peak) && below.is_some_and(|below| below < 0.0) {
            let problem = "limits a magnitude; for a signed limit, add `metric = \"maximum\"`";
            return Err(("below", problem.into()));
        }
        let target = si("target", &requirement.target, signal_unit)?.unwrap_or(0.0);
        let probability = requirement.probability.map_or(1.0, |share| share.si());
        let histogram = || Histogram::new(probability, above, below);
        let state = match (requirement.metric, requirement.window, &signal) {
            (Some(Metric::SettlingTime), ..) => {
                MetricState::Settling(settling(&requirement.band, target, signal_unit)?)
            }
            (Some(Metric::Ape | Metric::Ake), ..) => MetricState::Magnitudes(histogram()),
            (metric, Some(window), Some(signal)) => {
                check_window(window.time(), signal, graph)?;
                let relative = metric == Some(Metric::Rpe);
                MetricState::Windows(Windows::new(window.time(), relative, histogram()))
            }
            _ => MetricState::None,
        };
        let end = graph.run().duration;
        let after = requirement.after.time();
        let until = requirement.until.map_or(end, |until| until.time().min(end));
        Ok(Self {
            after,
            until,
            has_ticks: after <= until && after.round_up(graph.run().tick) <= until,
            case: None,
            applies: requirement.when.is_empty(),
            stretches: Vec::new(),
            is_listing: false,
            unit: unit.into(),
            requirement,
            signal,
            above,
            below,
            target,
            tally: Tally::default(),
            state,
            spoilt: None,
        })
    }

    /// What the run leaves out of its window.
    pub fn uncovered(&self) -> Option<Problem> {
        if self.after > self.until {
            Some(("after", "starts after the run's end, and so will fail".into()))
        } else if !self.has_ticks {
            Some(("until", "has no tick in its window, and so will fail".into()))
        } else {
            let is_cut = self.requirement.until?.time() > self.until;
            is_cut.then(|| ("until", format!("is judged only to the run's end at {}", self.until)))
        }
    }

    /// The index of its signal's topic.
    pub fn topic(&self) -> Option<usize> {
        self.signal.as_ref().map(Signal::topic)
    }

    #[inline]
    pub fn covers(&self, time: Time) -> bool {
        self.after <= time && time <= self.until
    }

    pub fn event(&mut self, event: &Event) {
        let Requirement { event: name, node, .. } = &self.requirement;
        if self.applies
            && name.as_ref() == Some(&event.name)
            && node.iter().all(|node| *node == event.node)
        {
            self.tally.add(event.time, 0.0);
        }
        // The lost sample may be the one that broke the limit.
        if event.name == polhode_executor::process_events::LOST.name && self.signal.is_some() {
            self.spoilt.get_or_insert((event.time, "a sample was lost"));
        }
    }

    /// Follows its case, which may begin before its window does.
    fn follow_case(&mut self, now: Time, topics: &[Topic]) {
        let Some(case) = &mut self.case else { return };
        self.applies = case.holds(now, topics);
        let is_judged = self.applies && self.covers(now);
        if is_judged && !self.is_listing && self.stretches.len() < MAX_STRETCHES {
            self.stretches.push([now; 2]);
            self.is_listing = true;
        }
        self.is_listing &= is_judged;
        if let Some([_, end]) = self.stretches.last_mut().filter(|_| self.is_listing) {
            *end = now;
        }
    }

    pub fn tick(&mut self, now: Time, topics: &[Topic], mode: Option<&Mode>) {
        self.follow_case(now, topics);
        if !self.covers(now) {
            return;
        }
        if !self.applies {
            if let MetricState::Windows(windows) = &mut self.state {
                windows.interrupt();
            }
            return;
        }
        let entered = |name: Name| mode.filter(|mode| mode.name == name).map(|mode| mode.since);
        let Some(signal) = &self.signal else {
            // The sample of a stay in a mode is the time of its entry, which tells stays apart.
            if let Some(since) = self.requirement.mode.and_then(entered).map(Time::seconds)
                && (self.tally.count == 0 || self.tally.last != since)
            {
                self.tally.add(now, since);
            }
            return;
        };
        let topic = &topics[signal.topic()];
        let fresh = topic.stamp() == Some(now);
        let Some(value) = fresh.then(|| signal.value(|index| topic.column(index))).flatten() else {
            return;
        };
        if !value.is_finite() {
            self.spoilt.get_or_insert((now, "not finite"));
            return;
        }
        self.tally.add(now, value);
        match &mut self.state {
            MetricState::None => {}
            MetricState::Settling(settling) => settling.add(now, value),
            MetricState::Magnitudes(histogram) => histogram.add(value.abs()),
            MetricState::Windows(windows) if signal.is_vector() => {
                let part = |axis| topic.column(signal.columns().start + axis).unwrap_or(0.0);
                windows.add(now, [0, 1, 2].map(part));
            }
            MetricState::Windows(windows) => windows.add(now, [value, 0.0, 0.0]),
        }
    }

    /// The moment that measured times count from.
    pub fn start(&self) -> Time {
        match (&self.case, &self.signal) {
            (None, _) => self.after,
            (_, Some(_)) => self.tally.first_time,
            (_, None) => self.stretches.first().map_or(self.after, |&[start, _]| start),
        }
    }
}

fn si(key: &'static str, given: &Option<AnyQuantity>, unit: &str) -> Result<Option<f64>, Problem> {
    given.as_ref().map(|given| given.si(unit)).transpose().map_err(|problem| (key, problem))
}

fn settling(band: &Option<AnyQuantity>, target: f64, unit: &str) -> Result<Settling, Problem> {
    let relative = match band {
        Some(AnyQuantity::Text(text)) => text.contains('%') || text.contains("percent"),
        given => given.is_none(),
    };
    match si("band", band, if relative { "1" } else { unit })?.unwrap_or(0.02) {
        band if band > 0.0 => Ok(Settling::new(target, band, relative)),
        _ => Err(("band", "must be above zero".into())),
    }
}

fn check_names(requirement: &Requirement, graph: &Graph) -> Result<(), Problem> {
    let is_in_name = |c: char| c.is_lowercase() || c.is_ascii_digit() || c == '-';
    if requirement.event.as_ref().is_some_and(|name| !name.chars().all(is_in_name)) {
        return Err(("event", "no event is named so; write it as in `command-timeout`".into()));
    }
    let modes: Vec<_> = graph.modes().iter().map(String::as_str).collect();
    let nodes: Vec<_> = graph.nodes().iter().map(|node| node.name.as_str()).collect();
    let names = [
        ("mode", requirement.mode.as_ref().map(Name::as_str), "mode", &modes),
        ("during", requirement.during.as_ref().map(Name::as_str), "mode", &modes),
        ("node", requirement.node.as_deref(), "node", &nodes),
    ];
    for (key, name, what, known) in names {
        if let Some(name) = name.filter(|name| !known.contains(name)) {
            let cure = suggest(name, known.iter().copied());
            return Err((key, format!("this stack has no {what} `{name}`; {cure}")));
        }
    }
    Ok(())
}

/// A window of one sample would have no RPE, and so would pass any limit.
fn check_window(window: Time, signal: &Signal, graph: &Graph) -> Result<(), Problem> {
    let mut nodes = graph.nodes().iter();
    let source = nodes.find(|node| node.outputs.iter().any(|port| port.topic == signal.topic()));
    let period = source.map_or(graph.run().tick, |node| node.period);
    let (shortest, longest) = (period * 2, period * MAX_WINDOW);
    let problem = format!("must be from {shortest} to {longest}, for a sample every {period}");
    (shortest..=longest).contains(&window).then_some(()).ok_or(("window", problem))
}
