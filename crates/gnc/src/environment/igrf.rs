use core::ops::RangeInclusive;

use polhode_interfaces::{EarthFixed, Inertial, Time, Vector};

use super::hourly::Hourly;
use super::{EarthRotation, Epoch, gauss_coefficients};

/// The model's reference radius, in m.
const RADIUS: f64 = 6_371_200.0;
const ORDERS: usize = Igrf::MAX_DEGREE + 1;

/// The International Geomagnetic Reference Field, 14th generation, at one date.
#[derive(Clone, Debug)]
pub struct Igrf {
    degree: usize,
    /// (g, h) by degree from 1 and order from 0, in tesla, times the Schmidt factor.
    coefficients: [[(f64, f64); ORDERS]; Self::MAX_DEGREE],
}

impl Igrf {
    /// The degree of the whole model. Degree 1 is the tilted dipole.
    pub const MAX_DEGREE: usize = 13;
    /// The years that the model covers. Outside them it is extrapolated along a line.
    pub const YEARS: RangeInclusive<f64> =
        gauss_coefficients::FIRST_YEAR..=gauss_coefficients::LAST_YEAR;

    /// The model in `year`, cut off after `degree`.
    pub fn new(year: f64, degree: usize) -> Self {
        let mut published = gauss_coefficients::at(year);
        let mut next = || published.next().unwrap_or_default();
        let mut coefficients = [[(0.0, 0.0); ORDERS]; Self::MAX_DEGREE];
        for (n, row) in (1..).zip(coefficients.iter_mut().take(degree)) {
            // 2 (n − m)! / (n + m)!
            let mut square = 2.0;
            for (m, pair) in (0..=n).zip(row) {
                *pair = if m == 0 {
                    (next(), 0.0)
                } else {
                    square /= f64::from((n + m) * (n - m + 1));
                    (libm::sqrt(square) * next(), libm::sqrt(square) * next())
                };
            }
        }
        Self { degree, coefficients }
    }

    /// The field in tesla at `position`, in m from the Earth's centre.
    ///
    /// ```text
    /// B = −∇V,    V = a Σ (a/r)ⁿ⁺¹ Aₙₘ(u) (g Re + h Im)(s + i t)ᵐ,    Aₙₘ = dᵐPₙ/duᵐ
    /// ```
    ///
    /// (s, t, u) is the direction of `position`. This is Pines's form of the series: it has no
    /// angles, so it needs no trigonometry and the poles are ordinary points.
    pub fn field(&self, position: Vector<EarthFixed>) -> Vector<EarthFixed> {
        let inverse_radius = 1.0 / position.norm();
        let up = position * inverse_radius;
        let ratio = RADIUS * inverse_radius;

        // (s + i t)ᵐ and its derivative m (s + i t)ᵐ⁻¹, as real and imaginary parts.
        let mut powers = [[1.0, 0.0, 0.0, 0.0]; ORDERS];
        let (mut re, mut im) = (1.0, 0.0);
        for (m, power) in (1..).map(f64::from).zip(powers.iter_mut().skip(1).take(self.degree)) {
            let derivative = (m * re, m * im);
            (re, im) = (up.x * re - up.y * im, up.x * im + up.y * re);
            *power = [re, im, derivative.0, derivative.1];
        }

        // Aₙₘ of the degree in hand, starting with P₁ = u.
        let mut legendre = [0.0; ORDERS + 1];
        [legendre[0], legendre[1]] = [up.z, 1.0];
        let (mut gradient, mut scale) = (Vector::ZERO, ratio * ratio);
        for (n, row) in (1..ORDERS).zip(&self.coefficients).take(self.degree) {
            let [mut a, slope, ..] = legendre;
            let (mut sum, mut radial) = (Vector::ZERO, 0.0);
            let mut factor = (n + 1) as f64;
            let [first, above @ ..] = &mut legendre;
            *first = up.z * a + (up.z * up.z - 1.0) / factor * slope;
            for ((&(g, h), &[re, im, d_re, d_im]), above) in
                row.iter().zip(&powers).zip(above).take(n + 1)
            {
                let harmonic = g * re + h * im;
                sum += Vector::new(
                    a * (g * d_re + h * d_im),
                    a * (h * d_re - g * d_im),
                    *above * harmonic,
                );
                // Aₙ₊₁,ₘ₊₁ = (n + m + 1) Aₙₘ + u Aₙ,ₘ₊₁ is both the radial term and the next degree's.
                (a, *above) = (*above, factor * a + up.z * *above);
                radial += *above * harmonic;
                factor += 1.0;
            }
            scale *= ratio;
            gradient += scale * (sum - radial * up);
        }
        -gradient
    }
}

/// IGRF-14 through a run, in inertial axes.
///
/// The coefficients are renewed each hour, in which the field drifts by about 0.01 nT.
#[derive(Clone, Debug)]
pub struct GeomagneticField {
    degree: usize,
    igrf: Hourly<Igrf>,
    earth: EarthRotation,
}

impl GeomagneticField {
    /// For a run that starts at `epoch`.
    pub fn new(epoch: Epoch, degree: usize) -> Self {
        let igrf = Hourly::new(epoch, |epoch| Igrf::new(epoch.year(), degree));
        Self { degree, igrf, earth: EarthRotation::new(epoch) }
    }

    /// The field in tesla.
    pub fn at(&mut self, now: Time, position: Vector<Inertial>) -> Vector<Inertial> {
        let (igrf, _) = self.igrf.at(now, |epoch| Igrf::new(epoch.year(), self.degree));
        let to_earth = self.earth.at(now);
        to_earth.inverse() * igrf.field(to_earth * position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::environment::inertial_to_earth_fixed;

    #[test]
    fn degree_one_is_the_tilted_dipole() {
        // g₁¹, h₁¹ and g₁⁰ of 2025.
        let moment = Vector::new(-1410.3e-9, 4545.5e-9, -29350.0e-9);
        let up = Vector::new(0.48, -0.6, 0.64);
        let dipole = (3.0 * moment.dot(up) * up - moment) / 8.0;
        assert!((Igrf::new(2025.0, 1).field(2.0 * RADIUS * up) - dipole).norm() < 1e-18);
    }

    #[test]
    fn the_field_is_continuous_over_the_poles() {
        let igrf = Igrf::new(2026.0, 13);
        for z in [7e6, -7e6] {
            let over = igrf.field(Vector::new(0.0, 0.0, z));
            assert!((3e-5..6e-5).contains(&over.norm()));
            for (x, y) in [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1e-9)] {
                // The gradient is some 0.02 nT/m.
                assert!((igrf.field(Vector::new(x, y, z)) - over).norm() < 5e-11);
            }
        }
    }

    #[test]
    fn beyond_its_years_the_field_goes_on_in_a_line() {
        let field = |year| Igrf::new(year, 13).field(Vector::new(4e6, -3e6, 5e6));
        assert!((field(2035.0) - 2.0 * field(2030.0) + field(2025.0)).norm() < 1e-17);
        assert!((field(1895.0) - 2.0 * field(1900.0) + field(1905.0)).norm() < 1e-17);
    }

    #[test]
    fn hourly_renewal_agrees_with_the_whole_model_in_any_order() {
        let (epoch, position) = (Epoch::from_unix(1_767_225_600, 0), Vector::new(4e6, -3e6, 5e6));
        let mut field = GeomagneticField::new(epoch, 13);
        for seconds in [0.0, 3599.9, 3600.0, 1e7, 12.5, -100.0] {
            let now = Time::from_seconds(seconds);
            let igrf = Igrf::new((epoch + now).year(), 13);
            let to_earth = inertial_to_earth_fixed(epoch + now);
            let whole = to_earth.inverse() * igrf.field(to_earth * position);
            assert!((field.at(now, position) - whole).norm() < 3e-11, "at {now}");
        }
    }
}
