//! From a loop's frequency response to its margins.
//!
//! With T = L / (1 + L), the gain of L is 1 where Re T = ½. Its phase is −180° where T is real and
//! below 0, for a gain under 1, or above 1, for a gain over 1.

use polhode_interfaces::Time;
use polhode_requirements::digits;

use super::fourier::magnitude;
use super::response::{MAX_STRAY, Point};
use super::results::{Axis, Line, MAX_DOUBT, MAX_SCATTER, Problem};

/// The most that what still rings may move a response that a margin rests on, against its scale.
const MAX_RINGING: f64 = 0.01;
/// The gains between which a phase crossing is looked for, even if it is in doubt: −60 and 40 dB.
const SOUGHT: (f64, f64) = (1e-3, 100.0);

/// The response as a Bode plot has it, with no jumps in the phase.
pub fn bode(locus: &[Point], period: Time) -> Vec<Line> {
    let (mut lines, mut last) = (Vec::new(), -180.0);
    for point in locus {
        let line = Line {
            frequency_rad_s: point.frequency / period.seconds(),
            gain_db: decibels(point),
            phase_deg: last + wrapped(phase(point) - last),
            doubt: point.doubt(),
        };
        if (line.gain_db + line.phase_deg + line.doubt).is_finite() {
            last = if line.is_trusted() { line.phase_deg } else { last };
            lines.push(line);
        }
    }
    lines
}

fn decibels(point: &Point) -> f64 {
    10.0 * libm::log10(point.open().norm_sqr())
}

fn phase(point: &Point) -> f64 {
    libm::atan2(point.open().im, point.open().re).to_degrees()
}

/// From −180° to 180°.
fn wrapped(degrees: f64) -> f64 {
    degrees - 360.0 * (degrees / 360.0).round()
}

/// Where `height` changes its sign between two of `points`.
fn crossings(points: &[Point], height: fn(&Point) -> f64) -> impl Iterator<Item = Point> {
    let pairs =
        points.windows(2).filter(move |it| (height(&it[0]) > 0.0) != (height(&it[1]) > 0.0));
    pairs.map(move |it| it[0].towards(&it[1], height(&it[0]) / (height(&it[0]) - height(&it[1]))))
}

/// Where it turns back too near zero to tell, which counts as a crossing.
fn touches(points: &[Point], height: fn(&Point) -> f64) -> impl Iterator<Item = Point> {
    let touches = move |it: &&[Point]| {
        let [before, own, after] = [0, 1, 2].map(|index| height(&it[index]));
        // A parabola through three points turns within a quarter of the larger step.
        let step = (before - own).abs().max((after - own).abs());
        let error = (0.25 * step).min(MAX_DOUBT * it[1].scale()) + MAX_STRAY * it[1].scale();
        own * (before - own) > 0.0 && own * (after - own) > 0.0 && own.abs() < error + it[1].ringing
    };
    points.windows(3).filter(touches).map(|it| it[1])
}

/// Where the gain is 1, or would be if what still rings were waited for. Where a resonance only
/// just reaches 1, a small error in its gain is a large one in the phase of its crossing.
fn gain_crossings(locus: &[Point]) -> impl Iterator<Item = Point> {
    let height = |point: &Point| point.closed.re - 0.5;
    let higher = crossings(locus, |point| point.closed.re - 0.5 + point.ringing);
    let lower = crossings(locus, |point| point.closed.re - 0.5 - point.ringing);
    crossings(locus, height).chain(higher).chain(lower).chain(touches(locus, height))
}

/// Where the phase is −180°, or whole turns from that.
fn phase_crossings(locus: &[Point]) -> Vec<Point> {
    let height = |point: &Point| point.closed.im;
    // A rigid body's phase hugs −180° at low frequencies, where an error must not pass for a crossing.
    let is_clear = |point: &Point| {
        point.closed.re < 0.5 || height(point).abs() > 2.0 * point.noise.max(point.ringing) + 1e-12
    };
    let clear: Vec<_> = locus.iter().copied().filter(is_clear).collect();
    let touches = touches(locus, height).filter(|point| point.closed.re < 0.0);
    let touches = touches.map(|point| Point { closed: point.closed.re.into(), ..point });
    // At half the rate the response is real, so the phase reaches −180° there without passing it.
    let all = crossings(&clear, height).chain(touches).chain(locus.last().copied());
    all.filter(|point| !(0.0..=1.0).contains(&point.closed.re)).collect()
}

impl Axis {
    /// Reads the margins off `loci`. Of several crossings, each takes the one with the least room.
    pub(super) fn read_margins(
        &mut self,
        loci: &[Vec<Point>],
        period: Time,
    ) -> Result<(), Problem> {
        let rad_s = |point: &Point| point.frequency / period.seconds();
        let unit_gain: Vec<_> = loci.iter().flat_map(|locus| gain_crossings(locus)).collect();
        let reversed: Vec<_> = loci.iter().flat_map(|locus| phase_crossings(locus)).collect();
        let points = || loci.iter().flatten().chain(&unit_gain).chain(&reversed);
        let gain = |point: &Point| magnitude(point.open());
        let highest_gain = |point: &Point| gain(point) * (1.0 + point.doubt());
        // A crossing in doubt beyond the gains that are sought is left out. Within, it is a problem.
        let rises = points().filter(|it| it.closed.re < 0.0 && it.doubt() <= MAX_SCATTER);
        let rises = rises.filter(|it| it.closed.im.abs() <= it.noise + 1e-9 * it.scale());
        let rise = rises.max_by(|a, b| highest_gain(a).total_cmp(&highest_gain(b)));
        let falls = reversed.iter().filter(|it| it.closed.re > 1.0 && it.doubt() <= MAX_DOUBT);
        let fall = falls.min_by(|a, b| gain(a).total_cmp(&gain(b)));

        // Whether an error of this size could hide a crossing with less room than those.
        let low = rise.map_or(0.0, gain).max(SOUGHT.0);
        let high = fall.map_or(f64::MAX, gain).min(SOUGHT.1);
        let to_ray = |point: &Point, short: f64| libm::hypot(short.max(0.0), point.closed.im);
        let hides_rise = |it: &Point, error| to_ray(it, it.closed.re + low / (1.0 - low)) <= error;
        let hides_fall =
            |it: &Point, error| to_ray(it, high / (high - 1.0) - it.closed.re) <= error;
        let hides_unit_gain = |it: &Point, error| (it.closed.re - 0.5).abs() <= error;
        let noisy = |hides: &dyn Fn(&Point, f64) -> bool, most: f64, what: &str| {
            let mut noisy = points().filter(|it| it.noise > most * it.scale());
            noisy.find(|it| hides(it, it.noise)).map_or(Ok(()), |point| {
                let at = digits(rad_s(point), 3);
                let why = format!("the response does not repeat at {at} rad/s, where {what}");
                Err(Problem::Unrepeatable(why))
            })
        };
        let ringing = points().filter(|it| it.ringing > MAX_RINGING * it.scale()).filter(|it| {
            let error = it.ringing;
            hides_unit_gain(it, error) || hides_rise(it, error) || hides_fall(it, error)
        });
        if let Some(point) = ringing.max_by(|a, b| a.ringing.total_cmp(&b.ringing)) {
            return Err(Problem::Ringing { rad_s: rad_s(point) });
        }
        noisy(&hides_unit_gain, MAX_DOUBT, "the gain may be 1")?;

        let room = |point: &Point| wrapped(phase(point) + 180.0);
        let least = unit_gain.iter().min_by(|a, b| room(a).abs().total_cmp(&room(b).abs()));
        self.phase_margin_deg = least.map(|point| room(point).abs());
        self.gain_crossover_rad_s = least.map(rad_s);
        let delay = |point: &Point| room(point).rem_euclid(360.0).to_radians() / rad_s(point);
        let soonest = unit_gain.iter().min_by(|a, b| delay(a).total_cmp(&delay(b)));
        (self.delay_margin_s, self.delay_crossover_rad_s) =
            (soonest.map(delay), soonest.map(rad_s));
        self.gain_reduction_margin_db = fall.map(decibels);

        noisy(&hides_rise, MAX_SCATTER, "the phase may be −180°")?;
        self.gain_margin_db = rise.map(|point| -20.0 * libm::log10(highest_gain(point)));
        self.phase_crossover_rad_s = rise.map(rad_s);
        Ok(())
    }
}
