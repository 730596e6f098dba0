//! Firmware that is built for a Cortex-M, and flown on QEMU.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../..");

struct Folder(TempDir);

impl Folder {
    /// With the image of `stack`, as `image/firmware.elf`. `None` if there is no QEMU to fly it.
    fn with_image(stack: &str, options: &str) -> Option<Self> {
        if Command::new("qemu-system-arm").arg("--version").output().is_err() {
            assert!(std::env::var_os("CI").is_none(), "qemu-system-arm is missing");
            eprintln!("skipped: qemu-system-arm is missing");
            return None;
        }
        let folder = Self(TempDir::new().unwrap());
        std::os::unix::fs::symlink(ROOT, folder.0.path().join("root")).unwrap();
        folder.polhode(&format!("firmware {stack} --out image {options}"), 0);
        let mut build = Command::new(Path::new(ROOT).join(".ci/cortex-m"));
        let built = build.arg(folder.0.path().join("image")).output().unwrap();
        assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
        Some(folder)
    }

    /// Gives what it printed.
    #[track_caller]
    fn polhode(&self, args: &str, code: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_with-crasher"));
        let output = command.current_dir(self.0.path()).args(args.split(' ')).output().unwrap();
        let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(code), "{printed}");
        printed
    }

    /// Gives its summary.
    #[track_caller]
    fn run(&self, args: &str, code: i32) -> Value {
        self.polhode(&format!("run {args} --out run --force --no-report"), code);
        let summary = std::fs::read(self.0.path().join("run/summary.json")).unwrap();
        serde_json::from_slice(&summary).unwrap()
    }
}

#[test]
#[ignore = "builds firmware, and needs QEMU"]
fn the_cubesat_fits_its_board_and_gives_the_same_bits() {
    let stack = "cubesat-mission --with root/tests/fixtures/short-mission.toml";
    // The linker and the allocator hold it to these.
    let options = "--flash 512 --ram 128 --stack-size 28";
    let Some(folder) = Folder::with_image(stack, options) else { return };
    let alone = folder.run(&format!("{stack} --in-process"), 0);
    let flown = folder.run(&format!("{stack} --in-process --board qemu:image/firmware.elf"), 0);
    assert_eq!(flown["digest"], alone["digest"]);

    // Half a tick at 168 MHz, with 1.5 cycles for each instruction.
    let budget = 0.5 * flown["board"]["tick_s"].as_f64().unwrap() * 168e6 / 1.5;
    let worst = flown["board"]["ticks"]["worst"].as_f64().unwrap();
    assert!((1e5..budget).contains(&worst), "{worst}");
    let stack = flown["board"]["stack_bytes"].as_u64().unwrap();
    assert!((2048..28 * 1024).contains(&stack), "{stack}");
}

#[test]
#[ignore = "builds firmware, and needs QEMU"]
fn own_nodes_give_the_same_bits_and_each_crash_names_its_node() {
    let stack = "root/examples/board-node/damper.toml --set nodes.fuse.kind=crasher";
    let options = "--nodes root/examples/board-node --nodes root/tests/outside/crasher";
    let Some(folder) = Folder::with_image(stack, options) else { return };
    let stack = format!("{stack} --set duration=10 --set requirements=[]");
    let alone = folder.run(&format!("{stack} --in-process"), 0);
    for board in ["qemu:image/firmware.elf", "qemu-m7:image/firmware.elf --in-process"] {
        assert_eq!(folder.run(&format!("{stack} --board {board}"), 0)["digest"], alone["digest"]);
    }

    let on_board = format!("{stack} --in-process --board qemu:image/firmware.elf");
    for (seed, cause) in [
        (101, "panicked on the board, at lib.rs:28: seed 101"),
        (102, "it gives up"),
        (103, "allocated memory"),
        (104, "stack overflowed"),
        (105, "watchdog fired"),
        (106, "a hard fault on the board, at 0x000"),
        (107, "the board was reset"),
    ] {
        let aborted = &folder.run(&format!("{on_board} --seed {seed}"), 3)["aborted"];
        assert_eq!(
            (&aborted["node"], &aborted["time_s"]),
            (&"fuse".into(), &2.0.into()),
            "{seed}: {aborted}"
        );
        assert!(aborted["cause"].as_str().unwrap().contains(cause), "{aborted}");
    }

    // A loop of 200,000 instructions, with a few more around it.
    let summary = folder.run(&format!("{on_board} --seed 108"), 0);
    let mut nodes = summary["board"]["nodes"].as_array().unwrap().iter();
    let worst = nodes.find(|node| node["name"] == "fuse").unwrap()["worst"].as_u64().unwrap();
    assert!((200_000..200_500).contains(&worst), "{worst}");

    let other = format!("run {on_board} --set nodes.controller.gain=31");
    assert!(folder.polhode(&other, 2).contains("fingerprint"));
}
