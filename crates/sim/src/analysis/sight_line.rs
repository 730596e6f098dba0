use polhode_gnc::environment::{EarthRotation, SunEphemeris};
use polhode_interfaces::messages::{SightLine, Truth};
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::Direction;
use polhode_node::{Failure, Input, Node, Output, Refusal, Role, Setup};
use polhode_vehicle::{NamedSite, OrbitTable, SiteKey};
use schemars::JsonSchema;
use serde::Deserialize;

/// The true angles from one body axis to nadir, the Sun and a site, on `signals/` and the node's
/// name. Unlike `pointing_error`, they would show a wrong target too.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In body axes.
    boresight: Direction,
    /// The place for `site_angle`. Of a group, the one nearest to the boresight counts.
    site: Option<SiteKey>,
}

pub struct SightLineNode {
    boresight: Vector<Body>,
    sites: Vec<NamedSite>,
    earth: EarthRotation,
    sun: SunEphemeris,
    truth: Input<Truth>,
    output: Output<SightLine>,
}

impl Node for SightLineNode {
    const KIND: &str = "sight-line";
    const ROLE: Role = Role::Analysis;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        setup.required_table::<OrbitTable>("orbit")?;
        Ok(Self {
            boresight: settings.boresight.vector(),
            sites: settings.site.map(|site| site.sites(setup)).transpose()?.unwrap_or_default(),
            earth: EarthRotation::new(setup.run().epoch),
            sun: SunEphemeris::new(setup.run().epoch),
            truth: setup.input("truth"),
            output: setup.output("signals", "signals/{node}"),
        })
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        if let Some(truth) = self.truth.fresh()
            && let Some(position) = truth.position
        {
            let (boresight, time) = (truth.attitude * self.boresight, truth.stamp);
            let sun = truth.sun_direction.unwrap_or_else(|| self.sun.at(time, position).direction);
            let earth = (!self.sites.is_empty()).then(|| self.earth.at(time).inverse());
            let sites = self.sites.iter().filter_map(|it| Some(earth? * it.site.position));
            self.output.put(SightLine {
                nadir_angle: boresight.angle_to(-position),
                sun_angle: boresight.angle_to(sun),
                site_angle: sites.map(|site| boresight.angle_to(site - position)).reduce(f64::min),
            });
        }
        Ok(())
    }
}
