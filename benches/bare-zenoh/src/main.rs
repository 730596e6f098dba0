//! One process of a ring or a chain on Zenoh's default transport, or a timer loop alone.
//!
//! `bare-zenoh ring|chain|timer FOLDER INDEX PROCESSES MESSAGES HERTZ`. The process that measures
//! prints its times in seconds, as JSON. The others run until they are ended.

use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, SystemTime};

use serde_json::json;
use zenoh::pubsub::Publisher;
use zenoh::qos::CongestionControl;
use zenoh::{Session, Wait};

const SIZE: usize = 128;

fn main() -> zenoh::Result<()> {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let [shape, folder, index, count, messages, hertz] = &args[..] else {
        return Err("see the top of the source for the arguments".into());
    };
    let (index, count): (usize, usize) = (index.parse()?, count.parse()?);
    let (messages, hertz): (u32, f64) = (messages.parse()?, hertz.parse()?);
    if shape == "timer" {
        println!("{}", json!(ticks(messages, hertz).map(|due| now() - due).collect::<Vec<_>>()));
        return Ok(());
    }
    let (_session, inbox, next) = connect(folder, index, count)?;
    let is_last = shape == "chain" && index + 1 == count;
    let mut times = Vec::new();
    if index == 0 {
        // An empty message goes round until the whole ring is there.
        while inbox.recv_timeout(Duration::from_millis(100)).is_err() {
            next.put(Vec::new()).wait()?;
        }
        if shape == "chain" {
            for due in ticks(messages, hertz) {
                next.put([&due.to_le_bytes()[..], &[0; SIZE - 8]].concat()).wait()?;
            }
            std::thread::park();
        }
        let start = now();
        for _ in 0..messages {
            next.put(vec![0; SIZE]).wait()?;
            while inbox.recv()?.is_empty() {}
        }
        times.push((now() - start) / f64::from(messages) / count as f64);
    }
    while times.len() < if index == 0 { 1 } else { messages as usize } {
        let message = inbox.recv()?;
        match message.first_chunk() {
            Some(&due) if is_last => times.push(now() - f64::from_le_bytes(due)),
            _ => next.put(message).wait()?,
        }
    }
    println!("{}", json!(times));
    Ok(())
}

/// Since the start of the day, so that a float holds it to well under a microsecond.
fn now() -> f64 {
    let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    (time.as_secs() % 86_400) as f64 + f64::from(time.subsec_nanos()) / 1e9
}

/// Gives the time of each tick, once it has come.
fn ticks(count: u32, hertz: f64) -> impl Iterator<Item = f64> {
    let start = now();
    (1..=count).map(move |tick| {
        let due = start + f64::from(tick) / hertz;
        std::thread::sleep(Duration::from_secs_f64((due - now()).clamp(0.0, 1.0)));
        due
    })
}

fn connect(
    folder: &str,
    index: usize,
    count: usize,
) -> zenoh::Result<(Session, Receiver<Vec<u8>>, Publisher<'static>)> {
    let socket = |index| format!("unixsock-stream/{folder}/{index}");
    let next = (index + 1) % count;
    let config = json!({
        "listen": { "endpoints": [socket(index)] },
        "connect": { "endpoints": [socket(next)], "retry": { "period_init_ms": 50 } },
        "scouting": { "multicast": { "enabled": false }, "gossip": { "enabled": false } },
    });
    let session = zenoh::open(zenoh::Config::from_json5(&config.to_string())?).wait()?;
    let (sender, inbox) = channel();
    let hand_over = move |sample: zenoh::sample::Sample| {
        let _ = sender.send(sample.payload().to_bytes().into_owned());
    };
    session.declare_subscriber(index.to_string()).callback(hand_over).background().wait()?;
    let publisher = session.declare_publisher(next.to_string());
    let publisher = publisher.congestion_control(CongestionControl::Block).wait()?;
    Ok((session, inbox, publisher))
}
