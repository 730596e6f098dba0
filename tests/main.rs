//! Whole-stack tests. They are one program, because each would otherwise link all of Zenoh.

mod support;

mod closed_loop;
mod estimation;
mod launch_files;
mod processes;
mod recordings;
mod reports;
mod cascade;
mod cmg_steering;
mod design;
mod launch_files;
mod pitch_feedback;
mod hausat2;
mod launch_files;
mod modes;
mod orbits;
mod requirements;
mod sliding_mode;
mod spacecraft;
mod wiring;
