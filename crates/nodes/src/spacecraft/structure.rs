//! What air and light press on, and what flexes.

use std::f64::consts::TAU;

use polhode_interfaces::Vector;
use polhode_physics::dynamics;
use polhode_runtime::units::{Direction, Frequency, Length, NonNegative, Positive, Ratio, vector};
use polhode_runtime::{Refusal, quantity};
use schemars::JsonSchema;
use serde::Deserialize;

use super::require;

/// The most faces, each of which is worked out four times in a substep.
const MAX_FACES: usize = 1000;
/// The usual drag coefficient in free molecular flow.
const DRAG_COEFFICIENT: f64 = 2.2;
/// The highest mode, in Hz, well inside what the plant takes for divergence.
const MAX_FREQUENCY: f64 = 500.0;

quantity! {
    Area = "m²";
    Coupling = "√kg·m";
}

/// One side of a flat plate. A thin panel is two faces. No face shades another.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Face {
    /// Of this side.
    area: Positive<Area>,
    /// Out of it, in body axes.
    normal: Direction,
    /// From the centre of mass, in body axes.
    centre: [Length; 3],
    /// How it takes air and light.
    #[serde(default)]
    surface: Surface,
}

/// A short form for the six faces of a box along the body's axes.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Cuboid {
    /// Along x, y and z.
    size: [Positive<Length>; 3],
    /// From the centre of mass, in body axes. With none, the box feels no torque.
    #[serde(default)]
    centre: [Length; 3],
    /// How it takes air and light.
    #[serde(default)]
    surface: Surface,
}

/// By default it absorbs all light.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(default)]
struct Surface {
    /// On the area that the wind sees. The default is 2.2.
    drag_coefficient: NonNegative<Ratio>,
    /// The part of the light that it mirrors.
    specular: NonNegative<Ratio>,
    /// The part of the light that it scatters.
    diffuse: NonNegative<Ratio>,
}

impl Default for Surface {
    fn default() -> Self {
        let none = NonNegative::default();
        Self {
            drag_coefficient: NonNegative(Ratio(DRAG_COEFFICIENT)),
            specular: none,
            diffuse: none,
        }
    }
}

impl Surface {
    fn face(&self, area: f64, [normal, centre]: [[f64; 3]; 2]) -> Result<dynamics::Face, Refusal> {
        let (specular, diffuse) = (self.specular.si(), self.diffuse.si());
        let problem =
            "it would give back more light than it gets; keep `specular` + `diffuse` to 1";
        require(specular + diffuse <= 1.0 + 1e-12, "surface", problem)?;
        let [normal, centre] = [normal, centre].map(Vector::from_array);
        let drag_coefficient = self.drag_coefficient.si();
        Ok(dynamics::Face { area, normal, centre, drag_coefficient, specular, diffuse })
    }
}

impl Face {
    fn model(&self) -> Result<dynamics::Face, Refusal> {
        let normal = self.normal.vector::<polhode_interfaces::Body>().to_array();
        self.surface.face(self.area.si(), [normal, self.centre.map(Length::si)])
    }
}

/// The models of `faces`, and then those of the box.
pub(super) fn faces(
    faces: &[Face],
    cuboid: Option<&Cuboid>,
) -> Result<Vec<dynamics::Face>, Refusal> {
    require(faces.len() <= MAX_FACES, "faces", &format!("write at most {MAX_FACES}"))?;
    let mut models = super::models("faces", faces, Face::model)?;
    if let Some(Cuboid { size, centre, surface }) = cuboid {
        let size = size.map(|side| side.si());
        for (axis, sign) in (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let (mut normal, mut centre) = ([0.0; 3], centre.map(Length::si));
            normal[axis] = sign;
            centre[axis] += 0.5 * sign * size[axis];
            let face = surface.face(size[(axis + 1) % 3] * size[(axis + 2) % 3], [normal, centre]);
            models.push(face.map_err(|why| why.under("box"))?);
        }
    }
    Ok(models)
}

/// One mode of a flexible appendage, as it would vibrate on a body that is held still.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct FlexibleMode {
    /// In cycles, as in "1.2 Hz".
    frequency: Positive<Frequency>,
    /// The share of critical damping, as in "0.5 %".
    #[serde(default)]
    damping: NonNegative<Ratio>,
    /// The rotational participation factors, for a modal mass of one. The square of each is the
    /// mode's effective inertia about that body axis.
    coupling: [Coupling; 3],
}

impl FlexibleMode {
    pub(super) fn model(&self) -> Result<dynamics::FlexibleMode, Refusal> {
        let (frequency, damping) = (self.frequency.si(), self.damping.si());
        require(
            frequency <= MAX_FREQUENCY,
            "frequency",
            &format!("write at most {MAX_FREQUENCY} Hz"),
        )?;
        require(damping <= 1.0, "damping", "a bare number is a share; write at most 1, or add %")?;
        Ok(dynamics::FlexibleMode {
            frequency: TAU * frequency,
            damping,
            coupling: vector(self.coupling),
        })
    }
}
