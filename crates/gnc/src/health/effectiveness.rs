use polhode_interfaces::messages::{ActuatorHealth, DeviceState};
use serde::{Deserialize, Serialize};

/// An actuator is weak below the first of these, until it is above the second again.
const WEAK: [f64; 2] = [0.75, 0.85];
/// The same, for a dead one.
const DEAD: [f64; 2] = [0.1, 0.15];
/// Trials this close agree.
pub(super) const AGREEMENT: f64 = 0.12;
/// So many agreeing trials in a row replace the estimate. The first is left out of the new one,
/// since the fault may have begun within it.
const TRIALS_TO_REPLACE: u32 = 3;
/// The estimate is the mean of about this many trials, so that it follows a slow decline.
const MEMORY: u32 = 12;

/// The share of its command that an actuator gives, from a series of trials.
///
/// With eₖ from each trial, and n counting them up to [`MEMORY`],
///
/// ```text
/// ê ← ê + (eₖ − ê) / n,    if |eₖ − ê| ≤ 0.12
/// ```
///
/// Source: a recursive mean, which becomes the exponentially weighted one of S. W. Roberts, "Control
/// Chart Tests Based on Geometric Moving Averages", doi:10.1080/00401706.1959.10489860.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Effectiveness {
    state: DeviceState,
    /// One less the estimate.
    loss: f64,
    trials: u32,
    /// The latest trials that agree with each other but not with the estimate: how many, the last,
    /// and the sum of all but the first.
    outliers: (u32, f64, f64),
}

impl Effectiveness {
    /// Takes the ratio of what the actuator did to what was commanded.
    pub fn add(&mut self, share: f64) {
        let loss = 1.0 - share.clamp(0.0, 1.0);
        if (loss - self.loss).abs() <= AGREEMENT {
            self.trials = (self.trials + 1).min(MEMORY);
            self.loss += (loss - self.loss) / f64::from(self.trials);
        } else {
            let (count, last, sum) = self.outliers;
            let agrees = count > 0 && (loss - last).abs() <= AGREEMENT;
            let (count, sum) = if agrees { (count + 1, sum + loss) } else { (1, 0.0) };
            self.outliers = (count, loss, sum);
            if count < TRIALS_TO_REPLACE {
                return;
            }
            (self.trials, self.loss) = (count - 1, sum / f64::from(count - 1));
        }
        self.outliers.0 = 0;
        let is_out = matches!(self.state, DeviceState::Dead | DeviceState::Seized);
        let is_faulty = is_out || self.state == DeviceState::Weak;
        let is_below = |[start, end]: [f64; 2], was| self.share() < if was { end } else { start };
        self.state = match (is_below(DEAD, is_out), is_below(WEAK, is_faulty)) {
            (true, _) if is_out => self.state,
            (true, _) => DeviceState::Dead,
            (false, true) => DeviceState::Weak,
            (false, false) => DeviceState::Good,
        };
    }

    pub fn seize(&mut self) {
        *self = Self { state: DeviceState::Seized, loss: 1.0, trials: 1, ..Self::default() };
    }

    /// A wheel that turns is not seized, whatever other fault it has.
    pub fn release(&mut self) {
        if self.state == DeviceState::Seized {
            *self = Self::default();
        }
    }

    /// The estimate, however near to 1 or 0.
    pub fn share(&self) -> f64 {
        1.0 - self.loss
    }

    pub fn health(&self) -> ActuatorHealth {
        let effectiveness = match self.state {
            DeviceState::Unknown | DeviceState::Good => 1.0,
            DeviceState::Weak => self.share(),
            _ => 0.0,
        };
        ActuatorHealth { state: self.state, effectiveness }
    }
}
