//! Open-loop commands, from a table of times.

pub mod coil;
pub mod gimbal;
pub mod joint;
pub mod request;
pub mod thruster;
pub mod wheel;

use std::marker::PhantomData;

use polhode_interfaces::{List, Message, Time};
use polhode_node::units::{NonNegative, Quantity, Seconds};
use polhode_node::{Failure, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::de::DeserializeOwned;

/// The settings of one kind of script.
pub trait Steps: DeserializeOwned + JsonSchema + 'static {
    const KIND: &'static str;

    fn rows(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Play>, Refusal>;
}

/// The node of any kind of script.
pub struct Script<S>(Box<dyn Play>, PhantomData<S>);

impl<S: Steps> Node for Script<S> {
    const KIND: &'static str = S::KIND;
    const ROLE: Role = Role::Flight;
    type Settings = S;

    fn new(steps: S, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self(steps.rows(setup)?, PhantomData))
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.0.play(now);
        Ok(())
    }
}

/// Repeats each row's message until the next row's time. Before the first it sends nothing.
struct Rows<M> {
    rows: Vec<(Time, M)>,
    /// How many rows have begun.
    begun: usize,
    output: Output<M>,
}

/// A script of any message.
pub trait Play {
    fn play(&mut self, now: Time);
}

impl<M: Message> Play for Rows<M> {
    fn play(&mut self, now: Time) {
        while self.rows.get(self.begun).is_some_and(|&(at, _)| at <= now) {
            self.begun += 1;
        }
        if let Some(&(_, message)) = self.rows[..self.begun].last() {
            self.output.put(message);
        }
    }
}

/// The script that sends `message` of each of `steps` on `topic`, from the time that it gives.
fn script<R, M: Message>(
    steps: &[R],
    topic: &str,
    setup: &mut Setup<'_>,
    message: impl Fn(&R) -> Result<(NonNegative<Seconds>, M), Refusal>,
) -> Result<Box<dyn Play>, Refusal> {
    let mut rows: Vec<(Time, M)> = Vec::new();
    for (row, number) in steps.iter().zip(1..) {
        let key = format!("steps.{number}");
        let (at, message) = message(row).map_err(|refusal| refusal.under(&key))?;
        let at = at.time();
        if let Some((before, _)) = rows.last().filter(|(before, _)| *before >= at) {
            let problem = format!("the row before is at {before}; put the rows in order of time");
            return Err(Refusal::new("at", problem).under(key));
        }
        rows.push((at, message));
    }
    Ok(Box::new(Rows { rows, begun: 0, output: setup.output("command", topic) }))
}

/// The `values` at `key` in SI, if there is one for each of `count` devices.
fn each<Q: Quantity, const MOST: usize>(
    key: &str,
    values: &Option<Vec<Q>>,
    count: usize,
) -> Result<List<f64, MOST>, Refusal> {
    let problem = match values {
        Some(values) if values.len() == count => {
            return Ok(values.iter().map(|v| v.value()).collect());
        }
        Some(values) => {
            format!("found {} items; write {count}, as [spacecraft] has devices", values.len())
        }
        None => format!("is missing; add `{key} = […]`"),
    };
    Err(Refusal::new(key, problem))
}

/// Refuses a row that has any key of another kind of command than `key`.
fn alone(key: &str, has_others: bool) -> Result<(), Refusal> {
    let problem =
        || Refusal::new("", format!("a script sends one kind of command; give only `{key}`"));
    if has_others { Err(problem()) } else { Ok(()) }
}
