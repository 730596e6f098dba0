use polhode_interfaces::messages::{ActuatorHealth, DeviceState};
use polhode_interfaces::{PerDevice, Time};
use serde::{Deserialize, Serialize};

use super::actuator::{Actuator, MARGIN, complete};
use super::effectiveness::AGREEMENT;
use super::{Channels, SensorLimits, SensorWatch, Step, WatchedActuator, channels};

/// Friction may be wrong by this share.
const FRICTION_ERROR: f64 = 0.5;
/// Above this share of its top speed, a wheel's drive may hold it back.
const FULL_SPEED: f64 = 0.97;
/// Under this share of its top speed, a tachometer's bias may hide which way a wheel is_turning.
const LOW_SPEED: f64 = 0.1;
/// A wheel that was braked is seized once it has been at rest for so long, in s.
const AT_REST: f64 = 1.0;
/// Fewer repeats than this may be chance, in a coarse sensor.
const MIN_REPEATS: u32 = 4;

/// Watches the wheels and their tachometers, or the gimbals and their encoders.
///
/// Each actuator is tested on its own, so any number may fail at once. A trial compares the change
/// of its reading x with the integral of its command u, and gives the effectiveness
///
/// ```text
/// e = (Δx + ∫ friction dt) / ∫ gain · u dt,    once |∫ gain · u dt| > 5 √((b + timing)² + noise²)
/// ```
///
/// where b bounds the error of the model. A wheel is seized if it stays at rest after losing more
/// speed than motor and friction can take:
///
/// ```text
/// S ← max(0, S − Δ|x| − |∫ gain · u dt| − ∫ friction dt − b),    S > 2 noise
/// ```
///
/// Source: the first is the model of [`WatchedActuator`] solved for e. The second is the cumulative
/// sum of E. S. Page, "Continuous Inspection Schemes", doi:10.1093/biomet/41.1-2.100.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Bank {
    /// The diagnosis of the tachometers or encoders.
    pub sensor: SensorWatch,
    members: PerDevice<Member>,
    are_wheels: bool,
    /// Whether every command since the last reading is known.
    is_commanded: bool,
    /// Whether the last reading ended a run of repeats, and so may have caught up with a jump.
    has_left_repeats: bool,
    last: Option<(Time, Channels)>,
    /// The part of this period's change of each reading that its command does not explain.
    uncommanded: Channels,
    now: Time,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Member {
    actuator: Actuator,
    /// Since the last reading.
    latest: Trial,
    trial: Trial,
    /// The last change of the reading, less what was commanded.
    change: f64,
    /// The drive when the trial began.
    first_drive: f64,
    /// The lesser of the last two readings' sizes, so that the end of a spike is no braking.
    speed: f64,
    /// The speed lost that neither motor nor friction could have taken.
    braking: f64,
    /// For how long it has been at rest since then, in s.
    stopped: Option<f64>,
}

/// Changes of the reading.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Trial {
    commanded: f64,
    /// With the loss to friction put back.
    measured: f64,
    /// A bound on their difference in a sound actuator, apart from noise and timing.
    model_error: f64,
    /// What `measured` would gain if the wheel in truth turned the other way.
    reversal: f64,
}

impl Bank {
    /// Only wheels can be braked to a stop, and a gimbal that gives nothing is locked.
    pub fn new(actuators: &[WatchedActuator], are_wheels: bool, limits: SensorLimits) -> Self {
        let member = |&model| Member { actuator: Actuator::new(model), ..Member::default() };
        Self {
            sensor: SensorWatch::new(limits, false),
            members: actuators.iter().map(member).collect(),
            are_wheels,
            is_commanded: false,
            has_left_repeats: false,
            last: None,
            uncommanded: Channels::zeros(),
            now: Time::ZERO,
        }
    }

    /// Call it in every period, with the commands that held through it and the reading that came in it.
    pub fn update(&mut self, now: Time, commands: Option<&[f64]>, sample: Option<(Time, &[f64])>) {
        let (count, period) = (self.members.len(), (now - self.now).seconds());
        (self.now, self.uncommanded) = (now, Channels::zeros());
        let commands = complete(commands, count);
        self.is_commanded &= commands.is_some();
        for (index, member) in self.members.iter_mut().enumerate() {
            member
                .actuator
                .follow(commands.and_then(|all| all.get(index).copied()).unwrap_or(0.0), period);
        }

        let sample = sample.filter(|(_, values)| values.len() == count);
        let sample = sample.map(|(sampled, values)| (sampled, channels(values.iter().copied())));
        let was_repeating = self.sensor.repeats.run >= MIN_REPEATS;
        let is_new = self.sensor.receive(now, true, sample);
        let Some((sampled, reading)) = sample.filter(|_| is_new) else { return };
        self.has_left_repeats = was_repeating && self.sensor.repeats.run == 0;
        if let Some((then, before)) = self.last.replace((sampled, reading)) {
            let noise = self.sensor.uncertainty(count);
            let step = self.step(&before, &reading, (sampled - then).seconds(), noise);
            self.sensor.judge(Some(step));
            let changes = self.members.iter_mut().zip(step.residual.iter());
            self.uncommanded = channels(changes.map(|(member, &change)| {
                // Where the command is not known, it is taken to be as it was.
                let is_known = self.is_commanded && member.actuator.model.max_command > 0.0;
                let before = core::mem::replace(&mut member.change, change);
                if is_known || before.abs() <= noise { change } else { change - before }
            }));
            self.run_trials(noise, period + (now - sampled).seconds());
        }
        self.is_commanded = true;
        self.members.iter_mut().for_each(|member| member.actuator.commanded = 0.0);
    }

    /// Says that it was not updated for a while. Its diagnoses stay, and no later reading is set
    /// against an earlier one.
    pub fn resume(&mut self, now: Time) {
        self.sensor.resume(now);
        (self.last, self.has_left_repeats) = (None, false);
        for member in self.members.iter_mut() {
            *member = Member { actuator: member.actuator, ..Member::default() };
        }
    }

    /// The newest readings, and what they would be had this period's change been as commanded.
    pub fn measured_and_commanded(&self) -> [PerDevice; 2] {
        let measured = self.last.map(|(_, readings)| readings).unwrap_or_default();
        [measured, measured - self.uncommanded]
            .map(|readings| readings.iter().take(self.members.len()).copied().collect())
    }

    /// The diagnosis of each actuator.
    pub fn health(&self) -> PerDevice<ActuatorHealth> {
        let health = |member: &Member| match member.actuator.effectiveness.health() {
            dead if dead.state == DeviceState::Dead && !self.are_wheels => {
                ActuatorHealth { state: DeviceState::Seized, ..dead }
            }
            other => other,
        };
        self.members.iter().map(health).collect()
    }

    /// The newest reading and its time, if other devices may be judged by it.
    pub fn trusted(&self) -> Option<(Time, &[f64])> {
        let (sampled, reading) = self.last.as_ref()?;
        // Readings that have just stopped changing may yet prove frozen.
        let is_suspect = self.sensor.repeats.run > 0 && self.count_off_command(0.0) > 0;
        (self.sensor.is_trusted() && !is_suspect && !self.has_left_repeats)
            .then_some((*sampled, reading.as_slice().get(..self.members.len())?))
    }

    /// Records each member's change, and gives the part that no fault of an actuator could explain.
    fn step(&mut self, before: &Channels, after: &Channels, span: f64, noise: f64) -> Step {
        let mut step = Step { span, ..Step::default() };
        let may_seize = self.are_wheels && self.sensor.is_trusted() && noise.is_finite();
        let readings = before.iter().zip(after.iter()).zip(step.residual.iter_mut());
        for (member, ((&from, &to), change)) in self.members.iter_mut().zip(readings) {
            let Actuator { model, commanded, effectiveness, .. } = member.actuator;
            let speed = from.abs().min(to.abs());
            // Near rest, dry friction may act either way.
            let is_turning = from * to > 0.0 && speed > noise;
            let viscous = model.viscous * 0.5 * (from + to) * span;
            let most_friction = model.dry * span + viscous.abs();
            let friction = if is_turning { most_friction.copysign(to) } else { viscous };
            let model_error =
                (1.0 + FRICTION_ERROR) * most_friction - friction.abs() + model.error * span;
            let is_free =
                self.is_commanded && from.abs().max(to.abs()) < FULL_SPEED * model.max_reading;
            let measured = to - from + friction;
            let may_be_reversed = is_turning && speed < LOW_SPEED * model.max_reading;
            member.latest = Trial {
                commanded,
                measured,
                model_error: if is_free { model_error } else { f64::INFINITY },
                reversal: if may_be_reversed {
                    -2.0 * (model.dry * span).copysign(to)
                } else {
                    0.0
                },
            };

            let motor = if self.is_commanded {
                commanded.abs()
            } else {
                model.gain * model.max_command * span
            };
            let max_change = motor + most_friction + model_error;
            let slowing = core::mem::replace(&mut member.speed, speed) - speed;
            member.braking = (member.braking + slowing - max_change).max(0.0);
            let is_stopped = may_seize
                && to.abs() <= noise
                && (member.stopped.is_some() || member.braking > 2.0 * noise);
            member.stopped = is_stopped.then(|| member.stopped.map_or(0.0, |time| time + span));

            if !is_stopped {
                *change = measured - effectiveness.share() * commanded;
                step.bound += max_change;
            }
        }
        step
    }

    /// `delay` bounds the time by which a command and its effect may be out of step.
    fn run_trials(&mut self, noise: f64, delay: f64) {
        for Member { trial, latest, .. } in self.members.iter_mut() {
            trial.commanded += latest.commanded;
            trial.measured += latest.measured;
            trial.model_error += latest.model_error;
            trial.reversal += latest.reversal;
        }
        let repeats = self.sensor.repeats;
        let readings = self.last.map(|(_, readings)| readings).unwrap_or_default();
        // One frozen sensor is likelier than two actuators that stop at once. Noise that stops is
        // proof enough for wheels that spin; at rest they may be truly still, as gimbals may.
        let is_spinning = self.are_wheels && readings.amax() > noise;
        let needed = if repeats.has_lost_noise() { usize::from(!is_spinning) } else { 2 };
        if repeats.run >= MIN_REPEATS && self.count_off_command(noise) >= needed {
            self.sensor.freeze();
        }
        let (is_trusted, is_pending) = (
            self.sensor.is_trusted(),
            repeats.run > 0 && (repeats.run < MIN_REPEATS || repeats.was_noisy()),
        );
        for (member, reading) in self.members.iter_mut().zip(readings.iter()) {
            let Member { actuator, trial, .. } = member;
            if is_trusted && reading.abs() > 2.0 * noise {
                actuator.effectiveness.release();
            }
            let timing =
                (actuator.drive - member.first_drive).abs() * (delay + 0.5 * actuator.model.lag);
            // Each trial starts on the reading that ended the last, so their noise does not add up.
            let bound = libm::hypot(trial.model_error + timing, noise);
            let is_idle = trial.commanded.abs() <= MARGIN * trial.model_error;
            let is_done = !is_pending && trial.commanded.abs() > MARGIN * bound;
            if !is_trusted {
                (member.braking, member.stopped) = (0.0, None);
            } else if member.stopped.is_some_and(|time| time >= AT_REST) {
                actuator.effectiveness.seize();
            } else if is_done {
                let [share, reversed] =
                    [0.0, trial.reversal].map(|extra| (trial.measured + extra) / trial.commanded);
                // A shortfall that a tachometer's bias explains says nothing of the wheel.
                if share >= 1.0 - AGREEMENT || reversed < 1.0 - AGREEMENT {
                    actuator.effectiveness.add(share);
                }
            }
            if is_done || is_idle || !is_trusted {
                (*trial, member.first_drive) = (Trial::default(), actuator.drive);
            }
        }
    }

    /// How many members are further from their commands than their model error and `noise` allow.
    fn count_off_command(&self, noise: f64) -> usize {
        let is_off_command = |Member { actuator, trial, .. }: &&Member| {
            let expected = actuator.effectiveness.share() * trial.commanded;
            (expected - trial.measured).abs() > trial.model_error + noise
        };
        self.members.iter().filter(is_off_command).count()
    }
}
