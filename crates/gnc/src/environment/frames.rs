//! From GCRF to the Earth's axes: IAU 1976 precession, the four largest terms of IAU 1980 nutation
//! (0.5″), and IAU 1982 sidereal time. Polar motion (0.5″) and UT1 − UTC (up to 14″) are left out.

use polhode_interfaces::{EarthFixed, Frame, Inertial, Rotation, Vector};

use super::Epoch;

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
pub(super) fn about_z<From: Frame, To: Frame>(angle: f64) -> Rotation<From, To> {
    let (sin, cos) = libm::sincos(0.5 * angle);
    Rotation::from_unit([cos, 0.0, 0.0, -sin])
}
