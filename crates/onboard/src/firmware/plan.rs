//! A stack's flight nodes as the host has wired them.
//!
//! A plan starts with the shared tables and a [`Head`]. Then each node has a [`NodePlan`] and its
//! table, so the board need hold only one of those at a time. Tables are
//! [packed](polhode_node::settings::pack), and the rest is postcard.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_interfaces::{Name, Time};
use polhode_node::host::Signal;
use serde::{Deserialize, Serialize};

/// What the nodes share.
#[derive(Serialize, Deserialize)]
pub struct Head {
    /// The whole stack's tick.
    pub tick: Time,
    /// Its epoch, in nanoseconds of Unix time.
    pub epoch: i64,
    /// The name and kind of each flight node, on the board or not.
    pub flight_nodes: Vec<(String, String)>,
    /// The topics that the nodes read or publish.
    pub topics: Vec<TopicPlan>,
    /// The sensors that the whole stack serves.
    pub devices: Vec<DevicePlan>,
    /// Whether commands may set parameters.
    pub is_tuned: bool,
}

/// A topic.
#[derive(Serialize, Deserialize)]
pub struct TopicPlan {
    /// As its publisher names it.
    pub name: String,
    /// Whether a node that is not on the board publishes it, and one on the board reads it.
    pub is_input: bool,
    /// Whether only probes use it, so that no port gives its type.
    pub is_probed: bool,
}

/// A sensor.
#[derive(Serialize, Deserialize)]
pub struct DevicePlan {
    /// Its own name.
    pub name: Name,
    /// The node that serves it.
    pub node: String,
    /// The topic of its readings.
    pub topic: String,
    /// The name of their message.
    pub message: String,
    /// The figures that its node gives, as a table.
    pub sheet: Option<Vec<u8>>,
}

/// A node.
#[derive(Serialize, Deserialize)]
pub struct NodePlan {
    /// Its key under `[nodes]`.
    pub name: String,
    /// Its kind.
    pub kind: String,
    /// The time between its steps.
    pub period: Time,
    /// The modes that it runs in, if not all.
    pub modes: Option<Vec<Name>>,
    /// What its inputs read, and then its probes.
    pub inputs: Vec<WirePlan>,
    /// The topic of each output, as an index into [`Head::topics`].
    pub outputs: Vec<usize>,
}

/// One topic that one port reads.
#[derive(Serialize, Deserialize)]
pub struct WirePlan {
    /// The port's name.
    pub port: String,
    /// An index into [`Head::topics`].
    pub topic: usize,
    /// The node that publishes it.
    pub node: String,
    /// The sensor that it comes from, or else that node.
    pub device: String,
    /// Whether only samples from before the present step are read.
    pub is_delayed: bool,
    /// The period of that node.
    pub source_period: Time,
    /// What a probe reads of it.
    pub signal: Option<Signal>,
}
