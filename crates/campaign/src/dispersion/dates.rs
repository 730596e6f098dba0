//! A date between two others.

use hifitime::Epoch;
use polhode_node::Refusal;
use polhode_physics::sensors::Noise;
use toml::Value;

use super::Dispersion;
use super::law::{Drawn, Input, Law};
use super::numbers::Unit;
use super::table::needed;

const DAY: f64 = 86_400.0;

/// Evenly between two dates, to the second. Its number is the time from the first.
pub struct Dates {
    /// In seconds of Unix time.
    from: f64,
    span: f64,
}

impl Dates {
    pub fn new(table: &Dispersion) -> Result<Self, Refusal> {
        let read = |key, value: &Option<Value>| {
            let value = needed(key, value)?;
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            let date =
                polhode_interfaces::Epoch::try_from(text).map_err(|why| Refusal::new(key, why))?;
            Ok::<_, Refusal>((date.unix_nanos() / 1_000_000_000) as f64)
        };
        let (from, to) = (read("from", &table.from)?, read("to", &table.to)?);
        if from > to {
            return Err(Refusal::new("from", "is later than `to`; swap them"));
        }
        Ok(Self { from, span: to - from })
    }
}

impl Law for Dates {
    fn inputs(&self) -> Vec<Input> {
        Input::numbers(&[""], &Unit { text: "d".into(), scale: DAY })
    }

    fn draw(&self, random: &mut Noise, _: u64) -> Drawn {
        let later = (self.span * random.uniform()).floor();
        // TAI has no leap seconds, and so serves as the calendar of Unix time. It starts in 1900.
        let date = Epoch::from_tai_seconds(self.from + later + 25_567.0 * DAY);
        let (year, month, day, hour, minute, second, _) = date.to_gregorian_tai();
        let text = format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z");
        Drawn { value: text.into(), numbers: vec![later] }
    }
}
