use nalgebra::Matrix3;
use polhode_interfaces::messages::GyroSample;
use polhode_interfaces::{Body, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::Flexing;

/// The error of a gyro's scale and alignment, with a wide margin.
const SCALE_ERROR: f64 = 0.03;
/// The bound on the coils' stray field decays with this time constant in s, so that it covers a
/// magnetometer's latency.
const STRAY_MEMORY: f64 = 2.0;

/// What the monitor believes of the spacecraft as a whole.
#[derive(Clone, Copy, Debug)]
pub struct BodyModel {
    /// In kg·m².
    pub inertia: Matrix3<f64>,
    /// Its inverse.
    pub inverse_inertia: Matrix3<f64>,
    /// A bound on the angular acceleration by torques that no flight sensor measures, in rad/s².
    pub unmeasured_acceleration: f64,
    /// A bound on the gyro's bias, in rad/s.
    pub gyro_bias: f64,
}

/// Running totals from the trusted sensors. Two copies tell how the body moved between them.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Motion {
    gyro: Option<GyroSample>,
    /// From the body to a frame that only the gyro's errors turn.
    attitude: Rotation<Body, Body>,
    /// The length of the path that it has turned through, in rad.
    path: f64,
    /// How often the gyro has been lost.
    gyro_outages: u32,
    /// Of the wheels and CMGs in N·m·s, and when it was measured.
    pub(super) stored: Option<(Vector<Body>, Time)>,
    /// The sum of its measured changes that no command explains, in N·m·s.
    pub(super) uncommanded: Vector<Body>,
    /// Bounds on what flexing adds to the rate and to the acceleration.
    flexing: [f64; 2],
    /// A bound on the coils' field at the magnetometer, in T.
    pub(super) stray_field: f64,
}

/// How the body turned between two samples of a sensor, by the trapezoidal integral of the gyro.
///
/// ```text
/// error = 0.03 path + bias Δt + |Δω| (sum of the two latencies)
/// ```
pub(super) struct AttitudeChange {
    /// From the later body axes to the earlier.
    pub rotation: Rotation<Body, Body>,
    /// The length of its path, in rad.
    pub path: f64,
    /// A bound on its error, in rad.
    pub error: f64,
}

impl Motion {
    /// Takes the newest sample of a trusted gyro, or `None` if there is no such gyro.
    pub fn follow_gyro(&mut self, sample: Option<GyroSample>) {
        match (core::mem::replace(&mut self.gyro, sample), sample) {
            (Some(last), Some(next)) => {
                let angle =
                    (last.rate + next.rate) * (0.5 * (next.sampled - last.sampled).seconds());
                let attitude = self.attitude * Rotation::<Body, Body>::from_rotation_vector(angle);
                self.attitude = Rotation::normalized(attitude.to_array()).unwrap_or_default();
                self.path += angle.norm();
            }
            (Some(_), None) => self.gyro_outages = self.gyro_outages.wrapping_add(1),
            (None, _) => {}
        }
    }

    /// Takes the momentum in the wheels and CMGs and the time of its measurement, if it is known.
    pub fn follow_momentum(&mut self, stored: Option<(Vector<Body>, Time)>) {
        self.stored = stored;
    }

    /// Takes the part of this period's measured change of that momentum which no command explains.
    pub fn follow_uncommanded(&mut self, change: Vector<Body>) {
        if change.is_finite() {
            self.uncommanded += change;
        }
    }

    /// Moves the body's flexible `modes` on. Call it after [`Motion::follow_momentum`].
    pub fn follow_flexing(&mut self, modes: &mut [Flexing]) {
        self.flexing = modes.iter_mut().fold([0.0; 2], |sum, mode| {
            self.stored.into_iter().for_each(|stored| mode.follow(stored));
            let [rate, acceleration] = mode.bounds();
            [sum[0] + rate, sum[1] + acceleration]
        });
    }

    /// A bound on the change of the rate by flexing in `span` seconds, in rad/s.
    pub(super) fn flexing_over(&self, span: f64) -> f64 {
        let [rate, acceleration] = self.flexing;
        (2.0 * rate).min(acceleration * span)
    }

    /// Takes a bound on the coils' stray field over the last `span` seconds, in T.
    pub fn follow_coils(&mut self, stray_field: f64, span: f64) {
        self.stray_field = stray_field.max(self.stray_field / (1.0 + span / STRAY_MEMORY));
    }

    /// The change from the time `start`, seen in `earlier`, to the time `end`, seen in this.
    pub(super) fn attitude_change_since(
        &self,
        (earlier, start): (&Self, Time),
        end: Time,
        body: &BodyModel,
    ) -> Option<AttitudeChange> {
        let (from, to) = (earlier.gyro?, self.gyro?);
        let (lead_in, lead_out) = ((start - from.sampled).seconds(), (end - to.sampled).seconds());
        let at = |motion: &Self, angle| {
            motion.attitude * Rotation::<Body, Body>::from_rotation_vector(angle)
        };
        let rotation = at(earlier, from.rate * lead_in).inverse() * at(self, to.rate * lead_out);
        let (span, path) =
            ((end - start).seconds(), (self.path - earlier.path).max(rotation.angle()));
        // The rate is taken as steady over a latency, and as changing evenly between samples.
        let latency_error = (to.rate - from.rate).norm() * (lead_in.abs() + lead_out.abs());
        let error = SCALE_ERROR * path + body.gyro_bias * span + latency_error;
        (self.gyro_outages == earlier.gyro_outages).then_some(AttitudeChange {
            rotation,
            path,
            error,
        })
    }
}
