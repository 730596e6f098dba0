//! A stack's flight nodes as a crate that builds a C library, or firmware.

mod firmware;
mod header;
mod launch_file;

use std::fs;
use std::path::{Path, PathBuf};

use polhode_executor::Graph;
use polhode_node::host::{Connection, NodeInfo};
use polhode_node::{Catalog, Failure, Role};
use polhode_onboard::Flight;

pub use self::firmware::{Firmware, Hardware, Target};
use self::launch_file::Cut;

/// The crate that `polhode library` writes.
pub struct Export {
    /// Its nodes, as the library will build them.
    pub flight: Flight,
    /// The flight nodes of the stack that are not in it, such as drivers and users' own.
    pub left_out: Vec<String>,
    launch: String,
}

impl Export {
    /// That of the stack `graph`, which was built with `catalog`.
    pub fn new(graph: &Graph, catalog: &Catalog) -> Result<Self, Failure> {
        let onboard = polhode_onboard::catalog();
        let cut = Cut { graph, onboard: &onboard };
        cut.inside().next().ok_or("the stack has none of Polhode's own flight nodes")?;
        check_one_step(&cut)?;
        let launch = cut.launch_file(catalog)?;
        let flight = Flight::new(&launch, &onboard)
            .map_err(|why| format!("the flight nodes cannot stand alone: {why}"))?;
        check_wiring(&cut, &Cut { graph: flight.graph(), onboard: &onboard })?;
        let is_left = |node: &&NodeInfo| {
            node.role == Role::Flight && !cut.is_inside(node) && !node.is_relay()
        };
        let left_out = graph.nodes().iter().filter(is_left).map(|it| it.name.clone()).collect();
        Ok(Self { flight, left_out, launch })
    }

    /// Writes the crate into `folder`. With `force` it may replace an earlier one, and nothing else.
    pub fn write(&self, folder: &Path, force: bool) -> Result<(), Failure> {
        let head = "# Written by `polhode library`. Change the stack, and write this again.\n";
        let files = [
            ("Cargo.toml", manifest()),
            ("flight.toml", format!("{head}{}", self.launch)),
            ("src/lib.rs", "polhode_onboard::export!(include_str!(\"../flight.toml\"));\n".into()),
            ("polhode_flight.h", header::write(&self.flight)),
        ];
        write_crate(
            folder,
            files.map(|(name, text)| (name, text.into())).into(),
            ("flight.toml", head),
            force,
        )
    }
}

/// The file `marked` starts with `head`, by which `force` knows an earlier crate.
fn write_crate(
    folder: &Path,
    mut files: Vec<(&str, Vec<u8>)>,
    (marked, head): (&str, &str),
    force: bool,
) -> Result<(), Failure> {
    // The same versions of nalgebra and libm give the same bits.
    let lock = source().and_then(|it| fs::read(it.join("../../Cargo.lock")).ok());
    files.extend(lock.map(|lock| ("Cargo.lock", lock)));
    let is_earlier = fs::read_to_string(folder.join(marked));
    let is_earlier = is_earlier.is_ok_and(|text| text.starts_with(head));
    let taken = files.iter().map(|file| folder.join(file.0)).find(|path| path.exists());
    if let Some(path) = taken.filter(|_| !(force && is_earlier)) {
        let cure = if is_earlier { ", or replace it with --force" } else { "" };
        return Err(format!("{} exists; choose another folder{cure}", path.display()).into());
    }
    let written = files.iter().try_for_each(|(name, bytes)| {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(path, bytes))
    });
    Ok(written.map_err(|why| format!("cannot write to {}: {why}", folder.display()))?)
}

/// The folder of `polhode-onboard`, if this program was built from a checkout that is still there.
fn source() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("onboard");
    folder.join("Cargo.toml").is_file().then_some(folder)
}

/// The keys by which a manifest finds it.
fn onboard_dependency() -> String {
    let path = source().map(|folder| toml::Value::from(folder.display().to_string()));
    let path = path.map(|path| format!(", path = {path}")).unwrap_or_default();
    format!("version = \"={}\"{path}", env!("CARGO_PKG_VERSION"))
}

fn manifest() -> String {
    let onboard = onboard_dependency();
    format!(
        r#"[package]
name = "flight"
edition = "2024"

[lib]
crate-type = ["staticlib", "cdylib"]

[dependencies]
polhode-onboard = {{ {onboard} }}

# With `panic = "abort"`, a node's panic would end the program and not give an error.
[profile.release]
codegen-units = 1

[workspace]
"#
    )
}

/// The inputs of a step are given before it, so none may be made from its outputs.
fn check_one_step(cut: &Cut<'_>) -> Result<(), String> {
    // Each topic that depends on a flight node in the same tick, and the outside node on its way.
    let mut dependent: Vec<(usize, Option<&str>)> = Vec::new();
    for node in cut.graph.nodes() {
        let source = |input: &Connection| {
            let sources = dependent.iter().filter(|(topic, _)| *topic == input.topic);
            sources.map(|&(_, outside)| outside).max().filter(|_| !input.delayed)
        };
        let found =
            node.inputs.iter().filter_map(|input| Some((source(input)?, &input.port))).max();
        let outside = match found {
            Some((Some(outside), port)) if cut.is_inside(node) => {
                return Err(format!(
                    "`{outside}` cannot go into the library, and it is between two flight nodes \
                     within one tick; put a built-in node in its place, or add delayed = \
                     [\"{port}\"] to `{}`",
                    node.name
                ));
            }
            _ if cut.is_inside(node) => None,
            Some((outside, _)) if node.is_relay() => outside,
            Some((outside, _)) => outside.or(Some(&node.name)),
            None => continue,
        };
        dependent.extend(node.outputs.iter().map(|output| (output.topic, outside)));
    }
    Ok(())
}

/// A library that flew otherwise than its stack would be worse than none.
fn check_wiring(whole: &Cut<'_>, part: &Cut<'_>) -> Result<(), String> {
    let wiring = |cut: &Cut<'_>, node: &NodeInfo| {
        let port = |it: &Connection| (it.port.clone(), cut.topic(it).to_owned(), it.delayed);
        (node.period, node.inputs.iter().chain(&node.outputs).map(port).collect::<Vec<_>>())
    };
    for node in whole.inside() {
        let alone = part.inside().find(|other| other.name == node.name);
        if alone.map(|alone| wiring(part, alone)) != Some(wiring(whole, node)) {
            let cure = "name the topics of its `inputs`";
            return Err(format!("`{}` would be wired otherwise in the library; {cure}", node.name));
        }
    }
    Ok(())
}
