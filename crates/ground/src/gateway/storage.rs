//! Service 15: what operators ask of the stores of packets.

use serde::{Deserialize, Serialize};

use crate::dictionary::Code;
use crate::dictionary::operations::Storage;
use crate::packet::Request;
use crate::store::{Plan, Progress};
use crate::time::{self, Date};

#[derive(Default, Serialize, Deserialize)]
struct Retrieval {
    is_disabled: bool,
    plan: Plan,
    /// The command that asked for the plan's range.
    request: Option<Request>,
    /// How many ranges have been asked for.
    ranges: u32,
}

/// Of the stores for telemetry and for events.
#[derive(Default, Serialize, Deserialize)]
pub struct Retrievals([Retrieval; 2]);

impl Retrievals {
    pub fn plans(&self) -> [Plan; 2] {
        self.0.each_ref().map(|store| store.plan)
    }

    /// Drops the packets of a store that is disabled.
    pub fn select(&self, packets: &mut [Vec<u8>; 2]) {
        let disabled = self.0.iter().zip(packets).filter(|(store, _)| store.is_disabled);
        disabled.for_each(|(_, packets)| packets.clear());
    }

    /// Whether a range that this command asked for is still to be played.
    pub fn plays_for(&self, request: Request) -> bool {
        self.0.iter().filter_map(|store| store.request).any(|it| it.name() == request.name())
    }

    /// A command whose ranges have now all ended, and how.
    pub fn take_ended(&mut self, progress: &[Progress; 2]) -> Option<(Request, Result<(), Code>)> {
        for (index, Progress { played, .. }) in progress.iter().enumerate() {
            let store = &mut self.0[index];
            let outcome = match store.plan.range {
                None => Err(Code::Cancelled),
                Some((number, _)) if *played == Some(number) => Ok(()),
                Some(_) => continue,
            };
            store.plan.range = None;
            if let Some(request) = store.request.take().filter(|&it| !self.plays_for(it)) {
                return Some((request, outcome));
            }
        }
        None
    }

    /// After the clock is set back, new packets must not count as deleted.
    pub fn set_back_to(&mut self, now: Date) {
        for Retrieval { plan, .. } in &mut self.0 {
            plan.deleted_until = plan.deleted_until.min(now.saturating_sub(1));
        }
    }

    /// `answer` takes the subtype and data of a report.
    pub fn obey(
        &mut self,
        (action, arguments): (Storage, &[f64]),
        (request, now): (Request, Date),
        progress: Option<&[Progress; 2]>,
        mut answer: impl FnMut(u8, &[u8]),
    ) -> Result<(), Code> {
        let has_lead = matches!(action, Storage::Seek | Storage::Delete);
        let index = arguments.get(usize::from(has_lead)).map_or(0, |&id| id as usize - 1);
        let date = |at: usize| arguments[at] as Date;
        let store = &mut self.0[index];
        match action {
            Storage::Enable(is_enabled) => store.is_disabled = !is_enabled,
            Storage::Play if store.request.is_some() => return Err(Code::InUse),
            Storage::Play => {
                store.ranges = store.ranges.wrapping_add(1);
                store.plan.range = Some((store.ranges, [date(1), date(2)]));
                store.request = Some(request);
            }
            Storage::Abort => store.plan.range = None,
            Storage::Open(is_open) => store.plan.is_open = is_open,
            Storage::Seek => {
                store.plan.open_from = (store.plan.open_from.0.wrapping_add(1), date(0))
            }
            Storage::Delete if store.plan.range.is_some() => return Err(Code::InUse),
            Storage::Delete => {
                store.plan.deleted_until = store.plan.deleted_until.max(date(0).min(now));
            }
            Storage::Summarize => {
                let Progress { cursor, dates, filled, .. } =
                    &progress.ok_or(Code::NoSample)?[index];
                let [oldest, newest] = dates.unwrap_or_default();
                let dates = [oldest, newest, cursor.date].map(time::encode);
                answer(13, &[&[1, index as u8 + 1], dates.as_flattened(), filled].concat());
            }
            Storage::List => {
                for (id, Retrieval { is_disabled, plan, .. }) in (1..).zip(&self.0) {
                    let flags = [!is_disabled, plan.is_open, plan.range.is_some()].map(u8::from);
                    answer(19, &[&[1, id][..], &flags].concat());
                }
            }
        }
        Ok(())
    }
}
