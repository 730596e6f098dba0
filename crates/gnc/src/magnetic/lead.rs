use polhode_interfaces::messages::FieldEstimate;
use polhode_interfaces::{Body, Rotation, Time, Vector};
use serde::{Deserialize, Serialize};

/// The cosines of 75° and 60°. The lead starts at the first mean lag, and ends at the second.
const START: f64 = 0.258_819_045_102_520_74;
const END: f64 = 0.5;
/// The gain of the running mean cosine of the lag.
const GAIN: f64 = 0.25;
/// A change by less than this share of the field may be noise.
const LEAST_CHANGE: f64 = 0.05;
/// A turn keeps the field's strength. If that takes more than this share of the change, the change
/// is the coils' own field or a fault.
const MAX_STRENGTH_CHANGE: f64 = 0.2;

/// Gives a law such as B-dot the field's rate over the time for which its dipole will be held, once
/// the tumble is so fast that the estimated rate would spin it up.
///
/// Differencing, filtering and holding each lag Ḃ. The damping goes as the cosine of the whole lag,
/// which is ωT or more for a period T. In a steady spin the differences dₖ = (Bₖ − Bₖ₋₁)/T turn by
/// the same rotation R from each to the next, so
///
/// ```text
/// Ḃ ≈ Rˢ dₖ,    s = (T/2 + age + hold/2) / T
/// ```
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct FieldLead {
    /// In s.
    hold: f64,
    last: Option<FieldEstimate>,
    /// dₖ, and T in s.
    difference: Option<(Vector<Body>, f64)>,
    /// R as a rotation vector, if the last change was a turn.
    turn: Option<Vector<Body>>,
    mean_cosine: f64,
    is_leading: bool,
}

impl FieldLead {
    /// For a law whose output is held for `hold`.
    pub fn new(hold: Time) -> Self {
        Self {
            hold: hold.seconds(),
            last: None,
            difference: None,
            turn: None,
            mean_cosine: 1.0,
            is_leading: false,
        }
    }

    /// Call it in every period. Gives the rate to use in place of the estimate's own, or `None`
    /// while that one serves.
    pub fn rate(&mut self, field: &FieldEstimate, now: Time) -> Option<Vector<Body>> {
        if self.last.is_none_or(|last| field.sampled > last.sampled) {
            self.follow(field);
            // A law that runs faster than its readings holds each until the next.
            let hold = self.difference.map_or(0.0, |(_, span)| span).max(self.hold);
            let ahead = self.ahead(field, now, hold).and_then(Vector::unit);
            let cosine = ahead.zip(field.field_rate.unit()).map_or(1.0, |(a, b)| a.dot(b));
            // A reading that shows no turn says little, since the field may lie along the spin.
            let weight = if ahead.is_some() { GAIN } else { 0.1 * GAIN };
            self.mean_cosine += weight * (cosine - self.mean_cosine);
            self.is_leading = self.mean_cosine < if self.is_leading { END } else { START };
        }
        // With no turn to go by, the sign of the damping is unknown.
        self.is_leading.then(|| self.ahead(field, now, self.hold).unwrap_or_default())
    }

    fn follow(&mut self, field: &FieldEstimate) {
        let difference = self.last.replace(*field).and_then(|last| {
            let (change, strength) = (field.field - last.field, field.field.norm());
            let is_turn = change.norm() > LEAST_CHANGE * strength
                && (strength - last.field.norm()).abs() < MAX_STRENGTH_CHANGE * change.norm();
            let span = (field.sampled - last.sampled).seconds();
            is_turn.then(|| (change / span, span))
        });
        let before = core::mem::replace(&mut self.difference, difference);
        self.turn = before.zip(difference).map(|((from, _), (to, _))| {
            from.cross(to).unit().unwrap_or_else(|| to.perpendicular()) * from.angle_to(to)
        });
    }

    fn ahead(&self, field: &FieldEstimate, now: Time, hold: f64) -> Option<Vector<Body>> {
        let (difference, span) = self.difference?;
        let steps = 0.5 + ((now - field.sampled).seconds() + 0.5 * hold) / span;
        Some(Rotation::<Body, Body>::from_rotation_vector(self.turn? * steps) * difference)
    }
}
