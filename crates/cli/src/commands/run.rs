use std::io;
use std::time::Instant;

use polhode_launch::Recorder;
use polhode_report::{Status, Summary, junit};
use polhode_runtime::{Abort, Catalog};

use super::report::write_page;
use super::run_folder::{JUNIT, OutArgs, RECORDING, REPORT, SUMMARY, write_whole};
use super::stack::StackArgs;
use super::{Error, Exit, verdicts};
use crate::interrupt::Interrupt;
use crate::terminal::Progress;

/// Run a stack, record it, and judge its requirements
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode run wheel-failure --seed 7 --set 'duration=600 s'")]
pub struct Run {
    #[command(flatten)]
    stack: StackArgs,
    #[command(flatten)]
    out: OutArgs,
    /// Run every node in this process: the same result, much sooner
    #[arg(long)]
    in_process: bool,
    /// Leave only summary.json
    #[arg(long)]
    no_record: bool,
    /// Leave out report.html, which `polhode report` can write later
    #[arg(long)]
    no_report: bool,
}

impl Run {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let (mut graph, judge) = self.stack.build(catalog)?;
        let interrupt = Interrupt::catch()?;
        let folder = self.out.claim(self.stack.name())?;
        let mut summary = Summary::unfinished(&self.stack.stack, &graph);
        write_whole(&folder.join(SUMMARY), &summary.to_json())?;
        let recorder = (!self.no_record).then(|| Recorder::create(&folder.join(RECORDING), &graph));

        let progress = Progress::new(graph.run().duration);
        let mut observers = ((recorder.transpose()?, judge), (progress, interrupt));
        let start = Instant::now();
        let outcome = graph.run_in_process(&mut observers);
        summary.wall_s = start.elapsed().as_secs_f64();
        let ((recorder, judge), (progress, _)) = observers;
        summary.simulated_s = progress.reached.seconds();
        let end = progress.reached;
        drop(progress);

        let mut abort = outcome.err();
        summary.conclude(judge.verdicts(), abort.clone());
        summary.digest = recorder.as_ref().map(Recorder::digest);
        if let Some(Err(error)) = recorder.map(|recorder| recorder.finish(&summary.to_json())) {
            let cause = format_args!("the recorder cannot write: {error}");
            abort.get_or_insert_with(|| Abort::new(Abort::LAUNCHER, end, cause));
            summary.conclude(judge.verdicts(), abort.clone());
        }
        let written = write_whole(&folder.join(SUMMARY), &summary.to_json());
        let written = written.and_then(|()| match self.no_record {
            true => Ok(()),
            false => write_whole(&folder.join(JUNIT), &junit(&summary)),
        });
        let reported = match self.no_record || self.no_report {
            true => Ok(()),
            false => write_page(std::slice::from_ref(&folder), &folder.join(REPORT)),
        };
        // The exit status must tell the verdict even if no one reads the table.
        let _ = verdicts::write(&mut io::stdout().lock(), &summary, &folder);
        if let Some(abort) = abort {
            return Err(Error::broke_off(abort));
        }
        written?;
        reported.map_err(|error| Error::broke_off(error.message))?;
        Ok(if summary.status == Status::Passed { Exit::Passed } else { Exit::Failed })
    }
}
