use polhode_executor::Graph;
use polhode_node::Catalog;
use polhode_user_code::Board;
use serde::Deserialize;
use serde_json::Value;

use super::{Error, Exit};
use crate::interrupt::Interrupt;

/// Run one node of a stack by hand, with the ticket that `run --manual` shows
#[derive(clap::Args)]
#[command(after_help = "Example:\n  POLHODE_TICKET=PATH gdb --args polhode node")]
pub struct Node {
    /// Given by the launcher alone. It names the process in `ps`
    #[arg(hide = true)]
    group: Option<String>,
}

impl Node {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let interrupt = Interrupt::catch()?;
        let attach =
            |board: &Value, graph: &mut Graph| Board::deserialize(board)?.attach(graph, catalog);
        polhode_launch::serve_ticket(catalog, attach, self.group.is_some(), &|| {
            interrupt.signal().is_some()
        })
        .map_err(Error::broke_off)?;
        interrupt.signal().map_or(Ok(Exit::Passed), |name| {
            Err(Error::broke_off(format_args!("stopped by {name}")))
        })
    }
}
