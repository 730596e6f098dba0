//! The rules that the architecture page states, and the command's help.

use std::collections::BTreeSet;

use crate::support::*;

fn read(path: &str) -> String {
    std::fs::read_to_string(project_path(path)).unwrap()
}

/// The folders in the page's table, from the top down.
fn layers() -> Vec<String> {
    let page = read("docs/architecture.md");
    let cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    cells.map(String::from).collect()
}

/// What the crate in `folder` names in its manifest, for any target. Its tests' needs count only `for_tests`.
fn dependencies(folder: &str, for_tests: bool) -> Vec<String> {
    let manifest: toml::Table = read(&format!("{folder}/Cargo.toml")).parse().unwrap();
    let targets = manifest.get("target").into_iter().flat_map(|it| it.as_table().unwrap().values());
    let tables = targets.map(|target| target.as_table().unwrap()).chain([&manifest]);
    let kinds =
        &["dependencies", "build-dependencies", "dev-dependencies"][..2 + usize::from(for_tests)];
    let lists =
        tables.flat_map(|table| kinds.iter().filter_map(|&kind| table.get(kind)?.as_table()));
    let package = |(key, value): (&String, &toml::Value)| {
        value.get("package").and_then(toml::Value::as_str).unwrap_or(key).to_owned()
    };
    lists.flatten().map(package).collect()
}

/// The folder of one of Polhode's crates.
fn folder_of(package: &str) -> Option<String> {
    match package.strip_prefix("polhode")? {
        "" => Some("crates/cli".into()),
        "-interfaces" => Some("interfaces".into()),
        rest => Some(rest.replacen('-', "crates/", 1)),
    }
}

/// The crates that the one in `folder` depends on, directly or through others of Polhode's.
fn reach(folder: &str) -> BTreeSet<String> {
    let direct = dependencies(folder, false);
    let further = direct.iter().filter_map(|name| folder_of(name)).flat_map(|it| reach(&it));
    further.chain(direct.iter().cloned()).collect()
}

#[test]
fn cargo_run_at_the_top_means_the_command() {
    let mut cargo = std::process::Command::new(env!("CARGO"));
    let output = cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]).output();
    let metadata: serde_json::Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
    let packages = metadata["packages"].as_array().unwrap().iter();
    let chosen: Vec<_> = packages.filter_map(|package| package["default_run"].as_str()).collect();
    assert_eq!(chosen, ["polhode"]);
}

#[test]
fn crates_depend_only_on_those_below_them() {
    let layers = layers();
    let crates = std::fs::read_dir(project_path("crates")).unwrap();
    let crates = crates.map(|entry| format!("crates/{}", entry.unwrap().file_name().display()));
    let folders: BTreeSet<_> = crates.chain(["interfaces".into()]).collect();
    assert_eq!(layers.iter().cloned().collect::<BTreeSet<_>>(), folders);
    for (index, folder) in layers.iter().enumerate() {
        for name in dependencies(folder, true) {
            let is_below = |lower| layers[index + 1..].contains(&lower);
            assert!(folder_of(&name).is_none_or(is_below), "{folder} depends on {name}");
            assert!(!name.starts_with("zenoh") || folder == "crates/bus", "{folder} names Zenoh");
        }
    }
}

#[test]
fn no_crate_reaches_those_that_its_row_rules_out() {
    let (page, mut count) = (read("docs/architecture.md"), 0);
    for folder in layers() {
        let row = page.lines().find(|line| line.starts_with(&format!("| `{folder}`"))).unwrap();
        let reached = reach(&folder);
        for name in row.split('|').nth(3).unwrap().split('`').skip(1).step_by(2) {
            let package = format!("polhode-{name}");
            assert!(layers().contains(&format!("crates/{name}")), "there is no crate {name}");
            assert!(!reached.contains(&package), "{folder} reaches {package}");
            count += 1;
        }
    }
    assert!(count > 20 && reach("crates/launch").contains("zenoh"));
}

/// Whatever the page says, and in its tests too.
#[test]
fn flight_nodes_cannot_reach_the_truth_or_the_bus() {
    let own = dependencies("crates/flight", true).into_iter().filter_map(|name| folder_of(&name));
    let reached: BTreeSet<_> =
        own.chain(["crates/flight".into()]).flat_map(|it| reach(&it)).collect();
    let own: Vec<_> = reached.iter().filter_map(|name| name.strip_prefix("polhode-")).collect();
    assert_eq!(own, ["gnc", "interfaces", "node", "vehicle"]);
    for name in ["flight", "vehicle", "node", "executor"] {
        assert!(read(&format!("crates/{name}/src/lib.rs")).contains("no_std"), "{name}");
    }
}

#[test]
fn nothing_is_hidden_from_the_documentation() {
    let files = ["crates", "interfaces"].map(|folder| files_under(&project_path(folder))).concat();
    let is_rust = |path: &&std::path::PathBuf| path.extension().is_some_and(|it| it == "rs");
    assert!(files.iter().filter(is_rust).count() > 100);
    for path in files.iter().filter(is_rust) {
        let text = std::fs::read_to_string(path).unwrap().replace([' ', '\n'], "");
        assert!(!text.contains("doc(hidden"), "{}", path.display());
    }
}

#[test]
fn flight_code_has_no_allocator_no_panic_and_no_truth() {
    assert!(read("crates/gnc/src/lib.rs").contains("no_std"));
    for path in files_under(&project_path("crates/gnc/src")) {
        let text = std::fs::read_to_string(&path).unwrap();
        let flight = text.split("#[cfg(test)]").next().unwrap();
        for word in ["extern crate", ".unwrap()", ".expect(", "panic!", "unreachable!", "Truth"] {
            assert!(!flight.contains(word), "{} has `{word}`", path.display());
        }
    }
}

#[test]
fn every_help_has_an_example_and_every_command_completes() {
    let folder = Folder::new();
    let completions = folder.polhode(&["completions", "bash"]).exits(0).stdout;
    let (mut waiting, mut count) = (vec![Vec::<String>::new()], 0);
    while let Some(path) = waiting.pop() {
        let args: Vec<_> = path.iter().map(String::as_str).chain(["--help"]).collect();
        let help = folder.polhode(&args).exits(0).stdout;
        assert!(
            help.split_once("\nExample").is_some_and(|(_, rest)| rest.contains("polhode ")),
            "{help}"
        );
        let listed = help.split_once("Commands:\n").map_or("", |(_, rest)| rest);
        let lines = listed.lines().take_while(|line| !line.is_empty());
        for name in lines.filter_map(|line| line.split_whitespace().next()).filter(|&n| n != "help")
        {
            assert!(completions.contains(&format!(",{name})")), "{name} does not complete");
            waiting.push([&path[..], &[name.into()]].concat());
            count += 1;
        }
    }
    assert!(count > 15);
}

#[test]
fn every_built_in_event_is_declared_and_so_listed() {
    let listing = Folder::new().polhode(&["list"]).exits(0).stdout;
    let events = listing.split_once("\nEvents").unwrap().1;
    assert_mentions(events, &["fault-found", "fault-start", "idle-ended", "process-down"]);
    for name in ["flight", "sim", "drivers", "ground"] {
        for path in files_under(&project_path(&format!("crates/{name}/src"))) {
            let text = std::fs::read_to_string(&path).unwrap().replace([' ', '\n'], "");
            let is_undeclared = text.contains(".warn(\"") || text.contains(".info(\"");
            assert!(!is_undeclared, "{} reports an event that it has not declared", path.display());
        }
    }
}
