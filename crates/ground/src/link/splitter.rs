//! Finds whole packets or frames in bytes that may be cut, damaged or mixed with garbage.

use polhode_interfaces::messages::GroundStatus;

use super::{add, sdls};
use crate::packet::{command_length, has_good_crc};
use crate::time::{CUC_1958, CUC_1970};

/// So many bytes tell whether a unit can start here, and how long it is.
const HEAD: usize = 7;
/// How far before a time-tagged command its marks lie.
const MARKS: usize = 13;

/// What the bytes should hold. Both end in the same CRC.
#[derive(Clone, Copy)]
pub enum Unit {
    Packet,
    /// A transfer frame for this spacecraft.
    Frame(u16),
}

pub struct Splitter {
    unit: Unit,
    /// All since the last good unit, or at least its last [`MARKS`] bytes and the undecided rest.
    buffer: Vec<u8>,
    /// Bytes before this are counted as garbage already.
    undecided: usize,
}

impl Splitter {
    pub fn new(unit: Unit) -> Self {
        Self { unit, buffer: Vec::new(), undecided: 0 }
    }

    /// Takes more bytes, and hands each whole unit to `found`. A good unit never waits for a cut
    /// one before it. `is_last` ends a datagram or a connection.
    pub fn push(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        counts: &mut GroundStatus,
        mut found: impl FnMut(&[u8], &mut GroundStatus),
    ) {
        self.buffer.extend_from_slice(bytes);
        let mut aligned = 0;
        let good = |this: &Self, aligned, at| this.good_unit(aligned, at).map(|end| (at, end));
        while let Some((start, end)) =
            (self.undecided..self.buffer.len()).find_map(|at| good(self, aligned, at))
        {
            self.discard(start, true, counts);
            found(&self.buffer[start..end], counts);
            (aligned, self.undecided) = (end, end);
        }
        self.discard(self.buffer.len(), is_last, counts);
        let kept_from = self.undecided.saturating_sub(if is_last { 0 } else { MARKS }).max(aligned);
        self.buffer.drain(..kept_from);
        self.undecided -= kept_from;
    }

    /// Where a unit that starts at `at` would end.
    fn claimed_end(&self, at: usize) -> Option<usize> {
        let head = self.buffer[at..].first_chunk::<HEAD>()?;
        let length = match self.unit {
            Unit::Packet => command_length(head),
            Unit::Frame(spacecraft) => sdls::frame_length(head, spacecraft),
        };
        Some(at + length?)
    }

    fn good_unit(&self, aligned: usize, at: usize) -> Option<usize> {
        let end = self.claimed_end(at)?;
        let is_tagged = matches!(self.unit, Unit::Packet) && ends_in_tag(&self.buffer[aligned..at]);
        (!is_tagged && has_good_crc(self.buffer.get(at..end)?)).then_some(end)
    }

    /// Counts what lies before `end`, where no good unit starts. Unless that `is_final`, it stops
    /// at what may yet become one.
    fn discard(&mut self, end: usize, is_final: bool, counts: &mut GroundStatus) {
        let start = self.undecided;
        while self.undecided < end && (is_final || self.undecided + HEAD <= end) {
            match self.claimed_end(self.undecided) {
                Some(claimed) if claimed > end && !is_final => break,
                Some(claimed) if claimed > end => {
                    add(&mut counts.cut, 1);
                    self.undecided = end - 1;
                }
                Some(claimed) if !has_good_crc(&self.buffer[self.undecided..claimed]) => {
                    add(&mut counts.bad_checksums, 1);
                }
                _ => {}
            }
            self.undecided += 1;
        }
        add(&mut counts.garbage_bytes, self.undecided - start);
    }
}

/// Whether `before` ends as a TC(11,4) does just before the command that it carries.
///
/// That command is a good packet in itself, and must not run at once because its wrapper is damaged
/// or unfinished. Damage may hit the service and subtype, or the count and the time's preamble, so
/// either mark is enough.
fn ends_in_tag(before: &[u8]) -> bool {
    let pair = |back: usize| before.get(before.len().checked_sub(back)?..)?.first_chunk().copied();
    [pair(MARKS), pair(MARKS - 1)].contains(&Some([11, 4]))
        || matches!(pair(8), Some([1, CUC_1958 | CUC_1970]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz::{Random, command};

    /// Feeds `bytes` in pieces of the sizes that `size` gives.
    fn split(bytes: &[u8], mut size: impl FnMut() -> usize) -> (Vec<Vec<u8>>, GroundStatus) {
        let (mut splitter, mut rest) = (Splitter::new(Unit::Packet), bytes);
        let (mut units, mut counts) = (Vec::new(), GroundStatus::default());
        while !rest.is_empty() {
            let piece = rest.split_off(..size().min(rest.len())).unwrap();
            splitter.push(piece, false, &mut counts, |unit, _| units.push(unit.to_vec()));
            assert!(splitter.buffer.len() <= MARKS + crate::packet::MAX_COMMAND);
        }
        splitter.push(&[], true, &mut counts, |_, _| panic!("a good packet had to wait"));
        assert_eq!(counts.garbage_bytes as usize + units.concat().len(), bytes.len());
        (units, counts)
    }

    #[test]
    fn each_kind_of_damage_is_counted_and_the_next_packet_is_found() {
        let (ping, long) = (command(17, 1, &[]), command(8, 1, &[7; 100]));
        let mut bad = ping.clone();
        bad[12] ^= 1;
        for (damage, expected) in [(&bad[..], (1, 0)), (&long[..30], (0, 1)), (b"hello", (0, 0))] {
            for size in [1, 1000] {
                let (units, counts) = split(&[damage, &ping].concat(), || size);
                assert_eq!(units, std::slice::from_ref(&ping));
                assert_eq!((counts.bad_checksums, counts.cut), expected);
            }
        }
    }

    #[test]
    fn a_tagged_command_never_escapes_from_a_damaged_or_unfinished_wrapper() {
        for lead in [&[1, 1][..], &[1]] {
            let tag = [CUC_1970, 0x69, 0x55, 0xb9, 0x25, 0, 0];
            let whole = command(11, 4, &[lead, &tag, &command(17, 1, &[])].concat());
            assert_eq!(split(&whole, || 1).0, std::slice::from_ref(&whole));
            for (at, size) in (0..whole.len()).flat_map(|at| [(at, 1), (at, 1000)]) {
                assert!(split(&whole[..at], || size).0.is_empty(), "cut at {at}");
                for flip in 1..=255 {
                    let mut damaged = whole.clone();
                    damaged[at] ^= flip;
                    assert!(split(&damaged, || size).0.is_empty(), "{flip:#x} at {at}");
                }
            }
        }
    }

    #[test]
    fn fuzzed_streams_give_just_their_good_packets() {
        Random::cases(400, |random| {
            let (mut stream, mut good) = (Vec::new(), Vec::new());
            for _ in 0..12 {
                let packet = command(8, 1, &random.bytes(80));
                match random.below(4) {
                    0 => stream.extend(random.bytes(600)),
                    1 => stream.extend(&packet[..random.below(packet.len() - 2)]),
                    2 => stream.extend(random.flip(&packet)),
                    _ => {
                        stream.extend(&packet);
                        good.push(packet);
                    }
                }
            }
            // By chance garbage passes a 16-bit CRC or looks like a time tag, about once in 10⁴.
            let (units, _) = split(&stream, || 1 + random.below(300));
            units == good
        });
    }
}
