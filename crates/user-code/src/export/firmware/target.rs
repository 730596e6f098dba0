//! The boards that firmware can be written for.

use std::path::PathBuf;

/// A board, and how much of its memory the firmware may have.
pub struct Target {
    /// Which.
    pub hardware: Hardware,
    /// In KiB, if less than all of it.
    pub flash: Option<u32>,
    /// Likewise, with the stack.
    pub ram: Option<u32>,
    /// In KiB.
    pub stack: u32,
    /// The folders of the crates that have users' own nodes.
    pub crates: Vec<PathBuf>,
    /// A user's own `main`, in place of the one that serves a host.
    pub main: Option<PathBuf>,
}

/// A kind of board.
pub struct Hardware {
    /// As `--board` takes it.
    pub name: &'static str,
    /// The processor, as the compiler names it.
    pub(super) cpu: &'static str,
    /// The address and the KiB of each memory.
    pub(super) flash: (u32, u32),
    pub(super) ram: (u32, u32),
    /// Its `src/board.rs`, and the lines of the manifest for what that uses.
    pub(super) source: &'static str,
    pub(super) dependencies: &'static str,
}

const MPS2: Hardware = Hardware {
    name: "qemu-m4",
    cpu: "cortex-m4",
    flash: (0, 4096),
    // The rest of its 4 MiB holds the saved state.
    ram: (0x2000_0000, 4032),
    source: include_str!("boards/mps2.rs"),
    dependencies: "",
};

impl Hardware {
    /// Every one.
    pub const ALL: [Self; 3] = [
        MPS2,
        Self { name: "qemu-m7", cpu: "cortex-m7", ..MPS2 },
        Self {
            name: "nucleo-f429zi",
            cpu: "cortex-m4",
            flash: (0x0800_0000, 2048),
            ram: (0x2000_0000, 192),
            source: include_str!("boards/nucleo_f429zi.rs"),
            dependencies: r#"embassy-stm32 = { version = "0.6", features = ["stm32f429zi", "time-driver-tim2", "unstable-pac"] }
embassy-time = "0.5"
# There is no executor to keep the timers.
embassy-time-queue-utils = { version = "0.3", features = ["generic-queue-8"] }
embedded-io = "0.7"
"#,
        },
    ];
}

impl Target {
    /// The linker's map of the memory.
    pub(super) fn memory_map(&self) -> Result<String, String> {
        let Hardware { name, flash, ram, .. } = self.hardware;
        let size = |key: &str, given: Option<u32>, whole: u32| match given {
            Some(kib) if kib > whole => Err(format!("--{key}: {name} has {whole} KiB, not {kib}")),
            _ => Ok(given.unwrap_or(whole)),
        };
        let (flash_kib, ram_kib) =
            (size("flash", self.flash, flash.1)?, size("ram", self.ram, ram.1)?);
        let (flash, ram, stack) = (flash.0, ram.0, self.stack);
        if stack >= ram_kib {
            return Err(format!(
                "--stack-size: {stack} KiB leaves nothing of {ram_kib} KiB of RAM"
            ));
        }
        Ok(format!(
            "/* The stack is at the bottom, where an overflow faults. The heap has what the static data leave.
   The cause of a crash is at the top, where it outlasts a reset. */
MEMORY
{{
  FLASH : ORIGIN = {flash:#010x}, LENGTH = {flash_kib}K
  RAM : ORIGIN = {ram:#010x} + {stack}K, LENGTH = {ram_kib}K - {stack}K - 256
}}
_stack_end = {ram:#010x};
_stack_start = ORIGIN(RAM);
_heap_end = ORIGIN(RAM) + LENGTH(RAM);
_crash = _heap_end;
"
        ))
    }
}
