//! Generates the Rust message types from the files in `messages/`.

extern crate alloc;

mod definition;
mod rust;
#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/schema.rs"]
mod schema;

use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=messages");
    let definitions = definition::read_all(Path::new("messages"))?;
    let out = Path::new(&std::env::var("OUT_DIR")?).join("messages.rs");
    Ok(std::fs::write(out, rust::generate(&definitions)?)?)
}
