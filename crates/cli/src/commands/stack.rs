use std::path::Path;

use polhode_campaign::Plan;
use polhode_launch::BuiltIn;
use polhode_report::Judge;
use polhode_runtime::bus::Network;
use polhode_runtime::{Catalog, Document, Graph, Refusal};

/// The arguments that choose a stack and change it.
#[derive(clap::Args)]
pub struct StackArgs {
    /// A launch file, or a built-in name from `polhode list`
    pub stack: String,
    /// Lay a launch file or a built-in overlay over the stack
    #[arg(long = "with", value_name = "OVERLAY")]
    pub overlays: Vec<String>,
    /// Change one key, as in 'duration=600 s' or 'spacecraft.wheels.2.speed=100 rpm'
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub changes: Vec<String>,
    /// Use this seed in place of the launch file's
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    pub seed: Option<i64>,
    /// Disperse the stack as in run K of its campaign
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u64).range(1..))]
    pub draw: Option<u64>,
}

impl StackArgs {
    /// The launch file of one run.
    pub fn load(&self, catalog: &Catalog) -> Result<Document, Refusal> {
        let document = self.load_undrawn()?;
        match self.draw {
            Some(run) => Plan::new(document, catalog)?.document(run),
            None => Ok(document),
        }
    }

    /// The launch file with its dispersions still in it, whatever `--draw` says.
    pub fn load_undrawn(&self) -> Result<Document, Refusal> {
        let is_overlay = BuiltIn::find(&self.stack).is_some_and(|file| !file.is_stack());
        if is_overlay && !Path::new(&self.stack).is_file() {
            let problem =
                format!("this is an overlay; name a stack, and add `--with {}`", self.stack);
            return Err(Refusal::new(&self.stack, problem));
        }
        let mut document = polhode_launch::load(&self.stack, &self.overlays, &self.changes)?;
        self.seed.iter().try_for_each(|seed| document.set(&format!("seed={seed}")))?;
        Ok(document)
    }

    /// Reads, checks and wires the stack and its requirements.
    pub fn build(&self, catalog: &Catalog) -> Result<(Graph, Judge), Refusal> {
        let graph = Graph::build(self.load(catalog)?, catalog)?;
        Network::check(&graph)?;
        let judge = Judge::new(&graph)?;
        judge.events().for_each(super::events::warn_if_unknown);
        for name in judge.never_judged() {
            tracing::warn!("the requirement {name:?} starts after the run's end, and so will fail");
        }
        Ok((graph, judge))
    }

    /// The stack's name without folder or extension.
    pub fn name(&self) -> &str {
        let stem = Path::new(&self.stack).file_stem();
        stem.and_then(|stem| stem.to_str()).unwrap_or("run")
    }
}
