use polhode_interfaces::messages::DipoleRequest;
use polhode_interfaces::{Body, PerDevice, Vector};

use super::inverse::truncated_inverse;

/// The coils' axes count as lying in a plane when they leave it by less than this.
const MIN_AUTHORITY: f64 = 0.01;

/// What the allocator believes of one magnetorquer.
#[derive(Clone, Copy, Debug, Default)]
pub struct AllocatedCoil {
    /// The unit vector along its dipole.
    pub axis: Vector<Body>,
    /// In A·m². May be infinite.
    pub max_dipole: f64,
}

/// Shares a dipole among coils in any layout, with the least sum of squared commands.
///
/// What the coils give never points against the request, so a law that damps still damps.
#[derive(Clone, Copy, Debug)]
pub struct CoilAllocator {
    /// Each coil, and its row of the pseudo-inverse.
    coils: PerDevice<(AllocatedCoil, Vector<Body>)>,
}

impl CoilAllocator {
    /// With fewer than three independent axes, the part of a request that is out of reach is dropped.
    pub fn new(coils: &[AllocatedCoil]) -> Self {
        let gram = coils.iter().map(|coil| coil.axis.raw() * coil.axis.raw().transpose()).sum();
        let (inverse, _) = truncated_inverse(gram, MIN_AUTHORITY * MIN_AUTHORITY);
        Self { coils: coils.iter().map(|&coil| (coil, inverse * coil.axis)).collect() }
    }

    /// The dipole of each coil. A request that is not finite is taken as zero.
    ///
    /// Beyond the limits each coil is clipped alone, unless the request keeps its direction or,
    /// as can happen with skewed coils, scaling them all gives more along it.
    #[inline]
    pub fn allocate(&self, request: &DipoleRequest) -> PerDevice {
        let wanted = request.dipole;
        let wanted = if wanted.dot(wanted).is_finite() { wanted } else { Vector::ZERO };
        let clip =
            |coil: &AllocatedCoil, share: f64| share.min(coil.max_dipole).max(-coil.max_dipole);
        let (mut scale, mut along_whole, mut along_clipped) = (1.0_f64, 0.0, 0.0);
        for (coil, row) in self.coils.iter() {
            let share = row.dot(wanted);
            scale = scale.min(coil.max_dipole / share.abs());
            along_whole += share * coil.axis.dot(wanted);
            along_clipped += clip(coil, share) * coil.axis.dot(wanted);
        }
        let scaled = request.keep_direction || scale * along_whole > along_clipped;
        let wanted = if scaled { scale * wanted } else { wanted };
        self.coils.iter().map(|(coil, row)| clip(coil, row.dot(wanted))).collect()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::magnetic::BDot;

    fn vector(size: f64) -> impl Strategy<Value = Vector<Body>> {
        prop::array::uniform3(-size..size).prop_map(Vector::from_array)
    }

    fn coils() -> impl Strategy<Value = PerDevice<AllocatedCoil>> {
        let coil = (vector(1.0).prop_filter_map("zero", Vector::unit), 0.01..5.0);
        prop::collection::vec(coil, 1..7).prop_map(|coils| {
            coils.into_iter().map(|(axis, max_dipole)| AllocatedCoil { axis, max_dipole }).collect()
        })
    }

    fn given(coils: &[AllocatedCoil], dipole: Vector<Body>, keep_direction: bool) -> Vector<Body> {
        let commands =
            CoilAllocator::new(coils).allocate(&DipoleRequest { dipole, keep_direction });
        assert!(coils.iter().zip(commands.iter()).all(|(coil, m)| m.abs() <= coil.max_dipole));
        coils.iter().zip(commands.iter()).map(|(coil, &m)| coil.axis * m).sum()
    }

    #[test]
    fn coils_at_right_angles_are_clipped_or_scaled_as_asked() {
        let coils = [[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]]
            .map(|axis| AllocatedCoil { axis: Vector::from_array(axis), max_dipole: 2.0 });
        let wanted = Vector::new(8.0, -4.0, 1.0);
        assert!((given(&coils, wanted, false) - Vector::new(2.0, -2.0, 1.0)).norm() < 1e-14);
        assert!((given(&coils, wanted, true) - wanted / 4.0).norm() < 1e-14);
        assert!((given(&coils, wanted / 8.0, false) - wanted / 8.0).norm() < 1e-14);
        assert_eq!(given(&coils, wanted * f64::NAN, false), Vector::ZERO);
        assert_eq!(given(&coils, wanted * f64::MAX, true), Vector::ZERO);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 4096,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn b_dot_never_adds_energy_in_a_constant_field(
            coils in coils(),
            (rate, field) in (vector(0.5), vector(5e-5)),
            decades in 3.0..9.0,
            keep_direction: bool,
        ) {
            let law = BDot { gain: libm::pow(10.0, decades), axis: None };
            let dipole = given(&coils, law.dipole(field.cross(rate)), keep_direction);
            prop_assert!(rate.dot(dipole.cross(field)) < 0.0);
        }
    }
}
