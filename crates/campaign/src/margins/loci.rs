//! From the closed loop's answers to the open loop's response.

use nalgebra::{Complex, Matrix3};

use super::rig::Response;
use super::tap::HARMONICS;

/// The open loop's response L at one harmonic.
#[derive(Clone, Copy)]
pub struct Point {
    pub value: Complex<f64>,
    /// How far it moves when it is measured again, against |L|.
    pub doubt: f64,
}

impl Point {
    fn new(value: Complex<f64>, repeats: [Complex<f64>; 2]) -> Self {
        let moves = repeats.map(|other| (other - value).norm_sqr());
        Self { value, doubt: (moves[0].max(moves[1]) / value.norm_sqr()).sqrt() }
    }
}

/// The actuators get y + d and the controller answers y, so with d = 1, L = −y / (y + 1).
fn opened(answer: Complex<f64>) -> Complex<f64> {
    -answer / (answer + 1.0)
}

/// The loop about the axis of `response`, with the other two closed.
pub fn alone(response: &Response, axis: usize) -> Vec<Point> {
    let point = |line: usize| {
        let [value, repeats @ ..] = response.answers.each_ref().map(|it| opened(it[axis][line]));
        Point::new(value, repeats)
    };
    (0..HARMONICS.len()).map(point).collect()
}

/// The characteristic loci: the eigenvalues of the three loops' matrix, each followed over frequency.
///
/// A gain or delay on all axes at once multiplies each of them, so by the generalised Nyquist
/// criterion the least of their margins is the margin against it.
pub fn together(responses: [&Response; 3], overlap: Matrix3<f64>) -> Option<[Vec<Point>; 3]> {
    let unmix = overlap.try_inverse()?.map(Complex::from);
    let eigenvalues = |take: usize, line: usize| -> Option<[Complex<f64>; 3]> {
        let answers = Matrix3::from_fn(|about, axis| responses[axis].answers[take][about][line]);
        let schur = (answers * unmix).try_schur(f64::EPSILON, 1000)?;
        Some(schur.eigenvalues()?.map(opened).into())
    };
    let (mut loci, mut before): ([Vec<_>; 3], _) = (Default::default(), None);
    for line in 0..HARMONICS.len() {
        let found = eigenvalues(0, line)?;
        let found = before.map_or(found, |before| in_order_of(before, found));
        let repeats =
            [eigenvalues(1, line)?, eigenvalues(2, line)?].map(|it| in_order_of(found, it));
        for (index, locus) in loci.iter_mut().enumerate() {
            locus.push(Point::new(found[index], repeats.map(|repeat| repeat[index])));
        }
        before = Some(found);
    }
    Some(loci)
}

/// `values`, each in the place of the one of `known` that it is nearest to, for their size.
fn in_order_of(known: [Complex<f64>; 3], values: [Complex<f64>; 3]) -> [Complex<f64>; 3] {
    let apart = |a: Complex<f64>, b: Complex<f64>| {
        (a - b).norm_sqr() / (a.norm_sqr() + b.norm_sqr() + f64::MIN_POSITIVE)
    };
    let distance = |order: &[_; 3]| (0..3).map(|it| apart(known[it], order[it])).sum::<f64>();
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let orders = orders.map(|order| order.map(|index| values[index])).into_iter();
    orders.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(values)
}
