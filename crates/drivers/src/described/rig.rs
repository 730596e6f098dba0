//! The units on a node's port, and the messages that they share. A driver and its emulator build
//! the same one.

use std::collections::BTreeMap;
use std::sync::Arc;

use polhode_interfaces::MAX_DEVICES;
use polhode_node::host::{MessageType, SetupExt};
use polhode_node::units::{AnyQuantity, Attitude, NonNegative, Seconds};
use polhode_node::{Refusal, Setup, require};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::connection::{Connection, Overrides};
use super::device::{Device, time};
use super::family::{Family, THRUSTERS};
use super::file::Medium;
use super::layout::Layout;
use super::library::{Source, from_disk};

const MAX_UNITS: usize = 32;

/// One of the units on a port. What it leaves out is the node's.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct Unit {
    /// Its device file.
    pub device: Option<String>,
    /// Names the output of its sensor, and the unit in events.
    pub name: Option<String>,
    /// On the bus. By default the units of one file count up.
    pub address: Option<u32>,
    /// Which of the wheels, gimbals or coils in `[spacecraft]` it serves, from 1. By default they
    /// count up.
    pub numbers: Option<Vec<usize>>,
    /// Takes the axes on its case to body axes.
    pub mounting: Option<Attitude>,
    /// Is added to what it measures of a wheel or gimbal: the angle at the encoder's zero.
    pub offset: Option<AnyQuantity>,
    /// How old a reading is when it comes.
    pub latency: Option<NonNegative<Seconds>>,
}

/// What a node's table says of its units.
pub struct Wanted {
    pub own: Unit,
    pub units: Option<Vec<Unit>>,
    pub reversed: Vec<usize>,
    pub overrides: Overrides,
}

/// One port of the node: a message, and the units that have a part in it.
pub struct Group {
    pub port: String,
    pub message: MessageType,
    /// Each unit, and which of its sensors.
    pub members: Vec<(usize, usize)>,
    /// The items of its lists that the units serve, and how many a whole message has.
    pub indices: Vec<usize>,
    pub count: usize,
    pub family: Option<&'static Family>,
}

pub struct Rig {
    pub connection: Connection,
    pub devices: Vec<Device>,
    /// What events call each.
    pub labels: Vec<String>,
    pub sensors: Vec<Group>,
    pub actuators: Vec<Group>,
    pub spacecraft: Option<Spacecraft>,
}

/// The text of a file that the key `key` leads to. It is stored as [`Setup::file`] stores one.
fn open(path: &str, key: &str, setup: &mut Setup<'_>) -> Result<String, String> {
    let stored = setup.table::<BTreeMap<String, String>>("files").map_err(|it| it.to_string())?;
    if let Some(text) = stored.and_then(|mut files| files.remove(path)) {
        return Ok(text);
    }
    let text = from_disk(setup.entry().table.nearest(key).folder(), path)?;
    setup.declared().files.push((path.into(), text.clone()));
    Ok(text)
}

impl Rig {
    pub fn new(wanted: Wanted, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let Wanted { own, units, reversed, overrides } = wanted;
        let is_listed = units.is_some();
        let mut units = units.unwrap_or_else(|| vec![own.clone()]);
        let cure = format!("list 1 to {MAX_UNITS}");
        require((1..=MAX_UNITS).contains(&units.len()), "units", &cure)?;
        let cure = "with `units`, give each unit its own";
        require(!is_listed || own.numbers.is_none(), "numbers", cure)?;

        let (mut rig, mut sources) =
            (None::<Self>, BTreeMap::<String, (Source, Option<u32>)>::new());
        let mut index = 0;
        while let Some(unit) = units.get(index).cloned() {
            index += 1;
            let key = |key: &str, is_units: bool| {
                if is_listed && is_units { format!("units.{index}.{key}") } else { key.into() }
            };
            let device_key = key("device", unit.device.is_some());
            let refuse = |problem: String| Refusal::new(&device_key, problem);
            let name = unit.device.as_ref().or(own.device.as_ref()).ok_or_else(|| {
                refuse("is missing; name a device file, as in device = \"board.toml\"".into())
            })?;
            if !sources.contains_key(name) {
                let source = Source::load(name, &mut |path| open(path, &device_key, setup));
                let source = source.map_err(refuse)?;
                let is_own = own.device.as_ref() == Some(name);
                let first = own.address.filter(|_| is_own).or(source.file.address);
                sources.insert(name.clone(), (source, first));
            }
            let (source, next) = sources.get_mut(name).expect("it has just been put there");
            let address = unit.address.or(*next);
            *next = address.map(|address| address.saturating_add(1));

            let locate = |refusal| refuse(source.locate(refusal));
            let connection = Connection::new(&source.file).map_err(locate)?.with(overrides)?;
            let schemas = |name: &str| setup.message(name).map(|message| message.schema);
            let mut device = Device::new(source, address, &schemas).map_err(locate)?;
            let latency = unit.latency.or(own.latency).map(|latency| latency.si());
            device.latency =
                time(&key("latency", unit.latency.is_some()), latency)?.unwrap_or(device.latency);
            if let Some(mounting) = unit.mounting.or(own.mounting) {
                let mappings = device.layouts().flat_map(|layout| &mut layout.mappings);
                let mounted = mappings.filter(|mapping| mapping.is_mounted());
                let count = mounted.map(|mapping| mapping.mounting = mounting.rotation()).count();
                let cure = "nothing of this device is in body axes; remove it";
                require(
                    count > 0 || is_listed && unit.mounting.is_none(),
                    &key("mounting", true),
                    cure,
                )?;
            }

            let spacecraft = if rig.is_none() { setup.table("spacecraft")? } else { None };
            let rig = rig.get_or_insert_with(|| Self::empty(connection.clone(), spacecraft));
            let cure = "its transport, framing or line differs from the first unit's; give it a \
                        node and a port of its own";
            require(rig.connection.join(&connection), &device_key, cure)?;
            let cure = "a chip select serves one unit; give each its own node";
            require(index == 1 || connection.medium != Medium::Spi, "units", cure)?;
            if rig.devices.iter().any(|other| is_alike(other, &device)) {
                let problem = "its frames are those of another unit; give each its own `address`, \
                               and use that in the device file";
                return Err(Refusal::new(key("address", true), problem));
            }
            let label = match (&unit.name, address) {
                (Some(name), _) => name.clone(),
                (_, Some(address)) => format!("the device at address {address}"),
                _ => "the device".into(),
            };
            let prefix = if is_listed { format!("units.{index}.") } else { String::new() };
            rig.add(device, label, (&unit, &prefix), &reversed, setup)?;

            // One file serves all the wheels, gimbals or coils, if it can be given addresses.
            let is_short =
                rig.groups().any(|it| it.family.is_some() && it.indices.len() < it.count);
            if !is_listed && own.numbers.is_none() && is_short {
                let cure =
                    "is missing; this device serves only some of the actuators, so say which";
                require(address.is_some(), "numbers", cure)?;
                units.push(Unit { address: None, ..own.clone() });
            }
        }
        let mut rig = rig.expect("there is at least one unit");
        rig.name_ports();
        let is_served = |number: &usize| {
            rig.groups()
                .filter(|it| it.family.is_some() && it.message.schema.name != THRUSTERS)
                .any(|it| it.indices.contains(&number.wrapping_sub(1)))
        };
        let cure = "list only wheels, gimbals, coils or appendages that this node serves, from 1";
        require(reversed.iter().all(is_served), "reversed", cure)?;
        Ok(rig)
    }

    fn empty(connection: Connection, spacecraft: Option<Spacecraft>) -> Self {
        let (sensors, actuators) = Default::default();
        Self { connection, devices: Vec::new(), labels: Vec::new(), sensors, actuators, spacecraft }
    }

    fn groups(&self) -> impl Iterator<Item = &Group> {
        self.sensors.iter().chain(&self.actuators)
    }

    /// `prefix` starts the keys of `unit`.
    fn add(
        &mut self,
        mut device: Device,
        label: String,
        (unit, prefix): (&Unit, &str),
        reversed: &[usize],
        setup: &Setup<'_>,
    ) -> Result<(), Refusal> {
        let refuse = |key: &str, problem: String| Refusal::new(format!("{prefix}{key}"), problem);
        let (is_alone, has_actuator) = (device.sensors.len() == 1, device.actuator.is_some());
        let names: Vec<_> = device.sensors.iter().map(|sensor| sensor.name.clone()).collect();
        let (mut has_family, mut has_feedback) = (false, false);
        for (position, layout) in device.layouts().enumerate() {
            let sensor = position.checked_sub(has_actuator.into());
            let message =
                setup.message(&layout.schema.name).map_err(|why| refuse("device", why))?;
            let family = Family::of(&layout.schema.name);
            let count = family.zip(self.spacecraft.as_ref()).map_or(0, |(it, all)| it.count(all));
            if let Some(Family { noun, .. }) = family.filter(|_| count == 0) {
                return Err(refuse("device", format!("[spacecraft] has no {noun}s; add them")));
            }
            let port = match (sensor, &unit.name) {
                (None, _) => "command".into(),
                (Some(_), Some(name)) if family.is_none() && is_alone => name.clone(),
                (Some(sensor), Some(name)) if family.is_none() => {
                    format!("{name}_{}", names[sensor])
                }
                (Some(sensor), _) => names[sensor].clone(),
            };
            let groups = if sensor.is_some() { &mut self.sensors } else { &mut self.actuators };
            let is_shared =
                |it: &Group| layout.items() > 0 && it.port == port && it.message.id == message.id;
            let place = groups.iter().position(is_shared).unwrap_or_else(|| {
                groups.push(Group {
                    port,
                    message,
                    members: Vec::new(),
                    indices: Vec::new(),
                    count,
                    family,
                });
                groups.len() - 1
            });
            let group = &mut groups[place];
            group.members.push((self.devices.len(), sensor.unwrap_or(0)));
            let numbers = unit.numbers.as_ref().filter(|_| family.is_some());
            let key = if numbers.is_some() { "numbers" } else { "device" };
            group.place(layout, numbers).map_err(|why| refuse(key, why))?;

            let Some((family, spacecraft)) = family.zip(self.spacecraft.as_ref()) else {
                if layout.mappings.iter().any(|mapping| mapping.is_relative) {
                    return Err(refuse(
                        "device",
                        "nothing rates this actuator; replace `full_scale` by `unit`".into(),
                    ));
                }
                continue;
            };
            (has_family, has_feedback) = (true, has_feedback || sensor.is_some());
            let rated = family.ratings(&layout.schema.name, spacecraft);
            for list in layout.mappings.iter_mut().filter(|mapping| mapping.capacity.is_some()) {
                let offset =
                    unit.offset.as_ref().filter(|_| sensor.is_some()).map(|it| it.si(&list.unit));
                let offset = offset.transpose().map_err(|why| refuse("offset", why))?;
                let ratings = rated.as_ref().filter(|(field, _)| *field == list.name);
                for item in &mut list.items {
                    let rating = ratings.map_or(f64::INFINITY, |(_, ratings)| ratings[item.index]);
                    if list.is_relative && rating.is_infinite() {
                        let (noun, number) = (family.noun, item.index + 1);
                        let problem = format!(
                            "`full_scale` needs the limit of {noun} {number}; add it to [spacecraft]"
                        );
                        return Err(refuse("device", problem));
                    }
                    let sign = if reversed.contains(&(item.index + 1)) { -1.0 } else { 1.0 };
                    item.gain = sign * if list.is_relative { rating } else { 1.0 };
                    (item.offset, item.limit) = (offset.unwrap_or(0.0), item.limit.min(rating));
                }
            }
        }
        let cure = "this device serves no wheel, gimbal or coil; remove it";
        require(has_family || unit.numbers.is_none(), &format!("{prefix}numbers"), cure)?;
        let cure = "this device measures no wheel or gimbal; remove it";
        require(has_feedback || unit.offset.is_none(), &format!("{prefix}offset"), cure)?;
        self.devices.push(device);
        self.labels.push(label);
        Ok(())
    }

    /// Ports that would have one name are numbered.
    fn name_ports(&mut self) {
        for groups in [&mut self.sensors, &mut self.actuators] {
            let names: Vec<_> = groups.iter().map(|group| group.port.clone()).collect();
            for (index, group) in groups.iter_mut().enumerate() {
                let count =
                    |names: &[String]| names.iter().filter(|name| **name == group.port).count();
                if count(&names) > 1 {
                    group.port = format!("{}_{}", group.port, count(&names[..=index]));
                }
            }
        }
    }
}

impl Group {
    /// Gives the items of a unit's lists their places: these `numbers`, or else the next ones.
    fn place(&mut self, layout: &mut Layout, numbers: Option<&Vec<usize>>) -> Result<(), String> {
        let (items, next) = (layout.items(), self.indices.last().map_or(1, |last| last + 2));
        let numbers = numbers.cloned().unwrap_or_else(|| (next..next + items).collect());
        let capacity = layout.lists().filter_map(|list| list.capacity).min().unwrap_or(MAX_DEVICES);
        let (most, noun) =
            self.family.map_or((capacity, "item"), |family| (self.count, family.noun));
        if numbers.len() != items {
            return Err(format!("this device serves {items}; write that many"));
        }
        for number in &numbers {
            if !(1..=most).contains(number) || self.indices.contains(&(number - 1)) {
                return Err(format!(
                    "it would serve {noun} {number}; serve each once, from 1 to {most}"
                ));
            }
            self.indices.push(number - 1);
            self.count = self.count.max(*number);
        }
        for list in layout.mappings.iter_mut().filter(|mapping| mapping.capacity.is_some()) {
            list.items.iter_mut().zip(&numbers).for_each(|(item, number)| item.index = number - 1);
        }
        Ok(())
    }
}

/// Whether a request, a command or a stream's frame of one could be taken for the other's.
fn is_alike(one: &Device, other: &Device) -> bool {
    let frames = |device: &Device| -> Vec<Vec<u8>> {
        let values = vec![0.0; device.fields.names.len()];
        let commands = device.actuator.iter().flat_map(|actuator| &actuator.command);
        let first = device
            .reads
            .iter()
            .chain(commands)
            .filter_map(|it| it.send.as_ref().or(it.reply.as_ref()));
        first.map(Arc::as_ref).map(|template| template.write(&values)).collect()
    };
    let others = frames(other);
    frames(one).iter().any(|frame| others.contains(frame))
}
