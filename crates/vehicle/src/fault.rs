//! The ways in which devices can fail.

use alloc::string::String;
use alloc::vec::Vec;
use core::ops::RangeInclusive;

use polhode_interfaces::PerDevice;
use polhode_node::units::AnyQuantity;

use crate::{Appendage, Cmg, Coil, Family, Wheel};

const ANY: RangeInclusive<f64> = f64::MIN..=f64::MAX;
const POSITIVE: RangeInclusive<f64> = 0.0..=f64::MAX;

/// One way in which a device can fail.
#[derive(Clone, Copy, Debug)]
pub struct FaultKind {
    name: &'static str,
    size: Option<Size>,
}

/// What the size of a fault may be.
#[derive(Clone, Copy, Debug)]
pub struct Size {
    /// In SI.
    pub unit: &'static str,
    range: [f64; 2],
    /// The size that leaves the device sound.
    pub sound: f64,
    /// What the fault matrix flies.
    pub usual: UsualSizes,
}

/// Sizes that are plainly a fault, and far beyond a sound device's errors.
#[derive(Clone, Copy, Debug)]
pub enum UsualSizes {
    /// Each as a launch file writes it.
    These(&'static [&'static str]),
    /// A tenth of this rating, which is infinite if there is none.
    TenthOf(f64),
}

impl FaultKind {
    /// A fault that has no size. `name` is its `kind` in `[[faults]]`, in lower case.
    pub const fn new(name: &'static str) -> Self {
        Self { name, size: None }
    }

    /// A fault whose `value` is in the SI `unit` and within `range`, and is no fault at zero. The
    /// fault matrix flies each of the `usual` sizes, such as `"2 deg/s"`.
    pub const fn sized(
        name: &'static str,
        unit: &'static str,
        range: RangeInclusive<f64>,
        usual: &'static [&'static str],
    ) -> Self {
        Self::with(name, unit, range, 0.0, UsualSizes::These(usual))
    }

    const fn with(
        name: &'static str,
        unit: &'static str,
        range: RangeInclusive<f64>,
        sound: f64,
        usual: UsualSizes,
    ) -> Self {
        Self {
            name,
            size: Some(Size { unit, range: [*range.start(), *range.end()], sound, usual }),
        }
    }

    /// Its `kind` in `[[faults]]`.
    pub const fn name(&self) -> &'static str {
        self.name
    }
}

impl Size {
    /// `None` if that kind has no size.
    pub fn of(kind: &FaultKind) -> Option<Self> {
        kind.size
    }

    /// One number, or one for each of the `channels`, in SI.
    pub fn read(
        &self,
        items: Option<&[AnyQuantity]>,
        channels: usize,
    ) -> Result<PerDevice, String> {
        let cure = match self.range {
            [f64::MIN, f64::MAX] => "that is finite".into(),
            [0.0, f64::MAX] => "of zero or more".into(),
            [0.0, 1.0] if self.sound == 1.0 => "from 0, dead, to 1, sound".into(),
            [least, f64::MAX] => format!("of {least} or more").replace('-', "−"),
            [f64::MIN, most] => format!("of at most {most}").replace('-', "−"),
            [least, most] => format!("from {least} to {most}").replace('-', "−"),
        };
        let items = items.ok_or_else(|| format!("is missing; add a number {cure}"))?;
        if items.len() != 1 && items.len() != channels {
            let each = if channels > 1 { format!(", or {channels}") } else { String::new() };
            return Err(format!("found {} items; write one{each}", items.len()));
        }
        let allowed = self.range[0]..=self.range[1];
        let in_range = |size| {
            if allowed.contains(&size) { Ok(size) } else { Err(format!("write a number {cure}")) }
        };
        items.iter().map(|item| item.si(self.unit).and_then(in_range)).collect()
    }
}

/// An actuator gives only a part of its output.
pub const EFFECTIVENESS: &str = "effectiveness";
/// An offset is added to an output or a reading.
pub const BIAS: &str = "bias";
/// A wheel has more dry friction.
pub const FRICTION: &str = "friction";
/// A wheel stops, or a gimbal or a joint locks.
pub const SEIZURE: &str = "seizure";
/// A thruster fires for as long as its branch is open.
pub const STUCK_OPEN: &str = "stuck-open";
/// A thruster's valve does not open.
pub const STUCK_SHUT: &str = "stuck-shut";
/// A thruster gives this share of its thrust while its valve is shut.
pub const LEAK: &str = "leak";
/// White noise is added to each sample.
pub const NOISE: &str = "noise";
/// A sensor repeats its last reading.
pub const FREEZE: &str = "freeze";
/// A sensor gives no samples.
pub const SILENCE: &str = "silence";

const WEAK: FaultKind =
    FaultKind::with(EFFECTIVENESS, "1", 0.0..=1.0, 1.0, UsualSizes::These(&["0", "0.5"]));

pub(crate) fn of_wheel(wheel: &Wheel) -> Vec<FaultKind> {
    let torque = |name, range| {
        FaultKind::with(name, "N·m", range, 0.0, UsualSizes::TenthOf(wheel.max_torque()))
    };
    let friction = wheel.stores_momentum.then(|| torque(FRICTION, POSITIVE));
    [WEAK, torque(BIAS, ANY), FaultKind::new(SEIZURE)].into_iter().chain(friction).collect()
}

pub(crate) fn of_gimbal(cmg: &Cmg) -> Vec<FaultKind> {
    let bias = if cmg.is_torque_driven() {
        FaultKind::with(BIAS, "N·m", ANY, 0.0, UsualSizes::TenthOf(f64::INFINITY))
    } else {
        FaultKind::sized(BIAS, "rad/s", ANY, &["0.5 deg/s"])
    };
    vec![WEAK, bias, FaultKind::new(SEIZURE)]
}

pub(crate) fn of_coil(coil: &Coil) -> Vec<FaultKind> {
    vec![
        FaultKind::with(
            EFFECTIVENESS,
            "1",
            -1.0..=1.0,
            1.0,
            UsualSizes::These(&["0", "0.5", "-1"]),
        ),
        FaultKind::with(BIAS, "A·m²", ANY, 0.0, UsualSizes::TenthOf(coil.max_dipole())),
    ]
}

pub(crate) fn of_thruster() -> Vec<FaultKind> {
    vec![
        FaultKind::new(STUCK_OPEN),
        FaultKind::new(STUCK_SHUT),
        FaultKind::with(EFFECTIVENESS, "1", 0.0..=1.0, 1.0, UsualSizes::These(&["0.5"])),
        FaultKind::sized(LEAK, "1", 0.0..=1.0, &["0.1"]),
    ]
}

pub(crate) fn of_joint(appendage: &Appendage) -> Vec<FaultKind> {
    match appendage.stepper {
        Some(_) => vec![WEAK, FaultKind::new(SEIZURE)],
        None => vec![FaultKind::new(SEIZURE)],
    }
}

/// Those that every sensor model has.
pub fn of_sensor(family: Family) -> [FaultKind; 4] {
    let usual: &[&str] = match family {
        Family::Gyro => &["0.5 deg/s"],
        Family::Tachometers => &["100 rpm"],
        Family::StarTracker | Family::SunSensor | Family::Encoders => &["1 deg"],
        Family::JointEncoders | Family::EarthSensor => &["1 deg"],
        Family::Accelerometer => &["1 mm/s²"],
        Family::BatteryGauge => &["0.2"],
        Family::Magnetometer => &["5 µT"],
        Family::Gnss => &["10 km"],
        // The 0 is no fault, and keeps the numbers of a stored campaign's runs.
        _ => &["0", "0.5"],
    };
    let error = |name, range| FaultKind::sized(name, family.unit(), range, usual);
    [error(BIAS, ANY), error(NOISE, POSITIVE), FaultKind::new(FREEZE), FaultKind::new(SILENCE)]
}
