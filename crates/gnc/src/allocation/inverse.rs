use nalgebra::Matrix3;
use polhode_interfaces::{Body, List, Vector};

/// The inverse of a symmetric matrix over the eigenvectors whose eigenvalues exceed `ratio` times
/// the largest, and the other eigenvectors.
pub(super) fn truncated_inverse(
    matrix: Matrix3<f64>,
    ratio: f64,
) -> (Matrix3<f64>, List<Vector<Body>, 3>) {
    // The floors lie above rounding error, and above what could overflow a command.
    let (values, vectors) = eigenpairs(matrix);
    let floor = (ratio.max(1e-12) * values.into_iter().fold(0.0, f64::max)).max(1e-24);
    let pairs = || values.into_iter().zip(vectors.column_iter());
    let kept = pairs().filter(|&(value, _)| value > floor);
    let lost = pairs().filter(|&(value, _)| value <= floor);
    (
        kept.map(|(value, v)| v * v.transpose() / value).sum(),
        lost.map(|(_, v)| Vector::from_raw(v.into())).collect(),
    )
}

/// The eigenvalues, and eigenvectors as columns, of a symmetric matrix, by Jacobi's rotations.
/// They converge quadratically, so a fixed number of sweeps reaches rounding error.
fn eigenpairs(mut matrix: Matrix3<f64>) -> ([f64; 3], Matrix3<f64>) {
    const SWEEPS: usize = 8;
    let mut vectors = Matrix3::identity();
    // Each turn clears the x-y element, then renames the axes so that the next pair is x-y.
    for _ in 0..3 * SWEEPS {
        let angle = 0.5 * libm::atan(2.0 * matrix.m12 / (matrix.m11 - matrix.m22));
        let (sin, cos) = if angle.is_nan() { (0.0, 1.0) } else { libm::sincos(angle) };
        let turn = Matrix3::new(-sin, 0.0, cos, cos, 0.0, sin, 0.0, 1.0, 0.0);
        matrix = turn.transpose() * matrix * turn;
        vectors *= turn;
    }
    (matrix.diagonal().into(), vectors)
}
