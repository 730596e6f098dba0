use std::any::{Any, TypeId};
use std::cell::{Cell, Ref, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::{Mutex, PoisonError};

use polhode_interfaces::schema::Schema;
use polhode_interfaces::{Message, Time};

/// The last two samples of a topic: a delayed input may need the one before the newest.
pub(crate) struct Slot<M> {
    messages: RefCell<[M; 2]>,
    /// `Time::MIN` until there is a sample.
    stamps: [Cell<Time>; 2],
    newest: Cell<bool>,
}

impl<M: Message> Slot<M> {
    #[inline]
    pub fn write(&self, now: Time, message: M) {
        self.write_with(now, |slot| *slot = message);
    }

    #[inline]
    pub fn write_with(&self, now: Time, fill: impl FnOnce(&mut M)) {
        // A second sample in one step replaces the first, and leaves the previous step's alone.
        let is_again = self.stamps[usize::from(self.newest.get())].get() == now;
        let newest = self.newest.get() == is_again;
        fill(&mut self.messages.borrow_mut()[usize::from(newest)]);
        self.stamps[usize::from(newest)].set(now);
        self.newest.set(newest);
    }

    /// The newest sample that is stamped before `limit`.
    #[inline]
    pub fn before(&self, limit: Time) -> Option<(Time, Ref<'_, M>)> {
        let newest = usize::from(self.newest.get());
        let index = if self.stamps[newest].get() < limit { newest } else { 1 - newest };
        let stamp = self.stamps[index].get();
        (stamp != Time::MIN).then(|| (stamp, Ref::map(self.messages.borrow(), |both| &both[index])))
    }
}

/// A slot of any type of message. Each method reads the newest sample stamped before `limit`.
pub(crate) trait AnySlot: Any {
    fn stamp(&self, limit: Time) -> Option<Time>;
    fn column(&self, limit: Time, index: usize) -> Option<f64>;
    /// Appends it as postcard.
    fn encode(&self, limit: Time, bytes: &mut Vec<u8>);
    fn decode(&self, now: Time, bytes: &[u8]) -> postcard::Result<()>;
}

impl<M: Message> AnySlot for Slot<M> {
    fn stamp(&self, limit: Time) -> Option<Time> {
        self.before(limit).map(|(stamp, _)| stamp)
    }

    fn column(&self, limit: Time, index: usize) -> Option<f64> {
        self.before(limit)?.1.column(index)
    }

    fn encode(&self, limit: Time, bytes: &mut Vec<u8>) {
        if let Some((_, message)) = self.before(limit) {
            postcard::to_io(&*message, bytes).expect("a message is plain data, and a Vec grows");
        }
    }

    fn decode(&self, now: Time, bytes: &[u8]) -> postcard::Result<()> {
        postcard::from_bytes(bytes).map(|message| self.write(now, message))
    }
}

/// A type of message, as a value.
#[derive(Clone, Copy)]
pub(crate) struct MessageType {
    pub id: TypeId,
    pub schema: &'static Schema,
    pub new_slot: fn() -> Rc<dyn AnySlot>,
}

impl MessageType {
    pub fn of<M: Message>() -> Self {
        let new_slot = || -> Rc<dyn AnySlot> {
            let stamps = [Time::MIN; 2].map(Cell::new);
            Rc::new(Slot::<M> { messages: RefCell::default(), stamps, newest: Cell::default() })
        };
        let id = TypeId::of::<M>();
        Self { id, schema: parsed_schema(id, M::SCHEMA), new_slot }
    }
}

/// Parsed once for each type, since a campaign builds thousands of graphs.
fn parsed_schema(id: TypeId, json: &str) -> &'static Schema {
    static PARSED: Mutex<BTreeMap<TypeId, &Schema>> = Mutex::new(BTreeMap::new());
    PARSED.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert_with(|| {
        Box::leak(serde_json::from_str(json).expect("`Message::SCHEMA` is a schema in JSON"))
    })
}
