//! Laws whose numbers belong together: attitudes, directions and inertias.

use nalgebra::{Matrix3, Vector3};
use polhode_interfaces::{Body, Rotation, Vector};
use polhode_node::{Refusal, units};
use toml::Value;

use super::law::{Drawn, Input, Law, MAX_TRIES, own_value};
use super::numbers::{Shape, Unit, items};
use super::random::Random;
use super::table::{Dispersion, needed};

type Turn = Rotation<Body, Body>;

fn unit(text: &str) -> Unit {
    Unit::of(&format!("1 {text}")).expect("the unit is known")
}

/// A `sigma` or `spread` that is one number of this unit's dimension.
pub fn width(key: &str, value: &Option<Value>, unit: &Unit) -> Result<Option<f64>, Refusal> {
    match value.as_ref().map(|width| unit.read(width)).transpose() {
        Ok(Some(width)) if width < 0.0 => Err(Refusal::new(key, "must be zero or more")),
        read => read.map_err(|why| Refusal::new(key, why)),
    }
}

fn list(numbers: &[f64]) -> Value {
    Value::Array(numbers.iter().map(|&number| number.into()).collect())
}

pub struct Attitude {
    nominal: Turn,
    sigma: Option<f64>,
}

impl Attitude {
    pub fn new(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let nominal = nominal.cloned().map(Value::try_into::<units::Attitude>).transpose();
        let nominal = nominal.map_err(|_| Refusal::new("key", "is no attitude; name one"))?;
        let nominal = nominal.unwrap_or_default().rotation();
        Ok(Self { nominal, sigma: width("sigma", &table.sigma, &unit("rad"))? })
    }
}

impl Law for Attitude {
    fn inputs(&self) -> Vec<Input> {
        let mut inputs = Input::numbers(&[".w", ".x", ".y", ".z"], &Unit::default());
        inputs.extend(Input::numbers(&[".offset"], &unit("deg")));
        inputs
    }

    fn freedoms(&self) -> usize {
        if self.sigma.is_some() { 3 } else { 4 }
    }

    fn draw(&self, random: &mut Random<'_>, _: u64) -> Drawn {
        let attitude = match self.sigma {
            Some(sigma) => self.nominal * Turn::from_rotation_vector(random.vector() * sigma),
            // A Gaussian vector has no favoured direction, in four dimensions as in three.
            None => Turn::normalized([(); 4].map(|()| random.normal())).unwrap_or(self.nominal),
        };
        let mut numbers = attitude.shortest().to_array().to_vec();
        let value = list(&numbers);
        numbers.push((self.nominal.inverse() * attitude).angle());
        Drawn { value, numbers }
    }

    fn centre(&self) -> Option<Value> {
        Some(list(&self.nominal.to_array()))
    }
}

pub struct Direction {
    shape: Shape,
    /// The unit vector to stay near, and the standard deviation of the angle about each axis.
    near: Option<(Vector<Body>, f64)>,
    lengths: (f64, f64),
}

impl Direction {
    pub fn new(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let unit =
            Unit::first([table.from.as_ref(), table.to.as_ref(), nominal].into_iter().flatten());
        let shape = Shape { unit, length: Some(3) };
        let own = |cure: &str| {
            let numbers = shape.read("key", own_value(nominal, cure)?)?;
            let own = Vector::<Body>::new(numbers[0], numbers[1], numbers[2]);
            let zero = || Refusal::new("key", format_args!("has no length; give it one{cure}"));
            own.unit().map(|direction| (direction, own.norm())).ok_or_else(zero)
        };
        let length =
            |key, value| shape.unit.read(needed(key, value)?).map_err(|why| Refusal::new(key, why));
        let lengths = match (&table.from, &table.to) {
            (None, None) => own(", or add `from` and `to` here").map(|(_, own)| (own, own))?,
            (from, to) => (length("from", from)?, length("to", to)?),
        };
        if !(0.0..=lengths.1).contains(&lengths.0) {
            return Err(Refusal::new("from", "is a length; write one from zero to `to`"));
        }
        let near = match width("sigma", &table.sigma, &self::unit("rad"))? {
            Some(sigma) => Some((own(", or remove `sigma`")?.0, sigma)),
            None => None,
        };
        Ok(Self { shape, near, lengths })
    }
}

impl Law for Direction {
    fn inputs(&self) -> Vec<Input> {
        let mut inputs = Input::numbers(&self.shape.suffixes(), &self.shape.unit);
        if self.lengths.0 < self.lengths.1 {
            inputs.extend(Input::numbers(&[".length"], &self.shape.unit));
        }
        inputs
    }

    fn freedoms(&self) -> usize {
        4
    }

    fn draw(&self, random: &mut Random<'_>, _: u64) -> Drawn {
        let gaussian = random.vector();
        let direction = match self.near {
            Some((own, sigma)) => Turn::from_rotation_vector(own.cross(gaussian) * sigma) * own,
            None => gaussian * gaussian.norm().recip(),
        };
        let (least, most) = self.lengths;
        let length = least + (most - least) * random.uniform();
        let mut numbers = (direction * length).to_array().to_vec();
        let value = self.shape.write(&numbers);
        numbers.extend((least < most).then_some(length));
        Drawn { value, numbers }
    }

    fn centre(&self) -> Option<Value> {
        Some(self.shape.write(&[0.0; 3]))
    }
}

pub struct Inertia {
    moments: Vector3<f64>,
    axes: Matrix3<f64>,
    /// As a share of each moment: its standard deviation, or the most that it changes.
    width: f64,
    is_uniform: bool,
    tilt: f64,
}

impl Inertia {
    pub fn new(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let rows = items(own_value(nominal, "")?);
        let kilogram_square_metre = unit("kg·m²");
        let numbers = rows.iter().flat_map(items).map(|item| kilogram_square_metre.read(item));
        let matrix = match numbers.collect::<Result<Vec<_>, _>>().as_deref() {
            Ok(&[x, y, z]) => Matrix3::from_diagonal(&Vector3::new(x, y, z)),
            Ok(numbers) if numbers.len() == 9 => Matrix3::from_row_slice(numbers),
            _ => {
                return Err(Refusal::new("key", "is no inertia tensor; name `spacecraft.inertia`"));
            }
        };
        let tilt = table.tilt.map(|tilt| tilt.si());
        let is_uniform = table.spread.is_some();
        let (key, given) =
            if is_uniform { ("spread", &table.spread) } else { ("sigma", &table.sigma) };
        let width = width(key, given, &unit("%"))?.or(tilt.map(|_| 0.0));
        let width = *needed(key, &width)?;
        if width > 1.0 {
            return Err(Refusal::new(key, "is a share of each moment; write it like \"5 %\""));
        }
        let principal = matrix.symmetric_eigen();
        let (moments, axes) = (principal.eigenvalues, principal.eigenvectors);
        Ok(Self { moments, axes, width, is_uniform, tilt: tilt.unwrap_or(0.0) })
    }
}

impl Law for Inertia {
    fn inputs(&self) -> Vec<Input> {
        Input::numbers(&[".xx", ".yy", ".zz", ".xy", ".xz", ".yz"], &unit("kg·m²"))
    }

    fn freedoms(&self) -> usize {
        6
    }

    fn draw(&self, random: &mut Random<'_>, _: u64) -> Drawn {
        let turn = Turn::from_rotation_vector(random.vector() * self.tilt);
        let mut change =
            || if self.is_uniform { 2.0 * random.uniform() - 1.0 } else { random.normal() };
        let mut tries = (0..MAX_TRIES)
            .map(|_| self.moments.map(|moment| moment * (1.0 + self.width * change())));
        // No moment is above the sum of the other two, which also keeps each above zero.
        let moments = tries.find(|moments| 2.0 * moments.max() < moments.sum());
        let axes = turn.matrix() * self.axes;
        let j = axes * Matrix3::from_diagonal(&moments.unwrap_or(self.moments)) * axes.transpose();
        let numbers = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)].map(|index| j[index]);
        let [xx, yy, zz, xy, xz, yz] = numbers;
        let rows = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]].map(|row| list(&row));
        Drawn { value: Value::Array(rows.into()), numbers: numbers.into() }
    }
}
