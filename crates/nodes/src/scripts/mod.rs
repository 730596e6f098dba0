//! Open-loop commands, from a table of times.

mod coil;
mod gimbal;
mod request;
mod wheel;

pub use coil::CoilScript;
pub use gimbal::GimbalScript;
use polhode_interfaces::{Message, PerDevice, Time};
use polhode_runtime::units::{NonNegative, Quantity, Seconds};
use polhode_runtime::{Output, Refusal, Setup};
pub use request::{MomentumRateScript, TorqueScript};
pub use wheel::WheelScript;

/// A row of a script.
trait Row {
    fn at(&self) -> NonNegative<Seconds>;
}

/// Repeats each row's message until the next row's time. Before the first it sends nothing.
struct Script<M> {
    rows: Vec<(Time, M)>,
    /// How many rows have begun.
    begun: usize,
    output: Output<M>,
}

/// A script of any message.
trait Play {
    fn play(&mut self, now: Time);
}

impl<M: Message> Play for Script<M> {
    fn play(&mut self, now: Time) {
        while self.rows.get(self.begun).is_some_and(|&(at, _)| at <= now) {
            self.begun += 1;
        }
        if let Some(&(_, message)) = self.rows[..self.begun].last() {
            self.output.put(message);
        }
    }
}

/// The script that sends `message` of each of `steps` on `topic`.
fn script<R: Row, M: Message>(
    steps: &[R],
    topic: &str,
    setup: &mut Setup<'_>,
    message: impl Fn(&R) -> Result<M, Refusal>,
) -> Result<Box<dyn Play>, Refusal> {
    let mut rows: Vec<(Time, M)> = Vec::new();
    for (row, number) in steps.iter().zip(1..) {
        let (at, key) = (row.at().time(), format!("steps.{number}"));
        if let Some((before, _)) = rows.last().filter(|(before, _)| *before >= at) {
            let problem = format!("the row before is at {before}; put the rows in order of time");
            return Err(Refusal::new("at", problem).under(key));
        }
        rows.push((at, message(row).map_err(|refusal| refusal.under(key))?));
    }
    Ok(Box::new(Script { rows, begun: 0, output: setup.output("command", topic) }))
}

/// The `values` at `key` in SI, if there is one for each of `count` devices.
fn each<Q: Quantity>(
    key: &str,
    values: &Option<Vec<Q>>,
    count: usize,
) -> Result<PerDevice, Refusal> {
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
