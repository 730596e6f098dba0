use polhode_runtime::Catalog;

use super::{Error, Exit};
use crate::interrupt::Interrupt;

/// Run one process of a stack, from the ticket on standard input. The launcher calls this
#[derive(clap::Args)]
#[command(hide = true, after_help = "Example:\n  polhode node gyro < ticket.json")]
pub struct Node {
    /// The group of nodes, which names the process in `ps`
    group: Option<String>,
}

impl Node {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let interrupt = Interrupt::catch()?;
        polhode_launch::serve_launcher(catalog, &|| interrupt.signal().is_some())
            .map_err(Error::broke_off)?;
        interrupt.signal().map_or(Ok(Exit::Passed), |name| {
            Err(Error::broke_off(format_args!("stopped by {name}")))
        })
    }
}
