//! What a stack has that operators can name.

use polhode_interfaces::Name;
use polhode_node::Refusal;
use polhode_node::host::{Outline, Parameter};
use polhode_vehicle::fault::{BIAS, EFFECTIVENESS, FREEZE, FRICTION, NOISE, SEIZURE, SILENCE};
use polhode_vehicle::{Device, Devices, Family};

use super::Encoding;

/// The parameters that came after the first release, by kind and the start of their keys. Packets
/// number them last, which leaves the others their numbers.
const ADDED: &[(&str, &str)] = &[
    ("cmg-steering", "gradient_gain"),
    ("cmg-steering", "preferred."),
    ("magnetic-spin", ""),
    ("momentum-charge", ""),
    ("momentum-dump", ""),
    ("momentum-ramp", ""),
    ("momentum-steering", ""),
    ("mrp-feedback", "integral."),
    ("pitch-feedback", ""),
    ("pitch-hold", ""),
    ("quaternion-feedback", "integral."),
    ("sun-safe", ""),
    ("wheel-detumble", ""),
    ("wheel-speed-loop", ""),
];

#[derive(Default)]
pub struct Inventory {
    pub apid: u16,
    pub instructor_apid: Option<u16>,
    /// The length of the run, in seconds.
    pub duration: f64,
    pub modes: Vec<String>,
    /// Those of one node are in the order of its values.
    pub parameters: Vec<Parameter>,
    /// How many of them the first release had.
    pub first_parameters: usize,
    /// The nodes whose processes a supervisor tells of, each with that topic.
    pub processes: Vec<(Name, String)>,
    /// Packets number them from 1.
    pub devices: Vec<Device>,
    /// Of each wheel, in rad/s, if it has one.
    pub max_speeds: Vec<Option<f64>>,
    pub obeyed: Obeyed,
    pub has_monitor: bool,
}

/// The orders that some node of the stack reads.
#[derive(Clone, Copy, Default)]
pub struct Obeyed {
    pub modes: bool,
    pub targets: bool,
    pub marks: bool,
    pub faults: bool,
    pub goals: bool,
    /// Goals that need an orbit.
    pub earth_goals: bool,
    pub orbits: bool,
    pub restarts: bool,
}

impl Inventory {
    /// Takes the devices that have health, the other actuators, and for an instructor all that take faults.
    pub fn add_devices(&mut self, devices: &Devices) {
        let is_wanted = |device: &&Device| {
            device.source.is_none() || device.has_health() || self.instructor_apid.is_some()
        };
        self.devices = devices.iter().filter(is_wanted).cloned().collect();
        // The further sensors of a node, and models behind emulators, leave the others their numbers.
        self.devices.sort_by_key(|device| {
            let is_further =
                |(node, _): &(String, _)| node != device.name.as_str() || !device.has_health();
            device.source.as_ref().is_some_and(is_further)
        });
    }

    pub fn add_parameters(&mut self, outline: &Outline) {
        let is_added = |parameter: &Parameter| {
            let node = outline.nodes.iter().find(|node| node.name == parameter.node);
            let kind = node.map_or("", |node| &node.kind);
            ADDED.iter().any(|&(its, key)| its == kind && parameter.key.starts_with(key))
        };
        self.parameters = outline.parameters.clone();
        self.parameters.sort_by_key(is_added);
        self.first_parameters = self.parameters.partition_point(|one| !is_added(one));
    }

    /// Packets number the kinds of fault from 0: the usual ones, and then those of models' own.
    pub fn fault_kinds(&self) -> Vec<&'static str> {
        let mut kinds = vec![EFFECTIVENESS, BIAS, FRICTION, SEIZURE, NOISE, FREEZE, SILENCE];
        for kind in self.devices.iter().flat_map(|device| &device.faults) {
            if !kinds.contains(&kind.name()) {
                kinds.push(kind.name());
            }
        }
        kinds
    }

    pub fn count(&self, family: Family) -> usize {
        self.devices.iter().filter(|device| device.family == family).count()
    }

    /// Refuses a stack that has more of anything than packets can number.
    pub fn check(&self) -> Result<(), Refusal> {
        for (what, count, most) in [
            ("modes", self.modes.len(), 65_000),
            ("parameters", self.parameters.len(), 65_000),
            ("actuators and sensors", self.devices.len(), 254),
            ("kinds of fault", self.fault_kinds().len(), 254),
        ] {
            if count > most {
                let problem = format!("the stack has {count} {what}, and packets number {most}");
                return Err(Refusal::new("", problem));
            }
        }
        Ok(())
    }

    /// Packets number the modes from 0.
    pub fn mode_choice(&self) -> Encoding {
        Encoding::numbered(&self.modes, None)
    }

    pub fn device_choice(&self, wanted: impl Fn(&Device) -> bool) -> Encoding {
        let devices = (1..).zip(&self.devices).filter(|&(_, device)| wanted(device));
        Encoding::choice(8, devices.map(|(number, device)| (number, device.name.to_string())))
    }

    /// Packets number the parameters from 1.
    pub fn parameter_choice(&self) -> Encoding {
        let name = |parameter: &Parameter| format!("{}.{}", parameter.node, parameter.key);
        Encoding::choice(16, (1..).zip(self.parameters.iter().map(name)))
    }

    /// How many items the lists of a built-in message have, if it is about the actuators of one kind.
    pub fn list_length(&self, message: &str) -> Option<usize> {
        let count = match message {
            "WheelCommand"
            | "WheelSpeedCommand"
            | "WheelVoltageCommand"
            | "WheelSpeeds"
            | "WheelTelemetry" => self.count(Family::Wheel),
            "GimbalCommand" | "GimbalTorqueCommand" | "GimbalAngles" => self.count(Family::Gimbal),
            "CoilCommand" => self.count(Family::Coil),
            "ThrusterCommand" | "ThrusterDuty" | "ThrusterHealth" => self.count(Family::Thruster),
            "JointAngles" | "JointRateCommand" | "JointTorqueCommand" | "ReleaseCommand" => {
                self.count(Family::Joint)
            }
            _ => 0,
        };
        (count > 0).then_some(count)
    }
}
