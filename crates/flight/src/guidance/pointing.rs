use alloc::vec::Vec;

use polhode_gnc::environment::{EarthRotation, SunEphemeris};
use polhode_gnc::guidance::{Goal, Scene, Slew, offset_from, orbit_after};
use polhode_interfaces::messages::{AttitudeTarget, GuidanceStatus, Mode, OrbitEstimate};
use polhode_interfaces::{Time, Vector};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup};

use super::commanded::Commanded;
use super::planner::{Aim, Planner};
use super::rows::Row;
use super::settings::Settings;
use crate::condition::{Condition, Situation};
use crate::events;
use crate::outage::Outage;

pub struct Pointing {
    rows: Vec<Row>,
    /// The row in force, and the goal that was commanded in its place.
    row: Option<usize>,
    commanded: Commanded,
    planner: Option<Planner>,
    earth: EarthRotation,
    sun: SunEphemeris,
    mode: Option<Input<Mode>>,
    orbit: Input<OrbitEstimate>,
    target: Output<AttitudeTarget>,
    status: Output<GuidanceStatus>,
    blocked: Outage,
}

impl Pointing {
    fn scene(&mut self, now: Time) -> Scene {
        let orbit = self.orbit.current().map(|it| orbit_after(&it, it.age.seconds()));
        let orbit = orbit.filter(|orbit| orbit.position.is_finite());
        let sun = self.sun.at(now, orbit.map_or(Vector::ZERO, |orbit| orbit.position));
        Scene { orbit, sun: sun.direction, earth: self.earth.at(now).inverse() }
    }

    fn choose_row(&mut self, now: Time, situation: Situation) -> Option<usize> {
        let mode = self.mode.as_ref().and_then(Input::latest).map(|mode| mode.name);
        let row = Row::in_force(&mut self.rows, now, mode, situation);
        // After a restart the mode may be unknown for a while, which is no change of row.
        let is_known = mode.is_some() || self.mode.is_none();
        if is_known && core::mem::replace(&mut self.row, row) != row {
            self.commanded.clear();
            self.planner.iter_mut().for_each(Planner::untwist);
        }
        self.row.or(row)
    }
}

fn aim(goal: &Goal, row: Option<&Row>, scene: &Scene) -> Option<Aim> {
    let first = if let Goal::Aligned([first, _]) = goal { Some(first) } else { None };
    let mut aim = Aim {
        goal: goal.target(scene)?,
        axis: first.map(|&(axis, _)| axis),
        follows_orbit: first.is_some_and(|(_, heading)| heading.needs_orbit()),
    };
    if let Some(offset) = row.and_then(|row| row.offset) {
        aim.goal = offset_from(&aim.goal, offset);
    }
    Some(aim)
}

impl Node for Pointing {
    const KIND: &str = "pointing";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(mut settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let rows = Row::all(core::mem::take(&mut settings.targets), setup)?;
        settings.gather_cones();
        let orbit = Port::new("orbit");
        let needs_orbit = settings.needs_orbit() || rows.iter().any(Row::needs_orbit);
        let blocked = match settings.keep_out.iter().all(|cone| cone.is_from_sun()) {
            true => "the goal is inside the cone around the Sun; stopping at its edge",
            false => "the goal is inside a cone; stopping at its edge",
        };
        let mut blocked = Outage::new(setup, &events::GOAL_BLOCKED, blocked);
        blocked.update(false);
        Ok(Self {
            row: None,
            planner: Planner::new(&settings, setup)?,
            earth: EarthRotation::new(setup.run().epoch),
            sun: SunEphemeris::new(setup.run().epoch),
            mode: rows.iter().any(|row| row.mode.is_some()).then(|| setup.input("current_mode")),
            orbit: setup.input(if needs_orbit { orbit } else { orbit.optional() }),
            commanded: Commanded::new(setup),
            target: setup.output("target", "guidance/target"),
            status: setup.output("status", "guidance/status"),
            blocked,
            rows,
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        self.rows.iter_mut().flat_map(|row| &mut row.conditions).try_for_each(Condition::wired)?;
        self.planner.as_mut().map_or(Ok(()), Planner::wired)
    }

    fn resume(&mut self) {
        self.commanded.clear();
        self.planner.iter_mut().for_each(Planner::stop);
        for row in &mut self.rows {
            row.dwell.reset();
            row.is_reached = false;
        }
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("row", &mut self.row);
        self.commanded.keep(keeper);
        self.planner.iter_mut().for_each(|planner| planner.keep(keeper));
        self.rows.iter_mut().for_each(|row| row.keep(keeper));
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let scene = self.scene(now);
        let position = scene.orbit.map(|orbit| scene.earth.inverse() * orbit.position);
        let sunlight = scene.orbit.map(|orbit| orbit.sunlight);
        let row = self.choose_row(now, Situation { position, sunlight, is_slewing: None });
        let commanded = self.commanded.step(!self.orbit.sources().is_empty());
        let row = row.filter(|_| commanded.is_none()).and_then(|row| self.rows.get_mut(row));
        let goal = commanded.or_else(|| Some(row.as_ref()?.goal(position)));
        let mut aim = goal.and_then(|goal| aim(&goal, row.as_deref(), &scene));

        let (target, blocked) = match (&mut self.planner, &mut aim) {
            (Some(planner), Some(aim)) => planner.step(now, aim, &scene, &mut self.sun),
            (planner, aim) => {
                planner.iter_mut().for_each(Planner::stop);
                (aim.map(|aim| aim.goal), false)
            }
        };
        if let Some(target) = target {
            self.target.put(target);
        }
        self.blocked.update(blocked);
        let slew_angle =
            aim.zip(target).map(|(aim, it)| (aim.goal.attitude.inverse() * it.attitude).angle());
        if let Some(row) = row {
            row.is_reached |= slew_angle.is_some_and(|angle| angle < Slew::ENDED);
        }
        let sites = self.rows.iter().flat_map(|row| &row.sites);
        let elevation = sites.filter_map(|it| Some(it.site.elevation(position?))).reduce(f64::max);
        self.status.put(GuidanceStatus { slew_angle, blocked, elevation });
        Ok(())
    }
}
