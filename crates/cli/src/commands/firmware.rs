use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::builder::PossibleValuesParser;
use polhode_launch::folder::quoted;
use polhode_node::Catalog;
use polhode_report::live::Operator;
use polhode_user_code::{Hardware, Target};

use super::stack::{StackArgs, prepare};
use super::{Error, Exit};

/// Write a crate that builds the stack's flight nodes as firmware for a Cortex-M
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode firmware cubesat-mission --out firmware")]
pub struct Firmware {
    #[command(flatten)]
    stack: StackArgs,
    /// The folder of the crate
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Replace the files of an earlier crate in that folder
    #[arg(long)]
    force: bool,
    /// The board to write it for
    #[arg(long, value_name = "NAME", default_value = Hardware::ALL[0].name)]
    #[arg(value_parser = PossibleValuesParser::new(Hardware::ALL.map(|it| it.name)))]
    board: String,
    /// Leave this flight node on the host
    #[arg(long, value_name = "NODE")]
    on_host: Vec<String>,
    /// Wire it for `run --live`, whose commands the flight nodes then read
    #[arg(long)]
    live: bool,
    /// The folder of a crate with nodes of your own [default: the one that `cargo run` runs]
    #[arg(long, value_name = "DIR")]
    nodes: Vec<PathBuf>,
    /// Your own main.rs, as for flight with no host
    #[arg(long, value_name = "FILE")]
    main: Option<PathBuf>,
    /// Use only so much of the board's flash
    #[arg(long, value_name = "KIB")]
    flash: Option<u32>,
    /// Use only so much of its RAM, with the stack
    #[arg(long, value_name = "KIB")]
    ram: Option<u32>,
    /// Set so much of that aside for the stack
    #[arg(long, value_name = "KIB", default_value_t = 32)]
    #[arg(value_parser = clap::value_parser!(u32).range(2..))]
    stack_size: u32,
}

impl Firmware {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let mut document = self.stack.load(catalog)?;
        if self.live {
            Operator::add_to(&mut document, Path::new("unused"))?;
        }
        let graph = prepare(document, catalog)?.graph;
        let firmware = polhode_user_code::Firmware::new(&graph, catalog, &self.on_host);
        let firmware = firmware.map_err(Error::refused)?;
        let hardware = Hardware::ALL.into_iter().find(|it| it.name == self.board);
        let running = std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
        let target = Target {
            hardware: hardware.expect("the parser takes no other name"),
            flash: self.flash,
            ram: self.ram,
            stack: self.stack_size,
            crates: self.nodes.into_iter().chain(running).collect(),
            main: self.main,
        };
        firmware.write(&target, &self.out, self.force).map_err(Error::refused)?;

        let (mut out, folder) = (io::stdout(), quoted(&self.out));
        let names: Vec<_> = firmware.nodes().map(|node| node.name.as_str()).collect();
        writeln!(out, "On the board: {}", names.join(", "))?;
        let names: Vec<_> = firmware.left_out().map(|node| node.name.as_str()).collect();
        if !names.is_empty() {
            let place = if target.main.is_some() {
                "Left out, so not flown with no host"
            } else {
                "On the host"
            };
            writeln!(out, "{place}: {}", names.join(", "))?;
        }
        writeln!(
            out,
            "The fingerprint is {:016x}. `cargo build --release` in {folder} makes the image,\n\
             target/thumbv7em-none-eabihf/release/firmware. `polhode run --board` flies it, and \
             prints its flash, RAM and stack.",
            firmware.fingerprint
        )?;
        Ok(Exit::Passed)
    }
}
