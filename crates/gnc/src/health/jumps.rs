use super::{Channels, Step};
use serde::{Deserialize, Serialize};

/// The noise is learned from this many steps before any is judged.
const WARM_UP: u32 = 20;
/// Fewer than this tell nothing of it.
const MIN_STEPS: u32 = 5;
/// It is then averaged over about this many.
const MEMORY: u32 = 500;
/// Times the RMS second difference. For white noise, that is over 8 standard deviations of a step.
const NOISE_FACTOR: f64 = 5.0;
/// A jump is confirmed by the steps after it, so that a lone spike is no fault.
const CONFIRM: u32 = 3;
/// So many outliers are scatter, whose sum means nothing.
const SCATTER: u32 = 3;

/// Tells a reading that has stepped, or scatters, from one that is noisy or drifts.
///
/// With the residual r of a [`Step`], and the drift d = r / Δt of the last good one, r is an outlier if
///
/// ```text
/// min(|r|, |r − d Δt|) > tolerance + bound + |unverified| + 5 √variance
/// variance ← variance + (|r − d Δt|² − variance) / n
/// ```
///
/// Source: a limit check on the residual. Its noise comes from successive differences, which a trend
/// does not inflate: J. von Neumann, "Distribution of the Ratio of the Mean Square Successive
/// Difference to the Variance", doi:10.1214/aoms/1177731677.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Jumps {
    /// The mean square of the reading's second difference, over all channels.
    variance: f64,
    steps_averaged: u32,
    /// The unexplained rate of the last good step: a gyro's bias, say, which is not this sensor's fault.
    drift: Channels,
    /// That of the last step, if it was an outlier.
    outlier: Option<Channels>,
    episode: Option<Episode>,
}

/// What has happened since an outlier.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Episode {
    offset: Channels,
    largest: f64,
    steps: u32,
    outliers: u32,
    /// Since the last outlier, in s.
    quiet: f64,
    is_confirmed: bool,
}

impl Jumps {
    pub fn add(
        &mut self,
        Step { residual: change, bound, unverified, span }: Step,
        tolerance: f64,
    ) {
        let limit = tolerance + bound + unverified.norm() + NOISE_FACTOR * self.noise();
        let (rate, second_difference) = (change / span, change - self.drift * span);
        let residual =
            if change.norm() < second_difference.norm() { change } else { second_difference };
        let is_outlier = self.is_ready() && residual.norm() > limit;
        let before = core::mem::replace(&mut self.outlier, is_outlier.then_some(rate));

        if !is_outlier {
            let size = second_difference.norm();
            let size = if self.is_ready() { size.min(limit) } else { size };
            self.steps_averaged = (self.steps_averaged + 1).min(MEMORY);
            self.variance += (size * size - self.variance) / f64::from(self.steps_averaged);
            self.drift = rate;
        } else if before.is_some_and(|before| (rate - before).norm() < 0.25 * rate.norm()) {
            // Two like outliers in a row are real motion that the prediction lacks.
            self.drift = rate;
            self.episode = self.episode.filter(|episode| episode.is_confirmed);
            return;
        }

        let Some(mut episode) = self.episode.or(is_outlier.then(Episode::default)) else { return };
        episode.steps = episode.steps.saturating_add(1);
        episode.quiet += span;
        if is_outlier || !episode.is_confirmed {
            episode.offset += residual;
        }
        if is_outlier {
            episode.outliers = episode.outliers.saturating_add(1);
            (episode.largest, episode.quiet) = (episode.largest.max(residual.norm()), 0.0);
        }
        if episode.steps == CONFIRM {
            episode.is_confirmed = episode.offset.norm() > limit || episode.outliers >= SCATTER;
        }
        self.episode = (episode.is_confirmed || episode.steps < CONFIRM).then_some(episode);
    }

    /// Ends the diagnosis after `recovery` quiet seconds. If the sensor `is_absolute`, a reading
    /// that stepped must also have stepped back.
    pub fn recover(&mut self, recovery: f64, is_absolute: bool) {
        self.episode = self.episode.filter(|episode| {
            let is_offset =
                episode.outliers < SCATTER && episode.offset.norm() > 0.5 * episode.largest;
            !episode.is_confirmed || episode.quiet < recovery || (is_absolute && is_offset)
        });
    }

    /// Drops the signs of a jump that is not confirmed.
    pub fn resume(&mut self) {
        self.outlier = None;
        self.episode = self.episode.filter(|episode| episode.is_confirmed);
    }

    pub fn is_jumping(&self) -> bool {
        self.episode.is_some_and(|episode| episode.is_confirmed)
    }

    pub fn has_no_outlier(&self) -> bool {
        self.episode.is_none()
    }

    fn is_ready(&self) -> bool {
        self.steps_averaged >= WARM_UP
    }

    /// [`Jumps::noise`], with room for its own error while it rests on few steps.
    pub fn noise_bound(&self) -> Option<f64> {
        let margin = libm::sqrt(f64::from(WARM_UP) / f64::from(self.steps_averaged)).max(1.0);
        (self.steps_averaged >= MIN_STEPS).then(|| margin * self.noise())
    }

    /// The RMS second difference. It is σ·√(6n) for white noise σ on each of n channels.
    pub fn noise(&self) -> f64 {
        libm::sqrt(self.variance)
    }
}
