use polhode_interfaces::{Inertial, Orbit, Rotation, Vector};
use serde::{Deserialize, Serialize};

/// Where a spacecraft is and how it moves, from the Earth's centre.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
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
}
