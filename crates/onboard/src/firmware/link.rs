//! Frames on a serial line: the bytes and their CRC-32C, in COBS, with a zero on either side.

use alloc::vec::Vec;

use crc::{CRC_32_ISCSI, Crc};

/// CRC-32C.
pub static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISCSI);
/// The bytes of the CRC.
pub const CHECK: usize = 4;
/// The most bytes after one code of COBS.
const BLOCK: usize = 254;

/// Sends `frame`, whose last [`CHECK`] bytes are room for its CRC. It needs no second buffer.
pub fn send(frame: &mut [u8], write: &mut dyn FnMut(&[u8])) {
    if let Some((bytes, check)) = frame.split_last_chunk_mut() {
        *check = CRC.checksum(bytes).to_le_bytes();
    }
    // The first zero ends any noise since the last frame.
    write(&[0]);
    for run in frame.split(|&byte| byte == 0) {
        let (blocks, rest) = run.as_chunks::<BLOCK>();
        for block in blocks.iter().map(|block| &block[..]).chain([rest]) {
            write(&[block.len() as u8 + 1]);
            write(block);
        }
    }
    write(&[0]);
}

/// A frame that was cut, altered or too long.
#[derive(Debug, PartialEq)]
pub struct Damaged;

/// Finds the frames in a stream of bytes.
pub struct Receiver {
    bytes: Vec<u8>,
    /// How many have come since the last zero, which may be more than there is room for.
    count: usize,
}

impl Receiver {
    /// For frames of up to `size` bytes.
    pub fn new(size: usize) -> Self {
        Self { bytes: vec![0; cobs::max_encoding_length(size + CHECK) + 1], count: 0 }
    }

    /// Takes a byte, and gives the frame that it ends.
    pub fn push(&mut self, byte: u8) -> Option<Result<&[u8], Damaged>> {
        if byte != 0 {
            self.bytes.get_mut(self.count).into_iter().for_each(|place| *place = byte);
            self.count = self.count.saturating_add(1);
            return None;
        }
        let count = core::mem::take(&mut self.count);
        (count > 0).then(|| self.bytes.get_mut(..count).and_then(decode).ok_or(Damaged))
    }
}

fn decode(encoded: &mut [u8]) -> Option<&[u8]> {
    let length = cobs::decode_in_place(encoded).ok()?;
    let (bytes, check) = encoded.get(..length)?.split_last_chunk()?;
    // The CRC of no bytes is zero, which noise can give.
    (!bytes.is_empty() && *check == CRC.checksum(bytes).to_le_bytes()).then_some(bytes)
}
