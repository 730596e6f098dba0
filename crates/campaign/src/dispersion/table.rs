//! A `[[dispersions]]` table, and which of its keys go together.

use polhode_node::Refusal;
use polhode_node::units::{Angle, NonNegative};
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

use super::numbers::items;

/// A key of the launch file that changes from run to run of a campaign. A single run leaves it alone.
#[derive(Deserialize, JsonSchema)]
pub struct Dispersion {
    /// As `--set` names it, or a list of such keys. A `*` stands for every item of a list.
    #[schemars(with = "serde_json::Value")]
    pub(super) key: Value,
    /// All its keys take one draw together. Otherwise each has its own.
    #[serde(default)]
    pub(super) tied: bool,
    /// How it changes.
    pub(super) kind: Kind,
    /// The standard deviation: in the key's unit or in `%` of the mean for `normal`, in `%` for
    /// `inertia`, and an angle about each axis for `attitude` and `direction`.
    #[schemars(with = "Option<serde_json::Value>")]
    pub(super) sigma: Option<Value>,
    /// For `normal`. By default, the key's own value.
    #[schemars(with = "Option<serde_json::Value>")]
    pub(super) mean: Option<Value>,
    /// For `uniform`: the furthest from the key's own value, in its unit or in `%` of it. For
    /// `inertia`: the most that each principal moment changes, in `%`.
    #[schemars(with = "Option<serde_json::Value>")]
    pub(super) spread: Option<Value>,
    /// The lowest value of a `uniform`, `normal` or `grid`, or the least length of a `direction`.
    #[schemars(with = "Option<serde_json::Value>")]
    pub(super) from: Option<Value>,
    /// The highest value, or the greatest length.
    #[schemars(with = "Option<serde_json::Value>")]
    pub(super) to: Option<Value>,
    /// For `grid`: the number of evenly spaced values from `from` to `to`.
    pub(super) points: Option<u32>,
    /// For `list` and `grid`: values of any sort that the key can take.
    #[schemars(with = "Option<Vec<serde_json::Value>>")]
    pub(super) values: Option<Vec<Value>>,
    /// For `inertia`: the standard deviation of the principal axes' turn about each axis.
    pub(super) tilt: Option<NonNegative<Angle>>,
    /// Flight nodes believe the drawn value of a shared table's key, as in a trade study.
    #[serde(default)]
    pub(crate) known: bool,
}

/// How a key changes from run to run.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum Kind {
    /// Each number is Gaussian. A draw beyond `from` or `to` is made again.
    Normal,
    /// Each number is uniform, between `from` and `to` or within `spread`. For `epoch` those two are dates.
    Uniform,
    /// One of `values`, at random.
    List,
    /// Every value in turn, with every value of the other grids.
    Grid,
    /// Uniform over all attitudes, or within `sigma` of the key's own.
    Attitude,
    /// Uniform over the sphere, or within `sigma` of the key's own.
    Direction,
    /// The principal moments are Gaussian, or uniform within `spread`. A draw that no body could have is made again.
    Inertia,
}

impl Dispersion {
    /// As they are written, with any `*`.
    pub(super) fn keys(&self) -> Result<Vec<&str>, Refusal> {
        let keys: Option<Vec<_>> =
            items(&self.key).iter().map(|it| Some(it.as_str()?.trim())).collect();
        keys.filter(|keys| !keys.is_empty()).ok_or_else(|| {
            Refusal::new("key", "write a dotted key, such as `spacecraft.rate`, or a list of them")
        })
    }

    /// Refuses keys that would have no effect.
    pub(super) fn check_keys(&self) -> Result<(), Refusal> {
        let takes: &[&str] = match self.kind {
            Kind::Normal => &["sigma", "mean", "from", "to"],
            Kind::Uniform if self.spread.is_some() => &["spread"],
            Kind::Uniform => &["from", "to", "spread"],
            Kind::Grid if self.values.is_none() => &["from", "to", "points", "values"],
            Kind::List | Kind::Grid => &["values"],
            Kind::Attitude => &["sigma"],
            Kind::Direction => &["sigma", "from", "to"],
            Kind::Inertia if self.spread.is_some() => &["spread", "tilt"],
            Kind::Inertia => &["sigma", "spread", "tilt"],
        };
        let given = [
            ("sigma", self.sigma.is_some()),
            ("mean", self.mean.is_some()),
            ("spread", self.spread.is_some()),
            ("from", self.from.is_some()),
            ("to", self.to.is_some()),
            ("points", self.points.is_some()),
            ("values", self.values.is_some()),
            ("tilt", self.tilt.is_some()),
        ];
        match given.into_iter().find(|(key, is_given)| *is_given && !takes.contains(key)) {
            Some((key, _)) => Err(Refusal::new(
                key,
                format_args!("this dispersion takes only `{}`; remove it", takes.join("`, `")),
            )),
            None => Ok(()),
        }
    }
}

/// The value of a key that this kind cannot do without.
pub(super) fn needed<'a, T>(key: &str, value: &'a Option<T>) -> Result<&'a T, Refusal> {
    value.as_ref().ok_or_else(|| Refusal::new(key, format_args!("is missing; add `{key} = …`")))
}
