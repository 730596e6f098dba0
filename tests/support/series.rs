//! Measurements of a signal's samples, as [`Run::signal`](super::Run::signal) gives them.

use super::Table;

pub trait Series {
    /// The time of the first sample for which `holds` does.
    fn first_time(&self, holds: impl Fn(f64) -> bool) -> f64;
    /// The time from which every sample is within `band` of `target`.
    fn settling_time(&self, target: f64, band: f64) -> f64;
    /// The largest magnitude.
    fn peak(&self) -> f64;
    fn end(&self) -> f64;
    /// The samples from the time `from` to just before `to`.
    fn between(&self, from: f64, to: f64) -> &Self;
    /// The largest difference from `column`, at the times `t_s` of the table.
    fn gap(&self, table: &Table, column: &str) -> f64;
}

impl Series for [(f64, f64)] {
    fn first_time(&self, holds: impl Fn(f64) -> bool) -> f64 {
        self.iter().find(|&&(_, value)| holds(value)).expect("it never happens").0
    }

    fn settling_time(&self, target: f64, band: f64) -> f64 {
        let inside = self.iter().rev().take_while(|(_, value)| (value - target).abs() <= band);
        inside.last().expect("it never settles").0
    }

    fn peak(&self) -> f64 {
        largest(self.iter().map(|(_, value)| value.abs()))
    }

    fn end(&self) -> f64 {
        self.last().unwrap().1
    }

    fn between(&self, from: f64, to: f64) -> &Self {
        let index = |time: f64| self.partition_point(|&(at, _)| at < time - 1e-9);
        &self[index(from)..index(to)]
    }

    fn gap(&self, table: &Table, column: &str) -> f64 {
        let rows = table.column("t_s").into_iter().zip(table.column(column));
        largest(rows.map(|(time, value)| (self.between(time, time + 1e-6).end() - value).abs()))
    }
}

/// A NaN is not hidden.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}
