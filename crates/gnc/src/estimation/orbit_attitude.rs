use polhode_interfaces::messages::OrbitAttitude;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};

use crate::environment::OrbitState;

/// An inertial attitude and rate, restated against the orbit frame.
///
/// The frame of an `orbit` that is `age` old is turned on at the orbit rate. `None` if an input
/// is not valid, or there is no orbit plane.
#[inline]
pub fn orbit_attitude(
    attitude: Rotation<Body, Inertial>,
    rate: Vector<Body>,
    orbit: &OrbitState,
    age: Time,
) -> Option<OrbitAttitude> {
    let (mut frame, frame_rate) = (orbit.frame()?, orbit.frame_rate());
    if age != Time::ZERO {
        frame = Rotation::<Inertial, Inertial>::from_rotation_vector(frame_rate * age.seconds())
            * frame;
    }
    let relative_rate = rate - attitude.inverse() * frame_rate;
    let attitude = frame.inverse() * attitude;
    let nadir = attitude.inverse() * Vector::new(0.0, 0.0, 1.0);
    let y = attitude * Vector::new(0.0, 1.0, 0.0);
    (attitude.is_valid() && relative_rate.is_finite()).then(|| OrbitAttitude {
        attitude,
        relative_rate,
        roll: libm::asin(nadir.y.clamp(-1.0, 1.0)),
        pitch: libm::atan2(-nadir.x, nadir.z),
        yaw: libm::atan2(-y.x, y.y),
        tilt: y.angle_to(Vector::new(0.0, 1.0, 0.0)),
        orbit_rate: frame_rate.norm(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a circle, at 1 mrad/s.
    fn orbit(seconds: f64) -> OrbitState {
        let (sin, cos) = libm::sincos(1e-3 * seconds);
        let (first, second) = (Vector::new(1.0, 0.0, 0.0), Vector::new(0.0, 0.6, 0.8));
        OrbitState {
            position: 7e6 * (cos * first + sin * second),
            velocity: 7e3 * (cos * second - sin * first),
        }
    }

    #[test]
    fn the_angles_are_yaw_then_roll_then_pitch_even_from_an_old_orbit() {
        let turn = |x, y, z| Rotation::<Body, Body>::from_rotation_vector(Vector::new(x, y, z));
        let turns = turn(0.0, 0.0, -0.4) * turn(0.3, 0.0, 0.0) * turn(0.0, 3.0, 0.0);
        let attitude = orbit(100.0).frame().unwrap() * Rotation::IDENTITY * turns;
        let rate = attitude.inverse() * orbit(100.0).frame_rate();
        for age in [0.0, 60.0] {
            let found =
                orbit_attitude(attitude, rate, &orbit(100.0 - age), Time::from_seconds(age))
                    .unwrap();
            let tilt = libm::acos(libm::cos(0.3) * libm::cos(0.4));
            let errors = [found.roll - 0.3, found.pitch - 3.0, found.yaw + 0.4, found.tilt - tilt];
            assert!(errors.iter().all(|error| error.abs() < 1e-14), "{errors:?}");
            assert!(found.relative_rate.norm() + (found.orbit_rate - 1e-3).abs() < 1e-17);
        }
    }

    #[test]
    fn bad_input_gives_nothing() {
        let nan = Vector::new(f64::NAN, 0.0, 0.0);
        assert!(orbit_attitude(Rotation::IDENTITY, nan, &orbit(0.0), Time::ZERO).is_none());
        assert!(
            orbit_attitude(Rotation::IDENTITY, Vector::ZERO, &orbit(f64::NAN), Time::ZERO)
                .is_none()
        );
    }
}
