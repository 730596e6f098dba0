//! The built-in nodes of Polhode. Each is thin: it takes inputs, calls a law or model, puts outputs.

mod allocation;
mod analysis;
mod control;
mod environment;
mod estimation;
mod faults;
mod guidance;
mod health;
mod magnetic;
mod modes;
mod momentum_bias;
mod outage;
mod plant;
mod program;
mod scripts;
mod sensors;
mod spacecraft;
mod stored_momentum;

pub use faults::Devices;
use polhode_runtime::Catalog;
pub use spacecraft::Layout;

/// Every built-in node kind and shared table, one line each.
pub fn catalog() -> Catalog {
    let mut catalog = Catalog::default();

    // Shared tables
    catalog.table::<spacecraft::Spacecraft>("spacecraft");
    catalog.table::<environment::OrbitTable>("orbit");
    catalog.table::<environment::EnvironmentTable>("environment");
    catalog.table::<Vec<faults::Fault>>("faults");

    // The simulated spacecraft
    catalog.node::<plant::Plant>();
    catalog.implied_by::<faults::Injector>("faults");
    catalog.implied_by_message::<polhode_interfaces::messages::FaultCommand>("faults");
    catalog.node::<scripts::WheelScript>();
    catalog.node::<scripts::GimbalScript>();
    catalog.node::<scripts::CoilScript>();
    catalog.node::<scripts::TorqueScript>();
    catalog.node::<scripts::MomentumRateScript>();

    // Sensors
    catalog.node::<sensors::Gyro>();
    catalog.node::<sensors::StarTracker>();
    catalog.node::<sensors::SunSensor>();
    catalog.node::<sensors::CoarseSunSensors>();
    catalog.node::<sensors::Magnetometer>();
    catalog.node::<sensors::Gnss>();
    catalog.node::<sensors::Tachometers>();
    catalog.node::<sensors::GimbalEncoders>();

    // Estimation
    catalog.node::<estimation::MekfNode>();
    catalog.node::<estimation::PassThrough>();
    catalog.node::<estimation::OrbitAttitudeNode>();
    catalog.node::<estimation::FieldEstimator>();
    catalog.node::<estimation::SunEstimator>();
    catalog.node::<estimation::RateEstimator>();
    catalog.node::<estimation::OrbitPropagator>();

    // Health
    catalog.node::<health::HealthMonitor>();

    // Modes and guidance
    catalog.node::<guidance::TimedTargets>();
    catalog.node::<guidance::Pointing>();
    catalog.node::<modes::ModeManager>();
    catalog.node::<modes::TorqueBlender>();

    // Control
    catalog.node::<control::MrpFeedback>();
    catalog.node::<control::QuaternionFeedback>();
    catalog.node::<control::SlidingModeNode>();
    catalog.node::<control::AdaptiveSlidingModeNode>();
    catalog.node::<control::EulerPdNode>();
    catalog.node::<control::WheelSpeedLoop>();
    catalog.node::<control::PitchFeedbackNode>();
    catalog.node::<magnetic::BDotNode>();
    catalog.node::<magnetic::SpinNode>();
    catalog.node::<magnetic::ChargeNode>();
    catalog.node::<magnetic::SteeringNode>();
    catalog.node::<magnetic::DumpNode>();
    catalog.node::<magnetic::SunSafeNode>();
    catalog.node::<momentum_bias::SignLawNode>();
    catalog.node::<momentum_bias::RampNode>();
    catalog.node::<momentum_bias::PitchHoldNode>();

    // Allocation
    catalog.node::<allocation::WheelAllocatorNode>();
    catalog.node::<allocation::CoilAllocatorNode>();
    catalog.node::<allocation::WheelSpeedAllocator>();
    catalog.node::<allocation::CmgSteering>();

    // Users' own
    catalog.node::<program::Program<false>>();
    catalog.node::<program::Program<true>>();

    // Analysis
    catalog.node::<analysis::PointingErrorNode>();
    catalog.node::<analysis::EstimationErrorNode>();
    catalog.node::<analysis::OrbitPointingNode>();
    catalog.node::<analysis::SightLineNode>();

    catalog
}
