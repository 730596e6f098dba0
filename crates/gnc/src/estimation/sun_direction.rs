use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

/// Keeps the normal equations solvable with fewer than three lit cells, for which it picks the
/// shortest answer.
const RIDGE: f64 = 1e-9;

/// The Sun's direction s from cosine cells, each given as its normal n and its signal y: the least
/// squares of n·s − y over the cells that face the Sun. Light on the others is the Earth's.
///
/// `None` unless a cell reads `threshold` or more. A cell under a tenth of that counts as dark,
/// and so does one that is not finite.
pub fn sun_from_cells(
    cells: impl Iterator<Item = (Vector<Body>, f64)> + Clone,
    threshold: f64,
) -> Option<Vector<Body>> {
    let lit =
        cells.filter(|&(normal, signal)| signal > 0.1 * threshold && (normal * signal).is_finite());
    lit.clone().find(|&(_, signal)| signal >= threshold)?;
    let mut sun: Vector<Body> = lit.clone().map(|(normal, signal)| normal * signal).sum();
    for _ in 0..2 {
        let (mut gram, mut moment) = (Matrix3::from_diagonal_element(RIDGE), Vector::ZERO);
        for (normal, signal) in lit.clone().filter(|(normal, _)| normal.dot(sun) > 0.0) {
            gram += normal.raw() * normal.raw().transpose();
            moment += normal * signal;
        }
        sun = gram.try_inverse()? * moment;
    }
    sun.unit()
}
