//! Many runs of one stack.
//!
//! A [`Plan`] turns a run's number into a launch file, and depends on nothing else. [`fly`] appends
//! each run's outcome to a [`Journal`], in order, and [`Results`] are made from a journal alone. So
//! jobs, kills and shards cannot change them.

mod dispersion;
mod flight;
mod journal;
mod plan;
mod results;
mod settings;
mod workers;

pub use dispersion::Dispersion;
pub use journal::{Header, Journal, Shard};
pub use plan::Plan;
pub use results::{Results, write_csv};
pub use settings::Settings;
pub use workers::fly;
