//! A long rehearsal, with an operator who commands it while its processes are killed at random.
//!
//! `POLHODE_KILLS=500` makes it last a day of the flight's time.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use polhode_interfaces::{Body, Inertial, Rotation};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

use super::{Flight, kill, number};
use crate::ground::bench::{Report, floats, free_ports, packet, tagged};
use crate::support::{Folder, files_under, heap_kb, is_alive, skip, wait_for};

/// The least time of the flight from one kill to the next, in s.
const ROUND: f64 = 175.0;
const MODES: [&str; 4] = ["start", "hold", "image", "safe"];
/// The budget of the recordings and that of the stored packets, and room for the states.
const DISK_MB: [u64; 3] = [6, 4, 1];

/// A small file system of the test's own.
struct Disk(PathBuf);

impl Disk {
    fn mount(path: PathBuf) -> Option<Self> {
        std::fs::create_dir(&path).unwrap();
        let mut mount = Command::new("mount");
        let status = mount.args(["-t", "tmpfs", "-o", "size=32m", "tmpfs"]).arg(&path).status();
        status.ok()?.success().then_some(Self(path))
    }

    fn fill(&self) {
        let mut file =
            std::fs::File::options().create(true).append(true).open(self.0.join("filler"));
        while file.as_mut().is_ok_and(|file| file.write_all(&[1; 4096]).is_ok()) {}
    }

    fn clear(&self) {
        let _ = std::fs::remove_file(self.0.join("filler"));
    }

    fn used(&self) -> u64 {
        let own = files_under(&self.0).into_iter().filter(|path| !path.ends_with("filler"));
        own.filter_map(|path| Some(path.metadata().ok()?.len())).sum()
    }
}

impl Drop for Disk {
    fn drop(&mut self) {
        let _ = Command::new("umount").arg("--lazy").arg(&self.0).status();
    }
}

/// A ground station, which connects again whenever its link is lost.
#[derive(Default)]
struct Operator {
    ports: [u16; 2],
    link: Option<[TcpStream; 2]>,
    unread: Vec<u8>,
    count: u16,
    /// By a command's first four bytes: the subtype and time of each report on it.
    reports: BTreeMap<Vec<u8>, BTreeSet<(u8, i64)>>,
    /// By the code of a failure: the commands that were reported to have it.
    failures: BTreeMap<u8, BTreeSet<Vec<u8>>>,
}

impl Operator {
    /// Reads what has come. Tells whether there is a link.
    fn listen(&mut self) -> bool {
        let connect = |port| TcpStream::connect(("127.0.0.1", port)).ok();
        self.link =
            self.link.take().or_else(|| Some([connect(self.ports[0])?, connect(self.ports[1])?]));
        let Some([telemetry, _]) = &mut self.link else { return false };
        telemetry.set_nonblocking(true).unwrap();
        let end = telemetry.read_to_end(&mut self.unread);
        while let Some(&[.., high, low]) = self.unread.first_chunk::<6>()
            && let length = 7 + usize::from(u16::from_be_bytes([high, low]))
            && length <= self.unread.len()
        {
            let Report { kind, time, data } = Report::new(self.unread.drain(..length).as_slice());
            if matches!(kind, (1, 2 | 8)) {
                self.failures.entry(data[5]).or_default().insert(data[..4].into());
            }
            if kind.0 == 1 {
                self.reports
                    .entry(data[..4].into())
                    .or_default()
                    .insert((kind.1, (time * 1e3) as i64));
            }
        }
        if !end.is_err_and(|error| error.kind() == std::io::ErrorKind::WouldBlock) {
            (self.link, self.unread) = (None, Vec::new());
        }
        self.link.is_some()
    }

    fn packet(&mut self, kind: (u8, u8), data: &[u8]) -> Vec<u8> {
        self.count += 1;
        packet(100, self.count, kind, data)
    }

    fn send(&mut self, packet: &[u8]) {
        wait_for("the link", || self.listen().then_some(()));
        let _ = self.link.as_mut().unwrap()[1].write_all(packet);
    }

    /// At how many different times it has reported one of these subtypes on a command.
    fn heard(&self, packet: &[u8], subtypes: &[u8]) -> usize {
        let reports = self.reports.get(&packet[..4]).into_iter().flatten();
        reports.filter(|(subtype, _)| subtypes.contains(subtype)).count()
    }

    /// Has the stored reports sent again, and waits for the last.
    fn catch_up(&mut self, from: f64, until: f64) {
        let [from, until] = [from, until].map(|time| tagged(time, &[])[1..].to_vec());
        let play = self.packet((15, 9), &[&[1, 2], &from[..], &until].concat());
        self.send(&play);
        wait_for("the playback", || (self.listen() && self.heard(&play, &[7]) > 0).then_some(()));
    }
}

/// What operators can set: the mode, a wheel's mark, a gain and the target's roll in degrees.
type Settings = [f64; 4];

fn command(setting: usize, value: f64) -> ((u8, u8), Vec<u8>) {
    match setting {
        0 => ((8, 1), vec![0, 1, value as u8]),
        1 => ((8, 1), vec![0, 4, 2, value as u8]),
        2 => ((20, 3), floats(&[1, 0, 2], &[value])),
        _ => ((8, 1), floats(&[0, 3], &[value, 0.0, 0.0])),
    }
}

fn attitude(sample: &serde_json::Value) -> Rotation<Body, Inertial> {
    let [w, x, y, z] = ["w", "x", "y", "z"].map(|part| number(sample, &format!("attitude.{part}")));
    Rotation::from_unit([w, x, y, z])
}

/// As the nodes that obey them have them.
fn observe(flight: &Flight) -> Settings {
    let mode = flight.sample("mode");
    let marks = flight.sample("health/ground");
    let target = flight.sample("guidance/target");
    let roll = 2.0 * libm::atan(number(&target, "attitude.x") / number(&target, "attitude.w"));
    [
        MODES.iter().position(|name| mode["name"] == *name).unwrap() as f64,
        if marks.to_string().contains("\"bad\"") { 2.0 } else { 0.0 },
        number(&flight.sample("parameters/controller"), "value.2"),
        roll.to_degrees().round(),
    ]
}

#[test]
#[ignore = "needs root, for a file system that can fill up"]
fn nothing_acknowledged_is_lost_and_pointing_recovers_from_every_kill() {
    let kills: u32 = std::env::var("POLHODE_KILLS").map_or(8, |it| it.parse().unwrap());
    let (folder, ports) = (Folder::new(), free_ports());
    let Some(disk) = Disk::mount(folder.path("out")) else { return skip("run as root") };
    // A tick lasts 20 ms, so other tests must not hold its processes up. They inherit this thread's priority.
    let _ = rustix::process::setpriority_process(None, -15);
    let unplugged = (0..=kills / 2).map(|n| format!("{{ at = {0}00, until = {0}40 }},", 1 + 5 * n));
    let [down, up] = ports.map(|port| format!("'tcp/127.0.0.1:{port}'"));
    let (unplugged, [budget, stored, _]) = (unplugged.collect::<String>(), DISK_MB);
    folder.write(
        "link.toml",
        format!(
            "[nodes.ground]\ntelemetry = {down}\ntelecommand = {up}\nstorage.megabytes = {stored}\n\
             [nodes.vn100_emulator]\ncable.unplugged = [{unplugged}]"
        ),
    );
    let args = format!(
        "--realtime 50 --epoch file --budget {budget} --with ground --with emulated-vn100 --with link.toml"
    );
    let start = || Flight::command(&folder, &args.split(' ').collect::<Vec<_>>());
    let mut flight = Flight::spawn(&folder, start());
    let mut operator = Operator { ports, ..Operator::default() };
    let mut random = ChaCha8Rng::seed_from_u64(u64::from(kills));
    let mut below = move |count: usize| random.next_u32() as usize % count;

    flight.await_sample("mode", |mode| mode["name"] == "hold");
    let unmark = operator.packet((8, 1), &command(1, 0.0).1);
    operator.send(&unmark);
    let mut settings = observe(&flight);
    let (mut counts, mut log, mut tags) = (BTreeMap::<&str, u32>::new(), String::new(), Vec::new());
    let (mut slowest_recovery, mut most_heap, mut most_disk) = (0.0_f64, 0, 0);
    for round in 0..kills {
        let began = number(&flight.sample("mode"), "t_s");
        if round % 50 == 49 {
            println!("{round} kills: {counts:?}; {most_heap} kB, {most_disk} bytes");
        }
        if round * 8 / kills == 3 {
            disk.fill();
        } else {
            disk.clear();
            // A launcher that starts after this has nothing to recover from.
            if flight.launcher().log("stderr").contains("the recorder cannot write") {
                flight.await_log("the recorder writes again");
            }
        }

        let setting = below(4);
        let value = match setting {
            0 => 1.0 + (settings[0] + below(2) as f64) % 3.0,
            1 => 2.0 - settings[1],
            2 => 3.0 + f64::from(round + 1) / 4096.0,
            _ => (settings[3] + 21.0 + below(39) as f64) % 40.0 - 20.0,
        };
        let (kind, data) = command(setting, value);
        let (inner, is_tagged) = (operator.packet(kind, &data), below(2) == 0);
        let sent = if is_tagged {
            operator.packet((11, 4), &tagged(began + 15.0, &inner))
        } else {
            inner.clone()
        };
        tags.extend(is_tagged.then(|| inner.clone()));
        operator.send(&sent);
        // Not a wait for anything: it puts the kill before, during or after the command.
        let moment =
            Instant::now() + Duration::from_millis(below(if is_tagged { 400 } else { 160 }) as u64);
        while Instant::now() < moment && operator.listen() {
            std::thread::sleep(Duration::from_millis(1));
        }

        let processes = flight.processes();
        let victim = match (round, below(10)) {
            (1, _) => "all",
            (2, _) | (_, 2) => "the launcher",
            (_, 0 | 1) => "all",
            (_, 3 | 4) => "the gateway",
            _ => "another node",
        };
        *counts.entry(victim).or_default() += 1;
        most_heap = processes
            .values()
            .chain([&flight.launcher().pid()])
            .filter(|&&pid| is_alive(pid))
            .map(|&pid| heap_kb(pid))
            .fold(most_heap, u64::max);
        match victim {
            "the gateway" => flight.kill("ground"),
            "another node" => kill(&[*processes.values().nth(below(processes.len())).unwrap()]),
            _ => {
                log += &flight.launcher().log("stderr");
                flight.kill_launcher();
                kill(
                    &flight
                        .processes()
                        .into_values()
                        .filter(|_| victim == "all")
                        .collect::<Vec<_>>(),
                );
                flight.start_launcher(start());
            }
        }
        let killed = number(&flight.sample("sim/truth"), "t_s");

        // By then it has run or failed, and its report is stored.
        flight.await_sample("actuators/wheels", |it| number(it, "t_s") > killed + 25.0);
        flight.await_sample("ground/status", |it| it["scheduled"] == 0);
        // Unless it was under way at a restart, when it may take the gateway's `max_delay`.
        wait_for("the command's end", || {
            let now = number(&flight.sample("mode"), "t_s");
            operator.catch_up(began, now);
            let is_open = operator.heard(&inner, &[1]) > operator.heard(&inner, &[7, 8]);
            (!is_open || now > killed + 90.0).then_some(())
        });
        let has_failed = operator.heard(&sent, &[2, 8]) + operator.heard(&inner, &[2, 8]) > 0;
        let is_acknowledged = operator.heard(&sent, &[1, 7]) > 0;
        let outcome = match (has_failed, is_acknowledged) {
            (true, _) => "commands reported as failed",
            (_, true) => "commands acknowledged",
            _ => "commands not acknowledged",
        };
        *counts.entry(outcome).or_default() += 1;
        let seen = observe(&flight);
        if (is_acknowledged && !has_failed) || seen[setting] == value {
            settings[setting] = value;
        }
        assert_eq!(
            seen,
            settings,
            "round {round}: {victim} killed; {outcome}: {:?}",
            operator.reports.get(&inner[..4])
        );

        let target = attitude(&flight.sample("guidance/target"));
        let is_on_target =
            |truth: &_| (target.inverse() * attitude(truth)).angle() < 0.1_f64.to_radians();
        let recovered = number(&flight.await_sample("sim/truth", is_on_target), "t_s");
        slowest_recovery = slowest_recovery.max(recovered - killed);
        flight.await_sample("mode", |it| number(it, "t_s") > began + ROUND);
        most_disk = most_disk.max(disk.used());
    }

    let end = number(&flight.sample("mode"), "t_s");
    log += &flight.stop();
    let failures: Vec<_> = operator.failures.iter().map(|(&code, all)| (code, all.len())).collect();
    println!(
        "{:.1} h, {} commands with time tags, {counts:?}, failures by code {failures:?}. On target again within {slowest_recovery} s. \
         At most {most_heap} kB in a process, and {most_disk} bytes on the disk.",
        end / 3600.0,
        tags.len()
    );
    for tag in &tags {
        assert!(
            operator.heard(tag, &[1]) <= 1 && operator.heard(tag, &[7]) <= 1,
            "{:?}",
            operator.reports[&tag[..4]]
        );
    }
    for event in
        ["the recorder cannot write", "the recorder writes again", "is lost", "is open again"]
    {
        assert!(log.contains(event), "no `{event}` in {log}");
    }
    assert!(!log.contains("without its state") && !log.contains("given up"), "{log}");
    assert!(counts["commands acknowledged"] > kills / 2, "{counts:?}");
    // A restart gives `missed` or `interrupted`. A computer too busy for fifty times real time gives
    // `time-passed` or `not-obeyed`, which must be rare.
    let is_expected = |&(code, count): &(u8, usize)| {
        [18, 19].contains(&code) || ([10, 15].contains(&code) && count <= 1 + kills as usize / 50)
    };
    assert!(failures.iter().all(is_expected), "{failures:?}");
    assert!(most_disk <= DISK_MB.iter().sum::<u64>() * 1_000_000, "{most_disk} bytes");
}
