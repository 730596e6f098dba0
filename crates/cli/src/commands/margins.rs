use std::io::{self, Write};

use polhode_campaign::Plan;
use polhode_campaign::margins::{Axis, Margins, Options};
use polhode_interfaces::Time;
use polhode_runtime::Catalog;
use polhode_runtime::units::AnyQuantity;

use super::run_folder::{OutArgs, REPORT, SUMMARY, write_whole};
use super::stack::StackArgs;
use super::{Error, Exit};
use crate::terminal::write_table;

const RESULTS: &str = "margins.json";

/// Measure the gain, phase and delay margins about each axis, and draw a Bode plot
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode margins wheel-failure --at '300 s'")]
pub struct MeasureMargins {
    #[command(flatten)]
    stack: StackArgs,
    #[command(flatten)]
    out: OutArgs,
    /// The torque request at which to break the loop [default: the one that the allocator reads]
    #[arg(long)]
    topic: Option<String>,
    /// When the loop is steady, so that measuring can start [default: the stack's duration]
    #[arg(long, value_name = "TIME", value_parser = quantity("s", 0.0))]
    at: Option<f64>,
    /// The peak of the torque that is added [default: 0.1 % of the stack's largest request]
    #[arg(long, value_name = "TORQUE", value_parser = quantity("N·m", 1e-15))]
    amplitude: Option<f64>,
}

impl MeasureMargins {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let (graph, _) = self.stack.build(catalog)?;
        Plan::new(graph.document().clone(), catalog)?.check_repeatable()?;
        let mut options = Options::default();
        (options.topic, options.amplitude) = (self.topic, self.amplitude);
        options.at = self.at.map(Time::from_seconds);
        let margins = Margins::measure(&self.stack.stack, &graph, catalog, &options)?;

        let folder = self.out.claim(&format!("{}-margins", self.stack.name()))?;
        write_whole(&folder.join(RESULTS), &margins.to_json())?;
        write_whole(&folder.join(REPORT), &margins.report())?;
        // If it is there, it only held the folder, as the report does now.
        let _ = std::fs::remove_file(folder.join(SUMMARY));

        let mut rows = vec![Axis::HEADINGS.map(str::to_uppercase)];
        rows.extend(margins.axes.iter().map(Axis::cells));
        let mut out = io::stdout().lock();
        // The exit status must tell the outcome even if no one reads the table.
        let _ = write_table(&mut out, &rows);
        for Axis { axis, problem, .. } in &margins.axes {
            let _ =
                problem.iter().try_for_each(|problem| writeln!(out, "About {axis}, {problem}."));
        }
        let _ = writeln!(out, "The loop was broken at {}. See {}", margins.topic, folder.display());
        let is_measured = margins.axes.iter().all(|axis| axis.problem.is_none());
        Ok(if is_measured { Exit::Passed } else { Exit::Failed })
    }
}

fn quantity(unit: &'static str, least: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match AnyQuantity::Text(text.into()).si(unit)? {
        value if (least..=1e9).contains(&value) => Ok(value),
        _ => Err(format!("write a value from {least:e} to 1e9 {unit}")),
    }
}
