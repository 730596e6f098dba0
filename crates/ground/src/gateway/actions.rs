//! Service 19: commands that events run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::state::Job;
use crate::dictionary::operations::EventActions;
use crate::dictionary::{Code, Event, Instruction};

/// By the id of its event: whether an action is enabled, and its command.
#[derive(Default, Serialize, Deserialize)]
pub struct Actions(BTreeMap<u16, (bool, Job)>);

impl Actions {
    pub fn of(&self, event: Event) -> Option<&Job> {
        self.0.get(&event.id()).filter(|(is_enabled, _)| *is_enabled).map(|(_, job)| job)
    }

    /// `answer` takes the subtype and data of a report.
    pub fn obey(
        &mut self,
        action: EventActions,
        instruction: Instruction,
        mut answer: impl FnMut(u8, &[u8]),
    ) -> Result<(), Code> {
        let event = instruction.arguments.get(1).map_or(0, |&id| id as u16);
        match (action, self.0.get_mut(&event)) {
            (EventActions::DeleteAll, _) => self.0.clear(),
            (EventActions::List, _) => {
                for (event, (is_enabled, job)) in &self.0 {
                    let name = [job.request.apid(), *event].map(u16::to_be_bytes);
                    answer(7, &[&[1], name.as_flattened(), &[u8::from(*is_enabled)]].concat());
                }
            }
            (EventActions::Add | EventActions::Delete, Some((true, _))) => return Err(Code::InUse),
            (EventActions::Add, _) => {
                let job = Job::new(instruction.carried).ok_or(Code::BadCommand)?;
                self.0.insert(event, (false, job));
            }
            (_, None) => return Err(Code::NotDefined),
            (EventActions::Delete, _) => _ = self.0.remove(&event),
            (EventActions::Enable(wanted), Some((is_enabled, _))) => *is_enabled = wanted,
        }
        Ok(())
    }
}
