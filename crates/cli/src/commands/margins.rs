use std::io::{self, Write};

use polhode_campaign::Plan;
use polhode_design::margins::{Axis, Margins, Options};
use polhode_interfaces::Time;
use polhode_node::Catalog;
use polhode_node::units::AnyQuantity;

use super::out::OutArgs;
use super::stack::StackArgs;
use super::{Error, Exit};
use crate::terminal::write_table;

/// Measure the gain, phase and delay margins about each axis, and draw a Bode plot
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode margins wheel-failure --out margins")]
pub struct MeasureMargins {
    #[command(flatten)]
    stack: StackArgs,
    #[command(flatten)]
    out: OutArgs,
    /// The torque request or wheel command to break the loop at [default: what the allocator reads]
    #[arg(long)]
    topic: Option<String>,
    /// When the loop is steady, so that measuring can start [default: the stack's duration]
    #[arg(long, value_name = "TIME", value_parser = time)]
    at: Option<Time>,
    /// The peak of what is added, as in '1 mN·m' [default: 0.1 % of the stack's largest command]
    #[arg(long, value_name = "SIZE")]
    amplitude: Option<String>,
    /// Measure the attitude loop alone, held at rest, and not at the end of the stack's run
    #[arg(long)]
    hold: bool,
    /// Hold it in this mode
    #[arg(long, value_name = "NAME")]
    mode: Option<String>,
}

impl MeasureMargins {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let graph = self.stack.build(catalog)?.graph;
        Plan::new(graph.document().clone(), catalog)?.check_repeatable()?;
        let mut options = Options::default();
        (options.topic, options.at) = (self.topic, self.at);
        (options.hold, options.mode) = (self.hold, self.mode);
        options.amplitude = self.amplitude.map(AnyQuantity::Text);
        let margins = Margins::measure(&self.stack.stack, &graph, catalog, &options)?;

        let (folder, _lock) = self.out.claim(&format!("{}-margins", self.stack.name()))?;
        margins.write(&folder)?;

        let mut rows = vec![Axis::HEADINGS.map(str::to_uppercase)];
        rows.extend(margins.rows().map(Axis::cells));
        let mut out = io::stdout().lock();
        // The exit status must tell the outcome even if no one reads the table.
        let _ = write_table(&mut out, &rows);
        let _ = margins.problems().try_for_each(|problem| writeln!(out, "{problem}"));
        let _ = writeln!(out, "The loop was broken at {}. See {}", margins.topic, folder.display());
        Ok(if margins.problems().next().is_none() { Exit::Passed } else { Exit::Failed })
    }
}

fn time(text: &str) -> Result<Time, String> {
    match AnyQuantity::Text(text.into()).si("s")? {
        seconds if (0.0..=1e8).contains(&seconds) => Ok(Time::from_seconds(seconds)),
        _ => Err("write a time from 0 to 1e8 s".into()),
    }
}
