//! Filters that turn sensor samples into an attitude, a rate and an orbit.

mod field_rate;
mod mekf;
mod orbit_attitude;
mod orbit_filter;
mod pass_through;
mod q_method;
mod rate_filter;
mod sun_direction;

pub use field_rate::FieldRate;
pub use mekf::{Measurement, Mekf, MekfTuning, Verdict};
pub use orbit_attitude::orbit_attitude;
pub use orbit_filter::{OrbitFilter, OrbitTuning};
pub use pass_through::pass_through;
pub use q_method::{AttitudeFix, Sighting, q_method};
pub use rate_filter::{Landmark, RateFilter, RateTuning};
pub use sun_direction::sun_from_cells;
