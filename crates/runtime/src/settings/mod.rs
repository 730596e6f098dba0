//! Launch files as data that remembers where each value was written.

mod document;
mod reader;
mod refusal;
mod text;
mod value;

pub use document::{Document, MAX_FILES};
pub(crate) use reader::{OtherKeys, read};
pub(crate) use refusal::nearest;
pub use refusal::{Refusal, suggest};
pub use text::read_text;
pub(crate) use value::{Data, Value};
