use polhode_interfaces::messages::{Pulse, ThrusterCommand};
use polhode_interfaces::{MAX_THRUSTERS, PerThruster, Time};
use polhode_node::units::{NonNegative, Positive, Seconds};
use polhode_node::{Output, Refusal, Setup, require};
use polhode_vehicle::{Spacecraft, one_of};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Steps};

/// Fires the thrusters in open loop.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In any order. Each may begin and end between ticks, and up to 32 may begin within a period.
    firings: Vec<Firing>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Firing {
    /// From 1.
    thruster: usize,
    /// When its valve opens.
    at: NonNegative<Seconds>,
    /// For how long.
    duration: Positive<Seconds>,
}

struct Firings {
    /// When each begins and ends, and its thruster's number, in order.
    rows: Vec<(Time, Time, usize)>,
    /// How many have begun.
    begun: usize,
    /// When each thruster's last such firing ends.
    ends: PerThruster<Time>,
    period: Time,
    output: Output<ThrusterCommand>,
}

impl Steps for Settings {
    const KIND: &'static str = "thruster-script";

    fn rows(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Play>, Refusal> {
        let count = setup.required_table::<Spacecraft>("spacecraft")?.thrusters.len();
        require(count > 0, "", "the spacecraft has no thrusters; add [[spacecraft.thrusters]]")?;
        let mut rows = Vec::new();
        for (&Firing { thruster, at, duration }, number) in self.firings.iter().zip(1..) {
            one_of(&format!("firings.{number}.thruster"), Some(thruster), count, "thrusters")?;
            rows.push((at.time(), at.time() + duration.time(), thruster));
        }
        rows.sort();
        let period = setup.period();
        let within = |at: Time| (at.nanos() % period.nanos() != 0).then(|| at.round_up(period));
        let together = rows.chunk_by(|a, b| within(a.0).is_some() && within(a.0) == within(b.0));
        let problem = format!("over {MAX_THRUSTERS} begin within one period; shorten that");
        require(together.map(<[_]>::len).all(|it| it <= MAX_THRUSTERS), "firings", &problem)?;
        let (ends, output) = (
            PerThruster::from_fn(count, |_| Time::ZERO),
            setup.output("command", "actuators/thrusters"),
        );
        Ok(Box::new(Firings { rows, begun: 0, ends, period, output }))
    }
}

impl Play for Firings {
    fn play(&mut self, now: Time) {
        while let Some(&(_, end, number)) = self.rows.get(self.begun).filter(|row| row.0 <= now) {
            self.ends[number - 1] = self.ends[number - 1].max(end);
            self.begun += 1;
        }
        let coming = self.rows[self.begun..].iter().take_while(|row| row.0 < now + self.period);
        let pulse = |&(at, end, number): &(Time, Time, usize)| Pulse {
            thruster: number as u32,
            delay: (at - now).seconds(),
            duration: (end - at).seconds(),
        };
        self.output.put(ThrusterCommand {
            on_time: self.ends.iter().map(|&end| (end.max(now) - now).seconds()).collect(),
            pulses: coming.map(pulse).collect(),
        });
    }
}
