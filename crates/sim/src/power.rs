//! Solar cells, loads and the battery.

use polhode_gnc::environment::{ASTRONOMICAL_UNIT, SunEphemeris};
use polhode_interfaces::messages::{Bodies, Mode, PowerBalance, Truth};
use polhode_interfaces::{Name, Time};
use polhode_node::host::{LaterOutline, SetupExt};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup};
use polhode_physics::environment::SOLAR_IRRADIANCE;
use polhode_vehicle::{Appendage, Battery, EnvironmentTable, Face, PowerLoad, Spacecraft, limit};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events::{BatteryEmpty, BatteryEmptyEnded};

/// Charges the `battery` of `[spacecraft]` from the faces that have an `efficiency`, and drains it
/// by the `loads` and by the actuators that have a `power`. An empty battery switches nothing off.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct Power {
    battery: Battery,
    panels: Vec<Face>,
    appendages: Vec<Appendage>,
    loads: Vec<PowerLoad>,
    sun: SunEphemeris,
    outline: LaterOutline,
    truth: Input<Truth>,
    bodies: Input<Bodies>,
    mode: Input<Mode>,
    output: Output<PowerBalance>,
    charge: f64,
    /// At the last step: its time, the cells' power, and all that the actuators had used.
    last: Option<(Time, f64, f64)>,
    emptied: BatteryEmpty,
    recovered: BatteryEmptyEnded,
}

impl Node for Power {
    const KIND: &str = "power";
    const ROLE: Role = Role::Simulation;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft = Spacecraft::read(setup)?;
        let missing = || Refusal::new("", "there is no battery; add `battery` to [spacecraft]");
        let battery = spacecraft.battery.ok_or_else(missing)?;
        let mut panels = spacecraft.faces();
        panels.retain(|face| face.efficiency.si() > 0.0);
        if !panels.is_empty() {
            EnvironmentTable::read(setup)?.require_sun("spacecraft.faces")?;
        }
        for (load, number) in spacecraft.loads.iter().zip(1..) {
            let key = format!("spacecraft.loads.{number}.modes");
            for mode in load.modes.iter().flatten() {
                let name =
                    Name::new(mode).ok_or_else(|| Refusal::new(&key, "no mode is so long"))?;
                setup.declared().named_modes.push((key.clone(), name));
            }
        }
        Ok(Self {
            battery,
            panels,
            appendages: spacecraft.appendages,
            loads: spacecraft.loads,
            sun: SunEphemeris::new(setup.run().epoch),
            outline: setup.outline(),
            truth: setup.input("truth"),
            bodies: setup.input(Port::new("bodies").optional()),
            mode: setup.input(Port::new("mode").optional().delayed()),
            output: setup.output("balance", "sim/power"),
            charge: battery.charge(),
            last: None,
            emptied: BatteryEmpty::declare(setup),
            recovered: BatteryEmptyEnded::declare(setup),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let nodes = self.outline.get().map_or(&[][..], |stack| &stack.nodes);
        for load in self.loads.iter_mut().filter(|load| load.modes.is_none()) {
            let node = nodes.iter().find(|node| Some(&node.name) == load.name.as_ref());
            load.modes = node.and_then(|node| node.modes.clone());
        }
        Ok(())
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_estimate("charge", &mut self.charge);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let Some((solar_power, used)) = self.measure(now) else { return Ok(()) };
        let mode = self.mode.latest().map(|mode| mode.name);
        let is_on = |load: &&PowerLoad| {
            let is_now = |name: &String| mode.is_some_and(|mode| mode.as_str() == name);
            load.modes.as_ref().is_none_or(|modes| modes.iter().any(is_now))
        };
        let mut load_power =
            self.loads.iter().filter(is_on).fold(0.0, |sum, it| sum + it.power.si());
        if let Some((time, solar_before, used_before)) = self.last.replace((now, solar_power, used))
        {
            let span = (now - time).seconds();
            load_power += (used - used_before).max(0.0) / span;
            self.store(0.5 * (solar_before + solar_power) - load_power, span);
        }
        self.output.put(PowerBalance { solar_power, load_power, battery_charge: self.charge });
        Ok(())
    }
}

impl Power {
    /// The cells' power, Σ η·A·S·max(0, n·s), and the energy that the actuators have used.
    fn measure(&mut self, now: Time) -> Option<(f64, f64)> {
        let (truth, bodies) = (self.truth.current()?, self.bodies.current());
        let used = truth.energy.unwrap_or_default().total
            + bodies.as_ref().map_or(0.0, |it| it.drive_energy);
        let Some(position) = truth.position else { return Some((0.0, used)) };
        let sun = self.sun.at(now, position);
        let nearness = ASTRONOMICAL_UNIT / sun.distance;
        let toward = truth.attitude.inverse() * sun.direction;
        let angles = bodies.as_ref().map_or(&[][..], |it| &it.joint_angle);
        let area = self.panels.iter().fold(0.0, |sum, face| {
            let turn = face.appendage.map(|it| Appendage::turn(&self.appendages, it - 1, angles));
            let cosine = (turn.unwrap_or_default() * face.normal.vector()).dot(toward);
            sum + face.efficiency.si() * face.area.si() * cosine.max(0.0)
        });
        Some((SOLAR_IRRADIANCE * nearness * nearness * sun.illumination * area, used))
    }

    fn store(&mut self, surplus: f64, span: f64) {
        let Battery { capacity, max_charge_power, .. } = self.battery;
        let stored = surplus.min(surplus.min(limit(max_charge_power)) * self.battery.efficiency());
        let charge = (self.charge + stored * span / capacity.si()).clamp(0.0, 1.0);
        match (std::mem::replace(&mut self.charge, charge) == 0.0, charge == 0.0) {
            (false, true) => self.emptied.report(),
            (true, false) => self.recovered.report(),
            _ => {}
        }
    }
}
