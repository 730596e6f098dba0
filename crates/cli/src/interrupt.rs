//! SIGINT and SIGTERM end a run in good order, so that its recording is whole.

use std::io;
use std::sync::OnceLock;

use polhode_runtime::{Failure, Observer};
use tokio::signal::unix::{SignalKind, signal};

static RECEIVED: OnceLock<&str> = OnceLock::new();

/// Fails the run that it watches once a signal has come.
pub struct Interrupt;

impl Interrupt {
    /// Takes the signals over. A second one ends the process at once.
    pub fn catch() -> io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
        let listen = |kind| {
            let _inside = runtime.enter();
            signal(kind)
        };
        let mut interrupt = listen(SignalKind::interrupt())?;
        let mut terminate = listen(SignalKind::terminate())?;
        std::thread::spawn(move || {
            runtime.block_on(async {
                loop {
                    let name = tokio::select! {
                        _ = interrupt.recv() => "SIGINT",
                        _ = terminate.recv() => "SIGTERM",
                    };
                    if RECEIVED.set(name).is_err() {
                        std::process::exit(crate::commands::Exit::BrokeOff as i32);
                    }
                }
            })
        });
        Ok(Self)
    }

    /// The name of the signal that has come, if one has.
    pub fn signal(&self) -> Option<&'static str> {
        RECEIVED.get().copied()
    }
}

impl Observer for Interrupt {
    fn poll(&mut self) -> Result<(), Failure> {
        self.signal().map_or(Ok(()), |name| Err(format!("stopped by {name}").into()))
    }
}
