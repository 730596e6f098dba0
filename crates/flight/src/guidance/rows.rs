//! The rows of `pointing`, and which is in force.

use alloc::vec::Vec;

use polhode_gnc::guidance::{Goal, Heading};
use polhode_gnc::modes::Dwell;
use polhode_interfaces::{EarthFixed, Name, Rotation, Target, Time, Vector};
use polhode_node::host::SetupExt;
use polhode_node::{Keeper, Refusal, Setup, require};
use polhode_vehicle::NamedSite;

use super::settings::RowSettings;
use crate::condition::{Condition, Situation};

/// A goal, and when it is in force.
pub(super) struct Row {
    pub at: Time,
    pub mode: Option<Name>,
    pub conditions: Vec<Condition>,
    pub dwell: Dwell,
    goal: Goal,
    /// Those among which the goal's site is chosen.
    pub sites: Vec<NamedSite>,
    pub offset: Option<Rotation<Target, Target>>,
    /// Whether a slew to it has ended since it came into force.
    pub is_reached: bool,
}

impl Row {
    pub fn all(settings: Vec<RowSettings>, setup: &mut Setup<'_>) -> Result<Vec<Self>, Refusal> {
        let cure = "the list is empty; add a target such as { toward = \"sun\" }";
        require(!settings.is_empty(), "targets", cure)?;
        let mut rows: Vec<Self> = Vec::with_capacity(settings.len());
        for (number, row) in (1..).zip(settings) {
            let key = format!("targets.{number}");
            let (goal, sites) = row.goal(setup).map_err(|why| why.under(&key))?;
            let RowSettings { at, mode, when, dwell, offset, .. } = row;
            let (at, conditions) = (at.time(), Condition::all(&key, when, setup)?);
            let problem = "this is of the slew to the row before, and there is none; remove it";
            let follows = conditions.iter().any(Condition::needs_slew);
            require(!follows || !rows.is_empty(), &format!("{key}.when"), problem)?;
            let is_plain = conditions.is_empty() && dwell.time() == Time::ZERO;
            let is_hidden =
                |it: &Self| is_plain && it.at >= at && (mode.is_none() || mode == it.mode);
            if let Some(index) = rows.iter().position(is_hidden) {
                let problem = format!(
                    "row {} would never be the goal; give this one a later `at`, or another `mode`",
                    index + 1
                );
                return Err(Refusal::new(key, problem));
            }
            if let Some(mode) = mode {
                setup.declared().named_modes.push((format!("{key}.mode"), mode));
            }
            let (dwell, offset) = (Dwell::new(dwell.time()), offset.map(|it| it.rotation()));
            rows.push(Self { at, mode, conditions, dwell, goal, sites, offset, is_reached: false });
        }
        Ok(rows)
    }

    /// The index of the last row that is in force. Call it once in a step.
    pub fn in_force(
        rows: &mut [Self],
        now: Time,
        mode: Option<Name>,
        mut situation: Situation,
    ) -> Option<usize> {
        let mut last = None;
        for (index, row) in rows.iter_mut().enumerate() {
            let holds = row.at <= now
                && (row.mode.is_none() || row.mode == mode)
                && row.conditions.iter().all(|it| it.holds(&situation));
            let is_in_force = row.dwell.elapsed(now, holds);
            row.is_reached &= is_in_force;
            // To the next row, the slew is the one to this.
            situation.is_slewing = is_in_force.then_some(!row.is_reached);
            last = is_in_force.then_some(index).or(last);
        }
        last
    }

    pub fn needs_orbit(&self) -> bool {
        matches!(self.goal, Goal::Aligned(aims) if aims.iter().any(|(_, it)| it.needs_orbit()))
            || self.conditions.iter().any(Condition::needs_orbit)
    }

    /// Of several sites, it takes the one that sees `position` furthest above its `min_elevation`.
    pub fn goal(&self, position: Option<Vector<EarthFixed>>) -> Goal {
        let mut goal = self.goal;
        if let Goal::Aligned([(_, heading), _]) = &mut goal
            && let Some(position) = position.filter(|_| self.sites.len() > 1)
            && let seen = self.sites.iter().map(|it| (it.clearance(position), it.site))
            && let Some((_, site)) = seen.max_by(|a, b| a.0.total_cmp(&b.0))
        {
            *heading = Heading::Site(site);
        }
        goal
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.dwell);
        keeper.keep_working(&mut self.is_reached);
    }
}
