//! The spans of time in which a smooth function is above a level.

/// In s. No orbit's elevation or shadow has two turning points as close as this.
const STEP: f64 = 10.0;
/// In s: how well a time is found.
const RESOLUTION: f64 = 1e-3;

/// In seconds from the epoch.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub start: f64,
    pub end: f64,
    /// The function's highest value in it.
    pub peak: f64,
}

/// From 0 to `end`. Each step is split where the function turns, so no span is too short to find.
pub fn spans(end: f64, level: f64, mut value: impl FnMut(f64) -> f64) -> Vec<Span> {
    let first = value(0.0);
    let mut open = (first > level).then_some(Span { start: 0.0, end, peak: first });
    let (mut found, mut from, mut was_rising) = (Vec::new(), 0.0, is_rising(&mut value, 0.0));
    while from < end {
        let next = end.min(from + STEP);
        let rises = is_rising(&mut value, next);
        let turn = (rises != was_rising)
            .then(|| first_time(from, next, |time| is_rising(&mut value, time) == rises));
        for to in turn.into_iter().chain([next]) {
            let reached = value(to);
            let is_above = reached > level;
            if is_above != open.is_some() {
                let time = first_time(from, to, |time| (value(time) > level) == is_above);
                found.extend(open.map(|span| Span { end: time, ..span }));
                open = is_above.then_some(Span { start: time, end, peak: reached });
            }
            open = open.map(|span| Span { peak: span.peak.max(reached), ..span });
            from = to;
        }
        was_rising = rises;
    }
    found.extend(open);
    found
}

fn is_rising(value: &mut impl FnMut(f64) -> f64, time: f64) -> bool {
    value(time + 10.0 * RESOLUTION) > value(time)
}

/// When something that holds at `to`, and not at `from`, begins to.
fn first_time(mut from: f64, mut to: f64, mut holds: impl FnMut(f64) -> bool) -> f64 {
    while to - from > RESOLUTION {
        let middle = f64::midpoint(from, to);
        *(if holds(middle) { &mut to } else { &mut from }) = middle;
    }
    to
}

#[cfg(test)]
mod tests {
    use super::spans;

    #[test]
    fn a_span_far_shorter_than_a_step_is_found() {
        let found = spans(100.0, 0.0, |time| 0.25 - (time - 43.0) * (time - 43.0));
        let [span] = found[..] else { panic!("{found:?}") };
        let errors = [span.start - 42.5, span.end - 43.5, span.peak - 0.25];
        assert!(errors.iter().all(|error| error.abs() < 2e-3), "{span:?}");
    }
}
