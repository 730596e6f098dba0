//! What the tests share.
#![allow(dead_code)]

mod command;
mod keys;
mod launcher;
mod manual;
mod python;
mod reference;
mod series;
mod stack;

#[allow(unused_imports)]
pub use {
    command::*, keys::*, launcher::*, manual::*, python::*, reference::*, series::*, stack::*,
};

/// A name that must stay text in a page, a spreadsheet and XML.
pub const MARKUP: &str = "</script><b>=1+1";

/// A path from the top of the repository.
pub fn project_path(path: &str) -> std::path::PathBuf {
    std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..").join(path)
}

pub fn files_under(folder: &std::path::Path) -> Vec<std::path::PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((value - expected).abs() <= tolerance, "{what}: {value}, not {expected} ± {tolerance}");
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "`{part}` is not in: {text}");
    }
}
