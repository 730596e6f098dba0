use polhode_interfaces::messages::{Bodies, Truth};
use polhode_interfaces::{Body, Vector};
use polhode_node::{Input, Refusal, Setup};
use polhode_vehicle::{Appendage, Spacecraft, one_of};

/// The appendage on which a sensor rides.
pub(super) struct Mount {
    all: Vec<Appendage>,
    index: usize,
    bodies: Input<Bodies>,
}

impl Mount {
    /// On the appendage with this `number`, from 1.
    pub fn new(number: usize, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let all = Spacecraft::read(setup)?.appendages;
        one_of("appendage", Some(number), all.len(), "appendages")?;
        Ok(Self { all, index: number - 1, bodies: setup.input("bodies") })
    }

    /// The truth, with the appendage's attitude and rate in place of the hub's.
    pub fn truth(&self, hub: &Truth) -> Option<Truth> {
        let bodies = self.bodies.current()?;
        let turn = |index| Appendage::turn(&self.all, index, &bodies.joint_angle);
        let relative = Appendage::chain(&self.all, self.index)
            .map(|(index, it)| Some(turn(index) * it.axis() * *bodies.joint_rate.get(index)?));
        let rate = hub.rate + relative.sum::<Option<Vector<Body>>>()?;
        let turn = turn(self.index);
        Some(Truth { attitude: hub.attitude * turn, rate: turn.inverse() * rate, ..*hub })
    }
}
