use nalgebra::Matrix3;
use polhode_interfaces::messages::{Truth, Wrench};
use polhode_interfaces::{Body, Vector};

use super::{Divergence, Hub, Stage, State};

/// Something that acts on the hub. In each step the hub calls `forecast`, then `momentum` and `act`
/// at the stages, and then `finish`.
pub(crate) trait Effector {
    /// Looks `step` ahead. It is asked again with a shorter one if the hub finds that too long.
    fn forecast(&mut self, _hub: &Hub, _step: f64, _forecast: &mut Forecast) {}

    /// Adds what it holds at `stage`. Between steps, `Stage::End` is the present.
    fn momentum(&self, _stage: Stage, _sum: &mut Momentum<'_>) {}

    /// Adds its force and torque from outside, and takes its own states to the next stage.
    fn act(&mut self, _state: &State<'_>, _sum: &mut Resultant) {}

    /// As `act`, once all the others have acted, for one that feels their force.
    fn react(&mut self, _state: &State<'_>, _sum: &mut Resultant) {}

    /// Ends the step at `state`.
    fn finish(&mut self, _state: &State<'_>) {}

    /// Whether its states still mean anything. NaN must fail.
    fn check(&self) -> Result<(), Divergence> {
        Ok(())
    }

    /// Writes its part of the truth, and its mean wrench since the last report.
    fn report(&mut self, _report: &mut Report<'_, impl FnMut(&'static str, Wrench)>) {}
}

/// What the effectors expect of a step. It sets the step's length.
#[derive(Clone, Copy, Default)]
pub(crate) struct Forecast {
    /// A torque from outside that holds through the whole step.
    pub steady: Resultant,
    /// Roughly, the angular impulse that the hub will take besides.
    pub impulse: Vector<Body>,
    /// The sum of the squares of their fastest motions, in rad²/s².
    pub frequency_squared: f64,
    /// Of the quickest motor or servo, in 1/s.
    pub decay_rate: f64,
}

/// The angular momentum (J + A)·ω + h, about the centre of mass.
#[derive(Clone, Copy)]
pub(crate) struct Momentum<'a> {
    /// h.
    pub stored: Vector<Body>,
    /// J + A, unless A is zero.
    pub(super) inertia: Option<Matrix3<f64>>,
    /// J.
    hub: &'a Matrix3<f64>,
}

impl<'a> Momentum<'a> {
    #[inline(always)]
    pub(super) fn new(hub: &'a Matrix3<f64>) -> Self {
        // Adding to −0 changes no number, so that addition is compiled away.
        Self { stored: -Vector::ZERO, inertia: None, hub }
    }

    /// Adds `inertia` to A.
    #[inline(always)]
    pub fn carry(&mut self, inertia: Matrix3<f64>) {
        self.inertia = Some(self.inertia.unwrap_or(*self.hub) + inertia);
    }
}

/// The sum of the forces and torques from outside.
#[derive(Clone, Copy, Default)]
pub(crate) struct Resultant {
    pub force: Option<Vector<Body>>,
    pub(super) torque: Vector<Body>,
    /// Without one, the hub conserves its momentum exactly.
    pub(super) has_source: bool,
}

impl Resultant {
    #[inline(always)]
    pub fn add(&mut self, wrench: Wrench) {
        *self.force.get_or_insert_default() += wrench.force;
        self.add_torque(wrench.torque);
    }

    #[inline(always)]
    pub fn add_torque(&mut self, torque: Vector<Body>) {
        self.torque += torque;
        self.has_source = true;
    }
}

/// Where the effectors report.
pub(crate) struct Report<'a, F> {
    pub truth: &'a mut Truth,
    /// One over the time since the last report.
    pub frequency: f64,
    /// Takes the name and the mean wrench of a source.
    pub source: F,
}

impl<F: FnMut(&'static str, Wrench)> Report<'_, F> {
    /// Reports the mean torque of actuators, which is a part of the control torque too.
    #[inline(always)]
    pub fn actuators(&mut self, name: &'static str, torque: Vector<Body>) {
        self.truth.control_torque += torque;
        (self.source)(name, Wrench { force: Vector::ZERO, torque });
    }

    /// Reports the mean of the summed `impulse`, and clears that.
    #[inline(always)]
    pub fn load(&mut self, name: &'static str, impulse: &mut Wrench) {
        let Wrench { force, torque } = std::mem::take(impulse);
        let mean = Wrench { force: force * self.frequency, torque: torque * self.frequency };
        (self.source)(name, mean);
    }
}

/// Declares a struct of optional effectors that is itself one.
macro_rules! effectors {
    ($(#[$doc:meta])* struct $name:ident { $($field:ident: Option<$kind:ty>,)* }) => {
        $(#[$doc])*
        #[derive(Default)]
        struct $name { $($field: Option<$kind>,)* }

        impl Effector for $name {
            #[inline(always)]
            fn forecast(&mut self, hub: &Hub, step: f64, forecast: &mut Forecast) {
                $(if let Some(it) = &mut self.$field { it.forecast(hub, step, forecast) })*
            }
            #[inline(always)]
            fn momentum(&self, stage: Stage, sum: &mut Momentum<'_>) {
                $(if let Some(it) = &self.$field { it.momentum(stage, sum) })*
            }
            #[inline(always)]
            fn act(&mut self, state: &State<'_>, sum: &mut Resultant) {
                $(if let Some(it) = &mut self.$field { it.act(state, sum) })*
                $(if let Some(it) = &mut self.$field { it.react(state, sum) })*
            }
            #[inline(always)]
            fn finish(&mut self, state: &State<'_>) {
                $(if let Some(it) = &mut self.$field { it.finish(state) })*
            }
            #[inline(always)]
            fn check(&self) -> Result<(), Divergence> {
                $(if let Some(it) = &self.$field { it.check()? })*
                Ok(())
            }
            #[inline(always)]
            fn report(&mut self, report: &mut Report<'_, impl FnMut(&'static str, Wrench)>) {
                $(if let Some(it) = &mut self.$field { it.report(report) })*
            }
        }
    };
}
pub(super) use effectors;

/// A boxed effector is called, and not inlined. It gets copies, so the hub's own stay in registers.
impl<E: Effector> Effector for Box<E> {
    #[inline(always)]
    fn forecast(&mut self, hub: &Hub, step: f64, forecast: &mut Forecast) {
        call(forecast, move |forecast| E::forecast(self, hub, step, forecast));
    }

    #[inline(always)]
    fn momentum(&self, stage: Stage, sum: &mut Momentum<'_>) {
        call(sum, move |sum| E::momentum(self, stage, sum));
    }

    #[inline(always)]
    fn act(&mut self, &state: &State<'_>, sum: &mut Resultant) {
        call(sum, move |sum| E::act(self, &state, sum));
    }

    #[inline(always)]
    fn finish(&mut self, &state: &State<'_>) {
        call(&mut (), move |()| E::finish(self, &state));
    }

    #[inline(always)]
    fn check(&self) -> Result<(), Divergence> {
        E::check(self)
    }

    #[inline(always)]
    fn report(&mut self, report: &mut Report<'_, impl FnMut(&'static str, Wrench)>) {
        std::hint::cold_path();
        E::report(self, report);
    }
}

#[inline(always)]
fn call<T: Copy>(value: &mut T, change: impl FnOnce(&mut T)) {
    #[inline(never)]
    fn outlined<T>(value: &mut T, change: impl FnOnce(&mut T)) {
        change(value);
    }
    std::hint::cold_path();
    let mut copy = *value;
    outlined(&mut copy, change);
    *value = copy;
}
