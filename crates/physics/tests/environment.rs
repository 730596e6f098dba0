//! The environment against `tests/reference/environment`, whose README gives the sources.

use std::collections::BTreeMap;

use polhode_gnc::environment::{Epoch, Igrf, inertial_to_earth_fixed, sun_position};
use polhode_interfaces::{EarthFixed, Frame, Vector};
use polhode_physics::environment::Tle;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/reference/environment");

struct Row(BTreeMap<String, String>);

impl Row {
    fn number(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap()
    }

    /// The columns named by `pattern`, with x, y and z for its `?`.
    fn vector<F: Frame>(&self, pattern: &str) -> Vector<F> {
        Vector::from_array(["x", "y", "z"].map(|axis| self.number(&pattern.replace('?', axis))))
    }

    fn epoch(&self) -> Epoch {
        let utc = self.0["utc"]
            .trim_end_matches('Z')
            .parse::<sgp4::chrono::NaiveDateTime>()
            .unwrap()
            .and_utc();
        Epoch::from_unix(utc.timestamp(), utc.timestamp_subsec_nanos())
    }
}

/// Asserts that `error` is below `limit` on every row of `file`, and prints the largest.
fn assert_within(file: &str, limit: f64, unit: &str, error: impl Fn(&Row) -> f64) {
    let mut reader = csv::Reader::from_path(format!("{FOLDER}/{file}")).unwrap();
    let errors: Vec<f64> =
        reader.deserialize().map(|row| error(&Row(row.unwrap())).abs()).collect();
    println!("{file}: {:.3e} {unit}", errors.iter().copied().fold(0.0, f64::max));
    assert!(errors.len() >= 40 && errors.iter().all(|&error| error < limit), "{errors:?}");
}

fn arcseconds(radians: f64) -> f64 {
    radians.to_degrees() * 3600.0
}

fn tle(row: &Row) -> Tle {
    let text = std::fs::read_to_string(format!("{FOLDER}/sgp4.tle")).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let set = lines.chunks(3).find(|set| set[1][2..7] == row.0["norad_id"]).unwrap();
    Tle::parse(&set.join("\n")).unwrap()
}

#[test]
fn time_scales_match_astropy() {
    assert_within("sun_gcrf.csv", 1e-6, "s", |row| {
        row.epoch().terrestrial_time().seconds() - row.number("tt_j2000_s")
    });
}

#[test]
fn the_field_matches_ppigrf() {
    assert_within("igrf14.csv", 1.0, "nT", |row| {
        let field = Igrf::new(row.epoch().year(), Igrf::MAX_DEGREE).field(row.vector("r_?_m"));
        1e9 * (field - row.vector("b_?_t")).norm()
    });
}

#[test]
fn the_sun_matches_astropy() {
    assert_within("sun_gcrf.csv", 0.02, "deg", |row| {
        sun_position(row.epoch()).angle_to(row.vector("s_?")).to_degrees()
    });
    assert_within("sun_gcrf.csv", 1e-4, "of the distance", |row| {
        sun_position(row.epoch()).norm() / row.number("distance_m") - 1.0
    });
}

#[test]
fn the_earths_axes_match_astropy() {
    assert_within("gcrf_to_itrf.csv", 30.0, "arcsec", |row| {
        let axes = [1, 2, 3].map(|j| [1, 2, 3].map(|i| row.number(&format!("m_{i}{j}"))));
        let reference =
            polhode_interfaces::Rotation::from_axes(axes.map(Vector::<EarthFixed>::from_array));
        arcseconds((inertial_to_earth_fixed(row.epoch()) * reference.inverse()).angle())
    });
}

#[test]
fn sgp4_matches_the_python_package() {
    assert_within("sgp4.csv", 1.0, "m", |row| {
        (tle(row).teme(row.epoch()).unwrap()[0] - row.vector("teme_r_?_m")).norm()
    });
    assert_within("sgp4.csv", 5.0, "arcsec", |row| {
        let state = tle(row).state(row.epoch()).unwrap();
        let apart = |found: Vector<_>, columns| (found - row.vector(columns)).norm() / found.norm();
        arcseconds(apart(state.position, "gcrf_r_?_m").max(apart(state.velocity, "gcrf_v_?_m_s")))
    });
}
