//! One controller to be tuned: the plants that it must hold, and the keys that its laws come to.

use std::f64::consts::TAU;

use polhode_executor::Graph;
use polhode_node::settings::Document;
use polhode_node::units::{Axes, Torque};
use polhode_node::{Catalog, Refusal};
use polhode_requirements::digits;
use polhode_vehicle::Spacecraft;

use super::law::{Law, crossover, rung_under};
use super::missing::FEEDBACK;
use super::overlay::{NodeKeys, list, number, quoted};
use super::plant::{Actuators, Plant, Timing};
use super::shaping::Design;
use super::slew::Reach;
use super::structure::Structure;
use crate::control_loop::ControlLoop;
use crate::margins::hold;

/// The nominal modes are also taken this share higher and lower, whatever the dispersions say.
const DETUNING: f64 = 0.05;
/// The search starts with the stiffness at which this error, in rad, takes all the torque.
const SATURATING: f64 = 1_f64.to_radians();
/// The share of a turn from one draw's array angle to the next, which spreads them evenly.
const GOLDEN: f64 = 0.381_966;

/// A launch file whose loop is one of a controller's plants.
pub struct Case {
    /// Such as `draw 17`.
    pub name: String,
    /// Those in which its loop is the same.
    pub modes: Vec<String>,
    pub document: Document,
    pub is_nominal: bool,
}

pub struct Controller {
    pub name: String,
    pub kind: String,
    /// The first are those of `cases`, of which the first is nominal.
    pub plants: Vec<Plant>,
    pub cases: Vec<Case>,
    /// About each axis, as it believes it.
    pub inertia: [f64; 3],
    /// Of the momentum and of the torque.
    pub reach: [Reach; 2],
    /// The node that gives it its target, if that is a `pointing` node.
    pub pointing: Option<String>,
    /// What to write for `inputs.allocator`, if the stack gives that or it cannot wire itself.
    status: Option<String>,
    has_integral: bool,
}

impl Controller {
    /// `loops` are its own, one for each mode. The inner error says why it cannot be tuned.
    pub fn new(loops: &[&ControlLoop<'_>]) -> Result<Result<Self, String>, Refusal> {
        let (first, document) = (loops[0], loops[0].graph.document());
        let (name, kind) = (&first.controller.name, &first.controller.kind);
        let own = |key: &str| format!("nodes.{name}.{key}");
        if !FEEDBACK.contains(&kind.as_str()) {
            return Ok(Err(format!("only {} are tuned", FEEDBACK.join(" and "))));
        }
        let stiffness = document.get::<Axes<Torque>>(&own("attitude_gain"))?;
        if stiffness == Some(Axes::default()) {
            return Ok(Err("with an `attitude_gain` of zero it only damps the rate".into()));
        }
        let spacecraft = Spacecraft::of_stack(document)?;
        let actuators = loops.iter().map(|it| Actuators::of(it, &spacecraft));
        let Some(actuators) = actuators.collect::<Option<Vec<_>>>() else {
            return Ok(Err("there is no model of what takes its torque request".into()));
        };
        if spacecraft.fixed_base {
            return Ok(Err("the body has a `fixed_base`, so there is no loop".into()));
        }
        let status = first.allocator().and_then(|it| first.port(&it.outputs, "AllocatorStatus"));
        let statuses =
            first.graph.topics().iter().filter(|it| it.schema().name == "AllocatorStatus");
        let status = status.map(|port| quoted(first.topic(port)));
        let wired = document.get::<toml::Value>(&own("inputs.allocator"))?;
        let pointing = first.guidance().filter(|(node, _)| node.kind == "pointing");
        let mut controller = Self {
            name: name.clone(),
            kind: kind.clone(),
            plants: Vec::new(),
            cases: Vec::new(),
            inertia: spacecraft.inertia().diagonal().into(),
            reach: Reach::of(&spacecraft, actuators[0]),
            pointing: pointing.map(|(node, _)| node.name.clone()),
            status: wired.map(|it| it.to_string()).or(status.filter(|_| statuses.count() > 1)),
            has_integral: document.get::<toml::Value>(&own("integral"))?.is_some(),
        };
        controller.add(first.graph, "nominal", true)?;
        Ok(Ok(controller))
    }

    /// Adds the plant of one draw, with the arrays turned.
    pub fn add_draw(
        &mut self,
        drawn: &Document,
        draw: u64,
        catalog: &Catalog,
    ) -> Result<(), Refusal> {
        let (mut document, spacecraft) = (drawn.clone(), Spacecraft::of_stack(drawn)?);
        let (mut name, share) = (format!("draw {draw}"), (draw as f64 * GOLDEN).fract());
        let arrays = (1..).zip(&spacecraft.appendages).filter(|(_, it)| it.stepper.is_some());
        for (number, array) in arrays {
            let [least, most] = array.limits.map_or([0.0, TAU], |it| it.map(|angle| angle.si()));
            let key = format!("spacecraft.appendages.{number}.angle");
            document.overlay(document.change(
                &key,
                (least + share * (most - least)).into(),
                &key,
            ))?;
            name = format!("draw {draw}, arrays turned");
        }
        match Graph::build(document, catalog) {
            Ok(graph) => self.add(&graph, &name, false),
            Err(refusal) => {
                tracing::warn!("draw {draw} is modelled without turning its arrays: {refusal}");
                self.add(&Graph::build(drawn.clone(), catalog)?, &format!("draw {draw}"), false)
            }
        }
    }

    /// Adds the plant of each mode that differs from those known.
    fn add(&mut self, graph: &Graph, name: &str, is_nominal: bool) -> Result<(), Refusal> {
        for control in ControlLoop::all(graph).iter().filter(|it| it.controller.name == self.name) {
            let held = hold::hold(control)?;
            let spacecraft = Spacecraft::of_stack(&held)?;
            let Some(actuators) = Actuators::of(control, &spacecraft) else {
                tracing::warn!(
                    "`{}` has no model in {name}, so its margins there are unknown",
                    self.name
                );
                continue;
            };
            let (structure, timing) =
                (Structure::of(&spacecraft), Timing::of(control, &held, actuators)?);
            let modes: Vec<_> = control.mode.map(String::from).into_iter().collect();
            match self.plants.iter().position(|it| it.structure == structure && it.timing == timing)
            {
                Some(known) if self.cases[known].name == name => {
                    self.cases[known].modes.extend(modes)
                }
                Some(_) => {}
                None => {
                    self.plants.push(Plant::new(structure, timing));
                    let document = graph.document().clone();
                    self.cases.push(Case { name: name.into(), modes, document, is_nominal });
                }
            }
        }
        Ok(())
    }

    /// Call it after the last draw.
    pub fn add_detuned(&mut self) {
        let (structure, timing) = (self.plants[0].structure.clone(), self.plants[0].timing);
        let factors = [-1.0, -0.5, 0.5, 1.0].into_iter().filter(|_| !structure.modes.is_empty());
        self.plants
            .extend(factors.map(|it| Plant::new(structure.detuned(1.0 + it * DETUNING), timing)));
    }

    /// The rung above which the loop's delay alone leaves no margin.
    pub fn top_rung(&self) -> i32 {
        rung_under(1.0 / self.plants[0].timing.total_delay())
    }

    pub fn first_rung(&self) -> i32 {
        let acceleration = self.reach[1].all / self.inertia.into_iter().fold(0.0, f64::max);
        rung_under((3.0 * acceleration / SATURATING).sqrt()).min(self.top_rung() - 5)
    }

    /// The node's law is τ = −K e − P δω − P Ki (∫ K e dt + J δω), so D = P (1 + Ki J) and wi = P Ki.
    pub fn keys(&self, design: &Design) -> NodeKeys {
        let each = |gain: &dyn Fn(&Law, f64) -> f64| {
            [0, 1, 2].map(|axis| gain(&design.laws[axis], self.inertia[axis]))
        };
        let share = if self.kind == FEEDBACK[0] { 4.0 } else { 2.0 };
        let rate_gain = |law: &Law, inertia: f64| law.damping - law.integral * inertia;
        let mut node = NodeKeys::new(&self.name, &self.kind);
        node.keys.push(("attitude_gain", list(each(&|law, _| share * law.stiffness))));
        node.keys.push(("rate_gain", list(each(&rate_gain))));
        let slowest = each(&|law, _| law.integral).into_iter().fold(f64::MAX, f64::min);
        if slowest > 0.0 || self.has_integral {
            let gains = each(&|law, inertia| law.integral / rate_gain(law, inertia));
            node.keys.push(("integral.gain", list(gains)));
            // The integral may then give half the torque that there is.
            let limit = Some(0.5 * self.reach[1].all / slowest).filter(|it| it.is_finite());
            node.keys.extend(limit.map(|limit| ("integral.limit", number(limit))));
            node.keys.extend(self.status.clone().map(|topic| ("inputs.allocator", topic)));
        }
        let mut filters = String::new();
        for ((law, limit), axis) in design.laws.iter().zip(&design.limits).zip(["x", "y", "z"]) {
            let limit =
                limit.as_ref().map(|limit| format!(", bound by {limit}")).unwrap_or_default();
            let crossover = digits(crossover(law.rung), 2);
            node.notes.push(format!("About {axis}: {crossover} rad/s{limit}."));
            for filter in &law.filters {
                let kind = if filter.depth.is_some() { "notch" } else { "roll-off" };
                let depth = filter.depth.map(|depth| format!(", depth = {}", digits(depth, 3)));
                filters += &format!(
                    "\n    {{ kind = \"{kind}\", frequency = \"{} Hz\", damping = {}{}, axes = [\"{axis}\"] }},",
                    number(filter.frequency / TAU),
                    digits(filter.damping, 3),
                    depth.unwrap_or_default()
                );
            }
        }
        let end = if filters.is_empty() { "" } else { "\n" };
        node.keys.push(("filters", format!("[{filters}{end}]")));
        node
    }
}
