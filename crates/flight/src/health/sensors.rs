//! The sensors of the body's motion.

use alloc::vec::Vec;

use polhode_gnc::health::{BodyModel, Motion, SampleWatch, View, Watched};
use polhode_interfaces::messages::DeviceState;
use polhode_interfaces::{Message, Time};
use polhode_node::{Input, Keeper, Port, Refusal, Setup};
use polhode_vehicle::{Devices, Family};

use super::DeviceStates;
use super::outlook::Outlook;
use super::settings::Settings;

/// Every sensor of one family.
pub(super) struct Group<M> {
    input: Input<M>,
    watches: Vec<SampleWatch<M>>,
    views: Vec<Option<View>>,
}

/// A [`Group`] of any family.
pub(super) trait AnyGroup {
    fn wired(&mut self, settings: &Settings, devices: &Devices) -> Result<(), Refusal>;

    fn update(&mut self, now: Time, context: (&Motion, &BodyModel), outlook: &mut Outlook);

    fn resume(&mut self, now: Time);

    fn keep(&mut self, keeper: &mut Keeper<'_>);

    fn is_empty(&self) -> bool;

    /// Calls `visit` with each sensor's name and state.
    fn each(&self, visit: &mut dyn FnMut(&str, DeviceState));
}

impl<M: Message + Watched> Group<M> {
    pub fn new(port: &str, setup: &mut Setup<'_>) -> Self {
        // An estimator may publish the same type of message as a sensor.
        let port = Port::new(port).optional().many().under("sensors/");
        Self { input: setup.input(port), watches: Vec::new(), views: Vec::new() }
    }

    /// The first that other devices may be judged by, with its index.
    pub fn reference(&self, states: &DeviceStates) -> Option<(usize, &SampleWatch<M>)> {
        let is_fit = |&(index, watch): &(usize, &SampleWatch<M>)| {
            watch.sensor.is_trusted()
                && (self.input.sources().get(index)).is_some_and(|source| {
                    source.current().is_some() && !states.is_bad(source.device())
                })
        };
        self.watches.iter().enumerate().find(is_fit)
    }
}

impl<M: Message + Watched> AnyGroup for Group<M> {
    fn wired(&mut self, settings: &Settings, devices: &Devices) -> Result<(), Refusal> {
        // Each is large, and `collect` would make room for four.
        self.watches = Vec::with_capacity(self.input.sources().len());
        for source in self.input.sources() {
            let sensor = (source.device(), source.period(), Family::of::<M>());
            self.watches.push(SampleWatch::new(settings.limits(sensor, devices)?));
        }
        self.views = self
            .input
            .sources()
            .iter()
            .map(|source| settings.view(source.device(), devices))
            .collect();
        Ok(())
    }

    fn update(&mut self, now: Time, context: (&Motion, &BodyModel), outlook: &mut Outlook) {
        let sensors = self.input.sources().iter().zip(&self.views);
        for ((source, view), watch) in sensors.zip(&mut self.watches) {
            let sample = source.fresh().map(|sample| *sample);
            let is_expected =
                sample.is_some() || view.is_none_or(|view| outlook.is_clear(&view, now));
            watch.update(now, is_expected, sample, context);
        }
    }

    fn resume(&mut self, now: Time) {
        self.watches.iter_mut().for_each(|watch| watch.resume(now));
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.watches);
    }

    fn is_empty(&self) -> bool {
        self.watches.is_empty()
    }

    fn each(&self, visit: &mut dyn FnMut(&str, DeviceState)) {
        for (source, watch) in self.input.sources().iter().zip(&self.watches) {
            visit(source.device(), watch.sensor.state());
        }
    }
}
