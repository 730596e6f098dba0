//! Flies the variants of a stack, and keeps the launch file of each.

use std::sync::Mutex;

use polhode_executor::{Graph, Observer};
use polhode_launch::Error;
use polhode_launch::folder::write_whole;
use polhode_node::host::Event;
use polhode_node::settings::Document;
use polhode_node::{Catalog, Failure, Refusal};
use polhode_requirements::{Judge, Status, Verdict};

use super::Options;
use super::folder::{STACKS, file_name, make};

/// As the main thread has.
const STACK_SIZE: usize = 8 << 20;

pub struct Flights<'a> {
    pub catalog: &'a Catalog,
    pub options: &'a Options<'a>,
    /// One if the stack has users' code, which may keep state in globals.
    jobs: usize,
}

/// How one run came out.
pub struct Flown {
    pub status: Status,
    pub cause: Option<String>,
    pub verdicts: Vec<Verdict>,
    /// Its changes of mode and the faults that it found, in their order.
    pub course: Vec<String>,
}

impl<'a> Flights<'a> {
    pub fn new(graph: &Graph, catalog: &'a Catalog, options: &'a Options<'a>) -> Self {
        let has_user_code = graph.nodes().iter().any(|node| node.user_code.is_some());
        Self { catalog, options, jobs: if has_user_code { 1 } else { options.jobs } }
    }

    /// Writes a launch file, and gives its path from the review's folder.
    pub fn keep(&self, name: &str, document: &Document) -> Result<String, Error> {
        let file = format!("{}.toml", file_name(name));
        write_whole(&make(self.options.folder, STACKS)?.join(&file), &document.to_toml())?;
        Ok(format!("{STACKS}/{file}"))
    }

    /// The outcome of each, in their order.
    pub fn fly_all(&self, documents: &[Document]) -> Result<Vec<Flown>, Error> {
        let (queue, done) = (Mutex::new(documents.iter().enumerate()), Mutex::new(Vec::new()));
        let next = || queue.lock().ok()?.next();
        let work = || {
            while let Some((index, document)) = next() {
                let graph = Graph::build(document.clone(), self.catalog);
                let flown = graph.and_then(|mut graph| fly(&mut graph, None::<Course>));
                done.lock().iter_mut().zip([flown]).for_each(|(all, it)| all.push((index, it)));
            }
        };
        std::thread::scope(|scope| {
            let worker = || std::thread::Builder::new().stack_size(STACK_SIZE);
            (0..self.jobs).try_for_each(|_| worker().spawn_scoped(scope, work).map(drop))
        })?;
        let mut done = done.into_inner().map_err(Error::broke_off)?;
        done.sort_by_key(|(index, _)| *index);
        Ok(done.into_iter().map(|(_, flown)| flown).collect::<Result<_, _>>()?)
    }
}

pub fn fly(graph: &mut Graph, observer: impl Observer) -> Result<Flown, Refusal> {
    let (mut judge, mut course) = (Judge::new(graph)?, Course(Vec::new()));
    let abort = graph.run_in_process(&mut (&mut judge, (&mut course, observer))).err();
    let verdicts = judge.verdicts();
    let status = Status::of(&verdicts, abort.as_ref());
    Ok(Flown { status, cause: abort.map(|it| it.to_string()), verdicts, course: course.0 })
}

pub fn run_command(file: &str) -> String {
    format!("polhode run {file} --in-process --no-record")
}

struct Course(Vec<String>);

impl Observer for Course {
    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        let (field, what) = match event.name.as_str() {
            "mode-change" => ("to", "the mode"),
            "fault-found" => ("device", "finding a fault of"),
            _ => return Ok(()),
        };
        self.0.extend(event.fields.get(field).map(|name| format!("{what} {name}")));
        Ok(())
    }
}
