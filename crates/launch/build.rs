//! Builds every launch file in `stacks/` into the crate.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=stacks");
    let files = fs::read_dir("stacks")?.map(|entry| Ok(entry?.file_name()));
    let files = files.collect::<Result<Vec<_>, std::io::Error>>()?;
    let mut names: Vec<_> =
        files.iter().filter_map(|f| f.to_str()?.strip_suffix(".toml")).collect();
    names.sort_unstable();

    let mut list = String::from("&[");
    for name in names {
        let text = fs::read_to_string(format!("stacks/{name}.toml"))?;
        write!(list, "BuiltIn {{ name: {name:?}, text: {text:?} }},")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("built_in.rs"), list + "]")?)
}
