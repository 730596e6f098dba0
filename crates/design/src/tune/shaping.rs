//! The fastest laws, up to a given rung, that keep their margins on every one of a set of plants.

use std::collections::BTreeMap;
use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use polhode_requirements::digits;

use super::law::{Filter, Law, SHAPES, crossover, rung_under};
use super::plant::Plant;
use super::room::{AMPLE, Demand, Room};
use super::structure::Mode;

/// No slower crossover is tried, in rad/s.
const SLOWEST: f64 = 0.002;
/// For each axis. With a roll-off, three axes then have as many filters as a node takes.
const MAX_NOTCHES: usize = 3;
/// A mode whose peak gain is under this needs no notch.
const HARMLESS: f64 = 0.3;
/// Nor is one blamed that adds less than this share to the response.
const SLIGHT: f64 = 0.2;
/// The room that a filter must win to be worth having.
const FILTER_COST: f64 = 0.04;
/// How many of the first guesses are refined.
const REFINED: usize = 2;

/// The laws of one controller.
#[derive(Clone)]
pub struct Design {
    pub laws: [Law; 3],
    /// For each axis that is slower than was asked: what binds it.
    pub limits: [Option<String>; 3],
    /// The room on each plant.
    pub rooms: Vec<f64>,
}

pub struct Shaper<'a> {
    /// The first is the nominal one.
    plants: &'a [Plant],
    /// About each axis, as the controller believes it.
    inertia: [f64; 3],
    demand: Demand,
    /// Indices of `plants`. Those that have last been the worst come first, to reject a law soon.
    order: Vec<usize>,
    /// For each axis, rung and shape: the best law, or what binds.
    known: BTreeMap<(usize, i32, usize), Result<Law, String>>,
}

impl<'a> Shaper<'a> {
    pub fn new(plants: &'a [Plant], inertia: [f64; 3], demand: Demand) -> Self {
        Self { plants, inertia, demand, order: (0..plants.len()).collect(), known: BTreeMap::new() }
    }

    /// With the one of [`SHAPES`] that has this index. An error says what binds.
    pub fn design(&mut self, highest: i32, shape: usize) -> Result<Design, String> {
        let (mut rungs, mut limits) = ([highest; 3], [const { None::<String> }; 3]);
        loop {
            let mut laws = Vec::new();
            for axis in 0..3 {
                laws.push(loop {
                    if rungs[axis] < rung_under(SLOWEST).min(highest) {
                        let (name, limit) = (["x", "y", "z"][axis], limits[axis].take());
                        return Err(format!(
                            "no crossover down to {SLOWEST} rad/s has the margins about {name}; {} \
                             binds",
                            limit.unwrap_or_default()
                        ));
                    }
                    match self.best(axis, rungs[axis], shape) {
                        Ok(law) => break law,
                        Err(cause) => limits[axis] = Some(cause),
                    }
                    rungs[axis] -= 1;
                });
            }
            let laws = [0, 1, 2].map(|axis| laws[axis].clone());
            let mut rooms = vec![0.0; self.plants.len()];
            let short = self.order.iter().find_map(|&index| {
                let (room, axis) = self.demand.together(&laws, &self.plants[index]);
                rooms[index] = room.size;
                (room.size < 1.0).then_some((index, room, axis))
            });
            let Some((index, room, worst)) = short else {
                return Ok(Design { laws, limits, rooms });
            };
            self.promote(index);
            // Where an unstable loop comes nearest to −1 need not be where it is unstable.
            for axis in (0..3).filter(|&axis| axis == worst || room.size < 0.0) {
                limits[axis] = Some(self.cause(axis, room, index) + " and the axes coupled");
                rungs[axis] -= 1;
            }
        }
    }

    /// What leaves a loop too little room: the mode that adds most to its response there, if any does.
    fn cause(&self, axis: usize, room: Room, plant: usize) -> String {
        let Plant { structure, timing, .. } = &self.plants[plant];
        // Against the rigid body's.
        let part = |mode: &Mode| {
            let ratio = timing.folded(mode.frequency) / room.frequency;
            let away = (1.0 - ratio * ratio).abs().max(mode.damping / room.frequency);
            mode.shape[axis] * mode.shape[axis] * self.inertia[axis] / away
        };
        let delay = format!("the loop's delay of {} s", digits(timing.total_delay(), 3));
        let mode = structure.modes.iter().max_by(|a, b| part(a).total_cmp(&part(b)));
        mode.filter(|mode| part(mode) > SLIGHT).map_or(delay.clone(), |mode| {
            format!("{} at {} Hz, with {delay}", mode.name, digits(mode.frequency / TAU, 2))
        })
    }

    fn promote(&mut self, index: usize) {
        let place = self.order.iter().position(|&it| it == index).unwrap_or_default();
        self.order[..=place].rotate_right(1);
    }

    /// The least room on any plant, or the first that is no more than `floor`.
    fn room(&mut self, law: &Law, axis: usize, floor: f64) -> Room {
        let (mut least, mut worst) = (Room { size: f64::INFINITY, frequency: 0.0 }, 0);
        for &index in &self.order {
            let room = self.demand.alone(law, &self.plants[index], axis);
            if room.size < least.size {
                (least, worst) = (room, index);
            }
            if least.size <= floor {
                break;
            }
        }
        self.promote(worst);
        Room { size: least.size.min(AMPLE), ..least }
    }

    /// A law that needs no filter gets none, since it then damps the modes that a notch would hide.
    fn best(&mut self, axis: usize, rung: i32, shape: usize) -> Result<Law, String> {
        if let Some(known) = self.known.get(&(axis, rung, shape)) {
            return known.clone();
        }
        let plain = Law::new(self.inertia[axis], rung, SHAPES[shape]);
        let mut best = (plain.clone(), self.room(&plain, axis, f64::MIN));
        let worst = self.order[0];
        // The filters only hide what binds the plain law, or add to its delay.
        let cause = self.cause(axis, best.1, worst);
        if best.1.size < 1.0 {
            let worth = |(law, room): &(Law, Room)| {
                room.size - FILTER_COST * law.filters.len() as f64 + f64::from(room.size >= 1.0)
            };
            let mut guesses = Vec::new();
            // A mode may move from one axis to another as an array turns.
            let all = [0, worst].map(|plant| self.guesses(axis, &plain, plant));
            for filters in all.into_iter().flatten() {
                let law = Law { filters, ..plain.clone() };
                let room = self.room(&law, axis, 0.0);
                guesses.push((law, room));
            }
            guesses.sort_by(|a, b| worth(b).total_cmp(&worth(a)));
            guesses.dedup_by(|a, b| a.0.filters == b.0.filters);
            for (law, _) in guesses.into_iter().take(REFINED) {
                let refined = self.refine(law, axis);
                if worth(&refined) > worth(&best) {
                    best = refined;
                }
            }
        }
        let best = if best.1.size >= 1.0 { Ok(best.0) } else { Err(cause) };
        self.known.insert((axis, rung, shape), best.clone());
        best
    }

    /// Notches on each set of the strongest modes above the crossover, with and without a roll-off.
    fn guesses(&self, axis: usize, law: &Law, plant: usize) -> Vec<Vec<Filter>> {
        let Plant { structure, timing, .. } = &self.plants[plant];
        let crossover = crossover(law.rung);
        let notches = structure.modes.iter().filter_map(|mode| {
            let peak = law.damping * mode.shape[axis] * mode.shape[axis] / mode.damping;
            let frequency = timing.folded(mode.frequency).min(self.highest());
            let depth = Some((HARMLESS / peak).clamp(0.02, 0.5));
            (peak > HARMLESS && frequency > crossover)
                .then_some((peak, Filter { frequency, damping: 0.5, depth }))
        });
        let mut notches: Vec<_> = notches.collect();
        if notches.is_empty() {
            return Vec::new();
        }
        notches.sort_by(|a, b| b.0.total_cmp(&a.0));
        notches.truncate(MAX_NOTCHES + 1);
        let corners = [2.5, 5.0, 10.0, 20.0].map(|it| it * crossover).into_iter();
        let roll_offs = (corners.filter(|&it| it < self.highest()))
            .map(|frequency| Some(Filter { frequency, damping: FRAC_1_SQRT_2, depth: None }));
        let mut guesses = Vec::new();
        for roll_off in roll_offs.chain([None]) {
            let sets = 0_usize..1 << notches.len();
            for set in sets.filter(|set| set.count_ones() as usize <= MAX_NOTCHES) {
                let chosen = notches.iter().enumerate().filter(|(bit, _)| (set >> bit) & 1 == 1);
                guesses.push(chosen.map(|(_, it)| it.1).chain(roll_off).collect::<Vec<_>>());
            }
        }
        guesses.retain(|filters| !filters.is_empty());
        guesses
    }

    /// Of a filter, in rad/s.
    fn highest(&self) -> f64 {
        0.94 * PI / self.plants[0].timing.controller_period
    }

    /// A compass search over the logarithms of the filters' figures.
    fn refine(&mut self, mut law: Law, axis: usize) -> (Law, Room) {
        let mut room = self.room(&law, axis, f64::MIN);
        for step in [0.7, 0.35, 0.15] {
            for _ in 0..6 {
                let before = room.size;
                for figure in 0..3 * law.filters.len() {
                    for step in [step, -step] {
                        if room.size >= AMPLE {
                            return (law, room);
                        }
                        let mut tried = law.clone();
                        self.nudge(&mut tried.filters[figure / 3], figure % 3, step);
                        let found = self.room(&tried, axis, room.size + 1e-3);
                        if found.size > room.size + 1e-3 {
                            (law, room) = (tried, found);
                            break;
                        }
                    }
                }
                if room.size == before {
                    break;
                }
            }
        }
        (law, room)
    }

    /// A notch stays wide and a roll-off damped, since no structure is known exactly.
    fn nudge(&self, filter: &mut Filter, figure: usize, step: f64) {
        let (reach, least_damping) = if filter.depth.is_some() { (0.2, 0.2) } else { (0.6, 0.5) };
        match figure {
            0 => filter.frequency = self.highest().min(filter.frequency * libm::exp(reach * step)),
            1 => filter.damping = (filter.damping * libm::exp(step)).clamp(least_damping, 3.0),
            _ => {
                filter.depth = filter.depth.map(|it| (it * libm::exp(1.5 * step)).clamp(0.01, 0.9))
            }
        }
    }
}
