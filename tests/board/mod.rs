//! The firmware's own code, run in this process as a board. `tests/outside` has it on a Cortex-M.

mod alone;
mod fuzz;
mod link;

use std::collections::VecDeque;
use std::io::{Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use polhode_interfaces::Time;
use polhode_onboard::firmware::protocol::{Counter, Memory};
use polhode_onboard::firmware::{Board, Processor};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use serialport::{SerialPort, TTYPort};

use crate::support::*;

/// A board whose time passes only as it rests.
struct TestBoard<'a> {
    port: Option<(TTYPort, &'a AtomicBool)>,
    received: VecDeque<u8>,
    to_send: Vec<u8>,
    /// One byte in so many is altered, lost or doubled, if any is.
    noise: Option<(u32, ChaCha8Rng)>,
    time: Time,
    count: u32,
    copies: [[u8; STATE_SIZE]; 2],
}

const STATE_SIZE: usize = 2048;

/// Unwinds a board's thread when its test is over.
struct PowerOff;

impl TestBoard<'_> {
    fn new() -> Self {
        let (port, received, to_send, noise, time, count) = Default::default();
        Self { port, received, to_send, noise, time, count, copies: [[0; STATE_SIZE]; 2] }
    }

    fn spoil(&mut self, bytes: &[u8]) -> Vec<u8> {
        let Some((odds, random)) = &mut self.noise else { return bytes.into() };
        let spoil = |&byte: &u8| match random.next_u32() % (3 * *odds) {
            0 => vec![byte ^ (1 << (random.next_u32() % 8))],
            1 => vec![],
            2 => vec![byte, random.next_u32() as u8],
            _ => vec![byte],
        };
        bytes.iter().flat_map(spoil).collect()
    }
}

impl Board for TestBoard<'_> {
    const COUNTER: Counter = Counter::Cycles;
    const STATE_SIZE: usize = STATE_SIZE;

    fn now(&mut self) -> Time {
        self.time
    }

    fn count(&mut self) -> u32 {
        self.count = self.count.wrapping_add(1234);
        self.count
    }

    fn rest(&mut self) {
        self.time = self.time + Time::from_seconds(0.001);
        let (to_send, mut bytes) = (std::mem::take(&mut self.to_send), [0; 4096]);
        let to_send = self.spoil(&to_send);
        let Some((port, is_over)) = &mut self.port else { return };
        if is_over.load(Ordering::Relaxed) {
            std::panic::resume_unwind(Box::new(PowerOff));
        }
        let _ = port.write_all(&to_send);
        let count = port.read(&mut bytes).unwrap_or(0);
        self.received = self.spoil(&bytes[..count]).into();
    }

    fn read(&mut self) -> Option<u8> {
        self.received.pop_front()
    }

    fn write(&mut self, bytes: &[u8]) {
        self.to_send.extend(bytes);
    }

    fn feed_watchdog(&mut self) {}

    fn load(&mut self, copy: usize, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.copies[copy]);
    }

    fn save(&mut self, copy: usize, bytes: &[u8]) -> bool {
        self.copies[copy][..bytes.len()].copy_from_slice(bytes);
        true
    }
}

struct TestProcessor;

impl Processor for TestProcessor {
    fn enter(&mut self, _: Option<usize>) {}

    fn last_reset(&self) -> (Option<usize>, Option<&str>) {
        (None, None)
    }

    fn allocations(&self) -> u32 {
        0
    }

    fn memory(&self) -> Memory {
        Memory { flash: 300 << 10, data: 1 << 10, heap: 40 << 10, stack: 9 << 10 }
    }
}

/// Gives `work` the `--board` of a serial port, at whose far end is the firmware of `stack`.
fn with_board(stack: &Stack, on_host: &[&str], noise: Option<u32>, work: impl FnOnce(&str)) {
    struct Over<'a>(&'a AtomicBool);

    impl Drop for Over<'_> {
        fn drop(&mut self) {
            self.0.store(true, Ordering::Relaxed);
        }
    }

    let ((graph, _), catalog) = (stack.build().unwrap(), polhode::catalog());
    let on_host: Vec<_> = on_host.iter().map(|name| name.to_string()).collect();
    let firmware = polhode_user_code::Firmware::new(&graph, &catalog, &on_host).unwrap();
    let ((mut near, far), is_over) = (TTYPort::pair().unwrap(), AtomicBool::new(false));
    near.set_timeout(Duration::from_millis(100)).unwrap();
    let mut board = TestBoard { port: Some((near, &is_over)), ..TestBoard::new() };
    board.noise = noise.map(|odds| (odds, ChaCha8Rng::seed_from_u64(1)));
    firmware.with_image(|image| {
        std::thread::scope(|scope| {
            let serving = scope.spawn(|| {
                loop {
                    polhode_onboard::firmware::serve(image, &mut board, &mut TestProcessor);
                }
            });
            let over = Over(&is_over);
            work(&format!("--board=serial:{}", far.name().unwrap()));
            drop(over);
            let ended: Result<(), _> = serving.join();
            assert!(ended.unwrap_err().is::<PowerOff>());
        });
    });
}
