/// Where in a step a slope is taken. It indexes what was worked out for those three moments.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Start,
    Middle,
    End,
}

/// One step of the classical fourth-order Runge-Kutta method.
///
/// Inlined whole, so that a small state stays in registers and each stage is known when compiled.
#[inline(always)]
pub(super) fn runge_kutta<const N: usize>(
    start: [f64; N],
    step: f64,
    slope: impl Fn(Stage, &[f64; N]) -> [f64; N],
) -> [f64; N] {
    let k1 = slope(Stage::Start, &start);
    let k2 = slope(Stage::Middle, &along(start, &k1, 0.5 * step));
    // Summing as it goes leaves fewer numbers to keep.
    let sum = along(k1, &k2, 2.0);
    let k3 = slope(Stage::Middle, &along(start, &k2, 0.5 * step));
    let sum = along(sum, &k3, 2.0);
    let k4 = slope(Stage::End, &along(start, &k3, step));
    let sum = along(sum, &k4, 1.0);
    along(start, &sum, step * (1.0 / 6.0))
}

#[inline(always)]
fn along<const N: usize>(mut state: [f64; N], slope: &[f64; N], time: f64) -> [f64; N] {
    for index in 0..N {
        state[index] += slope[index] * time;
    }
    state
}
