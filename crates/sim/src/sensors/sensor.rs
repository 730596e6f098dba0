use polhode_interfaces::messages::{DeviceFaultV2, DeviceFaultsV2, Truth};
use polhode_interfaces::{Body, Message, Name, Time, Vector};
use polhode_node::{Input, Output, Port, Refusal, Setup};
use polhode_physics::sensors::Noise;
use polhode_vehicle::fault::{self, BIAS, FREEZE, NOISE, SILENCE, Size};
use polhode_vehicle::{DataSheet, Family, FaultKind, SensorDescription};

use super::mount::Mount;
use crate::faults::Kind;

/// A sensor's message, as faults see it.
pub trait Reading: Message {
    /// When it was taken.
    fn sampled(&mut self) -> &mut Time;

    /// Adds `error` of each channel's index to that channel.
    fn offset(&mut self, error: impl FnMut(usize) -> f64);
}

/// The errors of three channels, as a vector.
pub(super) fn errors(error: impl FnMut(usize) -> f64) -> Vector<Body> {
    Vector::from_array(std::array::from_fn(error))
}

/// What all sensor models share: a place on the list of devices, the truth coming in, and the
/// faults `bias`, `noise`, `freeze` and `silence` on the way out.
///
/// While the truth is stale a sensor is silent.
pub struct Sensor<M> {
    truth: Input<Truth>,
    faults: Input<DeviceFaultsV2>,
    output: Output<M>,
    name: Name,
    /// What a frozen sensor repeats.
    last: Option<M>,
    /// Faults have their own stream, so the sensor's noise is the same with and without them.
    fault_noise: Noise,
    mount: Option<Box<Mount>>,
    /// Whether a step has found that it is on the hub and can have no faults.
    is_plain: bool,
}

impl<M: Reading> Sensor<M> {
    /// Declares the ports, and puts the sensor on the list with the `own` kinds of fault that its
    /// model applies. Returns the stream for the sensor's own noise too.
    pub fn new(own: &[FaultKind], setup: &mut Setup<'_>) -> Result<(Self, Noise), Refusal> {
        let mut faults = fault::of_sensor(Family::of::<M>()).to_vec();
        for kind in own {
            let name = kind.name();
            let is_plain =
                |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "-_".contains(c);
            let is_name = (1..=Name::CAPACITY).contains(&name.len()) && name.chars().all(is_plain);
            let is_taken = faults.iter().any(|other| other.name() == name)
                || Kind::named(name).is_some()
                || name == "lock";
            if is_taken || !is_name {
                let problem = format!(
                    "its model's fault `{name}` needs a name of its own, of 1 to {} small letters, \
                     digits and hyphens",
                    Name::CAPACITY
                );
                return Err(Refusal::new("", problem));
            }
            faults.push(*kind);
        }
        let sheet = DataSheet::of_model(setup)?;
        SensorDescription { name: None, sheet, faults }.declare("sample", setup);
        let too_long =
            || Refusal::new("", format_args!("shorten its name to {} bytes", Name::CAPACITY));
        let sensor = Self {
            truth: setup.input("truth"),
            faults: setup.input(Port::new("faults").optional()),
            output: setup.output("sample", "sensors/{node}"),
            name: Name::new(setup.name()).ok_or_else(too_long)?,
            last: None,
            fault_noise: Noise::new(setup.seed(), 1),
            mount: None,
            is_plain: false,
        };
        Ok((sensor, Noise::new(setup.seed(), 0)))
    }

    /// One with no faults of its own, which may ride on the `appendage` of that number.
    pub(super) fn riding(
        appendage: Option<usize>,
        setup: &mut Setup<'_>,
    ) -> Result<(Self, Noise), Refusal> {
        let (sensor, noise) = Self::new(&[], setup)?;
        let mount = appendage.map(|number| Mount::new(number, setup).map(Box::new)).transpose()?;
        Ok((Self { mount, ..sensor }, noise))
    }

    /// How large the sensor's faults of this `kind` are now on a `channel`, counted from 0, in SI.
    /// For a kind with no size, how far it has come in: from 0 to 1. It is 0 if there is none.
    pub fn fault(&self, kind: &FaultKind, channel: usize) -> f64 {
        let Some(faults) = self.faults.due() else { return 0.0 };
        let own = faults.active.iter().filter(|it| it.device == self.name);
        let own = own.filter(|fault| fault.kind.as_str() == kind.name());
        match Size::of(kind) {
            Some(_) => own.fold(0.0, |sum, fault| sum + size(fault, channel)),
            None => own.fold(0.0, |most, fault| fault.level.max(most)),
        }
    }

    /// Publishes what `read` makes of the truth and its time, if anything, with the faults on it.
    #[inline(always)]
    pub fn step(&mut self, read: impl FnOnce(&Truth, Time) -> Option<M>) {
        if !self.is_plain {
            self.step_in_full(read);
        } else if let Some(truth) = self.truth.current()
            && let Some(reading) = read(&truth, truth.stamp)
        {
            self.output.put(reading);
        }
    }

    #[inline(never)]
    fn step_in_full(&mut self, read: impl FnOnce(&Truth, Time) -> Option<M>) {
        self.is_plain = self.mount.is_none() && self.faults.sources().is_empty();
        let reading = self.truth.current().and_then(|truth| {
            let ridden = match &self.mount {
                Some(mount) => Some(mount.truth(&truth)?),
                None => None,
            };
            read(ridden.as_ref().unwrap_or(&truth), truth.stamp)
        });
        let Some(reading) = reading else { return };
        let faults = self.faults.due();
        let active = faults.as_ref().map_or(&[][..], |faults| &faults.active);
        let own = active.iter().filter(|fault| fault.device == self.name);
        if let Some(reading) = degrade(reading, own, &mut self.last, &mut self.fault_noise) {
            self.output.put(reading);
        }
    }
}

/// What a sensor's `faults` leave of its `reading`. `last` is what a frozen one repeats.
pub(crate) fn degrade<'a, M: Reading>(
    mut reading: M,
    faults: impl Iterator<Item = &'a DeviceFaultV2>,
    last: &mut Option<M>,
    noise: &mut Noise,
) -> Option<M> {
    let (mut is_frozen, mut is_silent) = (false, false);
    for fault in faults {
        match fault.kind.as_str() {
            BIAS => reading.offset(|channel| size(fault, channel)),
            NOISE => reading.offset(|channel| size(fault, channel) * noise.normal()),
            FREEZE => is_frozen |= noise.uniform() < fault.level,
            SILENCE => is_silent |= noise.uniform() < fault.level,
            _ => {}
        }
    }
    // A frozen sensor still tells the time, so it looks alive.
    if let Some(mut last) = last.filter(|_| is_frozen) {
        *last.sampled() = *reading.sampled();
        reading = last;
    }
    *last = Some(reading);
    (!is_silent).then_some(reading)
}

fn size(fault: &DeviceFaultV2, channel: usize) -> f64 {
    fault.level * fault.value.get(channel).or(fault.value.first()).unwrap_or(&0.0)
}

#[cfg(test)]
mod tests {
    use polhode_interfaces::messages::GyroSample;
    use polhode_node::{Failure, Harness, Node, Role};

    use super::*;

    #[derive(serde::Deserialize, schemars::JsonSchema)]
    struct Settings {
        fault: String,
    }

    /// Has one kind of fault of its own, whose size it reads on each axis.
    struct Model(Sensor<GyroSample>, FaultKind);

    impl Node for Model {
        const KIND: &str = "model";
        const ROLE: Role = Role::Simulation;
        type Settings = Settings;

        fn new(Settings { fault }: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
            let kind = FaultKind::sized(fault.leak(), "rad/s", 0.0..=9.0, &[]);
            Ok(Self(Sensor::new(&[kind], setup)?.0, kind))
        }

        fn step(&mut self, _: Time) -> Result<(), Failure> {
            let rate = errors(|axis| self.0.fault(&self.1, axis));
            self.0.step(|_, sampled| Some(GyroSample { sampled, rate }));
            Ok(())
        }
    }

    #[test]
    fn faults_of_one_kind_add_up_and_those_of_other_devices_do_not_count() {
        let fault = |device, kind, value: &[f64], level| {
            let [device, kind] = [device, kind].map(|text| Name::new(text).unwrap());
            DeviceFaultV2 { device, kind, value: value.iter().copied().collect(), level }
        };
        let active = [
            fault("model", "drift", &[1.0], 1.0),
            fault("model", "drift", &[2.0, 4.0, 6.0], 0.5),
            fault("model", "other", &[8.0], 1.0),
            fault("spare", "drift", &[8.0], 1.0),
        ];
        let mut model = Harness::new::<Model>("fault = 'drift'\ninputs.faults = 'f'", "").unwrap();
        model.put("f", DeviceFaultsV2 { active: active.into_iter().collect() });
        model.put("truth", Truth::default()).step().unwrap();
        assert_eq!(model.get::<GyroSample>("sample").unwrap().rate.to_array(), [2.0, 3.0, 4.0]);
    }

    #[test]
    fn a_kind_needs_a_plain_name_of_its_own() {
        for name in ["bias", "drop", "lock", "Drift", "two words", "", &"x".repeat(33)] {
            let refusal = Harness::new::<Model>(&format!("fault = '{name}'"), "").err().unwrap();
            assert!(refusal.to_string().contains("needs a name of its own"), "{refusal}");
        }
    }
}
