//! Turns postcard into CDR and back, by a plan that is compiled once from the schema.
//!
//! Both put fields in a row and floats as eight little-endian bytes. CDR differs in that its
//! integers have a fixed width, and each number is aligned to its own size.

use std::io;

use polhode_interfaces::schema::{Field, Schema, Shape};

use crate::bytes::{Bytes, Put, invalid};

/// Plain CDR, little-endian. Alignment counts from its end.
const ENCAPSULATION: [u8; 4] = [0, 1, 0, 0];
/// The most memory that a schema may take once it is flattened into columns.
const MAX_FLATTENED_BYTES: usize = 8 << 20;

#[derive(Debug)]
enum Step {
    Floats(usize),
    Count,
    Time,
    Text,
    /// A byte below `limit`: a flag, or a choice with its options.
    Byte {
        limit: u64,
        options: Vec<String>,
    },
    /// ROS gives a record with no fields one byte.
    Filler,
    /// A list, or an optional: postcard writes that just as it does a list of at most one.
    Repeat {
        max: usize,
        item_width: usize,
        item: Vec<Step>,
    },
}

/// Takes the parts of a message in order.
pub trait Sink {
    fn floats(&mut self, bytes: &[u8]);
    fn count(&mut self, count: u32);
    fn time(&mut self, nanos: i64);
    fn text(&mut self, text: &str);
    /// `option` is the name of a choice, and `None` for a flag.
    fn byte(&mut self, value: u8, option: Option<&str>);
    /// Comes before a list's items.
    fn length(&mut self, length: usize);
    /// Comes after them, with the number of columns that they left empty.
    fn absent(&mut self, columns: usize);
}

#[derive(Debug)]
pub struct Plan(Vec<Step>);

impl Plan {
    pub fn new(schema: &Schema) -> io::Result<Self> {
        let mut steps = Vec::new();
        let fits = flattened_bytes(&schema.fields, 0) <= MAX_FLATTENED_BYTES;
        let plan = fits.then(|| compile_fields(&schema.fields, &mut steps)).flatten();
        let refusal = "has too many columns, or a choice with over 256 options";
        plan.map(|()| Self(steps)).ok_or_else(|| invalid(format!("{} {refusal}", schema.name)))
    }

    /// Appends the message to `out` as CDR. `None` if it does not fit the schema.
    #[inline]
    pub fn encode(&self, postcard: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let origin = out.bytes(&ENCAPSULATION).len();
        let mut encoder = Encoder { input: Bytes(postcard), out, origin };
        encoder.run(&self.0)?;
        encoder.input.0.is_empty().then_some(())
    }

    /// Hands each part of the message to `sink`. `None` if it does not fit the schema.
    pub fn decode(&self, cdr: &[u8], sink: &mut impl Sink) -> Option<()> {
        let body = cdr.strip_prefix(&ENCAPSULATION)?;
        let mut decoder = Decoder { input: Bytes(body), length: body.len() };
        decoder.run(&self.0, sink)?;
        decoder.input.0.is_empty().then_some(())
    }
}

/// A bound on what `Schema::columns` allocates, given the text that the fields inherit.
fn flattened_bytes(fields: &[Field], inherited: usize) -> usize {
    fn of_shape(shape: &Shape, text: usize) -> usize {
        match shape {
            Shape::Record { fields, .. } => flattened_bytes(fields, text),
            Shape::List { item, max } => of_shape(item, text + 8).saturating_mul((*max).max(1)),
            Shape::Optional(inner) => of_shape(inner, text),
            Shape::Choice { name, options } => {
                text + name.len() + options.iter().map(|option| option.len() + 32).sum::<usize>()
            }
            _ => text,
        }
    }
    let text = |field: &Field| 128 + field.name.len() + field.unit.len() + field.about.len();
    let sizes = fields.iter().map(|field| of_shape(&field.shape, inherited + text(field)));
    sizes.fold(inherited, usize::saturating_add)
}

fn compile_fields(fields: &[Field], steps: &mut Vec<Step>) -> Option<()> {
    if fields.is_empty() {
        steps.push(Step::Filler);
    }
    fields.iter().try_for_each(|field| compile(&field.shape, steps))
}

fn compile(shape: &Shape, steps: &mut Vec<Step>) -> Option<()> {
    let repeat = |shape: &Shape, max| {
        let mut item = Vec::new();
        compile(shape, &mut item).map(|()| Step::Repeat { max, item_width: shape.width(), item })
    };
    let step = match shape {
        Shape::Float => match steps.pop_if(|last| matches!(last, Step::Floats(_))) {
            Some(Step::Floats(run)) => Step::Floats(run + 1),
            _ => Step::Floats(1),
        },
        Shape::Count => Step::Count,
        Shape::Time => Step::Time,
        Shape::Name => Step::Text,
        Shape::Flag => Step::Byte { limit: 2, options: Vec::new() },
        Shape::Choice { options, .. } if options.len() > 256 => return None,
        Shape::Choice { options, .. } => {
            Step::Byte { limit: options.len() as u64, options: options.clone() }
        }
        Shape::Record { fields, .. } => return compile_fields(fields, steps),
        Shape::List { item, max } => repeat(item, *max)?,
        Shape::Optional(inner) => repeat(inner, 1)?,
    };
    steps.push(step);
    Some(())
}

struct Encoder<'a> {
    input: Bytes<'a>,
    out: &'a mut Vec<u8>,
    origin: usize,
}

impl Encoder<'_> {
    #[inline]
    fn aligned(&mut self, size: usize) -> &mut Vec<u8> {
        let length = self.out.len();
        let padding = self.origin.wrapping_sub(length) % size;
        // A write of fixed size is one instruction, where one of `padding` bytes is a call.
        self.out.u64(0).truncate(length + padding);
        self.out
    }

    #[inline]
    fn floats(&mut self, count: usize) -> Option<()> {
        let bytes = self.input.take(8 * count)?;
        self.aligned(8).bytes(bytes);
        Some(())
    }

    fn run(&mut self, steps: &[Step]) -> Option<()> {
        for step in steps {
            match step {
                Step::Floats(count) => self.floats(*count)?,
                Step::Count => {
                    let count = self.input.varint()?.try_into().ok()?;
                    self.aligned(4).u32(count);
                }
                Step::Time => {
                    let zigzag = self.input.varint()?;
                    self.aligned(8).u64((zigzag >> 1) ^ (zigzag & 1).wrapping_neg());
                }
                Step::Text => {
                    let length = self.input.varint()?.try_into().ok()?;
                    let text = str::from_utf8(self.input.take(length)?).ok()?;
                    self.aligned(4).u32(length as u32 + 1).bytes(text.as_bytes()).push(0);
                }
                Step::Byte { limit, .. } => {
                    self.out.push(self.input.varint().filter(|value| value < limit)? as u8);
                }
                Step::Filler => self.out.push(0),
                Step::Repeat { max, item, .. } => {
                    let length = self.input.varint().filter(|&n| n <= *max as u64)? as usize;
                    self.aligned(4).u32(length as u32);
                    match item.as_slice() {
                        [Step::Floats(count)] if length > 0 => self.floats(count * length)?,
                        _ => (0..length).try_for_each(|_| self.run(item))?,
                    }
                }
            }
        }
        Some(())
    }
}

struct Decoder<'a> {
    input: Bytes<'a>,
    length: usize,
}

impl<'a> Decoder<'a> {
    #[inline]
    fn aligned(&mut self, size: usize) -> Option<&mut Bytes<'a>> {
        self.input.take(self.input.0.len().wrapping_sub(self.length) % size)?;
        Some(&mut self.input)
    }

    fn run(&mut self, steps: &[Step], sink: &mut impl Sink) -> Option<()> {
        for step in steps {
            match step {
                Step::Floats(count) => sink.floats(self.aligned(8)?.take(8 * count)?),
                Step::Count => sink.count(self.aligned(4)?.u32()?),
                Step::Time => sink.time(self.aligned(8)?.u64()? as i64),
                Step::Text => sink.text(self.aligned(4)?.text()?.strip_suffix('\0')?),
                Step::Byte { limit, options } => {
                    let value = self.input.u8().filter(|&value| u64::from(value) < *limit)?;
                    sink.byte(value, options.get(usize::from(value)).map(String::as_str));
                }
                Step::Filler => self.input.u8().map(drop)?,
                Step::Repeat { max, item_width, item } => {
                    let length = self.aligned(4)?.u32()? as usize;
                    let unused = max.checked_sub(length)?;
                    sink.length(length);
                    (0..length).try_for_each(|_| self.run(item, sink))?;
                    sink.absent(unused * item_width);
                }
            }
        }
        Some(())
    }
}

/// Writes postcard.
impl Sink for Vec<u8> {
    fn floats(&mut self, bytes: &[u8]) {
        self.bytes(bytes);
    }

    fn count(&mut self, count: u32) {
        self.varint(count.into());
    }

    fn time(&mut self, nanos: i64) {
        self.varint(((nanos << 1) ^ (nanos >> 63)) as u64);
    }

    fn text(&mut self, text: &str) {
        self.varint(text.len() as u64).bytes(text.as_bytes());
    }

    fn byte(&mut self, value: u8, _: Option<&str>) {
        self.varint(value.into());
    }

    fn length(&mut self, length: usize) {
        self.varint(length as u64);
    }

    fn absent(&mut self, _: usize) {}
}
