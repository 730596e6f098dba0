//! Seeded random input for the parsers' tests. `POLHODE_FUZZ=N` runs N times as many cases.

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use spacepackets::crc::CRC_CCITT_FALSE;

pub struct Random(ChaCha8Rng);

impl Random {
    /// Runs seeded cases. None may panic, and at most one in 2000 may say that chance was against it.
    pub fn cases(count: u64, mut case: impl FnMut(&mut Self) -> bool) {
        let count = count * std::env::var("POLHODE_FUZZ").map_or(1, |times| times.parse().unwrap());
        let is_unlucky = |&seed: &u64| !case(&mut Self(ChaCha8Rng::seed_from_u64(seed)));
        let unlucky: Vec<_> = (0..count).filter(is_unlucky).collect();
        assert!(unlucky.len() as u64 <= count / 2000, "the seeds {unlucky:?} failed");
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.0.next_u32() as usize % bound
    }

    /// Fewer than `bound` bytes.
    pub fn bytes(&mut self, bound: usize) -> Vec<u8> {
        (0..self.below(bound)).map(|_| self.below(256) as u8).collect()
    }

    /// `bytes` with one bit changed.
    pub fn flip(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        let at = self.below(bytes.len());
        bytes[at] ^= 1 << self.below(8);
        bytes
    }

    /// `bytes` with a few spans replaced by nothing, noise, extremes or another span.
    pub fn mutate(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        for _ in 0..=self.below(3) {
            let (at, from) = (self.below(bytes.len() + 1), self.below(bytes.len() + 1));
            let end = (at + self.below(4)).min(bytes.len());
            let patch = match self.below(6) {
                0 => Vec::new(),
                1 => self.bytes(5),
                2 => vec![[0, 0x7f, 0xff, b'9', b'0'][self.below(5)]; end - at],
                3 => bytes[from..(from + self.below(40)).min(bytes.len())].to_vec(),
                _ if end > at => self.flip(&bytes[at..end]),
                _ => Vec::new(),
            };
            bytes.splice(at..end, patch);
        }
        bytes
    }
}

pub fn hex(text: &str) -> Vec<u8> {
    (0..text.len() / 2).map(|at| u8::from_str_radix(&text[2 * at..][..2], 16).unwrap()).collect()
}

pub fn with_crc(bytes: &[u8]) -> Vec<u8> {
    [bytes, &CRC_CCITT_FALSE.checksum(bytes).to_be_bytes()].concat()
}

/// A telecommand for APID 100.
pub fn command(service: u8, subtype: u8, data: &[u8]) -> Vec<u8> {
    let head = [0x18, 100, 0xc0, 1, 0, data.len() as u8 + 6, 0x29, service, subtype, 0, 0];
    with_crc(&[&head, data].concat())
}
