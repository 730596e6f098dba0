use polhode_interfaces::messages::{AttitudeEstimate, AttitudeTarget};
use polhode_interfaces::{Body, Rotation, Target, Vector};

/// The body's motion against its target, in body axes: what every attitude law starts from.
#[derive(Clone, Copy, Debug)]
pub struct Tracking {
    /// δq, with the sign that turns the short way round.
    pub error: Rotation<Body, Target>,
    /// ω, the body's rate against inertial space, in rad/s.
    pub rate: Vector<Body>,
    /// ωt, the target's rate against inertial space, in rad/s.
    pub target_rate: Vector<Body>,
    /// The derivative of ωt as the body sees it, in rad/s²: the acceleration to feed forward.
    pub target_acceleration: Vector<Body>,
}

impl Tracking {
    /// `None` if either message holds a non-finite number or a quaternion that is not of unit length.
    #[inline(always)]
    pub fn new(estimate: &AttitudeEstimate, target: &AttitudeTarget) -> Option<Self> {
        let error = (target.attitude.inverse() * estimate.attitude).shortest();
        let mut tracking = Self {
            error,
            rate: estimate.rate,
            target_rate: Vector::ZERO,
            target_acceleration: Vector::ZERO,
        };
        if target.rate != Vector::ZERO || target.acceleration != Vector::ZERO {
            tracking.target_rate = error.inverse() * target.rate;
            tracking.target_acceleration =
                error.inverse() * target.acceleration - estimate.rate.cross(tracking.target_rate);
        }
        (error.is_valid() && (tracking.rate + tracking.target_acceleration).is_finite())
            .then_some(tracking)
    }

    /// δω = ω − ωt, in rad/s.
    #[inline]
    pub fn rate_error(&self) -> Vector<Body> {
        self.rate - self.target_rate
    }
}
