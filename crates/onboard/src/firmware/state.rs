//! The nodes' state in the board's storage, as one record in two copies.

use alloc::vec::Vec;
use core::mem::swap;

use polhode_executor::{StateRecord, Unusable};
use polhode_interfaces::Time;
use polhode_node::host::{Scope, restore_state, save_state};

use super::{Board, Nodes};

/// The time between two saves of estimates, which spares a flash memory.
const ESTIMATE_INTERVAL: Time = Time::from_nanos(60_000_000_000);

pub struct Saved {
    fingerprint: u64,
    sequence: u64,
    next_save: Time,
    /// The part that must never be lost, as it was last saved.
    kept: Vec<u8>,
    /// Each node's state, after its length as four bytes.
    all: Vec<u8>,
    scratch: Vec<u8>,
}

impl Saved {
    /// Gives the nodes their saved state, and tells when that was saved. `lose` is told of each
    /// that cannot take its own, as when a user has changed what it keeps.
    pub fn restore<B: Board>(
        nodes: &mut Nodes,
        board: &mut B,
        fingerprint: u64,
        lose: &mut dyn FnMut(usize),
    ) -> (Self, Result<Time, Unusable>) {
        let [mut kept, mut all, scratch] = [(); 3].map(|()| vec![0; B::STATE_SIZE]);
        board.load(0, &mut kept);
        board.load(1, &mut all);
        // Another image's records count too, or one of those would stay the newest.
        let records = [&kept, &all].map(|copy| StateRecord::decode(copy).ok());
        let sequence = records.iter().flatten().map(|record| record.sequence).max().unwrap_or(0);
        let time = StateRecord::newest([&kept, &all], fingerprint).and_then(|record| {
            let mut rest = record.state;
            for (index, task) in nodes.tasks.iter_mut().enumerate() {
                let (length, more) = rest.split_first_chunk().ok_or(Unusable::Damaged)?;
                let (own, length) = (&mut &[][..], u32::from_le_bytes(*length) as usize);
                (*own, rest) = more.split_at_checked(length).ok_or(Unusable::Damaged)?;
                if !restore_state(&mut *task.node, Scope::Estimates, own) {
                    lose(index);
                }
            }
            Ok(record.time)
        });
        kept.clear();
        (Self { fingerprint, sequence, next_save: Time::MIN, kept, all, scratch }, time)
    }

    /// After a tick: saves the state if it has changed or is due. Tells whether all is saved.
    pub fn save<B: Board>(&mut self, nodes: &mut Nodes, board: &mut B, now: Time) -> bool {
        self.gather(nodes, Scope::Kept);
        if self.all == self.kept && now < self.next_save {
            return true;
        }
        swap(&mut self.all, &mut self.kept);
        self.gather(nodes, Scope::Estimates);
        let (fingerprint, sequence) = (self.fingerprint, self.sequence + 1);
        StateRecord { fingerprint, sequence, time: now, state: &self.all }
            .encode(&mut self.scratch);
        let is_saved = self.scratch.len() <= B::STATE_SIZE
            && board.save((sequence % 2) as usize, &self.scratch);
        // After a failure the same copy is tried again, so the other stays whole.
        (self.sequence, self.next_save) =
            if is_saved { (sequence, now + ESTIMATE_INTERVAL) } else { (self.sequence, now) };
        is_saved
    }

    fn gather(&mut self, nodes: &mut Nodes, scope: Scope) {
        self.all.clear();
        for task in &mut nodes.tasks {
            save_state(&mut *task.node, scope, &mut self.scratch);
            self.all.extend((self.scratch.len() as u32).to_le_bytes());
            self.all.extend(&self.scratch);
        }
    }
}
