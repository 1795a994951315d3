//! The correction of a normal trace in its mean fluxes.
//!
//! Against the test norm k‖∇v‖² + m‖v‖², a flux has the energy ‖q‖²/k + ‖div q‖²/m of its
//! extension q. Any such q is the sum of a rough part, which Gauss–Seidel takes, a linear vector
//! field, and a curl. In 2D the curl is that of a linear function. In 3D it is that of an edge
//! function, which splits once more into a rough part and a linear vector field. The linear fields
//! are measured in the matching H¹ norm, so all their components share one scalar matrix.

use rayon::prelude::*;

use super::{Correction, Inverse, Jacobi, tune};
use crate::element::{Affine, Point, Rule, cross, difference, dot, entities, facet_vertices};
use crate::form::{Sampler, Terms, over_cells};
use crate::mesh::NONE;
use crate::solver::multigrid::Multigrid;
use crate::solver::sparse::{RowBuilder, Sparse, from_rows};
use crate::system::{CellOrder, Incidence, Numbering};
use crate::{Mesh, Result};

/// A facet whose mean flux is free, as the cell that its normal points out of sees it.
#[derive(Clone, Copy)]
struct Facet {
    unknown: u32,
    cell: u32,
    local: u8,
}

/// The vertices or the edges that lie on no facet with a fixed flux, numbered for locality.
struct Open {
    numbers: Vec<u32>,
    count: usize,
}

impl Open {
    fn new<'a>(
        total: usize,
        closed: impl Iterator<Item = u32>,
        in_order: impl Iterator<Item = &'a u32>,
    ) -> Self {
        const UNSEEN: u32 = NONE - 1;
        let mut open = Self { numbers: vec![UNSEEN; total], count: 0 };
        closed.for_each(|entity| open.numbers[entity as usize] = NONE);
        for &entity in in_order {
            if open.numbers[entity as usize] == UNSEEN {
                open.numbers[entity as usize] = open.count as u32;
                open.count += 1;
            }
        }
        open
    }
}

pub(super) fn correction(
    terms: &Terms,
    mesh: &Mesh,
    order: &CellOrder,
    numbering: &Numbering,
    slot: usize,
) -> Result<Option<Correction>> {
    let Some(norm) = terms.flux_norm(slot) else { return Ok(None) };
    let d = mesh.dimension();
    let sampler =
        Sampler::new(mesh, norm.map(|weight| (weight, "the test norm".to_owned())).into())?;
    let centroid = Rule::new(d, 1).points;
    // 1/k and 1/m on each cell.
    let weights: Vec<[f64; 2]> = over_cells(mesh, |cells| {
        let values = sampler.sample::<f64>(cells, &centroid, None)?;
        let (k, m) = values.split_at(cells.len());
        Ok(k.iter().zip(m).map(|(k, m)| [k.recip(), m.recip()]).collect::<Vec<[f64; 2]>>())
    })?
    .concat();
    if !weights.iter().flatten().all(|&weight| weight > 0.0 && weight.is_finite()) {
        return Ok(None);
    }

    let positions: Vec<usize> =
        (0..=d).map(|facet| numbering.layout.mean_flux(slot, facet)).collect();
    let owned = |&cell: &u32| {
        let own = move |&local: &usize| crate::form::orientation(mesh, cell, local) > 0.0;
        let positions = &positions;
        (0..=d).filter(own).map(move |local| Facet {
            unknown: numbering.unknown(mesh, cell, positions[local]) as u32,
            cell,
            local: local as u8,
        })
    };
    let mut facets: Vec<Facet> = order.cells.par_iter().flat_map_iter(owned).collect();
    facets.par_sort_unstable_by_key(|facet| facet.unknown);
    let fixed = facets
        .split_off(facets.partition_point(|facet| (facet.unknown as usize) < numbering.free()));

    let in_order = || order.cells.iter().map(|&cell| cell as usize);
    let closed = fixed.iter().flat_map(|facet| facet.vertices(mesh));
    let vertices =
        Open::new(mesh.vertex_count(), closed, in_order().flat_map(|cell| mesh.cell(cell)));
    let edges = (d == 3).then(|| {
        let closed = fixed.iter().flat_map(|facet| facet.edges(mesh));
        Open::new(mesh.edge_count(), closed, in_order().flat_map(|cell| mesh.cell_edges(cell)))
    });

    let corners =
        in_order().flat_map(|cell| mesh.cell(cell)).map(|&x| vertices.numbers[x as usize]);
    let cells_of_vertices = Incidence::new(vertices.count, &corners.collect::<Vec<u32>>(), d + 1);
    let space = VertexSpace { mesh, order, vertices: &vertices, cells_of_vertices };
    let area = mesh.extent().powi(2);
    let (fields, potentials) = rayon::join(
        || multigrid(d, space.matrix(|cell| [weights[cell][1], weights[cell][0]])),
        || {
            (d > 1).then(|| {
                multigrid(
                    2 * d - 3,
                    space.matrix(|cell| [weights[cell][0], weights[cell][0] / area]),
                )
            })
        },
    );
    let mut spaces = vec![fields];
    spaces.extend(potentials);
    spaces.extend(edges.iter().map(|edges| edge_diagonal(mesh, edges, &weights)));

    let columns = spaces.iter().map(|(dimension, _)| dimension).sum();
    let tuned = [tune("WV", 1.0).sqrt(), tune("WC", 1.0).sqrt(), tune("WE", 1.0).sqrt()];
    let prolongation = from_rows((facets.len(), columns), |index, row| {
        facets[index].interpolate(mesh, &vertices, edges.as_ref(), tuned, row);
    });
    Ok(Some(Correction::new(
        facets.iter().map(|facet| facet.unknown).collect(),
        prolongation,
        spaces,
    )))
}

fn multigrid(components: usize, matrix: Sparse) -> (usize, Box<dyn Inverse>) {
    let dimension = components * matrix.rows();
    match components {
        1 => (dimension, Box::new(Multigrid::<1>::new(matrix))),
        2 => (dimension, Box::new(Multigrid::<2>::new(matrix))),
        _ => (dimension, Box::new(Multigrid::<3>::new(matrix))),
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

/// The linear functions that vanish wherever the flux is fixed.
struct VertexSpace<'a> {
    mesh: &'a Mesh,
    order: &'a CellOrder,
    vertices: &'a Open,
    cells_of_vertices: Incidence,
}

impl VertexSpace<'_> {
    /// The matrix of a‖∇φ‖² + b‖φ‖² with a lumped mass, where `weights` gives a cell's a and b.
    fn matrix(&self, weights: impl Fn(usize) -> [f64; 2] + Sync) -> Sparse {
        from_rows((self.vertices.count, self.vertices.count), |vertex, row| {
            for &position in self.cells_of_vertices.of(vertex) {
                let cell = self.order.cells[position as usize] as usize;
                let (map, corners) = (Affine::new(self.mesh, cell), self.mesh.cell(cell));
                let [stiffness, mass] = weights(cell).map(|weight| weight * map.measure);
                let numbers = corners.iter().map(|&corner| self.vertices.numbers[corner as usize]);
                let own = numbers.clone().position(|number| number as usize == vertex).unwrap_or(0);
                let gradient = map.gradient(own);
                for (other, number) in numbers.enumerate().filter(|&(_, number)| number != NONE) {
                    row.add(number, stiffness * dot(gradient, map.gradient(other)));
                }
                row.add(vertex as u32, mass / corners.len() as f64);
            }
        })
    }
}

impl Facet {
    /// In ascending order.
    fn vertices<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + use<'a> {
        let corners = mesh.cell(self.cell as usize);
        facet_vertices(mesh.dimension(), self.local.into()).iter().map(|&vertex| corners[vertex])
    }

    /// Of a face with the vertices a, b and c: ab, ac and bc.
    fn edges<'a>(&self, mesh: &'a Mesh) -> impl Iterator<Item = u32> + use<'a> {
        let opposite = usize::from(self.local);
        let edges = mesh.cell_edges(self.cell as usize).iter().zip(entities(3, 1));
        edges.filter(move |(_, ends)| !ends.contains(&opposite)).map(|(&edge, _)| edge)
    }

    /// The flux through this facet of each auxiliary basis function: the vector fields, then the
    /// potentials, then the edge functions.
    fn interpolate(
        &self,
        mesh: &Mesh,
        vertices: &Open,
        edges: Option<&Open>,
        tuned: [f64; 3],
        row: &mut RowBuilder,
    ) {
        let d = mesh.dimension();
        let normal = Affine::new(mesh, self.cell as usize).area_normal(self.local.into());
        let mut corners: [Point; 3] = [[0.0; 3]; 3];
        corners
            .iter_mut()
            .zip(self.vertices(mesh))
            .for_each(|(x, k)| *x = mesh.points()[k as usize]);
        // By Stokes, the flux of a curl is the circulation, with the sign of the facet's own sense.
        let across = if d == 3 { difference(corners[2], corners[0]) } else { [0.0, 0.0, 1.0] };
        let sign = dot(cross(difference(corners[1], corners[0]), across), normal).signum();

        let potentials = (d * vertices.count) as u32;
        for (k, vertex) in self.vertices(mesh).enumerate() {
            let number = vertices.numbers[vertex as usize];
            if number == NONE {
                continue;
            }
            let tangent = difference(corners[(k + 1) % 3], corners[(k + 2) % 3]);
            for axis in 0..d {
                let column = d as u32 * number + axis as u32;
                row.add(column, tuned[0] * normal[axis] / d as f64);
                if d == 3 {
                    row.add(potentials + column, tuned[1] * 0.5 * sign * tangent[axis]);
                }
            }
            if d == 2 {
                row.add(potentials + number, tuned[1] * sign * [-1.0, 1.0][k]);
            }
        }
        let Some(edges) = edges else { return };
        for (edge, sense) in self.edges(mesh).zip([1.0, -1.0, 1.0]) {
            if edges.numbers[edge as usize] != NONE {
                row.add(2 * potentials + edges.numbers[edge as usize], tuned[2] * sign * sense);
            }
        }
    }
}
