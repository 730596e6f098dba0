//! Flight with no host.

#[path = "../../examples/no-host/devices.rs"]
mod devices;

use std::cell::Cell;
use std::convert::Infallible;
use std::fmt::Display;

use devices::{Coil, Detumbler};
use embedded_hal::{digital, i2c, pwm};
use polhode_interfaces::messages::{CoilCommand, MagnetometerSample, Mode};
use polhode_node::Failure;
use polhode_node::host::Level;
use polhode_onboard::firmware::{Devices, Topics};

use super::*;

/// Flies until `devices` say that it is over.
fn fly(stack: &Stack, board: &mut TestBoard, devices: &mut impl Devices) {
    let ((graph, _), catalog) = (stack.build().unwrap(), polhode::catalog());
    let firmware = polhode_user_code::Firmware::new(&graph, &catalog, &[]).unwrap();
    let Err(end) = firmware.with_image(|image| {
        polhode_onboard::firmware::fly(image, board, &mut TestProcessor, devices)
    });
    assert_eq!(end.to_string(), "over");
}

/// A LIS3MDL, which measures only once CTRL_REG3 says so.
struct Magnetometer<'a> {
    registers: [u8; 0x40],
    counts: &'a Cell<[i16; 3]>,
}

impl i2c::ErrorType for Magnetometer<'_> {
    type Error = Infallible;
}

impl i2c::I2c for Magnetometer<'_> {
    fn transaction(&mut self, address: u8, steps: &mut [i2c::Operation]) -> Result<(), Infallible> {
        assert_eq!(address, 0x1C);
        if self.registers[0x22] & 3 == 0 {
            self.registers[0x27] = 0x0F;
            let counts = self.counts.get().map(i16::to_le_bytes);
            self.registers[0x28..0x2E].copy_from_slice(counts.as_flattened());
        }
        let mut at = 0;
        for step in steps {
            match step {
                i2c::Operation::Write(bytes) => {
                    at = usize::from(bytes[0] - 0x80);
                    self.registers[at..][..bytes.len() - 1].copy_from_slice(&bytes[1..]);
                }
                i2c::Operation::Read(bytes) => {
                    bytes.copy_from_slice(&self.registers[at..][..bytes.len()])
                }
            }
        }
        Ok(())
    }
}

/// One of a bridge's two inputs: its duty in 1/10000, or its sign.
struct Wire<'a>(&'a Cell<f64>);

impl pwm::ErrorType for Wire<'_> {
    type Error = Infallible;
}

impl pwm::SetDutyCycle for Wire<'_> {
    fn max_duty_cycle(&self) -> u16 {
        10_000
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Infallible> {
        self.0.set(f64::from(duty) / 1e4);
        Ok(())
    }
}

impl digital::ErrorType for Wire<'_> {
    type Error = Infallible;
}

impl digital::OutputPin for Wire<'_> {
    fn set_low(&mut self) -> Result<(), Infallible> {
        self.0.set(-1.0);
        Ok(())
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        self.0.set(1.0);
        Ok(())
    }
}

/// Calls its functions before and after the devices' own work.
struct Bench<D, S, A>(D, S, A);

impl<D: Devices, S: FnMut(Time), A: FnMut(Time) -> bool> Devices for Bench<D, S, A> {
    fn sense(&mut self, topics: &Topics) -> Result<(), Failure> {
        self.1(topics.now());
        self.0.sense(topics)
    }

    fn act(&mut self, topics: &Topics) -> Result<(), Failure> {
        self.0.act(topics)?;
        if self.2(topics.now()) { Ok(()) } else { Err("over".into()) }
    }
}

#[test]
fn the_example_drives_its_coils_as_its_simulation_does() {
    let stack = Stack::load(project_path("examples/no-host/detumble.toml").to_str().unwrap());
    let run = stack.run_keeping(&["sensors/", "actuators/"]);
    run.assert_passed();
    let fields = run.messages::<MagnetometerSample>("sensors/magnetometer");
    let commands = run.messages::<CoilCommand>("actuators/coils");

    let (counts, wires) = (Cell::default(), [(); 3].map(|()| [0.0, 0.0].map(Cell::new)));
    let mut registers = [0; 0x40];
    registers[0x22] = 3;
    let coils =
        wires.each_ref().map(|[duty, sign]| Coil { power: Wire(duty), direction: Wire(sign) });
    let devices = Detumbler::new(Magnetometer { registers, counts: &counts }, coils);
    let measure = |now: Time| {
        let field = fields[now.seconds() as usize].1.field;
        counts.set([field.x, field.y, field.z].map(|tesla| (tesla * 6842e4).round() as i16));
    };
    let mut strongest = 0.0_f64;
    let check = |now: Time| {
        let (second, is_off) = (now.seconds().floor(), now.seconds().fract() >= 0.75);
        let command =
            commands.iter().find(|(time, _)| *time == second).filter(|_| !is_off && second > 3.0);
        for (index, [duty, sign]) in wires.iter().enumerate().filter(|_| second > 3.0) {
            let expected = command.map_or(0.0, |(_, command)| command.dipole[index]);
            strongest = strongest.max(expected.abs());
            // A count is 15 nT, which the gain makes 0.0007 A·m².
            assert_near(0.2 * duty.get() * sign.get(), expected, 0.002, "a dipole");
        }
        second < 60.0
    };
    fly(&stack, &mut TestBoard::new(), &mut Bench(devices, measure, check));
    assert!(strongest > 0.05 && wires.iter().all(|[duty, _]| duty.get() == 0.0));
}

/// Notes each tick's mode and each event, for fifteen seconds.
#[derive(Default)]
struct Log {
    modes: Vec<(f64, String)>,
    events: Vec<String>,
}

impl Devices for Log {
    fn sense(&mut self, topics: &Topics) -> Result<(), Failure> {
        assert!(topics.put("mode", CoilCommand::default()).is_err());
        Ok(())
    }

    fn act(&mut self, topics: &Topics) -> Result<(), Failure> {
        let mode = topics.get::<Mode>("mode")?;
        self.modes.extend(mode.map(|mode| (topics.now().seconds(), mode.name.to_string())));
        if self.modes.len() < 15 { Ok(()) } else { Err("over".into()) }
    }

    fn event(&mut self, _: &str, _: Level, name: &str, _: &dyn Display) {
        self.events.push(name.into());
    }
}

#[test]
fn after_a_reset_it_goes_on_in_its_mode_unless_the_state_is_damaged_or_foreign() {
    // With no sensor it goes to its safe mode.
    let (stack, mut board) = (Stack::load("cubesat-mission"), TestBoard::new());
    let life = |stack: &Stack, board: &mut TestBoard| {
        let mut log = Log::default();
        board.time = Time::ZERO;
        fly(stack, board, &mut log);
        log
    };
    let first = life(&stack, &mut board);
    assert_eq!(first.modes[0], (0.0, "detumble".into()));
    let (changed, _) = first.modes.iter().find(|(_, mode)| mode == "safe").unwrap();

    let second = life(&stack, &mut board);
    assert!(second.modes[0].1 == "safe" && second.modes[0].0 > *changed, "{:?}", second.modes);
    assert_eq!(second.events[0], "state-restored");

    let saved = board.copies;
    board.copies.iter_mut().for_each(|copy| copy[50] ^= 1);
    let damaged = life(&stack, &mut board);
    board.copies = saved;
    let foreign = life(&stack.set("nodes.b-dot.gain=1e6"), &mut board);
    for log in [damaged, foreign] {
        assert_eq!((&log.modes, log.events[0].as_str()), (&first.modes, "state-lost"));
    }
}
