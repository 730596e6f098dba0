//! What `[spacecraft]` says of the actuators that a message is about. Any other message is served
//! all the same, with the limits that its device file gives.

use polhode_vehicle::Spacecraft;

pub struct Family {
    /// What one is called.
    pub noun: &'static str,
    /// Each message of commands, with its field and that field's rating for each actuator.
    commands: &'static [(&'static str, &'static str, Ratings)],
    /// The message of their measurements, and the one that tells the plant of those on a bench.
    pub feedback: Option<(&'static str, &'static str)>,
}

/// Infinite where there is none.
type Ratings = fn(&Spacecraft) -> Vec<f64>;

pub const WHEEL_TORQUE: &str = "WheelCommand";
pub const THRUSTERS: &str = "ThrusterCommand";
pub const WHEEL_SPEEDS: Ratings = |it| it.wheels.iter().map(|wheel| wheel.max_speed()).collect();

static FAMILIES: [Family; 5] = [
    Family {
        noun: "wheel",
        commands: &[
            (WHEEL_TORQUE, "torque", |it| it.wheels.iter().map(|it| it.max_torque()).collect()),
            ("WheelSpeedCommand", "speed", WHEEL_SPEEDS),
            ("WheelVoltageCommand", "voltage", |it| {
                let motors = it.wheels.iter().map(|wheel| wheel.motor?.max_voltage);
                motors.map(polhode_vehicle::limit).collect()
            }),
        ],
        feedback: Some(("WheelSpeeds", "WheelTelemetry")),
    },
    Family {
        noun: "gimbal",
        commands: &[
            ("GimbalCommand", "rate", |it| it.cmgs().iter().map(|cmg| cmg.max_rate()).collect()),
            ("GimbalTorqueCommand", "gimbal", |it| {
                let motors = it.cmgs().into_iter().map(|cmg| cmg.dynamics?.max_torque);
                motors.map(polhode_vehicle::limit).collect()
            }),
        ],
        feedback: Some(("GimbalAngles", "GimbalTelemetry")),
    },
    Family {
        noun: "coil",
        commands: &[("CoilCommand", "dipole", |it| {
            it.coils.iter().map(|coil| coil.max_dipole()).collect()
        })],
        feedback: None,
    },
    Family {
        noun: "thruster",
        commands: &[(THRUSTERS, "on_time", |it| vec![f64::INFINITY; it.thrusters.len()])],
        feedback: None,
    },
    Family {
        noun: "appendage",
        commands: &[
            ("JointRateCommand", "rate", |it| {
                let steppers = it.appendages.iter().map(|it| Some(it.stepper?.max_rate));
                steppers.map(polhode_vehicle::limit).collect()
            }),
            ("JointTorqueCommand", "torque", |it| {
                it.appendages.iter().map(|it| polhode_vehicle::limit(it.max_torque)).collect()
            }),
        ],
        feedback: None,
    },
];

impl Family {
    /// Of a message of commands or of measurements.
    pub fn of(message: &str) -> Option<&'static Self> {
        FAMILIES.iter().find(|family| {
            family.commands.iter().any(|command| command.0 == message)
                || family.feedback.is_some_and(|(feedback, _)| feedback == message)
        })
    }

    pub fn count(&self, spacecraft: &Spacecraft) -> usize {
        self.commands[0].2(spacecraft).len()
    }

    /// The field of a message of commands that has ratings, and those.
    pub fn ratings(
        &self,
        message: &str,
        spacecraft: &Spacecraft,
    ) -> Option<(&'static str, Vec<f64>)> {
        let (_, field, ratings) = self.commands.iter().find(|command| command.0 == message)?;
        Some((field, ratings(spacecraft)))
    }
}
