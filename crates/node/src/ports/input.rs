use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::{OnceCell, Ref};
use core::ops::Deref;

use polhode_interfaces::{Message, Time};

use super::{AnySlot, MessageType, Slot};
use crate::host::Context;

/// A sample this many of its source's periods old is stale: two in a row may go missing.
const STALE_PERIODS: i64 = 3;

/// How an input is wired. A plain name gives one that needs exactly one topic and is not delayed.
#[derive(Clone, Debug, Default)]
pub struct Port(pub(crate) PortOptions);

/// What a [`Port`] asks of the wiring.
#[derive(Clone, Debug, Default)]
pub struct PortOptions {
    /// As [`Port::new`] takes it.
    pub name: String,
    /// See [`Port::delayed`].
    pub delayed: bool,
    /// See [`Port::optional`].
    pub optional: bool,
    /// See [`Port::many`].
    pub many: bool,
    /// See [`Port::under`].
    pub prefix: &'static str,
}

impl Port {
    /// `name` is the port's key in the node's `inputs` table.
    pub fn new(name: &str) -> Self {
        Self(PortOptions { name: name.into(), ..PortOptions::default() })
    }

    /// Reads only samples stamped before the present step, which breaks a loop.
    #[must_use]
    pub fn delayed(self) -> Self {
        Self(PortOptions { delayed: true, ..self.0 })
    }

    /// May stay unwired, and is then always absent.
    #[must_use]
    pub fn optional(self) -> Self {
        Self(PortOptions { optional: true, ..self.0 })
    }

    /// Takes every topic that fits; see [`Input::sources`].
    #[must_use]
    pub fn many(self) -> Self {
        Self(PortOptions { many: true, ..self.0 })
    }

    /// Wires itself only to topics that start with `prefix`.
    #[must_use]
    pub fn under(self, prefix: &'static str) -> Self {
        Self(PortOptions { prefix, ..self.0 })
    }
}

impl From<&str> for Port {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

/// A message and its age.
pub struct Sample<'a, M> {
    message: Ref<'a, M>,
    /// When it was published.
    pub stamp: Time,
    /// How long ago that was.
    pub age: Time,
}

impl<M> Deref for Sample<'_, M> {
    type Target = M;
    #[inline]
    fn deref(&self) -> &M {
        &self.message
    }
}

/// One topic as one input sees it, whatever the type of its messages.
#[derive(Clone)]
pub struct Feed {
    /// The topic's name.
    pub topic: String,
    /// The node that publishes it; the first, if nodes of several modes do.
    pub node: String,
    /// See [`Source::device`].
    pub device: String,
    /// The type of its messages.
    pub message: MessageType,
    /// Where its samples are.
    pub slot: Rc<dyn AnySlot>,
    /// What tells the time.
    pub context: Rc<Context>,
    /// The least age of a sample: 1 ns for a delayed input, otherwise 0.
    pub delay: Time,
    /// The period of that node; the longest, if there are several.
    pub source_period: Time,
    /// The period of the node that reads it.
    pub own_period: Time,
}

impl Feed {
    /// Samples stamped before this are visible.
    #[inline]
    pub(crate) fn limit(&self) -> Time {
        Time::from_nanos(self.context.now.get().nanos() + 1 - self.delay.nanos())
    }

    /// Whether a sample is one of those that became visible in the last `span`.
    #[inline]
    pub(crate) fn is_within(&self, stamp: Time, span: Time) -> bool {
        self.limit().nanos() - stamp.nanos() <= span.nanos()
    }

    #[inline]
    pub(crate) fn stale_age(&self) -> Time {
        self.source_period * STALE_PERIODS
    }
}

/// One of the topics that an [`Input`] reads.
pub struct Source<M> {
    slot: Rc<Slot<M>>,
    feed: Feed,
    stale_age: Time,
}

impl<M: Message> Source<M> {
    /// The topic's name.
    pub fn topic(&self) -> &str {
        &self.feed.topic
    }

    /// The name of the node that publishes it; the first, if nodes of several modes do.
    pub fn node(&self) -> &str {
        &self.feed.node
    }

    /// The name under which its sensor has its health, marks and faults. That is its node's, except
    /// for the further sensors of a node that serves several.
    pub fn device(&self) -> &str {
        &self.feed.device
    }

    /// The period of the node that publishes it; the longest, if several do.
    pub fn period(&self) -> Time {
        self.feed.source_period
    }

    /// The newest sample, however old.
    #[inline]
    pub fn latest(&self) -> Option<Sample<'_, M>> {
        self.slot.before(self.feed.limit()).map(|found| self.sample(found))
    }

    /// The newest sample, unless the source has missed three periods in a row.
    #[inline(always)]
    pub fn current(&self) -> Option<Sample<'_, M>> {
        self.within(self.stale_age)
    }

    /// The sample of the source's last period; `None` if that one was absent.
    #[inline(always)]
    pub fn due(&self) -> Option<Sample<'_, M>> {
        self.within(self.feed.source_period)
    }

    /// The newest sample, if it came after this node's previous period. No sample is fresh twice.
    #[inline(always)]
    pub fn fresh(&self) -> Option<Sample<'_, M>> {
        self.within(self.feed.own_period)
    }

    #[inline(always)]
    fn within(&self, span: Time) -> Option<Sample<'_, M>> {
        let is_within = |stamp| self.feed.is_within(stamp, span);
        Some(self.sample(self.slot.before_if(self.feed.limit(), is_within)?))
    }

    #[inline]
    fn sample<'a>(&self, (stamp, message): (Time, Ref<'a, M>)) -> Sample<'a, M> {
        let age = Time::from_nanos(self.feed.context.now.get().nanos() - stamp.nanos());
        Sample { message, stamp, age }
    }
}

/// Where a node reads messages of type `M`. It is wired after [`Node::new`](crate::Node::new).
pub struct Input<M>(Rc<Sources<M>>);

struct Sources<M> {
    all: OnceCell<Vec<Source<M>>>,
    /// A copy, which most inputs read in every step, and so reach by one pointer less. A board
    /// has no room for it.
    #[cfg(feature = "std")]
    first: OnceCell<Source<M>>,
}

impl<M> Sources<M> {
    #[inline(always)]
    fn first(&self) -> Option<&Source<M>> {
        cfg_select! {
            feature = "std" => self.first.get(),
            _ => self.all.get()?.first(),
        }
    }
}

impl<M: Message> Input<M> {
    pub(crate) fn new() -> (Self, Rc<dyn AnyInput>) {
        let sources = Rc::new(Sources {
            all: OnceCell::new(),
            #[cfg(feature = "std")]
            first: OnceCell::new(),
        });
        (Self(sources.clone()), sources)
    }

    /// The topics that it reads: none if it is optional and unwired, several if it takes many.
    #[inline]
    pub fn sources(&self) -> &[Source<M>] {
        self.0.all.get().map_or(&[], Vec::as_slice)
    }

    /// [`Source::latest`] of its first topic.
    #[inline]
    pub fn latest(&self) -> Option<Sample<'_, M>> {
        self.0.first()?.latest()
    }

    /// [`Source::current`] of its first topic.
    #[inline(always)]
    pub fn current(&self) -> Option<Sample<'_, M>> {
        self.0.first()?.current()
    }

    /// [`Source::due`] of its first topic.
    #[inline(always)]
    pub fn due(&self) -> Option<Sample<'_, M>> {
        self.0.first()?.due()
    }

    /// [`Source::fresh`] of its first topic.
    #[inline(always)]
    pub fn fresh(&self) -> Option<Sample<'_, M>> {
        self.0.first()?.fresh()
    }
}

/// An input of any type of message.
pub trait AnyInput {
    /// Wires it to these topics.
    fn bind(&self, feeds: Vec<Feed>);
}

impl<M: Message> AnyInput for Sources<M> {
    fn bind(&self, feeds: Vec<Feed>) {
        let source = |feed: Feed| {
            let slot: Rc<dyn Any> = feed.slot.clone();
            let slot = slot.downcast().expect("wiring compares the types");
            Source { slot, stale_age: feed.stale_age(), feed }
        };
        let mut all = Vec::with_capacity(feeds.len());
        for feed in feeds {
            all.push(source(feed));
        }
        #[cfg(feature = "std")]
        if let Some(first) = all.first() {
            let _ = self.first.set(source(first.feed.clone()));
        }
        let _ = self.all.set(all);
    }
}
