use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use polhode_campaign::{Plan, Shrunk, shrink};
use polhode_launch::folder::quoted;
use polhode_node::Catalog;

use super::stack::{StackArgs, prepare};
use super::{Error, Exit};

/// Find the fewest dispersions and faults with which a run still fails, as a launch file
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode shrink study/stack.toml --draw 17 --out small.toml")]
pub struct Shrink {
    #[command(flatten)]
    stack: StackArgs,
    /// The requirement that must still fail [default: the first that the bare stack meets]
    #[arg(long, value_name = "NAME")]
    requirement: Option<String>,
    /// Write the launch file here, and not to standard output
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Shrink {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        if let Some(path) = self.out.as_ref().filter(|path| path.exists()) {
            return Err(Error::refused(format_args!("{} exists; name a new file", path.display())));
        }
        let document = self.stack.load_undrawn()?;
        prepare(document.clone(), catalog)?;
        let plan = Plan::new(document, catalog)?;
        plan.check_repeatable()?;
        let spinner = indicatif::ProgressBar::new_spinner();
        let progress = |trials| spinner.set_message(format!("{trials} runs tried"));
        let shrunk = shrink(&plan, self.stack.draw, self.requirement.as_deref(), &progress);
        spinner.finish_and_clear();
        let shrunk = shrunk?;
        let text = launch_file(&shrunk);
        let Some(path) = self.out else {
            write!(io::stdout(), "{text}")?;
            return Ok(Exit::Passed);
        };
        File::create_new(&path).and_then(|mut file| file.write_all(text.as_bytes())).map_err(
            |error| Error::broke_off(format_args!("cannot write {}: {error}", path.display())),
        )?;
        let (found, trials, path) = (account(&shrunk).join("\n"), shrunk.trials, quoted(&path));
        writeln!(
            io::stdout(),
            "{found}\nThat took {trials} runs. To fly it:\n  polhode run {path}"
        )?;
        Ok(Exit::Passed)
    }
}

/// What is left, in lines.
pub fn account(Shrunk { symptom, kept, from, is_cut_short, .. }: &Shrunk) -> Vec<String> {
    let mut lines = vec![match kept.len() {
        0 => format!("The stack {symptom} with none of its {from} dispersions and faults."),
        count => format!("The stack {symptom} with {count} of its {from} dispersions and faults:"),
    }];
    lines.extend(kept.iter().map(|part| format!("  {}", part.replace(char::is_control, " "))));
    lines.extend(is_cut_short.then(|| "Fewer may do, but no runs were left to try that.".into()));
    lines
}

pub fn launch_file(shrunk: &Shrunk) -> String {
    let comment: String = account(shrunk).iter().map(|line| format!("# {line}\n")).collect();
    format!("{comment}\n{}", shrunk.document.to_toml())
}
