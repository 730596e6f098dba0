//! detumble.toml on a NUCLEO-F429ZI, with no host. This has been built, and never run.
//!
//! The magnetometer is on PB8 and PB9. The coils' power is on PE9, PE11 and PE13, and their
//! directions on PF13, PF14 and PF15.
#![no_std]
#![no_main]

mod devices;

use devices::{Coil, Detumbler};
use embassy_stm32::gpio::{Level, Output, OutputType, Speed};
use embassy_stm32::i2c::I2c;
use embassy_stm32::time::Hertz;
use embassy_stm32::timer::simple_pwm::{PwmPin, SimplePwm};
use firmware::board::{self, Nucleo, Parts};

#[cortex_m_rt::entry]
fn main() -> ! {
    let chip = board::start_clocks();
    let parts = Parts { uart: chip.USART3, rx: chip.PD9, tx: chip.PD8, watchdog: chip.IWDG };
    let bus = I2c::new_blocking(chip.I2C1, chip.PB8, chip.PB9, Default::default());
    let timer = SimplePwm::new(
        chip.TIM1,
        Some(PwmPin::new(chip.PE9, OutputType::PushPull)),
        Some(PwmPin::new(chip.PE11, OutputType::PushPull)),
        Some(PwmPin::new(chip.PE13, OutputType::PushPull)),
        None,
        Hertz::khz(20),
        Default::default(),
    )
    .split();
    let mut coils = [
        Coil { power: timer.ch1, direction: Output::new(chip.PF13, Level::Low, Speed::Low) },
        Coil { power: timer.ch2, direction: Output::new(chip.PF14, Level::Low, Speed::Low) },
        Coil { power: timer.ch3, direction: Output::new(chip.PF15, Level::Low, Speed::Low) },
    ];
    coils.iter_mut().for_each(|coil| coil.power.enable());
    let devices = Detumbler::new(bus, coils);
    polhode_onboard::firmware::cortex_m::fly(&firmware::IMAGE, &mut Nucleo::new(parts), devices)
}
