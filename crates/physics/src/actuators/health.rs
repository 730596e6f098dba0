/// The sum of an actuator's faults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Health {
    /// The part of its output that it still gives.
    pub effectiveness: f64,
    /// Added to its output, in the output's unit.
    pub bias: f64,
    /// Dry friction added to a wheel, in N·m.
    pub friction: f64,
    /// From 0, free, to 1, stuck fast.
    pub seizure: f64,
}

impl Health {
    /// No fault.
    pub const SOUND: Self = Self { effectiveness: 1.0, bias: 0.0, friction: 0.0, seizure: 0.0 };

    /// What the actuator gives when a sound one would give `output`.
    #[inline]
    pub(crate) fn degrade(&self, output: f64) -> f64 {
        (self.effectiveness * output + self.bias) * (1.0 - self.seizure)
    }
}
