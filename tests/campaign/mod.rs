//! Campaigns, run as a user runs them. `slurm.sh` tries one against a real Slurm.

mod dispersions;
mod faults;
mod pieces;
mod results;
mod search;

use std::collections::BTreeMap;

pub use self::results::browse;
use crate::support::Folder;

pub const SLEW: &str = include_str!("slew.toml");

/// A folder in which `stack.toml` is the slew with `more` after it.
fn folder_with(more: &str) -> Folder {
    let folder = Folder::new();
    folder.write("stack.toml", format!("{SLEW}\n{more}"));
    folder
}

fn dispersion(key: &str, kind: &str, keys: &str) -> String {
    format!("[[dispersions]]\nkey = '{key}'\nkind = '{kind}'\n{}\n", keys.replace("; ", "\n"))
}

/// Runs a command whose words have no spaces.
fn polhode(folder: &Folder, line: &str) -> crate::support::Finished {
    folder.polhode(&line.split(' ').collect::<Vec<_>>())
}

fn read(folder: &Folder, path: &str) -> String {
    std::fs::read_to_string(folder.path(path)).unwrap()
}

fn results(folder: &Folder, out: &str) -> serde_json::Value {
    serde_json::from_str(&read(folder, &format!("{out}/campaign.json"))).unwrap()
}

/// `runs.csv`.
struct Table(Vec<BTreeMap<String, String>>);

impl Table {
    fn read(folder: &Folder, out: &str) -> Self {
        let mut reader = csv::Reader::from_path(folder.path(out).join("runs.csv")).unwrap();
        Self(reader.deserialize().map(Result::unwrap).collect())
    }

    #[track_caller]
    fn texts(&self, column: &str) -> Vec<&str> {
        self.0.iter().map(|row| row[column].as_str()).collect()
    }

    #[track_caller]
    fn numbers(&self, column: &str) -> Vec<f64> {
        self.texts(column).into_iter().map(|cell| cell.parse().unwrap()).collect()
    }
}
