//! Vectors and rotations that carry their frames in their types.
//!
//! ```compile_fail
//! use polhode_interfaces::{Body, Inertial, Vector};
//! let _ = Vector::<Body>::ZERO + Vector::<Inertial>::ZERO;
//! ```

mod rotation;
mod vector;

pub use rotation::Rotation;
pub use vector::Vector;

/// A set of axes.
pub trait Frame: Copy + Default + core::fmt::Debug + PartialEq + 'static {}

macro_rules! frames {
    ($($(#[$about:meta])* $name:ident,)*) => {$(
        $(#[$about])*
        #[derive(Clone, Copy, Debug, Default, PartialEq)]
        pub struct $name;
        impl Frame for $name {}
    )*};
}

frames! {
    /// Fixed in the spacecraft.
    Body,
    /// GCRF.
    Inertial,
    /// z to nadir, y opposite the orbit normal.
    Orbit,
    /// Where guidance wants the body axes to be.
    Target,
    /// ITRF.
    EarthFixed,
}
