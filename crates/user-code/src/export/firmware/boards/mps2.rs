//! Arm's MPS2 as QEMU has it: `mps2-an386` with a Cortex-M4, and `mps2-an500` with an M7.
//!
//! The registers are those of the Cortex-M System Design Kit, Arm DDI 0479.

use cortex_m::interrupt::InterruptNumber;
use cortex_m::peripheral::NVIC;
use polhode_onboard::firmware::Board;
use polhode_onboard::firmware::protocol::Counter;
use polhode_onboard::interfaces::Time;

const CLOCK: u32 = 0x4000_0000;
const ALARM: u32 = 0x4000_1000;
const TIMER_CONTROL: u32 = 0;
const TIMER_VALUE: u32 = 4;
const TIMER_RELOAD: u32 = 8;
const TIMER_CLEAR: u32 = 12;

const UART_DATA: u32 = 0x4000_4000;
const UART_STATE: u32 = UART_DATA + 4;
const UART_CONTROL: u32 = UART_DATA + 8;
const UART_CLEAR: u32 = UART_DATA + 12;
const UART_DIVIDER: u32 = UART_DATA + 16;
const TX_FULL: u32 = 1;
const RX_FULL: u32 = 2;

const WATCHDOG_LOAD: u32 = 0x4000_8000;
const WATCHDOG_CONTROL: u32 = WATCHDOG_LOAD + 8;
const WATCHDOG_CLEAR: u32 = WATCHDOG_LOAD + 12;

/// The last 64 KiB of RAM, which outlast a reset.
const STATE: *mut [[u8; Mps2::STATE_SIZE]; 2] = 0x203F_0000 as _;

/// Of the timers and the watchdog.
const HERTZ: u32 = 25_000_000;
/// With `-icount shift=3` an instruction takes 8 ns, so a timer counts every fifth.
const INSTRUCTIONS: u32 = 5;

/// Those of the UART's receiver and of the alarm. They end a rest, and are never taken.
const WAKERS: [Interrupt; 2] = [Interrupt(0), Interrupt(9)];

#[derive(Clone, Copy)]
struct Interrupt(u16);

// SAFETY: each number is one of this board's interrupts.
unsafe impl InterruptNumber for Interrupt {
    fn number(self) -> u16 {
        self.0
    }
}

pub struct Mps2 {
    /// The clock's counts since the reset, as last read.
    counts: u64,
}

pub fn start() -> Mps2 {
    for (timer, reload, control) in [(CLOCK, u32::MAX, 0b0001), (ALARM, HERTZ / 1000, 0b1001)] {
        put(timer + TIMER_RELOAD, reload);
        put(timer + TIMER_VALUE, reload);
        put(timer + TIMER_CONTROL, control);
    }
    put(UART_DIVIDER, HERTZ / 921_600);
    put(UART_CONTROL, 0b1011);
    // After two seconds it raises the non-maskable interrupt.
    put(WATCHDOG_LOAD, 2 * HERTZ);
    put(WATCHDOG_CONTROL, 0b11);
    Mps2 { counts: 0 }
}

impl Board for Mps2 {
    const COUNTER: Counter = Counter::Instructions;
    const STATE_SIZE: usize = 4096;

    fn now(&mut self) -> Time {
        self.counts += u64::from((!get(CLOCK + TIMER_VALUE)).wrapping_sub(self.counts as u32));
        Time::from_nanos(self.counts as i64 * i64::from(1_000_000_000 / HERTZ))
    }

    fn count(&mut self) -> u32 {
        (!get(CLOCK + TIMER_VALUE)).wrapping_mul(INSTRUCTIONS)
    }

    fn rest(&mut self) {
        cortex_m::interrupt::free(|_| {
            put(UART_CLEAR, RX_FULL);
            put(ALARM + TIMER_CLEAR, 1);
            for interrupt in WAKERS {
                NVIC::unpend(interrupt);
                // SAFETY: it is masked again before it can be taken.
                unsafe { NVIC::unmask(interrupt) };
            }
            if get(UART_STATE) & RX_FULL == 0 {
                cortex_m::asm::wfi();
            }
            WAKERS.into_iter().for_each(NVIC::mask);
        });
    }

    fn read(&mut self) -> Option<u8> {
        (get(UART_STATE) & RX_FULL != 0).then(|| get(UART_DATA) as u8)
    }

    fn write(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            while get(UART_STATE) & TX_FULL != 0 {
                self.feed_watchdog();
            }
            put(UART_DATA, byte.into());
        }
    }

    fn feed_watchdog(&mut self) {
        put(WATCHDOG_CLEAR, 1);
    }

    fn load(&mut self, copy: usize, bytes: &mut [u8]) {
        // SAFETY: `memory.x` leaves that RAM alone.
        bytes.copy_from_slice(unsafe { &(*STATE)[copy] });
    }

    fn save(&mut self, copy: usize, bytes: &[u8]) -> bool {
        // SAFETY: as in `load`.
        let copy = unsafe { &mut (*STATE)[copy] };
        copy.get_mut(..bytes.len()).map(|room| room.copy_from_slice(bytes)).is_some()
    }
}

fn get(register: u32) -> u32 {
    // SAFETY: every caller gives one of the registers above.
    unsafe { (register as *const u32).read_volatile() }
}

fn put(register: u32, value: u32) {
    // SAFETY: as in `get`.
    unsafe { (register as *mut u32).write_volatile(value) }
}
