use polhode_interfaces::{Body, Vector};

/// How a single-gimbal CMG sits in the body.
#[derive(Clone, Copy, Debug)]
pub struct Mount {
    /// The unit vector g about which the gimbal turns.
    pub gimbal_axis: Vector<Body>,
    /// The rotor's unit spin axis at a gimbal angle of zero, square to g.
    pub spin_axis: Vector<Body>,
}

impl Mount {
    /// The spin axis s at `angle`, and the transverse axis t = g × s, toward which it moves.
    #[inline]
    pub(crate) fn axes(&self, angle: f64) -> (Vector<Body>, Vector<Body>) {
        let (sin, cos) = libm::sincos(angle);
        let (spin, transverse) = (self.spin_axis, self.gimbal_axis.cross(self.spin_axis));
        (spin * cos + transverse * sin, transverse * cos - spin * sin)
    }
}

/// How a CMG of either kind is moving.
#[derive(Clone, Copy, Default)]
pub(crate) struct CmgMotion {
    pub angle: f64,
    /// Of the gimbal, relative to the body.
    pub rate: f64,
    /// Of the rotor's spin.
    pub momentum: Vector<Body>,
    /// Relative to the gimbal, if the rotor has an inertia.
    pub rotor_speed: Option<f64>,
}
