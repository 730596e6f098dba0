//! A node that ends its board's run at 2 s, in the way that the seed picks. So one image has them all.
#![no_std]

extern crate alloc;

use core::hint::black_box;

use polhode_interfaces::Time;
use polhode_node::{Failure, Node, Refusal, Role, Setup};

#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct Settings {}

pub struct Crasher(u64);

impl Node for Crasher {
    const KIND: &str = "crasher";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup) -> Result<Self, Refusal> {
        Ok(Self(setup.run().seed))
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        match self.0 {
            _ if now != Time::from_seconds(2.0) => {}
            101 => panic!("seed {}", self.0),
            102 => return Err("it gives up".into()),
            103 => drop(black_box(alloc::vec![1])),
            104 => _ = descend(0),
            105 => while black_box(true) {},
            #[cfg(target_os = "none")]
            106 => unsafe { core::arch::asm!("udf 0") },
            // The key and SYSRESETREQ, in the AIRCR.
            #[cfg(target_os = "none")]
            107 => loop {
                unsafe { (0xE000_ED0C as *mut u32).write_volatile(0x05FA_0004) };
            },
            // Two instructions in each of 100,000 rounds.
            #[cfg(target_os = "none")]
            108 => unsafe {
                core::arch::asm!("2: subs {0}, #1", "bne 2b", inout(reg) 100_000 => _);
            },
            _ => {}
        }
        Ok(())
    }
}

fn descend(depth: u32) -> u32 {
    let frame = black_box([depth; 64]);
    if black_box(true) { descend(depth + 1) + black_box(&frame)[0] } else { 0 }
}
