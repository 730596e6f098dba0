//! Space packets (CCSDS 133.0-B) with PUS-C headers (ECSS-E-ST-70-41C).

use std::collections::BTreeMap;

use polhode_interfaces::Time;
use serde::{Deserialize, Serialize};
use spacepackets::crc::CRC_CCITT_FALSE;
use spacepackets::ecss::tc::{GenericPusTcSecondaryHeader, PusTcReader};

use crate::time::{self, Clock, Date};

/// The longest telecommand and telemetry packets, in bytes.
pub const MAX_COMMAND: usize = 4096;
pub const MAX_REPORT: usize = 8192;
/// The longest telecommand that another may carry.
pub const MAX_CARRIED: usize = 256;
/// The headers and CRC of a telecommand, and those of a telemetry packet.
pub const COMMAND_OVERHEAD: usize = 13;
pub const REPORT_OVERHEAD: usize = 22;
/// The first byte of a secondary header: PUS version 2, and no flags.
const PUS_C: u8 = 0x20;

/// Whether the last two bytes are the CRC of the others.
pub fn has_good_crc(bytes: &[u8]) -> bool {
    CRC_CCITT_FALSE.checksum(bytes) == 0
}

/// The whole length of the packet whose primary header starts `bytes`.
pub fn length(bytes: &[u8]) -> Option<usize> {
    let &[.., high, low] = bytes.first_chunk::<6>()?;
    Some(usize::from(u16::from_be_bytes([high, low])) + 7)
}

/// The length of the telecommand that starts with `head`, if one can.
pub fn command_length(head: &[u8; 7]) -> Option<usize> {
    let is_command = head[0] & 0xf8 == 0x18 && head[2] & 0xc0 == 0xc0 && head[6] & 0xf0 == PUS_C;
    length(head).filter(|length| is_command && (COMMAND_OVERHEAD..=MAX_COMMAND).contains(length))
}

/// The stages whose success a command wants reported: the low four bits of its secondary header.
///
/// The standard gives acceptance as bit 3 of 4, counted from the top. The `spacepackets` crate counts
/// from the bottom, so its flags are not used.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Acknowledgements(u8);

impl Acknowledgements {
    pub fn acceptance(self) -> bool {
        self.0 & 0b0001 != 0
    }

    pub fn start(self) -> bool {
        self.0 & 0b0010 != 0
    }

    pub fn completion(self) -> bool {
        self.0 & 0b1000 != 0
    }
}

/// What verification reports say of the command that they answer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Request {
    /// The packet's first four bytes.
    pub id: [u8; 4],
    pub source: u16,
    pub wants: Acknowledgements,
}

impl Request {
    pub fn apid(&self) -> u16 {
        u16::from_be_bytes([self.id[0], self.id[1]]) & 0x7ff
    }

    pub fn count(&self) -> u16 {
        u16::from_be_bytes([self.id[2], self.id[3]]) & 0x3fff
    }

    /// The source, APID and count, by which the ground names a command.
    pub fn name(&self) -> [u16; 3] {
        [self.source, self.apid(), self.count()]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Telecommand<'a> {
    pub request: Request,
    pub service: u8,
    pub subtype: u8,
    pub data: &'a [u8],
}

impl<'a> Telecommand<'a> {
    /// `None` unless `bytes` is one whole telecommand with a good CRC.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        command_length(bytes.first_chunk()?).filter(|&length| length == bytes.len())?;
        let packet = PusTcReader::new(bytes).ok()?;
        let (source, wants, kind) =
            (packet.source_id(), Acknowledgements(bytes[6]), packet.message_type_id());
        Some(Self {
            request: Request { id: *bytes.first_chunk()?, source, wants },
            service: kind.type_id,
            subtype: kind.subtype_id,
            data: packet.app_data(),
        })
    }
}

/// Takes a command that another carries from the front of `bytes`.
///
/// Ground systems fill some fields in only as they send, so what they build for an operator to paste
/// has a CRC of zero, or else no CRC and a length of zero. Those are filled in here.
pub fn take_carried(bytes: &mut &[u8]) -> Option<Vec<u8>> {
    let has_length = bytes.get(4..6)? != [0, 0];
    let mut packet =
        bytes.split_off(..if has_length { length(bytes)? } else { bytes.len() })?.to_vec();
    if !has_length || packet.ends_with(&[0, 0]) {
        packet.truncate(packet.len() - 2 * usize::from(has_length));
        seal(&mut packet, 0);
    }
    (packet.len() <= MAX_CARRIED && Telecommand::parse(&packet).is_some()).then_some(packet)
}

/// Fills in the length of the packet that starts at `start`, and appends its CRC.
fn seal(out: &mut Vec<u8>, start: usize) {
    let length = (out.len() + 2 - start - 7) as u16;
    out.splice(start + 4..out.len().min(start + 6), length.to_be_bytes());
    out.extend(CRC_CCITT_FALSE.checksum(&out[start..]).to_be_bytes());
}

/// The time in the header of a telemetry packet.
pub fn date_of(packet: &[u8]) -> Option<Date> {
    time::decode(*packet.get(13..)?.first_chunk()?)
}

/// Writes telemetry packets back to back.
pub struct Reports {
    apid: u16,
    pub clock: Clock,
    count: u16,
    time_count: u16,
    /// By service and subtype.
    message_counts: BTreeMap<(u8, u8), u16>,
    /// The packets that are not yet handed to the link.
    pub bytes: Vec<u8>,
    /// Copies that are not yet handed to the stores: housekeeping, and what tells of events.
    pub to_store: [Vec<u8>; 2],
}

impl Reports {
    pub fn new(apid: u16, clock: Clock) -> Self {
        let (count, time_count, message_counts, bytes, to_store) = Default::default();
        Self { apid, clock, count, time_count, message_counts, bytes, to_store }
    }

    /// Appends a packet of the type `(service, subtype)`, whose data `fill` appends.
    pub fn send(&mut self, kind: (u8, u8), to: u16, time: Time, fill: impl FnOnce(&mut Vec<u8>)) {
        let (out, messages) = (&mut self.bytes, self.message_counts.entry(kind).or_default());
        let start = out.len();
        let words = [0x0800 | self.apid, 0xc000 | self.count, 0];
        out.extend(words.into_iter().flat_map(u16::to_be_bytes));
        out.extend([PUS_C, kind.0, kind.1]);
        out.extend([*messages, to].into_iter().flat_map(u16::to_be_bytes));
        out.extend(time::encode(self.clock.date(time)));
        fill(out);
        seal(out, start);
        (self.count, *messages) = ((self.count + 1) & 0x3fff, messages.wrapping_add(1));
        match kind {
            (3, _) => self.to_store[0].extend_from_slice(&out[start..]),
            (1 | 5 | 17 | 20, _) | (12, 12) => self.to_store[1].extend_from_slice(&out[start..]),
            _ => {}
        }
    }

    /// Appends a TM(9,2), which has APID 0 and no secondary header.
    pub fn send_time(&mut self, exponent: u8, time: Time) {
        let start = self.bytes.len();
        self.bytes.extend([0, 0xc000 | self.time_count, 0].into_iter().flat_map(u16::to_be_bytes));
        self.bytes.push(exponent);
        self.bytes.extend(time::encode(self.clock.date(time)));
        seal(&mut self.bytes, start);
        self.time_count = (self.time_count + 1) & 0x3fff;
    }
}

/// The packets that [`Reports`] wrote into `bytes`.
pub fn packets(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || bytes.split_off(..length(bytes)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz::hex;

    #[test]
    fn commands_that_yamcs_sent_are_read() {
        let ping = hex("1864C00100062911010000152C");
        let ping = Telecommand::parse(&ping).unwrap();
        assert_eq!((ping.request.apid(), ping.request.count()), (100, 1));
        assert_eq!((ping.service, ping.subtype, ping.data), (17, 1, &[][..]));
        let wants = ping.request.wants;
        assert!(wants.acceptance() && wants.completion() && !wants.start());
        let mode = hex("1864C002000929080100000001020472");
        assert_eq!(Telecommand::parse(&mode).unwrap().data, [0, 1, 2]);
    }

    #[test]
    fn a_report_has_the_bytes_that_yamcs_accepted() {
        let new_year = Time::from_seconds(1_767_225_600.0);
        let mut reports = Reports::new(100, Clock::new(new_year).unwrap());
        reports.count = 2;
        reports.send((1, 1), 0, Time::from_seconds(0.5), |out| out.extend(hex("1864C001")));
        assert_eq!(reports.bytes, hex("0864C0020013200101000000001E7FE817A580001864C001154D"));
    }

    #[test]
    fn a_carried_command_gets_the_length_and_crc_that_it_lacks() {
        let ping = hex("1864C00100062911010000152C");
        for given in
            ["1864C00100062911010000152C", "1864C001000629110100000000", "1864C00100002911010000"]
        {
            assert_eq!(take_carried(&mut &hex(given)[..]).as_ref(), Some(&ping));
        }
        assert_eq!(take_carried(&mut &hex("1864C00100062911010000152D")[..]), None);
        crate::fuzz::Random::cases(5000, |random| {
            let given = random.mutate(&ping);
            take_carried(&mut &given[..]).is_none_or(|packet| has_good_crc(&packet))
        });
    }

    #[test]
    fn the_sequence_count_wraps_within_its_bits() {
        let mut reports = Reports::new(100, Clock::new(Time::ZERO).unwrap());
        reports.count = 0x3fff;
        (0..2).for_each(|_| reports.send((17, 2), 0, Time::ZERO, |_| {}));
        let counts: Vec<_> = packets(&reports.bytes).map(|packet| [packet[2], packet[3]]).collect();
        assert_eq!(counts, [[0xff, 0xff], [0xc0, 0]]);
    }
}
