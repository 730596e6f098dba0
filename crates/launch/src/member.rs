//! One process of a stack, as it sees itself.

use std::io::{self, BufRead};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{process, thread};

use polhode_runtime::bus::{Ticket, run_member};
use polhode_runtime::{Catalog, Failure};

use crate::processes::EXIT_GRACE;

/// Runs the nodes of the ticket on standard input, until the run ends, the launcher is gone, or
/// `is_interrupted`.
pub fn serve_launcher(catalog: &Catalog, is_interrupted: &dyn Fn() -> bool) -> Result<(), Failure> {
    static IS_DISMISSED: AtomicBool = AtomicBool::new(false);
    // A stopped process could not notice that its launcher has died, so that wakes it.
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::CONT))?;

    let line = io::stdin().lock().lines().next().ok_or("standard input holds no ticket")??;
    let ticket: Ticket = serde_json::from_str(&line)?;
    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        IS_DISMISSED.store(true, Ordering::Relaxed);
        // A node that is stuck in its step never looks.
        thread::sleep(EXIT_GRACE);
        process::exit(1);
    });
    run_member(&ticket, catalog, &|| IS_DISMISSED.load(Ordering::Relaxed) || is_interrupted())
}
