//! A run across processes that a test interferes with while it goes.

use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use super::{Finished, Folder, wait_for};

/// A `polhode run` in the background, with its results in the folder `out`.
pub struct Launcher<'a> {
    folder: &'a Folder,
    out: &'a str,
    process: Child,
}

impl<'a> Launcher<'a> {
    pub fn start(folder: &'a Folder, out: &'a str, args: &[&str]) -> Self {
        Self::spawn(folder, out, folder.command(&[&["run", "--out", out], args].concat()))
    }

    /// Any command, with its output in files named after `out`.
    pub fn spawn(folder: &'a Folder, out: &'a str, mut command: Command) -> Self {
        let log = |name| std::fs::File::create(folder.path(&format!("{out}.{name}"))).unwrap();
        command.stdin(Stdio::null()).stdout(log("stdout")).stderr(log("stderr"));
        Self { folder, out, process: command.spawn().unwrap() }
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    /// Each node's name and process, once they are started.
    pub fn nodes(&self) -> Vec<(String, u32)> {
        wait_for("the nodes to start", || {
            let text = std::fs::read(self.folder.path(self.out).join("summary.json")).ok()?;
            let nodes = node_pids(&serde_json::from_slice(&text).ok()?);
            nodes.iter().all(|&(_, pid)| pid != self.pid()).then_some(nodes)
        })
    }

    pub fn node(&self, name: &str) -> u32 {
        self.nodes().into_iter().find(|(node, _)| node == name).unwrap().1
    }

    /// Waits until the log has `text`, which shows how far the run has come, and gives that line.
    pub fn await_log(&self, text: &str) -> String {
        wait_for(text, || {
            self.log("stderr").lines().find(|line| line.contains(text)).map(String::from)
        })
    }

    pub fn finish(mut self) -> Finished {
        let code = wait_for("the run to end", || self.process.try_wait().unwrap()).code();
        Finished { code, stdout: self.log("stdout"), stderr: self.log("stderr") }
    }

    /// What it has written to `stdout` or `stderr` so far.
    pub fn log(&self, name: &str) -> String {
        let bytes = std::fs::read(self.folder.path(&format!("{}.{name}", self.out))).unwrap();
        String::from_utf8_lossy(&bytes).into()
    }
}

/// A test that fails must not leave its stack running.
impl Drop for Launcher<'_> {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn node_pids(summary: &serde_json::Value) -> Vec<(String, u32)> {
    let node = |node: &serde_json::Value| {
        (node["name"].as_str().unwrap().into(), node["pid"].as_u64().unwrap() as u32)
    };
    summary["nodes"].as_array().unwrap().iter().map(node).collect()
}

pub fn send(pid: u32, signal: Signal) {
    kill_process(Pid::from_raw(pid.cast_signed()).unwrap(), signal).unwrap();
}

/// A line of what Linux tells of a process; `None` once it is gone.
fn process_status(pid: u32, label: &str) -> Option<String> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(label))?;
    line.split_whitespace().next().map(String::from)
}

/// A dead process that no one has collected yet does not count.
pub fn is_alive(pid: u32) -> bool {
    process_status(pid, "State:").is_some_and(|state| state != "Z")
}

/// The memory that a process holds, apart from its program's own pages.
pub fn heap_kb(pid: u32) -> u64 {
    process_status(pid, "RssAnon:").unwrap().parse().unwrap()
}
