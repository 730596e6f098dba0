use std::io::{self, BufWriter, Write};

use polhode_design::passes::Passes;
use polhode_node::Catalog;

use super::stack::StackArgs;
use super::{Error, Exit};

/// List the eclipses, and the passes over the stack's sites, as CSV
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode passes cubesat-mission --set 'duration=24 h'")]
pub struct ListPasses {
    #[command(flatten)]
    stack: StackArgs,
}

impl ListPasses {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let passes = Passes::find(&self.stack.load(catalog)?, catalog)?;
        passes.notes.iter().for_each(|note| eprintln!("{note}"));
        let mut out = BufWriter::new(io::stdout().lock());
        passes.write_csv(&mut out).and_then(|()| out.flush())?;
        Ok(Exit::Passed)
    }
}
