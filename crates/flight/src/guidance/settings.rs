//! The keys of `pointing`.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::guidance::{Goal, Heading, KeepOut, SlewLimits};
use polhode_interfaces::{Name, Target, Time, Vector};
use polhode_node::units::{
    Angle, Attitude, Direction, Momentum, NonNegative, Positive, Rate, Seconds, Torque,
};
use polhode_node::{Refusal, Setup, require};
use polhode_vehicle::{SiteTable, Spacecraft, cone, limit};
use schemars::JsonSchema;
use serde::Deserialize;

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
}

/// One goal. Give one of `attitude`, `toward`, `site` and `direction`.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "PointingTarget")]
pub(super) struct RowSettings {
    /// It is in force from this time on.
    #[serde(default)]
    at: NonNegative<Seconds>,
    /// It is in force only in this mode.
    #[schemars(with = "Option<String>")]
    mode: Option<Name>,
    /// A whole attitude, target to inertial, at rest.
    attitude: Option<Attitude>,
    /// What `axis` points at.
    toward: Option<Named>,
    /// A place on the ground for `axis` to follow.
    site: Option<SiteTable>,
    /// A direction in GCRF for `axis`.
    direction: Option<Direction>,
    /// The body axis that points. By default z.
    axis: Option<Direction>,
    /// The body axis that fixes the turn about `axis`. By default x, or y if `axis` is along x.
    second_axis: Option<Direction>,
    /// What `second_axis` comes as near to as it can. The default is "velocity" for nadir and a
    /// site, "ecliptic-pole" for the Sun and a direction, and otherwise "nadir".
    second_toward: Option<Named>,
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

/// A goal, and when it is in force.
pub(super) struct Row {
    pub at: Time,
    pub mode: Option<Name>,
    pub goal: Goal,
}

impl RowSettings {
    pub fn row(&self) -> Result<Row, Refusal> {
        Ok(Row { at: self.at.time(), mode: self.mode, goal: self.goal()? })
    }

    fn goal(&self) -> Result<Goal, Refusal> {
        let (heading, second) = match (self.attitude, self.toward, self.site, self.direction) {
            (Some(attitude), None, None, None) => {
                let has_axes =
                    self.axis.or(self.second_axis).is_some() || self.second_toward.is_some();
                let problem =
                    "this fixes all three axes; remove `axis`, `second_axis` and `second_toward`";
                require(!has_axes, "attitude", problem)?;
                return Ok(Goal::Inertial(attitude.rotation()));
            }
            (None, Some(Named::Nadir), None, None) => (Heading::Nadir, Named::Velocity),
            (None, Some(Named::Sun), None, None) => (Heading::Sun, Named::EclipticPole),
            (None, Some(named), None, None) => (named.heading(), Named::Nadir),
            (None, None, Some(site), None) => (Heading::Site(site.site()?), Named::Velocity),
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
        Ok(Goal::Aligned([(axis, heading), (second_axis, second.heading())]))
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
    /// A boresight that must not look at the Sun.
    keep_out: Option<KeepOutSettings>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct KeepOutSettings {
    /// In body axes.
    boresight: Direction,
    /// The least angle to the Sun, up to 90°. Add a margin for the errors of control and knowledge.
    angle: Positive<Angle>,
    /// Lifts the cone while the Earth hides the Sun, as a camera that faces the Earth needs. The
    /// Sun may then rise inside it.
    #[serde(default)]
    sunlit_only: bool,
}

impl SlewSettings {
    pub fn is_sunlit_only(&self) -> bool {
        self.keep_out.as_ref().is_some_and(|keep_out| keep_out.sunlit_only)
    }

    pub fn limits(&self, setup: &Setup<'_>) -> Result<SlewLimits, Refusal> {
        let keep_out = self.keep_out.as_ref();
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
