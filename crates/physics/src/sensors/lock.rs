//! What makes a star tracker or a navigation receiver lose its solution.

use polhode_gnc::environment::earth::RADIUS;
use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Time, Vector};

/// The view that a sensor needs. Each limit that is `None` always holds. Angles are in rad.
#[derive(Clone, Copy, Debug, Default)]
pub struct View {
    /// The unit vector along which it looks.
    pub boresight: Vector<Body>,
    /// The least angle to the Sun, while any of that shows.
    pub sun_exclusion: Option<f64>,
    /// The least angle above the Earth's limb.
    pub earth_exclusion: Option<f64>,
    /// The greatest angle from the zenith.
    pub max_zenith_angle: Option<f64>,
    /// The greatest body rate, in rad/s.
    pub max_rate: Option<f64>,
}

/// Why a sensor has no solution.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blinding {
    /// The Sun is too near its boresight.
    Sun,
    /// The Earth is.
    Earth,
    /// The body turns too fast.
    Rate,
}

impl View {
    fn blinding(&self, truth: &Truth) -> Option<Blinding> {
        let boresight = truth.attitude * self.boresight;
        let sun = truth.sun_direction.filter(|_| truth.sunlight > Some(0.0));
        let limb = |position: Vector<_>| {
            boresight.angle_to(-position) - libm::asin((RADIUS / position.norm()).min(1.0))
        };
        let (earth, zenith) =
            (self.earth_exclusion.zip(truth.position), self.max_zenith_angle.zip(truth.position));
        if self.max_rate.is_some_and(|most| truth.rate.norm() > most) {
            Some(Blinding::Rate)
        } else if self
            .sun_exclusion
            .zip(sun)
            .is_some_and(|(least, s)| boresight.angle_to(s) < least)
        {
            Some(Blinding::Sun)
        } else {
            (earth.is_some_and(|(least, position)| limb(position) < least)
                || zenith.is_some_and(|(most, position)| boresight.angle_to(position) > most))
            .then_some(Blinding::Earth)
        }
    }
}

/// A sensor's hold on its solution, which comes once its view has been clear for a time.
#[derive(Clone, Copy, Debug)]
pub struct Lock {
    view: View,
    acquisition: Time,
    clear_since: Option<Time>,
}

impl Lock {
    /// It starts without a solution, unless `acquisition` is zero.
    pub fn new(view: View, acquisition: Time) -> Self {
        Self { view, acquisition, clear_since: None }
    }

    /// Whether it has a solution at `now`, or what blinds it.
    pub fn update(&mut self, truth: &Truth, now: Time) -> Result<bool, Blinding> {
        if let Some(cause) = self.view.blinding(truth) {
            self.clear_since = None;
            return Err(cause);
        }
        Ok(now - *self.clear_since.get_or_insert(now) >= self.acquisition)
    }
}
