//! Whole-stack tests. They are one program, because each would otherwise link all of Zenoh.

mod support;

mod bus_faults;
mod campaign;
mod cascade;
mod closed_loop;
mod cmg_steering;
mod commands;
mod design;
mod devices;
mod estimation;
mod ground;
mod hausat2;
mod hostile;
mod hosts;
mod launch_files;
mod live;
mod margins;
mod mission;
mod modes;
mod orbits;
mod own_nodes;
mod pitch_feedback;
mod processes;
mod project;
mod real_time;
mod recordings;
mod replay;
mod reports;
mod requirements;
mod sliding_mode;
mod spacecraft;
mod wiring;
