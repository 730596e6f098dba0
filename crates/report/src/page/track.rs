//! Evenly spaced attitudes for the 3D view, which needs whole samples and not each column's peaks.

use polhode_interfaces::schema::Schema;
use polhode_interfaces::{Inertial, MAX_BODIES, MAX_THRUSTERS, Time, Vector};
use polhode_node::host::Signal;
use polhode_record::Row;
use serde::Serialize;

use super::pack;

const MAX_POSES: usize = 3000;

/// NaN stands for what is absent.
#[derive(Clone, Copy)]
struct Pose {
    time: Time,
    attitude: [f64; 4],
    target: [f64; 4],
    sun: [f64; 3],
    position: [f64; 3],
    joints: [f64; MAX_BODIES],
    /// One bit for each thruster that pushes, sixteen to a number.
    firing: [f64; 2],
}

/// A topic, and the first column of a field in it.
type Place = Option<(usize, usize)>;

#[derive(Clone)]
pub struct Tracker {
    attitude: Place,
    target: Place,
    sun: Place,
    position: Place,
    joints: Place,
    thrust: Place,
    /// One in every `stride` of the poses before `latest`.
    poses: Vec<Pose>,
    latest: Option<Pose>,
    latest_target: [f64; 4],
    stride: usize,
    seen: usize,
}

#[derive(Serialize)]
pub struct Track {
    times: String,
    attitude: String,
    target: String,
    sun: String,
    position: String,
    joints: String,
    firing: String,
}

impl Tracker {
    pub fn new(topics: &[(&str, &Schema)]) -> Self {
        let place = |message: &str, field: &str| {
            let topic = topics.iter().position(|(_, schema)| schema.name == message)?;
            Some((topic, Signal::find(field, &topics[topic..=topic]).ok()?.columns().start))
        };
        Self {
            attitude: place("Truth", "attitude").or(place("AttitudeEstimate", "attitude")),
            target: place("AttitudeTarget", "attitude"),
            sun: place("Truth", "sun_direction"),
            position: place("Truth", "position"),
            joints: place("Bodies", "joint_angle"),
            thrust: place("Bodies", "thrust"),
            poses: Vec::new(),
            latest: None,
            latest_target: [f64::NAN; 4],
            stride: 1,
            seen: 0,
        }
    }

    pub fn add(&mut self, topic: usize, time: Time, row: &Row) {
        if let Some(target) = read(self.target, topic, row) {
            self.latest_target = target;
            // Guidance steps after the plant, so this is the target of the pose just taken.
            self.latest.iter_mut().for_each(|pose| pose.target = target);
        }
        // The plant publishes these after the truth of the same time.
        if let Some(joints) = read(self.joints, topic, row)
            && let Some(thrust) = read::<MAX_THRUSTERS>(self.thrust, topic, row)
            && let Some(pose) = &mut self.latest
        {
            let bits =
                |half: &[f64]| half.iter().rfold(0.0, |sum, &it| 2.0 * sum + f64::from(it > 0.0));
            pose.joints = joints.map(|angle| if angle.is_nan() { 0.0 } else { angle });
            pose.firing = [bits(&thrust[..16]), bits(&thrust[16..])];
        }
        let Some(attitude) = read(self.attitude, topic, row) else { return };
        let [sun, position] =
            [self.sun, self.position].map(|place| read(place, topic, row).unwrap_or([f64::NAN; 3]));
        let (joints, firing) = self
            .latest
            .map_or(([f64::NAN; MAX_BODIES], [f64::NAN; 2]), |it| (it.joints, it.firing));
        let pose =
            Pose { time, attitude, target: self.latest_target, sun, position, joints, firing };
        let Some(previous) = self.latest.replace(pose) else { return };
        if self.seen.is_multiple_of(self.stride) {
            self.poses.push(previous);
        }
        self.seen += 1;
        if self.poses.len() > MAX_POSES {
            self.poses = self.poses.iter().copied().step_by(2).collect();
            self.stride *= 2;
        }
    }

    /// Those of the poses that have one.
    pub fn positions(&self) -> impl Iterator<Item = (Time, Vector<Inertial>)> {
        let poses = self.poses.iter().chain(&self.latest);
        let placed = poses.filter(|pose| pose.position.iter().all(|it| it.is_finite()));
        placed.map(|pose| (pose.time, Vector::from_array(pose.position)))
    }

    pub fn to_track(&self) -> Track {
        let poses = || self.poses.iter().chain(&self.latest);
        let part = |of: fn(&Pose) -> &[f64]| {
            let values = || poses().flat_map(of).copied();
            if values().all(f64::is_nan) { String::new() } else { pack::singles(values()) }
        };
        Track {
            times: pack::doubles(poses().map(|pose| pose.time.seconds())),
            attitude: part(|pose| &pose.attitude),
            target: part(|pose| &pose.target),
            sun: part(|pose| &pose.sun),
            position: part(|pose| &pose.position),
            joints: part(|pose| &pose.joints),
            firing: part(|pose| &pose.firing),
        }
    }
}

fn read<const N: usize>(place: Place, topic: usize, row: &Row) -> Option<[f64; N]> {
    let (_, first) = place.filter(|&(holder, _)| holder == topic)?;
    Some(std::array::from_fn(|part| row.number(first + part).unwrap_or(f64::NAN)))
}
