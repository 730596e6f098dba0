//! Finds a device file, among those that are built in or on disk, and reads it.

use std::path::Path;

use can_dbc::Dbc;
use polhode_node::Refusal;
use polhode_node::settings::{Document, OtherKeys, Value, read, read_text, suggest};

use super::file::File;

/// The largest device file or DBC file, in bytes.
const MAX_SIZE: u64 = 4 << 20;

macro_rules! library {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../devices/", $name)))),*]
    };
}

const LIBRARY: &[(&str, &str)] = library![
    "dynamixel-x.toml",
    "generic-accelerometer.toml",
    "generic-battery.toml",
    "generic-coils.toml",
    "generic-earth-sensor.toml",
    "generic-gnss.toml",
    "generic-imu.toml",
    "generic-star-tracker.toml",
    "generic-stepper.toml",
    "generic-sun-cells.toml",
    "generic-sun-sensor.toml",
    "generic-thrusters.toml",
    "lis3mdl.toml",
    "lsm6dso.toml",
    "motoron.toml",
    "nos3-sun-sensor.toml",
    "odrive-can.dbc",
    "odrive-can.toml",
];

/// Those of the built-in device files.
pub fn names() -> impl Iterator<Item = &'static str> {
    LIBRARY.iter().filter_map(|(name, _)| name.strip_suffix(".toml"))
}

fn built_in(file: &str) -> Option<(&'static str, &'static str)> {
    LIBRARY.iter().find(|(name, _)| name.eq_ignore_ascii_case(file)).copied()
}

/// The text of the file at `path`, from `folder`.
pub fn from_disk(folder: &str, path: &str) -> Result<String, String> {
    let path = Path::new(folder).join(path);
    let text = read_text(&path, MAX_SIZE).or_else(|error| {
        // Most tools save a DBC file as Windows-1252.
        let is_small = path.metadata().is_ok_and(|file| file.len() <= MAX_SIZE);
        let is_dbc = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("dbc"));
        let bytes = (is_small && is_dbc).then(|| std::fs::read(&path).ok()).flatten();
        bytes.and_then(|bytes| Some(can_dbc::decode_cp1252(&bytes)?.into_owned())).ok_or(error)
    });
    text.map_err(|error| format!("cannot read {}: {error}", path.display()))
}

/// A device file whose keys have the right types.
pub struct Source {
    pub file: File,
    pub dbc: Option<Dbc>,
    pub text: String,
    root: Value,
}

impl Source {
    /// `open` gives the text of a file that is not built in.
    pub fn load(
        name: &str,
        open: &mut dyn FnMut(&str) -> Result<String, String>,
    ) -> Result<Self, String> {
        let own = built_in(&format!("{name}.toml"));
        let (path, text) = match own {
            Some((path, text)) => (path, text.into()),
            None if name.contains(['.', '/']) => (name, open(name)?),
            None => {
                let cure = suggest(name, names());
                return Err(format!("`{name}` is no built-in device file, and no path; {cure}"));
            }
        };
        let root = Document::parse(&text, path).map_err(|refusal| refusal.to_string())?.root;
        let file: File = read(&root, OtherKeys::NONE).map_err(|refusal| refusal.to_string())?;
        let mut source = Self { file, dbc: None, text, root };
        if source.file.format.is_some_and(|format| format != 1) {
            return Err(source.locate(Refusal::new("format", "this version reads format 1")));
        }
        if let Some(dbc) = &source.file.dbc {
            let beside = Path::new(path).with_file_name("").join(dbc);
            // A copy of a built-in file still finds the built-in DBC file.
            let fallback = built_in(dbc).map(|(_, text)| String::from(text));
            let text = match (own, fallback) {
                (Some(_), Some(text)) => Ok(text),
                (_, fallback) => open(&beside.to_string_lossy()).or_else(|why| fallback.ok_or(why)),
            };
            let parse = |text: String| {
                Dbc::try_from(text.as_str()).map_err(|why| format!("{dbc} is no DBC file: {why}"))
            };
            let dbc =
                text.and_then(parse).map_err(|why| source.locate(Refusal::new("dbc", why)))?;
            source.dbc = Some(dbc);
        }
        Ok(source)
    }

    /// The refusal of one of its keys, with the file and line.
    pub fn locate(&self, refusal: Refusal) -> String {
        self.root.locate(refusal).to_string()
    }
}
