use polhode_interfaces::Time;
use polhode_interfaces::messages::{CommandReceipt, CommandState};
use polhode_node::host::SetupExt;
use polhode_node::{Keeper, Output, Setup};

/// Tells a ground gateway what became of its last command, where no other topic shows that.
pub struct Receipt {
    last: Option<CommandReceipt>,
    /// A stack with no gateway is spared the topic.
    output: Option<Output<CommandReceipt>>,
}

impl Receipt {
    pub fn new(setup: &mut Setup<'_>, topic: &str) -> Self {
        // Exported flight nodes have left their gateway behind, and name each port.
        let is_wanted = setup.nodes().any(|(_, kind)| kind == "ground-gateway")
            || setup.entry().common.outputs.contains_key("receipt");
        Self { last: None, output: is_wanted.then(|| setup.output("receipt", topic)) }
    }

    /// A new receipt has the node's whole state saved at once, its estimates too.
    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("receipt", &mut self.last);
    }

    pub fn note(&mut self, sent: Time, is_taken: bool) {
        let state = if is_taken { CommandState::Holds } else { CommandState::Refused };
        self.last = Some(CommandReceipt { sent, state });
    }

    /// Something else has taken over from the command.
    pub fn end(&mut self) {
        if let Some(CommandReceipt { state: state @ CommandState::Holds, .. }) = &mut self.last {
            *state = CommandState::Ended;
        }
    }

    /// Call it in every step.
    pub fn publish(&self) {
        if let Some((output, receipt)) = self.output.as_ref().zip(self.last) {
            output.put(receipt);
        }
    }
}
