use alloc::string::String;

use nalgebra::{Matrix3, Vector3};
use polhode_node::host::LEAN;
use polhode_node::units::AnyQuantity;
use schemars::JsonSchema;
use serde::Deserialize;

/// Against the largest entry, what typing to a few digits may leave of a broken rule.
const TOLERANCE: f64 = 1e-6;

/// An inertia that a real body can have.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "[Row; 3]")]
#[schemars(inline)]
pub(crate) struct InertiaTensor([[f64; 3]; 3]);

/// A row of the matrix, or a principal moment, in kg·m².
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "write a moment of inertia in kg·m², or a row of three")]
#[schemars(inline)]
enum Row {
    Moment(AnyQuantity),
    Whole([AnyQuantity; 3]),
}

impl InertiaTensor {
    pub fn matrix(self) -> Matrix3<f64> {
        self.0.into()
    }
}

impl TryFrom<[Row; 3]> for InertiaTensor {
    type Error = String;

    fn try_from(rows: [Row; 3]) -> Result<Self, String> {
        let si = |[x, y, z]: [AnyQuantity; 3]| {
            Ok::<_, String>(Vector3::new(x.si("kg·m²")?, y.si("kg·m²")?, z.si("kg·m²")?))
        };
        let matrix = match rows {
            [Row::Moment(x), Row::Moment(y), Row::Moment(z)] => {
                Matrix3::from_diagonal(&si([x, y, z])?)
            }
            [Row::Whole(x), Row::Whole(y), Row::Whole(z)] => {
                Matrix3::from_columns(&[si(x)?, si(y)?, si(z)?]).transpose()
            }
            _ => return Err("write three principal moments, or three rows of three".into()),
        };
        let symmetric = (matrix + matrix.transpose()) * 0.5;
        if LEAN {
            return Ok(Self(symmetric.into()));
        }
        // The iteration that finds eigenvalues may not end once a sum has overflowed.
        if matrix.amax() > 1e30 {
            return Err("no entry can be above 1e30 kg·m²; check the units".into());
        }
        let tolerance = TOLERANCE * matrix.amax();
        for (i, j) in [(0, 1), (0, 2), (1, 2)] {
            let (upper, lower) = (matrix[(i, j)], matrix[(j, i)]);
            if (upper - lower).abs() > tolerance {
                let (i, j) = (i + 1, j + 1);
                return Err(format!(
                    "an inertia is symmetric, but row {i}, column {j} is {upper} and row {j}, \
                     column {i} is {lower}; make them equal"
                ));
            }
        }
        let mut moments: [f64; 3] = symmetric.symmetric_eigenvalues().into();
        moments.sort_by(f64::total_cmp);
        let [least, middle, most] = moments;
        let listed = format!("{least:.6}, {middle:.6} and {most:.6}");
        if least <= 1e-12 * most.max(1e-18) {
            Err(format!(
                "an inertia is positive definite, but the principal moments are {listed}; make each above zero"
            ))
        } else if most > least + middle + tolerance {
            Err(format!(
                "the principal moments, {listed}, break the triangle inequality; make none larger \
                 than the sum of the other two"
            ))
        } else {
            Ok(Self(symmetric.into()))
        }
    }
}
