//! The correction of a normal trace in its mean fluxes.
//!
//! Against the test norm k‖∇v‖² + m‖v‖², a flux has the energy ‖q‖²/k + ‖div q‖²/m of its
//! extension q. Any such q is the sum of a rough part, which Gauss–Seidel takes, a linear vector
//! field, and a curl. In 2D the curl is that of a linear function. In 3D it is that of an edge
//! function, which splits once more into a rough part and a linear vector field. The linear fields
//! are measured in the matching H¹ norm, so each component is a scalar problem.
//!
//! No correction may pass through a facet whose flux is fixed. A component vanishes at that facet's
//! vertices unless it has no flux there anyway, as a field that slides along a flat wall has none.
//! But where the test norm has a Robin term, the facet absorbs flux at a price, which the norm takes.

use rayon::prelude::*;

use super::facet::Facet;
use super::flux_norm::FluxNorm;
use super::vertex_space::{FreeEntities, Spring, VertexSpace};
use super::{Correction, Inverse, Jacobi, Setting, multigrid};
use crate::element::{CellType, Entity, Point, difference, dot};
use crate::mesh::NONE;
use crate::solver::sparse::{RowBuilder, from_rows};
use crate::system::Numbering;
use crate::{Mesh, Result};

/// A component whose flux through a fixed facet is below this share of the whole vector's has none.
const SLIDING: f64 = 1e-9;

/// In 3D the two curl spaces overlap, so each correction is damped to this share.
const CURL_SHARE: f64 = 0.6;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Field,
    Potential,
}

/// Components that vanish on the same facets and have the same norm, and so share a matrix.
struct Components {
    /// The kind whose norm they have.
    norm: Kind,
    /// Each one's kind and axis.
    members: Vec<(Kind, usize)>,
    vertices: FreeEntities,
    /// What their flux into the absorbing facets costs.
    springs: Vec<Spring>,
    /// The column of the first vertex's first component.
    first: usize,
}

/// A facet whose flux is fixed, and the energy of a unit flux into it, unless it is closed.
type Wall = (Facet, Option<f64>);

pub(super) fn correction(
    setting: &Setting,
    numbering: &Numbering,
    slot: usize,
) -> Result<Option<Correction>> {
    let &Setting { mesh, order, .. } = setting;
    let Some(FluxNorm { cells: weights, resistances }) = FluxNorm::new(setting, slot)? else {
        return Ok(None);
    };
    let (facets, fixed) = Facet::all(mesh, order, numbering, slot);
    let wall = |facet: Facet| (facet, resistances.get(&(facet.cell, facet.local)).copied());
    let walls: Vec<Wall> = fixed.into_iter().map(wall).collect();

    // With no reaction and no tiny cell, a field's norm is L times a potential's.
    let area = mesh.extent().powi(2);
    let alike = resistances.is_empty()
        && weights.iter().all(|[mass, divergence]| (divergence / (area * mass) - 1.0).abs() < 0.1);
    let groups = Components::all(setting, &walls, alike);
    let columns: usize = groups.iter().map(|own| own.members.len() * own.vertices.count).sum();
    let inverse = |group: &Components| {
        let norm = |cell: usize| match (group.norm, weights[cell]) {
            (Kind::Field, [mass, divergence]) => [divergence, mass],
            // The second weight only takes the constants out of the kernel.
            (Kind::Potential, [mass, _]) => [mass, mass / area],
        };
        let space = VertexSpace::new(mesh, order, &group.vertices);
        multigrid(group.members.len(), space.matrix(norm, group.springs.iter().copied()))
    };
    let mut spaces: Vec<(usize, Box<dyn Inverse>)> = groups.par_iter().map(inverse).collect();

    let closed = walls
        .iter()
        .filter(|wall| wall.1.is_none())
        .flat_map(|wall| wall.0.edges(mesh).map(|edge| edge.0));
    let edges = (mesh.dimension() == 3).then(|| FreeEntities::edges(mesh, order, closed));
    spaces.extend(edges.iter().map(|edges| edge_diagonal(mesh, edges, &weights, &walls)));

    let field_scale = if alike { mesh.extent().recip() } else { 1.0 };
    let curl_scale = if edges.is_some() { CURL_SHARE.sqrt() } else { 1.0 };
    let shape = (facets.len(), spaces.iter().map(|(dimension, _)| dimension).sum());
    let prolongation = from_rows(shape, &|index, row| {
        let (facet, fluxes) = (&facets[index], facets[index].hat_fluxes(mesh));
        for (corner, vertex) in facet.vertices(mesh).enumerate() {
            let flux = |(kind, axis): (Kind, usize)| match kind {
                Kind::Field => field_scale * fluxes.field[axis],
                Kind::Potential => curl_scale * fluxes.curl[corner][axis],
            };
            groups.iter().for_each(|group| group.add(vertex, flux, row));
        }
        let Some(edges) = &edges else { return };
        for (edge, sense) in facet.edges(mesh) {
            if edges.numbers[edge as usize] != NONE {
                row.add(columns as u32 + edges.numbers[edge as usize], curl_scale * sense);
            }
        }
    });
    Ok(Some(Correction::new(
        facets.iter().map(|facet| facet.unknown).collect(),
        prolongation,
        spaces,
    )))
}

impl Kind {
    /// The kind and the axis of every scalar problem.
    fn components(dimension: usize) -> impl Iterator<Item = (Self, usize)> {
        let potentials = (0..[0, 0, 1, 3][dimension]).map(|axis| (Self::Potential, axis));
        (0..dimension).map(|axis| (Self::Field, axis)).chain(potentials)
    }

    /// Springs whose energy bounds that of a component's flux into a facet of this `resistance`.
    fn springs(self, axis: usize, mesh: &Mesh, facet: &Facet, resistance: f64) -> Vec<Spring> {
        let vertices: Vec<u32> = facet.vertices(mesh).collect();
        let (fluxes, count) = (facet.hat_fluxes(mesh), vertices.len());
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
    fn passes(self, axis: usize, mesh: &Mesh, facet: &Facet) -> bool {
        let passes = |flux: &Point| flux[axis].abs() > SLIDING * dot(*flux, *flux).sqrt();
        match self {
            Self::Field => passes(&facet.hat_fluxes(mesh).field),
            Self::Potential => facet.hat_fluxes(mesh).curl.iter().any(passes),
        }
    }
}

impl Components {
    fn all(&Setting { mesh, order, .. }: &Setting, walls: &[Wall], alike: bool) -> Vec<Self> {
        let (mut groups, mut closings) = (Vec::<Self>::new(), Vec::<Vec<usize>>::new());
        for (kind, axis) in Kind::components(mesh.dimension()) {
            let (mut closing, mut springs) = (Vec::new(), Vec::new());
            for (index, (facet, resistance)) in walls.iter().enumerate() {
                match resistance {
                    _ if !kind.passes(axis, mesh, facet) => {}
                    Some(resistance) => {
                        springs.extend(kind.springs(axis, mesh, facet, *resistance))
                    }
                    None => closing.push(index),
                }
            }
            let norm = if alike { Kind::Potential } else { kind };
            let same = |(group, other): &(&mut Self, &Vec<usize>)| {
                (group.norm, *other, &group.springs) == (norm, &closing, &springs)
            };
            match groups.iter_mut().zip(&closings).find(same) {
                Some((group, _)) => group.members.push((kind, axis)),
                None => {
                    let closed = closing.iter().flat_map(|&index| walls[index].0.vertices(mesh));
                    let vertices = FreeEntities::vertices(mesh, order, closed);
                    groups.push(Self {
                        norm,
                        members: vec![(kind, axis)],
                        vertices,
                        springs,
                        first: 0,
                    });
                    closings.push(closing);
                }
            }
        }
        let mut columns = 0;
        for group in &mut groups {
            group.first = columns;
            columns += group.members.len() * group.vertices.count;
        }
        groups
    }

    /// Adds to a facet's row the flux of each component's hat function at one of its vertices.
    fn add(&self, vertex: u32, flux: impl Fn((Kind, usize)) -> f64, row: &mut RowBuilder) {
        let number = self.vertices.numbers[vertex as usize];
        if number != NONE {
            let first = (self.first + number as usize * self.members.len()) as u32;
            self.members
                .iter()
                .zip(first..)
                .for_each(|(&member, column)| row.add(column, flux(member)));
        }
    }
}

/// The energy of the curl of each edge function. In a cell, that curl carries a unit flux from the
/// centre of one of the edge's two faces to that of the other.
fn edge_diagonal(
    mesh: &Mesh,
    edges: &FreeEntities,
    weights: &[[f64; 2]],
    walls: &[Wall],
) -> (usize, Box<dyn Inverse>) {
    let mut diagonal = vec![0.0; edges.count];
    let paths = mesh.per_type(|own: CellType| {
        let path = |edge: &Entity| {
            let faces = own.entities(2).iter().filter(|face| face.contains(edge));
            faces.map(Entity::centre).reduce(difference).unwrap_or_default()
        };
        own.entities(1).iter().map(path).collect::<Vec<Point>>()
    });
    for (cell, [weight, _]) in weights.iter().enumerate() {
        let map = mesh.affine(cell);
        let factor = weight / map.measure;
        for (&edge, &path) in mesh.cell_edges(cell).iter().zip(&paths[map.cell_type]) {
            let side = map.offset(path);
            if let Some(entry) = diagonal.get_mut(edges.numbers[edge as usize] as usize) {
                *entry += factor * dot(side, side);
            }
        }
    }
    for (facet, resistance) in walls {
        for (edge, _) in facet.edges(mesh) {
            if let Some(entry) = diagonal.get_mut(edges.numbers[edge as usize] as usize) {
                *entry += resistance.unwrap_or(0.0);
            }
        }
    }
    (edges.count, Box::new(Jacobi(diagonal)))
}
