//! The sentences GGA and RMC, from any talker.

use std::f64::consts::{FRAC_PI_2, PI};
use std::fmt;

use nmea::sentences::rmc::RmcStatusOfFix;
use nmea::sentences::{GgaData, RmcData, parse_gga, parse_rmc};
use nmea::{NmeaSentence, SentenceType};

use super::geodetic::Geodetic;
use super::utc::{DAY, Utc};
use crate::framing::{Frame, Scan, Text, scan_line, split_sentence, write_sentence, xor};

pub const BAUD: u32 = 9600;
/// In m/s.
const KNOT: f64 = 1852.0 / 3600.0;

/// A time is the UTC time of day, in ms.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sentence {
    Position(i64, Geodetic),
    /// With the day since 1970-01-01, if it is given.
    Motion(i64, Motion, Option<i64>),
    NoFix,
    Other(Text),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Motion {
    /// Level and against the ground, in m/s.
    pub speed: f64,
    /// From true north towards east, in rad.
    pub course: f64,
}

impl Frame for Sentence {
    fn scan(bytes: &[u8]) -> Scan<Self> {
        if b"$\r\n".contains(&bytes[0]) { scan_line(bytes, parse) } else { Scan::Bad(1) }
    }
}

fn parse(line: &str) -> Option<Sentence> {
    let (body, checksum, digits) = split_sentence(line)?;
    (digits == 2 && checksum == u16::from(xor(body.as_bytes())))
        .then(|| parse_fix(body).unwrap_or_else(|| Sentence::Other(Text::new(body))))
}

/// The `nmea` crate takes no line of over 102 bytes, and no leap second. So it gets only the fields
/// after the time.
fn parse_fix(body: &str) -> Option<Sentence> {
    let (address, fields) = body.split_once(',')?;
    let (time, data) = fields.split_at(fields.find(',')?);
    let (talker_id, kind) = address.split_at_checked(2)?;
    let sentence = |message_id| NmeaSentence { talker_id, message_id, data, checksum: 0 };
    match kind {
        "GGA" => match place(&parse_gga(sentence(SentenceType::GGA)).ok()?) {
            Some(place) => Some(Sentence::Position(time_of_day(time)?, place)),
            None => Some(Sentence::NoFix),
        },
        "RMC" => match parse_rmc(sentence(SentenceType::RMC)).ok()? {
            RmcData { status_of_fix: RmcStatusOfFix::Invalid, .. } => Some(Sentence::NoFix),
            rmc => {
                let day = rmc.fix_date.map(|it| it.signed_duration_since(Default::default()));
                Some(Sentence::Motion(
                    time_of_day(time)?,
                    motion(&rmc)?,
                    day.map(|it| it.num_days()),
                ))
            }
        },
        _ => None,
    }
}

fn time_of_day(text: &str) -> Option<i64> {
    let (hour, minute): (u8, u8) = (text.get(..2)?.parse().ok()?, text.get(2..4)?.parse().ok()?);
    let second: f64 = text.get(4..)?.parse().ok()?;
    let seconds = if (hour, minute) == (23, 59) { 0.0..61.0 } else { 0.0..60.0 };
    let minutes = 60 * i64::from(hour) + i64::from(minute);
    (hour < 24 && minute < 60 && seconds.contains(&second))
        .then(|| 60_000 * minutes + libm::round(second * 1e3) as i64)
}

fn place(gga: &GgaData) -> Option<Geodetic> {
    let place = Geodetic {
        latitude: gga.latitude?.to_radians(),
        longitude: gga.longitude?.to_radians(),
        // The altitude is above sea level.
        height: f64::from(gga.altitude?) + f64::from(gga.geoid_separation.unwrap_or(0.0)),
    };
    let is_sane = place.latitude.abs() <= FRAC_PI_2
        && place.longitude.abs() <= PI
        && place.height.is_finite();
    (gga.fix_type?.is_valid() && is_sane).then_some(place)
}

fn motion(rmc: &RmcData) -> Option<Motion> {
    let speed = f64::from(rmc.speed_over_ground?) * KNOT;
    // A receiver at rest gives no course.
    let course = f64::from(rmc.true_course.unwrap_or(0.0)).to_radians();
    (speed + course).is_finite().then_some(Motion { speed, course })
}

/// Appends GGA, with sea level on the ellipsoid, and RMC if there is a `motion`.
pub fn write_fix(utc: Utc, place: Geodetic, motion: Option<Motion>, out: &mut Vec<u8>) {
    let minute = utc.ms.min(DAY - 1) / 60_000;
    let (hour, minute, second) =
        (minute / 60, minute % 60, (utc.ms - 60_000 * minute) as f64 / 1e3);
    let time = format_args!("{hour:02}{minute:02}{second:06.3}");
    let noon = hifitime::Epoch::from_unix_milliseconds((utc.day * DAY + DAY / 2) as f64);
    let (year, month, day, ..) = noon.to_gregorian_utc();
    let date = format_args!("{day:02}{month:02}{:02}", year % 100);

    let (latitude, longitude) =
        (minutes(place.latitude, 2, "NS"), minutes(place.longitude, 3, "EW"));
    let height = place.height;
    write_sentence(
        out,
        format_args!("GNGGA,{time},{latitude},{longitude},1,10,0.9,{height:.2},M,0,M,,"),
    );
    let Some(Motion { speed, course }) = motion else { return };
    let (knots, course) = (speed / KNOT, course.to_degrees().rem_euclid(360.0));
    write_sentence(
        out,
        format_args!("GNRMC,{time},A,{latitude},{longitude},{knots:.2},{course:.3},{date},,,A"),
    );
}

/// An angle as so many `digits` of degrees, then minutes, then one of the two `sides`.
fn minutes(angle: f64, digits: usize, sides: &'static str) -> impl fmt::Display {
    // Rounded first, so that it never reads 60 minutes.
    let units = libm::round(angle.abs().to_degrees() * 60e5) as u64;
    let (degrees, minutes) = (units / 6_000_000, (units % 6_000_000) as f64 / 1e5);
    let side = if angle < 0.0 { &sides[1..] } else { &sides[..1] };
    fmt::from_fn(move |f| write!(f, "{degrees:0digits$}{minutes:08.5},{side}"))
}

impl fmt::Display for Sentence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Position(_, Geodetic { latitude, longitude, height }) => {
                let (north, east) = (latitude.to_degrees(), longitude.to_degrees());
                write!(
                    f,
                    "GGA; latitude {north:.6} deg; longitude {east:.6} deg; height {height:.1} m"
                )
            }
            Self::Motion(_, Motion { speed, course }, _) => {
                write!(f, "RMC; speed {speed:.2} m/s; course {:.1} deg", course.to_degrees())
            }
            Self::NoFix => f.write_str("no fix"),
            Self::Other(text) => f.write_str(text.as_str()),
        }
    }
}
