//! What a transition between modes, or a row of guidance, waits for.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::modes::Band;
use polhode_interfaces::{EarthFixed, Vector};
use polhode_node::units::AnyQuantity;
use polhode_node::{Probe, Refusal, Setup, require};
use polhode_vehicle::{NamedSite, Sites};
use schemars::JsonSchema;
use serde::Deserialize;

/// Something that the flight software knows. All its keys must hold. A signal or an orbit that is
/// absent, stale or not finite meets none.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "Condition")]
pub struct ConditionSettings {
    /// The spacecraft is above the `min_elevation` of this site, or of any of this group.
    pass: Option<String>,
    /// It is not.
    no_pass: Option<String>,
    /// Whether it is in the umbra.
    eclipse: Option<bool>,
    /// Whether guidance's target is still over 0.01° from its goal. For a row of guidance, that is
    /// the goal of the row before.
    slewing: Option<bool>,
    /// A field of a flight topic, such as "nav/attitude.rate.x". A vector gives its length.
    signal: Option<String>,
    /// The least value.
    above: Option<AnyQuantity>,
    /// The greatest value.
    below: Option<AnyQuantity>,
    /// The greatest distance from `of`, either way.
    within: Option<AnyQuantity>,
    /// The centre for `within`. The default is zero.
    of: Option<AnyQuantity>,
}

/// What conditions are judged by, besides signals. `None` is unknown.
#[derive(Clone, Copy, Default)]
pub struct Situation {
    pub position: Option<Vector<EarthFixed>>,
    pub sunlight: Option<f64>,
    pub is_slewing: Option<bool>,
}

pub struct Condition {
    key: String,
    settings: ConditionSettings,
    probe: Option<Probe>,
    band: Band,
    /// Sites, and whether one of them must see the spacecraft.
    passes: Vec<(Vec<NamedSite>, bool)>,
}

impl Condition {
    /// The list `when` of the table at `key`.
    pub fn all(
        key: &str,
        when: Vec<ConditionSettings>,
        setup: &mut Setup<'_>,
    ) -> Result<Vec<Self>, Refusal> {
        let mut all = Vec::with_capacity(when.len());
        for (number, settings) in (1..).zip(when) {
            all.push(Self::new(format!("{key}.when.{number}"), settings, setup)?);
        }
        Ok(all)
    }

    fn new(
        key: String,
        settings: ConditionSettings,
        setup: &mut Setup<'_>,
    ) -> Result<Self, Refusal> {
        let ConditionSettings { pass, no_pass, eclipse, slewing, signal, .. } = &settings;
        let mut passes = Vec::new();
        for (part, name, wanted) in [("pass", pass, true), ("no_pass", no_pass, false)] {
            let Some(name) = name else { continue };
            let sites = Sites::read(setup)?.find(name);
            passes.push((sites.map_err(|why| Refusal::new(part, why).under(&key))?, wanted));
        }
        let ConditionSettings { above, below, within, of, .. } = &settings;
        let has_limits = [above, below, within, of].iter().any(|limit| limit.is_some());
        let has_other = !passes.is_empty() || eclipse.is_some() || slewing.is_some();
        let problem =
            "is missing; give a `signal` with limits, or `pass`, `no_pass`, `eclipse` or `slewing`";
        require(signal.is_some() || (has_other && !has_limits), "signal", problem)
            .map_err(|why| why.under(&key))?;
        let probe = signal.as_ref().map(|signal| setup.probe(&*format!("{key}.signal"), signal));
        let band = Band { low: f64::INFINITY, high: f64::NEG_INFINITY };
        Ok(Self { key, settings, probe, band, passes })
    }

    pub fn needs_orbit(&self) -> bool {
        !self.passes.is_empty() || self.settings.eclipse.is_some()
    }

    pub fn needs_slew(&self) -> bool {
        self.settings.slewing.is_some()
    }

    /// Reads the limits, now that the signal's unit is known.
    pub fn wired(&mut self) -> Result<(), Refusal> {
        let Some(probe) = &self.probe else { return Ok(()) };
        let si = |name: &str, limit: &Option<AnyQuantity>| {
            let value = limit.as_ref().map(|limit| limit.si(probe.unit())).transpose();
            value.map_err(|why| Refusal::new(format!("{}.{name}", self.key), why))
        };
        let ConditionSettings { above, below, within, of, .. } = &self.settings;
        let limits =
            (si("above", above)?, si("below", below)?, si("within", within)?, si("of", of)?);
        let (low, high) = match limits {
            (None, None, Some(distance), centre) => {
                let centre = centre.unwrap_or_default();
                (centre - distance, centre + distance)
            }
            (low, high, None, None) if low.or(high).is_some() => {
                (low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY))
            }
            _ => {
                let cure = "give `above`, `below` or both; or else `within`, with an optional `of`";
                return Err(Refusal::new(&self.key, cure));
            }
        };
        if low > high {
            return Err(Refusal::new(&self.key, "no value is inside these limits; widen them"));
        }
        self.band = Band { low, high };
        Ok(())
    }

    pub fn holds(&self, situation: &Situation) -> bool {
        let ConditionSettings { eclipse, slewing, .. } = self.settings;
        let is_seen = |sites: &[NamedSite]| {
            let position = situation.position.filter(|it| it.is_finite())?;
            Some(sites.iter().any(|site| site.clearance(position) >= 0.0))
        };
        self.probe.as_ref().is_none_or(|probe| self.band.holds(probe.value()))
            && (eclipse.is_none() || eclipse == situation.sunlight.map(|it| it == 0.0))
            && (slewing.is_none() || slewing == situation.is_slewing)
            && self.passes.iter().all(|(sites, wanted)| is_seen(sites) == Some(*wanted))
    }
}
