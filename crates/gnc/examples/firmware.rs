//! Keeps every law in a bare-metal library, so that `.ci/cortex-m` can link it and measure it.
#![cfg_attr(target_os = "none", no_std)]

use core::hint::black_box;

use polhode_gnc::allocation::{self, cmg};
use polhode_gnc::health::{self, SampleWatch};
use polhode_gnc::{
    cascade, control, environment, estimation, guidance, magnetic, modes, momentum_bias,
};
use polhode_interfaces::messages::{
    GnssFix, GyroSample, MagnetometerSample, StarTrackerSample, SunCells, SunSample,
};

#[cfg(target_os = "none")]
#[panic_handler]
fn halt(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}

/// Defines entry points that each take the address of some functions, which links them in.
macro_rules! parts {
    ($($part:ident: $($function:expr),+;)+) => {
        $(
            #[allow(unsafe_code)]
            #[unsafe(no_mangle)]
            extern "C" fn $part() {
                $(black_box($function as *const ());)+
            }
        )+
    };
}

fn sun_from_cells(cells: &SunCells) {
    black_box(estimation::sun_from_cells(
        cells.normal.iter().copied().zip(cells.signal.iter().copied()),
        black_box(0.1),
    ));
}

parts! {
    polhode_estimation:
        estimation::Mekf::new, estimation::Mekf::add_gyro, estimation::Mekf::change_gyro,
        estimation::Mekf::add_measurement, estimation::Mekf::estimate, estimation::Mekf::resume,
        estimation::RateFilter::new, estimation::RateFilter::advance, estimation::RateFilter::add,
        estimation::RateFilter::estimate,
        estimation::OrbitFilter::new, estimation::OrbitFilter::add_fix, estimation::OrbitFilter::advance,
        estimation::FieldRate::new, estimation::FieldRate::update, estimation::FieldRate::estimate,
        estimation::q_method, sun_from_cells, estimation::orbit_attitude,
        estimation::pass_through;
    polhode_guidance:
        guidance::Goal::target, guidance::Slew::new, guidance::Slew::step, guidance::target_at,
        modes::Blend::command, modes::Band::holds, modes::Dwell::elapsed;
    polhode_control:
        control::Tracking::new, control::Feedback::torque, control::Feedback::integrate,
        control::Feedback::terms_with, control::Feedback::integrate_with,
        control::Filter::new, control::Filter::set_frequency, control::Filter::step,
        control::SlidingMode::torque, control::AdaptiveSlidingMode::torque,
        control::AdaptiveSlidingMode::adapt, control::PitchFeedback::voltage,
        cascade::EulerPd::torque, cascade::SpeedLoop::voltage,
        magnetic::FieldLead::rate,
        magnetic::BDot::dipole, magnetic::SpinUp::dipole, magnetic::SunSpin::dipole,
        magnetic::MomentumCharge::dipole, magnetic::MomentumSteering::dipole,
        magnetic::MomentumDump::dipole,
        momentum_bias::SignLaw::torque, momentum_bias::MomentumRamp::torque,
        momentum_bias::PitchHold::torque;
    polhode_allocation:
        allocation::WheelAllocator::new, allocation::WheelAllocator::allocate,
        allocation::WheelAllocator::add_null_motion,
        allocation::SpeedAllocator::new, allocation::SpeedAllocator::allocate,
        allocation::CoilAllocator::new, allocation::CoilAllocator::allocate,
        cmg::Cluster::at, cmg::Steering::steer;
    polhode_health:
        health::Flexing::new, health::Motion::follow_flexing,
        health::Bank::new, health::Bank::update, health::Bank::health,
        health::Torquers::new, health::Torquers::update, health::Motion::follow_gyro,
        health::View::is_clear,
        SampleWatch::<GyroSample>::update, SampleWatch::<StarTrackerSample>::update,
        SampleWatch::<MagnetometerSample>::update, SampleWatch::<SunSample>::update,
        SampleWatch::<SunCells>::update, SampleWatch::<GnssFix>::update;
    polhode_environment:
        environment::GeomagneticField::new, environment::GeomagneticField::at,
        environment::SunEphemeris::new, environment::SunEphemeris::at,
        environment::EarthRotation::new, environment::EarthRotation::inertial,
        environment::OrbitState::frame, environment::Site::new, environment::Site::elevation;
    polhode_all:
        polhode_estimation, polhode_guidance, polhode_control, polhode_allocation, polhode_health,
        polhode_environment;
}
