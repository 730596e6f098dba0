use polhode_interfaces::Message;
use polhode_node::{Input, Keeper, Port, Sample, Setup, Source};

use crate::events::SensorSwitched;
use crate::health::DeviceStates;

/// Several like sensors, of which one is used at a time: the first, and then the next that works
/// whenever the one in use is marked bad, falls silent or is not finite.
pub(super) struct InUse<M> {
    input: Input<M>,
    pub index: usize,
    is_sound: fn(&M) -> bool,
    switched: SensorSwitched,
}

impl<M: Message> InUse<M> {
    pub fn new(port: Port, is_sound: fn(&M) -> bool, setup: &mut Setup<'_>) -> Self {
        Self {
            input: setup.input(port.many()),
            index: 0,
            is_sound,
            switched: SensorSwitched::declare(setup),
        }
    }

    pub fn sources(&self) -> &[Source<M>] {
        self.input.sources()
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.index);
    }

    /// Call it in every step. Returns whether another sensor has taken over.
    #[inline]
    pub fn choose(&mut self, states: &DeviceStates) -> bool {
        let sources = self.input.sources();
        let works = |source: &Source<M>| {
            source.current().is_some_and(|sample| (self.is_sound)(&sample))
                && !states.is_bad(source.device())
        };
        let Some(own) = sources.get(self.index).filter(|own| sources.len() > 1 && !works(own))
        else {
            return false;
        };
        let Some((index, other)) = sources.iter().enumerate().find(|(_, it)| works(it)) else {
            return false;
        };
        self.switched.report(own.device(), other.device());
        self.index = index;
        true
    }

    /// The new sample of the sensor in use, unless that is marked bad.
    #[inline]
    pub fn fresh(&self, states: &DeviceStates) -> Option<Sample<'_, M>> {
        usable(self.input.sources().get(self.index)?, states)
    }
}

/// The new sample of `source`, unless its sensor is marked bad.
#[inline]
pub(super) fn usable<'a, M: Message>(
    source: &'a Source<M>,
    states: &DeviceStates,
) -> Option<Sample<'a, M>> {
    source.fresh().filter(|_| !states.is_bad(source.device()))
}
