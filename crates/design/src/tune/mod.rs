//! Gains, filters and slew limits from the vehicle and the requirements.
//!
//! A linear model of each draw gives the laws that have the margins (`shaping`). Runs of the stack
//! choose among those (`climb`), and the choice is measured on the real nodes (`proof`).

mod climb;
mod controller;
mod draws;
mod flights;
mod keys;
mod law;
mod missing;
mod overlay;
mod plant;
mod proof;
mod room;
mod shaping;
mod slew;
mod structure;

use climb::{Candidate, Climb};
use controller::Controller;
pub use flights::Flight;
pub use keys::foreign_keys;
use missing::Missing;
use overlay::{NodeKeys, apply, text};
use polhode_campaign::Plan;
use polhode_executor::Graph;
use polhode_node::host::NodeInfo;
use polhode_node::settings::Document;
use polhode_node::{Catalog, Refusal, Role};
pub use proof::Proof;
use room::Demand;
use slew::Slew;

use crate::control_loop::ControlLoop;

/// What every file that it writes starts with.
pub const HEADER: &str = "# Written by `polhode tune`";
/// In dB and degrees: what the model must have to spare, in each try. One follows another if the
/// nodes fall short.
const HEADROOM: [(f64, f64); 3] = [(0.5, 2.0), (2.0, 6.0), (4.0, 12.0)];
/// The most draws that fail and so join the search.
const MAX_FAILING: usize = 2;
/// The messages by which a node acts on the attitude.
const COMMANDS: [&str; 4] =
    ["TorqueRequest", "DipoleRequest", "WheelCommand", "WheelVoltageCommand"];

/// What to tune for.
pub struct Options {
    /// How far the gain may rise, and fall.
    pub gain_margin_db: f64,
    /// How far the phase may move.
    pub phase_margin_deg: f64,
    /// The first draws of the campaign, whose models must have those margins.
    pub draws: u64,
    /// The first draws of a stack with dispersions, which are flown and must pass.
    pub runs: u64,
    /// What the stack lays over the result, if it reads that: such as its own file over its base.
    pub layers_above: Vec<Document>,
}

/// What came of it.
#[derive(Default)]
pub struct Tuned {
    /// The text of the overlay. With `problems` it is the nearest that was found, if any.
    pub overlay: Option<String>,
    /// Why the margins and the requirements are not both met: what binds.
    pub problems: Vec<String>,
    /// Each node with gains that is left as it is, and why.
    pub untuned: Vec<(String, String)>,
    /// The margins that were measured.
    pub proofs: Vec<Proof>,
    /// The runs with that overlay. The first is of the stack as it is written.
    pub flights: Vec<Flight>,
    /// How many runs the search took.
    pub runs: usize,
}

/// Tunes a launch file, which may lack the keys that this finds.
pub fn tune(written: &Document, catalog: &Catalog, options: &Options) -> Result<Tuned, Refusal> {
    let missing = Missing::of(written)?;
    let mut document =
        apply(&apply(written, &text(&missing.stand_ins))?, &text(&missing.magnetic))?;
    document.remove("campaign");
    let graph = polhode_launch::build(&document, catalog)?;
    let plan = Plan::new(graph.document().clone(), catalog)?;
    plan.check_repeatable()?;

    let mut tuned = Tuned::default();
    let mut controllers = tuned.sort_nodes(&graph, &missing)?;
    if controllers.is_empty() {
        tuned.problems.push("The stack has no controller that can be tuned.".into());
        return Ok(tuned);
    }
    let is_dispersed =
        document.get::<Vec<toml::Value>>("dispersions")?.is_some_and(|it| !it.is_empty());
    let flown = if is_dispersed { options.runs } else { 0 };
    let draws = draws::first(options.draws.max(flown), &plan, catalog)
        .map_err(|refusal| written.locate(refusal))?;
    let mut slews: Vec<Slew> = Vec::new();
    for controller in &mut controllers {
        for (draw, drawn) in (1..=options.draws).zip(&draws) {
            controller.add_draw(drawn, draw, catalog)?;
        }
        controller.add_detuned();
        let is_new = |node: &&String| slews.iter().all(|slew| slew.node != **node);
        if let Some(node) = controller.pointing.as_ref().filter(is_new) {
            slews.extend(Slew::of(
                written,
                node,
                controller.reach,
                &controller.plants[0].structure,
            )?);
        }
    }
    for node in &missing.stand_ins {
        let mut names =
            controllers.iter().map(|it| &it.name).chain(slews.iter().map(|it| &it.node));
        if !names.any(|name| *name == node.name) {
            let why = tuned.untuned.iter().find(|(name, _)| *name == node.name);
            let why = why.map_or("it is in no loop that is tuned", |(_, why)| why);
            let key = format!("nodes.{}.{}", node.name, node.keys[0].0);
            return Err(written.locate(Refusal::new(key, format!("is missing, and {why}; add it"))));
        }
    }
    let nodes = controllers.iter().map(|it| (it.name.as_str(), it.kind.as_str()));
    let nodes: Vec<_> =
        nodes.chain(slews.iter().map(|it| (it.node.as_str(), "pointing"))).collect();
    keys::check_not_overridden(&options.layers_above, &nodes)?;

    let mut runs = vec![(None, graph.document().clone())];
    runs.extend((1..=flown).map(Some).zip(draws));
    for (attempt, (gain, phase)) in (0..).zip(HEADROOM) {
        let demand = Demand::new(options.gain_margin_db + gain, options.phase_margin_deg + phase);
        let mut climb = Climb::new(&controllers, &slews, &missing.magnetic, demand, catalog);
        let start = match climb.start(2 * attempt) {
            Ok(start) => start,
            Err(why) => {
                // After a first try, what the nodes lacked in that is the better answer.
                tuned.problems.extend((attempt == 0).then_some(why));
                break;
            }
        };
        let best = tuned.search(&mut climb, start, &runs)?;
        tuned.overlay = Some(format!(
            "{HEADER}, for margins of {} dB and {}°. Numbers are in SI.\n{}",
            options.gain_margin_db,
            options.phase_margin_deg,
            text(&best.nodes)
        ));
        tuned.problems = unmet(&tuned.flights, &mut climb, &best);
        tuned.proofs.clear();
        if !tuned.problems.is_empty() {
            break;
        }
        for (controller, design) in controllers.iter().zip(&best.designs) {
            tracing::info!("measuring the margins of `{}`", controller.name);
            tuned.proofs.extend(Proof::all(controller, design, &best.overlay, catalog)?);
        }
        tuned.problems = tuned.proofs.iter().flat_map(|it| it.shortfalls(options)).collect();
        if tuned.problems.is_empty() || tuned.proofs.iter().any(|it| it.margins.is_err()) {
            break;
        }
    }
    Ok(tuned)
}

impl Tuned {
    /// The controllers that can be tuned. The other nodes with gains go to `untuned`.
    fn sort_nodes(&mut self, graph: &Graph, missing: &Missing) -> Result<Vec<Controller>, Refusal> {
        let (loops, mut controllers) = (ControlLoop::all(graph), Vec::new());
        for node in graph.nodes().iter().filter(|node| has_gains(graph, node)) {
            let own: Vec<_> = loops.iter().filter(|it| it.controller.name == node.name).collect();
            let is_ruled = |it: &NodeKeys| it.name == node.name && !it.notes.is_empty();
            let why = if missing.magnetic.iter().any(is_ruled) {
                "its gain is set by a rule, and only the runs test it".into()
            } else if own.is_empty() {
                format!("there is no model of a `{}`", node.kind)
            } else {
                match Controller::new(&own)? {
                    Ok(controller) => {
                        controllers.push(controller);
                        continue;
                    }
                    Err(why) => why,
                }
            };
            self.untuned.push((node.name.clone(), why));
        }
        Ok(controllers)
    }

    /// Climbs on the first of `runs`, and then also on the worst of the others while one fails.
    fn search(
        &mut self,
        climb: &mut Climb<'_>,
        mut best: Candidate,
        runs: &[(Option<u64>, Document)],
    ) -> Result<Candidate, Refusal> {
        let mut guides = runs[..1].to_vec();
        loop {
            tracing::info!("flying designs that have the margins");
            if !climb.fly(&best, &runs[0])?.verdicts.is_empty() {
                best = climb.climb(best, &guides)?;
            }
            let mut fly = |runs: &[_]| -> Result<Vec<_>, _> {
                runs.iter().map(|run| climb.fly(&best, run)).collect()
            };
            self.flights = fly(&guides)?;
            let is_stuck = !self.flights.iter().all(Flight::passed);
            if guides.len() > 1 || !is_stuck {
                self.flights = fly(runs)?;
            }
            let failing = self.flights.iter().zip(runs).filter(|(flight, _)| !flight.passed());
            match failing.max_by(|a, b| a.0.cost().total_cmp(&b.0.cost())) {
                Some((_, run)) if !is_stuck && guides.len() <= MAX_FAILING => {
                    guides.push(run.clone())
                }
                _ => break,
            }
        }
        self.runs += climb.flights().count();
        Ok(best)
    }
}

fn has_gains(graph: &Graph, node: &NodeInfo) -> bool {
    let mut messages = node.outputs.iter().map(|it| &graph.topics()[it.topic].schema().name);
    node.role == Role::Flight
        && !node.is_relay()
        && !["-script", "-allocator", "-blender"].iter().any(|end| node.kind.ends_with(end))
        && messages.any(|message| COMMANDS.contains(&message.as_str()))
}

/// A sentence for each requirement that `flights` fail, and then for what keeps the gains down.
fn unmet(flights: &[Flight], climb: &mut Climb<'_>, best: &Candidate) -> Vec<String> {
    let (mut problems, mut named) = (Vec::new(), Vec::new());
    for flight in flights {
        let run = flight.draw.map_or("the run".into(), |draw| format!("draw {draw}"));
        problems.extend(flight.abort.as_ref().map(|why| format!("In {run}, it broke off: {why}.")));
        for (index, verdict) in flight.verdicts.iter().enumerate() {
            if verdict.passed || verdict.open || named.contains(&index) {
                continue;
            }
            named.push(index);
            let others = climb.flights().filter(|it| it.draw == flight.draw);
            let others: Vec<_> = others.filter_map(|it| it.verdicts.get(index)).collect();
            let why = if others.iter().any(|it| it.passed && it.arose) {
                "the designs that meet it fail another"
            } else if others.len() > 1 && others.iter().all(|it| it.value == verdict.value) {
                "no gain or slew limit changes it"
            } else {
                "no design that was flown meets it"
            };
            let (name, value, limit) = (&verdict.name, &verdict.value_text, &verdict.limit_text);
            problems.push(format!("\"{name}\" binds: in {run} it is {value}, not {limit}; {why}."));
        }
    }
    if !named.is_empty() {
        problems.extend(climb.ceilings(best));
    }
    problems
}
