/// The largest share of a step, up to all of it, that keeps every command within its limit.
///
/// Each item is a command, its step and its limit. Scaling them all alike keeps the torque's direction.
#[inline]
pub(crate) fn headroom(commands: impl Iterator<Item = (f64, f64, f64)>) -> f64 {
    commands
        .filter(|&(from, step, limit)| step != 0.0 && (from + step).abs() > limit)
        .map(|(from, step, limit)| ((limit - from * step.signum()) / step.abs()).max(0.0))
        .fold(1.0, f64::min)
}

/// `command`, cut to ±`limit`. Unlike `clamp` it cannot panic.
#[inline]
pub(crate) fn clip(command: f64, limit: f64) -> f64 {
    command.min(limit).max(-limit)
}
