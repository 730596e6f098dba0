//! Each law against its closed form, and the wall between truth and belief.

use std::f64::consts::PI;

use nalgebra::Matrix3;
use polhode_campaign::Plan;
use polhode_executor::Graph;
use polhode_interfaces::Time;
use polhode_node::settings::Document;
use polhode_node::{Failure, Node, Refusal, Role, Setup};
use serde_json::{Value, json};

use super::{SLEW, Table, dispersion, folder_with, polhode};
use crate::support::{Stack, assert_mentions, assert_near};

const RUNS: usize = 2000;

/// Fails if the Kolmogorov–Smirnov distance from `cdf` has a chance below 0.1 %.
#[track_caller]
fn assert_distributed(what: &str, mut values: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    values.sort_by(f64::total_cmp);
    let count = values.len() as f64;
    let gaps = values.iter().zip(0..).map(|(&x, i)| (cdf(x) - (f64::from(i) + 0.5) / count).abs());
    let distance = gaps.fold(0.0, f64::max);
    assert!(distance < 1.95 / count.sqrt(), "{what} is {distance} from its distribution");
}

fn normal(mean: f64, sigma: f64) -> impl Fn(f64) -> f64 {
    move |x| 0.5 * libm::erfc((mean - x) / sigma / 2f64.sqrt())
}

fn uniform(from: f64, to: f64) -> impl Fn(f64) -> f64 {
    move |x| (x - from) / (to - from)
}

fn drawn(dispersions: &[String], runs: usize) -> Table {
    let folder = folder_with(&dispersions.concat());
    let line =
        format!("campaign stack.toml --out a --runs {runs} --set duration=0 --set requirements=[]");
    polhode(&folder, &line).exits(0);
    Table::read(&folder, "a")
}

#[test]
fn each_law_has_its_distribution() {
    let table = drawn(
        &[
            dispersion("spacecraft.wheels.*.inertia", "normal", "sigma = '5 %'"),
            dispersion("spacecraft.wheels.1.max_torque", "uniform", "spread = '100 mN·m'"),
            dispersion(
                "spacecraft.wheels.1.dry_friction",
                "normal",
                "mean = 0; sigma = '1 mN·m'; from = 0",
            ),
            dispersion("spacecraft.wheels.2.axis", "direction", "sigma = '1 deg'"),
            dispersion("spacecraft.attitude", "attitude", ""),
            dispersion("spacecraft.rate", "direction", "from = '1 deg/s'; to = '3 deg/s'"),
            dispersion("spacecraft.inertia", "inertia", "sigma = '1 %'"),
            dispersion("nodes.guidance.targets.1.attitude", "attitude", "sigma = '1 deg'"),
            dispersion("nodes.gyro.bias", "uniform", "from = ['-1 deg/s', 0, 0]; to = '1 deg/s'"),
            dispersion(
                "nodes.allocator.limiter",
                "list",
                "values = ['clip', 'clip', 'clip', 'scale']",
            ),
        ],
        RUNS,
    );
    let of = |column: &str| table.numbers(column);
    let check =
        |column: &str, cdf: &dyn Fn(f64) -> f64| assert_distributed(column, of(column), cdf);
    let degree = PI / 180.0;
    check("spacecraft.wheels.3.inertia", &normal(0.01, 0.0005));
    check("spacecraft.wheels.1.max_torque", &uniform(0.4, 0.6));
    check("spacecraft.wheels.1.dry_friction", &|x| 2.0 * normal(0.0, 1e-3)(x) - 1.0);
    check("spacecraft.wheels.2.axis.1", &normal(0.0, degree));
    check("spacecraft.wheels.2.axis.3", &normal(0.0, degree));
    check("spacecraft.attitude.offset", &|angle| (angle - libm::sin(angle)) / PI);
    check("spacecraft.rate.length", &uniform(degree, 3.0 * degree));
    check("spacecraft.inertia.yy", &normal(3.0, 0.03));
    check("nodes.guidance.targets.1.attitude.z", &normal(0.0, degree / 2.0));
    check("nodes.gyro.bias.1", &uniform(-degree, degree));
    check("nodes.gyro.bias.2", &uniform(0.0, degree));

    let combined = |a: &str, b: &str, f: fn(f64, f64) -> f64| {
        of(a).into_iter().zip(of(b)).map(|(a, b)| f(a, b)).collect()
    };
    // Archimedes: on a sphere, height is uniform.
    let heights = combined("spacecraft.rate.3", "spacecraft.rate.length", |z, length| z / length);
    assert_distributed("height", heights, uniform(-1.0, 1.0));
    // Only independent draws have this difference.
    let gaps = combined("spacecraft.wheels.1.inertia", "spacecraft.wheels.2.inertia", |a, b| a - b);
    assert_distributed("gap", gaps, normal(0.0, 0.0005 * 2f64.sqrt()));
    let scaled = table.texts("nodes.allocator.limiter").into_iter().filter(|it| *it == "scale");
    assert_near(scaled.count() as f64 / RUNS as f64, 0.25, 0.032, "share of one value in four");
}

#[test]
fn a_widely_dispersed_inertia_stays_physical() {
    let keys = "sigma = '25 %'; tilt = '20 deg'";
    let table = drawn(&[dispersion("spacecraft.inertia", "inertia", keys)], 300);
    let parts = ["xx", "xy", "xz", "xy", "yy", "yz", "xz", "yz", "zz"];
    let parts = parts.map(|part| table.numbers(&format!("spacecraft.inertia.{part}")));
    let mut least_room = f64::MAX;
    for run in 0..300 {
        let moments =
            Matrix3::from_iterator(parts.iter().map(|it| it[run])).symmetric_eigenvalues();
        least_room = least_room.min(moments.sum() - 2.0 * moments.max());
    }
    assert!(least_room > 0.0 && least_room < 0.05, "{least_room}");
    assert!(parts[1].iter().any(|product| product.abs() > 0.3));
}

#[test]
fn an_inertia_stays_within_its_spread_and_physical() {
    let columns = ["xx", "yy", "zz"].map(|part| format!("spacecraft.inertia.{part}"));
    let table = drawn(&[dispersion("spacecraft.inertia", "inertia", "spread = '10 %'")], 500);
    for (column, own) in columns.iter().zip([2.0, 3.0, 4.0]) {
        assert_distributed(column, table.numbers(column), uniform(0.9 * own, 1.1 * own));
    }
    // A third of these would be no body's, which the stack refuses.
    let table = drawn(&[dispersion("spacecraft.inertia", "inertia", "spread = '60 %'")], 200);
    assert!(table.numbers(&columns[2]).iter().all(|it| (1.6..6.4).contains(it)));
}

#[test]
fn tied_keys_take_one_draw() {
    let tied = |key: &str, kind, keys: &str| dispersion(key, kind, &format!("tied = true; {keys}"));
    let folder = folder_with(
        &[
            tied("spacecraft.wheels.*.max_torque", "grid", "values = [0.2, 0.3, 0.4, 0.5]"),
            tied("spacecraft.wheels.*.inertia", "normal", "sigma = '5 %'"),
            tied("spacecraft.wheels.*.lag", "list", "values = [0, 0.2, 0.4]"),
            tied("both", "uniform", "spread = '50 %'").replace(
                "'both'",
                "['nodes.controller.rate_gain', 'nodes.controller.attitude_gain']",
            ),
        ]
        .concat(),
    );
    polhode(&folder, "campaign stack.toml --out a --set requirements=[]").exits(0);
    let table = Table::read(&folder, "a");
    let wheel = |number, key: &str| table.numbers(&format!("spacecraft.wheels.{number}.{key}"));
    assert_eq!(wheel(3, "max_torque"), [0.2, 0.3, 0.4, 0.5]);
    for key in ["max_torque", "inertia", "lag"] {
        assert!(wheel(1, key) == wheel(2, key) && wheel(1, key) == wheel(3, key), "{key}");
    }
    assert!(wheel(1, "inertia")[0] != wheel(1, "inertia")[1]);
    let gains =
        ["rate", "attitude"].map(|it| table.numbers(&format!("nodes.controller.{it}_gain")));
    for (rate, attitude) in gains[0].iter().zip(&gains[1]) {
        assert!(*rate != 3.0 && (rate / attitude - 0.75).abs() < 1e-12);
    }
}

#[test]
fn dates_are_drawn_or_swept_over_a_year() {
    let epochs = |kind, keys: &str, runs| {
        let text = format!("{SLEW}\n{}", dispersion("epoch", kind, keys));
        let stack = Stack::parse(&text).set("epoch=2028-07-02T00:00:00Z");
        let epoch = |stack: &Stack| stack.build().unwrap().0.run().epoch.unix_nanos() as f64;
        // In days of 2028.
        let day = |stack| (epoch(stack) / 1e9 - 1_830_297_600.0) / 86_400.0;
        stack.draws(runs).iter().map(day).collect::<Vec<_>>()
    };
    let year = "from = 2028-01-01T00:00:00Z; to = 2029-01-01T00:00:00Z";
    assert_distributed("day", epochs("uniform", "spread = '183 d'", 300), uniform(0.0, 366.0));
    assert_eq!(epochs("uniform", year, 5), epochs("uniform", "spread = '183 d'", 5));
    for (day, expected) in epochs("grid", &format!("{year}; points = 3"), 3).iter().zip(0..) {
        assert_near(*day, 183.0 * f64::from(expected), 1e-6, "day");
    }
}

#[test]
fn grids_cover_every_point_and_a_new_dispersion_changes_no_other() {
    let grids = [
        dispersion("nodes.controller.rate_gain", "grid", "from = 0.1; to = 0.5; points = 5"),
        dispersion("nodes.plant.period", "grid", "values = ['100 ms', '0.2 s']"),
    ];
    let folder = folder_with(&grids.concat());
    polhode(&folder, "campaign stack.toml --out a --set requirements=[]").exits(0);
    let table = Table::read(&folder, "a");
    assert_eq!(table.numbers("nodes.controller.rate_gain"), [0.1, 0.2, 0.3, 0.4, 0.5].repeat(2));
    assert_eq!(table.numbers("nodes.plant.period"), [[0.1; 5], [0.2; 5]].concat());

    let rate = dispersion("spacecraft.rate", "normal", "sigma = 0.01");
    let more = [dispersion("spacecraft.attitude", "attitude", ""), rate.clone()];
    assert_eq!(
        drawn(&[rate], 5).texts("spacecraft.rate.2"),
        drawn(&more, 5).texts("spacecraft.rate.2")
    );
}

/// Refuses its stack, with the `[spacecraft]` that it was given as the reason.
struct Witness<const FLIGHT: bool>;

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct NoSettings {}

impl<const FLIGHT: bool> Node for Witness<FLIGHT> {
    const KIND: &'static str = if FLIGHT { "belief" } else { "truth" };
    const ROLE: Role = if FLIGHT { Role::Flight } else { Role::Simulation };
    type Settings = NoSettings;

    fn new(_: NoSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Err(Refusal::new("", setup.required_table::<Value>("spacecraft")?))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        Ok(())
    }
}

#[test]
fn the_truth_is_dispersed_and_the_belief_is_not() {
    let more = [
        "[belief.spacecraft.wheels]\n2.inertia = 0.02\n".into(),
        dispersion("spacecraft.inertia", "inertia", "sigma = '5 %'"),
        dispersion("spacecraft.attitude", "attitude", ""),
        dispersion("spacecraft.wheels.*.inertia", "normal", "sigma = '5 %'"),
        dispersion("spacecraft.wheels.3.dry_friction", "uniform", "from = 0.001; to = 0.002"),
        dispersion("spacecraft.rate", "list", "values = [[0.5, 0, 0]]; known = true"),
    ];
    let source = Document::parse(&format!("{SLEW}\n{}", more.concat()), "test.toml").unwrap();
    let mut catalog = polhode::catalog();
    catalog.node::<Witness<true>>().node::<Witness<false>>();
    let seen = |mut document: Document, kind: &str| -> Value {
        document.set(&format!("nodes.witness.kind={kind}")).unwrap();
        serde_json::from_str(Graph::build(document, &catalog).err().unwrap().problem()).unwrap()
    };
    let run = Plan::new(source.clone(), &catalog).unwrap().document(3).unwrap();
    let (truth, mut nominal) = (seen(run.clone(), "truth"), seen(source, "belief"));
    for key in ["/inertia", "/attitude", "/wheels/0/inertia", "/wheels/2/dry_friction", "/rate"] {
        assert_ne!(truth.pointer(key), nominal.pointer(key), "{key}");
    }
    assert_eq!(nominal["wheels"][1]["inertia"], 0.02);
    nominal["rate"] = json!([0.5, 0, 0]);
    assert_eq!(seen(run, "belief"), nominal);
}

#[test]
fn slips_are_refused_with_their_line_and_cure() {
    let cases = [
        ("spacecraft.rate", "normal", "", "sigma: is missing"),
        ("spacecraft.rate", "gauss", "", "not an option"),
        ("spacecraft.rate", "normal", "sigma = '1 kg'", "wrong dimension"),
        ("spacecraft.rate", "normal", "sigma = '1 %'", "a share of zero"),
        ("spacecraft.rate", "normal", "sigma = [1, 2]", "found 2 items"),
        ("spacecraft.rate", "normal", "sigma = -1", "zero or more"),
        ("spacecraft.rate", "normal", "sigma = 1; points = 3", "takes only"),
        ("spacecraft.rate", "normal", "sigma = 1; from = 5", "the mean must lie"),
        ("spacecraft.rate", "uniform", "from = 2; to = 1", "swap them"),
        ("spacecraft.rate", "direction", "", "has no length"),
        ("spacecraft.rate", "attitude", "", "is no attitude"),
        ("spacecraft.rat", "normal", "sigma = 1", "no such key"),
        ("spacecraft.rat", "normal", "sigma = 1; mean = 0", "did you mean `rate`?"),
        ("spacecraft.wheels.7.speed", "uniform", "from = 0; to = 1", "the list has 3 items"),
        ("spacecraft.coils.*.axis", "direction", "", "is no list"),
        ("spacecraft.inertia", "inertia", "sigma = 5", "like \"5 %\""),
        ("spacecraft.inertia", "inertia", "spread = 5", "like \"5 %\""),
        ("spacecraft.inertia", "inertia", "spread = '5 %'; sigma = '1 %'", "takes only"),
        ("epoch", "uniform", "spread = '1 d'", "give it a value"),
        ("spacecraft.rate", "normal", "sigma = 1; tied = true", "`spacecraft.rate.*`"),
        ("epoch", "normal", "sigma = '1 d'", "dates are `uniform`"),
        ("spacecraft.fixed_base", "list", "values = [false]", "known = true"),
        ("nodes.controller.rate_gain", "grid", "values = [1, '2 kg']", "wrong dimension"),
        ("nodes.controller.rate_gain", "grid", "values = []", "1 to 10000 values"),
        ("nodes..kind", "list", "values = [1]", "a dotted key"),
        ("seed", "list", "values = [1]", "cannot be dispersed"),
    ];
    let catalog = polhode::catalog();
    let refusal = |more: &str| {
        let document = Document::parse(&format!("{more}\n[belief]"), "more.toml").unwrap();
        let mut stack = Document::parse(SLEW, "slew.toml").unwrap();
        stack.overlay(document).unwrap();
        Plan::new(stack, &catalog).err().unwrap_or_else(|| panic!("took {more}")).to_string()
    };
    for (key, kind, keys, cure) in cases {
        assert_mentions(&refusal(&dispersion(key, kind, keys)), &["more.toml:", cure]);
    }
    let twice =
        ["spacecraft.rate", "spacecraft.rate.2"].map(|key| dispersion(key, "normal", "sigma = 1"));
    assert_mentions(&refusal(&twice.concat()), &["more.toml:6: dispersions.2.key", "already"]);
    assert_mentions(&refusal("campaign.envelopes = ['rat']"), &["more.toml:1", "`rate`"]);

    let folder = folder_with(&dispersion("spacecraft.rate", "normal", ""));
    polhode(&folder, "check stack.toml").exits(2);
    polhode(&folder, "campaign stack.toml --runs 1 --out a").exits(2);
    assert!(!folder.path("a").exists());
}
