//! First-order lags, solved exactly, so that no time constant is too short for the step.

/// The mean of e^(−t) over 0 ≤ t ≤ x.
#[inline]
pub(super) fn mean_decay(x: f64) -> f64 {
    // The series is exact to rounding here. It covers x = 0, and friction's slow decay cheaply.
    if x < 1e-4 {
        1.0 - x * (0.5 - x * (1.0 / 6.0 - x * (1.0 / 24.0)))
    } else {
        -libm::expm1(-x) / x
    }
}

/// The output of a lag over one step.
pub(super) struct Lagged {
    /// The means over the first and the second half.
    pub means: [f64; 2],
    /// The value at the end.
    pub end: f64,
}

impl Lagged {
    /// The output starts at `start` and makes for `goal`. A `lag` of zero gets there at once.
    #[inline]
    pub fn over(step: f64, lag: f64, start: f64, goal: f64) -> Self {
        if lag == 0.0 {
            return Self { means: [goal; 2], end: goal };
        }
        let x = 0.5 * step / lag;
        let (gap, mean, left) = (start - goal, mean_decay(x), libm::exp(-x));
        Self { means: [goal + gap * mean, goal + gap * left * mean], end: goal + gap * left * left }
    }
}
