//! Carries one node's state to and from the store.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::mem::{replace, swap};

use polhode_interfaces::Time;
use polhode_node::Role;
use polhode_node::host::FieldValue::Text;
use polhode_node::host::{AnyNode, Context, NodeInfo, Scope, restore_state, save_state};

use crate::process_events::{STATE_LOST, STATE_RESTORED, STATE_SAVED, STATE_UNSAVED};

/// The time between two saves of estimates, which spares a flash memory.
const ESTIMATE_INTERVAL: Time = Time::from_nanos(60_000_000_000);
/// The same for the plant of a rehearsal, whose truth should not jump.
const TRUTH_INTERVAL: Time = Time::from_nanos(1_000_000_000);

/// What is known of a node's saved state.
pub(crate) struct Kept {
    /// The part that must never be lost, as it was last saved.
    saved: Vec<u8>,
    scratch: Vec<u8>,
    next_save: Time,
    is_failing: bool,
}

impl Kept {
    /// Gives the node its saved state. `None` if there is no store, or the node keeps nothing.
    pub fn restore(node: &mut dyn AnyNode, info: &NodeInfo, context: &Context) -> Option<Self> {
        context.services.borrow().store.as_ref()?;
        let (mut saved, mut initial) = (Vec::new(), Vec::new());
        save_state(node, Scope::Estimates, &mut initial);
        if initial.is_empty() {
            return None;
        }
        let loaded = context.services.borrow_mut().store.as_mut()?.load(&info.name);
        let outcome = loaded.map_err(|why| why.to_string()).and_then(|state| match state {
            Some(state) if !restore_state(node, Scope::Estimates, &state) => {
                restore_state(node, Scope::Estimates, &initial);
                Err("the node cannot read it".into())
            }
            state => Ok(state.is_some()),
        });
        let (now, name) = (context.now.get(), &info.name);
        context.events.borrow_mut().extend(match outcome {
            Ok(false) => None,
            Ok(true) => Some(STATE_RESTORED.event(now, name, &[], format_args!("has its state"))),
            Err(why) => {
                let text = format_args!("starts as in the launch file, without its state: {why}");
                Some(STATE_LOST.event(now, name, &[Text(&why)], text))
            }
        });
        save_state(node, Scope::Kept, &mut saved);
        Some(Self { saved, scratch: initial, next_save: Time::MIN, is_failing: false })
    }

    /// After a step: saves the state if it has changed or is due, and reports how that goes.
    pub fn save(&mut self, node: &mut dyn AnyNode, info: &NodeInfo, context: &Context) {
        let (now, name) = (context.now.get(), &info.name);
        save_state(node, Scope::Kept, &mut self.scratch);
        let has_changed = self.scratch != self.saved;
        swap(&mut self.saved, &mut self.scratch);
        let is_due = has_changed || now >= self.next_save;
        if is_due {
            save_state(node, Scope::Estimates, &mut self.scratch);
        }
        let mut services = context.services.borrow_mut();
        let Some(store) = &mut services.store else { return };
        if is_due {
            let has_estimates = self.scratch.len() > self.saved.len();
            self.next_save = match info.role {
                Role::Plant => now + TRUTH_INTERVAL,
                _ if has_estimates => now + ESTIMATE_INTERVAL,
                _ => Time::MAX,
            };
            store.save(name, now, &self.scratch, has_changed);
        }
        let problem = store.problem(name);
        if replace(&mut self.is_failing, problem.is_some()) != self.is_failing {
            context.events.borrow_mut().push(match problem {
                Some(why) => {
                    let text = format_args!("cannot save its state: {why}");
                    STATE_UNSAVED.event(now, name, &[Text(&why)], text)
                }
                None => STATE_SAVED.event(now, name, &[], format_args!("has saved its state")),
            });
        }
    }
}
