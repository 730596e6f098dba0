//! What the tables of devices, and of the nodes that use them, have in common.

use polhode_node::units::{Angle, Positive, Quantity};
use polhode_node::{Refusal, quantity, require};

quantity! {
    /// The density of a gyro's white noise.
    pub AngleRandomWalk = "rad/√s";
    /// The density of the random walk of its bias.
    pub RateRandomWalk = "rad/s/√s";
}

/// A limit in SI, which is infinite if it is left out.
pub fn limit<Q: Quantity>(limit: Option<Positive<Q>>) -> f64 {
    limit.map_or(f64::INFINITY, Quantity::value)
}

/// The half-angle of a cone in rad, if the setting at `key` is one of at most `degrees`.
pub fn cone<Q: Quantity + core::ops::Deref<Target = Angle>>(
    key: &str,
    angle: Option<Q>,
    degrees: f64,
) -> Result<Option<f64>, Refusal> {
    let angle = angle.map(Quantity::value);
    let problem = format!(
        "this is a half-angle, and a bare number is in radians; write at most \"{degrees} deg\""
    );
    require(angle.is_none_or(|angle| angle <= degrees.to_radians() + 1e-12), key, &problem)?;
    Ok(angle)
}

/// Refuses a `number` at `key`, counted from 1, unless it names one of `count` `things`.
pub fn one_of(key: &str, number: Option<usize>, count: usize, things: &str) -> Result<(), Refusal> {
    match number {
        Some(_) if count == 0 => {
            Err(Refusal::new(key, format!("there are no {things}; remove it")))
        }
        Some(number) if !(1..=count).contains(&number) => {
            Err(Refusal::new(key, format!("{things} count from 1; write 1 to {count}")))
        }
        _ => Ok(()),
    }
}
