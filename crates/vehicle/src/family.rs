use polhode_interfaces::{Message, messages};
use polhode_node::host::MessageType;

/// What sort of device something is. A sensor's follows from the message that it gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// A reaction or momentum wheel.
    Wheel,
    /// A CMG's gimbal.
    Gimbal,
    /// A magnetorquer.
    Coil,
    /// A thruster.
    Thruster,
    /// The joint of an appendage.
    Joint,
    /// A three-axis rate gyro.
    Gyro,
    /// A star tracker.
    StarTracker,
    /// A three-axis magnetometer.
    Magnetometer,
    /// A fine Sun sensor.
    SunSensor,
    /// A set of coarse Sun sensors.
    SunCells,
    /// A satellite navigation receiver.
    Gnss,
    /// The tachometers of all the wheels.
    Tachometers,
    /// The encoders of all the gimbals.
    Encoders,
    /// The encoders of all the appendages' joints.
    JointEncoders,
    /// A three-axis accelerometer.
    Accelerometer,
    /// An Earth sensor.
    EarthSensor,
    /// A battery's gauge.
    BatteryGauge,
    /// A sensor with any other message.
    Other,
}

impl Family {
    /// Of the sensors that give `M`.
    pub fn of<M: Message>() -> Self {
        Self::giving(MessageType::of::<M>())
    }

    pub(crate) fn giving(message: MessageType) -> Self {
        // Firmware knows a message either by its type or by its name.
        macro_rules! families {
            ($($message:ident => $family:ident,)*) => {$(
                if message.is::<messages::$message>() || message.schema.name == stringify!($message) {
                    return Self::$family;
                }
            )*};
        }
        families! {
            GyroSample => Gyro,
            StarTrackerSample => StarTracker,
            MagnetometerSample => Magnetometer,
            SunSample => SunSensor,
            SunCells => SunCells,
            GnssFix => Gnss,
            WheelSpeeds => Tachometers,
            GimbalAngles => Encoders,
            JointAngles => JointEncoders,
            AccelerometerSample => Accelerometer,
            EarthSample => EarthSensor,
            BatterySample => BatteryGauge,
        }
        Self::Other
    }

    /// What the names of actuators start with, as `wheel` in `wheel.3`. `None` for sensors.
    pub fn prefix(self) -> Option<&'static str> {
        match self {
            Self::Wheel => Some("wheel"),
            Self::Gimbal => Some("gimbal"),
            Self::Coil => Some("coil"),
            Self::Thruster => Some("thruster"),
            Self::Joint => Some("joint"),
            _ => None,
        }
    }

    /// The place, from 0, of the actuator of this family that has `name`.
    pub fn index_of(self, name: &str) -> Option<usize> {
        name.strip_prefix(self.prefix()?)?.strip_prefix('.')?.parse::<usize>().ok()?.checked_sub(1)
    }

    /// The SI unit of an error in a sensor's reading.
    pub fn unit(self) -> &'static str {
        match self {
            Self::Gyro | Self::Tachometers => "rad/s",
            Self::StarTracker | Self::SunSensor | Self::Encoders => "rad",
            Self::JointEncoders | Self::EarthSensor => "rad",
            Self::Accelerometer => "m/s²",
            Self::Magnetometer => "T",
            Self::Gnss => "m",
            _ => "1",
        }
    }

    /// Whether a sound sensor may give nothing for a long time.
    pub fn has_outages(self) -> bool {
        matches!(self, Self::StarTracker | Self::SunSensor | Self::EarthSensor | Self::Gnss)
    }
}
