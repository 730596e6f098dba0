//! Spacecraft attitude-control flight software, with the simulator that proves it.
