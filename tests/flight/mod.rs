//! `polhode fly`.

mod checkpoints;
mod clocks;
mod recordings;
mod rehearsal;
mod restarts;

use std::collections::BTreeMap;
use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::support::{Folder, Launcher, is_alive, send, wait_for};

const STACK: &str = include_str!("stack.toml");

/// A flight of `stack.toml` in the folder `out`. Dropping it kills all its processes.
pub struct Flight<'a> {
    folder: &'a Folder,
    launcher: Option<Launcher<'a>>,
}

impl<'a> Flight<'a> {
    /// A busy machine must not make a process count as hung.
    fn command(folder: &Folder, args: &[&str]) -> Command {
        if !folder.path("stack.toml").exists() {
            folder.write("stack.toml", STACK);
        }
        folder.command(
            &[&["fly", "stack.toml", "--out", "out", "--hang-timeout", "30"], args].concat(),
        )
    }

    fn spawn(folder: &'a Folder, command: Command) -> Self {
        let flight = Self { folder, launcher: Some(Launcher::spawn(folder, "out", command)) };
        flight.await_log("the flight starts");
        flight
    }

    /// At 20 times the wall clock's speed.
    fn start(folder: &'a Folder, args: &[&str]) -> Self {
        Self::spawn(folder, Self::command(folder, &[&["--realtime", "20"], args].concat()))
    }

    fn launcher(&self) -> &Launcher<'a> {
        self.launcher.as_ref().unwrap()
    }

    fn await_log(&self, text: &str) -> String {
        self.launcher().await_log(text)
    }

    /// The id of each group's process. They are the nodes that work in this test's own folder.
    fn processes(&self) -> BTreeMap<String, u32> {
        let own = self.folder.path("").canonicalize().unwrap();
        let process = |entry: std::fs::DirEntry| {
            let pid = entry.file_name().to_str()?.parse().ok()?;
            (std::fs::read_link(entry.path().join("cwd")).ok()? == own).then_some(())?;
            let command = std::fs::read_to_string(entry.path().join("cmdline")).ok()?;
            Some((command.split_once("\0node\0--\0")?.1.trim_end_matches('\0').into(), pid))
        };
        std::fs::read_dir("/proc").unwrap().flatten().filter_map(process).collect()
    }

    /// Kills a group's process, once it has one.
    fn kill(&self, group: &str) {
        kill(&[wait_for(group, || self.processes().get(group).copied())]);
    }

    /// The next sample of a topic, by the columns of `polhode export`.
    fn sample(&self, topic: &str) -> Value {
        let pid = self.launcher().pid().to_string();
        let echo = self.folder.command(&["echo", topic, "--count", "1", "--pid", &pid]);
        serde_json::from_str(&Launcher::spawn(self.folder, "echo", echo).finish().exits(0).stdout)
            .unwrap()
    }

    fn await_sample(&self, topic: &str, is_wanted: impl Fn(&Value) -> bool) -> Value {
        wait_for(topic, || Some(self.sample(topic)).filter(&is_wanted))
    }

    fn kill_launcher(&mut self) {
        self.launcher = None;
    }

    fn start_launcher(&mut self, command: Command) {
        self.launcher = Some(Launcher::spawn(self.folder, "out", command));
        self.await_log("the flight starts");
    }

    /// By SIGTERM. Gives its log.
    fn stop(mut self) -> String {
        send(self.launcher().pid(), Signal::TERM);
        let log = self.launcher.take().unwrap().finish().exits(0).stderr;
        assert_eq!(self.processes(), BTreeMap::new(), "{log}");
        log
    }
}

impl Drop for Flight<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.launcher.iter().for_each(|launcher| eprintln!("{}", launcher.log("stderr")));
        }
        self.kill_launcher();
        kill(&self.processes().into_values().collect::<Vec<_>>());
    }
}

/// Those that have just died by themselves are no matter.
fn kill(pids: &[u32]) {
    for &pid in pids {
        let _ = kill_process(Pid::from_raw(pid.cast_signed()).unwrap(), Signal::KILL);
    }
    wait_for("them to die", || (!pids.iter().any(|&pid| is_alive(pid))).then_some(()));
}

/// A topic of the flight in `out`, as rows by the names of their columns.
fn export(folder: &Folder, topic: &str) -> Vec<BTreeMap<String, String>> {
    let text = folder.polhode(&["export", "out", "--topic", topic]).exits(0).stdout;
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn number(sample: &Value, column: &str) -> f64 {
    sample[column].as_f64().unwrap_or_else(|| panic!("no {column} in {sample}"))
}
