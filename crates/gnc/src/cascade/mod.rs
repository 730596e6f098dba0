//! An attitude loop around a speed loop on each wheel (Kwon, Yun and Pae, 2021).
//!
//! [`SpeedAllocator`](crate::allocation::SpeedAllocator) joins the two.

mod euler_pd;
mod speed_loop;

pub use euler_pd::{Derivative, EulerGains, EulerPd};
pub use speed_loop::{SpeedGains, SpeedLoop};
