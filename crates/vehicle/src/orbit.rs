use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, POLAR_RADIUS, RADIUS};
use polhode_gnc::environment::{Epoch, OrbitState};
use polhode_node::host::SetupExt;
use polhode_node::units::{Angle, Length, NonNegative, Ratio, Speed, vector};
use polhode_node::{Refusal, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::elements::{Elements, node_at_local_time, sun_synchronous_inclination};

/// The orbit at t = 0, in one of three forms: `position` and `velocity`, osculating elements, or
/// `tle`. All are in GCRF, and an element that is left out is zero.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct OrbitTable {
    /// From the Earth's centre.
    position: Option<[Length; 3]>,
    /// Against inertial space.
    velocity: Option<[Speed; 3]>,
    /// A file that holds one element set: a TLE, or an OMM in CSV, JSON, KVN or XML. The run starts
    /// where SGP4 puts it at `epoch`.
    tle: Option<String>,
    /// Half the ellipse's long axis.
    semi_major_axis: Option<Length>,
    /// In place of `semi_major_axis`: that less the equatorial radius, 6378.137 km.
    altitude: Option<Length>,
    /// From 0 to below 1.
    eccentricity: Option<NonNegative<Ratio>>,
    /// From 0° to 180°.
    inclination: Option<Angle>,
    /// In place of `inclination`: the one at which the orbit's plane follows the Sun.
    #[serde(default)]
    sun_synchronous: bool,
    /// The right ascension of the ascending node.
    ascending_node: Option<Angle>,
    /// In place of `ascending_node`: the mean solar time there, such as "22:30".
    ascending_node_time: Option<ClockTime>,
    /// From the ascending node.
    argument_of_perigee: Option<Angle>,
    /// From the perigee.
    true_anomaly: Option<Angle>,
    /// In place of `true_anomaly`.
    mean_anomaly: Option<Angle>,
    /// What moves the spacecraft on. The default is "j2" with `tle` or `sun_synchronous`, and
    /// otherwise "point-mass".
    gravity: Option<GravityModel>,
    /// What else pulls on it, such as ["sun", "moon"].
    #[serde(default)]
    pub third_bodies: Vec<ThirdBody>,
}

/// A body whose pull on the spacecraft differs from its pull on the Earth.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum ThirdBody {
    /// The Sun.
    Sun,
    /// The Moon.
    Moon,
}

/// What moves a spacecraft along its orbit.
#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum GravityModel {
    /// A spherical Earth.
    PointMass,
    /// An oblate Earth.
    J2,
    /// With the zonal terms J2 to J6.
    Zonal,
}

/// Seconds after midnight.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, description = "A time of day.")]
struct ClockTime(f64);

impl TryFrom<String> for ClockTime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parts: Option<Vec<u32>> =
            text.trim().split(':').map(|part| part.parse().ok()).collect();
        match parts.as_deref() {
            Some(&[hour @ ..24, minute @ ..60, ref second @ ..])
                if matches!(second, [] | [..60]) =>
            {
                Ok(Self((3600 * hour + 60 * minute + second.iter().sum::<u32>()).into()))
            }
            _ => Err(format!("`{text}` is not a time of day; write it like \"22:30\"")),
        }
    }
}

fn refuse<T>(key: &str, problem: impl core::fmt::Display) -> Result<T, Refusal> {
    Err(Refusal::new(format!("orbit.{key}"), problem))
}

impl OrbitTable {
    /// Its model of gravity, given or implied.
    pub fn gravity(&self) -> GravityModel {
        let needs_j2 = self.tle.is_some() || self.sun_synchronous;
        self.gravity.unwrap_or(if needs_j2 { GravityModel::J2 } else { GravityModel::PointMass })
    }

    /// The state at t = 0.
    pub fn start(&self, setup: &mut Setup<'_>) -> Result<(OrbitState, Notice), Refusal> {
        self.check_form()?;
        let (state, key) = match (self.position, self.velocity) {
            _ if self.tle.is_some() => {
                let text = setup.file("orbit.tle")?;
                let Some(ElementSetReader(read)) = setup.extensions().next() else {
                    return refuse("tle", "this program reads no element sets; give the elements");
                };
                return read(&text, setup.run().epoch).or_else(|problem| refuse("tle", problem));
            }
            (Some(position), Some(velocity)) => {
                (OrbitState { position: vector(position), velocity: vector(velocity) }, "position")
            }
            (Some(_), None) => return refuse("position", "this needs a `velocity` too; add it"),
            (None, Some(_)) => return refuse("velocity", "this needs a `position` too; add it"),
            (None, None) => (self.elements(setup.run().epoch)?.state(), self.size_key()),
        };
        let radius = state.position.norm();
        if !(POLAR_RADIUS..1e12).contains(&radius) {
            let problem = format!(
                "the orbit starts {radius:.4e} m from the Earth's centre, which is underground or \
                 beyond the planets; a bare number is in metres, so write kilometres like \"7000 km\""
            );
            return refuse(key, problem);
        }
        Ok((state, if perigee(state) < POLAR_RADIUS { Notice::Suborbital } else { Notice::None }))
    }

    /// Refuses keys of two forms, and two keys for one element.
    fn check_form(&self) -> Result<(), Refusal> {
        // Each key, whether it is given, its form, and which part of that form it sets.
        let keys = [
            ("position", self.position.is_some(), "state", 0),
            ("velocity", self.velocity.is_some(), "state", 1),
            ("tle", self.tle.is_some(), "tle", 0),
            ("semi_major_axis", self.semi_major_axis.is_some(), "elements", 0),
            ("altitude", self.altitude.is_some(), "elements", 0),
            ("eccentricity", self.eccentricity.is_some(), "elements", 1),
            ("inclination", self.inclination.is_some(), "elements", 2),
            ("sun_synchronous", self.sun_synchronous, "elements", 2),
            ("ascending_node", self.ascending_node.is_some(), "elements", 3),
            ("ascending_node_time", self.ascending_node_time.is_some(), "elements", 3),
            ("argument_of_perigee", self.argument_of_perigee.is_some(), "elements", 4),
            ("true_anomaly", self.true_anomaly.is_some(), "elements", 5),
            ("mean_anomaly", self.mean_anomaly.is_some(), "elements", 5),
        ];
        let given: Vec<_> = keys.into_iter().filter(|key| key.1).collect();
        match given.windows(2).find(|pair| pair[0].2 != pair[1].2 || pair[0].3 == pair[1].3) {
            Some([(first, ..), (second, ..)]) => {
                refuse(second, format_args!("this cannot go with `{first}`; remove one of them"))
            }
            _ => Ok(()),
        }
    }

    fn size_key(&self) -> &'static str {
        if self.altitude.is_some() { "altitude" } else { "semi_major_axis" }
    }

    fn elements(&self, epoch: Epoch) -> Result<Elements, Refusal> {
        let size = self
            .semi_major_axis
            .map(Length::si)
            .or(self.altitude.map(|height| RADIUS + height.si()));
        let semi_major_axis = size.ok_or_else(|| {
            Refusal::new(
                "orbit",
                "give `position` and `velocity`, `altitude`, `semi_major_axis` or `tle`",
            )
        })?;
        if semi_major_axis < RADIUS + 50e3 {
            let problem = "no orbit is this low; a bare number is in metres, so write kilometres like \"650 km\"";
            return refuse(self.size_key(), problem);
        }
        let eccentricity = self.eccentricity.map_or(0.0, |e| e.si());
        if eccentricity >= 1.0 {
            return refuse(
                "eccentricity",
                "must be below 1; give an escape path as `position` and `velocity`",
            );
        }
        let angle = |key: Option<Angle>| key.unwrap_or_default().si();
        let inclination = angle(self.inclination);
        if !(0.0..=core::f64::consts::PI).contains(&inclination) {
            let problem = "must be from 0° to 180°; a bare number is in radians, so write degrees like \"98 deg\"";
            return refuse("inclination", problem);
        }
        let node = self.ascending_node_time.map(|time| node_at_local_time(epoch, time.0));
        let anomaly = self.mean_anomaly.map(|mean| Elements::true_anomaly(mean.si(), eccentricity));
        let elements = Elements {
            semi_major_axis,
            eccentricity,
            inclination,
            ascending_node: node.unwrap_or(angle(self.ascending_node)),
            argument_of_perigee: angle(self.argument_of_perigee),
            true_anomaly: anomaly.unwrap_or(angle(self.true_anomaly)),
        };
        let following = match self.gravity() {
            _ if !self.sun_synchronous => Some(elements),
            GravityModel::J2 | GravityModel::Zonal => elements.sun_synchronous(),
            // No plane turns about a point mass, and the elements are their own mean.
            GravityModel::PointMass => sun_synchronous_inclination(semi_major_axis, eccentricity)
                .map(|inclination| Elements { inclination, ..elements }),
        };
        let too_high = "no orbit this high follows the Sun; lower it";
        following.map_or_else(|| refuse("sun_synchronous", too_high), Ok)
    }
}

/// Gives the state at an epoch from the text of a TLE or an OMM. It needs an operating system, so
/// the simulator adds it to the catalog.
pub struct ElementSetReader(pub fn(&str, Epoch) -> Result<Start, String>);

type Start = (OrbitState, Notice);

/// What a user should know about the orbit, such as the age of its element set.
pub enum Notice {
    /// Nothing.
    None,
    /// Its perigee is underground.
    Suborbital,
    /// It is from a TLE or an OMM.
    ElementSet {
        /// From the set's epoch to the run's, in seconds.
        age: f64,
        /// Why it may be wrong, or empty.
        doubt: String,
    },
}

/// The least distance from the Earth's centre on the conic through `state`.
fn perigee(OrbitState { position, velocity }: OrbitState) -> f64 {
    let momentum = position.cross(velocity);
    let eccentricity =
        velocity.cross(momentum) / GRAVITATIONAL_PARAMETER - position / position.norm();
    momentum.dot(momentum) / GRAVITATIONAL_PARAMETER / (1.0 + eccentricity.norm())
}
