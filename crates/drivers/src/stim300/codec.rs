//! Datagrams, which have no sync word. Source: datasheet TS1524, rev 31.

use std::fmt;

use crc::{CRC_32_MPEG_2, Crc};
use polhode_interfaces::Time;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::framing::{Frame, Scan, scan_line};

pub const BAUD: u32 = 921_600;
/// The rates at which it can send, in Hz, by their code. Its counter runs at the last.
pub const RATES: [u16; 5] = [125, 250, 500, 1000, 2000];
pub const ASK_CONFIGURATION: &[u8] = b"C\r";
/// The length of a datagram with the gyros alone.
pub const SHORTEST: usize = 18;
/// The status bit for a rate beyond the range.
pub const OVERLOAD: u8 = 0x10;
const CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_MPEG_2);

/// The ids and lengths of datagrams with samples, and whether they hold the accelerometers. The
/// first id is the plain one; the others add four bytes of PPS or AUX.
const SAMPLES: [([u8; 3], usize, bool); 8] = [
    ([0x90, 0xF0, 0x98], SHORTEST, false),
    ([0x91, 0xF1, 0x99], 28, true),
    ([0x92, 0xF2, 0x9A], 28, false),
    ([0x93, 0xF3, 0x9B], 38, true),
    ([0x94, 0xF4, 0x9C], 25, false),
    ([0xA5, 0xF5, 0xAD], 42, true),
    ([0xA6, 0xF6, 0xAE], 42, false),
    ([0xA7, 0xF7, 0xAF], 59, true),
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Datagram {
    Sample(Sample),
    Configuration(Configuration),
    /// One of the special datagrams that the driver has no use for.
    Other(&'static str),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sample {
    /// In counts, whose meaning the [`Configuration`] gives.
    pub gyro: [i32; 3],
    /// Of the gyros. Zero is good.
    pub status: u8,
    pub acceleration: Option<[i32; 3]>,
    pub counter: u8,
    pub latency_us: u16,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Configuration {
    /// In Hz; `None` with an external trigger.
    pub rate: Option<u16>,
    /// `None` if it is unknown, or an axis is switched off.
    pub output: Option<GyroOutput>,
}

/// What the gyros' counts mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum GyroOutput {
    /// The rate at the time of the sample.
    #[default]
    Rate,
    /// The angle turned since the last sample.
    IncrementalAngle,
    /// The mean rate since the last sample.
    AverageRate,
    /// The angle turned since power-up, which wraps at ±4°.
    IntegratedAngle,
}

impl GyroOutput {
    /// By their code.
    const ALL: [Self; 4] =
        [Self::Rate, Self::IncrementalAngle, Self::AverageRate, Self::IntegratedAngle];

    /// The rate that one count in one sample stands for, in rad/s.
    pub fn resolution(self, sample_rate: u16) -> f64 {
        match self {
            Self::Rate | Self::AverageRate => 1.0 / f64::from(1 << 14),
            _ => f64::from(sample_rate) / f64::from(1 << 21),
        }
        .to_radians()
    }
}

pub fn interval(rate: u16) -> Time {
    Time::from_seconds(1.0 / f64::from(rate))
}

/// How far the counter moves from one datagram to the next.
pub fn counter_step(rate: u16) -> u8 {
    (RATES[4] / rate) as u8
}

/// Keeps the low 24 bits, as two's complement.
pub fn wrap(count: i32) -> i32 {
    count << 8 >> 8
}

impl Frame for Datagram {
    fn scan(bytes: &[u8]) -> Scan<Self> {
        let checked = |length: usize, parse: &dyn Fn(&[u8]) -> Self| match bytes
            .get(..length)
            .and_then(<[u8]>::split_last_chunk)
        {
            None => Scan::More,
            Some((body, &crc)) if crc == checksum(body) => Scan::Whole(parse(body), length),
            Some(_) => Scan::Bad(1),
        };
        match bytes[0] {
            b'\r' | b'\n' => Scan::Filler(1),
            0xB1 | 0xB3 => checked(20, &|_| Self::Other("part number")),
            0xB5 | 0xB7 => checked(20, &|_| Self::Other("serial number")),
            0xBC | 0xBD => checked(26, &|body| Self::Configuration(Configuration::parse(body))),
            0xBE | 0xBF => checked(21, &|_| Self::Other("extended errors")),
            0xD1 | 0xD2 => checked(40, &|_| Self::Other("bias trim")),
            id => match SAMPLES.iter().find(|(ids, ..)| ids.contains(&id)) {
                Some(&(ids, length, accelerometers)) => {
                    let length = if id == ids[0] { length } else { length + 4 };
                    checked(length, &|body| Self::Sample(Sample::parse(body, accelerometers)))
                }
                None => Scan::Bad(1),
            },
        }
    }
}

/// It covers the body and as many zeros as make up a multiple of four bytes.
fn checksum(body: &[u8]) -> [u8; 4] {
    let mut digest = CRC.digest();
    digest.update(body);
    digest.update(&[0; 3][..body.len().next_multiple_of(4) - body.len()]);
    digest.finalize().to_be_bytes()
}

impl Sample {
    fn parse(body: &[u8], has_accelerometers: bool) -> Self {
        let count = |at: usize| wrap(i32::from_be_bytes([0, body[at], body[at + 1], body[at + 2]]));
        let axes = |at: usize| [at, at + 3, at + 6].map(count);
        let tail = &body[body.len() - 3..];
        Self {
            gyro: axes(1),
            status: body[10],
            acceleration: has_accelerometers.then(|| axes(11)),
            counter: tail[0],
            latency_us: u16::from_be_bytes([tail[1], tail[2]]),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.push(if self.acceleration.is_some() { 0x91 } else { 0x90 });
        for (axes, status) in
            [(self.gyro, self.status)].into_iter().chain(self.acceleration.zip(Some(0)))
        {
            axes.iter().for_each(|count| out.extend(&count.to_be_bytes()[1..]));
            out.push(status);
        }
        out.push(self.counter);
        out.extend(self.latency_us.to_be_bytes());
        out.extend(checksum(&out[start..]));
    }
}

impl Configuration {
    /// The bits of byte 5 that say that the three gyros are on.
    const ALL_AXES: u8 = 0x70;

    fn parse(body: &[u8]) -> Self {
        // Bit 3 marks the delayed form of an output, whose counts mean the same.
        let output = GyroOutput::ALL.get(usize::from(body[5] & 7)).copied();
        Self {
            rate: RATES.get(usize::from(body[3] >> 5)).copied(),
            output: output.filter(|_| body[5] & Self::ALL_AXES == Self::ALL_AXES),
        }
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let mut body = [0; 22];
        body[0] = 0xBC;
        body[3] = (RATES.iter().position(|&rate| Some(rate) == self.rate).unwrap_or(5) as u8) << 5;
        body[5] = self.output.map_or(0, |output| Self::ALL_AXES | output as u8);
        out.extend(body);
        out.extend(checksum(&body));
    }
}

/// The one command that is used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AskConfiguration;

impl Frame for AskConfiguration {
    fn scan(bytes: &[u8]) -> Scan<Self> {
        scan_line(bytes, |line| (line == "C").then_some(Self))
    }
}

impl fmt::Display for Datagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("STIM300 ")?;
        match self {
            Self::Sample(Sample { gyro, status, acceleration, counter, .. }) => {
                write!(f, "sample {counter}; gyro {gyro:?} counts; status {status:#04x}")?;
                acceleration.map_or(Ok(()), |counts| write!(f, "; acceleration {counts:?} counts"))
            }
            Self::Configuration(Configuration { rate: Some(rate), output: Some(output) }) => {
                let count = output.resolution(*rate);
                write!(f, "configuration; {rate} Hz; {output:?}; a count is {count:.4e} rad/s")
            }
            Self::Configuration(_) => f.write_str("configuration; triggered, or a gyro is off"),
            Self::Other(what) => f.write_str(what),
        }
    }
}
