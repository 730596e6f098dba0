use super::{Health, limited};

/// What acts along one coordinate: an appendage's angle, or a slosh mass's displacement. Units are
/// those of an angle, with m for rad and N for N·m if it slides.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// In N·m/rad.
    pub stiffness: f64,
    /// Where the spring gives no torque.
    pub rest: f64,
    /// In N·m·s/rad.
    pub damping: f64,
    /// The least and the greatest position.
    pub limits: [f64; 2],
    /// Whether it is held until it is released.
    pub is_stowed: bool,
    /// What catches it.
    pub latch: Option<Latch>,
    /// What its commands mean.
    pub drive: JointDrive,
}

/// Whether a joint is released, and whether no latch is left to catch it.
pub type Deployment = [bool; 2];

/// A catch that never lets go.
#[derive(Clone, Copy, Debug)]
pub struct Latch {
    /// Where it catches.
    pub position: f64,
    /// The joint's stiffness and damping from then on; `None` if it is rigid.
    pub spring: Option<[f64; 2]>,
}

/// What drives a joint.
#[derive(Clone, Copy, Debug)]
pub enum JointDrive {
    /// It gives the commanded torque, up to this.
    Motor(f64),
    /// It gives the commanded rate, whatever the load.
    Stepper {
        /// In rad/s.
        max_rate: f64,
        /// Drawn while it turns, in W.
        power: f64,
    },
}

impl Joint {
    /// A spring and a damper alone.
    pub fn sprung(stiffness: f64, damping: f64) -> Self {
        let (limits, drive) =
            ([f64::NEG_INFINITY, f64::INFINITY], JointDrive::Motor(f64::INFINITY));
        Self { stiffness, rest: 0.0, damping, limits, is_stowed: false, latch: None, drive }
    }

    /// Brings it to the `deployment` that a joint like it has reached.
    pub fn resume(&mut self, [is_released, is_latched]: Deployment) {
        self.is_stowed &= !is_released;
        // A rigid latch catches it again at once.
        if let Some(Latch { position, spring: Some([stiffness, damping]) }) = self.latch
            && is_latched
        {
            *self = Self { rest: position, drive: self.drive, ..Self::sprung(stiffness, damping) };
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Hold {
    None,
    Stowed,
    Latched,
    /// Against the greater limit for 1, and the lesser for −1.
    Stopped(f64),
}

/// A joint at work.
#[derive(Clone, Copy, Debug)]
pub(crate) struct JointState {
    pub joint: Joint,
    pub health: Health,
    pub command: f64,
    hold: Hold,
}

impl JointState {
    pub fn new(joint: Joint) -> Self {
        let hold = if joint.is_stowed { Hold::Stowed } else { Hold::None };
        Self { joint, health: Health::SOUND, command: 0.0, hold }
    }

    pub fn deployment(&self) -> Deployment {
        [self.hold != Hold::Stowed, self.joint.latch.is_none()]
    }

    pub fn release(&mut self) {
        if self.hold == Hold::Stowed {
            self.hold = Hold::None;
        }
    }

    /// Its rate, if that is set and does not follow from the forces.
    pub fn set_rate(&self) -> Option<f64> {
        match self.joint.drive {
            _ if self.hold != Hold::None || self.health.seizure >= 1.0 => Some(0.0),
            JointDrive::Motor(_) => None,
            JointDrive::Stepper { max_rate, .. } => {
                Some(self.health.degrade(limited(self.command, max_rate)))
            }
        }
    }

    #[inline]
    pub fn motor_torque(&self) -> f64 {
        if let JointDrive::Motor(most) = self.joint.drive {
            limited(self.command, most)
        } else {
            0.0
        }
    }

    /// Of its motor, spring and damper.
    #[inline]
    pub fn torque(&self, position: f64, rate: f64) -> f64 {
        let Joint { stiffness, rest, damping, .. } = self.joint;
        self.motor_torque() - stiffness * (position - rest) - damping * rate
    }

    /// In W.
    pub fn power(&self) -> f64 {
        match self.joint.drive {
            JointDrive::Stepper { power, .. } if self.command != 0.0 => power,
            _ => 0.0,
        }
    }

    /// Whether a move from `from` to `to` meets its latch or a limit.
    #[inline]
    pub fn meets(&self, from: f64, to: f64) -> bool {
        let [least, most] = self.joint.limits;
        self.hold == Hold::None
            && (self.latch_between(from, to).is_some() || to < least || to > most)
    }

    /// Latches or stops after such a move, and returns where it is left.
    pub fn catch(&mut self, from: f64, to: f64) -> f64 {
        let Some(Latch { position, spring }) = self.latch_between(from, to) else {
            let stop = to.clamp(self.joint.limits[0], self.joint.limits[1]);
            self.hold = Hold::Stopped((to - stop).signum());
            return stop;
        };
        if spring.is_none() {
            self.hold = Hold::Latched;
            return position;
        }
        self.joint.resume([true; 2]);
        to
    }

    /// Leaves a limit if the `impulse` that it has taken, or its stepper, pulls it away.
    pub fn pull(&mut self, impulse: f64) -> bool {
        let is_stepped = matches!(self.joint.drive, JointDrive::Stepper { .. });
        let pull = if is_stepped { self.command } else { impulse };
        let leaves = matches!(self.hold, Hold::Stopped(side) if pull * side < 0.0);
        if leaves {
            self.hold = Hold::None;
        }
        leaves
    }

    #[inline]
    fn latch_between(&self, from: f64, to: f64) -> Option<Latch> {
        self.joint.latch.filter(|it| (from - it.position) * (to - it.position) <= 0.0)
    }
}
