//! Places on the ground: `[sites]`, and the keys that name one or write one out.

use alloc::string::String;
use alloc::vec::Vec;
use core::f64::consts::{FRAC_PI_2, TAU};
use core::fmt;

use polhode_gnc::environment::Site;
use polhode_interfaces::{EarthFixed, Vector};
use polhode_node::settings::{Data, Document, suggest};
use polhode_node::units::{Angle, Length};
use polhode_node::{Refusal, Setup, require};
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// The top-level table.
pub const SITES: &str = "sites";

/// A place on the Earth, on WGS 84.
#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(rename = "Site")]
pub struct SiteTable {
    /// One of `[data_sheets]`, whose keys hold where this table does not give them.
    #[serde(rename = "data_sheet")]
    #[schemars(with = "Option<String>")]
    _sheet: Option<serde::de::IgnoredAny>,
    /// Geodetic, and positive to the north.
    latitude: Angle,
    /// Positive to the east.
    longitude: Angle,
    /// Above the ellipsoid.
    #[serde(default)]
    height: Length,
    /// A pass lasts while the spacecraft is this far above the horizon.
    #[serde(default)]
    min_elevation: Angle,
    /// A name that stands for all the sites that share it.
    group: Option<String>,
}

impl SiteTable {
    fn named(self, name: String) -> Result<NamedSite, Refusal> {
        let (latitude, longitude) = (self.latitude.si(), self.longitude.si());
        let min_elevation = self.min_elevation.si();
        let problem = "is out of range; a bare number is in radians, so write it like \"48.1 deg\"";
        require(latitude.abs() <= FRAC_PI_2 + 1e-12, "latitude", problem)?;
        require(longitude.abs() <= TAU + 1e-12, "longitude", problem)?;
        require(min_elevation.abs() < FRAC_PI_2, "min_elevation", problem)?;
        let site = Site::new(latitude, longitude, self.height.si());
        Ok(NamedSite { name, site, latitude, longitude, min_elevation, group: self.group })
    }
}

/// A site as a launch file gives it. Angles are in rad.
#[derive(Clone, Debug)]
pub struct NamedSite {
    /// Its key in `[sites]`, or else the dotted key at which it is written out.
    pub name: String,
    /// Where it is.
    pub site: Site,
    /// Geodetic.
    pub latitude: f64,
    /// To the east.
    pub longitude: f64,
    /// Where a pass begins and ends.
    pub min_elevation: f64,
    /// The name that it shares with others.
    pub group: Option<String>,
}

impl NamedSite {
    /// How far `position` is above `min_elevation`. A pass lasts while this is not negative.
    pub fn clearance(&self, position: Vector<EarthFixed>) -> f64 {
        self.site.elevation(position) - self.min_elevation
    }
}

/// `[sites]`, in the order of the file.
#[derive(Clone, Default)]
pub struct Sites(Vec<NamedSite>);

impl Sites {
    /// Those of `[sites]`, and then each other place that a node writes out.
    pub fn of(document: &Document) -> Result<Vec<NamedSite>, Refusal> {
        let mut sites = Self::listed(document)?.0;
        let Some(Data::Table(nodes)) = document.root.child("nodes").map(|it| &it.data) else {
            return Ok(sites);
        };
        for (name, node) in nodes {
            let kind = node.child("kind").map(polhode_node::settings::Value::to_toml);
            let keys: Vec<String> = match kind.as_ref().and_then(|kind| kind.as_str()) {
                Some("sight-line") => vec!["site".into()],
                Some("pointing") => (1..)
                    .map(|row: usize| format!("targets.{row}"))
                    .take_while(|row| node.find(row).is_some())
                    .map(|row| row + ".site")
                    .collect(),
                _ => continue,
            };
            for key in keys {
                let key = format!("nodes.{name}.{key}");
                if let Some(SiteKey::Place(table)) = document.get(&key)? {
                    let locate = |why: Refusal| document.locate(why.under(&key));
                    let new = table.named(key.clone()).map_err(locate)?;
                    if sites.iter().all(|old| old.site != new.site) {
                        sites.push(new);
                    }
                }
            }
        }
        Ok(sites)
    }

    /// Only those of `[sites]`.
    pub fn listed(document: &Document) -> Result<Self, Refusal> {
        Ok(document.get(SITES)?.unwrap_or_default())
    }

    /// The same, as a node believes them.
    pub fn read(setup: &Setup<'_>) -> Result<Self, Refusal> {
        Ok(setup.table(SITES)?.unwrap_or_default())
    }

    /// The site of this name, or those of this group.
    pub fn find(&self, name: &str) -> Result<Vec<NamedSite>, String> {
        let is_meant = |site: &&NamedSite| site.name == name || site.group.as_deref() == Some(name);
        let found: Vec<_> = self.0.iter().filter(is_meant).cloned().collect();
        if !found.is_empty() {
            Ok(found)
        } else if self.0.is_empty() {
            Err(format!("there is no site `{name}`; add it to [sites]"))
        } else {
            let mut names: Vec<&str> = self.0.iter().map(|site| site.name.as_str()).collect();
            for group in self.0.iter().filter_map(|site| site.group.as_deref()) {
                names.extend((!names.contains(&group)).then_some(group));
            }
            Err(format!("[sites] has no site or group `{name}`; {}", suggest(name, names)))
        }
    }
}

/// A site that is checked as it is read, so that a refusal has its line.
struct Checked(NamedSite);

impl<'de> Deserialize<'de> for Checked {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let site = SiteTable::deserialize(deserializer)?.named(String::new());
        site.map(Self)
            .map_err(|why| D::Error::custom(format_args!("`{}` {}", why.key(), why.problem())))
    }
}

impl<'de> Deserialize<'de> for Sites {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder;

        impl<'de> Visitor<'de> for InOrder {
            type Value = Sites;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a table of sites, each under its name")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Sites, A::Error> {
                let mut sites = Vec::new();
                while let Some((name, Checked(site))) = map.next_entry()? {
                    sites.push(NamedSite { name, ..site });
                }
                let is_group =
                    |it: &&NamedSite| sites.iter().any(|s| s.group.as_ref() == Some(&it.name));
                if let Some(NamedSite { name, .. }) = sites.iter().find(is_group) {
                    let problem = format!("`{name}` is both a site and a group; rename one");
                    return Err(A::Error::custom(problem));
                }
                Ok(Sites(sites))
            }
        }

        deserializer.deserialize_map(InOrder)
    }
}

impl JsonSchema for Sites {
    fn schema_name() -> alloc::borrow::Cow<'static, str> {
        "Sites".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::Schema {
        alloc::collections::BTreeMap::<String, SiteTable>::json_schema(generator)
    }
}

/// The name of a site or a group in `[sites]`, or a place written out.
#[derive(Clone, JsonSchema)]
#[schemars(untagged, inline)]
pub enum SiteKey {
    /// A site or a group in `[sites]`.
    Name(String),
    /// A place written out.
    Place(SiteTable),
}

impl SiteKey {
    /// For the key `site`. There is at least one.
    pub fn sites(&self, setup: &Setup<'_>) -> Result<Vec<NamedSite>, Refusal> {
        match self {
            Self::Name(name) => {
                Sites::read(setup)?.find(name).map_err(|why| Refusal::new("site", why))
            }
            Self::Place(table) => {
                Ok(vec![table.clone().named(String::new()).map_err(|why| why.under("site"))?])
            }
        }
    }
}

impl<'de> Deserialize<'de> for SiteKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = SiteKey;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a name from [sites], or a table with `latitude` and `longitude`")
            }

            fn visit_str<E: Error>(self, name: &str) -> Result<SiteKey, E> {
                Ok(SiteKey::Name(name.into()))
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<SiteKey, A::Error> {
                SiteTable::deserialize(MapAccessDeserializer::new(map)).map(SiteKey::Place)
            }
        }

        // As a struct, so that an unknown key is refused.
        const KEYS: &[&str] = &["data_sheet", "latitude", "longitude", "height", "min_elevation"];
        deserializer.deserialize_struct("Site", KEYS, Either)
    }
}
