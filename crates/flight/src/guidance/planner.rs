//! Leads the target of `pointing` from the estimate to the goal.

use polhode_gnc::environment::SunEphemeris;
use polhode_gnc::guidance::{Scene, Slew, SlewLimits, Twist, orbit_after};
use polhode_interfaces::messages::{AttitudeEstimate, AttitudeTarget};
use polhode_interfaces::{Rotation, Target, Time, Vector};
use polhode_node::{Input, Keeper, Refusal, Setup, require};

use super::keep_out::KeepOuts;
use super::settings::Settings;

/// An estimate this far from the target, in rad, has jumped or cannot follow. The controller would
/// then take the shortest way, through any cone.
const ASTRAY: f64 = 10_f64.to_radians();
/// The furthest that sunrise is foreseen, in s. The series for the orbit is good for that long.
const MAX_LEAD: f64 = 600.0;
/// The share of the slew's acceleration, and at first of its rate, that a turn for the star tracker's
/// sake may use.
const TWIST_SHARE: f64 = 0.25;
/// Within this angle of its heading, in rad, the axis has arrived.
const NEAR: f64 = 0.2_f64.to_radians();

/// A goal at one moment.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub goal: AttitudeTarget,
    /// The axis that points, unless the goal fixes all three.
    pub axis: Option<Vector<Target>>,
    /// Whether that axis follows the Earth or the orbit.
    pub follows_orbit: bool,
}

pub(super) struct Planner {
    limits: SlewLimits,
    max_jerk: f64,
    period: f64,
    /// Whether the umbra lifts the one cone of `slew.keep_out`.
    is_sunlit_only: bool,
    keep_outs: Option<KeepOuts>,
    estimate: Input<AttitudeEstimate>,
    slew: Option<Slew>,
    twist: Option<Twist>,
}

impl Planner {
    pub fn new(settings: &Settings, setup: &mut Setup<'_>) -> Result<Option<Self>, Refusal> {
        let Settings { slew, keep_out, keep_clear, .. } = settings;
        let Some(slew) = slew else {
            let problem = "this needs the limits of `slew`; add them";
            require(keep_out.is_empty(), "keep_out", problem)?;
            require(keep_clear.is_none(), "keep_clear", problem)?;
            return Ok(None);
        };
        let (limits, has_cones) =
            (slew.limits(setup)?, !keep_out.is_empty() || keep_clear.is_some());
        let keep_outs = has_cones.then(|| KeepOuts::new(keep_out, keep_clear.clone(), setup));
        Ok(Some(Self {
            limits,
            max_jerk: slew.max_jerk(),
            period: setup.period().seconds(),
            is_sunlit_only: slew.is_sunlit_only(),
            keep_outs: keep_outs.transpose()?,
            estimate: setup.input("estimate"),
            slew: None,
            twist: None,
        }))
    }

    pub fn wired(&mut self) -> Result<(), Refusal> {
        self.keep_outs.as_mut().map_or(Ok(()), KeepOuts::wired)
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.slew);
        keeper.keep_working(&mut self.twist);
    }

    /// The next slew starts from the estimate.
    pub fn stop(&mut self) {
        (self.slew, self.twist) = (None, None);
    }

    /// Call it when another goal takes over.
    pub fn untwist(&mut self) {
        self.twist = None;
    }

    /// The target, and whether a cone blocks the goal, which it may turn about its axis. A slew
    /// starts from the estimate, and starts anew once that has been lost.
    pub fn step(
        &mut self,
        now: Time,
        aim: &mut Aim,
        scene: &Scene,
        sun: &mut SunEphemeris,
    ) -> (Option<AttitudeTarget>, bool) {
        let estimate = self.estimate.current().map(|it| *it);
        self.slew = estimate.and_then(|it| self.continued(&it));
        let is_dark = scene.orbit.is_some_and(|it| it.sunlight == 0.0);
        let Some(keep_outs) = &mut self.keep_outs else {
            let sun = (!(self.is_sunlit_only && is_dark)).then_some(scene.sun);
            let cone = self.limits.keep_out.zip(sun);
            return (
                self.slew.as_mut().map(|slew| slew.step_holding(&aim.goal, aim.axis, sun)),
                cone.is_some_and(|(cone, sun)| cone.blocks(aim.goal.attitude, sun)),
            );
        };
        let Some((slew, estimate)) = self.slew.as_mut().zip(estimate) else { return (None, false) };

        // A cone comes back in time to be left before sunrise. It is lifted only for a goal that
        // rests on the orbit too, since the orbit may be wrong.
        let stays_dark = |(angle, orbit)| {
            let later = orbit_after(&orbit, slew.time_to_leave(angle).min(MAX_LEAD));
            sun.at(now, later.position).illumination == 0.0
        };
        let is_dark = is_dark
            && aim.follows_orbit
            && keep_outs.widest_lifted().zip(scene.orbit).is_some_and(stays_dark);
        keep_outs.update(now, scene, &estimate, is_dark);
        if let Some((axis, rate)) = aim.axis.zip(keep_outs.twist_rate) {
            let (most, acceleration) = (slew.sure_rate(), slew.sure_acceleration());
            let start = || Twist::new(rate.min(most), TWIST_SHARE * acceleration, self.period);
            // Until the axis has arrived, the slew needs most of the rate itself.
            let tilt = (slew.attitude() * axis).angle_to(aim.goal.attitude * axis);
            let leaving = most * if tilt < NEAR { 1.0 - TWIST_SHARE } else { TWIST_SHARE };
            let twist = self.twist.get_or_insert_with(start);
            aim.goal = twist.step(&aim.goal, axis, keep_outs.all(), leaving);
        }
        let cones = keep_outs.strict();
        let is_blocked = cones.iter().any(|cone| slew.is_blocked(&aim.goal, cone));
        (Some(slew.step_among(&aim.goal, aim.axis, cones)), is_blocked)
    }

    /// The slew under way, or a new one from `estimate`.
    fn continued(&self, estimate: &AttitudeEstimate) -> Option<Slew> {
        let attitude = || Rotation::normalized(estimate.attitude.to_array());
        let is_astray = |slew: &Slew| {
            self.keep_outs.is_some()
                && attitude().is_some_and(|it| (slew.attitude().inverse() * it).angle() > ASTRAY)
        };
        self.slew.filter(|slew| !is_astray(slew)).or_else(|| {
            let rate =
                Some(Vector::from_array(estimate.rate.to_array())).filter(|it| it.is_finite());
            let slew = Slew::new(self.limits, self.period, attitude()?, rate?);
            let slew = slew.with_max_jerk(self.max_jerk);
            Some(if self.keep_outs.is_some() { slew.with_cones() } else { slew })
        })
    }
}
