//! The limits of a `pointing` node's slews.

use std::f64::consts::TAU;

use polhode_interfaces::Vector;
use polhode_node::Refusal;
use polhode_node::settings::Document;
use polhode_node::units::AnyQuantity;
use polhode_vehicle::Spacecraft;
use toml::{Table, Value};

use super::missing::has_slews;
use super::overlay::{NodeKeys, number};
use super::plant::Actuators;
use super::structure::Structure;
use crate::envelope::envelopes;

/// The torque's ratio from one level to the next. The momentum's is its root.
const LEVEL: f64 = 1.4;
/// No level asks for more of what the actuators reach.
const MOST: f64 = 0.8;
/// A mode rings too little to matter if it holds less than this share of the inertia.
const SLIGHT: f64 = 0.01;

/// What actuators reach in every direction. It is infinite if they have no limit.
#[derive(Clone, Copy)]
pub struct Reach {
    pub all: f64,
    /// With any one lost, or else, if that loses an axis, most of `all`.
    spare: f64,
}

impl Reach {
    /// Of the momentum and of the torque.
    pub fn of(spacecraft: &Spacecraft, actuators: Actuators) -> [Self; 2] {
        let plain = |all| Self { all, spare: MOST * all };
        let family = match actuators {
            Actuators::Wheels => "Wheel",
            Actuators::Cmgs => "CMG",
            Actuators::Thrusters => return [f64::INFINITY, thrusters(spacecraft)].map(plain),
        };
        let all = envelopes(spacecraft);
        [("momentum", "N·m·s"), ("torque", "N·m")].map(|(quantity, unit)| {
            let title = format!("{family} {quantity}");
            let own = all.iter().find(|it| it.title.starts_with(&title) && it.unit == unit);
            match own.map(|it| (it.all[3], it.after_any_loss())) {
                Some((all, spare)) if spare > 0.0 => Self { all, spare },
                Some((all, _)) if all > 0.0 => plain(all),
                _ => plain(f64::INFINITY),
            }
        })
    }
}

/// A rough figure: half of what the open branches give about the weakest body axis.
fn thrusters(spacecraft: &Spacecraft) -> f64 {
    let (shut, centre) = (spacecraft.shut_branches(), spacecraft.centre_of_mass());
    let open = spacecraft.thrusters.iter().filter(|it| shut.get(it.branch()) != Some(&true));
    let torques = open.map(|it| (it.position() - centre).cross(it.direction()) * it.thrust.si());
    let about = |sign: f64| {
        let parts = torques.clone().map(|torque| torque.map(|it| (sign * it).max(0.0)));
        parts.sum::<Vector<_>>().to_array()
    };
    let weakest = [about(1.0), about(-1.0)].as_flattened().iter().fold(f64::MAX, |a, b| a.min(*b));
    if weakest > 0.0 { 0.5 * weakest } else { f64::INFINITY }
}

/// Which limits to take.
#[derive(Clone, Copy, Default)]
pub struct Pace {
    /// The steps of [`LEVEL`] from the start.
    pub level: i32,
    /// How often the ramp is doubled.
    pub doublings: i32,
    /// Whether it starts from the stack's own. They are a last resort, so that a stack which holds
    /// an earlier result is tuned to the same again.
    pub is_written: bool,
}

#[derive(Clone, Copy)]
struct Limits {
    torque: f64,
    momentum: f64,
    /// The time in which the torque builds up, in s.
    ramp: Option<f64>,
}

pub struct Slew {
    pub node: String,
    reach: [Reach; 2],
    /// Shares of the reach, or the stack's own where that has no bound.
    usual: Limits,
    /// The stack's own, or the usual where it has none.
    written: Limits,
    rate: Option<f64>,
}

impl Slew {
    /// `None` if that node plans no slews. The `document` is as it was written.
    pub fn of(
        document: &Document,
        node: &str,
        reach: [Reach; 2],
        structure: &Structure,
    ) -> Result<Option<Self>, Refusal> {
        let nodes: Table = document.get("nodes")?.unwrap_or_default();
        let Some(own) = nodes.get(node).filter(|it| has_slews(it)) else { return Ok(None) };
        let slew = &own.get("slew").cloned().unwrap_or_else(|| Table::new().into());
        let read = |table: &Value, key: &str, unit: &str| {
            table.get(key)?.clone().try_into::<AnyQuantity>().ok()?.si(unit).ok()
        };
        let shares = [0.5 * reach[0].spare, 0.6 * reach[1].spare];
        let torque = read(slew, "max_torque", "N·m").unwrap_or(shares[1]);
        if torque.is_infinite() {
            let problem = "is missing, and the actuators have no limit to take it from; add either";
            let key = format!("nodes.{node}.slew.max_torque");
            return Err(document.locate(Refusal::new(key, problem)));
        }
        let trackers = nodes.values().filter(|it| it.get("kind") == Some(&"star-tracker".into()));
        let blinding = trackers.map(|it| read(it, "max_rate", "rad/s").unwrap_or(f64::INFINITY));
        let seeing = blinding.reduce(f64::max).filter(|it| it.is_finite()).map(|it| 0.9 * it);
        // A ramp that lasts one period of a mode leaves it at rest.
        let modes = structure.modes.iter().filter(|mode| {
            mode.frequency > 0.0 && mode.shape.dot(&(structure.inertia * mode.shape)) > SLIGHT
        });
        let period = modes.map(|mode| TAU / mode.frequency).reduce(f64::max);
        let momentum = read(slew, "max_momentum", "N·m·s").unwrap_or(shares[0]);
        let ramp = read(slew, "max_jerk", "N·m/s").map(|jerk| torque / jerk);
        let bounded = |share: f64, own| if share.is_finite() { share } else { own };
        Ok(Some(Self {
            node: node.into(),
            reach,
            usual: Limits {
                torque: bounded(shares[1], torque),
                momentum: bounded(shares[0], momentum),
                ramp: period.or(ramp),
            },
            written: Limits { torque, momentum, ramp: ramp.or(period) },
            rate: read(slew, "max_rate", "rad/s").or(seeing),
        }))
    }

    pub fn keys(&self, Pace { level, doublings, is_written }: Pace) -> NodeKeys {
        let start = if is_written { self.written } else { self.usual };
        let scaled = |value: f64, power: f64, reach: Reach| {
            (value * libm::pow(LEVEL, power * f64::from(level))).min(value.max(MOST * reach.all))
        };
        let torque = scaled(start.torque, 1.0, self.reach[1]);
        let ramp = start.ramp.map(|ramp| ramp * libm::exp2(doublings.into()));
        let limits = [
            ("slew.max_torque", Some(torque)),
            ("slew.max_momentum", Some(scaled(start.momentum, 0.5, self.reach[0]))),
            ("slew.max_rate", self.rate),
            ("slew.max_jerk", ramp.map(|ramp| torque / ramp)),
        ];
        let limits = limits.into_iter().filter_map(|(key, limit)| {
            Some((key, number(limit.filter(|limit| limit.is_finite())?)))
        });
        NodeKeys { keys: limits.collect(), ..NodeKeys::new(&self.node, "pointing") }
    }
}
