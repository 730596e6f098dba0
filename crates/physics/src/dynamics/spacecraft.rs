use nalgebra::Matrix3;
use polhode_gnc::environment::OrbitState;
use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, RADIUS};
use polhode_interfaces::{Body, Inertial, PerDevice, Rotation, Vector};

use super::body::BodyState;
use super::divergence::{MAX_PACE, MAX_RATE, MAX_WHEEL_SPEED};
use super::flexible::{self, ModeState};
use super::imbalance::{self, ImbalanceState};
use super::integrator::{Stage, runge_kutta};
use super::loads::Loads;
use super::report::Meters;
use super::{Cluster, Divergence, Forecast, Hardware, Orbit, Support};
use crate::actuators::{Coil, Health, IdealCmgState, MassiveCmgState, WheelState, axial_inertia};

/// The most that the fastest motion may turn in one substep, in rad.
const TURN: f64 = 0.05;
/// The most that the lowest orbit may, for which errors of one part in 10⁹ still count.
const ORBIT_TURN: f64 = 0.002;
/// Motors and servos get two substeps in each time constant, up to this many in all. They are
/// stable with any number.
const SETTLING_SUBSTEPS: f64 = 16.0;
/// The Earth's polar radius, in m.
const SURFACE: f64 = 6_356_752.0;

/// A spacecraft in motion.
#[derive(Clone, Debug)]
pub struct Spacecraft {
    pub(super) body: BodyState,
    pub(super) rate: Vector<Body>,
    /// The total momentum, if nothing can turn the spacecraft from outside.
    conserved: Option<Vector<Inertial>>,
    /// The mean over the last step.
    acceleration: Vector<Body>,
    pub(super) orbit: Option<Orbit>,
    pub(super) wheels: Vec<WheelState>,
    pub(super) ideal_cmgs: Vec<IdealCmgState>,
    pub(super) massive_cmgs: Vec<MassiveCmgState>,
    pub(super) modes: Vec<ModeState>,
    imbalances: Vec<ImbalanceState>,
    /// If the force on the faces moves the orbit.
    mass: Option<f64>,
    pub(super) coils: Vec<(Coil, Health)>,
    pub(super) dipoles: PerDevice,
    pub(super) field: Vector<Inertial>,
    pub(super) field_rate: Vector<Inertial>,
    pub(super) loads: Loads,
    pub(super) meters: Meters,
    pub(super) fixed: bool,
    /// Whether it is more than a free body with unmetered wheels, which is the case to be fast.
    pub(super) elaborate: bool,

    hub_inertia: Matrix3<f64>,
    /// A bit for each wheel that turns with the body, and so counts in `carried_inertia`.
    held: u32,
    pub(super) carried_inertia: Matrix3<f64>,
    inverse_inertia: Matrix3<f64>,
    /// One over the hub's least principal moment.
    inverse_moment: f64,
    /// The square of the pace, in rad/s, that does not depend on the state.
    steady_pace_squared: f64,
    /// Of the quickest motor or servo, in 1/s.
    decay_rate: f64,
}

impl Spacecraft {
    /// At rest on a fixed base, or else turning at `rate`.
    pub fn new(
        hardware: &Hardware,
        attitude: Rotation<Body, Inertial>,
        rate: Vector<Body>,
        orbit: Option<Orbit>,
    ) -> Self {
        let fixed = matches!(hardware.support, Support::Fixed);
        let rate = if fixed { Vector::ZERO } else { rate };
        let (ideal, massive): (&[_], &[_]) = match &hardware.cmgs {
            Cluster::Ideal(cmgs) => (cmgs, &[]),
            Cluster::Massive(cmgs) => (&[], cmgs),
        };
        let wheels: Vec<_> = hardware.wheels.iter().map(|&w| WheelState::new(w, rate)).collect();
        let massive_cmgs: Vec<_> = massive.iter().map(|&c| MassiveCmgState::new(c, rate)).collect();
        let decay_rates = wheels.iter().map(WheelState::decay_rate);
        let decay_rates = decay_rates.chain(massive_cmgs.iter().map(MassiveCmgState::decay_rate));

        let hub_inertia = hardware.hub_inertia();
        let inverse_moment =
            if fixed { 0.0 } else { 1.0 / hub_inertia.symmetric_eigenvalues().min() };
        let air_bearing =
            if let Support::AirBearing(table) = hardware.support { Some(table) } else { None };
        let table_pace_squared = air_bearing.map_or(0.0, |table| {
            let decay = table.drag * inverse_moment;
            table.imbalance.norm() * inverse_moment + decay * decay
        });
        let orbit_pace_squared = GRAVITATIONAL_PARAMETER / (RADIUS * RADIUS * RADIUS)
            * (TURN * TURN / (ORBIT_TURN * ORBIT_TURN));

        let powered = hardware.wheels.iter().any(|wheel| wheel.power > 0.0)
            || hardware.coils.iter().any(|coil| coil.power > 0.0);
        let structure = &hardware.structure;
        let flexing = flexible::fastest(&structure.modes, inverse_moment) * (TURN / flexible::TURN);
        let vibrates = structure.modes.len() + structure.imbalances.len() > 0;
        let is_torqued = air_bearing.is_some()
            || !structure.faces.is_empty()
            || structure.residual_dipole != Vector::ZERO
            || !hardware.coils.is_empty()
            || hardware.wheels.iter().any(|wheel| wheel.inertia == 0.0);
        let mut spacecraft = Self {
            body: BodyState { attitude, momentum: Vector::ZERO },
            rate,
            conserved: None,
            acceleration: Vector::ZERO,
            orbit,
            ideal_cmgs: ideal.iter().copied().map(IdealCmgState::new).collect(),
            modes: structure.modes.iter().map(|&mode| ModeState::new(mode, rate)).collect(),
            imbalances: structure.imbalances.iter().map(|i| i.start(&hardware.wheels)).collect(),
            mass: structure.mass,
            coils: hardware.coils.iter().map(|&coil| (coil, Health::SOUND)).collect(),
            dipoles: hardware.coils.iter().map(|_| 0.0).collect(),
            field: Vector::ZERO,
            field_rate: Vector::ZERO,
            loads: Loads {
                inertia: hardware.inertia,
                air_bearing,
                residual_dipole: structure.residual_dipole,
                faces: structure.faces.clone(),
                ..Loads::default()
            },
            meters: Meters { energy: powered.then(Default::default), ..Meters::default() },
            fixed,
            elaborate: fixed
                || powered
                || is_torqued
                || vibrates
                || ideal.len() + massive.len() > 0,
            hub_inertia,
            held: 0,
            carried_inertia: hub_inertia,
            inverse_inertia: Matrix3::zeros(),
            inverse_moment,
            steady_pace_squared: table_pace_squared
                + flexing * flexing
                + orbit.map_or(0.0, |_| orbit_pace_squared),
            decay_rate: decay_rates.fold(0.0, f64::max),
            wheels,
            massive_cmgs,
        };
        spacecraft.hold(0);
        spacecraft.body.momentum = spacecraft.momentum_from_parts();
        let isolated = !(fixed || is_torqued || orbit.is_some_and(|orbit| orbit.gravity_gradient));
        spacecraft.conserved = isolated.then(|| attitude * spacecraft.body.momentum);
        spacecraft
    }

    /// Moves on by `duration` seconds under the commands in force, in as many substeps as needed.
    #[inline]
    pub fn advance(&mut self, duration: f64) -> Result<(), Divergence> {
        if self.elaborate {
            return self.advance_anywhere::<true>(duration);
        }
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx") {
            // SAFETY: the processor has the one feature that this function needs.
            #[allow(unsafe_code)]
            return unsafe { self.advance_with_avx(duration) };
        }
        self.advance_anywhere::<false>(duration)
    }

    #[inline(never)]
    fn advance_anywhere<const ELABORATE: bool>(&mut self, duration: f64) -> Result<(), Divergence> {
        self.advance_as::<ELABORATE>(duration)
    }

    /// The same operations, and so the same bits, in fewer instructions.
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx")]
    fn advance_with_avx(&mut self, duration: f64) -> Result<(), Divergence> {
        self.advance_as::<false>(duration)
    }

    /// Compiled for each case, so that the plain spacecraft's copy holds nothing that it does not use.
    #[inline(always)]
    fn advance_as<const ELABORATE: bool>(&mut self, duration: f64) -> Result<(), Divergence> {
        // Each pass but a first, which may find its step too long, advances. One loop keeps one
        // inlined copy of the work.
        let (mut step, mut left) = (duration, None);
        loop {
            let forecast = self.forecast::<ELABORATE>(step);
            let substeps = match left {
                Some(left) => left,
                None => match self.substeps::<ELABORATE>(duration, &forecast)? {
                    1 => 1,
                    substeps => {
                        (step, left) = (duration / substeps as f64, Some(substeps));
                        continue;
                    }
                },
            };
            self.step::<ELABORATE>(step, &forecast);
            if substeps == 1 {
                return self.check();
            }
            left = Some(substeps - 1);
        }
    }

    #[inline(always)]
    fn forecast<const ELABORATE: bool>(&mut self, step: f64) -> Forecast {
        let (mut rest, mut held) = (Forecast::default(), 0);
        let (mut end, mut gain) = (Vector::ZERO, Vector::ZERO);
        for (index, wheel) in self.wheels.iter_mut().enumerate() {
            if let Some([stored, gained]) = wheel.forecast_plain(step) {
                (end, gain) = (end + stored, gain + gained);
            } else {
                // This keeps the sums in registers.
                std::hint::cold_path();
                let is_held = wheel.forecast(step, &self.acceleration, &mut rest);
                held |= u32::from(is_held) << (index % 32);
            }
        }
        let mut forecast = Forecast {
            middle: rest.middle + end - gain * 0.5,
            end: rest.end + end,
            gain: rest.gain + gain,
            ..rest
        };
        if held != self.held {
            self.hold(held);
        }
        if ELABORATE {
            self.ideal_cmgs.iter_mut().for_each(|cmg| cmg.forecast(step, &mut forecast));
            for imbalance in &mut self.imbalances {
                imbalance.forecast(step, &self.wheels, &mut forecast);
            }
        }
        forecast
    }

    /// Makes the wheels whose bits are set in `held` turn with the body.
    #[cold]
    fn hold(&mut self, held: u32) {
        self.held = held;
        self.carried_inertia = self.hub_inertia;
        for (index, state) in self.wheels.iter().enumerate() {
            if held >> index & 1 == 1 {
                self.carried_inertia += axial_inertia(state.wheel.inertia, state.wheel.axis);
            }
        }
        self.inverse_inertia = self.inverse(self.carried_inertia);
    }

    /// The momentum in the wheels that `carried_inertia` does not account for.
    pub(super) fn stored_in_wheels(&self) -> Vector<Body> {
        let stored = |(index, state): (usize, &WheelState)| {
            let axis = state.wheel.axis;
            let carried = if self.held >> index & 1 == 1 { 0.0 } else { axis.dot(self.rate) };
            axis * (state.wheel.inertia * (state.speed + carried))
        };
        self.wheels.iter().enumerate().map(stored).sum::<Vector<Body>>()
            + self.imbalances.iter().map(ImbalanceState::momentum).sum()
    }

    pub(super) fn momentum_from_parts(&self) -> Vector<Body> {
        let ideal = self.ideal_cmgs.iter().map(|cmg| cmg.motion().momentum);
        let massive = self.massive_cmgs.iter().map(|cmg| {
            let (carried, own) = cmg.momentum(&cmg.pose(cmg.state));
            carried * self.rate + own
        });
        let modes = self.modes.iter().map(|mode| mode.momentum(mode.state));
        let others = ideal.chain(massive).chain(modes).sum();
        self.carried_inertia * self.rate + self.stored_in_wheels() + others
    }

    /// The number of substeps that keeps the fastest motion in `duration` to `TURN` in each.
    #[inline(always)]
    fn substeps<const ELABORATE: bool>(
        &self,
        duration: f64,
        forecast: &Forecast,
    ) -> Result<u64, Divergence> {
        let square = |vector: Vector<Body>| vector.dot(vector);
        let momentum = self.body.momentum;
        let inverse_square = self.inverse_moment * self.inverse_moment;
        // The rotors' forecast change of momentum comes out of the body's.
        let mut impulse = forecast.gain;
        let mut pace_squared = self.steady_pace_squared + momentum.dot(momentum) * inverse_square;
        if ELABORATE {
            let field = self.body.attitude.inverse() * self.field;
            impulse -= (forecast.torque + self.loads.dipole.cross(field)) * duration;
            pace_squared += forecast.gimbal_rate * forecast.gimbal_rate;
            let speeds = self.imbalances.iter().map(|rotor| rotor.top_speed(&self.wheels));
            let whirl = speeds.fold(0.0, f64::max) * (TURN / imbalance::TURN);
            pace_squared += whirl * whirl;
            for cmg in &self.massive_cmgs {
                pace_squared += cmg.pace_squared(self.rate.norm(), self.inverse_moment, duration);
            }
        }
        let rate_squared = square(self.rate) + square(impulse) * inverse_square;
        pace_squared += rate_squared;

        let settling = 2.0 * self.decay_rate * duration;
        if pace_squared * duration * duration <= TURN * TURN && settling <= 1.0 {
            Ok(1)
        } else if pace_squared <= MAX_PACE * MAX_PACE {
            let turning = pace_squared.sqrt() * duration / TURN;
            Ok(libm::ceil(turning.max(settling.min(SETTLING_SUBSTEPS))) as u64)
        } else if rate_squared <= MAX_RATE * MAX_RATE {
            Err(Divergence::Nutation(pace_squared.sqrt()))
        } else {
            Err(Divergence::Rate(rate_squared.sqrt()))
        }
    }

    #[inline(always)]
    fn step<const ELABORATE: bool>(&mut self, step: f64, forecast: &Forecast) {
        if ELABORATE {
            self.push_orbit(0.5 * step);
        }
        if let Some(orbit) = &mut self.orbit {
            let gradient = orbit.advance(step);
            if orbit.gravity_gradient {
                self.loads.gradient = Some(gradient);
            }
        }
        if ELABORATE {
            self.meter(0.5 * step);
            self.loads.torque = forecast.torque;
            self.loads.field =
                [0.0, 0.5, 1.0].map(|part| self.field + self.field_rate * (part * step));
        }

        let rate = if !ELABORATE || self.massive_cmgs.len() + self.modes.len() == 0 {
            self.step_rigid::<ELABORATE>(step, forecast)
        } else {
            self.step_coupled(step, forecast)
        };
        self.acceleration = (rate - self.rate) * (1.0 / step);
        self.rate = rate;
        self.wheels.iter_mut().for_each(|wheel| wheel.finish(rate));

        if ELABORATE {
            self.ideal_cmgs.iter_mut().for_each(IdealCmgState::finish);
            self.imbalances.iter_mut().for_each(ImbalanceState::finish);
            self.field = self.loads.field[Stage::End as usize];
            self.meter(0.5 * step);
            self.push_orbit(0.5 * step);
        }
    }

    /// Gives the orbit the impulse of the present force on the faces over `time`.
    fn push_orbit(&mut self, time: f64) {
        if let (Some(mass), Some(orbit)) = (self.mass, &mut self.orbit) {
            let force = self.loads.drag(&self.body).force + self.loads.radiation(&self.body).force;
            orbit.kick(self.body.attitude * force * (time / mass));
        }
    }

    /// Advances the body, and returns its new rate.
    #[inline(always)]
    fn step_rigid<const ELABORATE: bool>(
        &mut self,
        step: f64,
        forecast: &Forecast,
    ) -> Vector<Body> {
        let end = runge_kutta(
            self.body.to_array(),
            step,
            #[inline(always)]
            |stage, state| {
                let body = BodyState::from_slice(state);
                let rate = match stage {
                    Stage::Start => self.rate,
                    Stage::Middle => self.inverse_inertia * (body.momentum - forecast.middle),
                    Stage::End => self.inverse_inertia * (body.momentum - forecast.end),
                };
                let torque = if ELABORATE {
                    self.loads.torque(stage, &body, rate)
                } else {
                    self.loads.gravity_gradient(stage, &body)
                };
                body.slope(rate, torque)
            },
        );
        self.body = self.conserving(BodyState::from_slice(&end));
        self.inverse_inertia * (self.body.momentum - forecast.end)
    }

    /// `body` with its quaternion normalised, and with the momentum that it must conserve, if any.
    #[inline(always)]
    pub(super) fn conserving(&self, body: BodyState) -> BodyState {
        let body = body.normalized();
        if let Some(momentum) = self.conserved { body.projected(momentum) } else { body }
    }

    /// Written so that NaN fails each test.
    #[inline(always)]
    fn check(&self) -> Result<(), Divergence> {
        let within = |value: f64, limit: f64| value <= limit;
        if !within(self.rate.dot(self.rate), MAX_RATE * MAX_RATE) {
            return Err(Divergence::Rate(self.rate.norm()));
        }
        for (index, wheel) in self.wheels.iter().enumerate() {
            if !within(wheel.speed.abs(), MAX_WHEEL_SPEED) {
                return Err(Divergence::WheelSpeed(index, wheel.speed));
            }
        }
        match self.orbit.as_ref().map(Orbit::state) {
            Some(OrbitState { position, .. })
                if !within(SURFACE * SURFACE, position.dot(*position)) =>
            {
                Err(Divergence::Impact)
            }
            _ => Ok(()),
        }
    }
}
