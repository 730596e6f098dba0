use polhode_gnc::guidance::{TimedTarget, target_at};
use polhode_interfaces::messages::{AttitudeTarget, TargetCommand};
use polhode_interfaces::{Rotation, Time};
use polhode_runtime::units::{Attitude, NonNegative, Seconds};
use polhode_runtime::{Events, Failure, Input, Node, Output, Port, Refusal, Role, Setup, Source};
use schemars::JsonSchema;
use serde::Deserialize;

/// Points at each of a list of inertial attitudes in turn. Before the first there is no target.
/// A commanded target holds until the next of the list.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In order of time. Each holds until the next.
    targets: Vec<Row>,
}

/// One target.
#[derive(Deserialize, JsonSchema)]
struct Row {
    /// When it takes over.
    #[serde(default)]
    at: NonNegative<Seconds>,
    /// Target to inertial.
    attitude: Attitude,
}

pub struct TimedTargets {
    targets: Vec<TimedTarget>,
    commanded: Option<TimedTarget>,
    commands: Input<TargetCommand>,
    target: Output<AttitudeTarget>,
    events: Events,
}

impl Node for TimedTargets {
    const KIND: &str = "timed-targets";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let target =
            |row: &Row| TimedTarget { at: row.at.time(), attitude: row.attitude.rotation() };
        let targets: Vec<_> = settings.targets.iter().map(target).collect();
        if targets.is_empty() {
            let cure = "the list is empty; add a target such as { attitude = [1, 0, 0, 0] }";
            return Err(Refusal::new("targets", cure));
        }
        if let Some(index) = targets.windows(2).position(|pair| pair[1].at <= pair[0].at) {
            let cure =
                format!("give a time after {}, that of the target before", targets[index].at);
            return Err(Refusal::new(format!("targets.{}.at", index + 2), cure));
        }
        Ok(Self {
            targets,
            commanded: None,
            commands: setup.input(Port::new("commands").optional().many().delayed()),
            target: setup.output("target", "guidance/target"),
            events: setup.events(),
        })
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        self.take_command(now);
        let is_overtaken = |commanded: &mut TimedTarget| {
            self.targets.iter().any(|timed| commanded.at < timed.at && timed.at <= now)
        };
        self.commanded.take_if(is_overtaken);
        let commanded = target_at(self.commanded.as_slice(), now);
        if let Some(target) = commanded.or_else(|| target_at(&self.targets, now)) {
            self.target.put(target);
        }
        Ok(())
    }
}

impl TimedTargets {
    fn take_command(&mut self, now: Time) {
        let commands = self.commands.sources().iter().filter_map(Source::fresh);
        let Some(command) = commands.max_by_key(|command| command.stamp) else { return };
        let Some(attitude) = Rotation::normalized(command.attitude.to_array()) else {
            let text = "a commanded target is refused: its quaternion is zero or not finite";
            return self.events.warn("command-refused", text);
        };
        self.commanded = Some(TimedTarget { at: now, attitude });
        let [roll, pitch, yaw] = attitude.euler().map(f64::to_degrees);
        let text = format_args!("new target: roll {roll:.2}°, pitch {pitch:.2}°, yaw {yaw:.2}°");
        self.events.info("target-commanded", text);
    }
}
