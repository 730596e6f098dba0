//! Whole-stack tests. They are one program, because each would otherwise link all of Zenoh.

mod support;

mod cascade;
mod closed_loop;
mod cmg_steering;
mod commands;
mod design;
mod estimation;
mod hausat2;
mod launch_files;
mod live;
mod modes;
mod orbits;
mod pitch_feedback;
mod processes;
mod recordings;
mod reports;
mod requirements;
mod sliding_mode;
mod spacecraft;
mod wiring;
