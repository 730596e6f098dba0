use std::io::{self, Write};

use polhode_runtime::{Catalog, Connection};

use super::stack::StackArgs;
use super::{Error, Exit};
use crate::terminal::write_table;

/// Read, check and wire a stack, and run nothing
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode check wheel-failure --resolved > mine.toml")]
pub struct Check {
    #[command(flatten)]
    stack: StackArgs,
    /// Print the stack as one launch file, with its overlays and changes applied
    #[arg(long)]
    resolved: bool,
}

impl Check {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let (graph, _) = self.stack.build(catalog)?;
        polhode_campaign::Plan::new(graph.document().clone(), catalog)?;
        let mut out = io::stdout().lock();
        if self.resolved {
            write!(out, "{}", graph.document().to_toml())?;
            return Ok(Exit::Passed);
        }
        let topics = |connections: &[Connection]| {
            let mut names = Vec::new();
            for connection in connections {
                let delayed = if connection.delayed { " (delayed)" } else { "" };
                let name = format!("{}{delayed}", graph.topics()[connection.topic].name());
                if !names.contains(&name) {
                    names.push(name);
                }
            }
            names.join(", ")
        };
        let mut rows = vec![["NODE", "KIND", "PERIOD", "PUBLISHES", "READS"].map(String::from)];
        rows.extend(graph.nodes().iter().map(|node| {
            let (name, kind, period) = (node.name.clone(), node.kind.clone(), node.period);
            [name, kind, period.to_string(), topics(&node.outputs), topics(&node.inputs)]
        }));
        write_table(&mut out, &rows)?;
        writeln!(out, "\n{} is ready to run for {}.", self.stack.stack, graph.run().duration)?;
        Ok(Exit::Passed)
    }
}
