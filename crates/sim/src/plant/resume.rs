//! The plant of a rehearsal outlasts its process, as a spacecraft outlasts its computer.

use polhode_gnc::environment::OrbitState;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{Bodies, Truth};
use polhode_node::Keeper;
use polhode_physics::dynamics::{Cluster, Divergence, Hardware, Orbit, Spacecraft};
use polhode_physics::environment::Environment;

/// The most periods that one step catches up on, so that its process does not seem hung.
const MAX_CATCH_UP: usize = 10_000;

/// What the spacecraft is made from.
pub(super) struct Resume {
    pub hardware: Hardware,
    pub orbit: Option<Orbit>,
    pub environment: Environment,
}

impl Resume {
    /// `reached` is the time of the spacecraft's state. Flexible modes start again at rest.
    pub fn keep(&mut self, spacecraft: &mut Spacecraft, reached: &mut Time, keeper: &mut Keeper) {
        let mut kept = (*reached, Truth::default());
        spacecraft.report(0.0, &mut kept.1, |_, _| ());
        (kept.1.position, kept.1.velocity) = spacecraft.place().unzip();
        self.keep_parts(spacecraft, keeper);
        if !keeper.keep_estimate("truth", &mut kept) {
            return;
        }
        let (time, truth) = kept;
        let Hardware { wheels, cmgs, .. } = &mut self.hardware;
        wheels.iter_mut().zip(&*truth.wheel_speed).for_each(|(it, speed)| it.speed = *speed);
        let angles = truth.gimbal_angle.iter();
        match cmgs {
            Cluster::Ideal(cmgs) => cmgs.iter_mut().zip(angles).for_each(|(it, a)| it.angle = *a),
            Cluster::Massive(cmgs) => {
                for ((cmg, angle), speed) in cmgs.iter_mut().zip(angles).zip(&*truth.rotor_speed) {
                    (cmg.angle, cmg.speed) = (*angle, *speed);
                }
            }
        }
        let state = truth.position.zip(truth.velocity);
        let state = state.map(|(position, velocity)| OrbitState { position, velocity });
        let orbit = self.orbit.as_ref().zip(state).map(|(orbit, state)| orbit.from(state));
        let Truth { attitude, rate, .. } = truth;
        spacecraft.replace(Spacecraft::new(
            &self.hardware,
            attitude,
            rate,
            orbit,
            &self.environment,
        ));
        spacecraft.update_surroundings(time, 0.0, &mut Truth::default());
        *reached = time;
    }

    /// The Δv and the drives' energy count from zero again.
    fn keep_parts(&mut self, spacecraft: &mut Spacecraft, keeper: &mut Keeper) {
        let Some(parts) = &mut self.hardware.parts else { return };
        let mut kept = (Bodies::default(), spacecraft.deployment());
        spacecraft.bodies(0.0, &mut kept.0);
        if !keeper.keep_estimate("parts", &mut kept) {
            return;
        }
        let (bodies, deployment) = kept;
        let positions = bodies.joint_angle.iter().chain(&*bodies.slosh);
        let states = positions.zip(bodies.joint_rate.iter().chain(&*bodies.slosh_rate));
        parts.links.iter_mut().zip(states).for_each(|(it, (at, rate))| it.start = [*at, *rate]);
        parts.links.iter_mut().zip(&*deployment).for_each(|(it, own)| it.joint.resume(*own));
        parts
            .tanks
            .iter_mut()
            .zip(&*bodies.propellant)
            .for_each(|(it, left)| it.propellant = *left);
    }
}

/// Coasts from `reached` towards `until`, with the actuators off.
#[cold]
pub(super) fn catch_up(
    spacecraft: &mut Spacecraft,
    reached: &mut Time,
    until: Time,
    period: Time,
) -> Result<(), Divergence> {
    let frequency = 1.0 / period.seconds();
    for _ in 0..MAX_CATCH_UP {
        if *reached >= until {
            break;
        }
        spacecraft.advance(period.seconds())?;
        *reached = *reached + period;
        let mut truth = Truth::default();
        spacecraft.report(frequency, &mut truth, |_, _| ());
        spacecraft.update_surroundings(*reached, frequency, &mut truth);
    }
    Ok(())
}
