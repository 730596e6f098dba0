use alloc::vec::Vec;

use polhode_gnc::environment::{EarthRotation, Site, SunEphemeris};
use polhode_gnc::guidance::{Goal, Heading, Scene, Slew, SlewLimits, orbit_after};
use polhode_interfaces::messages::{
    AttitudeEstimate, AttitudeTarget, GuidanceStatus, Mode, OrbitEstimate,
};
use polhode_interfaces::{Inertial, Rotation, Target, Time, Vector};
use polhode_node::host::SetupExt;
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};

use super::commanded::Commanded;
use super::settings::{Row, Settings};
use crate::events;
use crate::outage::Outage;

pub struct Pointing {
    rows: Vec<Row>,
    sites: Vec<Site>,
    /// The row in force, and the goal that was commanded in its place.
    row: Option<usize>,
    commanded: Commanded,
    planner: Option<Planner>,
    is_sunlit_only: bool,
    earth: EarthRotation,
    sun: SunEphemeris,
    mode: Option<Input<Mode>>,
    orbit: Input<OrbitEstimate>,
    target: Output<AttitudeTarget>,
    status: Output<GuidanceStatus>,
    blocked: Outage,
}

struct Planner {
    limits: SlewLimits,
    period: f64,
    estimate: Input<AttitudeEstimate>,
    slew: Option<Slew>,
}

impl Planner {
    /// A slew starts from the estimate, and starts anew once that has been lost.
    fn step(
        &mut self,
        goal: Option<&AttitudeTarget>,
        axis: Option<Vector<Target>>,
        sun: Option<Vector<Inertial>>,
    ) -> Option<AttitudeTarget> {
        let slew = self.slew.take();
        let (goal, estimate) = (goal?, self.estimate.current()?);
        let start = || {
            let rate = Vector::from_array(estimate.rate.to_array());
            let attitude = Rotation::normalized(estimate.attitude.to_array())?;
            rate.is_finite().then(|| Slew::new(self.limits, self.period, attitude, rate))
        };
        self.slew = slew.or_else(start);
        Some(self.slew.as_mut()?.step_holding(goal, axis, sun))
    }
}

impl Pointing {
    fn scene(&mut self, now: Time) -> Scene {
        let orbit = self.orbit.current().map(|it| orbit_after(&it, it.age.seconds()));
        let orbit = orbit.filter(|orbit| orbit.position.is_finite());
        let sun = self.sun.at(now, orbit.map_or(Vector::ZERO, |orbit| orbit.position));
        Scene { orbit, sun: sun.direction, earth: self.earth.at(now).inverse() }
    }

    fn goal(&mut self, now: Time) -> Option<Goal> {
        let mode = self.mode.as_ref().and_then(Input::latest).map(|mode| mode.name);
        let row = self
            .rows
            .iter()
            .rposition(|row| row.at <= now && (row.mode.is_none() || row.mode == mode));
        // After a restart the mode may be unknown for a while, which is no change of row.
        let is_known = mode.is_some() || self.mode.is_none();
        if is_known && core::mem::replace(&mut self.row, row) != row {
            self.commanded.clear();
        }
        let commanded = self.commanded.step(!self.orbit.sources().is_empty());
        commanded.or_else(|| Some(self.rows.get(self.row.or(row)?)?.goal))
    }
}

impl Node for Pointing {
    const KIND: &str = "pointing";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let cure = "the list is empty; add a target such as { toward = \"sun\" }";
        require(!settings.targets.is_empty(), "targets", cure)?;
        let mut rows: Vec<Row> = Vec::new();
        for (number, row) in (1..).zip(&settings.targets) {
            let key = format!("targets.{number}");
            let row = row.row().map_err(|why| why.under(&key))?;
            let is_hidden =
                |it: &Row| it.at >= row.at && (row.mode.is_none() || row.mode == it.mode);
            if let Some(index) = rows.iter().position(is_hidden) {
                let problem = format!(
                    "row {} would never be the goal; give this one a later `at`, or another `mode`",
                    index + 1
                );
                return Err(Refusal::new(key, problem));
            }
            if let Some(mode) = row.mode {
                setup.declared().named_modes.push((format!("{key}.mode"), mode));
            }
            rows.push(row);
        }
        let aims = rows.iter().flat_map(|row| match &row.goal {
            Goal::Aligned(aims) => &aims[..],
            Goal::Inertial(_) => &[],
        });
        let headings: Vec<Heading> = aims.map(|&(_, heading)| heading).collect();
        let site =
            |heading: &Heading| if let Heading::Site(site) = *heading { Some(site) } else { None };
        let is_sunlit_only = settings.slew.as_ref().is_some_and(|slew| slew.is_sunlit_only());
        let orbit = Port::new("orbit");
        let orbit = if is_sunlit_only || headings.iter().any(Heading::needs_orbit) {
            orbit
        } else {
            orbit.optional()
        };

        let limits = settings.slew.map(|slew| slew.limits(setup)).transpose()?;
        let period = setup.period().seconds();
        let blocked = "the goal is inside the cone around the Sun; stopping at its edge";
        let mut blocked = Outage::new(setup, &events::GOAL_BLOCKED, blocked);
        blocked.update(false);
        Ok(Self {
            sites: headings.iter().filter_map(site).collect(),
            row: None,
            is_sunlit_only,
            planner: limits.map(|limits| Planner {
                limits,
                period,
                estimate: setup.input("estimate"),
                slew: None,
            }),
            earth: EarthRotation::new(setup.run().epoch),
            sun: SunEphemeris::new(setup.run().epoch),
            mode: rows.iter().any(|row| row.mode.is_some()).then(|| setup.input("current_mode")),
            orbit: setup.input(orbit),
            commanded: Commanded::new(setup),
            target: setup.output("target", "guidance/target"),
            status: setup.output("status", "guidance/status"),
            blocked,
            rows,
        })
    }

    fn resume(&mut self) {
        self.commanded.clear();
        if let Some(planner) = &mut self.planner {
            planner.slew = None;
        }
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("row", &mut self.row);
        self.commanded.keep(keeper);
        if let Some(planner) = &mut self.planner {
            keeper.keep_working(&mut planner.slew);
        }
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let scene = self.scene(now);
        let goal = self.goal(now);
        let axis = if let Some(Goal::Aligned([(axis, _), _])) = goal { Some(axis) } else { None };
        let goal = goal.and_then(|goal| goal.target(&scene));
        let is_hidden = self.is_sunlit_only && scene.orbit.is_some_and(|it| it.sunlight == 0.0);
        let sun = (!is_hidden).then_some(scene.sun);
        let target = self.planner.as_mut().map_or(goal, |it| it.step(goal.as_ref(), axis, sun));
        if let Some(target) = target {
            self.target.put(target);
        }

        let cone = self
            .planner
            .as_ref()
            .and_then(|planner| planner.limits.keep_out)
            .filter(|_| !is_hidden);
        let blocked =
            cone.zip(goal).is_some_and(|(cone, goal)| cone.blocks(goal.attitude, scene.sun));
        self.blocked.update(blocked);
        let slew_angle = goal.zip(target).map(|(a, b)| (a.attitude.inverse() * b.attitude).angle());
        let elevation = scene.orbit.and_then(|orbit| {
            let position = scene.earth.inverse() * orbit.position;
            self.sites.iter().map(|site| site.elevation(position)).reduce(f64::max)
        });
        self.status.put(GuidanceStatus { slew_angle, blocked, elevation });
        Ok(())
    }
}
