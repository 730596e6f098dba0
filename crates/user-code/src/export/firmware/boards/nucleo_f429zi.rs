//! ST's NUCLEO-F429ZI, a Cortex-M4 at 168 MHz, on Embassy. This has been built, and never run.
//!
//! The link is the serial port of its ST-LINK. The state is in the backup SRAM, which outlasts a
//! reset, and a loss of power too if VBAT has a battery. See ST's UM1974 and RM0090.

use cortex_m::peripheral::DWT;
use embassy_stm32::time::Hertz;
use embassy_stm32::usart::{self, BufferedUart};
use embassy_stm32::wdg::IndependentWatchdog;
use embassy_stm32::{Config, Peri, bind_interrupts, pac, peripherals, rcc};
use embedded_io::{Read, ReadReady, Write};
use polhode_onboard::firmware::Board;
use polhode_onboard::firmware::protocol::Counter;
use polhode_onboard::interfaces::Time;

const BAUD: u32 = 921_600;
const WATCHDOG_MICROSECONDS: u32 = 2_000_000;
const STATE: *mut [[u8; Nucleo::STATE_SIZE]; 2] = 0x4002_4000 as _;

bind_interrupts!(struct Interrupts {
    USART3 => usart::BufferedInterruptHandler<peripherals::USART3>;
});

pub struct Nucleo {
    link: BufferedUart<'static>,
    watchdog: IndependentWatchdog<'static, peripherals::IWDG>,
}

/// What the board itself needs. The rest of the chip is for sensors and actuators.
pub struct Parts {
    pub uart: Peri<'static, peripherals::USART3>,
    pub rx: Peri<'static, peripherals::PD9>,
    pub tx: Peri<'static, peripherals::PD8>,
    pub watchdog: Peri<'static, peripherals::IWDG>,
}

pub fn start() -> Nucleo {
    let chip = start_clocks();
    Nucleo::new(Parts { uart: chip.USART3, rx: chip.PD9, tx: chip.PD8, watchdog: chip.IWDG })
}

/// The ST-LINK gives 8 MHz, and 8 / 4 × 168 / 2 is 168.
pub fn start_clocks() -> embassy_stm32::Peripherals {
    let mut config = Config::default();
    config.rcc.hse = Some(rcc::Hse { freq: Hertz::mhz(8), mode: rcc::HseMode::Bypass });
    config.rcc.pll_src = rcc::PllSource::HSE;
    config.rcc.pll = Some(rcc::Pll {
        prediv: rcc::PllPreDiv::DIV4,
        mul: rcc::PllMul::MUL168,
        divp: Some(rcc::PllPDiv::DIV2),
        divq: Some(rcc::PllQDiv::DIV7),
        divr: None,
    });
    config.rcc.sys = rcc::Sysclk::PLL1_P;
    config.rcc.apb1_pre = rcc::APBPrescaler::DIV4;
    config.rcc.apb2_pre = rcc::APBPrescaler::DIV2;
    embassy_stm32::init(config)
}

impl Nucleo {
    pub fn new(parts: Parts) -> Self {
        // SAFETY: nothing else uses the cycle counter.
        let mut core = unsafe { cortex_m::Peripherals::steal() };
        core.DCB.enable_trace();
        core.DWT.enable_cycle_counter();

        pac::RCC.apb1enr().modify(|it| it.set_pwren(true));
        pac::RCC.ahb1enr().modify(|it| it.set_bkpsramen(true));
        pac::PWR.cr1().modify(|it| it.set_dbp(true));
        pac::PWR.csr1().modify(|it| it.set_bre(true));

        let buffers = cortex_m::singleton!(: [[u8; 512]; 2] = [[0; 512]; 2]);
        let [to_send, received] = buffers.expect("the board is started once");
        let mut config = usart::Config::default();
        config.baudrate = BAUD;
        let Parts { uart, rx, tx, watchdog } = parts;
        let link = BufferedUart::new(uart, rx, tx, to_send, received, Interrupts, config);
        let mut watchdog = IndependentWatchdog::new(watchdog, WATCHDOG_MICROSECONDS);
        watchdog.unleash();
        Self { link: link.expect("the UART has this rate"), watchdog }
    }
}

impl Board for Nucleo {
    const COUNTER: Counter = Counter::Cycles;
    const STATE_SIZE: usize = 2048;

    fn now(&mut self) -> Time {
        Time::from_nanos(embassy_time::Instant::now().as_micros() as i64 * 1000)
    }

    fn count(&mut self) -> u32 {
        DWT::cycle_count()
    }

    /// It polls, and so never sleeps.
    fn rest(&mut self) {}

    fn read(&mut self) -> Option<u8> {
        let mut byte = [0];
        (self.link.read_ready().ok()? && self.link.read(&mut byte).ok()? == 1).then_some(byte[0])
    }

    fn write(&mut self, bytes: &[u8]) {
        // The host asks again for an answer that does not arrive whole.
        let _ = self.link.write_all(bytes);
    }

    fn feed_watchdog(&mut self) {
        self.watchdog.pet();
    }

    fn load(&mut self, copy: usize, bytes: &mut [u8]) {
        // SAFETY: the backup SRAM is on, and nothing else uses it.
        bytes.copy_from_slice(unsafe { &(*STATE)[copy] });
    }

    fn save(&mut self, copy: usize, bytes: &[u8]) -> bool {
        // SAFETY: as in `load`.
        let copy = unsafe { &mut (*STATE)[copy] };
        copy.get_mut(..bytes.len()).map(|room| room.copy_from_slice(bytes)).is_some()
    }
}
