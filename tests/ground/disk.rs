//! Stands in for the disk of a flight: it holds nodes' states in memory, and can be made to fail.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use polhode_interfaces::Time;
use polhode_node::Failure;
use polhode_node::host::Store;

use crate::support::Folder;

#[derive(Clone)]
pub struct Disk(Arc<Mutex<Content>>, Arc<Folder>);

#[derive(Default)]
struct Content {
    written: BTreeMap<String, Vec<u8>>,
    refused: BTreeMap<String, Vec<u8>>,
    is_full: bool,
}

impl Disk {
    pub fn new() -> Self {
        Self(Arc::default(), Arc::new(Folder::new()))
    }

    pub fn set_full(&self, is_full: bool) {
        let Content { written, refused, is_full: own } = &mut *self.0.lock().unwrap();
        *own = is_full;
        if !is_full {
            written.append(refused);
        }
    }
}

impl Store for Disk {
    fn load(&mut self, node: &str) -> Result<Option<Vec<u8>>, Failure> {
        let mut content = self.0.lock().unwrap();
        content.refused.remove(node);
        Ok(content.written.get(node).cloned())
    }

    fn save(&mut self, node: &str, _: Time, state: &[u8], _: bool) {
        let Content { written, refused, is_full } = &mut *self.0.lock().unwrap();
        (if *is_full { refused } else { written }).insert(node.into(), state.into());
    }

    fn problem(&self, node: &str) -> Option<String> {
        self.0.lock().unwrap().refused.contains_key(node).then(|| "it is full".into())
    }

    fn sync(&self) -> Result<(), Failure> {
        self.0.lock().unwrap().refused.is_empty().then_some(()).ok_or("it is full".into())
    }

    fn folder(&self, node: &str) -> Option<String> {
        Some(self.1.path(node).display().to_string())
    }
}
