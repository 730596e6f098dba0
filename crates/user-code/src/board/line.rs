//! The serial line to a board: a port, or the UART of an emulator that this starts.

use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serialport::{SerialPort, TTYPort};

const BAUD: u32 = 921_600;
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);
const QEMU: &str = "qemu-system-arm";

pub enum Line {
    Port(TTYPort),
    Emulator(Emulator),
}

/// Dropping it ends it.
pub struct Emulator {
    process: Child,
    uart: UnixStream,
}

impl Line {
    /// `address` is as `--board` takes it.
    pub fn open(address: &str) -> Result<Self, String> {
        match address.split_once(':') {
            Some(("serial", port)) => open_port(port).map(Self::Port),
            Some((kind @ ("qemu" | "qemu-m4" | "qemu-m7"), image)) => {
                Emulator::start(image, kind == "qemu-m7").map(Self::Emulator)
            }
            _ => Err("write qemu:IMAGE, qemu-m7:IMAGE, serial:PORT or serial:PORT@BAUD".into()),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Port(port) => {
                port.set_timeout(WRITE_TIMEOUT)?;
                port.write_all(bytes)
            }
            Self::Emulator(it) => it.uart.write_all(bytes).map_err(|_| it.ended()),
        }
    }

    /// Gives no bytes if none come in `timeout`.
    pub fn read(&mut self, bytes: &mut [u8], timeout: Duration) -> io::Result<usize> {
        let outcome = match self {
            Self::Port(port) => {
                port.set_timeout(timeout)?;
                port.read(bytes)
            }
            Self::Emulator(it) => {
                it.uart.set_read_timeout(Some(timeout))?;
                it.uart.read(bytes)
            }
        };
        let harmless = [ErrorKind::TimedOut, ErrorKind::WouldBlock, ErrorKind::Interrupted];
        match (outcome, self) {
            (Err(error), _) if harmless.contains(&error.kind()) => Ok(0),
            (Ok(0) | Err(_), Self::Emulator(it)) => Err(it.ended()),
            (Ok(0), _) => Err(io::Error::other("the port was closed")),
            (outcome, _) => outcome,
        }
    }
}

fn open_port(port: &str) -> Result<TTYPort, String> {
    let given = port.rsplit_once('@').and_then(|(path, baud)| Some((path, baud.parse().ok()?)));
    let (path, baud) = given.unwrap_or((port, BAUD));
    serialport::new(path, baud).open_native().map_err(|error| {
        format!("cannot open {path}: {error}; `polhode probe` lists the serial ports")
    })
}

impl Emulator {
    fn start(image: &str, is_m7: bool) -> Result<Self, String> {
        let bytes = std::fs::read(image).map_err(|why| format!("cannot read {image}: {why}"))?;
        // The magic of a 32-bit ELF file, and the number of its machine.
        if !bytes.starts_with(b"\x7fELF\x01") || bytes.get(18..20) != Some(&[40, 0]) {
            return Err(format!("{image} is no ELF file for a Cortex-M"));
        }
        // Its build attribute `Tag_CPU_name`.
        let is_m7 = is_m7 || bytes.windows(11).any(|it| it == b"\x05cortex-m7\0");
        let mut command = Command::new(QEMU);
        command.args(["-machine", if is_m7 { "mps2-an500" } else { "mps2-an386" }]);
        command.args(["-nodefaults", "-display", "none", "-icount", "shift=3"]);
        command.args(["-chardev", "stdio,id=uart,signal=off", "-serial", "chardev:uart"]);
        command.arg("-kernel").arg(image);
        Self::spawn(command).map_err(|why| format!("cannot start {QEMU}: {why}; is it installed?"))
    }

    #[allow(unsafe_code)]
    fn spawn(mut command: Command) -> io::Result<Self> {
        let (uart, far) = UnixStream::pair()?;
        uart.set_write_timeout(Some(5 * WRITE_TIMEOUT))?;
        command.stdin(OwnedFd::from(far.try_clone()?)).stdout(OwnedFd::from(far));
        // In a group of its own, Ctrl-C leaves it to the run to end it.
        command.stderr(Stdio::piped()).process_group(0);
        // SAFETY: this makes one system call. The emulator would otherwise outlive a killed run.
        #[cfg(target_os = "linux")]
        unsafe {
            command.pre_exec(|| {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                Ok(())
            });
        }
        Ok(Self { process: command.spawn()?, uart })
    }

    /// Ends it, and gives its last complaint.
    fn ended(&mut self) -> io::Error {
        let (_, mut text) = (self.process.kill(), String::new());
        let _ = self.process.stderr.take().map(|mut it| it.read_to_string(&mut text));
        let complaint = text.lines().find(|line| !line.contains("warning:"));
        io::Error::other(format!("{QEMU} has ended: {}", complaint.unwrap_or("it gave no cause")))
    }
}

impl Drop for Emulator {
    fn drop(&mut self) {
        let _ = (self.process.kill(), self.process.wait());
    }
}
