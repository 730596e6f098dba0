//! Thins any number of samples to a bounded number, and keeps every peak.
//!
//! Time is cut into buckets of one width, which doubles whenever there are too many. A bucket keeps
//! each column's lowest and highest value, in the order in which they came.

use polhode_interfaces::Time;

use super::pack::single;

/// The lowest and the highest value, earlier first; NaN until there is one.
#[derive(Clone, Copy)]
struct Extremes([f32; 2]);

impl Extremes {
    const NONE: Self = Self([f32::NAN; 2]);

    #[inline]
    fn add(&mut self, value: f32) {
        let [a, b] = self.0;
        let (low, high) = if a < b { (a, b) } else { (b, a) };
        if value < low {
            self.0 = [high, value];
        } else if value > high {
            self.0 = [low, value];
        } else if a.is_nan() {
            self.0 = [value; 2];
        }
    }
}

/// Single precision would hide the small changes of a large value, such as a drift of momentum. So
/// a column holds differences from its first value, for as long as it stays within 1 % of that.
#[derive(Clone, Default)]
struct Column {
    offset: f64,
    /// They reach only to the last bucket in which it had a value.
    cells: Vec<Extremes>,
}

impl Column {
    #[inline]
    fn add(&mut self, bucket: usize, value: f64) {
        if self.cells.is_empty() {
            self.offset = value;
        } else if self.offset != 0.0 && (value - self.offset).abs() > 0.01 * self.offset.abs() {
            let offset = std::mem::take(&mut self.offset);
            let ends = self.cells.iter_mut().flat_map(|cell| &mut cell.0);
            ends.for_each(|end| *end = single(f64::from(*end) + offset));
        }
        if self.cells.len() <= bucket {
            if self.cells.capacity() <= bucket {
                // Room that doubles would be half of a report's memory.
                self.cells.reserve_exact(bucket + 1 + bucket / 8 - self.cells.len());
            }
            self.cells.resize(bucket + 1, Extremes::NONE);
        }
        self.cells[bucket].add(single(value - self.offset));
    }
}

#[derive(Clone)]
pub struct Thinned {
    /// Buckets are 2 to this power nanoseconds wide.
    shift: u32,
    most: usize,
    /// The first and last time in each bucket that has a sample.
    buckets: Vec<[Time; 2]>,
    columns: Vec<Column>,
    /// The shortest time between two samples.
    period: Time,
    samples: usize,
}

impl Thinned {
    /// For rows of `width` columns, in at most `most` buckets.
    pub fn new(width: usize, most: usize) -> Self {
        let columns = vec![Column::default(); width];
        Self { shift: 0, most, buckets: Vec::new(), columns, period: Time::MAX, samples: 0 }
    }

    /// Adds a row. One that is not later than the last joins the last bucket.
    pub fn add(&mut self, time: Time, row: impl Iterator<Item = Option<f64>>) {
        self.samples += 1;
        let last = self.buckets.last().map(|&[_, last]| last);
        if let Some(last) = last.filter(|&last| last < time) {
            self.period = self.period.min(time - last);
        }
        if last.is_none_or(|last| self.bucket(last) < self.bucket(time)) {
            self.shrink_to(self.most - 1);
            self.buckets.push([time; 2]);
        }
        let index = self.buckets.len() - 1;
        self.buckets[index][1] = self.buckets[index][1].max(time);
        for (column, value) in self.columns.iter_mut().zip(row) {
            if let Some(value) = value.filter(|value| value.is_finite()) {
                column.add(index, value);
            }
        }
    }

    fn bucket(&self, time: Time) -> i64 {
        time.nanos() >> self.shift
    }

    /// How many buckets its columns hold in all.
    pub fn cells(&self) -> usize {
        self.columns.iter().map(|column| column.cells.len()).sum()
    }

    /// Holds no more than `most` buckets from now on, which is 2 or more.
    pub fn limit(&mut self, most: usize) {
        self.most = most;
        self.shrink_to(most);
    }

    /// Widens the buckets until there are at most `most`.
    fn shrink_to(&mut self, most: usize) {
        while self.buckets.len() > most {
            self.shift += 1;
            let groups = self.buckets.chunk_by(|a, b| self.bucket(a[0]) == self.bucket(b[0]));
            let (lengths, buckets): (Vec<_>, _) =
                groups.map(|group| (group.len(), [group[0][0], group[group.len() - 1][1]])).unzip();
            self.buckets = buckets;
            for Column { cells, .. } in self.columns.iter_mut().filter(|it| !it.cells.is_empty()) {
                let mut old = cells.iter();
                let merge = |&length| {
                    let mut merged = Extremes::NONE;
                    old.by_ref().take(length).flat_map(|pair| pair.0).for_each(|x| merged.add(x));
                    merged
                };
                *cells = lengths.iter().map(merge).collect();
            }
        }
    }

    /// Whether some samples are no longer there.
    pub fn is_thinned(&self) -> bool {
        self.points().filter(|(_, source)| source.is_some()).count() < self.samples
    }

    /// The width of a bucket. Each starts at a multiple of it.
    pub fn width(&self) -> Time {
        Time::from_nanos(1 << self.shift.min(62))
    }

    /// The time of each point to draw, in seconds.
    pub fn times(&self) -> impl Iterator<Item = f64> {
        self.points().map(|(time, _)| time.seconds())
    }

    /// A column's offset, and its difference from that at each point, with NaN for a gap; `None` if
    /// it never had a value.
    pub fn values(&self, column: usize) -> Option<(f64, Vec<f64>)> {
        let column = Some(&self.columns[column]).filter(|column| !column.cells.is_empty())?;
        let value = |(bucket, end): (usize, usize)| Some(column.cells.get(bucket)?.0[end].into());
        let values = self.points().map(|(_, source)| source.and_then(value).unwrap_or(f64::NAN));
        Some((column.offset, values.collect()))
    }

    /// Each point's time, with its bucket and which end of that it is; or with none, to break the
    /// line where the topic fell silent.
    fn points(&self) -> impl Iterator<Item = (Time, Option<(usize, usize)>)> {
        let silence = (self.period * 2).max(self.width());
        self.buckets.iter().enumerate().flat_map(move |(index, &[first, last])| {
            let next = self.buckets.get(index + 1).filter(|next| next[0] - last > silence);
            let ends = [(first, Some((index, 0))), (last, Some((index, 1)))];
            let gap = next.map(|_| (last + self.period, None));
            ends.into_iter().take(if first < last { 2 } else { 1 }).chain(gap)
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn thin(samples: impl IntoIterator<Item = (i64, f64)>, most: usize) -> Vec<(f64, f64)> {
        let mut thinned = Thinned::new(1, most);
        for (second, value) in samples {
            thinned.add(Time::from_nanos(1_000_000_000) * second, [Some(value)].into_iter());
        }
        let (offset, values) = thinned.values(0).unwrap();
        thinned.times().zip(values.into_iter().map(|value| value + offset)).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_sample_lies_between_two_points_near_its_time(
            values in prop::collection::vec((-1.0..1.0_f32).prop_map(f64::from), 1..2000),
            most in 8..64_usize,
        ) {
            let points = thin((0..).zip(values.iter().copied()), most);
            prop_assert!(points.len() <= 2 * most);
            prop_assert!(points.windows(2).all(|pair| pair[0].0 < pair[1].0));
            let reach = 3.0 * values.len() as f64 / most as f64;
            for (time, &value) in values.iter().enumerate() {
                let near = || points.iter().filter(|point| (point.0 - time as f64).abs() <= reach);
                prop_assert!(near().any(|p| p.1 <= value) && near().any(|p| p.1 >= value));
            }
        }
    }

    #[test]
    fn the_points_of_a_falling_line_stay_on_it() {
        let points = thin((0..10_000).map(|second| (second, -second as f64)), 16);
        assert!(points.iter().all(|&(time, value)| value == -time));
        assert_eq!(points.last(), Some(&(9999.0, -9999.0)));
    }

    #[test]
    fn a_small_drift_of_a_large_value_and_a_decay_to_nothing_both_keep_their_digits() {
        let drift = thin((0..100).map(|second| (second, 1e6 + 1e-6 * second as f64)), 16);
        assert!(drift.iter().all(|&(time, value)| (value - 1e6 - 1e-6 * time).abs() < 1e-9));
        let decay = thin((0..100).map(|second| (second, libm::exp2(-second as f64))), 16);
        assert!(decay.iter().all(|&(time, value)| value == libm::exp2(-time)));
    }

    #[test]
    fn silence_breaks_the_line() {
        let points = thin([0, 1, 9, 10].map(|second| (second, 1.0)), 16);
        let gaps: Vec<_> = points.iter().filter(|point| point.1.is_nan()).map(|p| p.0).collect();
        assert_eq!((points.len(), gaps), (5, vec![2.0]));
    }
}
