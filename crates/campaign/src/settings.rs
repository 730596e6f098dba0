use schemars::JsonSchema;
use serde::Deserialize;

/// How `polhode campaign` runs the stack and what it plots. A single run does not read it.
#[derive(Default, Deserialize, JsonSchema)]
pub struct Settings {
    /// The signals whose envelopes the report shows, up to 8. By default, those of the requirements.
    pub(crate) envelopes: Option<Vec<String>>,
    /// How many runs, from the first, go into the envelopes: 200 by default, and at most 10,000.
    pub(crate) envelope_runs: Option<u64>,
}
