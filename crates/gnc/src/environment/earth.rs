//! The Earth's constants.

/// GM, in m³/s² (WGS 84).
pub const GRAVITATIONAL_PARAMETER: f64 = 3.986_004_418e14;
/// Equatorial radius, in m (WGS 84).
pub const RADIUS: f64 = 6_378_137.0;
/// Polar radius, in m (WGS 84).
pub const POLAR_RADIUS: f64 = 6_356_752.3;
/// The oblateness term of the gravity field.
pub const J2: f64 = 1.082_626_68e-3;
/// Rate of the mean sidereal time, in rad/s.
pub const ROTATION_RATE: f64 = 7.292_115_855_3e-5;
