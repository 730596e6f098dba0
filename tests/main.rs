//! Whole-stack tests. They are one program, because each would otherwise link all of Zenoh.

mod support;

mod launch_files;
mod requirements;
mod spacecraft;
