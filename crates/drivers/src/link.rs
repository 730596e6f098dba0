//! A driver's ports: it opens them, opens them again when they are lost, and keeps count.

use std::marker::PhantomData;
use std::num::NonZeroU32;
use std::time::{Duration, Instant};
use std::{fmt, io, mem};

use polhode_interfaces::messages::{DeviceHealth, EmulatedPorts};
use polhode_interfaces::{Name, Time};
use polhode_node::host::{Platform, SetupExt};
use polhode_node::{Failure, Input, Output, Port, Refusal, Setup};

use crate::condition::Trouble;
use crate::events::{DeviceGap, PortLost, PortRegained};
use crate::framing::{Decode, Decoder, Frame};
use crate::wire::{Line, Transport, Wire};

/// The time between attempts at a lost port or a silent device.
pub const RETRY: Time = Time::from_nanos(500_000_000);
/// After so many unanswered requests in a row, a device is silent.
pub const MAX_MISSES: u8 = 3;
/// In s. It is three times the delay that common USB adapters add.
pub const REPLY_TIMEOUT: f64 = 0.05;
/// How long an emulator may take to start its answer. It is long, so that load changes no result,
/// but two such waits do not make a driver count as hung in real time.
pub const PATIENCE: Duration = Duration::from_millis(900);
/// The least time between two warnings of lost samples.
const GAP_REPORTS: Time = Time::from_nanos(10_000_000_000);
/// The longest wait for an answer at shutdown.
const LAST_TIMEOUT: Duration = Duration::from_millis(100);
/// How far the run's time may get ahead of the wall clock with a real device, in s.
const MAX_LEAD: f64 = 0.5;

#[derive(Clone, PartialEq)]
pub enum Endpoint {
    Path(String),
    /// This one of the emulator's ports.
    Emulated(usize),
}

pub struct Links<F, D = Decoder<F>> {
    pub links: Vec<Link<F, D>>,
    emulator: Option<Input<EmulatedPorts>>,
    health: Output<DeviceHealth>,
    /// When real ports were opened, and the time of the first step.
    opened: Option<Instant>,
    first_step: Option<Time>,
    platform: Platform,
}

impl<F: Frame> Links<F> {
    /// `emulator` is the input for the emulator's terminals, which only such endpoints need.
    pub fn new(
        endpoints: Vec<Endpoint>,
        baud: NonZeroU32,
        emulator: Port,
        setup: &mut Setup<'_>,
    ) -> Self {
        let transport = Transport::Serial(Line::plain(baud.get()));
        let link = |endpoint| Link::new(endpoint, transport.clone(), Decoder::new(), setup);
        Self::of(endpoints.into_iter().map(link).collect(), emulator, setup)
    }
}

impl<F, D: Decode<F>> Links<F, D> {
    /// As [`Links::new`], for any transport and decoder.
    pub fn of(links: Vec<Link<F, D>>, emulator: Port, setup: &mut Setup<'_>) -> Self {
        let is_emulated = links.iter().any(|link| !link.is_real());
        Self {
            links,
            emulator: is_emulated.then(|| setup.input(emulator.optional())),
            health: setup.output("health", "devices/{node}"),
            opened: None,
            first_step: None,
            platform: setup.platform(),
        }
    }

    pub fn wired(&self) -> Result<(), Refusal> {
        if self.emulator.as_ref().is_some_and(|input| input.sources().is_empty()) {
            let cure =
                "is missing; add one such as \"/dev/ttyUSB0\", or add this device's emulator";
            return Err(Refusal::new("port", cure));
        }
        Ok(())
    }

    /// A port that is not there at the start is a mistake, not a fault to ride out. Only a
    /// device that is to accept a connection may start late, or any in an unattended flight.
    pub fn start(&mut self) -> Result<(), Failure> {
        let may_be_late = self.platform.is_unattended();
        for link in &mut self.links {
            if link.is_real() {
                match link.open() {
                    Err(error) if may_be_late || link.transport == Transport::Tcp => {
                        link.lose(error)
                    }
                    outcome => outcome?,
                }
                self.opened = Some(Instant::now());
            }
        }
        Ok(())
    }

    /// Begins a step.
    pub fn connect(&mut self, now: Time) -> Result<(), Failure> {
        let run_time = (now - *self.first_step.get_or_insert(now)).seconds();
        // Two per cent leaves room for another host's clock.
        if self.opened.is_some_and(|at| run_time > 1.02 * at.elapsed().as_secs_f64() + MAX_LEAD) {
            return Err("time runs too fast for a real device; run with `--realtime`".into());
        }
        let emulator = self.emulator.as_ref();
        // A dead emulator's terminal may be another program's by now, so only fresh news counts.
        let ports = emulator.and_then(Input::due);
        self.links.iter_mut().for_each(|link| link.connect(now, ports.as_deref()));
        Ok(())
    }

    /// Ends a step.
    pub fn report(&mut self, working: bool) {
        let mut health = DeviceHealth { working, ..DeviceHealth::default() };
        for Link { counts, .. } in &self.links {
            add(&mut health.frames, counts.frames);
            add(&mut health.bad_frames, counts.bad_frames);
            add(&mut health.lost, counts.lost);
            add(&mut health.device_errors, counts.device_errors);
            add(&mut health.reconnections, counts.reconnections);
        }
        self.health.put(health);
    }
}

/// Warns of lost samples, but not too often.
pub struct Gaps {
    lost: u32,
    next_report: Time,
    event: DeviceGap,
}

impl Gaps {
    pub fn new(setup: &Setup<'_>) -> Self {
        Self { lost: 0, next_report: Time::MIN, event: DeviceGap::declare(setup) }
    }

    /// `lost` counts from the start.
    pub fn update(&mut self, lost: u32, now: Time) {
        if mem::replace(&mut self.lost, lost) < lost && now >= self.next_report {
            self.next_report = now + GAP_REPORTS;
            self.event.report(lost);
        }
    }
}

pub fn add(count: &mut u32, more: u32) {
    *count = count.saturating_add(more);
}

/// One port. While it is lost, what is sent goes nowhere and nothing comes.
pub struct Link<F, D = Decoder<F>> {
    endpoint: Endpoint,
    pub transport: Transport,
    wire: Option<Box<dyn Wire>>,
    pub decoder: D,
    _frame: PhantomData<F>,
    /// The emulator's terminal, as last told.
    terminal: Name,
    next_attempt: Time,
    was_lost: bool,
    /// Whether it has been opened since this was last cleared.
    pub is_new: bool,
    /// Whether a request has gone unanswered in this step, so that its answer may yet come.
    pub is_behind: bool,
    pub reply_timeout: Duration,
    /// Whether the device sends unasked, so that its port must be read between steps too.
    pub is_stream: bool,
    /// Whether an emulator is alive, and whether it has always answered so far.
    expects_answer: bool,
    is_patient: bool,
    pub counts: DeviceHealth,
    request: Vec<u8>,
    lost: PortLost,
    regained: PortRegained,
}

impl<F, D: Decode<F>> Link<F, D> {
    pub fn new(endpoint: Endpoint, transport: Transport, decoder: D, setup: &Setup<'_>) -> Self {
        Self {
            endpoint,
            transport,
            wire: None,
            decoder,
            _frame: PhantomData,
            terminal: Name::default(),
            next_attempt: Time::MIN,
            was_lost: false,
            is_new: false,
            is_behind: false,
            reply_timeout: Duration::ZERO,
            is_stream: false,
            expects_answer: false,
            is_patient: true,
            counts: DeviceHealth::default(),
            request: Vec::with_capacity(256),
            lost: PortLost::declare(setup),
            regained: PortRegained::declare(setup),
        }
    }

    fn path(&self) -> &str {
        if let Endpoint::Path(path) = &self.endpoint { path } else { self.terminal.as_str() }
    }

    fn open(&mut self) -> io::Result<()> {
        self.wire = Some(self.transport.open(self.path(), self.is_real(), self.is_stream)?);
        self.decoder.reset();
        (self.is_new, self.is_patient) = (true, true);
        if mem::take(&mut self.was_lost) {
            add(&mut self.counts.reconnections, 1);
            self.regained.report(self.path());
        }
        Ok(())
    }

    fn connect(&mut self, now: Time, emulator: Option<&EmulatedPorts>) {
        self.is_behind = false;
        if let Endpoint::Emulated(index) = self.endpoint {
            self.expects_answer = emulator.is_some();
            let Some(ports) = emulator else { return };
            let terminal = ports.paths.get(index).copied();
            // A socket does not notice that its peer has gone.
            if self.is_open() && self.transport.has_datagrams() && terminal != Some(self.terminal) {
                self.lose("its emulator has left it");
            }
            let Some(terminal) = terminal else { return };
            if self.wire.is_none() {
                self.terminal = terminal;
            }
        }
        if self.wire.is_none() && now >= self.next_attempt {
            self.next_attempt = now + RETRY;
            // The loss has been reported, and the device's silence is.
            let _ = self.open();
        }
    }

    /// One more attempt at a real port, before the driver goes. Its process will not wait long.
    pub fn last_call(&mut self) {
        self.reply_timeout = self.reply_timeout.min(LAST_TIMEOUT);
        (self.is_behind, self.expects_answer) = (false, false);
        if self.wire.is_none()
            && self.was_lost
            && self.is_real()
            && let Err(error) = self.open()
        {
            eprintln!("the device may still be driven: {error}");
        }
    }

    pub fn lose(&mut self, cause: impl fmt::Display) {
        (self.wire, self.was_lost) = (None, true);
        self.lost.report(self.path(), &cause);
    }

    pub fn is_real(&self) -> bool {
        matches!(self.endpoint, Endpoint::Path(_))
    }

    pub fn is_open(&self) -> bool {
        self.wire.is_some()
    }

    /// Sends what `write` appends.
    pub fn send(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        self.request.clear();
        write(&mut self.request);
        if let Some(Err(error)) = self.wire.as_mut().map(|wire| wire.send(&self.request)) {
            self.lose(error);
        }
    }

    /// Gives `take` every frame that has come.
    pub fn drain(&mut self, take: impl FnMut(F)) {
        self.receive(Duration::ZERO, take);
    }

    /// As [`Link::drain`] after a request, but an emulator is given time to answer.
    pub fn drain_answer(&mut self, take: impl FnMut(F)) {
        if self.expects_answer && self.is_patient {
            // A request that it ignores must not cost this wait in every step.
            self.is_patient = self.receive(PATIENCE, take);
        } else {
            self.drain(take);
        }
    }

    /// Sends a request, and waits for the first frame in which `pick` finds an answer. `pick` sees
    /// the frames that come with that one too.
    pub fn ask<T>(
        &mut self,
        write: impl FnOnce(&mut Vec<u8>),
        mut pick: impl FnMut(F) -> Option<T>,
    ) -> Result<T, Trouble> {
        self.send(write);
        let mut answer = None;
        self.drain_answer(|frame| answer = answer.take().or(pick(frame)));
        let deadline = Instant::now() + self.reply_timeout;
        while answer.is_none()
            && self.is_open()
            && let Some(left) = deadline.checked_duration_since(Instant::now())
        {
            self.receive(left, |frame| answer = answer.take().or(pick(frame)));
        }
        answer.ok_or_else(|| {
            self.is_behind = true;
            add(&mut self.counts.lost, self.wire.is_some().into());
            Trouble::Silent
        })
    }

    fn receive(&mut self, wait: Duration, mut take: impl FnMut(F)) -> bool {
        let Some(wire) = &mut self.wire else { return false };
        let outcome = wire.receive(wait, &mut |bytes| self.decoder.decode(bytes, &mut take));
        let (frames, bad_frames) = self.decoder.take_counts();
        add(&mut self.counts.frames, frames);
        add(&mut self.counts.bad_frames, bad_frames);
        outcome.map_err(|error| self.lose(error)).unwrap_or(false)
    }
}
