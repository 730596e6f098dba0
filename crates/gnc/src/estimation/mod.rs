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
pub use mekf::{
    HISTORY_LENGTH, HistoryEntry, Measurement, Mekf, MekfTuning, MekfWith, SampleOutcome,
    TrackerAlignment,
};
pub use orbit_attitude::orbit_attitude;
pub use orbit_filter::{OrbitFilter, OrbitTuning};
pub use pass_through::pass_through;
pub use q_method::{AttitudeFix, VectorObservation, q_method};
pub use rate_filter::{RateFilter, RateTuning, ReferenceVector};
pub use sun_direction::sun_from_cells;

// The enums are re-exported, since `use Verdict::*` would not compile through a type alias.
#[deprecated = "it is now `ReferenceVector`"]
pub use ReferenceVector as Landmark;
#[deprecated = "it is now `SampleOutcome`"]
pub use SampleOutcome as Verdict;

/// The former name of [`VectorObservation`].
#[deprecated = "it is now `VectorObservation`"]
pub type Sighting = VectorObservation;
