/// Makes one thruster's duty u into pulses, one at the start of each period T.
///
/// ```text
/// t = u T + r,    on-time = min(t, T) if t ≥ t_min, else 0,    r ← t − on-time
/// ```
///
/// The remainder r carries what is too short to fire, so the mean thrust is kept at any duty.
///
/// Source: J. Alcorn, H. Schaub and S. Piggott, "Steady-State Attitude and Control Effort
/// Sensitivity Analysis of Discretized Thruster Implementations", doi:10.2514/1.A33709.
#[derive(Clone, Copy, Debug, Default)]
pub struct PulseModulator {
    /// t_min, in s.
    pub min_on_time: f64,
    /// r, in s.
    pub remainder: f64,
}

impl PulseModulator {
    /// In s, for a `period` that is no shorter than t_min. A duty that is not a number is zero.
    pub fn on_time(&mut self, duty: f64, period: f64) -> f64 {
        let wanted = if duty > 0.0 { duty.min(1.0) * period + self.remainder } else { return 0.0 };
        let on_time = if wanted >= self.min_on_time { wanted.min(period) } else { 0.0 };
        self.remainder = wanted - on_time;
        on_time
    }
}
