//! Follows a run, and hands each requirement its samples and events.

use std::collections::BTreeSet;

use polhode_executor::{Graph, Observer};
use polhode_interfaces::Time;
use polhode_interfaces::messages::Mode;
use polhode_node::host::{CatalogExt, Event, Topic};
use polhode_node::settings::suggest;
use polhode_node::{Catalog, Failure, Refusal};

use crate::case::Case;
use crate::check::Check;
use crate::table::{Problem, Requirement};
use crate::verdict::Verdict;

/// Watches a run, and gives a verdict on each of its requirements.
pub struct Judge {
    checks: Vec<Check>,
    /// The topic that tells the mode, if a requirement needs it.
    mode_topic: Option<usize>,
    /// Before this no requirement looks.
    opens: Time,
    /// The first tick that it has not seen.
    next: Time,
    tick: Time,
    /// In real time: the processes that are down, and since when.
    down: Vec<(String, Time)>,
    /// The processes that faults kill or hang.
    faulted: Vec<String>,
}

impl Judge {
    /// Reads and checks the stack's requirements.
    pub fn new(graph: &Graph) -> Result<Self, Refusal> {
        let document = graph.document();
        let requirements: Vec<Requirement> = document.get("requirements")?.unwrap_or_default();
        let needs_mode = requirements.iter().any(|r| r.mode.is_some());
        let (mut checks, mut names) = (Vec::new(), BTreeSet::new());
        for (requirement, number) in requirements.into_iter().zip(1..) {
            let refuse = |(key, problem): Problem| {
                document.locate(Refusal::new(format!("requirements.{number}.{key}"), problem))
            };
            if !names.insert(requirement.name.clone()) {
                return Err(refuse(("name", "is used twice; give each its own".into())));
            }
            let mut check = Check::new(requirement, graph).map_err(refuse)?;
            check.case = Case::new(&check.requirement, graph)
                .map_err(|why| document.locate(why.under(format!("requirements.{number}"))))?;
            checks.push(check);
        }
        let mode_topic = graph.topics().iter().position(|topic| topic.schema().name == "Mode");
        let opens = |check: &Check| if check.case.is_some() { Time::ZERO } else { check.after };
        let opens = checks.iter().map(opens).min().unwrap_or(Time::MAX);
        let mode_topic = mode_topic.filter(|_| needs_mode);
        let (down, faulted) = (Vec::new(), graph.faulted_groups().map(String::from).collect());
        Ok(Self {
            checks,
            mode_topic,
            opens,
            next: Time::ZERO,
            tick: graph.run().tick,
            down,
            faulted,
        })
    }

    /// A warning for each event that no node declares, or that this stack cannot report.
    pub fn check_events(&self, graph: &Graph, catalog: &Catalog) -> Vec<Refusal> {
        let (declared, mut warnings) = (graph.event_kinds(), Vec::new());
        let listed = catalog.event_kinds().iter().map(|kind| kind.name);
        let known: BTreeSet<_> =
            declared.iter().filter_map(|(_, name)| name.as_deref()).chain(listed).collect();
        for (Check { requirement, .. }, number) in self.checks.iter().zip(1..) {
            let Some(name) = requirement.event.as_deref() else { continue };
            let is_meant = |node| requirement.node.iter().all(|only| only == node);
            let own =
                || declared.iter().filter(|(node, _)| is_meant(node)).map(|(_, it)| it.as_deref());
            let launchers = polhode_executor::process_events::EVENTS.iter().map(|kind| kind.name);
            let may_be_undeclared = own().any(|name| name.is_none());
            let at_key = |problem| Refusal::new(format!("requirements.{number}.event"), problem);
            if !known.contains(name) {
                let cure = suggest(name, known.iter().copied());
                warnings.push(at_key(format!("no node declares the event `{name}`; {cure}")));
            } else if !may_be_undeclared && own().flatten().chain(launchers).all(|own| own != name)
            {
                let who = requirement
                    .node
                    .as_ref()
                    .map_or("no node of this stack".into(), |node| format!("`{node}` never"));
                warnings.push(at_key(format!("{who} reports the event `{name}`")));
            }
        }
        warnings
    }

    /// A warning for each requirement whose window the run does not cover.
    pub fn warnings(&self) -> impl Iterator<Item = Refusal> {
        self.checks.iter().zip(1..).filter_map(|(check, number)| {
            let (key, problem) = check.uncovered()?;
            let problem = format!("the requirement {:?} {problem}", check.requirement.name);
            Some(Refusal::new(format!("requirements.{number}.{key}"), problem))
        })
    }

    /// The verdicts on the run so far. One whose window has not ended is open, and has not passed.
    pub fn verdicts(&self) -> Vec<Verdict> {
        let own = self.checks.iter().map(|check| Verdict::new(check, self.next <= check.until));
        own.chain(self.down.iter().map(|(group, since)| Verdict::process_down(group, *since)))
            .collect()
    }
}

impl Observer for Judge {
    fn wants(&self, topic: usize) -> Option<Time> {
        let mut cases = self.checks.iter().filter_map(|check| check.case.as_ref());
        if self.mode_topic == Some(topic) || cases.any(|case| case.reads(topic)) {
            return Some(Time::ZERO);
        }
        let readers = self.checks.iter().filter(|check| check.topic() == Some(topic));
        readers.map(|check| check.after).min()
    }

    #[inline]
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        self.next = now + self.tick;
        if now >= self.opens {
            let mode = self.mode_topic.and_then(|topic| topics[topic].latest::<Mode>());
            for check in &mut self.checks {
                check.tick(now, topics, mode.as_ref());
            }
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        for check in self.checks.iter_mut().filter(|check| check.covers(event.time)) {
            check.event(event);
        }
        if event.name == polhode_executor::process_events::DOWN.name
            && !self.faulted.contains(&event.node)
        {
            self.down.push((event.node.clone(), event.time));
        } else if event.name == polhode_executor::process_events::RESTARTED.name {
            self.down.retain(|(group, _)| *group != event.node);
        }
        Ok(())
    }
}
