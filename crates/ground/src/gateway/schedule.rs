//! Service 11: commands that wait for their time.

use std::collections::VecDeque;

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};

use super::state::Job;
use crate::dictionary::Code;
use crate::packet::{Reports, take_carried};
use crate::time::{self, Date};

/// The most commands that wait.
const CAPACITY: usize = 1000;
/// The time code's step is 15 µs, and Yamcs rounds to it, so a tag this close to a step means that step.
pub const ROUNDING: Time = Time::from_nanos(31_000);

#[derive(Default, Serialize, Deserialize)]
pub struct Schedule {
    /// In order of time, and then of arrival.
    jobs: VecDeque<(Time, Job)>,
    pub is_paused: bool,
}

/// The release times and the commands in the data of a TC(11,4).
///
/// They follow their count. Yamcs puts a sub-schedule before that, which is not read.
pub fn unwrap(data: &[u8]) -> Result<Vec<(Date, Job)>, Code> {
    let read = |data: &[u8]| {
        let (&count, mut rest) = data.split_first()?;
        let mut next = || {
            let date = time::decode(*rest.split_off(..time::CUC_LENGTH)?.first_chunk()?)?;
            Some((date, Job::new(take_carried(&mut rest)?)?))
        };
        let all: Vec<_> = (0..count).map(|_| next()).collect::<Option<_>>()?;
        (count > 0 && rest.is_empty()).then_some(all)
    };
    read(data).or_else(|| read(data.get(1..)?)).ok_or(Code::BadTag)
}

impl Schedule {
    pub fn len(&self) -> usize {
        self.jobs.len()
    }

    /// All, or none.
    pub fn insert(&mut self, jobs: Vec<(Time, Job)>, now: Time) -> Result<(), Code> {
        if jobs.iter().any(|&(time, _)| time + ROUNDING < now) {
            return Err(Code::TimePassed);
        }
        if self.jobs.len() + jobs.len() > CAPACITY {
            return Err(Code::ScheduleFull);
        }
        self.jobs.extend(jobs);
        self.jobs.make_contiguous().sort_by_key(|&(time, _)| time);
        Ok(())
    }

    /// The time of the first command, if that has come.
    pub fn due(&self, now: Time) -> Option<Time> {
        self.jobs.front().map(|&(time, _)| time).filter(|&time| time - ROUNDING <= now)
    }

    pub fn take_first(&mut self) -> Option<Job> {
        self.jobs.pop_front().map(|(_, job)| job)
    }

    /// Removes the commands that `is_meant`.
    pub fn remove(&mut self, is_meant: impl Fn(&Job) -> bool) -> Vec<Job> {
        let (removed, kept): (VecDeque<_>, _) =
            self.jobs.drain(..).partition(|(_, job)| is_meant(job));
        self.jobs = kept;
        removed.into_iter().map(|(_, job)| job).collect()
    }

    /// Moves the commands that `is_meant`, unless one would come before `earliest`. Gives their number.
    pub fn shift(
        &mut self,
        offset: Time,
        earliest: Option<Time>,
        is_meant: impl Fn(&Job) -> bool,
    ) -> Result<usize, Code> {
        let times = self.jobs.iter_mut().filter(|(_, job)| is_meant(job)).map(|(time, _)| time);
        let times: Vec<_> = times.collect();
        if times.iter().any(|time| Some(**time + offset + ROUNDING) < earliest) {
            return Err(Code::TimePassed);
        }
        let count = times.len();
        times.into_iter().for_each(|time| *time = *time + offset);
        self.jobs.make_contiguous().sort_by_key(|&(time, _)| time);
        Ok(count)
    }

    /// Sends a TM(11,10) or else a TM(11,13) for each command.
    pub fn report(&self, has_packets: bool, to: u16, now: Time, reports: &mut Reports) {
        for (time, job) in &self.jobs {
            let tag = time::encode(reports.clock.date(*time));
            reports.send((11, if has_packets { 10 } else { 13 }), to, now, |out| {
                out.extend([1].into_iter().chain(tag));
                match has_packets {
                    true => out.extend(&job.packet),
                    false => out.extend(job.request.name().into_iter().flat_map(u16::to_be_bytes)),
                }
            });
        }
    }
}
