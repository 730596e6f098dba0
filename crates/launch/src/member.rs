//! One process of a stack, as it sees itself.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, io, process, thread};

use polhode_bus::{Ticket, run_member};
use polhode_executor::Graph;
use polhode_node::host::{Program, Store};
use polhode_node::{Catalog, Failure};

use crate::children::EXIT_GRACE;
use crate::flight::StateFiles;

/// The variable that holds the path of a member's ticket.
pub(crate) const TICKET: &str = "POLHODE_TICKET";

static IS_DISMISSED: AtomicBool = AtomicBool::new(false);

/// Runs the nodes of this process's ticket, until the run ends, the launcher is gone, or
/// `is_interrupted`. A process that `is_child` of the launcher ends when its input does.
pub fn serve_ticket(
    catalog: &Catalog,
    attach_board: impl Fn(&serde_json::Value, &mut Graph) -> Result<(), Failure>,
    is_child: bool,
    is_interrupted: &dyn Fn() -> bool,
) -> Result<(), Failure> {
    let path = env::var_os(TICKET).ok_or("POLHODE_TICKET is not set; `run --manual` shows it")?;
    let text = fs::read(&path)
        .map_err(|error| format!("cannot read {}: {error}; is that run over?", path.display()))?;
    let ticket: Ticket = serde_json::from_slice(&text)?;
    // A flight's processes outlive their launcher.
    let is_child = is_child && ticket.flight.is_none();
    if is_child {
        // A stopped process could not notice that its launcher has died, so that wakes it.
        // A user's program may never look.
        #[cfg(target_os = "linux")]
        rustix::process::set_parent_process_death_signal(Some(match ticket.program {
            Some(_) => rustix::process::Signal::TERM,
            None => rustix::process::Signal::CONT,
        }))?;
    }
    if let Some(program) = &ticket.program {
        return Err(become_program(program));
    }
    if is_child {
        thread::spawn(|| {
            let _ = io::copy(&mut io::stdin(), &mut io::sink());
            IS_DISMISSED.store(true, Ordering::Relaxed);
            // A node that is stuck in its step never looks.
            thread::sleep(EXIT_GRACE);
            process::exit(1);
        });
    }
    let sockets = Path::new(&path).parent().unwrap_or(Path::new(""));
    let prepare = |graph: &mut Graph| {
        let store = ticket.flight.as_ref().map(|it| StateFiles::open(it.clone(), sockets));
        graph.services().store = store.transpose()?.map(|files| Box::new(files) as Box<dyn Store>);
        ticket.board.iter().try_for_each(|board| attach_board(board, graph))
    };
    run_member(&ticket, catalog, &prepare, &|| {
        IS_DISMISSED.load(Ordering::Relaxed) || is_interrupted()
    })
}

/// Returns only if the program cannot start.
fn become_program(Program { command, folder, .. }: &Program) -> Failure {
    let Some((name, arguments)) = command.split_first() else { return "no command".into() };
    let mut command = process::Command::new(name);
    command.envs(path_of_python_environment().map(|path| ("PATH", path)));
    let error = command.args(arguments).current_dir(Path::new(".").join(folder)).exec();
    format!("cannot start `{name}`: {error}").into()
}

/// The PATH with this executable's folder first, if pip installed it into an environment. The
/// `python3` there has the package, whether or not the environment is activated.
fn path_of_python_environment() -> Option<OsString> {
    let executable = env::current_exe().ok()?;
    let folder = executable.parent()?;
    let marks = ["../pyvenv.cfg", "../conda-meta"];
    marks.iter().find(|mark| folder.join(mark).exists())?;
    let path = env::var_os("PATH").unwrap_or("/usr/bin:/bin".into());
    env::join_paths([folder.into()].into_iter().chain(env::split_paths(&path))).ok()
}
