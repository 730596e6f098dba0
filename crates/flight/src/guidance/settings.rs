//! The keys of `pointing`.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::guidance::{Goal, Heading, KeepOut, SlewLimits};
use polhode_interfaces::{Name, Target, Vector};
use polhode_node::units::{
    Attitude, Direction, Momentum, NonNegative, Positive, Rate, Seconds, Torque,
};
use polhode_node::{Refusal, Setup, quantity, require};
use polhode_vehicle::{NamedSite, SiteKey, Spacecraft, cone, limit};
use schemars::JsonSchema;
use serde::Deserialize;

use super::keep_out::ConeSettings;
use crate::condition::ConditionSettings;

quantity! {
    /// The rate of change of a torque.
    TorqueRate = "N·m/s";
}

/// The north pole of the ecliptic, in GCRF. It is never near the Sun.
pub(super) const ECLIPTIC_POLE: [f64; 3] = [0.0, -0.397_777, 0.917_482];

/// Points at an inertial attitude, the Sun, nadir or a site on the ground, and gives the rate and
/// acceleration that follow it. A commanded target or goal holds until another row takes over. With no row
/// in force, or without the orbit that one needs, there is no target.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The last row that is in force is the goal.
    pub(super) targets: Vec<RowSettings>,
    /// Leads from the estimated attitude to each goal within limits. Without it, the target jumps.
    pub(super) slew: Option<SlewSettings>,
    /// Up to 4 cones that the target stays out of. One around the Sun also holds for the Sun that a
    /// `sun-estimator` sees, and is back in force in time for sunrise.
    #[serde(default)]
    pub(super) keep_out: Vec<ConeSettings>,
    /// A star tracker. The goal is turned about its `axis` as far as keeps the Sun and the Earth out
    /// of that tracker's view.
    pub(super) keep_clear: Option<String>,
}

impl Settings {
    /// Beside other cones, that of `slew` is one more of them.
    pub(super) fn gather_cones(&mut self) {
        if !self.keep_out.is_empty() || self.keep_clear.is_some() {
            self.keep_out.extend(self.slew.as_mut().and_then(|slew| slew.keep_out.take()));
        }
    }

    /// Whether its cones do.
    pub(super) fn needs_orbit(&self) -> bool {
        self.slew.as_ref().is_some_and(SlewSettings::is_sunlit_only)
            || self.keep_out.iter().any(ConeSettings::needs_orbit)
            || self.keep_clear.is_some()
    }
}

/// One goal. Give one of `attitude`, `toward`, `site` and `direction`.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "PointingTarget")]
pub(super) struct RowSettings {
    /// It is in force from this time on.
    #[serde(default)]
    pub at: NonNegative<Seconds>,
    /// It is in force only in this mode.
    #[schemars(with = "Option<String>")]
    pub mode: Option<Name>,
    /// It is in force only while these all hold.
    #[serde(default)]
    pub when: Vec<ConditionSettings>,
    /// How long all that must first have held without a break.
    #[serde(default)]
    pub dwell: NonNegative<Seconds>,
    /// A whole attitude, target to inertial, at rest.
    attitude: Option<Attitude>,
    /// What `axis` points at.
    toward: Option<Named>,
    /// A place on the ground for `axis` to follow. Of a group, it is the site that sees the
    /// spacecraft furthest above its `min_elevation`.
    site: Option<SiteKey>,
    /// A direction in GCRF for `axis`.
    direction: Option<Direction>,
    /// The body axis that points. By default z.
    axis: Option<Direction>,
    /// The body axis that fixes the turn about `axis`. By default x, or y if `axis` is along x.
    second_axis: Option<Direction>,
    /// What `second_axis` comes as near to as it can. The default is "velocity" for nadir and a
    /// site, "ecliptic-pole" for the Sun and a direction, and otherwise "nadir".
    second_toward: Option<Named>,
    /// A fixed turn from that goal, about the body's axes, such as { roll = "30 deg" }.
    pub offset: Option<Attitude>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Named {
    /// The Sun, seen or not.
    Sun,
    /// The Earth's centre.
    Nadir,
    /// Along the orbital velocity.
    Velocity,
    /// Along r × v.
    OrbitNormal,
    /// The north pole of the ecliptic.
    EclipticPole,
}

impl Named {
    fn heading(self) -> Heading {
        match self {
            Self::Sun => Heading::Sun,
            Self::Nadir => Heading::Nadir,
            Self::Velocity => Heading::Velocity,
            Self::OrbitNormal => Heading::OrbitNormal,
            Self::EclipticPole => Heading::Fixed(Vector::from_array(ECLIPTIC_POLE)),
        }
    }
}

impl RowSettings {
    /// Its goal, and its sites. The goal has the first of them.
    pub fn goal(&self, setup: &Setup<'_>) -> Result<(Goal, Vec<NamedSite>), Refusal> {
        let sites = self.site.as_ref().map(|it| it.sites(setup)).transpose()?.unwrap_or_default();
        let (heading, second) = match (self.attitude, self.toward, sites.first(), self.direction) {
            (Some(attitude), None, None, None) => {
                let has_axes =
                    self.axis.or(self.second_axis).is_some() || self.second_toward.is_some();
                let problem =
                    "this fixes all three axes; remove `axis`, `second_axis` and `second_toward`";
                require(!has_axes, "attitude", problem)?;
                return Ok((Goal::Inertial(attitude.rotation()), sites));
            }
            (None, Some(Named::Nadir), None, None) => (Heading::Nadir, Named::Velocity),
            (None, Some(Named::Sun), None, None) => (Heading::Sun, Named::EclipticPole),
            (None, Some(named), None, None) => (named.heading(), Named::Nadir),
            (None, None, Some(site), None) => (Heading::Site(site.site), Named::Velocity),
            (None, None, None, Some(along)) => {
                (Heading::Fixed(along.vector()), Named::EclipticPole)
            }
            _ => {
                return Err(Refusal::new(
                    "",
                    "give one of `attitude`, `toward`, `site` and `direction`",
                ));
            }
        };
        let second = self.second_toward.unwrap_or(second);
        require(self.toward != Some(second), "second_toward", "`axis` points there; name another")?;

        let axis = self.axis.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector);
        let second_axis = self.second_axis.map_or(usual_second_axis(axis), Direction::vector);
        require(
            are_apart(axis, second_axis),
            "second_axis",
            "it lies along `axis`; give one across it",
        )?;
        Ok((Goal::Aligned([(axis, heading), (second_axis, second.heading())]), sites))
    }
}

fn are_apart(axis: Vector<Target>, other: Vector<Target>) -> bool {
    axis.cross(other).norm() > 1e-3
}

pub(super) fn usual_second_axis(axis: Vector<Target>) -> Vector<Target> {
    let x = Vector::new(1.0, 0.0, 0.0);
    if are_apart(axis, x) { x } else { Vector::new(0.0, 1.0, 0.0) }
}

/// What a slew keeps to. Leave the wheels a margin for feedback and for the momentum that they hold.
#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct SlewSettings {
    /// On the torque that accelerates the body, |J·ω̇|.
    max_torque: Positive<Torque>,
    /// On the body's momentum, |J·ω|. By default there is no limit.
    max_momentum: Option<Positive<Momentum>>,
    /// On the rate, |ω|. By default there is no limit.
    max_rate: Option<Positive<Rate>>,
    /// On the rate of change of that torque, which is what shakes flexible modes. By default there is
    /// no limit.
    max_jerk: Option<Positive<TorqueRate>>,
    /// One cone around the Sun of the ephemeris, which may rise inside it if it is `sunlit_only`. The
    /// node's own `keep_out` does more.
    keep_out: Option<ConeSettings>,
}

impl SlewSettings {
    pub fn is_sunlit_only(&self) -> bool {
        self.keep_out.as_ref().is_some_and(|keep_out| keep_out.sunlit_only)
    }

    pub fn max_jerk(&self) -> f64 {
        limit(self.max_jerk)
    }

    pub fn limits(&self, setup: &Setup<'_>) -> Result<SlewLimits, Refusal> {
        let keep_out = self.keep_out.as_ref();
        let problem = "move this cone to the node's own list `keep_out`";
        require(keep_out.is_none_or(ConeSettings::is_from_sun), "slew.keep_out.from", problem)?;
        let angle = cone("slew.keep_out.angle", keep_out.map(|keep_out| keep_out.angle), 90.0)?;
        Ok(SlewLimits {
            inertia: setup.required_table::<Spacecraft>("spacecraft")?.inertia(),
            max_torque: self.max_torque.si(),
            max_momentum: limit(self.max_momentum),
            max_rate: limit(self.max_rate),
            keep_out: keep_out
                .zip(angle)
                .map(|(keep_out, angle)| KeepOut { boresight: keep_out.boresight.vector(), angle }),
        })
    }
}
