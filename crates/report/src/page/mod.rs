//! The report: one HTML file that holds its data, its scripts and its style.
//!
//! A [`Trace`] takes a run's messages one by one and keeps a bounded picture of them. A [`Run`] is
//! that picture as the JSON that `web/types.d.ts` describes and `web/page.js` shows.

mod document;
mod figures;
mod ground_track;
mod model;
mod pack;
mod run;
mod series;
mod settings;
mod thinning;
mod timeline;
mod trace;
mod track;

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use polhode_record::{CHECKPOINTS, EVENTS, Reader};
use serde::Serialize;

use crate::Summary;
pub use document::GENERATOR;
pub(crate) use document::{html, write_html};
use ground_track::ground_track;
pub use pack::shortened;
pub(crate) use run::Run;
pub use run::options;
pub(crate) use trace::Trace;

/// The most runs in one comparison. Each has a colour of its own.
pub const MAX_COMPARED: usize = 8;
/// The bytes of samples in a page. Base64 adds a third, and all else stays under 1 MB.
const SAMPLE_BYTES: usize = 2_800_000;

#[derive(Serialize)]
pub struct Page {
    runs: Vec<Run>,
    /// The key, then its value in each run.
    differences: Vec<Vec<String>>,
}

/// The report of one recording, or the comparison of several.
///
/// A run goes by the name of its stack. Where that would not tell runs apart, each goes by the
/// label that it is given with.
pub fn report(recordings: &[(String, Reader)]) -> io::Result<Page> {
    let budget = SAMPLE_BYTES / recordings.len().max(1);
    let summaries = recordings.iter().map(|(_, reader)| reader.summary().map(serde_json::from_str));
    let summaries: Vec<Option<Summary>> =
        summaries.map(Option::transpose).collect::<Result<_, _>>()?;
    let stacks: BTreeSet<_> = summaries.iter().flatten().filter_map(stack_name).collect();

    let mut runs = Vec::new();
    for ((label, reader), summary) in recordings.iter().zip(&summaries) {
        let name =
            summary.as_ref().and_then(stack_name).filter(|_| stacks.len() == recordings.len());
        let trace = read(reader, summary.as_ref())
            .map_err(|error| io::Error::new(error.kind(), format!("{label}: {error}")))?;
        let mut run =
            Run::new(name.unwrap_or(label), reader.header(), summary.as_ref(), &trace, budget);
        if recordings.len() == 1 {
            run.ground_track = ground_track(reader.header(), trace.tracker.positions());
        }
        runs.push(if reader.is_flight() { run.of_flight() } else { run });
    }
    let launches: Vec<_> = recordings.iter().map(|(_, reader)| &*reader.header().launch).collect();
    Ok(Page { runs, differences: settings::differences(&launches) })
}

pub(crate) fn stack_name(summary: &Summary) -> Option<&str> {
    let name = Path::new(&summary.stack).file_name()?.to_str()?;
    Some(name.strip_suffix(".toml").unwrap_or(name))
}

fn read(reader: &Reader, summary: Option<&Summary>) -> io::Result<Trace> {
    let topics: Vec<_> = reader.topics().iter().map(|t| (t.name.as_str(), &t.schema)).collect();
    let mut trace = Trace::new(&topics, summary.map_or(&[], |summary| &summary.requirements))?;
    let mut messages = reader.messages_on(|it| !(reader.is_flight() && it.name == CHECKPOINTS));
    while let Some(mut message) = messages.read()? {
        if message.topic.name == EVENTS {
            trace.event(message.event()?);
        } else {
            trace.sample(message.topic_index, message.time, message.row()?);
        }
    }
    Ok(trace)
}
