//! The list of devices: the actuators of `[spacecraft]`, and then the sensors that nodes serve.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::mem::take;

use polhode_interfaces::messages::{DeviceFaultV2, FaultAction, FaultCommandV2};
use polhode_interfaces::{Body, MAX_DEVICES, Name, PerDevice, Vector};
use polhode_node::host::{DeclaredDevice, DeviceInfo, LEAN, LaterOutline, SENSORS, SetupExt};
use polhode_node::settings::{DATA_SHEETS, Data, Document, suggest};
use polhode_node::units::{AnyQuantity, Direction};
use polhode_node::{Refusal, Setup};

use crate::fault::{self, Size};
use crate::{DataSheet, Family, FaultKind, Spacecraft};

/// An actuator or a sensor.
#[derive(Clone)]
pub struct Device {
    /// As faults, findings, marks and the ground name it.
    pub name: Name,
    /// What it is.
    pub family: Family,
    /// Its mounting: an actuator's axis or a sensor's boresight, in body axes. Readings are in
    /// body axes, however a sensor's case is turned.
    pub axis: Vector<Body>,
    /// A sensor's figures, as flight software takes them. An actuator's are in [`Spacecraft`].
    // Shared, since one in each device would take much of a board's heap.
    pub sheet: Arc<DataSheet>,
    /// What the simulator can do to it: nothing, if no model of it takes faults.
    pub faults: Vec<FaultKind>,
    /// How many sizes a fault may have, besides one for all.
    channels: usize,
    /// The node and the topic of a sensor's readings.
    pub source: Option<(String, String)>,
}

/// What a node can say of a sensor that it serves. One that says nothing is listed all the same,
/// for each output under `sensors/`.
#[derive(Clone, Default)]
pub struct SensorDescription {
    /// By default a node's first sensor has the node's name, and the others `NODE.PORT`.
    pub name: Option<String>,
    /// Its figures. `[data_sheets.NAME]` overrules them.
    pub sheet: DataSheet,
    /// Those that the node applies.
    pub faults: Vec<FaultKind>,
}

impl SensorDescription {
    /// Puts the sensor whose readings are on the output `port` on the list.
    pub fn declare(mut self, port: &str, setup: &mut Setup<'_>) {
        let (port, name) = (port.into(), self.name.take());
        setup.declared().devices.push(DeclaredDevice { port, name, description: Rc::new(self) });
    }
}

/// The list as a node sees it, which is whole once the stack is wired.
pub struct LaterDevices {
    actuators: Devices,
    outline: LaterOutline,
}

impl LaterDevices {
    /// Asks for the list.
    pub fn new(setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let sheets = setup.table(DATA_SHEETS)?.unwrap_or_default();
        let actuators = Devices::of_actuators(setup.table("spacecraft")?.as_ref(), sheets);
        Ok(Self { actuators, outline: setup.outline() })
    }

    /// Call it in [`Node::wired`](polhode_node::Node::wired).
    pub fn list(&self) -> Devices {
        self.actuators.clone().with_sensors(sensors_of(&self.outline))
    }

    /// As [`LaterDevices::list`], only once: it frees what the list is made from, for a board's sake.
    pub fn take(&mut self) -> Devices {
        take(&mut self.actuators).with_sensors(sensors_of(&take(&mut self.outline)))
    }
}

fn sensors_of(outline: &LaterOutline) -> &[DeviceInfo] {
    outline.get().map_or(&[], |stack| &stack.devices)
}

/// Every device of a stack.
#[derive(Clone, Default)]
pub struct Devices {
    all: Vec<Device>,
    sheets: BTreeMap<String, DataSheet>,
}

impl Devices {
    /// Those of a stack that is built from `document`, and whose nodes serve `sensors`.
    pub fn of_stack(document: &Document, sensors: &[DeviceInfo]) -> Result<Self, Refusal> {
        let sheets = document.get(DATA_SHEETS)?.unwrap_or_default();
        Ok(Self::of_actuators(document.get("spacecraft")?.as_ref(), sheets).with_sensors(sensors))
    }

    /// A warning for each data sheet, or key of one, that nothing reads.
    pub fn unused_sheets(&self, document: &Document) -> Vec<Refusal> {
        let sheets = document.root.child(DATA_SHEETS).map(|sheets| &sheets.data);
        let (Some(Data::Table(sheets)), mut warnings) = (sheets, Vec::new()) else {
            return Vec::new();
        };
        let topics = self.all.iter().filter_map(|it| it.source.as_ref()?.1.strip_prefix(SENSORS));
        let names: Vec<_> = self.all.iter().map(|it| it.name.as_str()).chain(topics).collect();
        for (name, sheet) in sheets.iter().filter(|(name, _)| !document.root.names_sheet(name)) {
            let mut warn = |key: &str, problem| {
                warnings
                    .push(Refusal::new(key, problem).under(format_args!("{DATA_SHEETS}.{name}")));
            };
            match &sheet.data {
                Data::Table(keys) if names.contains(&name.as_str()) => {
                    for key in keys.keys().filter(|key| !DataSheet::KEYS.contains(&key.as_str())) {
                        let cure = suggest(key, DataSheet::KEYS.iter().copied());
                        warn(key, format!("no flight node reads this key; {cure}"));
                    }
                }
                _ => warn("", "no table names this sheet, and no sensor has its name".into()),
            }
        }
        warnings
    }

    fn of_actuators(spacecraft: Option<&Spacecraft>, sheets: BTreeMap<String, DataSheet>) -> Self {
        let actuators =
            spacecraft.map_or(0, |it| it.wheels.len() + it.cmgs().len() + it.coils.len());
        let mut list = Self { all: Vec::with_capacity(actuators), sheets };
        if let Some(it) = spacecraft {
            let (wheels, cmgs, coils) = (it.wheels.iter(), it.cmgs(), it.coils.iter());
            list.add(Family::Wheel, wheels.map(|it| (it.axis(), fault::of_wheel(it))));
            list.add(
                Family::Gimbal,
                cmgs.iter().map(|it| (it.gimbal_axis(), fault::of_gimbal(it))),
            );
            list.add(Family::Coil, coils.map(|it| (it.axis(), fault::of_coil(it))));
            let (thrusters, joints) = (it.thrusters.iter(), it.appendages.iter());
            list.add(Family::Thruster, thrusters.map(|it| (it.direction(), fault::of_thruster())));
            list.add(Family::Joint, joints.map(|it| (it.axis(), fault::of_joint(it))));
        }
        list
    }

    fn with_sensors(mut self, sensors: &[DeviceInfo]) -> Self {
        self.all.reserve_exact(sensors.len());
        for sensor in sensors {
            self.all.push(self.sensor(sensor, sensors));
        }
        self
    }

    fn add(&mut self, family: Family, each: impl Iterator<Item = (Vector<Body>, Vec<FaultKind>)>) {
        let no_figures = Arc::<DataSheet>::default();
        for ((axis, faults), number) in each.zip(1..) {
            // No fault is injected on a board.
            let faults = if LEAN { Vec::new() } else { faults };
            let name = format!("{}.{number}", family.prefix().unwrap_or_default());
            let (name, sheet) = (Name::new(&name).unwrap_or_default(), no_figures.clone());
            self.all.push(Device { name, family, axis, sheet, faults, channels: 1, source: None });
        }
    }

    fn sensor(&self, info: &DeviceInfo, all: &[DeviceInfo]) -> Device {
        let described = |name: &str| {
            let info = all.iter().find(|other| other.name.as_str() == name)?;
            info.description.as_ref()?.downcast_ref::<SensorDescription>()
        };
        // A driver that has taken over the topic of a model stands for the same sensor.
        let names = [Some(info.name.as_str()), info.topic.strip_prefix(SENSORS)];
        let sheets = |name| [self.sheets.get(name), described(name).map(|it| &it.sheet)];
        let sheets = names.into_iter().flatten().flat_map(sheets).flatten();
        let sheet = sheets.fold(DataSheet::default(), DataSheet::or);
        let family = Family::giving(info.message);
        Device {
            name: info.name,
            family,
            axis: match family {
                Family::Gnss => {
                    sheet.antenna.map_or(Vector::new(0.0, 0.0, -1.0), Direction::vector)
                }
                _ => sheet.boresight.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector),
            },
            sheet: Arc::new(sheet),
            faults: described(info.name.as_str()).map(|it| it.faults.clone()).unwrap_or_default(),
            channels: match family {
                Family::Tachometers => self.of(Family::Wheel).count(),
                Family::Encoders => self.of(Family::Gimbal).count(),
                Family::JointEncoders => self.of(Family::Joint).count().min(MAX_DEVICES),
                Family::SunCells | Family::BatteryGauge | Family::Other => 1,
                _ => 3,
            },
            source: Some((info.node.clone(), info.topic.clone())),
        }
    }

    /// Gives the sensor `name`, which has no model, the faults that every model has.
    pub fn add_sensor_faults(&mut self, name: Name) {
        for device in self.all.iter_mut().filter(|device| device.name == name) {
            device.faults = fault::of_sensor(device.family).into();
        }
    }

    /// All of them.
    pub fn iter(&self) -> impl Iterator<Item = &Device> + Clone {
        self.all.iter()
    }

    /// Those of one family.
    pub fn of(&self, family: Family) -> impl Iterator<Item = &Device> + Clone {
        self.iter().filter(move |device| device.family == family)
    }

    /// The one with this name.
    pub fn get(&self, name: &str) -> Option<&Device> {
        self.iter().find(|device| device.name.as_str() == name)
    }

    /// The figures of whatever has this name, even if it is on no topic under `sensors/`.
    pub fn sheet(&self, name: &str) -> DataSheet {
        self.get(name).map(|it| &*it.sheet).or(self.sheets.get(name)).cloned().unwrap_or_default()
    }

    /// Each device with each kind of fault that it can have.
    pub fn faults(&self) -> impl Iterator<Item = (&Device, &FaultKind)> {
        self.iter().flat_map(|device| device.faults.iter().map(move |kind| (device, kind)))
    }

    /// A fault at its full size. The key of a refusal is `target`, `kind` or `value`.
    pub fn fault(
        &self,
        target: &str,
        kind: &str,
        value: Option<&[AnyQuantity]>,
    ) -> Result<DeviceFaultV2, Refusal> {
        let (device, kind) = self.find(target, kind)?;
        let value = match Size::of(kind) {
            Some(size) => size.read(value, device.channels),
            None if value.is_some() => Err(format!("`{}` has no size; remove it", kind.name())),
            None => Ok(PerDevice::default()),
        };
        Ok(device.fault(kind, value.map_err(|problem| Refusal::new("value", problem))?))
    }

    /// The fault that a command is about. One to be cleared has no size.
    pub fn commanded(&self, command: &FaultCommandV2) -> Result<DeviceFaultV2, Refusal> {
        let (device, kind) = self.find(command.target.as_str(), command.kind.as_str())?;
        if command.action == FaultAction::Clear || Size::of(kind).is_none() {
            return Ok(device.fault(kind, PerDevice::default()));
        }
        let value: Vec<_> = command.value.iter().copied().map(AnyQuantity::Bare).collect();
        self.fault(device.name.as_str(), kind.name(), Some(&value))
    }

    /// The device, and its kind of fault, in any letter case.
    pub fn find(&self, target: &str, kind: &str) -> Result<(&Device, &FaultKind), Refusal> {
        let all = || self.all.iter().filter(|device| !device.faults.is_empty());
        let mut exact = all().filter(|device| device.name.as_str() == target);
        let in_any_case = || all().find(|it| it.name.as_str().eq_ignore_ascii_case(target.trim()));
        let device = exact.next().or_else(in_any_case).ok_or_else(|| {
            let prefix = target.split('.').next().unwrap_or_default();
            let cure = match all().rfind(|device| device.family.prefix() == Some(prefix)) {
                Some(last) => format!("write `{prefix}.1` to `{}`", last.name),
                None => suggest(target, all().map(|device| device.name.as_str())),
            };
            let problem =
                format!("`{target}` is no actuator or sensor model of this stack; {cure}");
            Refusal::new("target", problem)
        })?;
        if exact.next().is_some() {
            let problem =
                format!("`{target}` is an actuator and a sensor; rename the sensor's node");
            return Err(Refusal::new("target", problem));
        }
        let found = device.faults.iter().find(|it| it.name().eq_ignore_ascii_case(kind.trim()));
        found.map(|kind| (device, kind)).ok_or_else(|| {
            let kinds: Vec<_> = device.faults.iter().map(FaultKind::name).collect();
            let problem =
                format!("`{target}` cannot have `{kind}`; choose from `{}`", kinds.join("`, `"));
            Refusal::new("kind", problem)
        })
    }
}

impl Device {
    /// An actuator's place among those of its family, from 0.
    pub fn index(&self) -> Option<usize> {
        self.family.index_of(self.name.as_str())
    }

    /// Whether monitors and operators can judge it. They cannot judge a coil or a joint, or a sensor that
    /// is not under `sensors/`, such as a model that only an emulator reads.
    pub fn has_health(&self) -> bool {
        !matches!(self.family, Family::Coil | Family::Joint)
            && self.source.as_ref().is_none_or(|it| it.1.starts_with(SENSORS))
    }

    fn fault(&self, kind: &FaultKind, value: PerDevice) -> DeviceFaultV2 {
        let kind = Name::new(kind.name()).unwrap_or_default();
        DeviceFaultV2 { device: self.name, kind, value, level: 1.0 }
    }
}
