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

// A plain tag is quicker to branch on than one that is packed into a field.
#[derive(Debug)]
#[repr(u8)]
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
pub struct Plan {
    steps: Vec<Step>,
    /// CDR is at most this much longer than postcard.
    growth: usize,
}

impl Plan {
    pub fn new(schema: &Schema) -> io::Result<Self> {
        let mut steps = Vec::new();
        let fits = flattened_bytes(&schema.fields, 0) <= MAX_FLATTENED_BYTES;
        let plan = fits.then(|| compile_fields(&schema.fields, &mut steps)).flatten();
        let refusal = "has too many columns, or a choice with over 256 options";
        plan.map(|()| Self { growth: growth(&steps), steps })
            .ok_or_else(|| invalid(format!("{} {refusal}", schema.name)))
    }

    /// Enough bytes for the CDR of a message.
    #[inline]
    pub fn room(&self, postcard: &[u8]) -> usize {
        ENCAPSULATION.len() + postcard.len() + self.growth
    }

    /// Writes the message as CDR over [`Plan::room`] zeros, and returns its length. `None` if it
    /// does not fit the schema.
    #[inline]
    pub fn encode(&self, postcard: &[u8], zeros: &mut [u8]) -> Option<usize> {
        let (encapsulation, out) = zeros.split_first_chunk_mut()?;
        *encapsulation = ENCAPSULATION;
        let mut encoder = Encoder { input: Bytes(postcard), out, length: 0 };
        encoder.run(&self.steps)?;
        encoder.input.0.is_empty().then_some(ENCAPSULATION.len() + encoder.length)
    }

    /// Hands each part of the message to `sink`. `None` if it does not fit the schema.
    pub fn decode(&self, cdr: &[u8], sink: &mut impl Sink) -> Option<()> {
        let body = cdr.strip_prefix(&ENCAPSULATION)?;
        let mut decoder = Decoder { input: Bytes(body), length: body.len() };
        decoder.run(&self.steps, sink)?;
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

/// No step adds more than 7 bytes of padding and 7 of width.
fn growth(steps: &[Step]) -> usize {
    let of_items = |step: &Step| match step {
        Step::Repeat { item, .. } if matches!(item[..], [Step::Floats(_)]) => 0,
        Step::Repeat { max, item, .. } => max * growth(item),
        _ => 0,
    };
    steps.iter().map(|step| 14 + of_items(step)).sum()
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

#[derive(Default)]
struct Encoder<'a> {
    input: Bytes<'a>,
    out: &'a mut [u8],
    length: usize,
}

impl Encoder<'_> {
    #[inline(always)]
    fn put(&mut self, alignment: usize, bytes: &[u8]) -> Option<()> {
        let start = (self.length + alignment - 1) & !(alignment - 1);
        self.length = start + bytes.len();
        self.out.get_mut(start..self.length)?.copy_from_slice(bytes);
        Some(())
    }

    #[inline(always)]
    fn floats(&mut self, count: usize) -> Option<()> {
        let bytes = self.input.take(8 * count)?;
        self.put(8, bytes)
    }

    /// Most messages never come here, so their encoder can stay in registers.
    #[inline(never)]
    fn repeated(mut self, length: usize, item: &[Step]) -> Option<Self> {
        (0..length).try_for_each(|_| self.run(item))?;
        Some(self)
    }

    #[inline(always)]
    fn run(&mut self, steps: &[Step]) -> Option<()> {
        for step in steps {
            match step {
                Step::Floats(count) => self.floats(*count)?,
                Step::Count => {
                    let count: u32 = self.input.varint()?.try_into().ok()?;
                    self.put(4, &count.to_le_bytes())?;
                }
                Step::Time => {
                    let zigzag = self.input.varint()?;
                    self.put(8, &((zigzag >> 1) ^ (zigzag & 1).wrapping_neg()).to_le_bytes())?;
                }
                Step::Text => {
                    let length = self.input.varint()?.try_into().ok()?;
                    let text = str::from_utf8(self.input.take(length)?).ok()?;
                    self.put(4, &(length as u32 + 1).to_le_bytes())?;
                    self.put(1, text.as_bytes())?;
                    self.put(1, &[0])?;
                }
                Step::Byte { limit, .. } => {
                    let value = self.input.varint().filter(|value| value < limit)?;
                    self.put(1, &[value as u8])?;
                }
                Step::Filler => self.put(1, &[0])?,
                Step::Repeat { max, item, .. } => {
                    let length = self.input.varint().filter(|&n| n <= *max as u64)? as usize;
                    self.put(4, &(length as u32).to_le_bytes())?;
                    match item.as_slice() {
                        _ if length == 0 => {}
                        [Step::Floats(count)] => self.floats(count * length)?,
                        _ => *self = std::mem::take(self).repeated(length, item)?,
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
