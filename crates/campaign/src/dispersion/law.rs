//! What every kind of dispersion has in common.

use polhode_node::Refusal;
use toml::Value;

use super::numbers::Unit;
use super::random::Random;

/// How often a draw that breaks a rule is made again, before the law's centre is taken.
pub const MAX_TRIES: usize = 1000;

/// A way to choose a key's value.
pub trait Law: Send + Sync {
    /// What the numbers of a draw are. Their names are those that follow the key.
    fn inputs(&self) -> Vec<Input>;

    /// A grid takes the value with the index `point`, and the others draw from `random`.
    fn draw(&self, random: &mut Random<'_>, point: u64) -> Drawn;

    /// How many random numbers a draw takes, if it need not be made again.
    fn freedoms(&self) -> usize;

    /// What flight nodes believe of a key that the launch file leaves out.
    fn centre(&self) -> Option<Value> {
        None
    }

    /// The number of values that it sweeps.
    fn points(&self) -> u64 {
        1
    }

    /// All that it can draw, if those are few.
    fn choices(&self) -> &[Drawn] {
        &[]
    }
}

/// The value of a key in one run.
#[derive(Clone)]
pub struct Drawn {
    pub value: Value,
    /// One for each of the law's inputs, in SI.
    pub numbers: Vec<f64>,
}

/// One number that changes from run to run: a column of `runs.csv`.
#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub unit: Unit,
    /// If the values are no numbers: their texts, which the number is an index into.
    pub labels: Vec<String>,
}

impl Input {
    pub fn numbers(names: &[impl AsRef<str>], unit: &Unit) -> Vec<Self> {
        let input = |name: &str| Self { name: name.into(), unit: unit.clone(), labels: Vec::new() };
        names.iter().map(|name| input(name.as_ref())).collect()
    }
}

/// The launch file's value of the key. `or` goes on with another cure.
pub fn own_value<'a>(nominal: Option<&'a Value>, or: &str) -> Result<&'a Value, Refusal> {
    nominal.ok_or_else(|| {
        let problem = "the launch file has no such key; check its spelling, give it a value there";
        Refusal::new("key", format_args!("{problem}{or}"))
    })
}
