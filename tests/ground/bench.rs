//! A stack with a gateway, whose time moves only while the test's operator waits for something.

use std::collections::{BTreeMap, VecDeque};
use std::io::{ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};

use polhode_executor::{Exchange, Graph, Halt, Observer, Share};
use polhode_interfaces::messages::GroundStatus;
use polhode_interfaces::{Message, Time};
use polhode_node::host::{Event, Topic};
use polhode_node::{Failure, Role};

use super::disk::Disk;
use crate::support::{Stack, wait_for};

/// The default epoch, in seconds of TAI since 1958.
const EPOCH: f64 = 0x7fe8_17a5 as f64;

/// Two ports that nothing listens on.
pub fn free_ports() -> [u16; 2] {
    let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    listeners.map(|listener| listener.local_addr().unwrap().port())
}

/// `stack` with the gateway on these ports, and no end in sight.
pub fn linked(stack: Stack, [down, up]: [u16; 2]) -> Stack {
    stack
        .with("ground")
        .set(format!("nodes.ground.telemetry=tcp/127.0.0.1:{down}"))
        .set(format!("nodes.ground.telecommand=tcp/127.0.0.1:{up}"))
        .set("duration=1e6")
}

/// The main job, at rest on its first target and with no fault.
pub fn quiet() -> Stack {
    let stack = Stack::load("wheel-failure").set("faults=[]").set("requirements=[]");
    stack
        .set("nodes.guidance.targets=[{ attitude = [1, 0, 0, 0] }]")
        .set("spacecraft.rate=[0, 0, 0]")
}

pub fn packet(apid: u16, count: u16, (service, subtype): (u8, u8), data: &[u8]) -> Vec<u8> {
    let header = [0x1800 | apid, 0xc000 | count, data.len() as u16 + 6].map(u16::to_be_bytes);
    let mut bytes = [header.as_flattened(), &[0x29, service, subtype, 0, 0], data].concat();
    bytes.extend(crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(&bytes).to_be_bytes());
    bytes
}

/// `lead`, and then `numbers`.
pub fn floats(lead: &[u8], numbers: &[f64]) -> Vec<u8> {
    lead.iter().copied().chain(numbers.iter().flat_map(|number| number.to_be_bytes())).collect()
}

/// A time code.
pub fn date(seconds: f64) -> Vec<u8> {
    let ticks = (((EPOCH + seconds) * 65536.0).round() as u64).to_be_bytes();
    [&[0x1e], &ticks[2..]].concat()
}

/// The time code that `bytes` start with, to the millisecond.
pub fn seconds(bytes: &[u8]) -> f64 {
    let ticks = bytes[1..7].iter().fold(0.0, |ticks, &byte| 256.0 * ticks + f64::from(byte));
    (1e3 * (ticks / 65536.0 - EPOCH)).round() / 1e3
}

/// The data of a TC(11,4).
pub fn tagged(seconds: f64, command: &[u8]) -> Vec<u8> {
    [&[1], &date(seconds)[..], command].concat()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub kind: (u8, u8),
    /// In seconds, to the millisecond.
    pub time: f64,
    pub data: Vec<u8>,
}

impl Report {
    pub fn new(bytes: &[u8]) -> Self {
        assert_eq!(crc::Crc::<u16>::new(&crc::CRC_16_IBM_3740).checksum(bytes), 0);
        let data = |from: usize| bytes[from..bytes.len() - 2].into();
        match bytes[..2] {
            [0, 0] => Self { kind: (9, 2), time: seconds(&bytes[7..]), data: data(6) },
            _ => Self { kind: (bytes[7], bytes[8]), time: seconds(&bytes[13..]), data: data(20) },
        }
    }

    pub fn float(&self, at: usize) -> f64 {
        f64::from_be_bytes(*self.data[at..].first_chunk().unwrap())
    }

    pub fn word(&self, at: usize) -> u16 {
        u16::from_be_bytes([self.data[at], self.data[at + 1]])
    }
}

#[derive(Default)]
struct Log {
    samples: BTreeMap<String, Vec<(Time, Vec<u8>)>>,
    events: Vec<Event>,
}

/// Holds the stack after each tick, until the test allows more.
struct Brake {
    allowed: u32,
    permits: Receiver<u32>,
    reached: Sender<Time>,
    log: Arc<Mutex<Log>>,
}

impl Observer for Brake {
    fn wants(&self, _: usize) -> Option<Time> {
        Some(Time::ZERO)
    }

    fn tick(&mut self, now: Time, topics: &[Topic]) -> Result<(), Failure> {
        for topic in topics.iter().filter(|topic| topic.stamp() == Some(now)) {
            let mut bytes = Vec::new();
            topic.encode(&mut bytes);
            let mut log = self.log.lock().unwrap();
            log.samples.entry(topic.name().into()).or_default().push((now, bytes));
        }
        self.allowed -= 1;
        if self.allowed == 0 {
            self.reached.send(now)?;
            self.allowed = self.permits.recv()?;
        }
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        self.log.lock().unwrap().events.push(event.clone());
        Ok(())
    }
}

impl Exchange for Brake {
    fn receive(&mut self, _: usize, _: Time, _: &mut Vec<u8>) -> Result<(), Halt> {
        unreachable!("all nodes are in one share")
    }

    fn send(&mut self, _: usize, _: Time, _: &[u8]) -> Result<(), Halt> {
        Ok(())
    }

    fn event(&mut self, event: Event) -> Result<(), Halt> {
        self.log.lock().unwrap().events.push(event);
        Ok(())
    }
}

impl Brake {
    /// Steps the nodes from `now` on, with their states on `disk`, until the bench is dropped.
    fn fly(mut self, mut graph: Graph, disk: Disk, mut now: Time) {
        graph.services().store = Some(Box::new(disk));
        let mut share =
            Share::new(&graph, |_, node| (node.role != Role::Analysis).then_some(now), |_| false);
        share.start(&mut graph).unwrap();
        share.skip_to(&graph, now);
        loop {
            let told = self.log.lock().unwrap().events.len();
            assert!(share.tick(&mut graph, now, &mut self).is_ok());
            let events = self.log.lock().unwrap().events[told..].to_vec();
            events.into_iter().for_each(|event| graph.services().tell(event));
            if self.tick(now, graph.topics()).is_err() {
                return;
            }
            now = now + graph.run().tick;
        }
    }
}

pub struct Bench {
    /// In seconds.
    pub now: f64,
    /// Everything that has come down.
    pub reports: Vec<Report>,
    pub ports: [u16; 2],
    permits: Sender<u32>,
    reached: Receiver<Time>,
    log: Arc<Mutex<Log>>,
    /// The operator's telemetry and telecommand connections.
    sockets: Option<[TcpStream; 2]>,
    unread: VecDeque<u8>,
    count: u16,
    thread: std::thread::JoinHandle<()>,
}

impl Bench {
    /// Starts the stack that `stack` gives for two free ports, with no operator.
    pub fn unattended(stack: impl FnOnce([u16; 2]) -> Stack + Send + 'static) -> Self {
        Self::start(stack, None)
    }

    /// With a disk, it flies from that time on.
    fn start(
        stack: impl FnOnce([u16; 2]) -> Stack + Send + 'static,
        flight: Option<(Disk, f64)>,
    ) -> Self {
        let ((permits, its_permits), (its_reached, reached)) = (channel(), channel());
        let (ports, log) = (free_ports(), Arc::<Mutex<Log>>::default());
        let mut brake =
            Brake { allowed: 1, permits: its_permits, reached: its_reached, log: log.clone() };
        let thread = std::thread::spawn(move || {
            let (mut graph, _) = stack(ports).build().unwrap_or_else(|refusal| panic!("{refusal}"));
            if let Some((disk, from)) = flight {
                return brake.fly(graph, disk, Time::from_seconds(from));
            }
            let abort = graph.run_in_process(&mut brake).unwrap_err();
            assert_eq!(abort.node, "launcher", "{abort}");
        });
        let now = reached.recv().unwrap().seconds();
        let (reports, unread) = Default::default();
        Self { now, thread, reports, ports, permits, reached, log, sockets: None, unread, count: 0 }
    }

    /// Starts `stack` with a gateway and the `changes`, and connects the operator.
    pub fn new(stack: fn() -> Stack, changes: &'static [&'static str]) -> Self {
        Self::unattended(move |ports| changes.iter().fold(linked(stack(), ports), Stack::set))
            .attended()
    }

    /// The same, with the nodes' states on `disk`.
    pub fn flying(stack: fn() -> Stack, disk: &Disk) -> Self {
        Self::start(move |ports| linked(stack(), ports), Some((disk.clone(), 0.0))).attended()
    }

    /// Ends all nodes where they are, and starts them again after an `outage`, in seconds.
    pub fn reboot(mut self, stack: fn() -> Stack, disk: &Disk, outage: f64) -> Self {
        drop(std::mem::replace(&mut self.permits, channel().0));
        wait_for("the stack to end", || self.thread.is_finished().then_some(()));
        self.read();
        let flight = Some((disk.clone(), self.now + outage));
        let next = Self::start(move |ports| linked(stack(), ports), flight).attended();
        Self { reports: self.reports, count: self.count, ..next }
    }

    fn attended(self) -> Self {
        let sockets = [0, 1].map(|side| self.connect(side));
        sockets[0].set_nonblocking(true).unwrap();
        Self { sockets: Some(sockets), ..self }
    }

    /// Side 0 is telemetry, and 1 is telecommand.
    pub fn connect(&self, side: usize) -> TcpStream {
        let stream = TcpStream::connect(("127.0.0.1", self.ports[side])).unwrap();
        stream.set_nodelay(true).map(|()| stream).unwrap()
    }

    pub fn step(&mut self, ticks: u32) {
        self.permits.send(ticks).unwrap();
        self.now = self.reached.recv().unwrap().seconds();
        self.read();
    }

    pub fn step_to(&mut self, seconds: f64) {
        while self.now < seconds {
            self.step(if seconds - self.now > 20.0 { 50 } else { 1 });
        }
    }

    fn read(&mut self) {
        let Some([telemetry, _]) = &mut self.sockets else { return };
        let mut bytes = Vec::new();
        let is_open =
            telemetry.read_to_end(&mut bytes).is_err_and(|it| it.kind() == ErrorKind::WouldBlock);
        assert!(is_open || self.thread.is_finished());
        self.unread.extend(bytes);
        while self.unread.len() >= 6 {
            let length = 7 + usize::from(u16::from_be_bytes([self.unread[4], self.unread[5]]));
            if self.unread.len() < length {
                break;
            }
            self.reports.push(Report::new(&self.unread.drain(..length).collect::<Vec<_>>()));
        }
    }

    /// Steps until `found` gives a value.
    #[track_caller]
    pub fn until<T>(&mut self, what: &str, mut found: impl FnMut(&Self) -> Option<T>) -> T {
        wait_for(what, || found(self).or_else(|| (self.step(3), None).1))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        self.sockets.as_mut().unwrap()[1].write_all(bytes).unwrap();
    }

    /// A packet for APID 100 with a count of its own.
    pub fn packet(&mut self, kind: (u8, u8), data: &[u8]) -> Vec<u8> {
        self.count += 1;
        packet(100, self.count, kind, data)
    }

    /// Sends a command, and waits for its end. A failure gives the report's subtype and its code.
    #[track_caller]
    pub fn command(&mut self, kind: (u8, u8), data: &[u8]) -> Result<(), (u8, u16)> {
        let packet = self.packet(kind, data);
        self.write(&packet);
        self.outcome(&packet).0
    }

    /// Waits for the end of a command, and gives its time too.
    #[track_caller]
    pub fn outcome(&mut self, packet: &[u8]) -> (Result<(), (u8, u16)>, f64) {
        let is_end = |r: &&Report| matches!(r.kind, (1, 2 | 7 | 8)) && r.data[..4] == packet[..4];
        let end = self.until("a command's end", |bench| bench.reports.iter().find(is_end).cloned());
        (if end.kind.1 == 7 { Ok(()) } else { Err((end.kind.1, end.word(4))) }, end.time)
    }

    pub fn reports_of(&self, kind: (u8, u8)) -> Vec<&Report> {
        self.reports.iter().filter(|report| report.kind == kind).collect()
    }

    pub fn messages<M: Message>(&self, topic: &str) -> Vec<(f64, M)> {
        let decode = |(time, bytes): &(Time, Vec<u8>)| {
            (time.seconds(), postcard::from_bytes(bytes).unwrap())
        };
        self.log.lock().unwrap().samples.get(topic).into_iter().flatten().map(decode).collect()
    }

    pub fn latest<M: Message>(&self, topic: &str) -> M {
        postcard::from_bytes(&self.log.lock().unwrap().samples[topic].last().unwrap().1).unwrap()
    }

    pub fn status(&self) -> GroundStatus {
        self.latest("ground/status")
    }

    /// The texts of the events with this name.
    pub fn events(&self, name: &str) -> Vec<String> {
        let log = self.log.lock().unwrap();
        log.events.iter().filter(|event| event.name == name).map(|e| e.text.clone()).collect()
    }
}
