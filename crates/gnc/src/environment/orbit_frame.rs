use polhode_interfaces::{Body, Inertial, Orbit, Rotation, Vector};

/// Where a spacecraft is and how it moves, from the Earth's centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OrbitState {
    /// In m.
    pub position: Vector<Inertial>,
    /// In m/s.
    pub velocity: Vector<Inertial>,
}

impl OrbitState {
    /// The orbit frame: z to nadir, y opposite the orbit normal. `None` if there is no orbit plane.
    pub fn frame(&self) -> Option<Rotation<Orbit, Inertial>> {
        let z = -self.position.unit()?;
        let y = self.velocity.cross(self.position).unit()?;
        Some(Rotation::from_axes([y.cross(z), y, z]))
    }

    /// The rate at which the orbit frame turns, r × v / r², with the orbit plane taken as fixed.
    #[inline]
    pub fn frame_rate(&self) -> Vector<Inertial> {
        self.position.cross(self.velocity) / self.position.dot(self.position)
    }
}

/// The turn about the body's y axis away from nadir, from −π to π: atan2(−cx, cz) for the nadir c.
///
/// It is the 3-2-1 Euler pitch when the roll is zero, but goes all the way round.
#[inline]
pub fn pitch(attitude: Rotation<Body, Orbit>) -> f64 {
    let nadir = attitude.inverse() * Vector::new(0.0, 0.0, 1.0);
    libm::atan2(-nadir.x, nadir.z)
}

/// The angle between the body's y axis and the orbit frame's.
#[inline]
pub fn tilt(attitude: Rotation<Body, Orbit>) -> f64 {
    let y = Vector::new(0.0, 1.0, 0.0);
    (attitude * Vector::new(0.0, 1.0, 0.0)).angle_to(y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frame_has_x_ahead_z_down_and_turns_about_minus_y() {
        let (position, velocity) = (Vector::new(7e6, 0.0, 0.0), Vector::new(0.0, 4200.0, 5600.0));
        let state = OrbitState { position, velocity };
        let to_orbit = state.frame().unwrap().inverse();
        assert!((to_orbit * position - Vector::new(0.0, 0.0, -7e6)).norm() < 1e-8);
        assert!((to_orbit * velocity - Vector::new(7000.0, 0.0, 0.0)).norm() < 1e-11);
        assert!((to_orbit * state.frame_rate() - Vector::new(0.0, -1e-3, 0.0)).norm() < 1e-17);
        assert_eq!(OrbitState { position, velocity: position }.frame(), None);
    }

    #[test]
    fn pitch_goes_all_the_way_round_and_does_not_tilt() {
        let pitched = Rotation::from_rotation_vector(Vector::new(0.0, 3.0, 0.0));
        assert!((pitch(pitched) - 3.0).abs() < 1e-15 && tilt(pitched) < 1e-15);
        let rolled = Rotation::from_euler([0.3, 0.0, 0.0]);
        assert!((tilt(rolled) - 0.3).abs() < 1e-15 && pitch(rolled) == 0.0);
    }
}
