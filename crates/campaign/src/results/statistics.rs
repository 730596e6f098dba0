//! Order statistics and tests that assume no distribution.

/// The confidence of a pass rate's lower bound.
pub const CONFIDENCE: f64 = 0.95;

/// The value that `share` of `sorted` lies below, on the line between the two nearest, as NumPy and
/// spreadsheets give it. `None` if there are no values, or one of those two is infinite.
pub fn quantile(sorted: &[f64], share: f64) -> Option<f64> {
    let place = share * sorted.len().checked_sub(1)? as f64;
    let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    Some(below + (above - below) * place.fract()).filter(|value| value.is_finite())
}

/// The one-sided Clopper–Pearson bound: the chance of a pass at which `passed` or more of `runs`
/// would be seen only 5 % of the time.
pub fn lower_bound(passed: u64, runs: u64) -> f64 {
    bound_at(passed, runs, 1.0 - CONFIDENCE)
}

/// Likewise, for another `risk` than 5 %.
pub fn bound_at(passed: u64, runs: u64, risk: f64) -> f64 {
    let (mut low, mut high) = (0.0, passed as f64 / runs.max(1) as f64);
    for _ in 0..if passed > 0 { 60 } else { 0 } {
        let middle = 0.5 * (low + high);
        *(if upper_tail(passed, runs, middle) < risk { &mut low } else { &mut high }) = middle;
    }
    low
}

/// P(X ≥ k) of a binomial with p ≤ k / n, whose terms then only fall.
fn upper_tail(k: u64, n: u64, p: f64) -> f64 {
    let (mut k, n) = (k as f64, n as f64);
    let ways = libm::lgamma(n + 1.0) - libm::lgamma(k + 1.0) - libm::lgamma(n - k + 1.0);
    let mut term = libm::exp(ways + k * libm::log(p) + (n - k) * libm::log1p(-p));
    let mut sum = 0.0;
    while term > 1e-17 * sum {
        sum += term;
        term *= (n - k) / (k + 1.0) * p / (1.0 - p);
        k += 1.0;
    }
    sum
}

/// The two-sample Kolmogorov–Smirnov distance between sorted samples, and the chance of one as
/// large if both came from one distribution, by the leading term of its limit.
pub fn separation(a: &[f64], b: &[f64]) -> (f64, f64) {
    let share = |of: &[f64], x: f64| of.partition_point(|&y| y <= x) as f64 / of.len() as f64;
    let gaps = a.iter().chain(b).map(|&x| (share(a, x) - share(b, x)).abs());
    let distance = gaps.fold(0.0, f64::max);
    let size = (a.len() * b.len()) as f64 / (a.len() + b.len()) as f64;
    (distance, (2.0 * libm::exp(-2.0 * size * distance * distance)).min(1.0))
}

/// Spearman's correlation: that of the ranks. `None` if either side never changes.
pub fn rank_correlation(a: &[f64], b: &[f64]) -> Option<f64> {
    let (a, b) = (centred_ranks(a), centred_ranks(b));
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    Some(dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()).filter(|value| value.is_finite())
}

/// Equal values share their mean rank.
fn centred_ranks(values: &[f64]) -> Vec<f64> {
    let sorted = sorted(values.iter().copied());
    let rank = |&x: &f64| {
        let (below, up_to) =
            (sorted.partition_point(|&y| y < x), sorted.partition_point(|&y| y <= x));
        0.5 * ((below + up_to) as f64 - values.len() as f64)
    };
    values.iter().map(rank).collect()
}

pub fn sorted(values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<_> = values.into_iter().collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    // The expected values are SciPy's: `beta.ppf`, `ks_2samp` and `spearmanr`.

    #[test]
    fn the_bound_is_clopper_and_pearsons() {
        let cases = [
            (0, 10, 0.0),
            (1, 10, 0.005116196892),
            (59, 59, 0.950492390112),
            (160, 200, 0.747750467992),
            (9_997, 10_000, 0.999224818621),
            (500_000, 1_000_000, 0.499177073949),
        ];
        for (passed, runs, bound) in cases {
            assert!((lower_bound(passed, runs) - bound).abs() < 1e-9, "{passed} of {runs}");
        }
    }

    #[test]
    fn the_tests_of_ranks_allow_for_ties() {
        let (a, b) = ([1.0, 2.0, 2.0, 3.0, 5.0, 8.0], [2.0, 4.0, 4.0, 4.0, 7.0, 9.0]);
        assert!((separation(&a, &b).0 - 0.5).abs() < 1e-12);
        assert!((rank_correlation(&a, &b).unwrap() - 0.954863710632231).abs() < 1e-12);
        assert_eq!(rank_correlation(&a, &[1.0; 6]), None);
    }
}
