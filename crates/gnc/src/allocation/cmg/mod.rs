//! Steering of single-gimbal control moment gyros.

mod cluster;
mod law;
mod null_motion;

pub use cluster::{Cluster, SteeredCmg};
pub use law::{Damping, Dither, SteeringLaw};
pub use null_motion::NullMotion;
use polhode_interfaces::messages::{AllocatorStatus, GimbalCommand, SteeringStatus};
use polhode_interfaces::{Body, PerDevice, Time, Vector};

use super::headroom::{clip, headroom};

/// A steering law, with null motion and the gimbals' rate limits.
#[derive(Clone, Copy, Debug)]
pub struct Steering {
    /// Gives the rates that make torque.
    pub law: SteeringLaw,
    /// Gives the rates that make none.
    pub null_motion: NullMotion,
}

impl Steering {
    /// The gimbal rates that change the cluster's momentum at `wanted`, in N·m.
    ///
    /// Rates beyond a limit are scaled as a whole, which keeps the torque's direction, and null
    /// motion gets only the room that is left. A request that is not finite is taken as zero.
    #[inline]
    pub fn steer(
        &self,
        cluster: &Cluster,
        wanted: Vector<Body>,
        now: Time,
    ) -> (GimbalCommand, AllocatorStatus, SteeringStatus) {
        let wanted = if wanted.dot(wanted).is_finite() { wanted } else { Vector::ZERO };
        let mut rate = PerDevice::from_fn(cluster.gimbals.len(), |_| 0.0);
        let saturated = add_within_limits(cluster, &mut rate, self.law.rates(cluster, wanted, now));
        add_within_limits(cluster, &mut rate, self.null_motion.rates(cluster));

        let (given, lost_axes) = (cluster.momentum_rate(&rate), cluster.lost_axes());
        let allocator = AllocatorStatus {
            unmet_torque: given - wanted,
            saturated,
            controlled_axes: 3 - lost_axes.len() as u32,
            lost_axes,
        };
        let status = SteeringStatus {
            singularity_measure: cluster.singularity_measure(),
            cluster_momentum: cluster.momentum(),
            cluster_momentum_rate: given,
        };
        (GimbalCommand { rate }, allocator, status)
    }
}

/// Adds as much of `more` to `rates` as fits, and tells whether a limit cut it.
#[inline]
fn add_within_limits(cluster: &Cluster, rates: &mut [f64], more: Option<PerDevice>) -> bool {
    let is_finite = |more: &PerDevice| more.iter().all(|rate| (rate * rate).is_finite());
    let Some(more) = more.filter(is_finite) else { return false };
    let steps = || more.iter().zip(cluster.gimbals.iter().map(|gimbal| gimbal.max_rate));
    let share = headroom(rates.iter().zip(steps()).map(|(&at, (&step, most))| (at, step, most)));
    for (rate, (step, most)) in rates.iter_mut().zip(steps()) {
        *rate = clip(*rate + share * step, most);
    }
    share < 1.0
}
