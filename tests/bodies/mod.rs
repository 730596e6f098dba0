//! Thrusters, tanks, slosh, appendages and power, and the flight software that uses them.

mod basilisk;
mod joints;
mod mission;
mod power;
mod refusals;
mod sensors;
mod thrusters;

pub use mission::on_station;
use polhode_interfaces::messages::{Bodies, Truth};

use crate::support::{Run, Stack};

/// A hub of 100 kg at 10 Hz for 10 s, with moments of 20, 30 and 40 kg·m², and `overlay` on it.
fn hub(overlay: &str) -> Stack {
    let base = r#"
        format = 1
        duration = 10
        spacecraft = { mass = 100, inertia = [20, 30, 40] }
        nodes.plant = { kind = "plant", period = 0.1 }
    "#;
    Stack::parse(base).overlay(overlay)
}

/// With one thruster of 2 N that pushes along x through the centre of mass, from 1.03 s to 3.03 s.
fn rocket() -> Stack {
    hub(r#"
        spacecraft.thrusters = [{ position = [-1, 0, 0], direction = [1, 0, 0], thrust = 2 }]
        nodes.valves = { kind = "thruster-script", firings = [{ thruster = 1, at = 1.03, duration = 2 }] }
    "#)
}

/// With a disc of 10 kg·m² about z at the centre of mass, which so shares its turns with 40 kg·m².
fn disc() -> Stack {
    hub(r#"
        [[spacecraft.appendages]]
        joint = [0, 0, 0]
        axis = [0, 0, 1]
        mass = 5
        centre_of_mass = [0, 0, 0]
        inertia = [5, 5, 10]
    "#)
}

fn bodies(run: &Run) -> Vec<(f64, Bodies)> {
    run.messages("sim/bodies")
}

fn end(stack: &Stack) -> (Truth, Bodies) {
    let run = stack.run();
    (run.messages("sim/truth").pop().unwrap().1, bodies(&run).pop().unwrap().1)
}
