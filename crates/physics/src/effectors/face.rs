use polhode_interfaces::messages::Wrench;
use polhode_interfaces::{Body, Vector};

use crate::dynamics::{Load, State};
use crate::environment::Flow;

/// One side of a flat plate. No face shades another.
#[derive(Clone, Copy, Debug)]
pub struct Face {
    /// In m².
    pub area: f64,
    /// The unit vector out of it.
    pub normal: Vector<Body>,
    /// In m: from the origin of the `Parts`, if there are any, and else from the centre of mass.
    pub centre: Vector<Body>,
    /// The index of the appendage that it rides on.
    pub appendage: Option<usize>,
    /// Cd, on the area that the wind sees.
    pub drag_coefficient: f64,
    /// ρs, the part of the light that it mirrors.
    pub specular: f64,
    /// ρd, the part that it scatters. The rest is absorbed.
    pub diffuse: f64,
}

impl Face {
    /// The force at unit pressure of a wind from the direction v, with `cosine` = n·v > 0.
    ///
    /// ```text
    /// F = −Cd A (n·v) v
    /// ```
    #[inline]
    fn drag(&self, source: Vector<Body>, cosine: f64) -> Vector<Body> {
        source * (-self.drag_coefficient * self.area * cosine)
    }

    /// Likewise for light from the direction s.
    ///
    /// ```text
    /// F = −A (n·s) [(1 − ρs) s + 2 (ρs n·s + ρd/3) n]
    /// ```
    #[inline]
    fn radiation(&self, source: Vector<Body>, cosine: f64) -> Vector<Body> {
        let recoil = 2.0 * (self.specular * cosine + self.diffuse * (1.0 / 3.0));
        (source * (1.0 - self.specular) + self.normal * recoil) * (-self.area * cosine)
    }
}

/// What presses on faces.
#[derive(Clone, Copy)]
pub(crate) enum Pressure {
    Air,
    Light,
}

impl Pressure {
    /// As a source of torque.
    pub fn name(self) -> &'static str {
        match self {
            Self::Air => "drag",
            Self::Light => "solar_pressure",
        }
    }

    /// Gives the force on any face that it meets; `None` while it presses on none.
    #[inline(always)]
    pub fn law(self, state: &State<'_>) -> Option<impl Fn(&Face) -> Option<Vector<Body>> + use<>> {
        let Flow { source, pressure } = match self {
            Self::Air => state.surroundings.wind,
            Self::Light => state.surroundings.light,
        };
        let source = (pressure > 0.0).then(|| state.attitude.inverse() * source)?;
        Some(move |face: &Face| {
            let cosine = face.normal.dot(source);
            (cosine > 0.0).then(|| match self {
                Self::Air => face.drag(source, cosine) * pressure,
                Self::Light => face.radiation(source, cosine) * pressure,
            })
        })
    }
}

/// A pressure on faces that are fixed about the centre of mass.
pub(crate) struct Pressed(pub Pressure, pub Vec<Face>);

impl Load for Pressed {
    fn wrench(&self, state: &State<'_>) -> Wrench {
        // Each arm is compiled for its own law.
        match self.0 {
            Pressure::Air => self.sum(Pressure::Air.law(state)),
            Pressure::Light => self.sum(Pressure::Light.law(state)),
        }
    }
}

impl Pressed {
    #[inline(always)]
    fn sum(&self, law: Option<impl Fn(&Face) -> Option<Vector<Body>>>) -> Wrench {
        let mut sum = Wrench::default();
        let Some(law) = law else { return sum };
        for face in &self.1 {
            if let Some(force) = law(face) {
                sum.force += force;
                sum.torque += face.centre.cross(force);
            }
        }
        sum
    }
}
