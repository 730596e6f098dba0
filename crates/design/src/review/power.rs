//! The power that a run makes and uses, in each mode.

use polhode_executor::{Graph, Observer};
use polhode_interfaces::Time;
use polhode_interfaces::messages::{Mode, PowerBalance};
use polhode_node::Failure;
use polhode_node::host::Topic;
use serde::Serialize;

use super::sizing::topic_of;

/// In the plot of the charge.
const POINTS: i64 = 500;

#[derive(Serialize)]
pub struct Power {
    pub command: String,
    /// The whole run, and then each mode.
    pub balances: Vec<Balance>,
    /// Times, and the battery's charge at each.
    #[serde(skip)]
    pub charge: Vec<(f64, f64)>,
}

/// In W, over the time in one mode or in all.
#[derive(Default, Serialize)]
pub struct Balance {
    pub mode: Option<String>,
    pub time_s: f64,
    pub mean_solar: f64,
    pub mean_load: f64,
    pub peak_load: f64,
    /// As a share of the battery's capacity.
    pub least_charge: f64,
}

/// Watches a run.
pub struct PowerMeter {
    /// The topic, and its period in s.
    balance: Option<(usize, f64)>,
    mode: Option<usize>,
    interval: Time,
    next: Time,
    balances: Vec<Balance>,
    charge: Vec<(f64, f64)>,
}

impl PowerMeter {
    pub fn new(graph: &Graph) -> Self {
        let with_period = |topic| {
            let mut nodes = graph.nodes().iter();
            let node = nodes.find(|node| node.outputs.iter().any(|port| port.topic == topic))?;
            Some((topic, node.period.seconds()))
        };
        Self {
            balance: topic_of(graph, "PowerBalance").and_then(with_period),
            mode: topic_of(graph, "Mode"),
            interval: Time::from_nanos(graph.run().duration.nanos() / POINTS),
            next: Time::ZERO,
            balances: Vec::new(),
            charge: Vec::new(),
        }
    }

    pub fn power(self, command: String, gaps: &mut Vec<String>) -> Option<Power> {
        if self.balances.is_empty() {
            gaps.push("Power: the stack has no `power` node, with a battery and panels.".into());
            return None;
        }
        Some(Power { command, balances: self.balances, charge: self.charge })
    }

    fn count(&mut self, mode: Option<&str>, sample: &PowerBalance, period: f64) {
        let known = self.balances.iter().position(|it| it.mode.as_deref() == mode);
        let index = known.unwrap_or(self.balances.len());
        if known.is_none() {
            let mode = mode.map(String::from);
            self.balances.push(Balance { mode, least_charge: 1.0, ..Balance::default() });
        }
        let balance = &mut self.balances[index];
        balance.time_s += period;
        balance.mean_solar += (sample.solar_power - balance.mean_solar) * period / balance.time_s;
        balance.mean_load += (sample.load_power - balance.mean_load) * period / balance.time_s;
        balance.peak_load = balance.peak_load.max(sample.load_power);
        balance.least_charge = balance.least_charge.min(sample.battery_charge);
    }
}

impl Observer for PowerMeter {
    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        if let Some((topic, period)) = self.balance
            && now > Time::ZERO
            && topics[topic].stamp() == Some(now)
            && let Some(sample) = topics[topic].latest::<PowerBalance>()
        {
            self.count(None, &sample, period);
            if let Some(mode) = self.mode.and_then(|topic| topics[topic].latest::<Mode>()) {
                self.count(Some(mode.name.as_str()), &sample, period);
            }
            if now >= self.next {
                self.charge.push((now.seconds(), sample.battery_charge));
                self.next = now + self.interval;
            }
        }
        Ok(())
    }
}
