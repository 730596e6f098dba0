//! From a loop's frequency response to its margins.

use std::f64::consts::TAU;

use polhode_interfaces::Time;

use super::loci::Point;
use super::tap::{HARMONICS, SAMPLES};
use super::{Axis, Line, MAX_DOUBT};

/// The response as a Bode plot has it, with no jumps in the phase.
pub fn bode(locus: &[Point], period: Time) -> Vec<Line> {
    let (mut lines, mut last) = (Vec::new(), -180.0);
    for (harmonic, &Point { value: line, doubt }) in HARMONICS.iter().zip(locus) {
        let phase = libm::atan2(line.im, line.re).to_degrees();
        let line = Line {
            frequency_rad_s: TAU * *harmonic as f64 / (SAMPLES as f64 * period.seconds()),
            gain_db: 10.0 * libm::log10(line.norm_sqr()),
            phase_deg: last + wrapped(phase - last),
            doubt,
        };
        if (line.gain_db + line.phase_deg + doubt).is_finite() {
            last = if line.is_trusted() { line.phase_deg } else { last };
            lines.push(line);
        }
    }
    lines
}

/// From −180° to 180°.
fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// The point at a share of the way from `a` to `b`, on straight lines of the Bode plot.
fn between(a: &Line, b: &Line, share: f64) -> Line {
    Line {
        frequency_rad_s: a.frequency_rad_s
            * libm::pow(b.frequency_rad_s / a.frequency_rad_s, share),
        gain_db: a.gain_db + (b.gain_db - a.gain_db) * share,
        phase_deg: a.phase_deg + (b.phase_deg - a.phase_deg) * share,
        doubt: a.doubt.max(b.doubt),
    }
}

/// Where the gain is 1.
fn gain_crossings(lines: &[Line]) -> impl Iterator<Item = Line> {
    let pairs = lines.windows(2).filter(|it| (it[0].gain_db > 0.0) != (it[1].gain_db > 0.0));
    pairs.map(|it| between(&it[0], &it[1], it[0].gain_db / (it[0].gain_db - it[1].gain_db)))
}

/// Where the phase is −180°, or whole turns from that.
fn phase_crossings(lines: &[Line]) -> Vec<Line> {
    let turns = |line: &Line| (line.phase_deg + 180.0) / 360.0;
    // A rigid body's phase hugs −180° at low frequencies, where an error must not pass for a crossing.
    let is_clear =
        |line: &&Line| wrapped(line.phase_deg + 180.0).abs() > line.doubt.to_degrees() + 1e-6;
    let clear: Vec<_> = lines.iter().filter(|line| line.is_trusted()).filter(is_clear).collect();
    let pairs = clear.windows(2).filter(|it| turns(it[0]).floor() != turns(it[1]).floor());
    let crossing = |it: &[&Line]| {
        let (a, b) = (turns(it[0]), turns(it[1]));
        between(it[0], it[1], (a.max(b).floor() - a) / (b - a))
    };
    // At half the rate the response is real, so the phase reaches −180° there without passing it.
    let end = lines.last().filter(|line| line.is_trusted() && !is_clear(line));
    pairs.map(crossing).chain(end.copied()).collect()
}

impl Axis {
    /// Reads the margins off `loops`. Of several crossings, each takes the one with the least room.
    pub(super) fn read_margins(&mut self, loops: &[Vec<Line>]) {
        let crossings: Vec<_> = loops.iter().flat_map(|lines| gain_crossings(lines)).collect();
        if crossings.iter().any(|line| line.doubt > MAX_DOUBT) {
            self.problem = Some("the response does not repeat where the gain is 1".into());
            return;
        }
        let room = |line: &Line| wrapped(line.phase_deg + 180.0);
        let least = crossings.iter().min_by(|a, b| room(a).abs().total_cmp(&room(b).abs()));
        self.phase_margin_deg = least.map(|line| room(line).abs());
        self.gain_crossover_rad_s = least.map(|line| line.frequency_rad_s);
        let delay = |line: &Line| room(line).rem_euclid(360.0).to_radians() / line.frequency_rad_s;
        self.delay_margin_s = crossings.iter().map(delay).reduce(f64::min);

        let (above, below): (Vec<_>, Vec<_>) = loops
            .iter()
            .flat_map(|lines| phase_crossings(lines))
            .partition(|line| line.gain_db > 0.0);
        let nearest = below.iter().max_by(|a, b| a.gain_db.total_cmp(&b.gain_db));
        self.gain_margin_db = nearest.map(|line| -line.gain_db);
        self.phase_crossover_rad_s = nearest.map(|line| line.frequency_rad_s);
        self.gain_reduction_margin_db = above.iter().map(|line| line.gain_db).reduce(f64::min);
    }
}
