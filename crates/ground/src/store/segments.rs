//! One circular store: packets back to back, in segments of which the oldest go first.

use std::collections::{HashSet, VecDeque};
use std::fs::{self, File};
use std::io;
use std::ops::RangeInclusive;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::packet::{self, MAX_REPORT, REPORT_OVERHEAD};
use crate::time::Date;

const MAX_SEGMENT: usize = 1 << 18;
/// What a file takes on a disk, however little it holds.
const BLOCK: usize = 4096;
/// The most that waits in memory while the disk refuses it.
const MAX_UNWRITTEN: usize = 8 << 20;

pub struct Segments {
    /// With none, all stays in memory.
    folder: Option<PathBuf>,
    capacity: usize,
    all: VecDeque<Segment>,
    /// A position counts the bytes that were ever stored before it. This is the next packet's.
    pub end: u64,
    /// Whether packets may go into the last segment. One from an earlier start may end in a cut packet.
    is_open: bool,
}

/// Its file is named for its position. Its bytes are those in the file, and then the `unwritten`.
#[derive(Default)]
struct Segment {
    start: u64,
    written: usize,
    unwritten: Vec<u8>,
    is_synced: bool,
    /// Its oldest and newest dates, once they are known.
    span: Option<[Date; 2]>,
}

const NO_SPAN: [Date; 2] = [Date::MAX, 0];

impl Segment {
    fn len(&self) -> usize {
        self.written + self.unwritten.len()
    }

    fn end(&self) -> u64 {
        self.start + self.len() as u64
    }
}

impl Segments {
    /// Takes up what the folder holds.
    pub fn open(folder: Option<PathBuf>, capacity: usize) -> Self {
        let files = folder.iter().flat_map(fs::read_dir).flatten().flatten();
        let segment = |file: fs::DirEntry| {
            let start = file.file_name().to_str()?.strip_suffix(".tm")?.parse::<u64>().ok()?;
            let written = file.metadata().ok()?.len().min(2 * MAX_SEGMENT as u64) as usize;
            (start < 1 << 60).then(|| Segment {
                start,
                written,
                is_synced: true,
                ..Segment::default()
            })
        };
        let mut all: Vec<_> = files.filter_map(segment).collect();
        all.sort_by_key(|segment| segment.start);
        let end = all.iter().map(|segment| segment.end() + 1).max().unwrap_or(0);
        Self { folder, capacity, all: all.into(), end, is_open: false }
    }

    pub fn append(&mut self, packets: &[u8]) {
        let size = (self.capacity / 8).min(MAX_SEGMENT);
        for packet in packet::packets(packets) {
            if !self.is_open || self.all.back().is_none_or(|last| last.len() >= size) {
                let (start, span) = (self.end, Some(NO_SPAN));
                self.all.push_back(Segment { start, span, ..Segment::default() });
                self.is_open = true;
            }
            let Some(last) = self.all.back_mut() else { return };
            last.unwritten.extend_from_slice(packet);
            last.span =
                last.span.zip(packet::date_of(packet)).map(|(span, date)| widen(span, date));
            self.end = last.end();
        }
        let mut size: usize = self.all.iter().map(|it| it.len().max(BLOCK)).sum();
        while size > self.capacity && self.all.len() > 1 {
            size -= self.all[0].len().max(BLOCK);
            self.remove(0);
        }
    }

    /// Appends those of `packets` that it does not have.
    pub fn append_missing(&mut self, packets: &[u8]) {
        let [oldest, newest] =
            packet::packets(packets).filter_map(packet::date_of).fold(NO_SPAN, widen);
        let (mut position, mut held) = (0, Vec::new());
        while !packets.is_empty() && position < self.end {
            position = self.read((position, MAX_SEGMENT), &(oldest..=newest), &mut held);
        }
        let known: HashSet<_> = packet::packets(&held).collect();
        packet::packets(packets).filter(|it| !known.contains(it)).for_each(|it| self.append(it));
    }

    /// Writes what is new, and waits for the disk if it `must_last`. What the disk refuses stays in
    /// memory, as far as there is room.
    pub fn write(&mut self, must_last: bool) -> io::Result<()> {
        let Some(folder) = self.folder.clone() else { return Ok(()) };
        let write = |segment: &mut Segment| {
            fs::create_dir_all(&folder)?;
            let path = folder.join(name(segment));
            let file = File::options().write(true).create(true).truncate(false).open(path)?;
            file.write_all_at(&segment.unwritten, segment.written as u64)?;
            segment.written += std::mem::take(&mut segment.unwritten).len();
            segment.is_synced = false;
            if must_last {
                file.sync_data().and_then(|()| File::open(&folder)?.sync_all())?;
                segment.is_synced = true;
            }
            Ok(())
        };
        let is_due = |it: &&mut Segment| !it.unwritten.is_empty() || (must_last && !it.is_synced);
        let outcome = self.all.iter_mut().filter(is_due).try_for_each(write);
        while self.all.iter().map(|it| it.unwritten.len()).sum::<usize>() > MAX_UNWRITTEN
            && let Some(oldest) = self.all.iter().position(|it| !it.unwritten.is_empty())
        {
            self.remove(oldest);
        }
        outcome
    }

    /// Removes the oldest segments, as long as they hold nothing after `date`.
    pub fn delete_until(&mut self, date: Date) {
        while date > 0 && !self.all.is_empty() && self.span(0)[1] <= date {
            self.remove(0);
        }
    }

    /// Appends the packets with these dates that start in about `length` bytes from `position` on.
    /// Gives the position to go on from.
    pub fn read(
        &mut self,
        (position, length): (u64, usize),
        dates: &RangeInclusive<Date>,
        out: &mut Vec<u8>,
    ) -> u64 {
        let index = self.all.partition_point(|segment| segment.end() <= position);
        let Some(&Segment { start, .. }) = self.all.get(index) else { return self.end };
        let ([oldest, newest], end) = (self.span(index), self.all[index].end());
        if newest < *dates.start() || oldest > *dates.end() {
            return end;
        }
        let from = position.saturating_sub(start);
        let bytes = self.bytes(index, from as usize, length + MAX_REPORT);
        let read = scan(&bytes, length, |packet, date| {
            if dates.contains(&date) {
                out.extend_from_slice(packet);
            }
        });
        start + from + read as u64
    }

    /// The dates of its oldest and newest packets.
    pub fn dates(&mut self) -> Option<[Date; 2]> {
        let count = self.all.len();
        let mut span = |index| Some(self.span(index)).filter(|span| *span != NO_SPAN);
        Some([(0..count).find_map(&mut span)?[0], (0..count).rev().find_map(span)?[1]])
    }

    /// What it holds from `position` on, in percent of its capacity.
    pub fn filled_from(&self, position: u64) -> u8 {
        let after = |it: &Segment| it.end().saturating_sub(position.max(it.start));
        (100 * self.all.iter().map(after).sum::<u64>()).div_ceil(self.capacity as u64).min(100)
            as u8
    }

    fn remove(&mut self, index: usize) {
        self.is_open &= index + 1 < self.all.len();
        if let Some((segment, folder)) = self.all.remove(index).zip(self.folder.as_ref()) {
            // A file that stays is found at the next start, and removed then.
            _ = fs::remove_file(folder.join(name(&segment)));
        }
    }

    fn span(&mut self, index: usize) -> [Date; 2] {
        let span = self.all[index].span.unwrap_or_else(|| {
            let (bytes, mut span) = (self.bytes(index, 0, self.all[index].len()), NO_SPAN);
            scan(&bytes, bytes.len(), |_, date| span = widen(span, date));
            span
        });
        *self.all[index].span.insert(span)
    }

    /// What cannot be read is zeros, which hold no packet.
    fn bytes(&self, index: usize, from: usize, length: usize) -> Vec<u8> {
        let segment = &self.all[index];
        let end = segment.len().min(from + length);
        let mut bytes = vec![0; end.min(segment.written).saturating_sub(from)];
        if let Some(folder) = self.folder.as_ref().filter(|_| !bytes.is_empty()) {
            let file = File::open(folder.join(name(segment)));
            _ = file.and_then(|file| file.read_exact_at(&mut bytes, from as u64));
        }
        let [from, end] = [from, end].map(|at| at.saturating_sub(segment.written));
        bytes.extend_from_slice(&segment.unwritten[from..end]);
        bytes
    }
}

fn name(segment: &Segment) -> String {
    format!("{:020}.tm", segment.start)
}

fn widen([oldest, newest]: [Date; 2], date: Date) -> [Date; 2] {
    [oldest.min(date), newest.max(date)]
}

/// Shows each sound packet that starts in the first `length` bytes, and gives where it stopped.
fn scan(bytes: &[u8], length: usize, mut found: impl FnMut(&[u8], Date)) -> usize {
    let packet_at = |at: usize| {
        let size = packet::length(&bytes[at..])?;
        let packet = bytes.get(at..at + size).filter(|_| size >= REPORT_OVERHEAD)?;
        let date = packet::date_of(packet)?;
        packet::has_good_crc(packet).then_some((packet, date))
    };
    let mut at = 0;
    while at < length.min(bytes.len()) {
        let packet = packet_at(at).inspect(|&(packet, date)| found(packet, date));
        at += packet.map_or(1, |(packet, _)| packet.len());
    }
    at
}

#[cfg(test)]
mod tests {
    use polhode_interfaces::Time;

    use super::*;
    use crate::packet::Reports;
    use crate::time::Clock;

    /// Packets of 100 bytes, one for each of these seconds.
    fn packets(seconds: std::ops::Range<i64>) -> Vec<u8> {
        let mut reports = Reports::new(100, Clock::new(Time::ZERO).unwrap());
        for second in seconds {
            reports.send((3, 25), 0, crate::time::SECOND * second, |out| out.extend([7; 78]));
        }
        reports.bytes
    }

    fn content(store: &mut Segments) -> Vec<u8> {
        let (mut position, mut out) = (0, Vec::new());
        while position < store.end {
            position = store.read((position, 1234), &(0..=Date::MAX), &mut out);
        }
        out
    }

    #[test]
    fn the_newest_packets_stay_within_the_capacity_in_memory_and_on_disk() {
        let folder = tempfile::tempdir().unwrap();
        let all = packets(0..3000);
        for place in [None, Some(folder.path().join("store"))] {
            let mut store = Segments::open(place.clone(), 64_000);
            for some in all.chunks(700) {
                store.append(some);
                store.write(false).unwrap();
            }
            let kept = content(&mut store);
            assert!((56_000..=64_000).contains(&kept.len()) && all.ends_with(&kept));
            let Some(place) = place else { continue };
            let sizes =
                fs::read_dir(&place).unwrap().map(|it| it.unwrap().metadata().unwrap().len());
            assert_eq!(sizes.sum::<u64>(), kept.len() as u64);
            assert_eq!(content(&mut Segments::open(Some(place), 64_000)), kept);
        }
    }

    #[test]
    fn a_file_cut_or_flipped_at_any_byte_loses_only_the_packets_there() {
        let (folder, good, later) = (tempfile::tempdir().unwrap(), packets(0..4), packets(4..5));
        for at in 0..good.len() {
            let mut flipped = good.clone();
            flipped[at] ^= 0x10;
            let (before, after) = (&good[..at / 100 * 100], &good[at / 100 * 100 + 100..]);
            for (file, after) in [(&good[..at], &[][..]), (&flipped, after)] {
                fs::write(folder.path().join(name(&Segment::default())), file).unwrap();
                let mut store = Segments::open(Some(folder.path().into()), 64_000);
                store.append(&later);
                assert_eq!(content(&mut store), [before, after, &later].concat(), "{at}");
            }
        }
    }

    #[test]
    fn packets_that_a_restart_may_have_cut_off_are_stored_once() {
        let (folder, all) = (tempfile::tempdir().unwrap(), packets(0..9));
        let open = || Segments::open(Some(folder.path().into()), 64_000);
        let mut store = open();
        store.append(&all[..600]);
        store.write(false).unwrap();
        let mut store = open();
        store.append_missing(&all[300..]);
        assert_eq!(content(&mut store), all);
    }

    #[test]
    fn what_a_full_disk_refuses_is_played_from_memory_and_written_later() {
        let (folder, all) = (tempfile::tempdir().unwrap(), packets(0..50));
        let file = folder.path().join(name(&Segment::default()));
        let mut store = Segments::open(Some(folder.path().into()), 1 << 30);
        std::os::unix::fs::symlink("/dev/full", &file).unwrap();
        store.append(&all);
        assert!(store.write(true).is_err());
        assert_eq!(content(&mut store), all);
        fs::remove_file(&file).unwrap();
        store.write(true).unwrap();
        assert_eq!(fs::read(&file).unwrap(), all);
    }

    #[test]
    fn memory_is_bounded_while_nothing_can_be_written() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (mut store, some) =
            (Segments::open(Some(file.path().into()), 1 << 30), packets(0..1000));
        for _ in 0..100 {
            store.append(&some);
            assert!(store.write(false).is_err());
        }
        let held: usize = store.all.iter().map(Segment::len).sum();
        assert!((MAX_UNWRITTEN - 2 * MAX_SEGMENT..=MAX_UNWRITTEN).contains(&held), "{held}");
    }
}
