//! What air and light press on, and what flexes.

use core::f64::consts::TAU;

use nalgebra::{Matrix3, Vector3};
use polhode_interfaces::{Body, Vector};
use polhode_node::units::{Direction, Frequency, Length, NonNegative, Positive, Ratio, vector};
use polhode_node::{Refusal, quantity, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::one_of;

/// The usual drag coefficient in free molecular flow.
const DRAG_COEFFICIENT: f64 = 2.2;
/// The highest mode, in Hz, well inside what the plant takes for divergence.
const MAX_FREQUENCY: f64 = 500.0;

quantity! {
    /// An area.
    pub Area = "m²";
    Coupling = "√kg·m";
}

/// One side of a flat plate. A thin panel is two faces. No face shades another.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct Face {
    /// One of `[data_sheets]`, whose keys hold where this table does not give them.
    #[serde(rename = "data_sheet")]
    #[schemars(with = "Option<alloc::string::String>")]
    _sheet: Option<serde::de::IgnoredAny>,
    /// Of this side.
    pub area: Positive<Area>,
    /// Out of it, in body axes.
    pub normal: Direction,
    /// In body axes, whose origin is by default the hub's centre of mass.
    pub centre: [Length; 3],
    /// The appendage, from 1, that it rides on. It is then given with all angles at zero.
    pub appendage: Option<usize>,
    /// The share of the sunlight on it that its solar cells make into power, as in "28 %".
    #[serde(default)]
    pub efficiency: NonNegative<Ratio>,
    /// How it takes air and light.
    #[serde(default)]
    pub surface: Surface,
}

/// A short form for the six faces of a box along the body's axes.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub(crate) struct Cuboid {
    /// Along x, y and z.
    size: [Positive<Length>; 3],
    /// In body axes. At the centre of mass, the box feels no torque.
    #[serde(default)]
    centre: [Length; 3],
    /// How it takes air and light.
    #[serde(default)]
    pub surface: Surface,
}

/// By default it absorbs all light.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Surface {
    /// On the area that the wind sees. The default is 2.2.
    pub drag_coefficient: NonNegative<Ratio>,
    /// The part of the light that it mirrors.
    pub specular: NonNegative<Ratio>,
    /// The part of the light that it scatters.
    pub diffuse: NonNegative<Ratio>,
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

impl Face {
    pub(crate) fn check(&self, appendages: usize) -> Result<(), Refusal> {
        one_of("appendage", self.appendage, appendages, "appendages")?;
        let problem = "a bare number is a share; write at most 1, or add %";
        require(self.efficiency.si() <= 1.0, "efficiency", problem)?;
        self.surface.check()
    }
}

impl Surface {
    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let problem =
            "it would give back more light than it gets; keep `specular` + `diffuse` to 1";
        require(self.specular.si() + self.diffuse.si() <= 1.0 + 1e-12, "surface", problem)
    }
}

impl Cuboid {
    pub fn faces(&self) -> impl Iterator<Item = Face> {
        let size = self.size.map(|side| side.si());
        (0..3).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]).map(move |(axis, sign)| {
            let (mut normal, mut centre) = ([0.0; 3], self.centre);
            normal[axis] = sign;
            centre[axis].0 += 0.5 * sign * size[axis];
            let area = Positive(Area(size[(axis + 1) % 3] * size[(axis + 2) % 3]));
            let normal = Direction::try_from(normal).expect("it has unit length");
            let (appendage, efficiency) = (None, NonNegative::default());
            Face {
                _sheet: None,
                area,
                normal,
                centre,
                appendage,
                efficiency,
                surface: self.surface,
            }
        })
    }
}

/// One mode of a flexible appendage, as it would vibrate on a body that is held still.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
pub struct FlexibleMode {
    /// One of `[data_sheets]`, whose keys hold where this table does not give them.
    #[serde(rename = "data_sheet")]
    #[schemars(with = "Option<alloc::string::String>")]
    _sheet: Option<serde::de::IgnoredAny>,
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
    /// Its frequency in rad/s, and its damping ratio.
    pub fn pole(&self) -> (f64, f64) {
        (TAU * self.frequency.si(), self.damping.si())
    }

    /// In √kg·m.
    pub fn coupling(&self) -> Vector<Body> {
        vector(self.coupling)
    }

    /// The part of the spacecraft's inertia that flexes in it.
    pub(crate) fn inertia(&self) -> Matrix3<f64> {
        let coupling = Vector3::from(self.coupling().to_array());
        coupling * coupling.transpose()
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let problem = format!("write at most {MAX_FREQUENCY} Hz");
        require(self.frequency.si() <= MAX_FREQUENCY, "frequency", &problem)?;
        let problem = "a bare number is a share; write at most 1, or add %";
        require(self.damping.si() <= 1.0, "damping", problem)
    }
}
