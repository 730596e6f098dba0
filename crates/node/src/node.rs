use alloc::boxed::Box;

use polhode_interfaces::Time;
use schemars::JsonSchema;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{Keeper, Refusal, Setup, Tuner};

/// Why a node cannot go on. It breaks the run off.
pub type Failure = Box<dyn core::error::Error>;

/// Which side of the wall between truth and knowledge a node is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// Integrates the truth. Its period is the tick of the stack.
    Plant,
    /// Sees the truth: a sensor model, an emulator, the fault injector.
    Simulation,
    /// Cannot be wired to the truth, and reads shared tables as its belief.
    Flight,
    /// Derives signals for requirements and reports, on topics under `signals/`. It is added to
    /// every stack that has its inputs and is stepped only while someone looks, so it keeps no state.
    Analysis,
}

/// One part of a stack: typed inputs, typed outputs, and a step that runs once in each period.
pub trait Node: Sized + 'static {
    /// What a launch file gives as `kind`.
    const KIND: &'static str;
    /// What it may see.
    const ROLE: Role;
    /// Whether its outputs depend on the world outside, as those of a driver or a ground link do.
    /// A replay does not step such a node, and takes what it published from the recording.
    const EXTERNAL: bool = false;

    /// The keys of its table. The doc comments become the reference page. Unknown keys are refused
    /// without `deny_unknown_fields`, but `flatten` and `tag` lose that check and the line numbers.
    type Settings: DeserializeOwned + JsonSchema;

    /// Checks the settings and declares the ports. Every process of a stack calls this for every
    /// node, so it must touch nothing outside.
    fn new(settings: Self::Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal>;

    /// Checks what is known only once the inputs are wired, such as the unit of a probe.
    fn wired(&mut self) -> Result<(), Refusal> {
        Ok(())
    }

    /// Shows `tuner` each gain or limit that may change in flight, always the same ones in the same
    /// order, and then brings up to date whatever depends on them. It is not called in each step.
    fn tune(&mut self, _tuner: &mut Tuner<'_>) {}

    /// Shows `keeper` what must outlast a restart in flight. It is called to restore that before
    /// [`Node::start`], and to save it after each step.
    fn keep(&mut self, _keeper: &mut Keeper<'_>) {}

    /// Opens devices and sockets. Only the process that steps the node calls this, before time starts.
    fn start(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// Called before the first step in a mode that it runs in, if its table lists `modes`.
    fn resume(&mut self) {}

    /// Reads the inputs and puts the outputs. An output that is not put is absent for this period.
    fn step(&mut self, now: Time) -> Result<(), Failure>;
}
