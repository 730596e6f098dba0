//! What nodes report, as declared kinds with typed fields.

use alloc::rc::Rc;
use alloc::string::{String, ToString};
use core::fmt;

use polhode_interfaces::{Name, Time};
use serde::{Deserialize, Serialize};

use crate::host::Context;
use crate::{LEAN, Setup};

/// Declares kinds of event. Each becomes a type, which a node makes with `declare(setup)`, and whose
/// `report` takes the fields. `EVENTS` lists them all for [`Catalog::events`](crate::Catalog::events).
///
/// A level is `Info` or `Warning`. A field is an `f64` in SI, a `u32`, a `usize`, a `Time`, a `Name`,
/// a `&str` or a `&dyn Display`. The text is written as for `format!`.
///
/// ```
/// polhode_node::events! {
///     /// A heater switches on
///     HeaterOn(heater: u32, kelvin: f64) = Info "heater-on" ("heater {heater} at {kelvin:.1} K");
/// }
/// assert_eq!(EVENTS[0].fields, [("heater", "count"), ("kelvin", "float")]);
/// ```
#[macro_export]
macro_rules! events {
    ($(
        $(#[doc = $about:literal])+
        $kind:ident($($field:ident: $type:ty),*) = $level:ident $name:literal ($($text:tt)*);
    )*) => {
        /// Every kind of event that is declared here.
        pub static EVENTS: &[$crate::host::EventKind] = &[$($kind::KIND),*];
        $(
            $(#[doc = $about])+
            #[derive(Clone)]
            pub struct $kind($crate::Events);

            impl $kind {
                /// Its name and fields.
                pub const KIND: $crate::host::EventKind = $crate::host::EventKind {
                    name: $name,
                    level: $crate::host::Level::$level,
                    about: if $crate::host::LEAN { "" } else { concat!($($about),+).trim_ascii() },
                    fields: &[$((stringify!($field), <$type as $crate::host::EventField>::TYPE)),*],
                };

                /// Says that the node reports it.
                pub fn declare(setup: &$crate::Setup<'_>) -> Self {
                    Self(Self::KIND.declare(setup))
                }

                /// Reports it.
                #[cold]
                pub fn report(&self, $($field: $type),*) {
                    let values = [$($crate::host::EventField::value(&$field)),*];
                    Self::KIND.report(&self.0, &values, format_args!($($text)*));
                }
            }
        )*
    };
}

/// A kind of event.
#[derive(Debug)]
pub struct EventKind {
    /// A fixed word in kebab case.
    pub name: &'static str,
    /// How much it matters.
    pub level: Level,
    /// When it happens.
    pub about: &'static str,
    /// The name and type of each field.
    pub fields: &'static [(&'static str, &'static str)],
}

impl EventKind {
    /// Says that the node reports it.
    pub fn declare(&'static self, setup: &Setup<'_>) -> Events {
        Events::declare(setup, Some(self.name))
    }

    /// Reports one, with a value for each field.
    pub fn report(&self, events: &Events, values: &[FieldValue<'_>], text: fmt::Arguments<'_>) {
        if let Some(sink) = events.context.sink.get() {
            sink(self.level, self.name, &text, self.fields, values);
        } else if !LEAN {
            let event = self.event(events.context.now.get(), &events.node, values, text);
            events.context.events.borrow_mut().push(event);
        }
    }

    /// One that happened to `node`.
    pub fn event(
        &self,
        time: Time,
        node: &str,
        values: &[FieldValue<'_>],
        text: fmt::Arguments<'_>,
    ) -> Event {
        let field = |((name, _), value): (&(&str, _), &FieldValue<'_>)| match value {
            FieldValue::Float(number) => (name.to_string(), (*number).into()),
            FieldValue::Count(count) => (name.to_string(), (*count).into()),
            FieldValue::Text(text) => (name.to_string(), text.to_string().into()),
        };
        let (node, name, text) = (node.into(), self.name.into(), text.to_string());
        let fields = self.fields.iter().zip(values).map(field).collect();
        Event { time, node, level: self.level, name, text, fields }
    }
}

/// Takes an event's level, name and text, its fields as [`EventKind`] has them, and their values.
pub type EventSink = dyn Fn(Level, &str, &dyn fmt::Display, &[(&str, &str)], &[FieldValue<'_>]);

/// What a field of an event holds.
pub enum FieldValue<'a> {
    /// A number in SI.
    Float(f64),
    /// A whole number.
    Count(u64),
    /// A name or a few words.
    Text(&'a dyn fmt::Display),
}

/// A type that a field of an event may have.
pub trait EventField {
    /// `float`, `count` or `text`.
    const TYPE: &'static str;
    /// What it holds.
    fn value(&self) -> FieldValue<'_>;
}

macro_rules! event_fields {
    ($($type:ty = $name:literal |$field:ident| $value:expr;)*) => {$(
        impl EventField for $type {
            const TYPE: &'static str = $name;
            fn value(&self) -> FieldValue<'_> {
                let $field = self;
                $value
            }
        }
    )*};
}

event_fields! {
    f64 = "float" |number| FieldValue::Float(*number);
    Time = "float" |time| FieldValue::Float(time.seconds());
    u32 = "count" |count| FieldValue::Count((*count).into());
    usize = "count" |count| FieldValue::Count(*count as u64);
    Name = "text" |name| FieldValue::Text(name);
    &str = "text" |text| FieldValue::Text(text);
    &dyn fmt::Display = "text" |text| FieldValue::Text(*text);
}

/// Something that happened to a node. Events are shown in the log and kept in the recording.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// The time of the step in which it happened.
    pub time: Time,
    /// The node's name.
    pub node: String,
    /// How much it matters.
    pub level: Level,
    /// A fixed word for this sort of event, such as `command-timeout`.
    pub name: String,
    /// What happened, for people.
    pub text: String,
    /// The same as data, by the names that its kind declares.
    #[serde(default)]
    pub fields: serde_json::Map<String, serde_json::Value>,
}

/// How much an event matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Level {
    /// Expected, such as a change of mode.
    Info,
    /// Something is wrong, and the node carries on.
    Warning,
}

impl Level {
    /// As recordings spell it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Info => "info",
            Self::Warning => "warning",
        }
    }
}

/// Where a node reports events. Report changes, not every step of a lasting state.
#[derive(Clone)]
pub struct Events {
    node: String,
    context: Rc<Context>,
}

impl Events {
    pub(crate) fn declare(setup: &Setup<'_>, name: Option<&str>) -> Self {
        let (node, context) = (String::from(setup.name()), setup.stack.context.clone());
        if !LEAN {
            context.event_kinds.borrow_mut().push((node.clone(), name.map(String::from)));
        }
        Self { node, context }
    }

    /// Reports something expected. `name` is a fixed word in kebab case.
    #[cold]
    pub fn info(&self, name: &str, text: impl fmt::Display) {
        self.report(Level::Info, name, &text);
    }

    /// Reports something wrong that the node can live with.
    #[cold]
    pub fn warn(&self, name: &str, text: impl fmt::Display) {
        self.report(Level::Warning, name, &text);
    }

    fn report(&self, level: Level, name: &str, text: &dyn fmt::Display) {
        if LEAN || self.context.sink.get().is_some() {
            return self.context.sink.get().map_or((), |sink| sink(level, name, text, &[], &[]));
        }
        let (time, node) = (self.context.now.get(), self.node.clone());
        let event = Event {
            time,
            node,
            level,
            name: name.into(),
            text: text.to_string(),
            fields: Default::default(),
        };
        self.context.events.borrow_mut().push(event);
    }
}
