//! Atomic time, and the CCSDS unsegmented time code (CUC) that packets carry.

use polhode_gnc::environment::Epoch;
use polhode_interfaces::Time;

pub const SECOND: Time = Time::from_nanos(1_000_000_000);
pub const TT_MINUS_TAI: Time = Time::from_nanos(32_184_000_000);
/// From 1970-01-01 to 2000-01-01T12:00.
const TO_J2000: Time = Time::from_nanos(946_728_000_000_000_000);
/// From 1958-01-01 to 1970-01-01.
const FROM_1958: Time = Time::from_nanos(378_691_200_000_000_000);

/// The preamble of four bytes of seconds and two of fraction, since 1958-01-01 TAI.
pub const CUC_1958: u8 = 0x1e;
/// The same since an agency's own epoch. Ours is 1970-01-01 TAI, from which Yamcs counts time tags.
pub const CUC_1970: u8 = 0x2e;
pub const CUC_LENGTH: usize = 7;

/// TAI since 1970-01-01 TAI, at a moment given as Unix time.
pub fn tai(unix: Time) -> Time {
    let (seconds, nanos) =
        (unix.nanos().div_euclid(SECOND.nanos()), unix.nanos().rem_euclid(SECOND.nanos()));
    Epoch::from_unix(seconds, nanos as u32).terrestrial_time() - TT_MINUS_TAI + TO_J2000
}

/// Converts between the time of a run and time codes.
#[derive(Clone, Copy)]
pub struct Clock {
    /// t = 0, as TAI since 1958.
    origin: Time,
}

impl Clock {
    /// `None` unless the whole run lies within the code's years, 1958 to 2094.
    pub fn new(epoch_unix: Time, duration: Time) -> Option<Self> {
        let origin = tai(epoch_unix) + FROM_1958;
        (origin >= Time::ZERO && origin + duration < SECOND * u32::MAX.into())
            .then_some(Self { origin })
    }

    pub fn encode(self, time: Time) -> [u8; CUC_LENGTH] {
        let second = i128::from(SECOND.nanos());
        let ticks = ((i128::from((self.origin + time).nanos()) << 16) + second / 2) / second;
        let [.., a, b, c, d, e, f] = ticks.to_be_bytes();
        [CUC_1958, a, b, c, d, e, f]
    }

    /// `None` for an unknown preamble.
    pub fn decode(self, [preamble, a, b, c, d, e, f]: [u8; CUC_LENGTH]) -> Option<Time> {
        let epoch = match preamble {
            CUC_1958 => Time::ZERO,
            CUC_1970 => FROM_1958,
            _ => return None,
        };
        let fraction = (i64::from(u16::from_be_bytes([e, f])) * SECOND.nanos()) >> 16;
        let since = SECOND * u32::from_be_bytes([a, b, c, d]).into() + Time::from_nanos(fraction);
        Some(epoch + since - self.origin)
    }
}
