//! The method on formulas whose chance of failure is known.

use polhode_physics::sensors::Noise;

use super::{End, Found, Method, Point, Score, search};
use crate::dispersion::normal_below;

/// Φ(−BETA) is 1e-5, and Φ(−HALF) half of that.
const BETA: f64 = 4.264_890_794;
const HALF: f64 = 4.417_173_413;
/// As an excess: the run breaks off.
const CRASH: f64 = f64::NAN;

/// The excess of each requirement, from a point's numbers and one more that its seed gives.
type Formula = fn(&[f64], f64) -> Vec<f64>;

fn found(freedoms: usize, formula: Formula, seed: u64, runs: usize) -> Found {
    let mut flown = 0;
    let score = |point: &Point| {
        let excess = formula(&point.normals, Noise::new(point.seed, 0).normal());
        let cause = excess.iter().any(|it| it.is_nan()).then(String::new);
        let end = match (&cause, excess.iter().any(|&it| it > 0.0)) {
            (_, true) => End::BrokeRequirement,
            (Some(_), _) => End::BrokeOff,
            _ => End::Passed,
        };
        let excess = excess.into_iter().map(|it| it.max(f64::NEG_INFINITY)).collect();
        Score { end, excess, values: Vec::new(), cause }
    };
    let mut fly = |points: &[Point]| {
        flown += points.len();
        Ok(points.iter().map(score).collect())
    };
    let found = search(&mut fly, freedoms, seed, runs).unwrap();
    assert!(flown <= runs);
    found
}

fn along(x: &[f64]) -> f64 {
    x.iter().sum::<f64>() / (x.len() as f64).sqrt()
}

fn yes(is_broken: bool) -> f64 {
    f64::from(is_broken)
}

/// Name, freedoms, formula and the true chance.
fn cases() -> Vec<(&'static str, usize, Formula, f64)> {
    vec![
        ("One Gaussian key", 1, |x, _| vec![x[0] / BETA - 1.0], 1e-5),
        ("The sum of 100", 100, |x, _| vec![along(x) / BETA - 1.0], 1e-5),
        (
            "Two regions: either sign, of 20 keys",
            20,
            |x, _| vec![along(x).abs() / HALF - 1.0],
            1e-5,
        ),
        (
            "Two regions: two requirements, one with 100 times the room",
            10,
            |x, _| vec![0.002 * (x[0] - HALF), libm::exp(x[1] - HALF) - 1.0],
            1e-5,
        ),
        (
            "Beside a requirement that has little room and cannot fail",
            10,
            |x, _| vec![0.01 * normal_below(x[0]) - 0.0101, libm::exp(along(&x[1..]) - BETA) - 1.0],
            1e-5,
        ),
        (
            "One of eight requirements, the others 7 to 13σ from their limits",
            16,
            |x, _| {
                let sigmas = (7..14).map(f64::from).chain([BETA]);
                x.chunks(2).zip(sigmas).map(|(x, sigmas)| along(x) / sigmas - 1.0).collect()
            },
            1e-5,
        ),
        // The volume of a simplex.
        (
            "A corner of five uniform keys",
            5,
            |x, _| vec![0.26052 - x.iter().map(|&it| normal_below(it)).sum::<f64>()],
            libm::pow(0.26052, 5.0) / 120.0,
        ),
        // χ² with two degrees of freedom.
        ("All round a circle", 2, |x, _| vec![x[0] * x[0] + x[1] * x[1] - 23.026], 1e-5),
        (
            "A case that arises in 1 % of a uniform key",
            6,
            |x, _| {
                let arises = (0.3..0.31).contains(&normal_below(x[0]));
                vec![if arises { x[1] / 3.090_232 - 1.0 } else { f64::NEG_INFINITY }]
            },
            1e-5,
        ),
        (
            "A case that arises beyond 3σ, at 6e-5",
            7,
            |x, _| vec![if x[0] > 3.0 { x[1].abs() / 2.0 - 1.0 } else { f64::NEG_INFINITY }],
            normal_below(-3.0) * 2.0 * normal_below(-2.0),
        ),
        (
            "A tenth of the variance from the noise's seed",
            5,
            |x, noise| vec![0.9_f64.sqrt() * along(x) + 0.1_f64.sqrt() * noise - BETA],
            1e-5,
        ),
        (
            "Half of it from the seed",
            5,
            |x, noise| vec![(along(x) + noise) / 2.0_f64.sqrt() - BETA],
            1e-5,
        ),
        ("Yes or no, two regions, 3 keys", 3, |x, _| vec![yes(along(x).abs() > HALF)], 1e-5),
        ("Yes or no, either sign of one key in 30", 30, |x, _| vec![yes(x[0].abs() > HALF)], 1e-5),
        ("Yes or no, the sum of 30", 30, |x, _| vec![yes(along(x) > BETA)], 1e-5),
        (
            "Half by a limit, half by a crash without warning",
            5,
            |x, _| vec![if x[1] > HALF { CRASH } else { x[0] / HALF - 1.0 }],
            1e-5,
        ),
        ("The sum of 10, at 1e-3", 10, |x, _| vec![along(x) / 3.090_232 - 1.0], 1e-3),
        ("The sum of 10, at 1e-8", 10, |x, _| vec![along(x) / 5.612_001 - 1.0], 1e-8),
    ]
}

/// Of so many seeds, the shares that are within a factor of 3 and whose interval holds the truth.
/// Then the mean estimate over the truth, and the median of the interval's high end over its low.
fn study(freedoms: usize, formula: Formula, truth: f64, seeds: u32) -> [f64; 4] {
    let (mut sums, mut widths) = ([0.0; 3], Vec::new());
    for seed in 0..seeds {
        let estimate = found(freedoms, formula, seed.into(), 5000).estimate;
        let ratio = estimate.value / truth;
        sums[0] += yes((1.0 / 3.0..=3.0).contains(&ratio));
        sums[1] += yes((estimate.low..=estimate.high).contains(&truth));
        sums[2] += ratio;
        widths.push(estimate.high / estimate.low);
    }
    widths.sort_by(f64::total_cmp);
    let [near, covered, mean] = sums.map(|sum| sum / f64::from(seeds));
    [near, covered, mean, widths[widths.len() / 2]]
}

#[test]
fn rare_failures_are_estimated_and_their_intervals_hold() {
    let all: Vec<_> = cases().into_iter().map(|it| study(it.1, it.2, it.3, 6)).collect();
    let mean = |index: usize| all.iter().map(|it| it[index]).sum::<f64>() / all.len() as f64;
    assert!(mean(0) > 0.85 && mean(1) > 0.85 && (0.75..1.3).contains(&mean(2)), "{all:?}");
}

/// Prints the table of `docs/search.md`.
#[test]
#[ignore = "long: 200 searches of each case"]
fn over_many_seeds() {
    for (index, (name, freedoms, formula, truth)) in cases().into_iter().enumerate() {
        let [near, covered, mean, width] = study(freedoms, formula, truth, 200);
        let [near, covered] = [near, covered].map(|share| 100.0 * share);
        println!("| {name} | {near:.1} % | {covered:.1} % | {mean:.2} | {width:.1} |");
        assert!(covered >= 85.0 && (near >= 95.0 || index > 3), "{name}");
    }
}

#[test]
fn common_failures_are_counted_plainly_and_the_worst_is_climbed_to() {
    let formula: Formula = |x, _| vec![x.iter().map(|&it| normal_below(it)).sum::<f64>() - 3.0];
    let covered = study(4, formula, 1.0 / 24.0, 60)[1];
    // Three standard errors below 95 %.
    assert!(covered > 0.86, "{covered}");
    // The corner is at 1, and the worst of the plain draws near 0.75.
    let found = found(4, formula, 1, 5000);
    assert_eq!(found.method, Method::Plain);
    assert!(found.worst.score().excess[0] > 0.9, "{:?}", found.worst.score().excess);
}

#[test]
fn without_a_failure_there_is_only_a_bound() {
    let bound = |formula: Formula| {
        let Found { estimate, worst, .. } = found(3, formula, 1, 5000);
        assert!(estimate.value <= 0.0 && worst.score().end == End::Passed);
        estimate.high
    };
    assert!(bound(|x, _| vec![x[0] - 30.0]) < 1e-6);
    // Nothing leads to the second of these, which may fail in any run that was not flown.
    assert!(bound(|x, _| vec![x[0] - 30.0, 0.0]) > 1e-4);
    assert!(bound(|_, _| vec![0.0]) > 1e-4);
    assert!(found(3, |x, _| vec![x[0] - 30.0, 0.0], 1, 5000).partial_bound.unwrap() < 1e-6);
}

#[test]
fn a_lucky_seed_is_not_taken_for_a_way_to_fail() {
    // Chains that keep their seed can still climb by the key, but only as far as this lets them.
    for seed in 0..20 {
        let formula: Formula = |x, noise| vec![1e-3 * x[0] + noise - BETA];
        assert!(found(1, formula, seed, 5000).estimate.high > 1e-5, "{seed}");
    }
}

#[test]
fn any_number_of_runs_is_kept_to() {
    for runs in [1, 2, 30, 101, 150, 230, 400, 900] {
        for (_, freedoms, formula, _) in cases() {
            let estimate = found(freedoms, formula, 1, runs).estimate;
            assert!(estimate.low <= estimate.value && estimate.value <= estimate.high);
        }
    }
}
