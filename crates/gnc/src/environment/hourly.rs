use polhode_interfaces::Time;

use super::Epoch;

pub(super) const HOUR: Time = Time::from_nanos(3_600_000_000_000);

/// Something slow to compute and slow to change, made anew for each hour of a run.
///
/// The hours are counted from the run's epoch, so a result does not depend on the calls before it.
#[derive(Clone, Debug)]
pub(super) struct Hourly<T> {
    epoch: Epoch,
    hour: Time,
    value: T,
}

impl<T> Hourly<T> {
    pub fn new(epoch: Epoch, make: impl FnOnce(Epoch) -> T) -> Self {
        Self { epoch, hour: Time::ZERO, value: make(epoch) }
    }

    /// What `make` gives for the start of the hour that holds `now`, and the seconds since then.
    #[inline]
    pub fn at(&mut self, now: Time, make: impl FnOnce(Epoch) -> T) -> (&T, f64) {
        if !(self.hour..self.hour + HOUR).contains(&now) {
            self.hour = HOUR * now.nanos().div_euclid(HOUR.nanos());
            self.value = make(self.epoch + self.hour);
        }
        (&self.value, (now - self.hour).seconds())
    }
}
