//! What every Cortex-M board has: the heap, the measure of its memory, and the record of a crash.
//!
//! A panic or a fault writes its cause where the start-up code does not clear it, and resets the
//! board. So it needs nothing of the board, and is told like any other reset. `memory.x` puts the
//! stack at the bottom of RAM, where an overflow faults and spoils no data.
#![allow(unsafe_code)]

use core::alloc::{GlobalAlloc, Layout};
use core::cell::RefCell;
use core::fmt::{self, Display, Write};
use core::ptr::{self, NonNull};

use cortex_m::interrupt::{self, Mutex};
use cortex_m::peripheral::SCB;
use linked_list_allocator::Heap;

use super::protocol::Memory;
use super::{Board, Devices, Image, Processor};

/// What the stack holds where it has never reached.
const PAINT: u32 = 0xCCCC_CCCC;
/// Tells a record from what RAM holds after a loss of power.
const MAGIC: u32 = 0x706F_6C68;
const NO_NODE: u32 = u32::MAX;

// Those with two underscores are from `cortex-m-rt`, and the others from `memory.x`.
unsafe extern "C" {
    static __vector_table: u8;
    static __sidata: u8;
    static __sdata: u8;
    static __edata: u8;
    static mut __sheap: u8;
    static _heap_end: u8;
    static mut _stack_end: u32;
    static _stack_start: u32;
    static mut _crash: Crash;
}

/// Serves hosts over the board's link, one run after another.
pub fn serve(image: &Image<'_>, board: &mut impl Board) -> ! {
    super::serve(image, board, &mut CortexM::new());
    SCB::sys_reset()
}

/// Flies with no host. After a failure it drops `devices`, and starts again from the saved state.
pub fn fly(image: &Image<'_>, board: &mut impl Board, mut devices: impl Devices) -> ! {
    let Err(failure) = super::fly(image, board, &mut CortexM::new(), &mut devices);
    drop(devices);
    crash(&failure)
}

/// It fills the 256 bytes that `memory.x` sets aside.
#[derive(Clone, Copy)]
#[repr(C)]
struct Crash {
    magic: u32,
    node: u32,
    length: u32,
    cause: [u8; 244],
}

impl Write for Crash {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.cause.get_mut(self.length as usize..).unwrap_or_default();
        let text = &text.as_bytes()[..text.floor_char_boundary(room.len())];
        room[..text.len()].copy_from_slice(text);
        self.length += text.len() as u32;
        Ok(())
    }
}

fn crash(cause: &dyn Display) -> ! {
    interrupt::disable();
    // SAFETY: nothing else runs from here on, and any bits are a `Crash`.
    let record = unsafe { (&raw mut _crash).as_mut_unchecked() };
    if record.magic != MAGIC {
        (record.magic, record.node) = (MAGIC, NO_NODE);
    }
    record.length = 0;
    let _ = write!(record, "{cause}");
    SCB::sys_reset()
}

#[panic_handler]
fn on_panic(panic: &core::panic::PanicInfo<'_>) -> ! {
    let (file, line) = panic.location().map_or(("", 0), |place| (place.file(), place.line()));
    let file = file.rsplit('/').next().unwrap_or_default();
    crash(&format_args!("panicked on the board, at {file}:{line}: {}", panic.message()))
}

/// The stack may have overflowed, so the handler starts it afresh.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn HardFault() -> ! {
    core::arch::naked_asm!(
        "mrs r0, msp",
        "movw r1, :lower16:_stack_start",
        "movt r1, :upper16:_stack_start",
        "msr msp, r1",
        "b {}",
        sym on_hard_fault,
    )
}

extern "C" fn on_hard_fault(frame: *const u32) -> ! {
    if frame < &raw const _stack_end {
        crash(&"a hard fault on the board: its stack overflowed; give it a larger --stack-size");
    }
    // SAFETY: the processor has put eight registers there, of which the seventh is the PC.
    let (place, status) = unsafe { (frame.add(6).read_volatile(), (*SCB::PTR).cfsr.read()) };
    crash(&format_args!("a hard fault on the board, at {place:#010x}, with CFSR {status:#010x}"))
}

#[cortex_m_rt::exception]
unsafe fn NonMaskableInt() -> ! {
    crash(&"it hung, and the board's watchdog fired")
}

#[cortex_m_rt::exception]
unsafe fn DefaultHandler(number: i16) -> ! {
    crash(&format_args!("the board has no handler for interrupt {number}"))
}

struct Usage {
    heap: Heap,
    allocations: u32,
    reach: usize,
}

struct Allocator(Mutex<RefCell<Usage>>);

#[global_allocator]
static ALLOCATOR: Allocator =
    Allocator(Mutex::new(RefCell::new(Usage { heap: Heap::empty(), allocations: 0, reach: 0 })));

impl Allocator {
    fn with<T>(&self, work: impl FnOnce(&mut Usage) -> T) -> T {
        interrupt::free(|section| work(&mut self.0.borrow(section).borrow_mut()))
    }
}

// SAFETY: `Heap` keeps the contract, on memory that `memory.x` gives to nothing else.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (start, end) = (&raw mut __sheap, &raw const _heap_end);
        self.with(|usage| {
            if usage.heap.size() == 0 {
                // SAFETY: as above, and this is done once.
                unsafe { usage.heap.init(start, end.addr() - start.addr()) };
            }
            let Ok(block) = usage.heap.allocate_first_fit(layout) else { return ptr::null_mut() };
            usage.allocations = usage.allocations.wrapping_add(1);
            usage.reach = usage.reach.max(block.addr().get() + layout.size() - start.addr());
            block.as_ptr()
        })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller had this block from `alloc`, with this layout.
        self.with(|usage| unsafe { usage.heap.deallocate(NonNull::new_unchecked(block), layout) });
    }
}

struct CortexM {
    /// As it was at the start.
    last: Crash,
}

impl CortexM {
    fn new() -> Self {
        // SAFETY: only a handler that never returns also uses the record. No code uses the stack
        // below its pointer while interrupts are off.
        interrupt::free(|_| unsafe {
            let record = (&raw mut _crash).as_mut_unchecked();
            let last = *record;
            (record.magic, record.node, record.length) = (MAGIC, NO_NODE, 0);
            let (mut word, top) = (&raw mut _stack_end, cortex_m::register::msp::read() as usize);
            while word.addr() + 64 < top {
                word.write_volatile(PAINT);
                word = word.wrapping_add(1);
            }
            Self { last }
        })
    }
}

impl Processor for CortexM {
    fn enter(&mut self, node: Option<usize>) {
        // SAFETY: as in `new`.
        unsafe { (&raw mut _crash.node).write_volatile(node.map_or(NO_NODE, |node| node as u32)) };
    }

    fn last_reset(&self) -> (Option<usize>, Option<&str>) {
        let Crash { magic: MAGIC, node, length, cause } = &self.last else { return (None, None) };
        let cause = cause.get(..*length as usize).and_then(|cause| str::from_utf8(cause).ok());
        ((*node != NO_NODE).then_some(*node as usize), cause.filter(|cause| !cause.is_empty()))
    }

    fn allocations(&self) -> u32 {
        ALLOCATOR.with(|usage| usage.allocations)
    }

    fn memory(&self) -> Memory {
        let (mut word, top) = (&raw const _stack_end, &raw const _stack_start);
        // SAFETY: it reads only within the stack.
        while word < top && unsafe { word.read_volatile() } == PAINT {
            word = word.wrapping_add(1);
        }
        let span = |from: *const u8, to: *const u8| (to.addr() - from.addr()) as u32;
        Memory {
            flash: span(&raw const __vector_table, &raw const __sidata)
                + span(&raw const __sdata, &raw const __edata),
            data: span(&raw const __sdata, &raw const __sheap) + size_of::<Crash>() as u32,
            heap: ALLOCATOR.with(|usage| usage.reach) as u32,
            stack: span(word.cast(), top.cast()),
        }
    }
}
