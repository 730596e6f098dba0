//! One value in a packet: how it is named, encoded and judged.

use std::collections::BTreeSet;

use polhode_interfaces::Name;
use polhode_record::Cell;

use crate::time::{self, CUC_LENGTH, Date};

/// A name's bytes and the zero that always ends them.
pub const NAME: Encoding = Encoding::Text(Name::CAPACITY + 1);

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// Letters, digits and underscores.
    pub name: String,
    pub about: String,
    pub unit: String,
    pub encoding: Encoding,
    /// For an argument, the values that are accepted.
    pub range: Option<[f64; 2]>,
    /// For a number in telemetry, the bands outside which a warning and a critical alarm are raised.
    pub warning: Option<[f64; 2]>,
    pub critical: Option<[f64; 2]>,
}

/// All are big-endian. A value that is absent is NaN, all ones, or no text.
#[derive(Clone, Debug, PartialEq)]
pub enum Encoding {
    /// Of this many bits.
    Unsigned(usize),
    /// Of 32 bits, in two's complement.
    Signed,
    /// 64 bits.
    Float,
    /// An unsigned number of this many bits, with a label for each value.
    Choice(usize, Vec<State>),
    /// Of this many bytes, of which the last is always zero.
    Text(usize),
    /// A time code with its preamble. As a number it is a [`Date`].
    Date,
    /// Bytes up to the CRC, which hold a command. In telemetry the packet has this many others.
    Rest(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub value: u16,
    /// Letters, digits, `_`, `-` and `.`.
    pub label: String,
    pub alarm: Option<Severity>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Severity {
    Warning,
    Critical,
}

impl Field {
    pub fn new(name: &str, encoding: Encoding, about: &str) -> Self {
        let (name, about, unit) = (name.into(), about.into(), String::new());
        Self { name, about, unit, encoding, range: None, warning: None, critical: None }
    }

    pub fn float(name: &str, unit: &str, about: &str) -> Self {
        Self::new(name, Encoding::Float, about).unit(unit)
    }

    pub fn unsigned(name: &str, bits: usize, about: &str) -> Self {
        Self::new(name, Encoding::Unsigned(bits), about)
    }

    /// An argument that the ground system fills in.
    pub fn constant(name: &str, bits: usize, value: u16) -> Self {
        Self::unsigned(name, bits, "Fixed.").range([value.into(); 2])
    }

    /// The value, if it is a [`Field::constant`].
    pub fn fixed(&self) -> Option<u16> {
        let [least, most] = self.range?;
        (matches!(self.encoding, Encoding::Unsigned(_)) && least == most).then_some(least as u16)
    }

    pub fn unit(self, unit: &str) -> Self {
        Self { unit: if unit == "1" { String::new() } else { unit.into() }, ..self }
    }

    pub fn range(self, range: [f64; 2]) -> Self {
        Self { range: Some(range), ..self }
    }

    /// Raises an alarm on the values of a choice for which `severity` gives one.
    pub fn alarms(mut self, severity: impl Fn(u16) -> Option<Severity>) -> Self {
        if let Encoding::Choice(_, states) = &mut self.encoding {
            states.iter_mut().for_each(|state| state.alarm = severity(state.value));
        }
        self
    }
}

impl Encoding {
    /// A choice of `(value, text)`. Users' text is made a safe label that differs from the others.
    pub fn choice<T: AsRef<str>>(bits: usize, states: impl IntoIterator<Item = (u16, T)>) -> Self {
        let mut labels = Names::default();
        let state = |(value, text): (u16, T)| {
            let is_safe = |letter: char| letter.is_alphanumeric() || "-.".contains(letter);
            let label = labels.unique(text.as_ref().replace(|letter| !is_safe(letter), "_"));
            State { value, label, alarm: None }
        };
        Self::Choice(bits, states.into_iter().map(state).collect())
    }

    /// A choice numbered from 0, in one byte if that leaves all ones free to mean `absent`.
    pub fn numbered<T: AsRef<str>>(labels: &[T], absent: Option<&str>) -> Self {
        let (bits, ones) = if labels.len() <= 255 { (8, 255) } else { (16, u16::MAX) };
        let states = (0..ones).zip(labels.iter().map(T::as_ref));
        Self::choice(bits, states.chain(absent.map(|label| (ones, label))))
    }

    pub fn bits(&self) -> usize {
        match *self {
            Self::Unsigned(bits) | Self::Choice(bits, _) => bits,
            Self::Float => 64,
            Self::Signed => 32,
            Self::Text(bytes) => 8 * bytes,
            Self::Date => 8 * CUC_LENGTH,
            Self::Rest(_) => 0,
        }
    }

    /// Appends a value. The width must be whole bytes.
    pub fn write(&self, value: Cell<'_>, out: &mut Vec<u8>) {
        let end = out.len() + self.bits() / 8;
        match (self, value) {
            (Self::Text(bytes), Cell::Text(text)) => {
                out.extend(text[..text.floor_char_boundary(bytes - 1)].bytes());
            }
            (Self::Text(_) | Self::Rest(_), _) => {}
            (Self::Date, Cell::Number(date)) => out.extend(time::encode(date as Date)),
            (Self::Float, Cell::Number(number)) => out.extend(number.to_be_bytes()),
            (Self::Float, _) => out.extend(f64::NAN.to_be_bytes()),
            (_, value) => {
                let whole = if let Cell::Number(number) = value { number as u32 } else { u32::MAX };
                out.extend(&whole.to_be_bytes()[4 - self.bits() / 8..]);
            }
        }
        out.resize(end, 0);
    }

    /// Takes a number from the front of `bytes`.
    pub fn read(&self, bytes: &mut &[u8]) -> Option<f64> {
        let bytes = bytes.split_off(..self.bits() / 8)?;
        let whole = bytes.iter().fold(0, |whole, &byte| whole << 8 | u64::from(byte));
        Some(match self {
            Self::Float => f64::from_bits(whole),
            Self::Signed => (whole as i32).into(),
            Self::Date => time::decode(*bytes.first_chunk()?).map_or(f64::NAN, |date| date as f64),
            _ => whole as f64,
        })
    }
}

/// Gives out names that differ in more than letter case, which COSMOS does not keep.
#[derive(Default)]
pub struct Names(BTreeSet<String>);

impl Names {
    /// `text` as a name that XTCE and COSMOS both take.
    pub fn identifier(&mut self, text: &str) -> String {
        let words = text.split(|letter: char| !letter.is_ascii_alphanumeric());
        let name = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        let lead =
            if name.starts_with(|first: char| first.is_ascii_alphabetic()) { "" } else { "n" };
        self.unique(format!("{lead}{name}"))
    }

    fn unique(&mut self, wanted: String) -> String {
        let (mut name, mut number) = (wanted.clone(), 1);
        while name.is_empty() || !self.0.insert(name.to_uppercase()) {
            number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }
}
