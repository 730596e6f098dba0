//! From GCRF to the Earth's axes: IAU 1976 precession, the four largest terms of IAU 1980 nutation
//! (0.5″), and IAU 1982 sidereal time. Polar motion (0.5″) and UT1 − UTC (up to 14″) are left out.

use polhode_interfaces::{EarthFixed, Frame, Inertial, Rotation, Time, Vector};

use super::hourly::Hourly;
use super::{Epoch, OrbitState, earth};

const ARCSECOND: f64 = (1.0_f64 / 3600.0).to_radians();

/// True equator, mean equinox: the axes of SGP4. The Earth turns about its z axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Teme;
impl Frame for Teme {}

/// The mean ecliptic and equinox of date.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Ecliptic;
impl Frame for Ecliptic {}

/// GCRF to TEME.
pub fn inertial_to_teme(epoch: Epoch) -> Rotation<Inertial, Teme> {
    let t = epoch.centuries();
    let (in_longitude, in_obliquity) = nutation(t);
    let obliquity = mean_obliquity(t);
    let equation_of_equinoxes = in_longitude * libm::cos(obliquity);
    about_z::<Teme, Teme>(equation_of_equinoxes)
        * about_x::<Ecliptic, Teme>(-obliquity - in_obliquity)
        * about_z::<Ecliptic, Ecliptic>(-in_longitude)
        * inertial_to_ecliptic(epoch)
}

/// GCRF to ITRF.
pub fn inertial_to_earth_fixed(epoch: Epoch) -> Rotation<Inertial, EarthFixed> {
    about_z::<Teme, EarthFixed>(mean_sidereal_time(epoch)) * inertial_to_teme(epoch)
}

/// GCRF to ITRF through a run. The Earth's axis is renewed each hour, in which it moves 0.01″.
#[derive(Clone, Debug)]
pub struct EarthRotation(Hourly<Rotation<Inertial, EarthFixed>>);

impl EarthRotation {
    const SPIN: Vector<EarthFixed> = Vector::new(0.0, 0.0, earth::ROTATION_RATE);

    /// For a run that starts at `epoch`.
    pub fn new(epoch: Epoch) -> Self {
        Self(Hourly::new(epoch, inertial_to_earth_fixed))
    }

    /// GCRF to ITRF.
    #[inline]
    pub fn at(&mut self, now: Time) -> Rotation<Inertial, EarthFixed> {
        let (&on_the_hour, seconds) = self.0.at(now, inertial_to_earth_fixed);
        about_z::<EarthFixed, EarthFixed>(earth::ROTATION_RATE * seconds) * on_the_hour
    }

    /// The position, and the velocity against the ground.
    pub fn earth_fixed(&mut self, now: Time, state: OrbitState) -> [Vector<EarthFixed>; 2] {
        let to_earth = self.at(now);
        let position = to_earth * state.position;
        [position, to_earth * state.velocity - Self::SPIN.cross(position)]
    }

    /// The reverse of [`Self::earth_fixed`].
    pub fn inertial(
        &mut self,
        now: Time,
        [position, velocity]: [Vector<EarthFixed>; 2],
    ) -> OrbitState {
        let to_inertial = self.at(now).inverse();
        OrbitState {
            position: to_inertial * position,
            velocity: to_inertial * (velocity + Self::SPIN.cross(position)),
        }
    }
}

pub(super) fn inertial_to_ecliptic(epoch: Epoch) -> Rotation<Inertial, Ecliptic> {
    let t = epoch.centuries();
    let zeta = t * (2306.2181 + t * (0.30188 + t * 0.017998)) * ARCSECOND;
    let theta = t * (2004.3109 - t * (0.42665 + t * 0.041833)) * ARCSECOND;
    let z = t * (2306.2181 + t * (1.09468 + t * 0.018203)) * ARCSECOND;
    let about_y =
        Rotation::<Inertial, Inertial>::from_rotation_vector(Vector::new(0.0, -theta, 0.0));
    let precession =
        about_z::<Inertial, Inertial>(-z) * about_y * about_z::<Inertial, Inertial>(-zeta);
    about_x(mean_obliquity(t)) * precession
}

fn mean_obliquity(centuries: f64) -> f64 {
    (84_381.448 - 46.815 * centuries) * ARCSECOND
}

/// In longitude and in obliquity.
fn nutation(centuries: f64) -> (f64, f64) {
    // The argument in degrees and degrees per century, then the two amplitudes in arcseconds.
    const TERMS: [[f64; 4]; 4] = [
        [125.044_52, -1_934.136_261, -17.20, 9.20], // the Moon's node
        [560.933, 72_001.539_6, -1.32, 0.57],       // twice the Sun's longitude
        [436.633, 962_535.762_6, -0.23, 0.10],      // twice the Moon's longitude
        [250.089_04, -3_868.272_522, 0.21, -0.09],  // twice the Moon's node
    ];
    TERMS.iter().fold((0.0, 0.0), |sum, [start, rate, longitude, obliquity]| {
        let (sin, cos) = libm::sincos((start + rate * centuries).to_radians());
        (sum.0 + longitude * ARCSECOND * sin, sum.1 + obliquity * ARCSECOND * cos)
    })
}

/// At Greenwich, in radians.
fn mean_sidereal_time(epoch: Epoch) -> f64 {
    let days = epoch.ut1().seconds() / 86_400.0;
    let t = days / 36_525.0;
    let degrees = 280.460_618_37 + 360.985_647_366_29 * days + 0.000_387_933 * t * t;
    libm::fmod(degrees, 360.0).to_radians()
}

/// To axes that are turned by `angle` about x.
fn about_x<From: Frame, To: Frame>(angle: f64) -> Rotation<From, To> {
    let (sin, cos) = libm::sincos(0.5 * angle);
    Rotation::from_unit([cos, -sin, 0.0, 0.0])
}

/// To axes that are turned by `angle` about z.
fn about_z<From: Frame, To: Frame>(angle: f64) -> Rotation<From, To> {
    let (sin, cos) = libm::sincos(0.5 * angle);
    Rotation::from_unit([cos, 0.0, 0.0, -sin])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn velocity_against_the_ground_is_the_rate_of_the_earth_fixed_position() {
        let mut earth = EarthRotation::new(Epoch::from_unix(1_767_225_600, 0));
        let (position, velocity) = (Vector::new(4e6, -3e6, 5e6), Vector::new(5e3, 5e3, -1e3));
        let mut at = |seconds: f64| {
            let state = OrbitState { position: position + velocity * seconds, velocity };
            earth.earth_fixed(Time::from_seconds(5000.0 + seconds), state)
        };
        let [before, now, after] = [-0.01, 0.0, 0.01].map(&mut at);
        assert!(((after[0] - before[0]) / 0.02 - now[1]).norm() < 1e-5);
        let back = earth.inertial(Time::from_seconds(5000.0), now);
        assert!((back.position - position).norm() + (back.velocity - velocity).norm() < 1e-7);
    }
}
