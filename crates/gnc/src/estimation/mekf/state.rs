//! The filter's equations, at one moment.
//!
//! The error state is (θ, β), where the true attitude is q̂ ⊗ δq(θ) and the true bias is b̂ + β.
//! With ω̂ the gyro's reading less b̂, and white noises ηv and ηu,
//!
//! ```text
//! θ̇ = −ω̂ × θ − β − ηv,    β̇ = ηu
//! ```

use nalgebra::Matrix3;
use polhode_interfaces::messages::GyroSample;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

use super::{Measurement, MekfTuning};

/// How fast a body may be turning, in rad/s, when no gyro has ever said.
const UNKNOWN_RATE: f64 = 0.2;
/// With a smaller standard deviation, in rad, a correction is too small to turn the covariance.
const RESET_SIGMA: f64 = 0.03;

/// The estimate and its covariance.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct FilterState {
    pub time: Time,
    pub attitude: Rotation<Body, Inertial>,
    /// E[θ θᵀ].
    pub attitude_covariance: Matrix3<f64>,
    /// E[θ βᵀ].
    cross_covariance: Matrix3<f64>,
    /// What to take from the last gyro reading to get the rate. While samples come, this is its
    /// bias. While it is silent, this follows the changing rate instead.
    offset: Bias,
    /// The gyro's own bias, put aside while it is silent.
    saved_bias: Option<Bias>,
    gyro: Option<GyroSample>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Bias {
    pub mean: Vector<Body>,
    pub covariance: Matrix3<f64>,
}

/// A measurement against the state: residual = H θ + noise.
pub(super) struct Innovation {
    residual: Vector<Body>,
    sensitivity: Matrix3<f64>,
    noise: Matrix3<f64>,
    /// S⁻¹, for the residual's covariance S = H P Hᵀ + R.
    inverse_covariance: Matrix3<f64>,
}

impl Innovation {
    /// The squared Mahalanobis length of the residual.
    pub fn distance_squared(&self) -> f64 {
        self.residual.dot(self.inverse_covariance * self.residual)
    }

    /// The residual, weighted so that each component should have unit variance.
    pub fn standardised(&self) -> Vector<Body> {
        let variances = Vector::from_raw(self.inverse_covariance.diagonal());
        (self.inverse_covariance * self.residual)
            .zip(variances, |a, variance| a / libm::sqrt(variance))
    }
}

impl FilterState {
    pub fn new(attitude: Rotation<Body, Inertial>, sigma: f64, bias_sigma: f64) -> Self {
        Self {
            time: Time::ZERO,
            attitude,
            attitude_covariance: isotropic(sigma * sigma),
            cross_covariance: Matrix3::zeros(),
            offset: Bias { mean: Vector::ZERO, covariance: isotropic(bias_sigma * bias_sigma) },
            saved_bias: None,
            gyro: None,
        }
    }

    pub fn rate(&self) -> Vector<Body> {
        self.gyro.map_or(Vector::ZERO, |gyro| gyro.rate) - self.offset.mean
    }

    pub fn bias(&self) -> &Bias {
        self.saved_bias.as_ref().unwrap_or(&self.offset)
    }

    pub fn set_bias(&mut self, bias: Bias) {
        *self.saved_bias.as_mut().unwrap_or(&mut self.offset) = bias;
    }

    /// The mean variance of the rate's error about one axis.
    pub fn rate_variance(&self) -> f64 {
        self.offset.covariance.trace() / 3.0
    }

    /// The mean variance of the attitude's error about the two axes across the unit `direction`.
    pub fn variance_across(&self, direction: Vector<Body>) -> f64 {
        let covariance = self.attitude_covariance;
        0.5 * (covariance.trace() - direction.dot(covariance * direction))
    }

    /// What is left after a pause, in which the body may have moved in any way: the gyro's bias.
    pub fn after_pause(&self) -> Self {
        Self { time: self.time, offset: *self.bias(), ..Self::new(self.attitude, 0.0, 0.0) }
    }

    pub fn is_coasting(&self) -> bool {
        self.saved_bias.is_some()
    }

    /// Moves on to `time`. The gyro's reading runs in a straight line to `next` if that is known,
    /// and is held otherwise.
    pub fn advance(&mut self, time: Time, next: Option<&GyroSample>, tuning: &MekfTuning) {
        if time <= self.time {
            return;
        }
        let is_recent = |gyro: &GyroSample| time - gyro.sampled <= tuning.gyro_timeout;
        let last = self.gyro.filter(is_recent);
        let (mut start, mut end) = (self.rate(), self.rate());
        match (last, next) {
            (Some(last), Some(next)) if next.sampled > last.sampled => {
                let slope = (next.rate - last.rate) / (next.sampled - last.sampled).seconds();
                start += slope * (self.time - last.sampled).seconds();
                end += slope * (time - last.sampled).seconds();
            }
            (Some(_), _) => {}
            (None, _) => self.begin_coasting(tuning),
        }
        let dt = (time - self.time).seconds();
        // The second term is the coning of a rate that changes steadily.
        self.propagate(
            (start + end) * (0.5 * dt) + start.cross(end) * (dt * dt / 12.0),
            dt,
            tuning,
        );
        self.time = time;
    }

    /// Takes `gyro` as the reading from now on.
    pub fn set_gyro(&mut self, gyro: GyroSample) {
        self.gyro = Some(gyro);
        if let Some(bias) = self.saved_bias.take() {
            self.offset = bias;
            self.cross_covariance = Matrix3::zeros();
        }
    }

    /// Forgets the bias, which belonged to another gyro.
    pub fn forget_bias(&mut self, sigma: f64) {
        self.offset = Bias { mean: Vector::ZERO, covariance: isotropic(sigma * sigma) };
        (self.saved_bias, self.cross_covariance) = (None, Matrix3::zeros());
    }

    fn begin_coasting(&mut self, tuning: &MekfTuning) {
        if self.is_coasting() {
            return;
        }
        self.saved_bias = Some(self.offset);
        let walk = tuning.coasting_walk * tuning.coasting_walk;
        self.offset.covariance += isotropic(match self.gyro {
            Some(gyro) => walk * (self.time - gyro.sampled).seconds(),
            None => UNKNOWN_RATE * UNKNOWN_RATE,
        });
    }

    /// P ← Φ P Φᵀ + Q, with Φ = [A B; 0 I].
    fn propagate(&mut self, angle: Vector<Body>, dt: f64, tuning: &MekfTuning) {
        let angle_walk = tuning.angle_random_walk * tuning.angle_random_walk * dt
            // A scale error grows with the angle, not its root. This covers it up to half a turn.
            + tuning.scale_sigma * tuning.scale_sigma * core::f64::consts::PI * angle.norm();
        let mut rate_walk = tuning.rate_random_walk * tuning.rate_random_walk * dt;
        if let Some(bias) = &mut self.saved_bias {
            bias.covariance += isotropic(rate_walk);
            rate_walk = tuning.coasting_walk * tuning.coasting_walk * dt;
        }

        let a = self.rotate(angle).inverse().matrix();
        let b = (a + Matrix3::identity()) * (-0.5 * dt);
        let left = a * self.attitude_covariance + b * self.cross_covariance.transpose();
        let right = a * self.cross_covariance + b * self.offset.covariance;
        self.attitude_covariance = symmetric(left * a.transpose() + right * b.transpose())
            + isotropic(angle_walk + rate_walk * dt * dt / 3.0);
        self.cross_covariance = right - isotropic(0.5 * rate_walk * dt);
        self.offset.covariance += isotropic(rate_walk);
    }

    /// Turns the attitude about body axes, and returns that rotation.
    fn rotate(&mut self, angle: Vector<Body>) -> Rotation<Body, Body> {
        let rotation = Rotation::from_rotation_vector(angle);
        let turned = Rotation::normalized((self.attitude * rotation).to_array());
        self.attitude = turned.unwrap_or(self.attitude);
        rotation
    }

    /// `None` if neither the state nor the measurement has any uncertainty.
    pub fn innovation(&self, measurement: &Measurement) -> Option<Innovation> {
        let (residual, sensitivity, noise) = match *measurement {
            Measurement::Attitude { attitude, covariance } => {
                let residual = (self.attitude.inverse() * attitude).rotation_vector();
                (residual, Matrix3::identity(), covariance)
            }
            Measurement::Direction { measured, reference, sigma } => {
                let expected = self.attitude.inverse() * reference.unit()?;
                let residual = measured.unit()? - expected;
                (residual, expected.raw().cross_matrix(), isotropic(sigma * sigma))
            }
        };
        let residual_covariance =
            sensitivity * self.attitude_covariance * sensitivity.transpose() + noise;
        Some(Innovation {
            residual,
            sensitivity,
            noise,
            inverse_covariance: residual_covariance.try_inverse()?,
        })
    }

    /// The Kalman update. Joseph's form, with I − K H = [A 0; B I], keeps P positive.
    pub fn correct(&mut self, innovation: &Innovation) {
        let Innovation { residual, sensitivity, noise, inverse_covariance } = *innovation;
        let (prior, cross) = (self.attitude_covariance, self.cross_covariance);
        let gain_factor = sensitivity.transpose() * inverse_covariance;
        let (attitude_gain, bias_gain) = (prior * gain_factor, cross.transpose() * gain_factor);
        let a = Matrix3::identity() - attitude_gain * sensitivity;
        let b = -bias_gain * sensitivity;

        let mixed = prior * b.transpose() + cross;
        let bias_noise = noise * bias_gain.transpose();
        self.attitude_covariance = symmetric(
            a * prior * a.transpose() + attitude_gain * noise * attitude_gain.transpose(),
        );
        self.cross_covariance = a * mixed + attitude_gain * bias_noise;
        self.offset.covariance +=
            symmetric(b * mixed + (b * cross).transpose() + bias_gain * bias_noise);

        let correction = self.rotate(attitude_gain * residual);
        // The axis that one direction leaves unknown is fixed in space. Left in the old body axes,
        // it would seem to move, and so to be seen.
        if prior.trace() > RESET_SIGMA * RESET_SIGMA {
            let back = correction.inverse().matrix();
            self.attitude_covariance =
                symmetric(back * self.attitude_covariance * back.transpose());
            self.cross_covariance = back * self.cross_covariance;
        }
        self.offset.mean += bias_gain * residual;
    }

    /// Forgets the attitude in favour of a measured one, and adds `drift` to the bias's covariance.
    pub fn restart(
        &mut self,
        attitude: Rotation<Body, Inertial>,
        covariance: Matrix3<f64>,
        drift: Matrix3<f64>,
    ) {
        self.attitude = attitude;
        self.attitude_covariance = covariance;
        self.cross_covariance = Matrix3::zeros();
        self.offset.covariance += drift;
    }
}

pub(super) fn isotropic(variance: f64) -> Matrix3<f64> {
    Matrix3::from_diagonal_element(variance)
}

fn symmetric(matrix: Matrix3<f64>) -> Matrix3<f64> {
    (matrix + matrix.transpose()) * 0.5
}
