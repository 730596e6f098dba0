//! The order of steps within a tick: each node after those whose present sample it reads.

use super::{Connection, NodeInfo};
use crate::Refusal;

/// Each node's place in the order, or a node in a loop that no delayed input breaks.
pub(super) fn ranks(nodes: &[NodeInfo]) -> Result<Vec<usize>, (usize, Refusal)> {
    let mut ranks = vec![None; nodes.len()];
    for rank in 0..nodes.len() {
        let waiting = || (0..nodes.len()).filter(|&node| ranks[node].is_none());
        let blocker = |node: usize| {
            let inputs = nodes[node].inputs.iter().filter(|input| !input.delayed);
            inputs
                .filter_map(|input| {
                    Some((input, waiting().find(|&n| nodes[n].publishes(input.topic))?))
                })
                .next()
        };
        match waiting().find(|&node| blocker(node).is_none()) {
            Some(node) => ranks[node] = Some(rank),
            None => return Err(describe_loop(nodes, waiting().next().unwrap_or(0), blocker)),
        }
    }
    Ok(ranks.into_iter().flatten().collect())
}

/// Every waiting node waits for another, so following them must come round.
fn describe_loop<'a>(
    nodes: &[NodeInfo],
    start: usize,
    blocker: impl Fn(usize) -> Option<(&'a Connection, usize)>,
) -> (usize, Refusal) {
    let mut path = vec![start];
    while let Some((input, source)) = blocker(path[path.len() - 1]) {
        if let Some(first) = path.iter().position(|&node| node == source) {
            let names: Vec<_> =
                path[first..].iter().rev().map(|&node| &*nodes[node].name).collect();
            let problem = format!(
                "{} → {} is a loop with no delayed input; break it, as with delayed = [\"{}\"]",
                names.join(" → "),
                names[0],
                input.port,
            );
            return (path[path.len() - 1], Refusal::new("", problem));
        }
        path.push(source);
    }
    unreachable!("a node with no blocker would have been ranked")
}
