//! The board's end of the link.

use alloc::rc::Rc;
use alloc::vec::Vec;
use core::cell::RefCell;
use core::fmt::Display;

use polhode_interfaces::Time;
use polhode_node::Failure;

use super::link::{self, CHECK, Damaged, Receiver};
use super::nodes::room;
use super::outbox::{Outbox, Text};
use super::protocol::{DAMAGED, Input, Report, Request};
use super::{Board, Image, Nodes, Processor};

/// The bytes of a request without its inputs.
const REQUEST_ROOM: usize = 48;
/// After a crash it must take a whole step's request, to answer with the cause.
const UNGREETED_ROOM: usize = 8192;
/// The bytes of an answer that is a failure.
const FAILURE_ROOM: usize = 320;
/// The bytes of a node's name, or of the figures of its step.
const NODE_ROOM: usize = 40;
const UNKNOWN_RESET: &str = "the board was reset, by its watchdog, its supply or its pin";

struct Server<'a, B, P> {
    image: Image<'a>,
    board: &'a mut B,
    processor: &'a mut P,
    outbox: Rc<RefCell<Outbox>>,
    /// Whether a host has greeted it since its reset. Any other request is from before that.
    is_greeted: bool,
    has_started: bool,
    nodes: Option<Nodes>,
    /// The node that was last at work.
    current: Option<usize>,
    sample: Vec<u8>,
    damaged: u32,
}

/// Steps the nodes as a host asks. It returns when another run begins: reset the board then.
pub fn serve(image: &Image<'_>, board: &mut impl Board, processor: &mut impl Processor) {
    let mut server = Server {
        image: *image,
        board,
        processor,
        outbox: Rc::default(),
        is_greeted: false,
        has_started: false,
        nodes: None,
        current: None,
        sample: Vec::new(),
        damaged: 0,
    };
    server.outbox.borrow_mut().grow(FAILURE_ROOM + NODE_ROOM * image.nodes.len());
    let (mut receiver, mut answered) = (Receiver::new(UNGREETED_ROOM), None);
    loop {
        let Some(frame) = receiver.push(server.next_byte()) else { continue };
        let read = |frame| postcard::take_from_bytes::<(u32, Request)>(frame).or(Err(Damaged));
        match frame.and_then(read) {
            Err(Damaged) => {
                server.damaged = server.damaged.saturating_add(1);
                link::send(&mut [DAMAGED as u8; 1 + CHECK], &mut |bytes| server.board.write(bytes));
                continue;
            }
            Ok(((_, Request::Hello), _)) if server.has_started => return,
            Ok(((sequence, request), _))
                if answered == Some(sequence) && !matches!(request, Request::Hello) => {}
            Ok(((sequence, request), inputs)) => {
                answered = Some(sequence);
                server.outbox.borrow_mut().begin(sequence);
                server.answer(request, inputs);
                let room = match (request, &server.nodes) {
                    (Request::Hello, _) => Some(REQUEST_ROOM),
                    (Request::Start { .. }, Some(nodes)) => Some(REQUEST_ROOM + nodes.input_room),
                    _ => None,
                };
                if let Some(room) = room {
                    // The old room is freed first, so that the heap stays in one piece.
                    drop(receiver);
                    receiver = Receiver::new(room);
                }
            }
        }
        server.outbox.borrow_mut().send(&mut |bytes| server.board.write(bytes));
    }
}

impl<B: Board, P: Processor> Server<'_, B, P> {
    fn next_byte(&mut self) -> u8 {
        loop {
            if let Some(byte) = self.board.read() {
                return byte;
            }
            self.board.rest();
            self.board.feed_watchdog();
        }
    }

    fn push(&self, report: Report<'_, Text<'_>>) -> Result<(), Failure> {
        let fits = self.outbox.borrow_mut().push(report);
        if fits { Ok(()) } else { Err("its answer is too long".into()) }
    }

    fn answer(&mut self, request: Request, inputs: &[u8]) {
        let outcome = match request {
            Request::Hello => self.greet(),
            _ if !self.is_greeted => {
                let (node, cause) = self.processor.last_reset();
                return self.fail(node, &cause.unwrap_or(UNKNOWN_RESET));
            }
            Request::Start { seed, duration } => self.start(seed, duration),
            Request::Step { now, nodes } => self.step(now, nodes, inputs),
            Request::Status => self.push(Report::Status(self.processor.memory(), self.damaged)),
        };
        self.processor.enter(None);
        if let Err(cause) = outcome {
            self.fail(self.current, &cause);
            self.nodes = None;
        }
    }

    /// What the nodes reported before stays in the answer if there is room, since it may tell why.
    fn fail(&self, node: Option<usize>, cause: &dyn Display) {
        let mut outbox = self.outbox.borrow_mut();
        if !outbox.push(Report::Failed(node, Text(cause))) {
            outbox.clear();
            outbox.push(Report::Failed(node, Text(&"it failed, for a cause too long to send")));
        }
    }

    fn greet(&mut self) -> Result<(), Failure> {
        (self.is_greeted, self.damaged) = (true, 0);
        self.push(Report::Identity(self.image.fingerprint, B::COUNTER))?;
        self.image.nodes.iter().try_for_each(|name| self.push(Report::Node(name)))
    }

    fn start(&mut self, seed: u64, duration: Time) -> Result<(), Failure> {
        self.has_started = true;
        let mut enter = |node| {
            self.board.feed_watchdog();
            self.processor.enter(Some(node));
            self.current = Some(node);
        };
        let image = Image { seed, duration, ..self.image };
        let mut nodes = Nodes::build(&image, &self.outbox, &mut enter)?;
        let outputs = nodes.tasks.iter().flat_map(|task| &task.outputs);
        let rooms = outputs.filter_map(|(_, topic)| nodes.topics.get(*topic)).map(room);
        // A slot that finds its first guess too small doubles it.
        self.sample.reserve_exact(2 * rooms.max().unwrap_or_default());
        nodes.start(&mut enter)?;
        self.nodes = Some(nodes);
        Ok(())
    }

    fn step(
        &mut self,
        now: Time,
        [first, end]: [usize; 2],
        mut inputs: &[u8],
    ) -> Result<(), Failure> {
        let (before, nodes) = (self.board.count(), self.nodes.as_mut());
        self.current = None;
        let nodes = nodes.ok_or("the nodes do not run")?;
        nodes.context.now.set(now);
        while !inputs.is_empty() {
            let unreadable = "the board cannot read an input";
            let (topic, age, sample);
            (Input { topic, age, sample }, inputs) =
                postcard::take_from_bytes(inputs).or(Err(unreadable))?;
            let slot = &nodes.topics.get(topic).ok_or(unreadable)?.slot;
            slot.decode(now - age, sample).or(Err(unreadable))?;
        }
        let mut fits = true;
        for index in first..end.min(nodes.tasks.len()) {
            self.current = Some(index);
            let Some(count) = nodes.step(index, self.board, self.processor)? else { continue };
            let mut outbox = self.outbox.borrow_mut();
            outbox.report_lost();
            for (number, (output, topic)) in nodes.tasks[index].outputs.iter().enumerate() {
                if output.last_put() == now {
                    self.sample.clear();
                    nodes.topics[*topic].encode(&mut self.sample);
                    fits &= outbox.push(Report::Output(number, &self.sample));
                }
            }
            fits &= outbox.push(Report::Stepped(index, count));
        }
        let took = self.board.count().wrapping_sub(before);
        if fits { self.push(Report::Took(took)) } else { Err("its answer is too long".into()) }
    }
}
