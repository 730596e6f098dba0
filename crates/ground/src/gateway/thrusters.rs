//! The thrusters' findings and marks, which have a message of their own.

use polhode_interfaces::messages::{DeviceState, ThrusterHealth, ThrusterState};
use polhode_node::{Input, Output, Port, Setup, Source};

pub struct Thrusters {
    pub findings: Input<ThrusterHealth>,
    pub marks: ThrusterHealth,
    output: Output<ThrusterHealth>,
}

impl Thrusters {
    pub fn new(count: usize, setup: &mut Setup<'_>) -> Self {
        let thrusters = (0..count).map(|_| ThrusterState::Unknown).collect();
        Self {
            findings: setup.input(Port::new("thruster_health").optional().many().delayed()),
            marks: ThrusterHealth { by_operator: true, thrusters },
            output: setup.output("thruster_marks", "health/{node}/thrusters"),
        }
    }

    /// What each monitor that has been heard says.
    pub fn found(&self) -> impl Iterator<Item = ThrusterHealth> {
        let all = self.findings.sources().iter().filter_map(Source::latest);
        all.map(|health| *health).filter(|health| !health.by_operator)
    }

    pub fn mark(&mut self, index: usize, mark: DeviceState) {
        let Some(own) = self.marks.thrusters.get_mut(index) else { return };
        *own = match mark {
            DeviceState::Unknown => ThrusterState::Unknown,
            DeviceState::Good => ThrusterState::Good,
            _ => ThrusterState::Bad,
        };
    }

    pub fn repeat_marks(&self) {
        self.output.put(self.marks);
    }
}

/// As packets have it. A shut branch is no fault of its thrusters.
pub fn state_of(health: &ThrusterHealth, index: usize) -> DeviceState {
    match health.thrusters.get(index) {
        None | Some(ThrusterState::Unknown | ThrusterState::Isolated) => DeviceState::Unknown,
        Some(ThrusterState::Good) => DeviceState::Good,
        Some(ThrusterState::Weak) => DeviceState::Weak,
        Some(ThrusterState::StuckShut) => DeviceState::Dead,
        Some(_) => DeviceState::Bad,
    }
}
