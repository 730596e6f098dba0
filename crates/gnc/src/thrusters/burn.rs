/// Measures a burn by an accelerometer, whose bias b it learns while no thruster fires.
///
/// ```text
/// Δv = Σ (a − b) Δt,    the burn ends once Δv + (a − b) Δt / 2 ≥ the goal
/// ```
///
/// So it ends at the sample nearest to the goal. b is the mean of the quiet samples: of all of them
/// at first, and then with a memory that fades.
///
/// Source: R. H. Battin, *An Introduction to the Mathematics and Methods of Astrodynamics*,
/// doi:10.2514/4.861543, for cut-off on the velocity to be gained.
#[derive(Clone, Copy, Debug, Default)]
pub struct DeltaV {
    /// b, in m/s².
    pub bias: f64,
    /// The time over which that is the mean, in s.
    pub calibrated: f64,
    /// Δv, in m/s.
    pub gained: f64,
}

impl DeltaV {
    /// Takes a quiet `reading` that covers `span` seconds into b, whose memory is `memory` seconds.
    pub fn calibrate(&mut self, reading: f64, span: f64, memory: f64) {
        self.calibrated = (self.calibrated + span).min(memory.max(span));
        self.bias += (reading - self.bias) * span / self.calibrated;
    }

    /// Adds a `reading` that covers `span` seconds, and tells whether the `goal` is reached.
    pub fn add(&mut self, reading: f64, span: f64, goal: f64) -> bool {
        let step = (reading - self.bias) * span;
        self.gained += step;
        self.gained + 0.5 * step.max(0.0) >= goal
    }
}
