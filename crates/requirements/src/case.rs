//! When a requirement applies: its `during`, its `when` and its `grace`.

use polhode_executor::Graph;
use polhode_gnc::environment::{EarthRotation, SunEphemeris};
use polhode_gnc::guidance::Slew;
use polhode_interfaces::messages::{DeviceFaultsV2, GuidanceStatus, Mode, Truth};
use polhode_interfaces::{Message, Name, Time};
use polhode_node::Refusal;
use polhode_node::host::{Signal, Topic};
use polhode_node::settings::suggest;
use polhode_node::units::{AnyQuantity, NonNegative, Seconds};
use polhode_vehicle::{Devices, NamedSite, Sites};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::table::Requirement;

/// Part of the case in which a requirement applies. All its keys must hold, by the truth.
#[derive(Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Case")]
pub struct Condition {
    /// The spacecraft is above the `min_elevation` of this site, or of any of this group.
    pass: Option<String>,
    /// It is not.
    no_pass: Option<String>,
    /// Whether it is in the umbra.
    eclipse: Option<bool>,
    /// Whether guidance's target is still over 0.01° from its goal.
    slewing: Option<bool>,
    /// It is in one of these modes.
    #[schemars(with = "Option<Vec<String>>")]
    modes: Option<Vec<Name>>,
    /// No fault is in force on this device.
    healthy: Option<String>,
    /// One is.
    faulty: Option<String>,
    /// A signal that must be present, and within `above` and `below`.
    signal: Option<String>,
    /// Its least value.
    above: Option<AnyQuantity>,
    /// Its greatest value.
    below: Option<AnyQuantity>,
    /// Once the other keys have held for this long without a break, it holds to the end of the run.
    once_for: Option<NonNegative<Seconds>>,
}

/// A topic, whose sample stands until the next is due.
#[derive(Clone, Copy)]
struct Source {
    topic: usize,
    period: Time,
}

impl Source {
    fn new(topic: usize, graph: &Graph) -> Self {
        let nodes = graph.nodes().iter().filter(|node| node.publishes(topic));
        Self { topic, period: nodes.map(|node| node.period).max().unwrap_or(graph.run().tick) }
    }

    fn of<M: Message>(graph: &Graph) -> Option<Self> {
        let topic = graph.topics().iter().position(|topic| topic.message.is::<M>())?;
        Some(Self::new(topic, graph))
    }

    fn current(self, now: Time, topics: &[Topic]) -> Option<&Topic> {
        Some(&topics[self.topic]).filter(|it| it.stamp().is_some_and(|at| now - at < self.period))
    }
}

/// One key of a [`Condition`]. A flag is what it must be.
enum Test {
    Pass(Vec<NamedSite>, EarthRotation, bool),
    Eclipse(SunEphemeris, bool),
    Slewing(bool),
    Modes(Vec<Name>),
    Fault(Name, bool),
    Band(Signal, f64, f64),
}

impl Test {
    /// `topic` is its source, if that has a sample.
    fn holds(&mut self, now: Time, topic: Option<&Topic>) -> Option<bool> {
        Some(match self {
            Self::Pass(sites, earth, wanted) => {
                let position = earth.at(now) * topic?.latest::<Truth>()?.position?;
                sites.iter().any(|site| site.clearance(position) >= 0.0) == *wanted
            }
            Self::Eclipse(sun, wanted) => {
                let Truth { sunlight, position, .. } = topic?.latest()?;
                let sunlight = sunlight.or_else(|| Some(sun.at(now, position?).illumination))?;
                (sunlight == 0.0) == *wanted
            }
            Self::Slewing(wanted) => {
                (topic?.latest::<GuidanceStatus>()?.slew_angle? >= Slew::ENDED) == *wanted
            }
            Self::Modes(names) => names.contains(&topic?.latest::<Mode>()?.name),
            Self::Fault(device, wanted) => {
                let faults = topic.and_then(Topic::latest::<DeviceFaultsV2>);
                faults.is_some_and(|it| it.active.iter().any(|it| it.device == *device)) == *wanted
            }
            Self::Band(signal, low, high) => {
                let topic = topic?;
                (*low..=*high).contains(&signal.value(|index| topic.column(index))?)
            }
        })
    }
}

/// A [`Condition`], bound to a stack.
struct Clause {
    tests: Vec<(Test, Option<Source>)>,
    once_for: Option<Time>,
    since: Option<Time>,
    is_latched: bool,
}

impl Clause {
    fn new(condition: &Condition, graph: &Graph) -> Result<Self, Refusal> {
        let Condition { pass, no_pass, eclipse, slewing, modes, healthy, faulty, .. } = condition;
        let (document, epoch, mut tests) = (graph.document(), graph.run().epoch, Vec::new());
        let truth = |key| {
            let source =
                Source::of::<Truth>(graph).filter(|_| document.root.child("orbit").is_some());
            source.map(Some).ok_or_else(|| Refusal::new(key, "this needs a plant and an [orbit]"))
        };
        for (key, name, wanted) in [("pass", pass, true), ("no_pass", no_pass, false)] {
            let Some(name) = name else { continue };
            let sites =
                Sites::listed(document)?.find(name).map_err(|why| Refusal::new(key, why))?;
            tests.push((Test::Pass(sites, EarthRotation::new(epoch), wanted), truth(key)?));
        }
        if let Some(wanted) = *eclipse {
            tests.push((Test::Eclipse(SunEphemeris::new(epoch), wanted), truth("eclipse")?));
        }
        if let Some(wanted) = *slewing {
            let refusal = || Refusal::new("slewing", "this needs a `pointing` node; add one");
            let status = Source::of::<GuidanceStatus>(graph).ok_or_else(refusal)?;
            tests.push((Test::Slewing(wanted), Some(status)));
        }
        if let Some(names) = modes {
            let known = || graph.modes().iter().map(String::as_str);
            if let Some(name) = names.iter().find(|name| known().all(|it| it != name.as_str())) {
                let cure = suggest(name.as_str(), known());
                return Err(Refusal::new(
                    "modes",
                    format!("this stack has no mode `{name}`; {cure}"),
                ));
            }
            tests.push((Test::Modes(names.clone()), Source::of::<Mode>(graph)));
        }
        for (key, name, wanted) in [("healthy", healthy, false), ("faulty", faulty, true)] {
            let Some(name) = name else { continue };
            let devices = Devices::of_stack(document, graph.devices())?;
            let device = devices.get(name).ok_or_else(|| {
                let cure = suggest(name, devices.iter().map(|it| it.name.as_str()));
                Refusal::new(key, format!("this stack has no device `{name}`; {cure}"))
            })?;
            tests.push((Test::Fault(device.name, wanted), Source::of::<DeviceFaultsV2>(graph)));
        }
        tests.extend(band(condition, graph)?);
        if tests.is_empty() {
            return Err(Refusal::new("", "it says nothing; write it like { eclipse = false }"));
        }
        let once_for = condition.once_for.map(|time| time.time());
        Ok(Self { tests, once_for, since: None, is_latched: false })
    }

    fn holds(&mut self, now: Time, topics: &[Topic]) -> bool {
        if self.is_latched {
            return true;
        }
        let holds = self.tests.iter_mut().all(|(test, source)| {
            test.holds(now, source.and_then(|it| it.current(now, topics))) == Some(true)
        });
        let Some(time) = self.once_for else { return holds };
        self.since = holds.then(|| self.since.unwrap_or(now));
        self.is_latched = self.since.is_some_and(|since| now - since >= time);
        self.is_latched
    }
}

fn band(condition: &Condition, graph: &Graph) -> Result<Option<(Test, Option<Source>)>, Refusal> {
    let Condition { signal, above, below, .. } = condition;
    if signal.is_some() != (above.is_some() || below.is_some()) {
        return Err(Refusal::new("signal", "give a `signal` with `above`, `below` or both"));
    }
    let Some(name) = signal else { return Ok(None) };
    let signal = graph.signal(name).map_err(|why| Refusal::new("signal", why))?;
    let si = |key, limit: &Option<AnyQuantity>| {
        let value = limit.as_ref().map(|limit| limit.si(signal.unit())).transpose();
        value.map_err(|why| Refusal::new(key, why))
    };
    let (low, high) =
        (si("above", above)?.unwrap_or(f64::MIN), si("below", below)?.unwrap_or(f64::MAX));
    if low > high {
        return Err(Refusal::new("above", "is more than `below`, so it never holds; swap them"));
    }
    let source = Source::new(signal.topic(), graph);
    Ok(Some((Test::Band(signal, low, high), Some(source))))
}

/// Tells at which ticks of a run a requirement applies.
pub struct Case {
    /// The mode, and its topic.
    during: Option<(Name, Option<usize>)>,
    clauses: Vec<Clause>,
    grace: Time,
    /// From when all the clauses have held.
    since: Option<Time>,
}

impl Case {
    /// That of the requirement with this index, if it has a sound `during` or `when`.
    pub fn of(index: usize, graph: &Graph) -> Option<Self> {
        let requirement = graph.document().get(&format!("requirements.{}", index + 1)).ok()??;
        Self::new(&requirement, graph).ok()?
    }

    pub(crate) fn new(requirement: &Requirement, graph: &Graph) -> Result<Option<Self>, Refusal> {
        let clause = |(condition, number): (_, usize)| {
            Clause::new(condition, graph).map_err(|why| why.under(format!("when.{number}")))
        };
        let clauses: Vec<_> =
            requirement.when.iter().zip(1..).map(clause).collect::<Result<_, _>>()?;
        let during =
            requirement.during.map(|it| (it, Source::of::<Mode>(graph).map(|it| it.topic)));
        let grace = requirement.grace.map_or(Time::ZERO, |grace| grace.time());
        let has_case = during.is_some() || !clauses.is_empty();
        Ok(has_case.then_some(Self { during, clauses, grace, since: None }))
    }

    /// Whether it needs the topic with this index, from the start of the run.
    pub fn reads(&self, topic: usize) -> bool {
        let mut sources = self.clauses.iter().flat_map(|it| &it.tests).filter_map(|it| it.1);
        self.during.is_some_and(|(_, own)| own == Some(topic))
            || sources.any(|it| it.topic == topic)
    }

    /// Whether the requirement applies `now`. Call it after every tick.
    pub fn holds(&mut self, now: Time, topics: &[Topic]) -> bool {
        // Each must see every tick, for the sake of `once_for`.
        let broken = self.clauses.iter_mut().map(|it| usize::from(!it.holds(now, topics)));
        self.since = (broken.sum::<usize>() == 0).then(|| self.since.unwrap_or(now));
        let entered = self.during.map_or(Some(Time::ZERO), |(name, topic)| {
            Some(topics[topic?].latest::<Mode>().filter(|mode| mode.name == name)?.since)
        });
        self.since.zip(entered).is_some_and(|(a, b)| now >= a.max(b) + self.grace)
    }
}

impl Condition {
    /// In words, for a verdict.
    pub(crate) fn describe(&self) -> String {
        let word =
            |flag: Option<bool>, words: [&str; 2]| flag.map(|it| words[usize::from(it)].into());
        let names =
            |names: &Vec<Name>| names.iter().map(Name::as_str).collect::<Vec<_>>().join(" or ");
        let limits = crate::verdict::limits_text(&self.above, &self.below, "");
        let parts = [
            self.pass.as_ref().map(|site| format!("in a pass of {site}")),
            self.no_pass.as_ref().map(|site| format!("in no pass of {site}")),
            word(self.eclipse, ["in sunlight", "in eclipse"]),
            word(self.slewing, ["not slewing", "slewing"]),
            self.modes.as_ref().map(|modes| format!("in the mode {}", names(modes))),
            self.healthy.as_ref().map(|device| format!("with {device} healthy")),
            self.faulty.as_ref().map(|device| format!("with {device} faulty")),
            self.signal.as_ref().map(|signal| format!("with {signal} {limits}")),
        ];
        let text = parts.into_iter().flatten().collect::<Vec<_>>().join(" and ");
        self.once_for
            .map_or_else(|| text.clone(), |time| format!("once {text} for {}", time.time()))
    }
}
