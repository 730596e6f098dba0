use polhode_interfaces::messages::{AllocatorStatus, WheelCommand};
use polhode_interfaces::{Body, List, PerDevice, Vector};
use serde::{Deserialize, Serialize};

use super::SpeedBias;
use super::headroom::{clip, headroom};
use super::inverse::truncated_inverse;
use super::minimax::minimax;

/// A wheel this close to its top speed counts as being at it, so that tachometer noise does not
/// hide the saturation.
const FULL_SPEED: f64 = 0.99;
/// The others can stand in for a wheel if its Nᵢᵢ is above this: with at most about 3 times its torque.
const MIN_SPARE: f64 = 0.1;

/// What the allocator believes of one wheel.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct AllocatedWheel {
    /// The unit spin axis.
    pub axis: Vector<Body>,
    /// The largest command, in N·m. May be infinite.
    pub max_torque: f64,
    /// The top speed, in rad/s. May be infinite.
    pub max_speed: f64,
    /// The share of its command that the wheel gives: 1 if healthy, 0 if failed.
    pub effectiveness: f64,
}

/// What to do when a command exceeds a wheel's torque limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Limiter {
    /// Cut each command alone. This gives more torque, but turns its direction.
    Clip,
    /// Shrink all commands alike, which keeps the direction.
    Scale,
}

/// Which commands to choose, where more than three wheels leave a choice.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Sharing {
    /// Those with the least sum of squares.
    PseudoInverse,
    /// Those whose largest is least: as a share of its limit, if every wheel has one. This reaches
    /// every torque that the wheels can give.
    Minimax,
}

/// Shares a body torque among reaction wheels with the least sum of squared commands.
///
/// ```text
/// u = −B⁺ τ,    B = [e1 g1 … en gn]
/// ```
///
/// for axes g and effectiveness e. B⁺ leaves out the directions in which B is too weak to use.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct WheelAllocator {
    shares: PerDevice<Share>,
    limiter: Limiter,
    sharing: Sharing,
    lost_axes: List<Vector<Body>, 3>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Share {
    /// This wheel's row of −B⁺.
    command_per_torque: Vector<Body>,
    /// This wheel's column of −B.
    torque_per_command: Vector<Body>,
    max_torque: f64,
    full_speed: f64,
}

impl WheelAllocator {
    /// An axis is lost when its singular value of B is under `min_authority` times the largest.
    /// When the wheels' health changes, make a new allocator.
    pub fn new(wheels: &[AllocatedWheel], limiter: Limiter, min_authority: f64) -> Self {
        let column = |wheel: &AllocatedWheel| -wheel.effectiveness * wheel.axis;
        let gram = wheels.iter().map(|wheel| column(wheel).raw()).map(|b| b * b.transpose()).sum();
        let (inverse, lost_axes) = truncated_inverse(gram, min_authority * min_authority);
        let share = |wheel: &AllocatedWheel| Share {
            command_per_torque: inverse * column(wheel),
            torque_per_command: column(wheel),
            max_torque: wheel.max_torque,
            full_speed: FULL_SPEED * wheel.max_speed,
        };
        let shares = wheels.iter().map(share).collect();
        Self { shares, limiter, sharing: Sharing::PseudoInverse, lost_axes }
    }

    /// Shares in another way than by the pseudo-inverse.
    #[must_use]
    pub fn sharing(self, sharing: Sharing) -> Self {
        Self { sharing, ..self }
    }

    /// How many independent axes the wheels can turn.
    #[inline]
    pub fn controlled_axes(&self) -> u32 {
        3 - self.lost_axes.len() as u32
    }

    /// Adds to `command` as much of `bias` as fits in the limits. That changes no torque on the
    /// body. Failed wheels take no part, and nothing is added while an axis is lost.
    pub fn add_null_motion(&self, command: &mut WheelCommand, bias: &SpeedBias, speeds: &[f64]) {
        if let Some(pull) = bias.pull(speeds) {
            self.add_projected(command, &pull, speeds);
        }
    }

    /// Moves a `part` of the request behind `command` off one `wheel`, counted from 0, if the others
    /// can take it. That changes no torque on the body.
    ///
    /// ```text
    /// Δu = −N eᵢ (B⁺ part)ᵢ / Nᵢᵢ,    N = I − B⁺ B
    /// ```
    pub fn relieve(
        &self,
        command: &mut WheelCommand,
        wheel: usize,
        part: Vector<Body>,
        speeds: &[f64],
    ) {
        let pull = |(index, share): (usize, &Share)| {
            let spare = 1.0 - share.command_per_torque.dot(share.torque_per_command);
            let is_relieved = index == wheel && spare > MIN_SPARE;
            if is_relieved { -share.command_per_torque.dot(part) / spare } else { 0.0 }
        };
        let pull: PerDevice = self.shares.iter().enumerate().map(pull).collect();
        self.add_projected(command, &pull, speeds);
    }

    /// Adds as much of the part of `pull` that puts no torque on the body as fits in the limits.
    fn add_projected(&self, command: &mut WheelCommand, pull: &[f64], speeds: &[f64]) {
        if !self.lost_axes.is_empty() {
            return;
        }
        let torque = self.pairs(pull).map(|(share, u)| share.torque_per_command * u).sum();
        let project = |(share, u): (&Share, f64)| match share.torque_per_command == Vector::ZERO {
            true => 0.0,
            false => u - share.command_per_torque.dot(torque),
        };
        let steps: PerDevice = self.pairs(pull).map(project).collect();
        let is_blocked = |((share, step), speed): ((&Share, f64), &f64)| {
            speed.abs() >= share.full_speed && step * speed > 0.0
        };
        if self.pairs(&steps).zip(speeds).any(is_blocked) {
            return;
        }
        let commands = command.torque.iter().zip(self.pairs(&steps));
        let room = headroom(commands.map(|(&u, (share, step))| (u, step, share.max_torque)));
        for (u, (share, step)) in command.torque.iter_mut().zip(self.pairs(&steps)) {
            *u = clip(*u + room * step, share.max_torque);
        }
    }

    /// The motor torques for `request`, and what they fall short by.
    ///
    /// A wheel that `speeds` shows at its top speed is not driven faster; `speeds` may be empty.
    /// A request that is not finite is taken as zero.
    #[inline]
    pub fn allocate(
        &self,
        request: Vector<Body>,
        speeds: &[f64],
    ) -> (WheelCommand, AllocatorStatus) {
        let mut command = WheelCommand::default();
        let status = self.allocate_into(request, speeds, &mut command);
        (command, status)
    }

    /// As [`WheelAllocator::allocate`], but over an older `command`, which saves a copy.
    #[inline(always)]
    pub fn allocate_into(
        &self,
        request: Vector<Body>,
        speeds: &[f64],
        command: &mut WheelCommand,
    ) -> AllocatorStatus {
        // Testing the square also keeps every product below from overflowing.
        let request = if request.dot(request) < f64::INFINITY {
            request
        } else {
            core::hint::cold_path();
            Vector::ZERO
        };
        if self.sharing == Sharing::Minimax {
            command.torque = self.minimax(request);
        } else if command.torque.len() != self.shares.len() {
            command.torque = PerDevice::from_fn(self.shares.len(), |_| 0.0);
        }

        let torque = &mut *command.torque;
        let (mut given, mut saturated) = (Vector::ZERO, false);
        for (u, share) in torque.iter_mut().zip(self.shares.iter()) {
            if self.sharing == Sharing::PseudoInverse {
                *u = share.command_per_torque.dot(request);
            }
            saturated |= u.abs() > share.max_torque;
            given += share.torque_per_command * *u;
        }
        if saturated {
            self.limit(torque);
        }
        for ((u, share), &speed) in torque.iter_mut().zip(self.shares.iter()).zip(speeds) {
            if speed.abs() >= share.full_speed && *u * speed > 0.0 {
                (*u, saturated) = (0.0, true);
            }
        }
        if saturated {
            given = self.pairs(torque).map(|(share, u)| share.torque_per_command * u).sum();
        }
        AllocatorStatus {
            unmet_torque: request - given,
            saturated,
            controlled_axes: self.controlled_axes(),
            lost_axes: self.lost_axes,
        }
    }

    fn minimax(&self, request: Vector<Body>) -> PerDevice {
        let has_limits = self.shares.iter().all(|share| share.max_torque.is_finite());
        let scale = |share: &Share| if has_limits { share.max_torque } else { 1.0 };
        let columns: PerDevice<_> =
            self.shares.iter().map(|share| share.torque_per_command * scale(share)).collect();
        let levels = minimax(&columns, request, self.lost_axes);
        self.pairs(&levels).map(|(share, level)| level * scale(share)).collect()
    }

    fn limit(&self, torque: &mut [f64]) {
        let room = |(share, u): (&Share, f64)| share.max_torque / u.abs();
        let scale = match self.limiter {
            Limiter::Clip => 1.0,
            Limiter::Scale => self.pairs(torque).map(room).fold(1.0, f64::min),
        };
        for (u, share) in torque.iter_mut().zip(self.shares.iter()) {
            *u = (*u * scale).min(share.max_torque).max(-share.max_torque);
        }
    }

    #[inline]
    fn pairs(&self, torque: &[f64]) -> impl Iterator<Item = (&Share, f64)> {
        self.shares.iter().zip(torque.iter().copied())
    }
}
