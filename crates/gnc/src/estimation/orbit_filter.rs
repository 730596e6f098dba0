//! An orbit propagator that navigation fixes correct.

use polhode_interfaces::{Inertial, Time, Vector};
use serde::{Deserialize, Serialize};

use crate::environment::OrbitState;
use crate::environment::earth::{GRAVITATIONAL_PARAMETER, J2, POLAR_RADIUS, RADIUS};

/// The longest step of RK4, in s. In low orbit it errs by about 1 cm a revolution.
const MAX_STEP: f64 = 10.0;
/// A fix that is older than this when it comes is refused, in s.
const MAX_LATENCY: f64 = 60.0;
/// Likewise for an orbit from the ground, either way. Propagating for a week takes some milliseconds.
const MAX_UPLOAD_AGE: f64 = 7.0 * 86_400.0;
/// A fix further than this many standard deviations from the estimate is an outlier.
const GATE: f64 = 6.0;
/// So many outliers in a row that agree with each other replace the estimate.
const FIXES_TO_REPLACE: u32 = 5;

/// What the filter assumes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OrbitTuning {
    /// Standard deviation of each component of a fix's position, in m.
    pub position_noise: f64,
    /// And of its velocity, in m/s.
    pub velocity_noise: f64,
    /// The density of the forces that the model leaves out, in m/s/√s.
    pub velocity_walk: f64,
    /// Whether gravity has its J2 term.
    pub oblate: bool,
}

impl OrbitTuning {
    /// The acceleration at `position`, in m/s².
    pub fn gravity(&self, position: Vector<Inertial>) -> Vector<Inertial> {
        let radius = position.norm();
        let (up, north) = (position / radius, Vector::new(0.0, 0.0, 1.0));
        let oblateness =
            if self.oblate { 1.5 * J2 * (RADIUS / radius) * (RADIUS / radius) } else { 0.0 };
        let pull =
            up * (1.0 + oblateness * (1.0 - 5.0 * up.z * up.z)) + north * (2.0 * oblateness * up.z);
        pull * (-GRAVITATIONAL_PARAMETER / (radius * radius))
    }

    /// `state` after `seconds`, which may be negative.
    fn coast(&self, mut state: OrbitState, seconds: f64) -> OrbitState {
        let steps = libm::ceil(seconds.abs() / MAX_STEP);
        let h = seconds / steps;
        for _ in 0..steps as u32 {
            let OrbitState { position: r, velocity: v } = state;
            let a1 = self.gravity(r);
            let a2 = self.gravity(r + v * (0.5 * h));
            let a3 = self.gravity(r + (v + a1 * (0.5 * h)) * (0.5 * h));
            let a4 = self.gravity(r + (v + a2 * (0.5 * h)) * h);
            state.position += (v + (a1 + a2 + a3) * (h / 6.0)) * h;
            state.velocity += (a1 + (a2 + a3) * 2.0 + a4) * (h / 6.0);
        }
        state
    }
}

/// A state, with one covariance of position and velocity that serves for each axis.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Track {
    time: Time,
    state: OrbitState,
    position_variance: f64,
    cross: f64,
    velocity_variance: f64,
}

impl Track {
    fn new(time: Time, state: OrbitState, tuning: &OrbitTuning) -> Self {
        Self {
            time,
            state,
            position_variance: tuning.position_noise * tuning.position_noise,
            cross: 0.0,
            velocity_variance: tuning.velocity_noise * tuning.velocity_noise,
        }
    }

    fn advance(&mut self, now: Time, tuning: &OrbitTuning) {
        if now <= self.time {
            return;
        }
        let dt = (now - self.time).seconds();
        let walk = tuning.velocity_walk * tuning.velocity_walk * dt;
        (self.time, self.state) = (now, tuning.coast(self.state, dt));
        self.position_variance +=
            dt * (2.0 * self.cross + dt * (self.velocity_variance + walk / 3.0));
        self.cross += dt * (self.velocity_variance + 0.5 * walk);
        self.velocity_variance += walk;
    }

    /// The Kalman update with a `fix` of the same time, unless that is an outlier.
    fn correct(&mut self, fix: &Self) -> bool {
        let Self { position_variance: p, cross: c, velocity_variance: v, .. } = *self;
        let (dr, dv) =
            (fix.state.position - self.state.position, fix.state.velocity - self.state.velocity);
        let (sp, sc, sv) = (p + fix.position_variance, c + fix.cross, v + fix.velocity_variance);
        let determinant = sp * sv - sc * sc;
        let (wp, wc, wv) = (sv / determinant, -sc / determinant, sp / determinant);
        let is_inside = wp * dr.dot(dr) + 2.0 * wc * dr.dot(dv) + wv * dv.dot(dv) <= GATE * GATE;
        if is_inside {
            let (to_position, to_velocity) =
                ([p * wp + c * wc, p * wc + c * wv], [c * wp + v * wc, c * wc + v * wv]);
            self.state.position += dr * to_position[0] + dv * to_position[1];
            self.state.velocity += dr * to_velocity[0] + dv * to_velocity[1];
            self.position_variance -= to_position[0] * p + to_position[1] * c;
            self.cross -= to_position[0] * c + to_position[1] * v;
            self.velocity_variance -= to_velocity[0] * c + to_velocity[1] * v;
        }
        is_inside
    }
}

/// Carries the orbit through outages of its fixes, and smooths them.
///
/// A receiver that is frozen or scatters is never believed, since its fixes do not lie on one
/// orbit. Fixes that do, as after a manoeuvre, soon replace the estimate.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct OrbitFilter {
    tuning: OrbitTuning,
    track: Option<Track>,
    /// The orbit of the latest outliers, and how many lie on it.
    candidate: Option<(Track, u32)>,
}

impl OrbitFilter {
    /// It starts at time zero from `start`, which counts as one fix, or else from the first fix.
    pub fn new(tuning: OrbitTuning, start: Option<OrbitState>) -> Self {
        let track = start.map(|state| Track::new(Time::ZERO, state, &tuning));
        Self { tuning, track, candidate: None }
    }

    /// Takes a fix that held at `sampled` and arrived at `now`, and returns whether it was used.
    pub fn add_fix(&mut self, state: OrbitState, sampled: Time, now: Time) -> bool {
        let is_valid = (0.0..=MAX_LATENCY).contains(&(now - sampled).seconds())
            && (POLAR_RADIUS..1e10).contains(&state.position.norm())
            && state.velocity.norm() < 1e5;
        if !is_valid {
            return false;
        }
        let tuning = &self.tuning;
        let mut fix = Track::new(sampled, state, tuning);
        fix.advance(now, tuning);
        let accepts = |track: &mut Track| {
            track.advance(now, tuning);
            track.correct(&fix)
        };
        let Some(track) = &mut self.track else {
            self.track = Some(fix);
            return true;
        };
        if accepts(track) {
            self.candidate = None;
            return true;
        }
        let agreed = self
            .candidate
            .and_then(|(mut candidate, n)| accepts(&mut candidate).then_some((candidate, n + 1)));
        let (candidate, count) = agreed.unwrap_or((fix, 1));
        self.candidate = (count < FIXES_TO_REPLACE).then_some((candidate, count));
        if count >= FIXES_TO_REPLACE {
            *track = candidate;
        }
        count >= FIXES_TO_REPLACE
    }

    /// Goes on from a `state` that holds `at` that time, which counts as one fix. Returns whether it was
    /// used: one that is over a week from `now`, escapes, or meets the Earth is not.
    pub fn replace(&mut self, state: OrbitState, at: Time, now: Time) -> bool {
        let OrbitState { position, velocity } = state;
        let momentum = position.cross(velocity);
        let eccentricity = (velocity.cross(momentum) / GRAVITATIONAL_PARAMETER
            - position / position.norm())
        .norm();
        let perigee = momentum.dot(momentum) / GRAVITATIONAL_PARAMETER / (1.0 + eccentricity);
        let age = now.seconds() - at.seconds();
        let is_valid = age.abs() <= MAX_UPLOAD_AGE && eccentricity < 1.0 && perigee > POLAR_RADIUS;
        if is_valid {
            self.track = Some(Track::new(now, self.tuning.coast(state, age), &self.tuning));
            self.candidate = None;
        }
        is_valid
    }

    /// Moves on to `now`, and returns the orbit there if there is one.
    pub fn advance(&mut self, now: Time) -> Option<OrbitState> {
        let track = self.track.as_mut()?;
        track.advance(now, &self.tuning);
        Some(track.state).filter(|state| (state.position + state.velocity).is_finite())
    }
}
