use super::{NodeInfo, Topic};
use crate::Parameter;

/// The wired stack, as [`Node::survey`](crate::Node::survey) sees it.
#[non_exhaustive]
pub struct Outline<'a> {
    /// Every node.
    pub nodes: &'a [NodeInfo],
    /// Every topic. None has a sample yet.
    pub topics: &'a [Topic],
    /// The modes that the stack can be in.
    pub modes: &'a [String],
    /// The gains and limits that a `ParameterCommand` can set, if anything publishes one.
    pub parameters: &'a [Parameter],
}
