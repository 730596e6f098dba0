//! What a node keeps across restarts.

use alloc::vec::Vec;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::host::AnyNode;

/// How much of a node's state is taken. Each holds those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Scope {
    /// What must never be lost.
    Kept,
    /// All that outlasts a restart.
    Estimates,
    /// All that its next steps depend on.
    Checkpoint,
}

/// Saves or restores the values that [`Node::keep`](crate::Node::keep) shows it.
///
/// A value is found again by its key alone, so give it a new key when its type changes.
pub struct Keeper<'a> {
    scope: Scope,
    task: Task<'a>,
    /// How many working values have been shown.
    working: usize,
}

/// A state is a row of entries: a key in postcard, four bytes of length, and a value in postcard.
enum Task<'a> {
    Save(&'a mut Vec<u8>),
    Restore { state: &'a [u8], is_whole: &'a mut bool },
}

impl Keeper<'_> {
    /// A value that changes seldom, such as a mode or a mark. A change is written before that step's
    /// outputs go out. Tells whether it has just restored the value.
    pub fn keep<T: Serialize + DeserializeOwned>(&mut self, key: &str, value: &mut T) -> bool {
        self.visit(key, 0, value)
    }

    /// As [`Keeper::keep`], for a value that changes in every step. It is saved once a minute.
    pub fn keep_estimate<T>(&mut self, key: &str, value: &mut T) -> bool
    where
        T: Serialize + DeserializeOwned,
    {
        self.scope >= Scope::Estimates && self.visit(key, 0, value)
    }

    /// A value that a restart starts afresh, but that later steps depend on, such as an integral.
    /// It goes into recordings, so that a replay can start in mid-flight. Show these last.
    pub fn keep_working<T: Serialize + DeserializeOwned>(&mut self, value: &mut T) {
        // Firmware records nothing, and so need not link these.
        if cfg!(feature = "std") && self.scope == Scope::Checkpoint {
            self.visit("", self.working, value);
            self.working += 1;
        }
    }

    /// `place` counts the entries of this key that come before.
    fn visit<T>(&mut self, key: &str, place: usize, value: &mut T) -> bool
    where
        T: Serialize + DeserializeOwned,
    {
        match &mut self.task {
            Task::Save(state) => {
                put_entry(state, key, &mut |state| _ = postcard::to_extend(&*value, Append(state)));
                false
            }
            Task::Restore { state, is_whole } => {
                let Some(bytes) = find_entry(state, key, place) else { return false };
                let Ok((restored, [])) = postcard::take_from_bytes(bytes) else {
                    **is_whole = false;
                    return false;
                };
                *value = restored;
                true
            }
        }
    }
}

struct Append<'a>(&'a mut Vec<u8>);

impl Extend<u8> for Append<'_> {
    fn extend<I: IntoIterator<Item = u8>>(&mut self, bytes: I) {
        self.0.extend(bytes);
    }
}

fn put_entry(state: &mut Vec<u8>, key: &str, put_value: &mut dyn FnMut(&mut Vec<u8>)) {
    let _ = postcard::to_extend(&(key, [0_u8; 4]), Append(state));
    let start = state.len();
    put_value(state);
    let length = (state.len() - start) as u32;
    state[start - 4..start].copy_from_slice(&length.to_le_bytes());
}

fn find_entry<'a>(mut state: &'a [u8], wanted: &str, place: usize) -> Option<&'a [u8]> {
    let entries = core::iter::from_fn(|| {
        let ((key, length), rest) = postcard::take_from_bytes::<(&str, [u8; 4])>(state).ok()?;
        let value;
        (value, state) = rest.split_at_checked(u32::from_le_bytes(length) as usize)?;
        Some((key, value))
    });
    entries.filter(|&(key, _)| key == wanted).nth(place).map(|(_, value)| value)
}

/// Puts that much of the node's state in place of what `state` holds.
pub fn save_state(node: &mut dyn AnyNode, scope: Scope, state: &mut Vec<u8>) {
    state.clear();
    node.keep(&mut Keeper { scope, task: Task::Save(state), working: 0 });
}

/// Gives the node the values that `state` has. Tells whether it could read all of those.
pub fn restore_state(node: &mut dyn AnyNode, scope: Scope, state: &[u8]) -> bool {
    let mut is_whole = true;
    let task = Task::Restore { state, is_whole: &mut is_whole };
    node.keep(&mut Keeper { scope, task, working: 0 });
    is_whole
}
