use alloc::vec::Vec;

use polhode_gnc::thrusters::{Jet, allocate};
use polhode_interfaces::messages::{
    AllocatorStatus, ForceRequest, ThrusterDuty, ThrusterHealth, ThrusterState, TorqueRequest,
};
use polhode_interfaces::{Body, List, PerThruster, Time, Vector};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::allocation::LostAxes;
use crate::events;
use crate::outage::Outage;

/// The share of a request that may be unmet by rounding alone.
const ROUNDING: f64 = 1e-6;

/// Shares a torque request, and a force request if there is one, among the thrusters, with the
/// least propellant. The torque comes first, so in a burn it pulses thrusters off. It leaves out those
/// that are faulty or on a shut branch. With a stale or non-finite torque request it fires none.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct ThrusterAllocator {
    all: Vec<Jet>,
    /// Whether a monitor last found each fit for use; at first, whether its branch is open.
    found: PerThruster<bool>,
    in_use: PerThruster<bool>,
    /// Those, with zeros for the others.
    jets: Vec<Jet>,
    lost: List<Vector<Body>, 3>,
    torque: Input<TorqueRequest>,
    force: Input<ForceRequest>,
    health: Input<ThrusterHealth>,
    duty: Output<ThrusterDuty>,
    status: Output<AllocatorStatus>,
    lost_axes: LostAxes,
    outage: Outage,
}

impl Node for ThrusterAllocator {
    const KIND: &str = "thruster-allocator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft = super::spacecraft(setup)?;
        let (all, shut) = (super::jets(&spacecraft), spacecraft.shut_branches());
        let is_open = |branch: usize| shut.get(branch) == Some(&false);
        let timeout = "the torque request is stale or not finite; firing no thruster";
        Ok(Self {
            found: spacecraft.thrusters.iter().map(|it| is_open(it.branch())).collect(),
            in_use: PerThruster::default(),
            jets: all.clone(),
            all,
            lost: List::default(),
            torque: setup.input("torque"),
            force: setup.input(Port::new("force").optional()),
            health: setup.input(Port::new("health").optional().many()),
            duty: setup.output("duty", "control/thruster-duty"),
            status: setup.output("status", "control/thruster-allocator"),
            lost_axes: LostAxes::new(setup),
            outage: Outage::new(setup, &events::REQUEST_TIMEOUT, timeout),
        })
    }

    /// After a restart the monitor may not yet be in one of its modes.
    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        let mut found = self.found;
        if keeper.keep("found", &mut found) && found.len() == self.found.len() {
            self.found = found;
        }
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.follow_health();
        let asked = self.torque.current().map(|it| it.torque).filter(|it| it.is_finite());
        self.outage.update(asked.is_none());
        let force = self.force.due().map(|it| it.force).filter(|it| it.is_finite());
        let torque = asked.unwrap_or_default();
        let duty = allocate(&self.jets, torque, asked.and(force));
        let unmet_torque = torque - given(&self.jets, &duty);
        let status = AllocatorStatus {
            unmet_torque,
            saturated: unmet_torque.norm() > ROUNDING * (1.0 + torque.norm()),
            controlled_axes: 3 - self.lost.len() as u32,
            lost_axes: self.lost,
        };
        self.lost_axes.update(&status);
        self.duty.put(ThrusterDuty { duty });
        self.status.put(status);
        Ok(())
    }
}

impl ThrusterAllocator {
    /// An operator overrules a monitor, and among equals the worst stands.
    fn follow_health(&mut self) {
        let mut in_use = self.found;
        for by_operator in [false, true] {
            let mut said: PerThruster<Option<bool>> = in_use.iter().map(|_| None).collect();
            let all = self.health.sources().iter().filter_map(|source| source.latest());
            for health in all.filter(|health| health.by_operator == by_operator) {
                for (said, &state) in said.iter_mut().zip(health.thrusters.iter()) {
                    if state != ThrusterState::Unknown {
                        *said = Some(*said != Some(false) && state == ThrusterState::Good);
                    }
                }
            }
            in_use.iter_mut().zip(said.iter()).for_each(|(own, said)| *own = said.unwrap_or(*own));
            if !by_operator {
                self.found = in_use;
            }
        }
        if in_use != self.in_use {
            self.in_use = in_use;
            self.renew();
        }
    }

    /// A body axis is lost unless a small torque can be given both ways about it alone.
    fn renew(&mut self) {
        for ((jet, whole), &is_used) in self.jets.iter_mut().zip(&self.all).zip(self.in_use.iter())
        {
            *jet = if is_used { *whole } else { Jet::default() };
        }
        let size = 0.01 * self.all.iter().map(|jet| jet.torque.norm()).fold(1e-9, f64::max);
        let is_missed = |torque: Vector<Body>| {
            (given(&self.jets, &allocate(&self.jets, torque, None)) - torque).norm() > 0.01 * size
        };
        let axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(Vector::from_array);
        let lost =
            axes.into_iter().filter(|&axis| is_missed(axis * size) || is_missed(axis * -size));
        self.lost = lost.collect();
    }
}

fn given(jets: &[Jet], duties: &[f64]) -> Vector<Body> {
    let firing = jets.iter().zip(duties).filter(|&(_, &duty)| duty > 0.0);
    firing.map(|(jet, &duty)| jet.torque * duty).sum()
}
