//! The linear vector fields and the linear potentials that correct a flux, one component at a time.
//!
//! No correction may pass through a wall, unless it has no flux there anyway, as a field that slides
//! along a flat wall has none. A field vanishes on a closed wall. Otherwise the flux into the wall has a
//! price, which the component's norm takes. That leaves a potential free to take its own constant on each
//! wall, and their differences are the flows along channels and around holes.

use super::Setting;
use super::entity::Entity;
use super::flux_norm::Wall;
use super::vertex_space::Spring;
use crate::element::{Point, dot};

/// A component whose flux through a wall is below this share of the whole vector's has none.
const SLIDING: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Field,
    Potential,
}

/// Components that vanish on the same walls and have the same norm, and so share a matrix.
pub(super) struct Components {
    /// The kind whose norm they have.
    pub norm: Kind,
    /// Each one's kind and axis.
    pub members: Vec<(Kind, usize)>,
    /// The walls that close them, and what their flux into the others costs.
    closing: Vec<usize>,
    pub springs: Vec<Spring>,
}

impl Components {
    /// If the two kinds are `alike`, the fields take the norm of the potentials.
    pub(super) fn all(dimension: usize, walls: &[Wall], alike: bool) -> Vec<Self> {
        let potentials = (0..[0, 0, 1, 3][dimension]).map(|axis| (Kind::Potential, axis));
        let mut groups = Vec::<Self>::new();
        for (kind, axis) in (0..dimension).map(|axis| (Kind::Field, axis)).chain(potentials) {
            let (mut closing, mut springs) = (Vec::new(), Vec::new());
            for (index, wall) in
                walls.iter().enumerate().filter(|own| kind.passes(axis, &own.1.facet))
            {
                match wall.is_closed && kind == Kind::Field {
                    true => closing.push(index),
                    false => springs.extend(kind.springs(axis, &wall.facet, wall.resistance)),
                }
            }
            let norm = if alike { Kind::Potential } else { kind };
            let same = |own: &&mut Self| {
                (own.norm, &own.closing, &own.springs) == (norm, &closing, &springs)
            };
            match groups.iter_mut().find(same) {
                Some(group) => group.members.push((kind, axis)),
                None => groups.push(Self { norm, members: vec![(kind, axis)], closing, springs }),
            }
        }
        groups
    }

    /// Whether they vanish at each vertex.
    pub(super) fn closed(&self, setting: &Setting, walls: &[Wall]) -> Vec<bool> {
        let numbers = &setting.structure.vertices;
        let mut closed = vec![false; numbers.count];
        for vertex in self.closing.iter().flat_map(|&wall| walls[wall].facet.vertices()) {
            closed[numbers.of(vertex) as usize] = true;
        }
        closed
    }
}

impl Kind {
    /// Springs whose energy bounds that of a component's flux into a facet of this `resistance`.
    fn springs(self, axis: usize, facet: &Entity, resistance: f64) -> Vec<Spring> {
        let vertices: Vec<u32> = facet.cell_type.cycle().iter().map(|&k| facet.vertex(k)).collect();
        let (fluxes, count) = (facet.hat_fluxes(), vertices.len());
        match self {
            Self::Field => {
                let weight = resistance * count as f64 * fluxes.field[axis].powi(2);
                vertices.iter().map(|&vertex| ([vertex; 2], weight)).collect()
            }
            Self::Potential => {
                let square: f64 = fluxes.curl.iter().map(|curl| curl[axis].powi(2)).sum();
                let sides = if count == 2 { 1 } else { count };
                let ends = (0..sides).map(|k| [vertices[k], vertices[(k + 1) % count]]);
                ends.map(|ends| (ends, resistance * square / count as f64)).collect()
            }
        }
    }

    /// Whether a component along `axis` sends anything through a facet.
    fn passes(self, axis: usize, facet: &Entity) -> bool {
        let passes = |flux: &Point| flux[axis].abs() > SLIDING * dot(*flux, *flux).sqrt();
        match self {
            Self::Field => passes(&facet.hat_fluxes().field),
            Self::Potential => facet.hat_fluxes().curl.iter().any(passes),
        }
    }
}
