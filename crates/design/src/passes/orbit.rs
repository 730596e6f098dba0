//! Where the spacecraft is at any time of a run, with no force on it but gravity.

use polhode_executor::{Graph, Observer};
use polhode_gnc::environment::{Epoch, OrbitState};
use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Inertial, Time, Vector};
use polhode_node::host::{CatalogExt, Event, Topic};
use polhode_node::settings::Document;
use polhode_node::units::{NonNegative, Seconds};
use polhode_node::{Catalog, Failure, Refusal};
use polhode_physics::environment::Tle;

/// In s. A cubic between states this far apart is within a metre of a low orbit.
const SPACING: f64 = 60.0;
const MAX_DAYS: f64 = 366.0;
const BARE_PLANT: &str = "spacecraft.inertia = [1, 1, 1]
    nodes.plant = { kind = 'plant', period = 2, report_torques = false }";

pub struct Ephemeris {
    pub epoch: Epoch,
    /// In s.
    pub end: f64,
    pub notes: Vec<String>,
    /// One in each [`SPACING`], to beyond the end.
    states: Vec<OrbitState>,
}

impl Ephemeris {
    pub fn of(document: &Document, catalog: &Catalog) -> Result<Self, Refusal> {
        let refuse = |key: &str, problem: String| document.locate(Refusal::new(key, problem));
        if document.get::<toml::Value>("orbit")?.is_none() {
            return Err(refuse("orbit", "there are no passes without one; add an [orbit]".into()));
        }
        let end = document.get::<NonNegative<Seconds>>("duration")?.map(|it| it.si());
        let Some(end) = end.filter(|end| *end <= MAX_DAYS * 86_400.0) else {
            return Err(refuse("duration", format!("give one of at most {MAX_DAYS} days")));
        };
        let steps = (end / SPACING) as u32 + 1;
        let mut graph = bare_plant(document, catalog, f64::from(steps) * SPACING)?;
        let mut orbit = Self { epoch: graph.run().epoch, end, notes: vec![], states: vec![] };
        let outcome = graph.run_in_process(&mut orbit);
        outcome.map_err(|abort| refuse("orbit", format!("it cannot be followed: {abort}")))?;

        let Some(path) = document.get::<String>("orbit.tle")? else {
            orbit.notes.push("The orbit is followed under gravity alone: no drag or burn.".into());
            return Ok(orbit);
        };
        // Building the graph has stored the file's text.
        let text = graph.document().file(&document.root, &path);
        let states = text.and_then(|text| Tle::parse(&text)).and_then(|tle| {
            let at = |step| orbit.epoch + Time::from_seconds(f64::from(step) * SPACING);
            (0..=steps).map(|step| tle.state(at(step))).collect()
        });
        orbit.states = states.map_err(|problem| refuse("orbit.tle", problem))?;
        orbit.notes.push("The orbit is SGP4's. A run starts on it, and then drifts off.".into());
        Ok(orbit)
    }

    /// By cubic Hermite interpolation.
    pub fn position(&self, time: f64) -> Vector<Inertial> {
        let index = ((time / SPACING) as usize).min(self.states.len() - 2);
        let (a, b, s) = (self.states[index], self.states[index + 1], time / SPACING - index as f64);
        let slopes = (a.velocity * (1.0 - s) - b.velocity * s) * (SPACING * s * (1.0 - s));
        a.position + (b.position - a.position) * (s * s * (3.0 - 2.0 * s)) + slopes
    }
}

/// The stack's orbit with nothing else, so that its flight software need not be ready.
fn bare_plant(document: &Document, catalog: &Catalog, duration: f64) -> Result<Graph, Refusal> {
    let mut bare = document.clone();
    let tables = catalog.tables().iter().map(|table| table.name).filter(|name| *name != "orbit");
    tables.chain(["nodes", "belief", "messages"]).for_each(|name| bare.remove(name));
    bare.overlay(Document::parse(BARE_PLANT, "passes")?)?;
    bare.overlay(document.change("duration", duration.into(), "duration"))?;
    Graph::build(bare, catalog)
}

impl Observer for Ephemeris {
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        if now.seconds() >= self.states.len() as f64 * SPACING
            && let Some(truth) = topics.iter().find_map(Topic::latest::<Truth>)
            && let Some((position, velocity)) = truth.position.zip(truth.velocity)
        {
            self.states.push(OrbitState { position, velocity });
        }
        Ok(())
    }

    /// Such as the age of an element set.
    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        self.notes.push(format!("Note: {}.", event.text));
        Ok(())
    }
}
