//! `polhode passes`, against Skyfield and closed forms.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use crate::support::{Folder, assert_mentions, assert_near, project_path};

type Row = BTreeMap<String, String>;

const SITES: &str = "[sites]
    svalbard = { latitude = '78.23 deg', longitude = '15.41 deg', height = 500, min_elevation = '5 deg' }
    quito = { latitude = '-0.18 deg', longitude = '-78.47 deg', height = 2850, min_elevation = 0 }
    hobart = { latitude = '-42.88 deg', longitude = '147.33 deg', height = 50, min_elevation = '10 deg' }";

fn rows(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, name: &str) -> f64 {
    row[name].parse().unwrap()
}

fn passes(folder: &Folder, stack: &str) -> Vec<Row> {
    folder.write("stack.toml", format!("format = 1\n{stack}"));
    rows(&folder.polhode(&["passes", "stack.toml"]).exits(0).stdout)
}

#[test]
fn passes_and_eclipses_agree_with_skyfield_within_a_second() {
    let read = |path| std::fs::read_to_string(project_path("tests/reference").join(path)).unwrap();
    let (sets, reference) = (read("environment/sgp4.tle"), rows(&read("passes/passes.csv")));
    for set in sets.lines().collect::<Vec<_>>().chunks(3) {
        let expected: Vec<_> = reference.iter().filter(|row| row["satellite"] == set[0]).collect();
        let (folder, epoch) = (Folder::new(), &expected[0]["epoch"]);
        folder.write("set.tle", set.join("\n"));
        let stack = format!("epoch = {epoch}\nduration = '48 h'\norbit.tle = 'set.tle'\n{SITES}");
        let mut found = passes(&folder, &stack);
        let order = ["", "svalbard", "quito", "hobart"];
        found.sort_by_key(|row| order.iter().position(|site| row["site"] == *site));
        assert_eq!(found.len(), expected.len(), "{}", set[0]);
        let mut worst: f64 = 0.0;
        for (found, expected) in found.iter().zip(expected) {
            assert_eq!([&found["kind"], &found["site"]], [&expected["kind"], &expected["site"]]);
            for time in ["start_s", "end_s"] {
                worst = worst.max((number(found, time) - number(expected, time)).abs());
            }
            if found["kind"] == "pass" {
                let [found, expected] = [found, expected].map(|it| number(it, "max_elevation_deg"));
                assert_near(found, expected, 0.05, "the highest elevation");
            }
        }
        println!("{}: {} rows, within {worst:.2} s", set[0], found.len());
        assert!(worst < 1.0);
    }
}

#[test]
fn an_equatorial_orbit_at_an_equinox_has_the_closed_forms_and_a_name_stays_text() {
    let stack = "epoch = 2027-03-20T20:25:00Z\nduration = '5 h'\norbit.altitude = '600 km'
        sites.'=a,b' = { latitude = 0, longitude = 0, min_elevation = 0 }";
    let found = passes(&Folder::new(), stack);
    let (earth, radius) = (6_378_137.0, 6_978_137.0_f64);
    let rate = (3.986_004_418e14 / (radius * radius * radius)).sqrt();
    let whole = |kind: &str| -> Vec<_> {
        found.iter().filter(|row| row["kind"] == kind && row["whole"] == "true").collect()
    };
    let (eclipses, passes) = (whole("eclipse"), whole("pass"));
    assert!(eclipses.len() >= 2 && passes.len() >= 2, "{found:?}");
    for row in eclipses {
        let length = 2.0 * libm::asin(earth / radius) / (rate - TAU / 3.156e7);
        assert_near(number(row, "duration_s"), length, 0.2, "an eclipse");
    }
    for row in passes {
        let length = 2.0 * libm::acos(earth / radius) / (rate - 7.292_115e-5);
        assert_near(number(row, "duration_s"), length, 0.1, "a pass");
        assert_eq!(row["site"], "'=a,b");
    }
    let first = &found[0];
    let seconds = 25.0 * 60.0 + number(first, "start_s");
    let minute =
        format!("2027-03-20T{}:{:02}", 20 + seconds as u32 / 3600, seconds as u32 / 60 % 60);
    assert!(first["start_utc"].starts_with(&minute), "{first:?}");
}

#[test]
fn what_has_no_passes_is_refused_with_its_cause() {
    let folder = Folder::new();
    let refused = |args: &[&str]| folder.polhode(&[&["passes"], args].concat()).exits(2).stderr;
    folder.write("bench.toml", "format = 1\nduration = 1");
    assert_mentions(&refused(&["bench.toml"]), &["add an [orbit]"]);
    assert_mentions(&refused(&["geo-comsat", "--set", "duration=1e8"]), &["366 days"]);
    assert_mentions(&refused(&["geo-comsat", "--set", "site.a.latitude=0"]), &["`sites`"]);
}
