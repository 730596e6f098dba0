use super::lag::mean_decay;
use super::limited;

/// The equation of a wheel's speed Ω, relative to the body, over a short time:
///
/// ```text
/// Js·Ω̇ = e·limited(push − drag·Ω, max_torque) + outside − viscous·Ω − dry·sgn Ω,   |Ω| ≤ max_speed
/// ```
///
/// It is linear between its corners, so it is solved exactly from one corner to the next. Dry
/// friction then truly sticks, and no motor or servo is too quick for the step.
pub(super) struct Rotor {
    pub inverse_inertia: f64,
    pub push: f64,
    pub drag: f64,
    pub max_torque: f64,
    pub effectiveness: f64,
    pub outside: f64,
    pub viscous: f64,
    pub dry: f64,
    pub max_speed: f64,
}

/// The speed moves one way, so it meets at most zero, both torque limits and the speed limit.
const PIECES: usize = 5;

impl Rotor {
    /// The speed after `time`, and whether it is then tied to the body: stuck, at its limit, or
    /// servoed so tightly that the body's acceleration does not move it.
    pub fn advance(&self, speed: f64, mut time: f64) -> (f64, bool) {
        let mut speed = limited(speed, self.max_speed);
        for _ in 0..PIECES {
            let motor = limited(self.push - self.drag * speed, self.max_torque);
            let driving = self.effectiveness * motor + self.outside - self.viscous * speed;
            if speed == 0.0 && self.dry > 0.0 && driving.abs() <= self.dry {
                return (0.0, true);
            }
            let torque = driving - self.dry.copysign(if speed == 0.0 { driving } else { speed });

            // Mirrored, so that the speed rises.
            let way = 1f64.copysign(torque);
            let from = way * speed;
            if from >= self.max_speed {
                return (speed + 0.0, true);
            }
            let (corner, damping) = self.piece(from, way * self.push);
            let (slope, decay) =
                (torque.abs() * self.inverse_inertia, damping * self.inverse_inertia);
            let to = from + slope * time * mean_decay(decay * time);
            if to <= corner {
                return (way * to + 0.0, decay * time > 1.0);
            }

            let undamped = (corner - from) / slope;
            let taken =
                if decay > 0.0 { -libm::log1p(-decay * undamped) / decay } else { undamped };
            time = (time - taken).max(0.0);
            speed = way * corner;
        }
        (speed, false)
    }

    /// The next corner above `speed`, and the damping up to it.
    fn piece(&self, speed: f64, push: f64) -> (f64, f64) {
        let corner = if self.dry > 0.0 && speed < 0.0 { 0.0 } else { self.max_speed };
        if self.drag > 0.0 {
            let [low, high] = [-self.max_torque, self.max_torque].map(|t| (push + t) / self.drag);
            if speed < low {
                return (corner.min(low), self.viscous);
            } else if speed < high {
                return (corner.min(high), self.viscous + self.effectiveness * self.drag);
            }
        }
        (corner, self.viscous)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn one_long_step_equals_many_short_euler_steps(
            start in -3.0..3.0, push in -8.0..8.0, drag in 0.0..4.0, max_torque in 0.5..4.0,
            outside in -1.0..1.0, viscous in 0.0..0.5, dry in 0.0..1.5,
        ) {
            let (effectiveness, max_speed) = (0.8, 3.0);
            let rotor = Rotor {
                inverse_inertia: 2.0, push, drag, max_torque, effectiveness, outside, viscous, dry,
                max_speed,
            };
            let mut speed: f64 = start;
            for _ in 0..20_000 {
                let motor = (push - drag * speed).clamp(-max_torque, max_torque);
                let torque = effectiveness * motor + outside - viscous * speed - dry * speed.signum();
                speed = (speed + 2.0 * torque * 1e-4).clamp(-max_speed, max_speed);
            }
            prop_assert!((rotor.advance(start, 2.0).0 - speed).abs() < 3e-3);
        }
    }
}
