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

use rayon::prelude::*;

use super::facet::Facet;
use super::vertex_space::{Open, VertexSpace};
use super::{Correction, Inverse, Jacobi};
use crate::element::{Affine, Point, Rule, difference, dot, entities};
use crate::form::{Sampler, Terms, over_cells};
use crate::mesh::NONE;
use crate::solver::sparse::{RowBuilder, from_rows};
use crate::system::{CellOrder, Numbering};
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
    vertices: Open,
    /// The column of the first vertex's first component.
    first: usize,
}

pub(super) fn correction(
    terms: &Terms,
    mesh: &Mesh,
    order: &CellOrder,
    numbering: &Numbering,
    slot: usize,
) -> Result<Option<Correction>> {
    let Some(weights) = weights(terms, mesh, slot)? else { return Ok(None) };
    let (facets, fixed) = Facet::all(mesh, order, numbering, slot);
    let in_order = || order.cells.iter().map(|&cell| cell as usize);

    // With no reaction and no tiny cell, a field's norm is L times a potential's.
    let area = mesh.extent().powi(2);
    let alike =
        weights.iter().all(|[mass, divergence]| (divergence / (area * mass) - 1.0).abs() < 0.1);
    let mut groups: Vec<Components> = Vec::new();
    let mut closings: Vec<Vec<usize>> = Vec::new();
    for (kind, axis) in Kind::components(mesh.dimension()) {
        let closing: Vec<usize> =
            (0..fixed.len()).filter(|&k| kind.passes(axis, mesh, &fixed[k])).collect();
        let norm = if alike { Kind::Potential } else { kind };
        match groups
            .iter_mut()
            .zip(&closings)
            .find(|(group, other)| group.norm == norm && **other == closing)
        {
            Some((group, _)) => group.members.push((kind, axis)),
            None => {
                let closed = closing.iter().flat_map(|&facet| fixed[facet].vertices(mesh));
                let vertices =
                    Open::new(mesh.vertex_count(), closed, in_order().flat_map(|k| mesh.cell(k)));
                groups.push(Components { norm, members: vec![(kind, axis)], vertices, first: 0 });
                closings.push(closing);
            }
        }
    }
    let mut columns = 0;
    for group in &mut groups {
        group.first = columns;
        columns += group.members.len() * group.vertices.count;
    }
    let inverse = |group: &Components| {
        let norm = |cell: usize| match (group.norm, weights[cell]) {
            (Kind::Field, [mass, divergence]) => [divergence, mass],
            // The second weight only takes the constants out of the kernel.
            (Kind::Potential, [mass, _]) => [mass, mass / area],
        };
        VertexSpace::new(mesh, order, &group.vertices).multigrid(group.members.len(), norm)
    };
    let mut spaces: Vec<(usize, Box<dyn Inverse>)> = groups.par_iter().map(inverse).collect();

    let edges = (mesh.dimension() == 3).then(|| {
        let closed = fixed.iter().flat_map(|facet| facet.edges(mesh));
        Open::new(mesh.edge_count(), closed, in_order().flat_map(|cell| mesh.cell_edges(cell)))
    });
    spaces.extend(edges.iter().map(|edges| edge_diagonal(mesh, edges, &weights)));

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
        for (edge, sense) in facet.edges(mesh).zip([1.0, -1.0, 1.0]) {
            if edges.numbers[edge as usize] != NONE {
                row.add(
                    columns as u32 + edges.numbers[edge as usize],
                    curl_scale * fluxes.sense * sense,
                );
            }
        }
    });
    Ok(Some(Correction::new(
        facets.iter().map(|facet| facet.unknown).collect(),
        prolongation,
        spaces,
    )))
}

/// 1/k and 1/m on each cell, if the test norm has both.
fn weights(terms: &Terms, mesh: &Mesh, slot: usize) -> Result<Option<Vec<[f64; 2]>>> {
    let Some(norm) = terms.flux_norm(slot) else { return Ok(None) };
    let sampler =
        Sampler::new(mesh, norm.map(|weight| (weight, "the test norm".to_owned())).into())?;
    let centroid = Rule::new(mesh.dimension(), 1).points;
    let weights: Vec<Vec<[f64; 2]>> = over_cells(mesh, |cells| {
        let values = sampler.sample::<f64>(cells, &centroid, None)?;
        let (k, m) = values.split_at(cells.len());
        Ok(k.iter().zip(m).map(|(k, m)| [k.recip(), m.recip()]).collect())
    })?;
    let sound = |weight: &f64| *weight > 0.0 && weight.is_finite();
    Ok(Some(weights.concat()).filter(|weights| weights.iter().flatten().all(sound)))
}

impl Kind {
    /// The kind and the axis of every scalar problem.
    fn components(dimension: usize) -> impl Iterator<Item = (Self, usize)> {
        let potentials = (0..[0, 0, 1, 3][dimension]).map(|axis| (Self::Potential, axis));
        (0..dimension).map(|axis| (Self::Field, axis)).chain(potentials)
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

/// The energy of the curl of each edge function. On a cell, that curl is the opposite edge over
/// three times the volume.
fn edge_diagonal(mesh: &Mesh, edges: &Open, weights: &[[f64; 2]]) -> (usize, Box<dyn Inverse>) {
    let mut diagonal = vec![0.0; edges.count];
    for (cell, [weight, _]) in weights.iter().enumerate() {
        let corner = |vertex: usize| mesh.points()[mesh.cell(cell)[vertex] as usize];
        let factor = weight / (9.0 * Affine::new(mesh, cell).measure);
        for (&edge, opposite) in mesh.cell_edges(cell).iter().zip(entities(3, 1).iter().rev()) {
            let side = difference(corner(opposite[1]), corner(opposite[0]));
            if let Some(entry) = diagonal.get_mut(edges.numbers[edge as usize] as usize) {
                *entry += factor * dot(side, side);
            }
        }
    }
    (edges.count, Box::new(Jacobi(diagonal)))
}
