//! Laws that draw each number by itself, and choices among given values.

use polhode_node::Refusal;
use toml::Value;

use super::law::{Drawn, Input, Law, MAX_TRIES, own_value};
use super::numbers::{Shape, Unit, items};
use super::random::Random;
use super::table::{Dispersion, needed};

/// The most values of one list or grid.
const MAX_VALUES: usize = 10_000;

pub struct Normal {
    shape: Shape,
    mean: Vec<f64>,
    sigma: Vec<f64>,
    from: Vec<f64>,
    to: Vec<f64>,
}

impl Normal {
    pub fn new(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let sigma = needed("sigma", &table.sigma)?;
        let (mean, from, to) = (table.mean.as_ref(), table.from.as_ref(), table.to.as_ref());
        let shape = Shape::of(Some(sigma), &[mean, from, to, nominal]);
        let mean = match mean {
            Some(mean) => shape.read("mean", mean)?,
            None => shape.read("key", own_value(nominal, ", or add `mean` here")?)?,
        };
        let bound = |key, value: Option<&Value>, none| {
            value.map_or(Ok(vec![none; mean.len()]), |value| shape.read(key, value))
        };
        let (from, to) = (bound("from", from, f64::MIN)?, bound("to", to, f64::MAX)?);
        let sigma = shape.widths("sigma", sigma, &mean)?;
        for (index, mean) in mean.iter().enumerate() {
            let (from, to, key) =
                (from[index], to[index], if *mean < from[index] { "from" } else { "to" });
            // These two keep the chance that a draw is kept above 3 %.
            if !(from..=to).contains(mean) {
                return Err(Refusal::new(key, "the mean must lie between `from` and `to`"));
            }
            if to - from < 0.1 * sigma[index] {
                return Err(Refusal::new(key, "cuts off nearly all; write `kind = \"uniform\"`"));
            }
        }
        Ok(Self { shape, mean, sigma, from, to })
    }
}

impl Law for Normal {
    fn inputs(&self) -> Vec<Input> {
        Input::numbers(&self.shape.suffixes(), &self.shape.unit)
    }

    fn freedoms(&self) -> usize {
        self.mean.len()
    }

    fn draw(&self, random: &mut Random<'_>, _: u64) -> Drawn {
        let draw = |index: usize| {
            let (mean, bounds) = (self.mean[index], self.from[index]..=self.to[index]);
            let sigma = self.sigma[index];
            let [from, to] = [bounds.start(), bounds.end()].map(|end| (end - mean) / sigma);
            let mut tries = (0..MAX_TRIES).map(|_| mean + sigma * random.normal_for(from, to));
            tries.find(|number| bounds.contains(number)).unwrap_or(mean)
        };
        let numbers: Vec<_> = (0..self.mean.len()).map(draw).collect();
        Drawn { value: self.shape.write(&numbers), numbers }
    }

    fn centre(&self) -> Option<Value> {
        Some(self.shape.write(&self.mean))
    }
}

pub struct Uniform {
    shape: Shape,
    bounds: Vec<(f64, f64)>,
}

impl Uniform {
    pub fn new(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let Some(spread) = &table.spread else { return Self::between(table, nominal) };
        let shape = Shape::of(Some(spread), &[nominal]);
        let centre = shape.read("key", own_value(nominal, ", or write `from` and `to` here")?)?;
        let widths = shape.widths("spread", spread, &centre)?;
        let bounds = centre.iter().zip(widths).map(|(x, width)| (x - width, x + width)).collect();
        Ok(Self { shape, bounds })
    }

    fn between(table: &Dispersion, nominal: Option<&Value>) -> Result<Self, Refusal> {
        let (from, to) = (needed("from", &table.from)?, needed("to", &table.to)?);
        let shape = Shape::of(None, &[Some(from), Some(to), nominal]);
        let bounds: Vec<_> =
            shape.read("from", from)?.into_iter().zip(shape.read("to", to)?).collect();
        if bounds.iter().any(|(from, to)| from > to) {
            return Err(Refusal::new("from", "is more than `to`; swap them"));
        }
        Ok(Self { shape, bounds })
    }

    /// Each number at a share of the way from its lowest to its highest.
    fn at(&self, mut share: impl FnMut() -> f64) -> Drawn {
        let between = |&(from, to): &(f64, f64)| from + (to - from) * share();
        let numbers: Vec<_> = self.bounds.iter().map(between).collect();
        Drawn { value: self.shape.write(&numbers), numbers }
    }
}

impl Law for Uniform {
    fn inputs(&self) -> Vec<Input> {
        Input::numbers(&self.shape.suffixes(), &self.shape.unit)
    }

    fn freedoms(&self) -> usize {
        self.bounds.len()
    }

    fn draw(&self, random: &mut Random<'_>, _: u64) -> Drawn {
        self.at(|| random.uniform())
    }

    fn centre(&self) -> Option<Value> {
        Some(self.at(|| 0.5).value)
    }
}

/// A list or a grid.
pub struct Choice {
    values: Vec<Drawn>,
    input: Input,
    is_grid: bool,
}

impl Choice {
    pub fn new(
        table: &Dispersion,
        nominal: Option<&Value>,
        is_grid: bool,
    ) -> Result<Self, Refusal> {
        let values = match &table.values {
            None if is_grid && table.from.is_some() => evenly_spaced(table, nominal)?,
            values => needed("values", values)?.clone(),
        };
        Self::among(values, is_grid)
    }

    pub fn among(values: Vec<Value>, is_grid: bool) -> Result<Self, Refusal> {
        if !(1..=MAX_VALUES).contains(&values.len()) {
            return Err(Refusal::new("values", format_args!("write 1 to {MAX_VALUES} values")));
        }
        let unit = Unit::first(&values);
        let numbers: Result<Vec<_>, _> = values.iter().map(|value| unit.read(value)).collect();
        let (numbers, unit, labels) = match numbers {
            Ok(numbers) => (numbers, unit, Vec::new()),
            Err(_) => {
                let label = |x: &Value| x.as_str().map_or_else(|| x.to_string(), String::from);
                let indices = (0..values.len()).map(|index| index as f64);
                (indices.collect(), Unit::default(), values.iter().map(label).collect())
            }
        };
        let drawn = |(value, number)| Drawn { value, numbers: vec![number] };
        Ok(Self {
            values: values.into_iter().zip(numbers).map(drawn).collect(),
            input: Input { name: String::new(), unit, labels },
            is_grid,
        })
    }
}

fn evenly_spaced(table: &Dispersion, nominal: Option<&Value>) -> Result<Vec<Value>, Refusal> {
    let Uniform { shape, bounds } = Uniform::between(table, nominal)?;
    let point = |share: f64| {
        let number = |&(from, to): &(f64, f64)| {
            // So that 0.1 to 0.5 in five points has 0.3, and not a neighbour of it.
            let written = (from + (to - from) * share) / shape.unit.scale;
            let written = format!("{written:.13e}").parse().unwrap_or(written);
            Unit { scale: 1.0, ..shape.unit.clone() }.write(written)
        };
        let numbers = Value::Array(bounds.iter().map(number).collect());
        if shape.length.is_some() { numbers } else { items(&numbers)[0].clone() }
    };
    Ok(grid_shares(table)?.map(point).collect())
}

/// How far each of a grid's points is on the way from `from` to `to`.
pub fn grid_shares(table: &Dispersion) -> Result<impl Iterator<Item = f64>, Refusal> {
    let points = *needed("points", &table.points)?;
    if !(2..=MAX_VALUES).contains(&(points as usize)) {
        return Err(Refusal::new("points", format_args!("write a number from 2 to {MAX_VALUES}")));
    }
    Ok((0..points).map(move |index| f64::from(index) / f64::from(points - 1)))
}

impl Law for Choice {
    fn inputs(&self) -> Vec<Input> {
        vec![self.input.clone()]
    }

    fn freedoms(&self) -> usize {
        usize::from(!self.is_grid)
    }

    fn draw(&self, random: &mut Random<'_>, point: u64) -> Drawn {
        let index = if self.is_grid { point as usize } else { random.index(self.values.len()) };
        self.values[index].clone()
    }

    fn points(&self) -> u64 {
        if self.is_grid { self.values.len() as u64 } else { 1 }
    }

    fn choices(&self) -> &[Drawn] {
        &self.values
    }
}
