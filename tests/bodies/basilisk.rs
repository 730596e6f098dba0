//! The plant's parts and orbits against Basilisk.

use polhode_gnc::environment::{Epoch, moon_position};
use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Inertial, Rotation, Time, Vector};

use super::bodies;
use crate::support::{Stack, Table, assert_documented, largest, markdown_table, project_path};

fn case(name: &str) -> Stack {
    Stack::load(project_path(&format!("tests/reference/bodies/{name}.toml")).to_str().unwrap())
}

/// The worst differences in the attitude, in the position, and in any angle, displacement or
/// propellant. Each is NaN if the case has none.
fn differences(name: &str, stack: &Stack) -> [f64; 3] {
    let reference = Table::reference(&format!("bodies/{name}.csv"));
    let run = stack.run_keeping(&["sim/truth", "sim/bodies"]);
    let truths = run.messages::<Truth>("sim/truth");
    let parts = if name.starts_with("orbit") { Vec::new() } else { bodies(&run) };
    let column = |name: &str| reference.names.iter().position(|known| known == name);
    let mut all = [const { Vec::new() }; 3];
    for row in &reference.rows {
        let index = truths.iter().position(|(time, _)| (time - row[0]).abs() < 1e-6).unwrap();
        let truth = &truths[index].1;
        if let Some(r) = column("r_x") {
            let expected = Vector::new(row[r], row[r + 1], row[r + 2]);
            all[1].push((truth.position.unwrap() - expected).norm());
        }
        let Some((_, parts)) = parts.get(index) else { continue };
        let expected = Rotation::<Body, Inertial>::from_unit([row[1], row[2], row[3], row[4]]);
        all[0].push((expected.inverse() * truth.attitude).angle());
        let lists = [
            ("joint0_rad", parts.joint_angle),
            ("slosh0_m", parts.slosh),
            ("propellant_kg", parts.propellant),
        ];
        for (first, values) in lists.iter().filter_map(|(name, it)| Some((column(name)?, it))) {
            assert!(!values.is_empty());
            all[2].extend(values.iter().zip(&row[first..]).map(|(own, theirs)| own - theirs));
        }
    }
    all.map(|errors| if errors.is_empty() { f64::NAN } else { largest(errors) })
}

/// Each case with the agreement that is asked of it, in rad and in m.
const CASES: [(&str, f64, f64); 7] = [
    ("thrusters", 1e-6, 0.01),
    ("burn", 1e-5, 0.1),
    ("hinged", 1e-5, f64::NAN),
    ("driven", 1e-6, f64::NAN),
    ("slosh", 1e-5, 0.01),
    ("orbit_zonal", f64::NAN, 1.0),
    ("orbit_lunisolar", f64::NAN, 200.0),
];

#[track_caller]
fn assert_agrees((name, angle, distance): (&str, f64, f64), stack: &Stack) -> String {
    let [attitude, position, parts] = differences(name, stack);
    let is_within = |worst: f64, limit: f64| worst <= limit || (worst.is_nan() && limit.is_nan());
    assert!(is_within(attitude, angle), "{name}: {attitude:e} rad");
    assert!(is_within(position, distance), "{name}: {position:e} m");
    assert!(parts.is_nan() || parts <= angle, "{name}: {parts:e}");
    let cells = [attitude, angle, position, distance, parts];
    let cells = cells.map(|it| if it.is_nan() { String::new() } else { format!("{it:.0e}") });
    format!("`{name}` | {}", cells.join(" | "))
}

#[test]
fn every_case_matches_as_the_manual_says() {
    let rows = CASES.map(|limits| assert_agrees(limits, &case(limits.0)));
    let header = "Case | Attitude, rad | Required | Position, m | Required | Joints, slosh or propellant, SI";
    assert_documented("bodies.md", "basilisk", &markdown_table(header, rows));
}

#[test]
fn a_long_period_is_split_as_the_motion_and_the_valves_need() {
    for (index, period) in [(0, 1.0), (2, 0.4), (3, 1.0), (4, 0.5), (6, 5400.0)] {
        let stack = case(CASES[index].0).set(format!("nodes.plant.period={period}"));
        assert_agrees(CASES[index], &stack);
    }
}

#[test]
fn the_heavy_benchmark_is_as_near_to_basilisks_limit_as_basilisks_own_step() {
    Stack::load("benchmark-heavy").run_keeping(&[]).assert_passed();
}

#[test]
fn the_moon_is_where_erfa_has_it() {
    let reference = Table::reference("bodies/orbit_lunisolar.csv");
    let epoch = Epoch::from_unix(1_773_100_800, 0);
    for row in &reference.rows {
        let [.., x, y, z] = row[..] else { unreachable!() };
        let (own, erfa) = (moon_position(epoch + Time::from_seconds(row[0])), Vector::new(x, y, z));
        assert!(own.angle_to(erfa).to_degrees() < 0.01 && (own.norm() - erfa.norm()).abs() < 30e3);
    }
}
