//! A node's state as a disk or a flash memory holds it.
//!
//! A store keeps two copies and writes one after the other, so a loss of power spoils one at most.

use alloc::vec::Vec;
use core::fmt;

use polhode_interfaces::Time;
use xxhash_rust::xxh3::xxh3_64;

const MAGIC: [u8; 7] = *b"polhode";
/// The version of the layout.
const FORMAT: u8 = 1;

/// In order, and little-endian: the magic, the format, these three numbers, the state's length as
/// eight bytes, the state, and XXH3-64 of all that. Whatever follows is not read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StateRecord<'a> {
    /// Of the launch file and the node that it belongs to.
    pub fingerprint: u64,
    /// Counts the records of its node.
    pub sequence: u64,
    /// When it was saved.
    pub time: Time,
    /// What the node keeps.
    pub state: &'a [u8],
}

/// Why a record cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unusable {
    /// It is cut or altered.
    Damaged,
    /// It has this format, which a later release wrote.
    Newer(u8),
    /// It has another fingerprint.
    Foreign,
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Damaged => write!(f, "it is damaged"),
            Self::Newer(format) => write!(f, "it has format {format}, and this version {FORMAT}"),
            Self::Foreign => write!(f, "it is from another launch file"),
        }
    }
}

impl core::error::Error for Unusable {}

impl<'a> StateRecord<'a> {
    /// Puts it in place of what `bytes` holds.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        bytes.extend(MAGIC.into_iter().chain([FORMAT]));
        let (time, length) = (self.time.nanos() as u64, self.state.len() as u64);
        let numbers = [self.fingerprint, self.sequence, time, length].map(u64::to_le_bytes);
        bytes.extend(numbers.as_flattened());
        bytes.extend(self.state);
        bytes.extend(xxh3_64(bytes).to_le_bytes());
    }

    /// Reads one copy, whatever its fingerprint.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Unusable> {
        let read = || {
            let ([format], rest) = bytes.strip_prefix(&MAGIC)?.split_first_chunk()?;
            let ([fingerprint, sequence, time, length], _) =
                rest.as_chunks().0.split_first_chunk()?;
            let [fingerprint, sequence, time, length] =
                [*fingerprint, *sequence, *time, *length].map(u64::from_le_bytes);
            let (state, rest) = rest.get(32..)?.split_at_checked(length.try_into().ok()?)?;
            let sum = xxh3_64(bytes.get(..bytes.len() - rest.len())?);
            let time = Time::from_nanos(time as i64);
            (*rest.first_chunk()? == sum.to_le_bytes())
                .then_some((*format, Self { fingerprint, sequence, time, state }))
        };
        match read().ok_or(Unusable::Damaged)? {
            (FORMAT, record) => Ok(record),
            (format, _) => Err(Unusable::Newer(format)),
        }
    }

    /// The newer of two copies, if it has this fingerprint.
    pub fn newest(copies: [&'a [u8]; 2], fingerprint: u64) -> Result<Self, Unusable> {
        let record = match copies.map(Self::decode) {
            [Ok(a), Ok(b)] if a.sequence < b.sequence => b,
            [Ok(record), _] | [_, Ok(record)] => record,
            [Err(a), Err(b)] => return Err(a.max(b)),
        };
        if record.fingerprint == fingerprint { Ok(record) } else { Err(Unusable::Foreign) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RECORD: StateRecord<'_> =
        StateRecord { fingerprint: 7, sequence: 2, time: Time::from_nanos(5), state: b"safe mode" };

    fn encoded(record: StateRecord<'_>) -> Vec<u8> {
        let mut bytes = Vec::new();
        record.encode(&mut bytes);
        bytes
    }

    #[test]
    fn a_copy_cut_or_flipped_anywhere_gives_the_other_or_nothing() {
        let good = encoded(RECORD);
        let cut = (0..good.len()).map(|length| good[..length].to_vec());
        let flipped = (0..good.len() * 8).map(|bit| {
            let mut bytes = good.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            bytes
        });
        for bad in cut.chain(flipped) {
            assert_eq!(StateRecord::newest([&bad, &good], 7), Ok(RECORD));
            assert_eq!(StateRecord::newest([&good, &bad], 7), Ok(RECORD));
            assert_eq!(StateRecord::newest([&bad, &bad], 7), Err(Unusable::Damaged));
        }
    }

    #[test]
    fn the_newer_copy_counts_even_over_the_rest_of_a_longer_one() {
        let older = encoded(StateRecord { sequence: 1, state: &[1; 50], ..RECORD });
        let mut newer = encoded(RECORD);
        newer.extend(&older[newer.len()..]);
        assert_eq!(StateRecord::newest([&older, &newer], 7), Ok(RECORD));
        assert_eq!(StateRecord::newest([&newer, &older], 7), Ok(RECORD));
        assert_eq!(StateRecord::newest([&newer, &older], 8), Err(Unusable::Foreign));
    }
}
