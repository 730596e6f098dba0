use core::f64::consts::{PI, TAU};

use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, J2, RADIUS};
use polhode_gnc::environment::{Epoch, OrbitState, Teme, inertial_to_teme, mean_sun_longitude};
use polhode_interfaces::{Inertial, Rotation, Vector};

/// In rad/s.
const MEAN_SUN_RATE: f64 = TAU / (365.242_19 * 86_400.0);

/// Osculating Keplerian elements of an ellipse in GCRF, in m and rad.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elements {
    /// a.
    pub semi_major_axis: f64,
    /// e, from 0 to below 1.
    pub eccentricity: f64,
    /// i.
    pub inclination: f64,
    /// Ω, the right ascension of the ascending node.
    pub ascending_node: f64,
    /// ω.
    pub argument_of_perigee: f64,
    /// ν.
    pub true_anomaly: f64,
}

impl Elements {
    /// The position and velocity.
    pub fn state(&self) -> OrbitState {
        let e = self.eccentricity;
        let semi_latus_rectum = self.semi_major_axis * (1.0 - e * e);
        let (sin, cos) = libm::sincos(self.true_anomaly);
        let turn =
            |x, z| Rotation::<Inertial, Inertial>::from_rotation_vector(Vector::new(x, 0.0, z));
        let from_perifocal = turn(0.0, self.ascending_node)
            * turn(self.inclination, 0.0)
            * turn(0.0, self.argument_of_perigee);
        let radius = semi_latus_rectum / (1.0 + e * cos);
        let speed = libm::sqrt(GRAVITATIONAL_PARAMETER / semi_latus_rectum);
        OrbitState {
            position: from_perifocal * (radius * Vector::new(cos, sin, 0.0)),
            velocity: from_perifocal * (speed * Vector::new(-sin, e + cos, 0.0)),
        }
    }

    /// These elements with the inclination at which a flight under J2 turns the node once a year;
    /// `None` if the orbit is too high for that.
    pub fn sun_synchronous(mut self) -> Option<Self> {
        self.inclination = sun_synchronous_inclination(self.semi_major_axis, self.eccentricity)?;
        // The rate is cos i times a factor that i barely changes.
        for _ in 0..6 {
            let cos = libm::cos(self.inclination) * MEAN_SUN_RATE / self.node_rate();
            self.inclination = (cos >= -1.0).then(|| libm::acos(cos))?;
        }
        Some(self)
    }

    /// The node's secular rate under J2, in rad/s, by Brouwer's theory. The first-order
    /// short-period terms are taken off a and the angular momentum, and then, in mean elements:
    ///
    /// ```text
    /// dΩ/dt = n·γ·θ·(−3 + 3/8·γ·((−5 + 12η + 9η²) − (35 + 36η + 5η²)·θ²))
    /// γ = J2/2·(R/p)²,    θ = cos i,    η² = p/a
    /// ```
    fn node_rate(&self) -> f64 {
        let (a, e, anomaly) = (self.semi_major_axis, self.eccentricity, self.true_anomaly);
        let gamma = |length: f64| 0.5 * J2 * (RADIUS / length) * (RADIUS / length);
        let cube = |x: f64| x * x * x;
        let wave = |turns: f64| libm::cos(2.0 * self.argument_of_perigee + turns * anomaly);
        let (sin, cos) = libm::sincos(self.inclination);
        let p = a * (1.0 - e * e);

        let nearness = cube(a / p * (1.0 + e * libm::cos(anomaly)));
        let radial = (3.0 * cos * cos - 1.0) * (nearness - cube(libm::sqrt(a / p)));
        let mean_a = a * (1.0 - gamma(a) * (radial + 3.0 * sin * sin * nearness * wave(2.0)));
        // The momentum over its mean. Its polar part does not change.
        let waves = 3.0 * wave(2.0) + 3.0 * e * wave(1.0) + e * wave(3.0);
        let momentum = 1.0 + 0.5 * gamma(p) * sin * sin * waves;
        let (mean_p, theta) = (p / (momentum * momentum), cos * momentum);

        let (gamma, eta) = (gamma(mean_p), libm::sqrt(mean_p / mean_a));
        let second =
            -5.0 + eta * (12.0 + 9.0 * eta) - (35.0 + eta * (36.0 + 5.0 * eta)) * theta * theta;
        let mean_motion = libm::sqrt(GRAVITATIONAL_PARAMETER / cube(mean_a));
        mean_motion * gamma * theta * (-3.0 + 0.375 * gamma * second)
    }

    /// The true anomaly at a mean anomaly, by Kepler's equation M = E − e sin E.
    pub fn true_anomaly(mean_anomaly: f64, eccentricity: f64) -> f64 {
        let (mean, e) = (wrapped(mean_anomaly), eccentricity);
        // From π, Newton's method converges for every ellipse.
        let eccentric = (0..50).fold(PI, |eccentric, _| {
            let (sin, cos) = libm::sincos(eccentric);
            eccentric - (eccentric - e * sin - mean) / (1.0 - e * cos)
        });
        let (sin, cos) = libm::sincos(eccentric);
        libm::atan2(libm::sqrt(1.0 - e * e) * sin, cos - e)
    }
}

/// The inclination at which J2 turns the node once a year, to first order and for mean elements;
/// `None` if the orbit is too high for that.
///
/// ```text
/// dΩ/dt = −3/2 · n · J2 · (R/p)² · cos i
/// ```
pub fn sun_synchronous_inclination(semi_major_axis: f64, eccentricity: f64) -> Option<f64> {
    let mean_motion = libm::sqrt(GRAVITATIONAL_PARAMETER / semi_major_axis) / semi_major_axis;
    let ratio = RADIUS / (semi_major_axis * (1.0 - eccentricity * eccentricity));
    let cos = -MEAN_SUN_RATE / (1.5 * mean_motion * J2 * ratio * ratio);
    (cos >= -1.0).then(|| libm::acos(cos))
}

/// The right ascension in GCRF of the meridian where the mean solar time is `seconds` after midnight.
pub fn node_at_local_time(epoch: Epoch, seconds: f64) -> f64 {
    let (sin, cos) = libm::sincos(mean_sun_longitude(epoch) + TAU * (seconds / 86_400.0 - 0.5));
    let node = inertial_to_teme(epoch).inverse() * Vector::<Teme>::new(cos, sin, 0.0);
    libm::atan2(node.y, node.x)
}

/// From 0 to 2π.
fn wrapped(angle: f64) -> f64 {
    let rest = libm::fmod(angle, TAU);
    if rest < 0.0 { rest + TAU } else { rest }
}

#[cfg(test)]
mod tests {
    use polhode_gnc::environment::sun_position;

    use super::*;

    #[test]
    fn the_state_has_the_energy_momentum_and_perigee_of_its_elements() {
        let OrbitState { position: r, velocity: v } = Elements {
            semi_major_axis: 2.6e7,
            eccentricity: 0.7,
            inclination: 1.1,
            ascending_node: 4.0,
            argument_of_perigee: 0.5,
            true_anomaly: 2.0,
        }
        .state();
        let momentum = r.cross(v);
        let node = Vector::new(0.0, 0.0, 1.0).cross(momentum);
        let perigee = v.cross(momentum) / GRAVITATIONAL_PARAMETER - r / r.norm();
        let found = [
            1.0 / (2.0 / r.norm() - v.dot(v) / GRAVITATIONAL_PARAMETER) / 2.6e7,
            perigee.norm(),
            momentum.angle_to(Vector::new(0.0, 0.0, 1.0)),
            libm::atan2(node.y, node.x) + TAU,
            node.angle_to(perigee).copysign(perigee.z),
            perigee.angle_to(r).copysign(r.dot(v)),
        ];
        for (found, given) in found.into_iter().zip([1.0, 0.7, 1.1, 4.0, 0.5, 2.0]) {
            assert!((found - given).abs() < 1e-13, "{found} for {given}");
        }
    }

    #[test]
    fn keplers_equation_is_solved_for_any_ellipse() {
        for e in [0.0, 0.3, 0.99] {
            for eccentric in [-3.0, -0.01, 0.0, 1.0, 3.1] {
                let expected = 2.0
                    * libm::atan(libm::sqrt((1.0 + e) / (1.0 - e)) * libm::tan(eccentric / 2.0));
                let found = Elements::true_anomaly(eccentric - e * libm::sin(eccentric), e);
                assert!((found - expected).abs() < 1e-10, "e = {e}, E = {eccentric}");
            }
        }
    }

    #[test]
    fn sun_synchronous_orbits_have_their_known_inclinations() {
        // HAUSAT-2, and CBERS 2 as its element set gives it.
        for (altitude, degrees) in [(650e3, 98.0), (773e3, 98.43)] {
            let found = sun_synchronous_inclination(RADIUS + altitude, 0.0).unwrap().to_degrees();
            assert!((found - degrees).abs() < 0.07, "{found}");
        }
        assert_eq!(sun_synchronous_inclination(RADIUS + 6000e3, 0.0), None);
    }

    #[test]
    fn a_dusk_node_is_a_quarter_turn_east_of_the_sun() {
        // 2026-04-15T12:00Z, when true and mean solar time agree.
        let epoch = Epoch::from_unix(1_776_254_400, 0);
        let sun = sun_position(epoch);
        let east = node_at_local_time(epoch, 18.0 * 3600.0) - libm::atan2(sun.y, sun.x);
        assert!((east.to_degrees() - 90.0).abs() < 0.1, "{east}");
    }
}
