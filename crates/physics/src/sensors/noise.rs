use polhode_interfaces::{Frame, Vector};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};

/// A stream of random numbers that is the same on every machine.
#[derive(Clone, Debug)]
pub struct Noise {
    /// Boxed, to keep its buffer out of the way of a sensor that is free of noise.
    generator: Box<ChaCha8Rng>,
    spare: Option<f64>,
}

impl Noise {
    /// One of the independent streams of `seed`.
    pub fn new(seed: u64, stream: u64) -> Self {
        let mut generator = Box::new(ChaCha8Rng::seed_from_u64(seed));
        generator.set_stream(stream);
        Self { generator, spare: None }
    }

    /// Uniform in [0, 1).
    pub fn uniform(&mut self) -> f64 {
        (self.generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Normal, with mean 0 and variance 1, by Marsaglia's polar method.
    pub fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                self.spare = Some(y * scale);
                return x * scale;
            }
        }
    }

    /// Three independent normal components.
    pub fn vector<F: Frame>(&mut self) -> Vector<F> {
        Vector::new(self.normal(), self.normal(), self.normal())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_generator_is_the_portable_one() {
        assert_eq!(Noise::new(42, 1).generator.next_u64(), 0xb77f_a861_8dc9_e890);
    }

    #[test]
    fn normal_numbers_have_the_moments_and_tails_of_a_gaussian() {
        let mut noise = Noise::new(1, 0);
        let samples: Vec<_> = (0..400_000).map(|_| noise.normal()).collect();
        let mean = |f: fn(f64) -> f64| samples.iter().copied().map(f).sum::<f64>() / 400_000.0;
        // Each bound is four standard errors.
        assert!(mean(|x| x).abs() < 0.0064);
        assert!((mean(|x| x * x) - 1.0).abs() < 0.009);
        assert!((mean(|x| x * x * x * x) - 3.0).abs() < 0.062);
        assert!((mean(|x| f64::from(x.abs() > 3.0)) - 0.0027).abs() < 0.00033);
        assert!((samples.windows(2).map(|x| x[0] * x[1]).sum::<f64>() / 400_000.0).abs() < 0.0064);
    }
}
