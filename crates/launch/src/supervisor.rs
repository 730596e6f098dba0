//! The node through which a stack sees and restarts its own processes.

use std::collections::BTreeMap;

use polhode_executor::process_events::RESTART_ASKED;
use polhode_interfaces::messages::{ProcessState, ProcessStatus, RestartCommand};
use polhode_interfaces::{Name, Time};
use polhode_node::host::{FieldValue, Platform, SetupExt};
use polhode_node::{
    Events, Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Source,
};
use schemars::JsonSchema;
use serde::Deserialize;

polhode_node::events! {
    /// An operator's command is impossible
    RestartRefused(node: Name, why: &str)
        = Warning "command-refused" ("{node} is not restarted: {why}");
}

/// Publishes the state of each process on `processes/GROUP`, for the mode manager and the ground,
/// and restarts one on command. Outside real time every process counts as running.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct Supervisor {
    /// The group of each node.
    groups: BTreeMap<String, String>,
    outputs: Vec<(String, Output<ProcessStatus>)>,
    /// For each output: the id of the last process that was seen, and how often that has changed.
    seen: Vec<(Option<u32>, u32)>,
    commands: Input<RestartCommand>,
    platform: Platform,
    asked: Events,
    refused: RestartRefused,
}

impl Supervisor {
    fn restart(&self, node: Name) {
        match self.groups.get(node.as_str()) {
            None => self.refused.report(node, "there is no such node"),
            Some(group) if self.platform.process(group).is_none() => {
                self.refused.report(node, "the stack does not run in real time");
            }
            Some(group) => {
                let text = format_args!("restarts `{group}`");
                RESTART_ASKED.report(&self.asked, &[FieldValue::Text(group)], text);
            }
        }
    }
}

impl Node for Supervisor {
    const KIND: &str = "supervisor";
    const ROLE: Role = Role::Flight;
    const EXTERNAL: bool = true;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let groups: BTreeMap<String, String> =
            setup.groups().map(|(node, group)| (node.into(), group.into())).collect();
        let names: std::collections::BTreeSet<_> = groups.values().cloned().collect();
        let output = |group: String| {
            let output = setup.output(&group, &format!("processes/{group}"));
            (group, output)
        };
        let outputs: Vec<_> = names.into_iter().map(output).collect();
        Ok(Self {
            groups,
            seen: vec![(None, 0); outputs.len()],
            outputs,
            commands: setup.input(Port::new("commands").optional().many().delayed()),
            platform: setup.platform(),
            asked: RESTART_ASKED.declare(setup),
            refused: RestartRefused::declare(setup),
        })
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("restarts", &mut self.seen);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let commands = self.commands.sources().iter().filter_map(Source::fresh);
        commands.for_each(|command| self.restart(command.node));
        for ((group, output), (last, restarts)) in self.outputs.iter().zip(&mut self.seen) {
            let process = self.platform.process(group);
            if let Some(pid) = process.and_then(|process| process.pid) {
                *restarts += u32::from(last.replace(pid).is_some_and(|last| last != pid));
            }
            let state = process.map_or(ProcessState::Running, |process| process.state);
            let given_up = state == ProcessState::GivenUp;
            output.put(ProcessStatus { state, given_up, restarts: *restarts });
        }
        Ok(())
    }
}
