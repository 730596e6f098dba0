//! Finds whole packets or frames in bytes that may be cut, damaged or mixed with garbage.

use polhode_interfaces::messages::GroundStatus;

use super::{add, sdls};
use crate::packet::{MAX_COMMAND, command_length, has_good_crc};
use crate::time::{CUC_1958, CUC_1970, CUC_LENGTH};

/// So many bytes tell whether a unit can start here, and how long it is.
const HEAD: usize = 7;
/// How far before a carried command its wrapper may start.
const HISTORY: usize = MAX_COMMAND;

/// What the bytes should hold. Both end in the same CRC.
#[derive(Clone, Copy)]
pub enum Unit {
    Packet,
    /// A transfer frame for this spacecraft.
    Frame(u16),
}

pub struct Splitter {
    unit: Unit,
    /// All since the last good unit, or at least its last [`HISTORY`] bytes and the undecided rest.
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
        let kept_from =
            self.undecided.saturating_sub(if is_last { 0 } else { HISTORY }).max(aligned);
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
        let unit = self.buffer.get(at..end).filter(|unit| has_good_crc(unit))?;
        let before = &self.buffer[aligned.max(at.saturating_sub(HISTORY))..at];
        (matches!(self.unit, Unit::Frame(_)) || !is_carried(before, unit)).then_some(end)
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

/// Whether `before` ends as a TC(11,4) or a TC(19,1) does just before a `command` that it carries.
///
/// That is a good packet in itself, and must not run at once because its wrapper is damaged or
/// unfinished. Damage may hit any one sign of the wrapper, so each place has two, and either is enough.
fn is_carried(before: &[u8], command: &[u8]) -> bool {
    let back = |count: usize| before.len().checked_sub(count);
    let pair = |count: usize| before.get(back(count)?..)?.first_chunk::<2>().copied();
    let commands = || {
        let end = |at: usize| Some(at + command_length(before[at..].first_chunk()?)?);
        (0..before.len()).filter_map(move |at| Some((at, end(at)?)))
    };
    let follows_another = |gap: usize| {
        commands().any(|(at, end)| Some(end) == back(gap) && has_good_crc(&before[at..end]))
    };
    let is_in_wrapper = || {
        let is_named = |at: usize| matches!(before[at + HEAD..], [11, ..] | [_, 4, ..]);
        commands().any(|(at, end)| end > before.len() && is_named(at))
    };
    let has_tag = matches!(pair(CUC_LENGTH), Some([CUC_1958 | CUC_1970, _]));
    let is_tagged = [pair(12), pair(13)].contains(&Some([11, 4]))
        || matches!(pair(CUC_LENGTH + 1), Some([1, CUC_1958 | CUC_1970]))
        || (has_tag && is_in_wrapper())
        || follows_another(CUC_LENGTH);
    let is_action = pair(9) == Some([19, 1])
        || pair(4) == Some([command[0] & 7, command[1]])
        || follows_another(4);
    is_tagged || is_action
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
            assert!(splitter.buffer.len() <= HISTORY + MAX_COMMAND);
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
    fn a_carried_command_never_escapes_from_a_damaged_or_unfinished_wrapper() {
        let ping = command(17, 1, &[]);
        let tagged = [&[CUC_1970, 0x69, 0x55, 0xb9, 0x25, 0, 0][..], &ping].concat();
        let action = [&[0, 100, 0, 101][..], &ping].concat();
        for whole in [
            command(11, 4, &[&[1, 1][..], &tagged].concat()),
            command(11, 4, &[&[1][..], &tagged].concat()),
            command(11, 4, &[&[1, 2][..], &tagged, &tagged].concat()),
            command(11, 4, &[&[2][..], &tagged, &tagged].concat()),
            command(19, 1, &[&[2][..], &action, &action].concat()),
        ] {
            assert_eq!(split(&whole, || 1).0, std::slice::from_ref(&whole));
            for (at, size) in (0..whole.len()).flat_map(|at| [(at, 1), (at, 1000)]) {
                assert!(split(&whole[..at], || size).0.is_empty(), "cut at {at}");
                for flip in [1, 2, 4, 8, 16, 32, 64, 128, 255] {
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
