//! Appendages and slosh masses, as a tree of rigid bodies with one coordinate q each.
//!
//! Seen from the whole centre of mass, the angular momentum H and the coordinates' momenta p are
//!
//! ```text
//! H = J(q)·ω + B·q̇        p = Bᵀ·ω + D·q̇
//! ```
//!
//! So H = (J − B D⁻¹ Bᵀ)·ω + B D⁻¹ p, which is what the hub needs, with no acceleration to solve
//! for. A body with the motion v, on a joint with the unit motion s, which with all that it carries
//! has the momentum h, obeys ṗ = Q + (v × s)·h under the generalised force Q.
//!
//! Source: R. Featherstone, *Rigid Body Dynamics Algorithms*, doi:10.1007/978-1-4899-7560-7, for
//! spatial vectors and the composite-body method that gives B and D.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

use super::mass::{Mass, Spatial, Symmetric};
use crate::actuators::{Joint, JointState};
use crate::dynamics::Integrated;

const AXES: [Vector<Body>; 3] =
    [Vector::new(1.0, 0.0, 0.0), Vector::new(0.0, 1.0, 0.0), Vector::new(0.0, 0.0, 1.0)];

/// An appendage or a slosh mass, as it is with all coordinates at zero.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    /// The index of the earlier appendage that carries it; `None` for the hub.
    pub parent: Option<usize>,
    /// A point on the axis about which it turns; `None` if it is a point that slides on the hub.
    pub pivot: Option<Vector<Body>>,
    /// The unit vector about or along which it moves.
    pub axis: Vector<Body>,
    /// In kg.
    pub mass: f64,
    /// Its centre of mass, in m.
    pub centre: Vector<Body>,
    /// About that, in kg·m².
    pub inertia: Matrix3<f64>,
    /// Its coordinate and the rate of that, at the start.
    pub start: [f64; 2],
    /// What acts along it.
    pub joint: Joint,
}

/// Takes points and directions from where they are with all angles at zero to where they are now.
#[derive(Clone, Copy)]
pub(super) struct Pose {
    axes: [Vector<Body>; 3],
    shift: Vector<Body>,
}

impl Pose {
    pub const HUB: Self = Self { axes: AXES, shift: Vector::ZERO };

    #[inline(always)]
    pub fn direction(&self, v: Vector<Body>) -> Vector<Body> {
        self.axes[0] * v.x + self.axes[1] * v.y + self.axes[2] * v.z
    }

    #[inline(always)]
    pub fn point(&self, v: Vector<Body>) -> Vector<Body> {
        self.direction(v) + self.shift
    }
}

pub(super) struct LinkState {
    pub link: Link,
    pub joint: JointState,
    /// q and p.
    pub state: Integrated<2>,
    /// q̇.
    pub rate: f64,
    /// [`JointState::set_rate`], as the tree was last placed.
    pub set_rate: Option<f64>,
    pub pose: Pose,
    /// s.
    pub motion: Spatial,
    /// Its column of B, and the linear momentum that a unit of q̇ would give on a still hub.
    pub unit: Spatial,
    /// The p that the motion implies. For a free joint it is the state's.
    pub momentum: f64,
    /// (v × s)·h.
    pub gyroscopic: f64,
    /// Q, of the forces on its own faces and on those that it carries.
    pub load: f64,
    own_inertia: Symmetric,
    own: Mass,
    /// The q for which that and the pose hold, and whether they changed when it was last placed.
    placed: (f64, bool),
    /// With all that it carries.
    composite: Mass,
    velocity: Spatial,
    carried: Spatial,
    /// Its column of B and its p, once the earlier coordinates are eliminated.
    coupling: Vector<Body>,
    reduced: f64,
    /// One over its pivot in D. It is zero while its rate is set, which leaves it out of D.
    inverse_pivot: f64,
}

pub(super) struct Tree {
    pub links: Vec<LinkState>,
    /// The lower half of D, by rows of `links.len()`; after the elimination, its factor.
    matrix: Vec<f64>,
    /// The hub's own inertia is not in `inertia` or `added`.
    hub: Mass,
    is_fixed: bool,
    pub mass: f64,
    /// One over the mass, or zero if the hub cannot move.
    pub inverse_mass: f64,
    pub centre: Vector<Body>,
    /// J.
    pub inertia: Symmetric,
    /// J − B D⁻¹ Bᵀ.
    pub added: Symmetric,
    /// B D⁻¹ p.
    pub stored: Vector<Body>,
    /// The hub's.
    pub velocity: Spatial,
}

impl Tree {
    /// On a hub of this `mass` and `centre`, which holds `propellant` and turns at `rate`.
    pub fn new(
        links: &[Link],
        (mass, centre, is_fixed): (f64, Vector<Body>, bool),
        propellant: Mass,
        rate: Vector<Body>,
    ) -> Self {
        let start = |&link: &Link| LinkState {
            link,
            joint: JointState::new(link.joint),
            state: Integrated::new([link.start[0], 0.0]),
            rate: link.start[1],
            set_rate: Some(link.start[1]),
            pose: Pose::HUB,
            motion: Spatial { angular: Vector::ZERO, linear: link.axis },
            unit: Spatial::default(),
            momentum: 0.0,
            gyroscopic: 0.0,
            load: 0.0,
            own_inertia: Symmetric::of(&link.inertia),
            own: Mass::default(),
            placed: (f64::NAN, true),
            composite: Mass::default(),
            velocity: Spatial::default(),
            carried: Spatial::default(),
            coupling: Vector::ZERO,
            reduced: 0.0,
            inverse_pivot: 0.0,
        };
        let mut tree = Self {
            links: links.iter().map(start).collect(),
            matrix: vec![0.0; links.len() * links.len()],
            hub: Mass::at(centre, mass, Symmetric::default()),
            is_fixed,
            mass,
            inverse_mass: 0.0,
            centre,
            inertia: Symmetric::default(),
            added: Symmetric::default(),
            stored: Vector::ZERO,
            velocity: Spatial::default(),
        };
        // With every rate set, the motion gives the momenta.
        tree.place(propellant);
        tree.follow(rate);
        for link in &mut tree.links {
            (link.state.value[1], link.set_rate) = (link.momentum, link.joint.set_rate());
        }
        tree.place(propellant);
        tree.follow(rate);
        tree
    }

    /// Finds all that depends on q and p alone.
    pub fn place(&mut self, propellant: Mass) {
        let mut whole = self.hub + propellant;
        for index in 0..self.links.len() {
            let (earlier, link) = self.links.split_at_mut(index);
            link[0].place(earlier);
            whole = whole + link[0].own;
        }
        for index in (0..self.links.len()).rev() {
            if let Some(parent) = self.links[index].link.parent {
                self.links[parent].composite =
                    self.links[parent].composite + self.links[index].composite;
            }
        }
        if whole.mass > 0.0 {
            let inverse_mass = 1.0 / whole.mass;
            (self.mass, self.centre) = (whole.mass, whole.moment * inverse_mass);
            self.inverse_mass = if self.is_fixed { 0.0 } else { inverse_mass };
        }
        self.inertia = whole.inertia + Symmetric::point(self.centre, -whole.mass);
        self.fill_matrix();
        let set = self.take_out_set_rates();
        self.factor();
        self.stored = set + self.eliminate();
    }

    fn fill_matrix(&mut self) {
        let count = self.links.len();
        for (index, row) in self.matrix.chunks_exact_mut(count.max(1)).enumerate() {
            let link = &mut self.links[index];
            let unit = link.composite.momentum(link.motion);
            link.coupling = unit.angular - self.centre.cross(unit.linear);
            link.unit = Spatial { angular: link.coupling, linear: unit.linear };
            link.reduced = link.state.value[1];
            // The hub recoils from each link, and so couples all of them.
            let recoil = unit.linear * -self.inverse_mass;
            for (element, other) in row.iter_mut().zip(&self.links[..=index]) {
                *element = recoil.dot(other.unit.linear);
            }
            let mut carrier = Some(index);
            while let Some(other) = carrier {
                row[other] += self.links[other].motion.dot(unit);
                carrier = self.links[other].link.parent;
            }
        }
    }

    /// Takes what the set rates give out of each p, and returns what they give to H.
    fn take_out_set_rates(&mut self) -> Vector<Body> {
        let (count, mut stored) = (self.links.len(), Vector::ZERO);
        for index in 0..count {
            let Some(rate) = self.links[index].set_rate.filter(|&it| it != 0.0) else { continue };
            stored += self.links[index].coupling * rate;
            for (other, link) in self.links.iter_mut().enumerate() {
                link.reduced -= self.matrix[index.max(other) * count + index.min(other)] * rate;
            }
        }
        stored
    }

    /// Gaussian elimination of D and B, which needs no pivoting as D is positive definite.
    fn factor(&mut self) {
        let count = self.links.len();
        self.added = self.inertia;
        for index in 0..count {
            let link = &mut self.links[index];
            if link.set_rate.is_some() {
                link.inverse_pivot = 0.0;
                continue;
            }
            let (coupling, inverse) = (link.coupling, 1.0 / self.matrix[index * count + index]);
            link.inverse_pivot = inverse;
            self.added = self.added + Symmetric::outer(coupling, -inverse);
            for row in index + 1..count {
                let share = self.matrix[row * count + index] * inverse;
                self.links[row].coupling -= coupling * share;
                for column in index + 1..=row {
                    self.matrix[row * count + column] -=
                        share * self.matrix[column * count + index];
                }
            }
        }
    }

    /// The same elimination of p. Returns B D⁻¹ p.
    fn eliminate(&mut self) -> Vector<Body> {
        let (count, mut stored) = (self.links.len(), Vector::ZERO);
        for index in 0..count {
            let link = &self.links[index];
            let share = link.reduced * link.inverse_pivot;
            stored += link.coupling * share;
            for row in index + 1..count {
                self.links[row].reduced -= self.matrix[row * count + index] * share;
            }
        }
        stored
    }

    /// Puts in `rates` the q̇ of the free joints, on a hub that turns at `rate`.
    #[inline(always)]
    fn substitute(&self, rate: Vector<Body>, rates: &mut [f64]) {
        let count = self.links.len();
        for (index, link) in self.links.iter().enumerate().rev() {
            let later = (index + 1..count).map(|row| self.matrix[row * count + index] * rates[row]);
            let own = link.reduced - link.coupling.dot(rate) - later.sum::<f64>();
            rates[index] = own * link.inverse_pivot;
        }
    }

    /// Finds all that depends on the hub's `rate` too.
    pub fn follow(&mut self, rate: Vector<Body>) {
        let mut rates = [0.0; super::MAX_LINKS];
        self.substitute(rate, &mut rates);
        let mut pushed = Vector::ZERO;
        for (link, free) in self.links.iter_mut().zip(rates) {
            link.rate = link.set_rate.unwrap_or(free);
            pushed += link.unit.linear * link.rate;
        }
        let linear = self.centre.cross(rate) - pushed * self.inverse_mass;
        self.velocity = Spatial { angular: rate, linear };
        for index in 0..self.links.len() {
            let parent = self.links[index].link.parent;
            let carrier = parent.map_or(self.velocity, |parent| self.links[parent].velocity);
            let link = &mut self.links[index];
            link.velocity = carrier.plus(link.motion, link.rate);
            link.carried = link.own.momentum(link.velocity);
        }
        for index in (0..self.links.len()).rev() {
            let link = &mut self.links[index];
            let carried = link.carried;
            link.momentum = link.motion.dot(carried);
            link.gyroscopic = link.velocity.cross(link.motion).dot(carried);
            if let Some(parent) = link.link.parent {
                self.links[parent].carried = self.links[parent].carried.plus(carried, 1.0);
            }
        }
    }

    /// The rates that a unit impulse along the coordinate at `index` would give, with the hub's
    /// `inverse_inertia`. The tree must be placed again afterwards.
    pub fn response(&mut self, index: usize, inverse_inertia: &Matrix3<f64>, rates: &mut [f64]) {
        for (other, link) in self.links.iter_mut().enumerate() {
            link.reduced = f64::from(other == index);
        }
        let rate = *inverse_inertia * -self.eliminate();
        self.substitute(rate, rates);
    }

    /// Adds a `force` at `point` of the link at `index` to the loads of the joints that carry it.
    pub fn push(&mut self, index: usize, point: Vector<Body>, force: Vector<Body>) {
        let (wrench, mut carrier) =
            (Spatial { angular: point.cross(force), linear: force }, Some(index));
        while let Some(link) = carrier.map(|index| &mut self.links[index]) {
            link.load += link.motion.dot(wrench);
            carrier = link.link.parent;
        }
    }
}

impl LinkState {
    #[inline(always)]
    fn place(&mut self, earlier: &[Self]) {
        let (Link { parent, pivot, axis, mass, centre, .. }, position) =
            (&self.link, self.state.value[0]);
        let has_moved = position != self.placed.0 || parent.is_some_and(|it| earlier[it].placed.1);
        self.placed = (position, has_moved);
        self.own = match *pivot {
            _ if !has_moved => self.own,
            None => Mass::at(*centre + *axis * position, *mass, Symmetric::default()),
            Some(pivot) => {
                let (sin, cos) = libm::sincos(position);
                let turn = |v: Vector<Body>| {
                    v * cos + axis.cross(v) * sin + *axis * (axis.dot(v) * (1.0 - cos))
                };
                let mut axes = [turn(AXES[0]), turn(AXES[1]), turn(AXES[2])];
                let (mut axis, mut point) = (*axis, pivot);
                if let Some(pose) = parent.map(|parent| &earlier[parent].pose) {
                    axes = axes.map(|it| pose.direction(it));
                    (axis, point) = (pose.direction(axis), pose.point(pivot));
                }
                self.pose.axes = axes;
                self.pose.shift = point - self.pose.direction(pivot);
                self.motion = Spatial { angular: axis, linear: point.cross(axis) };
                Mass::at(self.pose.point(*centre), *mass, self.own_inertia.turned(axes))
            }
        };
        self.composite = self.own;
    }
}
