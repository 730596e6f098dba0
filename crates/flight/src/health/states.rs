use alloc::boxed::Box;

use polhode_interfaces::Message;
use polhode_interfaces::messages::{ActuatorHealth, DeviceState, Health};
use polhode_node::{Input, Keeper, Port, Sample, Setup};

/// The findings and marks of every monitor and operator in the stack, merged.
///
/// An operator overrules a monitor, and among equals the worst stands.
pub struct DeviceStates {
    input: Input<Health>,
    /// The marks from before a restart, which stand until an operator's node publishes again.
    restored: Option<Box<Health>>,
}

impl DeviceStates {
    /// Declares the input `health`. It is delayed, since a monitor reads what its readers publish.
    pub fn new(setup: &mut Setup<'_>) -> Self {
        Self { input: setup.input(Port::new("health").optional().delayed().many()), restored: None }
    }

    /// Keeps the marks, so that a node which restarts before the gateway uses no device that is marked bad.
    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        let mut all = self.input.sources().iter().filter_map(|source| source.latest());
        let published = all.find(|health| health.by_operator).map(|health| *health);
        let mut marks = published.or(self.restored.as_deref().copied());
        if keeper.keep("marks", &mut marks) {
            self.restored = marks.map(Box::new);
        }
    }

    /// Whether the stack has any monitor or operator.
    #[inline]
    pub fn is_wired(&self) -> bool {
        !self.input.sources().is_empty()
    }

    /// The effectiveness of the wheel at `index`, which the launch file gives as `configured`.
    #[inline]
    pub fn wheel(&self, index: usize, configured: f64) -> f64 {
        self.merge(configured, |health| effectiveness(health.wheels.get(index)?))
    }

    /// As [`DeviceStates::wheel`], for a gimbal.
    #[inline]
    pub fn gimbal(&self, index: usize, configured: f64) -> f64 {
        self.merge(configured, |health| effectiveness(health.gimbals.get(index)?))
    }

    /// Whether the sensor of this name is out of use. See `Source::device`.
    #[inline]
    pub fn is_bad(&self, name: &str) -> bool {
        !self.sensor(name, true)
    }

    /// [`Input::current`], unless its sensor is out of use.
    #[inline]
    pub fn current<'a, M: Message>(&self, input: &'a Input<M>) -> Option<Sample<'a, M>> {
        input.sources().first().filter(|source| !self.is_bad(source.device()))?.current()
    }

    /// Whether that sensor works, given the caller's own finding.
    #[inline]
    pub(super) fn sensor(&self, name: &str, works: bool) -> bool {
        let share = |health: &Health| {
            let sensor = health.sensors.iter().find(|sensor| sensor.node.as_str() == name)?;
            (sensor.state != DeviceState::Unknown)
                .then(|| f64::from(sensor.state == DeviceState::Good))
        };
        self.merge(works.into(), share) > 0.0
    }

    #[inline]
    fn merge(&self, configured: f64, share_of: impl Fn(&Health) -> Option<f64>) -> f64 {
        let (mut found, mut marked, mut restored) =
            (configured, None::<f64>, self.restored.as_deref());
        for health in self.input.sources().iter().filter_map(|source| source.latest()) {
            restored = restored.filter(|_| !health.by_operator);
            match share_of(&health) {
                Some(share) if health.by_operator => {
                    marked = Some(marked.map_or(share, |other| other.min(share)));
                }
                Some(share) => found = found.min(share),
                None => {}
            }
        }
        marked.or_else(|| share_of(restored?)).unwrap_or(found)
    }
}

fn effectiveness(actuator: &ActuatorHealth) -> Option<f64> {
    match actuator.state {
        DeviceState::Unknown => None,
        DeviceState::Good => Some(1.0),
        DeviceState::Weak if actuator.effectiveness > 0.0 => Some(actuator.effectiveness.min(1.0)),
        _ => Some(0.0),
    }
}
