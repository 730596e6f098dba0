//! Attitudes that follow the Sun, the Earth or the orbit, with their exact rates and accelerations.

use polhode_interfaces::messages::{AttitudeTarget, OrbitEstimate};
use polhode_interfaces::{EarthFixed, Inertial, Rotation, Target, Vector};

use super::moving::Moving;
use crate::environment::earth::{GRAVITATIONAL_PARAMETER, ROTATION_RATE};
use crate::environment::{OrbitState, Site};

/// Two headings count as parallel when the sine of their angle is under this.
const PARALLEL: f64 = 1e-6;

/// Something to point at.
#[derive(Clone, Copy, Debug)]
pub enum Heading {
    /// The Sun. Its motion, a degree a day, is not fed forward.
    Sun,
    /// The Earth's centre.
    Nadir,
    /// Along the velocity against inertial space.
    Velocity,
    /// Along r × v.
    OrbitNormal,
    /// A place on the ground, seen or not.
    Site(Site),
    /// A direction that is fixed in inertial space.
    Fixed(Vector<Inertial>),
}

impl Heading {
    /// Whether it depends on where the spacecraft is.
    pub fn needs_orbit(&self) -> bool {
        !matches!(self, Self::Sun | Self::Fixed(_))
    }
}

/// Where things are, at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Scene {
    /// The spacecraft's place, if it is known.
    pub orbit: Option<OrbitEstimate>,
    /// The unit vector to the Sun.
    pub sun: Vector<Inertial>,
    /// How the Earth stands.
    pub earth: Rotation<EarthFixed, Inertial>,
}

impl Scene {
    fn find(&self, heading: &Heading) -> Option<Moving> {
        let position = || {
            let OrbitEstimate { position, velocity, acceleration, .. } = self.orbit?;
            Some(Moving { value: position, rate: velocity, acceleration })
        };
        let velocity = || {
            let Moving { value: r, rate: v, acceleration } = position()?;
            let square = r.dot(r);
            let pull = GRAVITATIONAL_PARAMETER / (square * r.norm());
            let jerk = (r * (3.0 * r.dot(v) / square) - v) * pull;
            Some(Moving { value: v, rate: acceleration, acceleration: jerk })
        };
        let toward = match *heading {
            Heading::Sun => Moving::fixed(self.sun),
            Heading::Fixed(direction) => Moving::fixed(direction),
            Heading::Nadir => -position()?,
            Heading::Velocity => velocity()?,
            Heading::OrbitNormal => position()?.cross(velocity()?),
            Heading::Site(site) => {
                let spin = self.earth * Vector::new(0.0, 0.0, ROTATION_RATE);
                let value = self.earth * site.position;
                let rate = spin.cross(value);
                Moving { value, rate, acceleration: spin.cross(rate) } - position()?
            }
        };
        toward.unit()
    }
}

/// The orbit a few `seconds` after `orbit`, by its Taylor series.
pub fn orbit_after(orbit: &OrbitEstimate, seconds: f64) -> OrbitEstimate {
    let state = OrbitState { position: orbit.position, velocity: orbit.velocity };
    // In a near circle, gravity turns with the orbit frame.
    let jerk = state.frame_rate().cross(orbit.acceleration);
    let gain = |a: f64, b: f64| (orbit.acceleration * a + jerk * (b * seconds)) * seconds;
    OrbitEstimate {
        position: orbit.position + (orbit.velocity + gain(0.5, 1.0 / 6.0)) * seconds,
        velocity: orbit.velocity + gain(1.0, 0.5),
        acceleration: orbit.acceleration + jerk * seconds,
        ..*orbit
    }
}

/// An attitude to reach.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// At rest in inertial space.
    Inertial(Rotation<Target, Inertial>),
    /// The first unit axis lies along its heading, and the second comes as near to its own as that
    /// allows. The axes must not be parallel. Where the headings are, any turn about the first serves.
    Aligned([(Vector<Target>, Heading); 2]),
}

impl Goal {
    /// `None` if `scene` lacks what it needs, or is not finite.
    ///
    /// For the axes e of the triad that the headings span, ω = ½ Σ e × ė and ω̇ = ½ Σ e × ë.
    pub fn target(&self, scene: &Scene) -> Option<AttitudeTarget> {
        let [(axis, heading), (second_axis, second_heading)] = match *self {
            Self::Inertial(attitude) => {
                return Some(AttitudeTarget { attitude, ..AttitudeTarget::default() });
            }
            Self::Aligned(aims) => aims,
        };
        let first = scene.find(&heading)?;
        let mut across = first.cross(scene.find(&second_heading)?);
        if across.value.norm() < PARALLEL {
            across = first.cross(Moving::fixed(first.value.perpendicular()));
        }
        let across = across.unit()?;
        let triad = [first, across, first.cross(across)];
        let own_across = axis.cross(second_axis).unit()?;
        let own = Rotation::<Target, Target>::from_axes([axis, own_across, axis.cross(own_across)]);
        let attitude =
            Rotation::<Target, Inertial>::from_axes(triad.map(|e| e.value)) * own.inverse();

        let half_sum = |part: fn(&Moving) -> Vector<Inertial>| {
            attitude.inverse()
                * (triad.iter().map(|e| e.value.cross(part(e))).sum::<Vector<_>>() * 0.5)
        };
        let (rate, acceleration) = (half_sum(|e| e.rate), half_sum(|e| e.acceleration));
        (rate + acceleration).is_finite().then_some(AttitudeTarget { attitude, rate, acceleration })
    }
}
