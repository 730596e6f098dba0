use polhode_node::host::EventKind;
use polhode_node::{Events, Setup};

/// Reports when a node loses something that it had, and when it gets it back.
pub struct Outage {
    events: Events,
    kinds: &'static [EventKind; 2],
    text: &'static str,
    /// `None` until it has first been there: waiting for it at the start is no outage.
    is_out: Option<bool>,
}

impl Outage {
    /// `kinds` are its start, which says `text`, and its end.
    pub fn new(setup: &Setup<'_>, kinds: &'static [EventKind; 2], text: &'static str) -> Self {
        let [events, _] = kinds.each_ref().map(|kind| kind.declare(setup));
        Self { events, kinds, text, is_out: None }
    }

    /// Call it in every step.
    #[inline]
    pub fn update(&mut self, is_out: bool) {
        if self.is_out != Some(is_out) {
            self.change(is_out);
        }
    }

    #[cold]
    fn change(&mut self, is_out: bool) {
        match (self.is_out, is_out) {
            (None, true) => return,
            (None, false) => {}
            (Some(_), true) => {
                self.kinds[0].report(&self.events, &[], format_args!("{}", self.text))
            }
            (Some(_), false) => {
                self.kinds[1].report(&self.events, &[], format_args!("back to normal"))
            }
        }
        self.is_out = Some(is_out);
    }
}
