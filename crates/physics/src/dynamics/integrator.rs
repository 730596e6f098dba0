//! The classical fourth-order Runge-Kutta method, one stage at a time, so that the hub and each
//! effector keep their own states.

/// Where in a step a slope is taken.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Start,
    Middle,
    MiddleAgain,
    End,
}

impl Stage {
    /// The one of three values, for the start, middle and end of a step, that holds here.
    #[inline(always)]
    pub fn pick<T>(self, [start, middle, end]: [T; 3]) -> T {
        match self {
            Self::Start => start,
            Self::Middle | Self::MiddleAgain => middle,
            Self::End => end,
        }
    }
}

/// States that are integrated together with the hub.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Integrated<const N: usize> {
    /// At the coming stage; between steps, at present.
    pub value: [f64; N],
    start: [f64; N],
    /// Of the weighted slopes so far.
    sum: [f64; N],
}

impl<const N: usize> Integrated<N> {
    #[inline(always)]
    pub fn new(value: [f64; N]) -> Self {
        Self { value, start: value, sum: value }
    }

    /// At the start of the last step.
    #[inline(always)]
    pub fn start(&self) -> [f64; N] {
        self.start
    }

    /// Takes the `slope` at `stage`, and moves on to the next stage.
    #[inline(always)]
    pub fn advance(&mut self, stage: Stage, step: f64, slope: [f64; N]) {
        if stage == Stage::Start {
            (self.start, self.sum) = (self.value, slope);
        } else {
            self.sum = along(self.sum, &slope, stage.pick([1.0, 2.0, 1.0]));
        }
        self.value = match stage {
            Stage::Start | Stage::Middle => along(self.start, &slope, 0.5 * step),
            Stage::MiddleAgain => along(self.start, &slope, step),
            Stage::End => along(self.start, &self.sum, step * (1.0 / 6.0)),
        };
    }
}

#[inline(always)]
fn along<const N: usize>(mut state: [f64; N], slope: &[f64; N], time: f64) -> [f64; N] {
    for index in 0..N {
        state[index] += slope[index] * time;
    }
    state
}
