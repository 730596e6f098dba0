use nalgebra::Vector6;
use polhode_interfaces::{Body, List, MAX_THRUSTERS, PerThruster, Vector};

/// What a newton of missed force costs, against one of thrust. So a thruster helps with a force
/// only if it is within 75° of it.
const FORCE_WEIGHT: f64 = 4.0;
/// Likewise for the torque that a newton gives on the longest arm.
const TORQUE_WEIGHT: f64 = 1e3;
/// Each point on the way is within the limits and no worse than the last, so it may stop early.
const MAX_PIVOTS: usize = 96;
/// What counts as zero, in a problem that is scaled to the strongest thruster.
const ROUNDING: f64 = 1e-9;

/// What one thruster gives while it is on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jet {
    /// About the centre of mass, in N·m.
    pub torque: Vector<Body>,
    /// In N. It is zero for one that is out of use.
    pub force: Vector<Body>,
}

pub(super) fn stacked(torque: Vector<Body>, force: Vector<Body>) -> Vector6<f64> {
    Vector6::new(torque.x, torque.y, torque.z, force.x, force.y, force.z)
}

/// A column of the simplex tableau.
#[derive(Clone, Copy, Default)]
struct Variable {
    column: Vector6<f64>,
    /// The reduced cost.
    cost: f64,
    value: f64,
    most: f64,
    /// Its row, if it is in the basis.
    row: Option<usize>,
}

/// The duty u of each thruster that gives the torque τ and then the force F with the least propellant.
///
/// ```text
/// min  Σ |fⱼ| uⱼ + wτ ‖Σ τⱼ uⱼ − τ‖₁ + wF ‖Σ fⱼ uⱼ − F‖₁,    0 ≤ uⱼ ≤ 1
/// ```
///
/// As wτ is far the greater, thrusters that are wholly on for a force are pulsed off to give the
/// torque. With no `force`, wF is zero. Thrusters past the 32nd are left out.
///
/// Source: M. Bodson, "Evaluation of Optimization Methods for Control Allocation",
/// doi:10.2514/2.4937, for the mixed ℓ₁ problem and its solution by the simplex method with bounds.
pub fn allocate(jets: &[Jet], torque: Vector<Body>, force: Option<Vector<Body>>) -> PerThruster {
    let jets = jets.iter().take(MAX_THRUSTERS);
    let mut duties: PerThruster = jets.clone().map(|_| 0.0).collect();
    if torque == Vector::ZERO && force.is_none_or(|force| force == Vector::ZERO) {
        return duties;
    }
    let inverse = |size: fn(&Jet) -> Vector<Body>| {
        let largest = jets.clone().map(|jet| size(jet).dot(size(jet))).fold(0.0, f64::max);
        if largest > 0.0 { 1.0 / libm::sqrt(largest) } else { 1.0 }
    };
    let (per_torque, per_force) = (inverse(|jet| jet.torque), inverse(|jet| jet.force));
    let wanted = stacked(torque * per_torque, force.unwrap_or_default() * per_force);
    let force_weight = if force.is_some() { FORCE_WEIGHT } else { 0.0 };
    let weights = Vector6::from_fn(|row, _| if row < 3 { TORQUE_WEIGHT } else { force_weight });
    let signs = wanted.map(|it| if it < 0.0 { -1.0 } else { 1.0 });

    // It starts with every thruster off, and so with the shortfalls as the basis.
    let mut all = List::<Variable, { MAX_THRUSTERS + 12 }>::default();
    for jet in jets {
        let column = stacked(jet.torque * per_torque, jet.force * per_force).component_mul(&signs);
        let cost = jet.force.norm() * per_force - weights.dot(&column);
        _ = all.push(Variable { column, cost, value: 0.0, most: 1.0, row: None });
    }
    for (row, (wanted, weight)) in wanted.iter().zip(weights.iter()).enumerate() {
        let (column, most) = (Vector6::from_fn(|it, _| f64::from(it == row)), f64::INFINITY);
        _ = all.push(Variable { column, cost: 0.0, value: wanted.abs(), most, row: Some(row) });
        _ = all.push(Variable { column: -column, cost: 2.0 * weight, value: 0.0, most, row: None });
    }
    for _ in 0..MAX_PIVOTS {
        if improve(&mut all).is_none() {
            break;
        }
    }
    for (duty, variable) in duties.iter_mut().zip(all.iter()) {
        *duty = if variable.value > ROUNDING { variable.value.min(1.0) } else { 0.0 };
    }
    duties
}

/// Moves the variable that gains most as far as any bound lets it. `None` if none gains.
fn improve(all: &mut [Variable]) -> Option<()> {
    let gain = |it: &Variable| if it.value > 0.0 { it.cost } else { -it.cost };
    let free = all.iter().enumerate().filter(|(_, it)| it.row.is_none() && gain(it) > ROUNDING);
    let (index, &entering) = free.max_by(|a, b| gain(a.1).total_cmp(&gain(b.1)))?;
    let sign = if entering.value > 0.0 { -1.0 } else { 1.0 };
    let slope = |it: &Variable| Some(-sign * entering.column.as_slice().get(it.row?)?);

    let (mut length, mut leaving) = (entering.most, None);
    for (other, variable) in all.iter().enumerate() {
        let Some(slope) = slope(variable).filter(|it| it.abs() > ROUNDING) else { continue };
        let bound = if slope > 0.0 { variable.most } else { 0.0 };
        let reach = ((bound - variable.value) / slope).max(0.0);
        if reach < length {
            (length, leaving) = (reach, Some((other, bound)));
        }
    }
    let length = Some(length).filter(|it| it.is_finite())?;
    all.iter_mut().for_each(|it| it.value += slope(it).unwrap_or_default() * length);
    all.get_mut(index)?.value += sign * length;

    let Some((other, bound)) = leaving else { return Some(()) };
    let leaving = all.get_mut(other)?;
    let row = leaving.row.take()?;
    leaving.value = bound;
    all.get_mut(index)?.row = Some(row);
    let inverse = 1.0 / entering.column.as_slice().get(row)?;
    for variable in all {
        let share = variable.column.as_slice().get(row)? * inverse;
        variable.column -= entering.column * share;
        *variable.column.as_mut_slice().get_mut(row)? = share;
        variable.cost -= entering.cost * share;
    }
    Some(())
}
