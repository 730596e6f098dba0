//! Launch files: what is refused, and with which words.

use polhode_launch::BuiltIn;

use crate::support::Stack;

#[test]
fn every_built_in_stack_wires_and_has_a_title() {
    for file in BuiltIn::ALL {
        assert!(!file.title().is_empty(), "{} does not start with a comment", file.name);
        if file.is_stack() {
            Stack::load(file.name).build().unwrap_or_else(|refusal| panic!("{refusal}"));
        }
    }
}
