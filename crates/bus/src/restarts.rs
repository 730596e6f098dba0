//! When a process that has died is started again.

use std::time::{Duration, Instant};

/// The wait after a second death in a row. It doubles with each further one.
const FIRST_WAIT: Duration = Duration::from_millis(100);
/// A process is given up on after so many deaths in a row.
pub const MAX_DEATHS: u32 = 8;
/// A life this long starts the count again.
const STEADY: Duration = Duration::from_secs(10);

/// One process's deaths in a row.
#[derive(Default)]
pub struct BackOff {
    deaths: u32,
    next_start: Option<Instant>,
    /// Operators need it to restart any process, so it is never given up on.
    is_vital: bool,
}

impl BackOff {
    pub fn new(is_vital: bool) -> Self {
        Self { is_vital, ..Self::default() }
    }

    /// Notes a death `now`, after it had run for `life`. Tells whether it will be started again.
    pub fn died(&mut self, life: Duration, now: Instant) -> bool {
        self.deaths = if life >= STEADY { 1 } else { self.deaths + 1 }.min(MAX_DEATHS);
        let wait = self.deaths.checked_sub(2).map_or(Duration::ZERO, |n| FIRST_WAIT * (1 << n));
        self.next_start = (self.deaths < MAX_DEATHS || self.is_vital).then_some(now + wait);
        self.is_waiting()
    }

    /// Forgets its deaths, and has it started `now`.
    pub fn reset(&mut self, now: Instant) {
        (self.deaths, self.next_start) = (0, Some(now));
    }

    pub fn has_died(&self) -> bool {
        self.deaths > 0
    }

    pub fn is_waiting(&self) -> bool {
        self.next_start.is_some()
    }

    /// Tells, once, that the wait is over.
    pub fn is_due(&mut self, now: Instant) -> bool {
        self.next_start.take_if(|start| *start <= now).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_double_until_it_gives_up_and_a_steady_life_starts_them_again() {
        let (mut back_off, now) = (BackOff::default(), Instant::now());
        let mut wait = |life| {
            let is_restarted = back_off.died(life, now);
            is_restarted.then(|| (back_off.next_start.unwrap() - now).as_millis())
        };
        let short: Vec<_> = (0..8).map_while(|_| wait(Duration::ZERO)).collect();
        assert_eq!(short, [0, 100, 200, 400, 800, 1600, 3200]);
        assert_eq!(wait(STEADY), Some(0));
        let mut vital = BackOff::new(true);
        assert!((0..100).all(|_| vital.died(Duration::ZERO, now)));
    }
}
