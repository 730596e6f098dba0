use polhode_interfaces::{Body, Time, Vector};
use serde::{Deserialize, Serialize};

/// Bumpless transfer: when one law takes over from another, the command starts from where it was.
///
/// ```text
/// u = u_new + (u_before − u_new(t₀)) · max(0, 1 − (t − t₀)/T)
/// ```
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Blend {
    time: Time,
    ends: Time,
    step: Vector<Body>,
    last: Vector<Body>,
}

impl Blend {
    /// The step between two laws fades over `time`.
    pub fn new(time: Time) -> Self {
        Self { time, ends: Time::MIN, step: Vector::ZERO, last: Vector::ZERO }
    }

    /// Notes that nothing is being commanded, so that the next law starts from zero.
    pub fn rest(&mut self) {
        *self = Self::new(self.time);
    }

    /// What to command. `switched` marks a law's first request. One that is not finite is taken as zero.
    #[inline]
    pub fn command(&mut self, now: Time, request: Vector<Body>, switched: bool) -> Vector<Body> {
        let request = if request.dot(request).is_finite() { request } else { Vector::ZERO };
        if switched {
            (self.ends, self.step) = (now + self.time, self.last - request);
        }
        let left =
            if now < self.ends { (self.ends - now).seconds() / self.time.seconds() } else { 0.0 };
        self.last = request + left * self.step;
        self.last
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_becomes_a_ramp_even_in_the_middle_of_another() {
        let mut blend = Blend::new(Time::from_seconds(4.0));
        let requests = [8.0, 0.0, 0.0, 0.0, 12.0, 12.0, 12.0, 12.0, 12.0, 12.0];
        let expected = [8.0, 8.0, 6.0, 4.0, 4.0, 6.0, 8.0, 10.0, 12.0, 12.0];
        for ((step, request), expected) in (0..).zip(requests).zip(expected) {
            let (now, request) = (Time::from_seconds(step.into()), Vector::new(request, 0.0, 0.0));
            assert_eq!(blend.command(now, request, step == 1 || step == 4).x, expected);
        }
    }
}
