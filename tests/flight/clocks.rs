//! Where a flight's date comes from.

use std::io::Write;
use std::time::{SystemTime, UNIX_EPOCH};

use polhode_record::Reader;
use serialport::{SerialPort, TTYPort};

use super::{Flight, export, number};
use crate::support::{Folder, assert_near, files_under, skip, wait_for};

const STACK: &str =
    "format = 1\nduration = 1\n[nodes.supervisor]\nkind = 'supervisor'\nperiod = 0.1";

fn unix_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64()
}

/// The date of the flight's last message, as Unix time.
fn last_date(folder: &Folder) -> f64 {
    let newest =
        Reader::open(files_under(&folder.path("out/recordings")).iter().max().unwrap()).unwrap();
    newest.header().epoch_unix_ns as f64 / 1e9 + newest.last_time().seconds()
}

#[test]
fn the_date_is_the_clocks_at_every_start() {
    let folder = Folder::new();
    folder.write("stack.toml", STACK);
    for _ in 0..2 {
        let before = unix_time();
        let flight = Flight::spawn(&folder, Flight::command(&folder, &[]));
        flight.sample("processes/supervisor");
        flight.stop();
        assert!((before..unix_time()).contains(&last_date(&folder)));
    }
}

#[test]
fn a_receiver_sets_the_date_forward_or_back() {
    // Noon on 2061-03-01 and on 2021-03-01.
    for (date, noon) in [("010361", 2_876_904_000.0), ("010321", 1_614_600_000.0)] {
        let (folder, (mut receiver, port)) = (Folder::new(), TTYPort::pair().unwrap());
        let driver = format!("\n[nodes.gnss]\nkind = 'nmea'\nport = '{}'", port.name().unwrap());
        folder.write("stack.toml", STACK.to_owned() + &driver);
        drop(port);
        let flight = Flight::spawn(&folder, Flight::command(&folder, &["--epoch", "gnss"]));
        let began = unix_time();
        wait_for("the date to be set", || {
            let seconds = unix_time() - began;
            let time = format!("12{:02}{:05.2}", (seconds / 60.0) as u32, seconds % 60.0);
            let body = format!("GPRMC,{time},A,4807.038,N,01131.000,E,022.4,084.4,{date},,,A");
            let _ = write!(
                receiver,
                "${body}*{:02X}\r\n",
                body.bytes().fold(0, |sum, byte| sum ^ byte)
            );
            flight.launcher().log("stderr").contains("the flight's date is moved").then_some(())
        });
        flight.sample("processes/supervisor");
        flight.stop();
        assert!((-5.0..unix_time() - began).contains(&(last_date(&folder) - noon)), "{date}");
    }
}

#[test]
#[ignore = "needs libfaketime"]
fn a_step_of_the_clock_gives_an_event_and_time_never_goes_back() {
    let library =
        format!("/usr/lib/{}-linux-gnu/faketime/libfaketimeMT.so.1", std::env::consts::ARCH);
    if !std::path::Path::new(&library).exists() {
        return skip("install Debian's libfaketime");
    }
    let folder = Folder::new();
    folder.write("stack.toml", STACK);
    let set_clock = |offset: &str| {
        folder.write("draft", offset);
        std::fs::rename(folder.path("draft"), folder.path("offset")).unwrap();
    };
    let start = || {
        let mut command = Flight::command(&folder, &[]);
        command.env("LD_PRELOAD", &library).env("FAKETIME_TIMESTAMP_FILE", folder.path("offset"));
        command.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
        Flight::spawn(&folder, command)
    };
    set_clock("+0");
    let flight = start();
    flight.sample("processes/supervisor");
    set_clock("-1d");
    flight.await_log("the computer's clock has jumped");
    let last = number(&flight.sample("processes/supervisor"), "t_s");
    assert!(!flight.stop().contains("is down"));
    let events = export(&folder, "events");
    let event = events.iter().find(|row| row["name"] == "clock-stepped").unwrap();
    let fields: serde_json::Value = serde_json::from_str(&event["fields"]).unwrap();
    assert_near(number(&fields, "step"), -86_400.0, 0.2, "the step");

    let flight = start();
    flight.await_log("the flight's date is moved");
    let next = number(&flight.sample("processes/supervisor"), "t_s");
    flight.stop();
    // It stopped cleanly, so it need not skip the minute for which it might have flown on.
    assert!((last..last + 55.0).contains(&next), "{last}, {next}");
}
