use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::environment::EarthRotation;
use polhode_gnc::guidance::{Slew, orbit_after};
use polhode_gnc::modes::Dwell;
use polhode_interfaces::messages::{GuidanceStatus, Mode, ModeCommand, OrbitEstimate};
use polhode_interfaces::{Name, Time};
use polhode_node::host::SetupExt;
use polhode_node::settings::suggest;
use polhode_node::units::{NonNegative, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, Source};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::condition::{Condition, ConditionSettings, Situation};
use crate::events::{ModeChange, ModeRefused};

/// Says which mode the spacecraft is in, and changes it when conditions on flight signals hold
/// or an operator commands it. Any node whose table lists `modes` runs only in those.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The modes.
    #[schemars(with = "Vec<String>")]
    names: Vec<Name>,
    /// The mode at the start. The default is the first.
    #[schemars(with = "Option<String>")]
    initial: Option<Name>,
    /// The ways between modes. At most one is taken in a period: the first that is due.
    #[serde(default)]
    transitions: Vec<TransitionSettings>,
}

/// A way from one mode to another.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "Transition")]
struct TransitionSettings {
    /// The mode that it leaves. Without this, it leaves any.
    #[schemars(with = "Option<String>")]
    from: Option<Name>,
    /// The mode that it enters.
    #[schemars(with = "String")]
    to: Name,
    /// Conditions that must all hold. With none, the `dwell` alone decides.
    #[serde(default)]
    when: Vec<ConditionSettings>,
    /// How long they must hold without a break, counted in the mode that is left.
    #[serde(default)]
    dwell: NonNegative<Seconds>,
}

struct Transition {
    from: Option<Name>,
    to: Name,
    conditions: Vec<Condition>,
    dwell: Dwell,
}

impl Transition {
    fn is_due(&mut self, now: Time, mode: Name, situation: &Situation) -> bool {
        let leaves = self.from.map_or(self.to != mode, |from| from == mode);
        self.dwell.elapsed(now, leaves && self.conditions.iter().all(|it| it.holds(situation)))
    }
}

pub struct ModeManager {
    mode: Mode,
    names: Vec<Name>,
    commands: Input<ModeCommand>,
    transitions: Vec<Transition>,
    /// Each only if a condition needs it.
    orbit: Option<(Input<OrbitEstimate>, EarthRotation)>,
    guidance: Option<Input<GuidanceStatus>>,
    output: Output<Mode>,
    changed: ModeChange,
    refused: ModeRefused,
}

impl ModeManager {
    /// The mode that is newly commanded, if it is another than the present one.
    fn commanded(&self) -> Option<Name> {
        let commands = self.commands.sources().iter().filter_map(Source::fresh);
        let name = commands.max_by_key(|command| command.stamp)?.name;
        if !self.names.contains(&name) {
            self.refused.report(name);
            return None;
        }
        (name != self.mode.name).then_some(name)
    }

    fn situation(&mut self, now: Time) -> Situation {
        let mut situation = Situation::default();
        if let Some((input, earth)) = &mut self.orbit
            && let Some(orbit) = input.current()
        {
            situation.position =
                Some(earth.at(now) * orbit_after(&orbit, orbit.age.seconds()).position);
            situation.sunlight = Some(orbit.sunlight);
        }
        // A status from before this mode tells of the last mode's slew.
        let status = self.guidance.as_ref().and_then(Input::current);
        let angle = status.filter(|it| it.stamp >= self.mode.since).and_then(|it| it.slew_angle);
        Situation { is_slewing: angle.map(|angle| angle >= Slew::ENDED), ..situation }
    }

    fn enter(&mut self, name: Name, now: Time) {
        self.changed.report(self.mode.name, name);
        self.mode = Mode { name, since: now };
        // The new mode's dwell times count from this step.
        let situation = self.situation(now);
        for transition in &mut self.transitions {
            transition.dwell.reset();
            transition.is_due(now, name, &situation);
        }
    }
}

impl Node for ModeManager {
    const KIND: &str = "mode-manager";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let names = settings.names;
        let &first =
            names.first().ok_or_else(|| Refusal::new("names", "list at least one mode"))?;
        let known = |key: &str, name: Name| {
            names.contains(&name).then_some(name).ok_or_else(|| {
                let cure = suggest(name.as_str(), names.iter().map(Name::as_str));
                Refusal::new(key, format_args!("`{name}` is not among the `names`; {cure}"))
            })
        };
        let mut transitions = Vec::new();
        for (number, TransitionSettings { from, to, when, dwell }) in
            (1..).zip(settings.transitions)
        {
            let key = |part: &str| format!("transitions.{number}.{part}");
            if from == Some(to) {
                return Err(Refusal::new(
                    key("to"),
                    "this is the mode that it leaves; name another",
                ));
            }
            transitions.push(Transition {
                from: from.map(|from| known(&key("from"), from)).transpose()?,
                to: known(&key("to"), to)?,
                conditions: Condition::all(&format!("transitions.{number}"), when, setup)?,
                dwell: Dwell::new(dwell.time()),
            });
        }
        let mode =
            Mode { name: known("initial", settings.initial.unwrap_or(first))?, since: Time::ZERO };
        setup.declared().modes.extend(names.iter().copied());
        let commands = setup.input(Port::new("commands").optional().many().delayed());
        let conditions = || transitions.iter().flat_map(|way| &way.conditions);
        let orbit = (conditions().any(Condition::needs_orbit))
            .then(|| (setup.input("orbit"), EarthRotation::new(setup.run().epoch)));
        let guidance = (conditions().any(Condition::needs_slew))
            .then(|| setup.input(Port::new("guidance").delayed()));
        Ok(Self {
            orbit,
            guidance,
            mode,
            names,
            commands,
            transitions,
            output: setup.output("mode", "mode"),
            changed: ModeChange::declare(setup),
            refused: ModeRefused::declare(setup),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        self.transitions
            .iter_mut()
            .flat_map(|way| &mut way.conditions)
            .try_for_each(Condition::wired)
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("mode", &mut self.mode);
        self.transitions.iter_mut().for_each(|way| keeper.keep_working(&mut way.dwell));
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let (mode, situation) = (self.mode.name, self.situation(now));
        if let Some(next) = self.commanded().or_else(|| {
            self.transitions
                .iter_mut()
                .find_map(|way| way.is_due(now, mode, &situation).then_some(way.to))
        }) {
            self.enter(next, now);
        }
        self.output.put(self.mode);
        Ok(())
    }
}
