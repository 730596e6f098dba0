use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use clap::value_parser;
use polhode_drivers::Heard;

use super::{Error, Exit};

/// Open a serial port and show what the device says. Nothing is set, and nothing moves
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode probe /dev/ttyUSB0 --device vn100")]
pub struct Probe {
    /// The port. Without it, the ports are listed
    port: Option<String>,
    /// What to ask it as. Without this nothing is sent, and any sensor's stream is decoded
    #[arg(long, requires = "port", ignore_case = true)]
    #[arg(value_parser = polhode_drivers::Probe::DEVICES)]
    device: Option<String>,
    /// The baud rate [default: that of the device's driver, or 115200]
    #[arg(long, requires = "port", value_parser = value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// An NSP wheel's address, as in 0x21, or an ODrive's axis
    #[arg(long, requires = "device", value_parser = address)]
    address: Option<u8>,
    /// Stop after this many frames
    #[arg(long, default_value_t = 20, value_parser = value_parser!(u32).range(1..))]
    frames: u32,
    /// Stop after this many seconds
    #[arg(long, default_value_t = 3, value_parser = value_parser!(u64).range(1..))]
    seconds: u64,
}

impl Probe {
    pub fn execute(self) -> Result<Exit, Error> {
        let mut out = io::stdout().lock();
        let Some(port) = &self.port else {
            let ports = polhode_drivers::Probe::ports().unwrap_or_default();
            ports.iter().try_for_each(|port| writeln!(out, "{port}"))?;
            if ports.is_empty() {
                eprintln!("this machine shows no serial ports");
            }
            return Ok(Exit::Passed);
        };
        let Self { baud, address, frames, .. } = self;
        let (device, duration) = (self.device.as_deref(), Duration::from_secs(self.seconds));
        let probe = polhode_drivers::Probe { port, device, baud, address, duration, frames };
        let Heard { baud, frames, bad_frames, last_bytes, .. } = probe
            .run(&mut |frame| writeln!(out, "{frame}"))
            .map_err(|error| match error.kind() {
                ErrorKind::BrokenPipe => error.into(),
                _ => Error::refused(error),
            })?;

        eprintln!("{frames} good frames and {bad_frames} bad at {baud} baud");
        match (frames, &last_bytes[..last_bytes.len().min(48)]) {
            (1.., _) => return Ok(Exit::Passed),
            (_, []) => eprintln!("nothing came; check the power, cable, --device and --address"),
            (_, bytes) => {
                eprintln!("check --baud and --device; this came: {}", bytes.escape_ascii())
            }
        }
        Ok(Exit::Failed)
    }
}

fn address(text: &str) -> Result<u8, &'static str> {
    let hex = text.strip_prefix("0x").or(text.strip_prefix("0X"));
    let address = hex.map_or_else(|| text.parse(), |digits| u8::from_str_radix(digits, 16));
    address.map_err(|_| "write 0 to 255, or 0x00 to 0xFF")
}
