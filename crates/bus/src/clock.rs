//! Real time: when each tick and each input is due, and how well a member keeps to that.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use polhode_node::Role;
use polhode_node::host::NodeInfo;

/// How far one message from the launcher can move a member's t = 0 later. At one message in 250 ms
/// this follows a clock that is off by 400 ppm, while a slow message hardly matters.
const MAX_SLEW: Duration = Duration::from_micros(100);

/// Relates simulated time to this host's clock.
#[derive(Clone, Copy)]
pub struct Clock {
    origin: Instant,
    factor: f64,
}

impl Clock {
    /// The clock that had run for `elapsed_ns` at `moment`. That is negative before t = 0.
    pub fn new(moment: Instant, elapsed_ns: i64, factor: f64) -> Self {
        let span = Duration::from_nanos(elapsed_ns.unsigned_abs());
        let origin =
            if elapsed_ns < 0 { moment.checked_add(span) } else { moment.checked_sub(span) };
        Self { origin: origin.unwrap_or(moment), factor }
    }

    /// Follows the launcher's clock. A message can only be late, so the earliest origin is the best.
    pub fn steer(&mut self, towards: Self) {
        self.origin = towards.origin.min(self.origin + MAX_SLEW);
    }

    pub fn elapsed_ns(&self) -> i64 {
        let now = Instant::now();
        (now - self.origin).as_nanos() as i64 - (self.origin - now).as_nanos() as i64
    }

    pub fn now(&self) -> Time {
        self.after(Duration::ZERO)
    }

    /// The simulated time once `wait` has passed.
    pub fn after(&self, wait: Duration) -> Time {
        Time::from_seconds((self.elapsed_ns() as f64 / 1e9 + wait.as_secs_f64()) * self.factor)
    }

    pub fn span(&self, time: Time) -> Duration {
        Duration::from_secs_f64(time.seconds() / self.factor)
    }

    pub fn instant(&self, time: Time) -> Instant {
        self.origin + self.span(time)
    }
}

/// For each node, the part of a tick by which its samples are due.
///
/// Nodes further down a chain get longer. So one that waits in vain for its own input still
/// publishes in time, and a dead sensor does not silence the chain. None gets a whole tick, or a
/// reader that waits for a dead node would fall further behind in each.
pub fn deadlines(nodes: &[NodeInfo]) -> Vec<f64> {
    let mut depths = Vec::new();
    for node in nodes {
        // Its process waits for every earlier node that it reads, even if only for the next tick.
        let readers = nodes.iter().filter(|other| other.group == node.group);
        let read: Vec<_> = readers.flat_map(|other| &other.inputs).map(|it| it.topic).collect();
        let sources = nodes.iter().zip(&depths).filter(|(other, _)| {
            other.group != node.group && read.iter().any(|&topic| other.publishes(topic))
        });
        let depth = sources.map(|(_, depth)| depth + 1).max().unwrap_or(1_u32);
        depths.push(if node.role == Role::Analysis { 0 } else { depth });
    }
    let deepest = depths.iter().copied().max().unwrap_or(1);
    depths.into_iter().map(|depth| f64::from(depth) / (f64::from(deepest) + 0.5)).collect()
}

/// How well one process kept to the clock in a real-time run. Times are in seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// Ticks whose samples went out after the next tick was due.
    pub overruns: u64,
    /// Samples that it took as absent, because they missed their deadline.
    pub missed_inputs: u64,
    /// From the time at which a tick was due to the time at which the process began it.
    pub jitter_s: Percentiles,
    /// From the time at which a tick was due to the time at which each of its samples went out.
    pub latency_s: Percentiles,
}

/// Percentiles, to about 3 %.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Percentiles {
    pub median: f64,
    pub p99: f64,
    pub max: f64,
}

/// Counts durations by their five leading bits, so its size does not grow with the run.
#[derive(Default)]
pub struct Histogram(BTreeMap<u64, u64>);

impl Histogram {
    pub fn add(&mut self, duration: Duration) {
        let nanos = duration.as_nanos() as u64;
        let step = 1 << nanos.max(1).ilog2().saturating_sub(4);
        *self.0.entry(nanos / step * step + step / 2).or_default() += 1;
    }

    pub fn percentiles(&self) -> Percentiles {
        let total: u64 = self.0.values().sum();
        let percentile = |percent: u64| {
            let mut seen = 0;
            let reached = self.0.iter().find(|&(_, count)| {
                seen += count;
                seen * 100 >= total * percent
            });
            reached.map_or(0.0, |(&nanos, _)| nanos as f64 / 1e9)
        };
        Percentiles { median: percentile(50), p99: percentile(99), max: percentile(100) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_of_a_ramp() {
        let mut histogram = Histogram::default();
        (1..=1000).for_each(|micros| histogram.add(Duration::from_micros(micros)));
        let Percentiles { median, p99, max } = histogram.percentiles();
        for (value, exact) in [(median, 500e-6), (p99, 990e-6), (max, 1000e-6)] {
            assert!((value / exact - 1.0).abs() < 0.032, "{value} for {exact}");
        }
    }

    #[test]
    fn a_clock_follows_a_drifting_launcher_through_slow_messages() {
        let start = Instant::now();
        let mut clock = Clock::new(start, 0, 1.0);
        for beat in 1..=4000_u32 {
            // This host's clock gains 200 ppm, and every fourth message takes 30 ms.
            let elapsed = Duration::from_millis(250) * beat;
            let delay = Duration::from_millis(if beat % 4 == 0 { 30 } else { 0 });
            let here = start + elapsed.mul_f64(1.0002);
            clock.steer(Clock::new(here + delay, elapsed.as_nanos() as i64, 1.0));
            let due = clock.instant(Time::from_seconds(elapsed.as_secs_f64()));
            assert!((due - here).max(here - due) <= MAX_SLEW);
        }
    }
}
