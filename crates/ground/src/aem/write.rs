use std::io::{self, Write};
use std::time::SystemTime;

use polhode_interfaces::Time;
use polhode_record::{Reader, Row};

use super::calendar;
use crate::time::tai;

/// Writes a topic's `attitude`, and its `rate` if it has one, as an AEM 2.0 for the object `name`.
///
/// An error of the kind `InvalidInput` means that the topic has no attitude to write.
pub fn export_aem(reader: &Reader, topic: &str, name: &str, mut out: impl Write) -> io::Result<()> {
    let refuse = |problem: &str| {
        let cure = "try sim/truth, nav/attitude or guidance/target";
        io::Error::new(io::ErrorKind::InvalidInput, format!("`{topic}` {problem}; {cure}"))
    };
    let schema = &reader.topic(topic)?.schema;
    let first_column = |name: &str, fits: &dyn Fn(&str, &str) -> bool| {
        let index = schema.fields.iter().position(|f| f.name == name && fits(&f.frame, &f.unit))?;
        Some(schema.fields[..index].iter().map(|field| field.shape.width()).sum::<usize>())
    };
    let attitude = first_column("attitude", &|frame, _| frame.ends_with(" to inertial"))
        .ok_or_else(|| refuse("has no attitude against inertial space"))?;
    let rate = first_column("rate", &|frame, unit| frame != "inertial" && unit == "rad/s");
    // The scalar comes last, and rates are in deg/s.
    let numbers = |row: &Row| -> Option<Vec<f64>> {
        let quaternion = [1, 2, 3, 0].map(|part| row.number(attitude + part));
        let rates =
            rate.into_iter().flat_map(|x| (x..x + 3).map(|c| row.number(c).map(f64::to_degrees)));
        quaternion.into_iter().chain(rates).map(|n| n.filter(|n| n.is_finite())).collect()
    };
    let each_row = |take: &mut dyn FnMut(Time, Vec<f64>) -> io::Result<()>| {
        let mut messages = reader.messages_on(|candidate| candidate.name == topic);
        while let Some(mut message) = messages.read()? {
            let time = message.time;
            numbers(message.row()?).map_or(Ok(()), |numbers| take(time, numbers))?;
        }
        io::Result::Ok(())
    };

    let mut span = None;
    each_row(&mut |time, _| {
        span = Some((span.map_or(time, |(start, _)| start), time));
        Ok(())
    })?;
    let (start, stop) = span.ok_or_else(|| refuse("has no samples"))?;
    // UTC, unless the run crosses a leap second or lies before there were any.
    let epoch = Time::from_nanos(reader.header().epoch_unix_ns);
    let is_even =
        tai(epoch + stop) - tai(epoch) == stop && epoch >= Time::from_seconds(63_072_000.0);
    let (system, origin) = if is_even { ("UTC", epoch) } else { ("TAI", tai(epoch)) };
    let date = |time: Time| calendar::format(origin + time);
    let today = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    let plain = |text: &str| {
        text.replace(|letter: char| !letter.is_ascii_graphic() || "[]".contains(letter), "_")
    };
    let kind = match rate {
        Some(_) => "QUATERNION/ANGVEL\nANGVEL_FRAME = SC_BODY_1",
        None => "QUATERNION",
    };
    writeln!(
        out,
        "CCSDS_AEM_VERS = 2.0
COMMENT The topic {topic} of a run with the seed {seed}
CREATION_DATE = {today}
ORIGINATOR = POLHODE

META_START
OBJECT_NAME = {name}
OBJECT_ID = UNKNOWN
REF_FRAME_A = GCRF
REF_FRAME_B = SC_BODY_1
TIME_SYSTEM = {system}
START_TIME = {start}
STOP_TIME = {stop}
ATTITUDE_TYPE = {kind}
META_STOP

DATA_START",
        topic = plain(topic),
        seed = reader.header().seed,
        today = calendar::format(Time::from_seconds(today as f64)),
        name = plain(name),
        start = date(start),
        stop = date(stop),
    )?;
    each_row(&mut |time, numbers| {
        write!(out, "{}", date(time))?;
        // The standard allows 16 digits.
        numbers.iter().try_for_each(|number| write!(out, " {number:.15e}"))?;
        writeln!(out)
    })?;
    writeln!(out, "DATA_STOP")?;
    out.flush()
}
