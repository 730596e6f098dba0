//! Runs a node only in the modes that its table lists.

use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use polhode_interfaces::messages::Mode;
use polhode_interfaces::{Name, Time};
use polhode_node::host::{AnyNode, SetupExt, Stack, UserCode};
use polhode_node::settings::suggest;
use polhode_node::{Failure, Input, Keeper, Refusal, Setup, Tuner};

use crate::parameters::resume_as_tuned;
use crate::unwired::Unwired;

struct Gate {
    node: Box<dyn AnyNode>,
    modes: Vec<Name>,
    mode: Input<Mode>,
    is_open: bool,
}

pub(crate) fn apply(node: Box<dyn AnyNode>, setup: &mut Setup<'_>) -> Box<dyn AnyNode> {
    let Some(modes) = setup.entry().common.modes.clone() else { return node };
    if setup.declared().user_code == Some(UserCode::Program) {
        return node;
    }
    Box::new(Gate { node, modes, mode: setup.input("mode"), is_open: false })
}

/// The stack's modes, once every node's `modes` are found among them.
pub(crate) fn check_modes(nodes: &[Unwired], stack: Stack<'_>) -> Result<Vec<String>, Refusal> {
    let known: Vec<_> = nodes.iter().flat_map(|node| &node.declared.modes).collect();
    for Unwired { entry, declared, .. } in nodes {
        let listed = entry.common.modes.iter().flatten().map(|mode| ("modes", mode));
        let named = declared.named_modes.iter().map(|(key, mode)| (key.as_str(), mode));
        if let Some((key, mode)) = listed.chain(named).find(|(_, mode)| !known.contains(mode)) {
            let cure = suggest(mode.as_str(), known.iter().map(|mode| mode.as_str()));
            let problem = format!("no mode manager has the mode `{mode}`; {cure}");
            return Err(stack.locate(entry, Refusal::new(key, problem)));
        }
    }
    Ok(known.iter().map(ToString::to_string).collect())
}

impl AnyNode for Gate {
    fn wired(&mut self) -> Result<(), Refusal> {
        self.node.wired()
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        self.node.tune(tuner);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("#is-in-mode", &mut self.is_open);
        self.node.keep(keeper);
    }

    fn start(&mut self) -> Result<(), Failure> {
        self.node.start()
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        // If the mode manager falls silent, the last mode stays.
        let mode = self.mode.latest();
        let is_open = mode.map_or(self.is_open, |mode| self.modes.contains(&mode.name));
        if is_open && !self.is_open {
            resume_as_tuned(&mut *self.node);
        }
        self.is_open = is_open;
        if is_open { self.node.step(now) } else { Ok(()) }
    }
}
