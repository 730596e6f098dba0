//! Actuators with commands from −1 to 1 reach a polyhedron, each face of which is parallel to two
//! of them (Markley, Reynolds, Liu and Lebsock, doi:10.2514/1.47235).

use polhode_interfaces::{Body, List, PerDevice, Vector};

/// Directions that are this near to parallel, or to one plane, count as being so.
const FLAT: f64 = 1e-8;

/// The commands u with Σ uᵢ `columns`ᵢ = `wanted` whose largest is least. Nothing is asked along
/// `lost`, which must hold every direction that the columns do not span.
///
/// The face that `wanted` points at fixes every command but those parallel to it. Those share the
/// rest in the same way, within the face and then along an edge, so any geometry works.
pub(super) fn minimax(
    columns: &[Vector<Body>],
    mut wanted: Vector<Body>,
    lost: List<Vector<Body>, 3>,
) -> PerDevice {
    let mut commands = PerDevice::from_fn(columns.len(), |_| 0.0);
    let mut free: PerDevice<Vector<Body>> = columns.iter().copied().collect();
    let mut settled = lost;
    loop {
        let level = |normal: Vector<Body>| (normal, normal.dot(wanted) / support(&free, normal));
        let highest = |a: &(_, f64), b: &(_, f64)| a.1.abs().total_cmp(&b.1.abs());
        let face = match *settled {
            [] => faces(&free).map(level).max_by(highest),
            [first] => free.iter().filter_map(|&b| normal(first, b)).map(level).max_by(highest),
            [first, second] => normal(first, second).map(level),
            _ => None,
        };
        let Some((normal, level)) = face.filter(|(_, level)| level.is_finite()) else {
            return commands;
        };
        for (command, column) in commands.iter_mut().zip(free.iter_mut()) {
            let along = normal.dot(*column);
            if along.abs() > FLAT * column.norm() {
                *command = level * along.signum();
                wanted -= *column * *command;
                *column = Vector::ZERO;
            }
        }
        if settled.push(normal).is_err() {
            return commands;
        }
    }
}

/// How far commands from −1 to 1 reach exactly along the unit vector `direction`.
pub fn reach(columns: &[Vector<Body>], direction: Vector<Body>) -> f64 {
    let gram = columns.iter().map(|column| column.raw() * column.raw().transpose()).sum();
    let (_, lost) = super::inverse::truncated_inverse(gram, 0.0);
    if lost.iter().any(|axis| axis.dot(direction).abs() > FLAT) {
        return 0.0;
    }
    1.0 / minimax(columns, direction, lost).iter().fold(0.0, |most, u| u.abs().max(most))
}

/// How far commands from −1 to 1 reach in every direction.
pub fn least_reach(columns: &[Vector<Body>]) -> f64 {
    faces(columns).map(|normal| support(columns, normal)).reduce(f64::min).unwrap_or(0.0)
}

/// The distance of the face with this normal.
fn support(columns: &[Vector<Body>], normal: Vector<Body>) -> f64 {
    columns.iter().map(|&column| normal.dot(column).abs()).sum()
}

fn faces(columns: &[Vector<Body>]) -> impl Iterator<Item = Vector<Body>> {
    columns.iter().enumerate().flat_map(|(index, &first)| {
        columns.iter().take(index).filter_map(move |&second| normal(first, second))
    })
}

fn normal(a: Vector<Body>, b: Vector<Body>) -> Option<Vector<Body>> {
    let cross = a.cross(b);
    cross.unit().filter(|_| cross.dot(cross) > FLAT * FLAT * a.dot(a) * b.dot(b))
}
