use polhode_interfaces::{Body, Time, Vector};

use super::Health;

/// A thruster on the hub.
#[derive(Clone, Copy, Debug)]
pub struct Thruster {
    /// In m.
    pub position: Vector<Body>,
    /// The unit vector of its force.
    pub direction: Vector<Body>,
    /// In N.
    pub thrust: f64,
    /// The index of its tank, and the propellant for a unit of impulse, in kg/(N·s).
    pub feed: Option<(usize, f64)>,
    /// The index of its latch valve.
    pub branch: usize,
    /// Once open, its valve stays so for this long.
    pub min_on_time: Time,
    /// From no thrust to the whole.
    pub rise_time: Time,
    /// And back.
    pub fall_time: Time,
    /// Drawn while its valve is driven, in W.
    pub power: f64,
}

/// A thruster at work. Between two changes of its valve its thrust is a straight line in time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ThrusterState {
    pub thruster: Thruster,
    /// Its `bias` is the share that passes a shut valve, and its `seizure` keeps the valve shut.
    pub health: Health,
    /// Since the last report, in N·s.
    pub impulse: f64,
    /// When its valve opened, if it is open.
    opened: Option<Time>,
    /// From 0 to 1 at `since`, and when it will have risen or fallen all the way.
    level: f64,
    since: Time,
    settled: Time,
}

impl ThrusterState {
    pub fn new(thruster: Thruster) -> Self {
        let (since, settled) = (Time::ZERO, Time::ZERO);
        Self {
            thruster,
            health: Health::SOUND,
            impulse: 0.0,
            opened: None,
            level: 0.0,
            since,
            settled,
        }
    }

    pub fn is_open(&self) -> bool {
        self.opened.is_some()
    }

    /// Opens or shuts the valve as it `is_wanted`, and returns when the thrust next bends of itself.
    pub fn switch(&mut self, now: Time, is_wanted: bool) -> Time {
        let Thruster { min_on_time, rise_time, fall_time, .. } = self.thruster;
        let held = self.opened.map(|at| at + min_on_time).filter(|&end| now < end && !is_wanted);
        let is_open = is_wanted || held.is_some();
        if is_open != self.is_open() {
            (self.level, self.since) = (self.level_at(now)[0], now);
            self.opened = is_open.then_some(now);
            let (ramp, left) =
                if is_open { (rise_time, 1.0 - self.level) } else { (fall_time, self.level) };
            self.settled = now + Time::from_seconds(ramp.seconds() * left);
        }
        held.unwrap_or(Time::MAX).min(if now < self.settled { self.settled } else { Time::MAX })
    }

    /// Its thrust in N, and the slope of that in N/s, if it has propellant.
    pub fn thrust_at(&self, now: Time) -> [f64; 2] {
        let Health { effectiveness, bias, seizure, .. } = self.health;
        let (whole, bias) = (self.thruster.thrust * effectiveness, bias.min(1.0));
        let (gain, [level, slope]) = (whole * (1.0 - bias) * (1.0 - seizure), self.level_at(now));
        [whole * bias + gain * level, gain * slope]
    }

    fn level_at(&self, now: Time) -> [f64; 2] {
        let goal = f64::from(self.is_open());
        if now >= self.settled {
            return [goal, 0.0];
        }
        let slope = (goal - self.level) / (self.settled - self.since).seconds();
        [self.level + slope * (now - self.since).seconds(), slope]
    }
}
