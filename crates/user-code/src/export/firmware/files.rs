//! The files of the crate.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use polhode_interfaces::{Message, Visitor, messages};
use polhode_node::Failure;
use polhode_node::host::MessageType;
use toml::{Table, Value};

use super::{FLIGHT, Firmware, Target, kind_on_board};
use crate::export::{onboard_dependency, write_crate};

const HEAD: &str = "// Written by `polhode firmware`. Change the stack, and write this again.\n";
const MAIN: &str = "#![no_std]
#![no_main]

#[cortex_m_rt::entry]
fn main() -> ! {
    polhode_onboard::firmware::cortex_m::serve(&firmware::IMAGE, &mut firmware::board::start())
}
";

impl Firmware<'_> {
    /// Writes the crate into `folder`. With `force` it may replace an earlier one, and nothing else.
    pub fn write(&self, target: &Target, folder: &Path, force: bool) -> Result<(), Failure> {
        self.check()?;
        let config = format!(
            "[build]\ntarget = \"thumbv7em-none-eabihf\"\n\n[target.thumbv7em-none-eabihf]\n\
             rustflags = [\"-Clink-arg=-Tlink.x\", \"-Clink-arg=--icf=all\", \"-Clink-arg=-O2\", \"-Ctarget-cpu={}\"]\n",
            target.hardware.cpu
        );
        let mut files = vec![
            ("src/lib.rs", self.source()?.into_bytes()),
            ("Cargo.toml", self.manifest(target)?.into()),
            (".cargo/config.toml", config.into()),
            ("memory.x", target.memory_map()?.into()),
            ("plan.bin", self.plan.clone()),
            ("src/board.rs", target.hardware.source.into()),
        ];
        let main = folder.join("src/main.rs");
        if target.main.is_none() && std::fs::read_to_string(&main).is_ok_and(|text| text != MAIN) {
            let problem = "is your own; keep it outside this folder, and name it with --main";
            return Err(format!("{} {problem}", main.display()).into());
        }
        files.extend(target.main.is_none().then(|| ("src/main.rs", MAIN.into())));
        write_crate(folder, files, ("src/lib.rs", HEAD), force)
    }

    /// The type of each user's own node on the board, with that node.
    fn own_types(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let types = self.nodes().filter_map(|node| {
            Some((kind_on_board(node, self.catalog)?.rust_type, node.name.as_str()))
        });
        types.filter(|(path, _)| !path.starts_with(FLIGHT))
    }

    fn source(&self) -> Result<String, Failure> {
        let names: Vec<_> = self.nodes().map(|node| &node.name).collect();
        let is_built_in = |name: &str| self.own_types().all(|(_, node)| node != name);
        let kinds = self.nodes().filter(|node| is_built_in(&node.name)).map(|node| &node.kind);
        let kinds = Vec::from_iter(kinds.collect::<BTreeSet<_>>());
        let own: BTreeSet<_> = self.own_types().map(|(path, _)| path).collect();
        let own = own.iter().map(|path| format!("    catalog.node::<{path}>();\n"));
        let tables = self.shared_tables().into_iter();
        let tables = tables.map(|name| format!("    catalog.table::<()>({name:?});\n"));
        let lines: String = own.chain(tables).collect();
        let probed = self.probed.iter().map(|&message| message_type(message));
        let probed = probed.collect::<Result<Vec<_>, _>>()?.join(", ");
        let plan_crc = self.with_image(|image| image.plan_crc);
        let (fingerprint, run) = (self.fingerprint, self.graph.run());
        let (seed, duration) = (run.seed, run.duration.nanos());
        Ok(format!(
            r#"{HEAD}#![no_std]

pub mod board;

use polhode_onboard::firmware::{{Image, Kinds, Linked, Selection}};
use polhode_onboard::interfaces;

pub static IMAGE: Image = Image {{
    plan: include_bytes!("../plan.bin"),
    plan_crc: {plan_crc:#010x},
    fingerprint: {fingerprint:#018x},
    nodes: &{names:?},
    seed: {seed},
    duration: interfaces::Time::from_nanos({duration}),
    kinds: &kinds,
}};

struct Used;

impl Selection for Used {{
    const KINDS: &[&str] = &{kinds:?};
}}

fn kinds() -> Kinds {{
    let mut catalog = Linked::<Used>::catalog();
{lines}    Kinds::new(catalog, &[{probed}])
}}

// So that a change to it links the firmware again.
const _: &str = include_str!("../memory.x");
"#
        ))
    }

    fn manifest(&self, target: &Target) -> Result<String, Failure> {
        let libraries = target.crates.iter().map(|folder| library_in(folder));
        let libraries: Vec<_> =
            libraries.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect();
        let mut own = BTreeSet::new();
        for (path, node) in self.own_types() {
            let wanted = path.split("::").next().unwrap_or_default();
            let library = libraries.iter().find(|(name, _)| name == wanted).ok_or_else(|| {
                format!(
                    "`{node}` is a `{path}`, which firmware can link only from a `no_std` library; \
                     name that crate's folder with --nodes, or add --on-host {node}"
                )
            })?;
            own.insert(library.1.as_str());
        }
        let main = target.main.as_deref().map(absolute).transpose()?;
        let main = main.unwrap_or("src/main.rs".into());
        let (onboard, board) = (onboard_dependency(), target.hardware.dependencies);
        let own: String = own.into_iter().collect();
        Ok(format!(
            r#"[package]
name = "firmware"
edition = "2024"

[[bin]]
name = "firmware"
path = {main}

[dependencies]
cortex-m = {{ version = "0.7", features = ["critical-section-single-core"] }}
cortex-m-rt = "0.7"
embedded-hal = "1"
polhode-onboard = {{ {onboard}, default-features = false, features = ["cortex-m"] }}
{board}{own}
[profile.release]
opt-level = "z"
lto = true
codegen-units = 1

[workspace]
"#
        ))
    }
}

/// The name of the library of the crate in `folder`, and its line in a manifest, if it has one.
fn library_in(folder: &Path) -> Result<Option<(String, String)>, Failure> {
    let path = folder.join("Cargo.toml");
    let unreadable = |why: &dyn std::fmt::Display| format!("cannot read {}: {why}", path.display());
    let manifest = fs::read_to_string(&path).map_err(|why| unreadable(&why))?;
    let manifest: Table = manifest.parse().map_err(|why| unreadable(&why))?;
    let name = |table: &str| manifest.get(table)?.get("name")?.as_str();
    let has_library = manifest.contains_key("lib") || folder.join("src/lib.rs").is_file();
    let Some(package) = name("package").filter(|_| has_library) else { return Ok(None) };
    let line =
        format!("{package} = {{ path = {}, default-features = false }}\n", absolute(folder)?);
    Ok(Some((name("lib").unwrap_or(package).replace('-', "_"), line)))
}

fn absolute(path: &Path) -> Result<Value, String> {
    let found: Result<PathBuf, _> = path.canonicalize();
    let found = found.map_err(|why| format!("cannot find {}: {why}", path.display()))?;
    Ok(found.display().to_string().into())
}

/// The Rust for the type of a built-in message.
fn message_type(message: MessageType) -> Result<String, String> {
    struct Search(MessageType, Option<&'static str>);

    impl Visitor for Search {
        fn visit<M: Message>(&mut self, _: &'static str) {
            if self.0.is::<M>() {
                self.1 = std::any::type_name::<M>().rsplit("::").next();
            }
        }
    }

    let mut search = Search(message, None);
    messages::visit_all(&mut search);
    let name = search.1.ok_or_else(|| {
        format!(
            "a signal is in the message {}, of which no node on the board has the Rust type; \
             leave the node that reads it --on-host",
            message.schema.name
        )
    })?;
    Ok(format!("polhode_onboard::node::host::MessageType::of::<interfaces::messages::{name}>()"))
}
