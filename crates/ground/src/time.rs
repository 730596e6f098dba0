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

/// What a time code says: TAI since 1958, in 1/65536 s.
pub type Date = u64;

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
    /// `None` unless the run starts within the code's years, 1958 to 2094.
    pub fn new(epoch_unix: Time) -> Option<Self> {
        let origin = tai(epoch_unix) + FROM_1958;
        (Time::ZERO..SECOND * u32::MAX.into()).contains(&origin).then_some(Self { origin })
    }

    /// One that reads `offset` more.
    pub fn ahead_by(self, offset: Time) -> Self {
        Self { origin: self.origin + offset }
    }

    pub fn date(self, time: Time) -> Date {
        let second = i128::from(SECOND.nanos());
        (((i128::from((self.origin + time).nanos()) << 16) + second / 2) / second) as Date
    }

    pub fn time(self, date: Date) -> Time {
        let fraction = Time::from_nanos(((date & 0xffff) as i64 * SECOND.nanos()) >> 16);
        SECOND * (date >> 16) as i64 + fraction - self.origin
    }
}

pub fn encode(date: Date) -> [u8; CUC_LENGTH] {
    let [.., a, b, c, d, e, f] = date.to_be_bytes();
    [CUC_1958, a, b, c, d, e, f]
}

/// `None` for an unknown preamble.
pub fn decode([preamble, a, b, c, d, e, f]: [u8; CUC_LENGTH]) -> Option<Date> {
    let epoch = match preamble {
        CUC_1958 => 0,
        CUC_1970 => FROM_1958.nanos() / SECOND.nanos(),
        _ => return None,
    };
    Some(((epoch as Date) << 16) + Date::from_be_bytes([0, 0, a, b, c, d, e, f]))
}
