//! The margins in each mode.

use polhode_executor::Graph;
use polhode_launch::Error;
use polhode_launch::folder::quoted;
use serde::Serialize;

use super::flights::Flights;
use super::folder::{MARGINS, file_name, make};
use crate::control_loop::ControlLoop;
use crate::margins::{Axis, Margins, Options};

#[derive(Serialize)]
pub struct ModeMargins {
    /// `None` in a stack with no modes.
    pub mode: Option<String>,
    pub command: String,
    /// The folder with its Bode plot.
    pub folder: String,
    /// About x, y and z, and all at once, without their responses.
    pub axes: Vec<Axis>,
}

/// `file` holds the launch file of `graph`.
pub fn margins(
    graph: &Graph,
    file: &str,
    flights: &Flights<'_>,
    gaps: &mut Vec<String>,
) -> Result<Vec<ModeMargins>, Error> {
    let modes = graph.modes().iter().cloned().map(Some);
    let hold = !ControlLoop::all(graph).is_empty();
    let mut all = Vec::new();
    for (mode, number) in modes.chain(graph.modes().is_empty().then_some(None)).zip(1..) {
        let title = mode.as_ref().map_or("Margins".into(), |it| format!("Margins in `{it}`"));
        tracing::info!("{title}");
        let options = Options { hold, mode: mode.clone(), ..Options::default() };
        let margins = match Margins::measure(file, graph, flights.catalog, &options) {
            Ok(margins) => margins,
            Err(refusal) => {
                gaps.push(format!("{title}: {}.", refusal.problem()));
                continue;
            }
        };
        gaps.extend(margins.problems().next().map(|problem| format!("{title}: {problem}")));
        let name = mode.as_deref().unwrap_or_default();
        let folder = format!("{MARGINS}/{}", file_name(&format!("{number} {name}")));
        make(flights.options.folder, MARGINS)?;
        margins.write(&make(flights.options.folder, &folder)?)?;
        let option = mode.as_ref().map(|mode| format!(" --mode {}", quoted(mode.as_ref())));
        let option = option.or(hold.then(|| " --hold".into())).unwrap_or_default();
        let command = format!("polhode margins {file}{option}");
        let mut axes: Vec<_> = margins.axes.into_iter().chain([margins.all]).collect();
        axes.iter_mut().for_each(|axis| axis.response.clear());
        all.push(ModeMargins { mode, command, folder, axes });
    }
    Ok(all)
}
