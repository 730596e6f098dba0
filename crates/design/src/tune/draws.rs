//! The draws that the gains must hold for.

use polhode_campaign::Plan;
use polhode_executor::Graph;
use polhode_node::settings::Document;
use polhode_node::{Catalog, Refusal};
use polhode_requirements::Judge;

/// The launch files of the first `count`. A campaign fails a draw that the stack refuses, and no
/// gain can help that, so one such refuses them all.
pub fn first(count: u64, plan: &Plan<'_>, catalog: &Catalog) -> Result<Vec<Document>, Refusal> {
    let build = |draw| {
        let document = plan.document(draw)?;
        Judge::new(&Graph::build(document.clone(), catalog)?)?;
        Ok::<_, Refusal>(document)
    };
    let (mut documents, mut refused) = (Vec::new(), Vec::new());
    for draw in 1..=count {
        match build(draw) {
            Ok(document) => documents.push(document),
            Err(refusal) => refused.push((draw, refusal)),
        }
    }
    if refused.is_empty() {
        return Ok(documents);
    }
    let total = refused.len();
    refused.sort_by(|a, b| a.1.key().cmp(b.1.key()));
    let causes = refused.chunk_by(|a, b| a.1.key() == b.1.key()).map(|same| {
        let (draw, refusal) = &same[0];
        format!("{} like draw {draw}: {refusal}", same.len())
    });
    let problem = format!(
        "the stack refuses {total} of the first {count} draws, which no gains can make pass; draw \
         only what it takes\n  {}",
        causes.collect::<Vec<_>>().join("\n  ")
    );
    Err(Refusal::new("dispersions", problem))
}
