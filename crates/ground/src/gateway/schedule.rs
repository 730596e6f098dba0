//! Service 11: commands that wait for their time.

use std::collections::VecDeque;

use polhode_interfaces::Time;

use super::executor::Job;
use crate::dictionary::Code;
use crate::packet::Telecommand;
use crate::time::{CUC_1958, CUC_1970, Clock};

/// The most commands that wait.
const CAPACITY: usize = 1000;
/// The time code's step is 15 µs, and Yamcs rounds to it, so a tag this close to a step means that step.
const ROUNDING: Time = Time::from_nanos(31_000);

#[derive(Default)]
pub struct Schedule {
    /// In order of time, and then of arrival.
    jobs: VecDeque<(Time, Job)>,
    pub is_paused: bool,
}

/// The release time and the command in the data of a TC(11,4).
///
/// They follow a count, which must be 1. Yamcs puts a sub-schedule before that, which is not read.
pub fn unwrap(data: &[u8], clock: Clock) -> Result<(Time, Telecommand<'_>), Code> {
    let tagged = match data {
        [1, CUC_1958 | CUC_1970, ..] => &data[1..],
        [_, 1, tagged @ ..] => tagged,
        _ => return Err(Code::BadTag),
    };
    let (&code, packet) = tagged.split_first_chunk().ok_or(Code::WrongLength)?;
    let time = clock.decode(code).ok_or(Code::BadTag)? - ROUNDING;
    Ok((time, Telecommand::parse(packet).ok_or(Code::BadTag)?))
}

impl Schedule {
    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    pub fn insert(&mut self, time: Time, job: Job, now: Time) -> Result<(), Code> {
        if time + ROUNDING * 2 < now {
            return Err(Code::TimePassed);
        }
        if self.jobs.len() == CAPACITY {
            return Err(Code::ScheduleFull);
        }
        self.jobs.insert(self.jobs.partition_point(|&(other, _)| other <= time), (time, job));
        Ok(())
    }

    pub fn take_due(&mut self, now: Time) -> Option<Job> {
        self.jobs.pop_front_if(|&mut (time, _)| time <= now).map(|(_, job)| job)
    }

    /// Removes the commands that `is_meant`.
    pub fn remove(&mut self, is_meant: impl Fn(&Job) -> bool) -> Vec<Job> {
        let (removed, kept): (VecDeque<_>, _) =
            self.jobs.drain(..).partition(|(_, job)| is_meant(job));
        self.jobs = kept;
        removed.into_iter().map(|(_, job)| job).collect()
    }
}
