//! The margins of tuned gains, measured on the stack's own nodes.

use polhode_executor::Graph;
use polhode_node::{Catalog, Refusal};

use super::Options;
use super::controller::{Case, Controller};
use super::overlay::apply;
use super::shaping::Design;
use crate::margins::{self, Axis, Margins};

/// One controller's margins in one case.
pub struct Proof {
    /// Such as "`controller` in nadir (draw 17)".
    pub title: String,
    /// What `polhode margins` gives with the stack held at rest, or why that could not run.
    pub margins: Result<Margins, String>,
}

impl Proof {
    /// In each nominal case, and in the draw that has the least room in the model.
    pub(super) fn all(
        controller: &Controller,
        design: &Design,
        overlay: &str,
        catalog: &Catalog,
    ) -> Result<Vec<Self>, Refusal> {
        let draws = controller.cases.iter().zip(&design.rooms).filter(|(it, _)| !it.is_nominal);
        let worst = draws.min_by(|a, b| a.1.total_cmp(b.1)).map(|(case, _)| case);
        let measure = |case: &Case| {
            let graph = Graph::build(apply(&case.document, overlay)?, catalog)?;
            let options = margins::Options {
                hold: true,
                mode: case.modes.first().cloned(),
                ..<_>::default()
            };
            let mode =
                if case.modes.is_empty() { "" } else { " in " }.to_owned() + &case.modes.join(", ");
            let margins = Margins::measure(&case.name, &graph, catalog, &options);
            Ok(Self {
                title: format!("`{}`{mode} ({})", controller.name, case.name),
                margins: margins.map_err(|refusal| refusal.to_string()),
            })
        };
        controller.cases.iter().filter(|it| it.is_nominal).chain(worst).map(measure).collect()
    }

    /// A sentence for each row that lacks the margins, or could not be measured.
    pub(super) fn shortfalls(&self, options: &Options) -> Vec<String> {
        let title = &self.title;
        let margins = match &self.margins {
            Ok(margins) => margins,
            Err(why) => return vec![format!("The margins of {title} were not measured: {why}.")],
        };
        let shortfall = |row: &Axis| {
            let (axis, [_, gain, phase, _, fall]) = (&row.axis, row.cells());
            if let Some(problem) = &row.problem {
                return Some(format!("For {title}, about {axis}, {problem}."));
            }
            let gains = row.gain_margin_db.into_iter().chain(row.gain_reduction_margin_db);
            // An axis with no gain crossover has no loop, as when its wheel is missing.
            let holds = gains.into_iter().all(|gain| gain >= options.gain_margin_db)
                && row.phase_margin_deg.is_some_and(|phase| phase >= options.phase_margin_deg);
            (!holds).then(|| {
                format!(
                    "For {title}, the nodes have less margin about {axis} than their model: gain \
                     {gain}, phase {phase}, fall {fall}."
                )
            })
        };
        margins.rows().filter_map(shortfall).collect()
    }
}
