use polhode_interfaces::messages::{AllocatorStatus, WheelSpeedCommand};
use polhode_interfaces::{Body, PerDevice, Vector};
use serde::{Deserialize, Serialize};

use super::headroom::{clip, headroom};
use super::{AllocatedWheel, Limiter, Sharing, WheelAllocator};

/// What the allocator believes of one wheel that follows a speed command.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SpeedWheel {
    /// The unit spin axis.
    pub axis: Vector<Body>,
    /// In kg·m².
    pub inertia: f64,
    /// At the start, in rad/s.
    pub speed: f64,
    /// In rad/s. May be infinite.
    pub max_speed: f64,
    /// A dropped wheel is held at its starting speed.
    pub is_dropped: bool,
}

/// Turns a body torque into speed commands for the wheels.
///
/// ```text
/// Ωr = Ω(0) − Jw⁻¹ C⁺ ∫ τ dt
/// ```
///
/// C has the axes of the wheels that are not dropped. It is the integral that is shared, so with
/// [`Sharing::Minimax`] the largest change of momentum is least. The torque is not limited, because
/// a spike in it is only a step of speed.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SpeedAllocator {
    wheels: PerDevice<SpeedWheel>,
    shares: WheelAllocator,
    impulse: Vector<Body>,
    speed: PerDevice,
}

impl SpeedAllocator {
    /// `min_authority` is as for [`WheelAllocator::new`]. To drop another wheel in flight, make a
    /// new allocator that starts from the last command.
    pub fn new(wheels: &[SpeedWheel], sharing: Sharing, min_authority: f64) -> Self {
        let unlimited = |wheel: &SpeedWheel| AllocatedWheel {
            axis: wheel.axis,
            max_torque: f64::INFINITY,
            max_speed: f64::INFINITY,
            effectiveness: if wheel.is_dropped { 0.0 } else { 1.0 },
        };
        let start = |wheel: &SpeedWheel| clip(wheel.speed, wheel.max_speed);
        let columns: PerDevice<_> = wheels.iter().map(unlimited).collect();
        Self {
            wheels: wheels.iter().map(|&w| SpeedWheel { speed: start(&w), ..w }).collect(),
            shares: WheelAllocator::new(&columns, Limiter::Scale, min_authority).sharing(sharing),
            impulse: Vector::ZERO,
            speed: wheels.iter().map(start).collect(),
        }
    }

    /// The speeds after `period` seconds more of `request`, and what they fall short by. Torque that
    /// would take a wheel past its top speed is not stored. A non-finite request is taken as zero.
    #[inline]
    pub fn allocate(
        &mut self,
        request: Vector<Body>,
        period: f64,
    ) -> (WheelSpeedCommand, AllocatorStatus) {
        let impulse = self.impulse + request * period;
        let (request, impulse) = match impulse.dot(impulse).is_finite() {
            true => (request, impulse),
            false => (Vector::ZERO, self.impulse),
        };
        let (momenta, mut status) = self.shares.allocate(impulse, &[]);
        let wheels = || self.wheels.iter().zip(self.speed.iter());
        let steps: PerDevice = (wheels().zip(momenta.torque.iter()))
            .map(|((wheel, speed), momentum)| wheel.speed + momentum / wheel.inertia - speed)
            .collect();
        let share = headroom(
            wheels().zip(steps.iter()).map(|((wheel, &at), &step)| (at, step, wheel.max_speed)),
        );

        self.impulse += request * (share * period);
        (status.unmet_torque, status.saturated) = (request, share < 1.0);
        for ((speed, wheel), step) in self.speed.iter_mut().zip(&*self.wheels).zip(&*steps) {
            *speed = clip(*speed + share * step, wheel.max_speed);
            status.unmet_torque += wheel.axis * (wheel.inertia * share * step / period);
        }
        (WheelSpeedCommand { speed: self.speed }, status)
    }
}
