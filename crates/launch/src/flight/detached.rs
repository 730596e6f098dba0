//! A flight's processes, which outlive their launcher.
//!
//! Each has a locked file with its id as its standard input. The lock lasts as long as the process,
//! so a later launcher can tell that the id is still that process's.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use polhode_bus::{ProcessOwner, Ticket, escape};
use polhode_interfaces::Time;
use polhode_node::host::Action;
use rustix::process::{Pid, Signal, kill_process_group};

use crate::child::describe;
use crate::children::EXIT_GRACE;
use crate::member::TICKET;
use crate::sockets::{PID, is_locked};

/// The longest wait for a killed process to let go of its socket and its device.
const KILL_WAIT: Duration = Duration::from_millis(500);

/// Dropping this leaves them running.
pub struct Detached {
    program: PathBuf,
    members: Vec<Member>,
}

struct Member {
    group: String,
    ticket: PathBuf,
    process: Option<Process>,
    /// Why its last start failed, until that has been told.
    failure: Option<String>,
}

struct Process {
    pid: u32,
    lock: PathBuf,
    /// If this launcher started it.
    child: Option<Child>,
}

impl Process {
    /// The one that holds `lock`, if it is alive.
    fn find(lock: PathBuf) -> Option<Self> {
        let pid = fs::read_to_string(&lock).ok()?.trim().parse().ok()?;
        is_locked(&lock).then_some(Self { pid, lock, child: None })
    }

    fn spawn(program: &Path, group: &str, ticket: &Path) -> io::Result<Self> {
        // A new file, since something that the last process started may still hold the old one.
        let lock = ticket.with_extension(PID);
        let _ = fs::remove_file(&lock);
        let file = File::create_new(&lock)?;
        file.lock()?;
        let mut command = Command::new(program);
        command.args(["node", "--", group]).env(TICKET, ticket).process_group(0);
        let child = command.stdin(file.try_clone()?).spawn()?;
        let process = Self { pid: child.id(), lock, child: Some(child) };
        let written = file.write_all_at(process.pid.to_string().as_bytes(), 0);
        written.inspect_err(|_| process.signal(Signal::KILL)).map(|()| process)
    }

    /// How it ended, if it has.
    fn end(&mut self) -> Option<String> {
        match &mut self.child {
            Some(child) => Some(format!("its process {}", describe(child.try_wait().ok()??))),
            None => (!is_locked(&self.lock)).then(|| "its process is gone".into()),
        }
    }

    fn signal(&self, signal: Signal) {
        let pid = i32::try_from(self.pid).ok().and_then(Pid::from_raw);
        // Once it has let go of its lock, its id may be another's.
        if let Some(pid) = pid.filter(|_| is_locked(&self.lock)) {
            let _ = kill_process_group(pid, signal);
        }
    }

    fn await_end(&mut self, deadline: Instant) {
        while self.end().is_none() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    fn kill(&mut self) {
        self.signal(Signal::KILL);
        self.await_end(Instant::now() + KILL_WAIT);
    }
}

impl Detached {
    /// Finds each ticket's process in `sockets`, or else starts `program node` on it. Also gives the
    /// groups that it found.
    pub fn start(
        program: &Path,
        sockets: &Path,
        tickets: &[Ticket],
    ) -> io::Result<(Self, Vec<String>)> {
        let (mut members, mut found) = (Vec::new(), Vec::new());
        for contents in tickets {
            let group = contents.group.clone();
            let ticket = sockets.join(format!("{}.ticket", escape(&group)));
            let process = Process::find(ticket.with_extension(PID));
            let mut member = Member { group, ticket, process, failure: None };
            if member.process.is_some() {
                found.push(member.group.clone());
            } else {
                fs::write(&member.ticket, serde_json::to_vec(contents)?)?;
                member.spawn(program);
            }
            members.push(member);
        }
        Ok((Self { program: program.into(), members }, found))
    }

    /// Ends those that do not obey the order to stop. They first get time to make their devices safe.
    pub fn stop(self) {
        let mut processes: Vec<_> = self.members.into_iter().filter_map(|it| it.process).collect();
        let deadline = Instant::now() + KILL_WAIT;
        processes.iter_mut().for_each(|process| process.await_end(deadline));
        stop(processes);
    }

    /// Ends those that an earlier launcher left in `sockets`.
    pub fn stop_all_in(sockets: &Path) {
        let files = fs::read_dir(sockets).into_iter().flatten().flatten().map(|it| it.path());
        let locks = files.filter(|path| path.extension().is_some_and(|it| it == PID));
        stop(locks.filter_map(Process::find).collect());
    }
}

fn stop(mut processes: Vec<Process>) {
    for process in &processes {
        process.signal(Signal::TERM);
        process.signal(Signal::CONT);
    }
    let deadline = Instant::now() + EXIT_GRACE;
    processes.iter_mut().for_each(|process| process.await_end(deadline));
    processes.iter_mut().for_each(Process::kill);
}

impl Member {
    fn spawn(&mut self, program: &Path) {
        match Process::spawn(program, &self.group, &self.ticket) {
            Ok(process) => self.process = Some(process),
            Err(error) => self.failure = Some(format!("its process cannot start: {error}")),
        }
    }
}

impl ProcessOwner for Detached {
    fn poll(&mut self, _: Time) -> Option<(String, String)> {
        self.members.iter_mut().find_map(|member| {
            let cause = member.failure.take().or_else(|| member.process.as_mut()?.end())?;
            member.process.take().iter().for_each(|process| process.signal(Signal::KILL));
            Some((member.group.clone(), cause))
        })
    }

    fn pid(&self, group: &str) -> Option<u32> {
        Some(self.members.iter().find(|member| member.group == group)?.process.as_ref()?.pid)
    }

    fn act(&mut self, group: &str, action: Action) {
        let Some(member) = self.members.iter_mut().find(|it| it.group == group) else { return };
        match action {
            Action::Hang => member.process.iter().for_each(|it| it.signal(Signal::STOP)),
            Action::Kill => member.process.iter().for_each(|it| it.signal(Signal::KILL)),
            Action::Replace => {
                member.process.take().iter_mut().for_each(Process::kill);
                member.spawn(&self.program);
            }
        }
    }
}
