//! The correction of a normal trace.
//!
//! Any flux is the sum of a rough part, which the diagonal takes, a linear vector field, and a curl. In
//! 2D the curl is that of a linear function. In 3D it is that of an edge function, which splits once more
//! into a rough part and a linear vector field. The linear functions are measured in the H¹ norm that
//! matches [the flux's](super::flux_norm), so each component is a scalar problem.
//!
//! A *ridge* is where facets meet: a vertex in 2D, and an edge in 3D. A flux that circles it closely has
//! little energy. Those vortices are the modes, with one for each polynomial along the ridge.

use super::entity::Entity;
use super::flux_norm::{Wall, cell_weights, walls};
use super::flux_spaces::{Components, Kind};
use super::transfer::{Source, Stencil};
use super::{Auxiliary, Correction, Modes, Setting, entity_types};
use crate::element::{self, CellType, Point, Rule, Space, difference, dot, polynomial_count};
use crate::solver::multigrid::multigrid;
use crate::{Result, parallel};

/// In 3D the two spaces of curls overlap, so each correction is damped: at order 0, and above it.
const CURL_SHARES: [f64; 2] = [0.6, 0.9];

/// The mean fluxes of a cell are strongly coupled, and so are the other fluxes through its faces. The
/// inverse of their diagonal is damped to these shares.
const DAMPING: f64 = 0.6;
const FACE_DAMPING: f64 = 0.85;

/// The fields share the potentials' matrix if b/a varies by no more than this factor,
const ALIKE: f64 = 2.5;
/// and is at least this share of the squared extent of the mesh.
const LONG: f64 = 0.1;

/// Where the kinds of a facet's [weights](weigh) start.
const SENSE: usize = 0;
const FIELDS: usize = 1;
const CURLS: usize = FIELDS + 3;
const CIRCULATIONS: usize = CURLS + 3 * 4;

/// `None` if the system does not hold the flux as H(div) does.
pub(super) fn correction(
    setting: &Setting,
    slot: usize,
    degree: usize,
) -> Result<Option<Correction>> {
    let (mesh, count) = (setting.structure.mesh, setting.structure.vertices.count);
    let Some(weights) = cell_weights(setting, slot) else { return Ok(None) };
    let (walls, d) = (walls(setting.structure, slot, &weights)?, mesh.dimension());

    let ratios = weights.iter().map(|[a, b]| b / a);
    let [least, most] = ratios
        .fold([f64::INFINITY, 0.0], |[low, high]: [f64; 2], own| [low.min(own), high.max(own)]);
    let alike = walls.iter().all(|wall| wall.is_closed)
        && most <= ALIKE * least
        && least >= LONG * mesh.extent().powi(2);
    let area = if alike { (least * most).sqrt() } else { mesh.extent().powi(2) };
    let groups = Components::all(d, &walls, alike);
    let spaces = parallel::map(groups.len(), |group| {
        let (group, vertices) = (&groups[group], &setting.vertices);
        let matrix = vertices.assemble(
            &group.closed(setting, &walls),
            &group.springs,
            &|place, own, row| {
                let [a, b] = weights[place];
                // A potential's second weight only takes the constants out of the kernel.
                vertices.norm(
                    if group.norm == Kind::Field { [b, a] } else { [a, a / area] },
                    place,
                    own,
                    row,
                );
            },
        );
        Auxiliary { inverse: multigrid(matrix), channels: group.members.len() }
    });

    let modes = modes(setting, degree, &weights, &walls);
    let scale = |kind: Kind| match kind {
        Kind::Field if alike => area.sqrt().recip(),
        Kind::Potential if d == 3 => CURL_SHARES[degree.min(1)].sqrt(),
        _ => 1.0,
    };
    let stencil = |entity: CellType| {
        let (corners, mut sources, mut offset) = (entity.vertex_count(), Vec::new(), 0);
        for Components { members, .. } in &groups {
            for link in 0..corners {
                sources.extend(members.iter().zip(offset..).map(|(&(kind, axis), offset)| {
                    let (weight, sign) = match kind {
                        Kind::Field => (FIELDS + axis, 1.0),
                        Kind::Potential if d == 2 => (SENSE, if link == 0 { -1.0 } else { 1.0 }),
                        Kind::Potential => (CURLS + 3 * link + axis, 1.0),
                    };
                    let column = vec![(0, sign * scale(kind))];
                    Source {
                        offset,
                        stride: members.len(),
                        link,
                        weight: Some(weight),
                        column,
                        counts_from: None,
                    }
                }));
            }
            offset += members.len() * count;
        }
        if !modes.known.is_empty() {
            sources.extend(vortices(entity, degree, offset));
        }
        let weight_count = if d < 3 {
            FIELDS + d
        } else if entity.is_simplex() {
            CURLS + 3 * corners
        } else {
            CIRCULATIONS + corners
        };
        let rows = Space::NormalTrace(degree).per_entity(d, entity);
        Stencil {
            slot,
            entity,
            rows,
            has_lowest: true,
            has_edges: d == 3,
            weight_count,
            weigh,
            sources,
        }
    };
    let stencils = entity_types(mesh, d - 1..d).into_iter().map(stencil).collect();
    let damping = [DAMPING, if d == 3 { FACE_DAMPING } else { 1.0 }];
    Ok(Some(Correction { spaces, modes, stencils, damping }))
}

/// A facet's weights: its sense, and the fluxes of the fields. A face also has those of the curls at each
/// vertex, and a quadrilateral the circulation of each edge that runs upwards in the mesh's numbers.
fn weigh(facet: &Entity, weights: &mut Vec<f64>) {
    let (fluxes, own) = (facet.hat_fluxes(), facet.cell_type);
    weights.push(fluxes.sense);
    weights.extend(&fluxes.field[..=own.dimension()]);
    if own.dimension() == 2 {
        weights.extend(fluxes.curl[..own.vertex_count()].as_flattened());
    }
    if !own.is_simplex() {
        weights.extend(facet.edges().map(|(_, direction)| fluxes.sense * direction));
    }
}

/// The fluxes of the modes through a facet, for modes that start at `offset`. Each is a layer at one of
/// the ridges: the moments of a delta function there, tapered as in Fejér's kernel.
fn vortices(facet: CellType, degree: usize, offset: usize) -> Vec<Source> {
    let (space, ridges, cycle) =
        (Space::Broken(degree), facet.entities(facet.dimension() - 1), facet.cycle());
    let mut degrees = vec![0];
    for &k in facet.factors() {
        let of_factor = (0..polynomial_count(k, degree))
            .map(|j| (0..degree).filter(|&n| polynomial_count(k, n) <= j).count());
        degrees =
            of_factor.flat_map(|own| degrees.iter().map(move |earlier| earlier + own)).collect();
    }
    let mut sources = Vec::new();
    for (index, ridge) in ridges.iter().enumerate() {
        let (points, weights, along) = match ridge.vertices.len() {
            1 => (vec![[0.0; 3]], vec![1.0], faer::Mat::ones(1, 1)),
            _ => {
                let Rule { points, weights, .. } = Rule::new(ridge.cell_type, 2 * degree);
                let along = space.values(ridge.cell_type, None, &points);
                (points, weights, along)
            }
        };
        let points: Vec<Point> = points.iter().map(|&point| ridge.embed(point)).collect();
        let values = space.values(facet, None, &points);
        let turn = |k: usize| cycle.iter().position(|&own| own == k).unwrap_or(0);
        let (is_forward, link) = match ridge.vertices[..] {
            [from, to] => ((turn(from) + 1) % cycle.len() == turn(to), cycle.len() + index),
            _ => (index == 1, index),
        };
        for mode in 0..along.ncols() {
            let moment = |row: usize| {
                let sum: f64 = weights
                    .iter()
                    .zip(0..)
                    .map(|(w, k)| w * along[(k, mode)] * values[(k, row)])
                    .sum();
                let across =
                    degrees[row] as f64 - if facet.is_simplex() { 0.0 } else { mode as f64 };
                (
                    row,
                    sum * (1.0 - across / (degree + 1) as f64)
                        * if is_forward { 1.0 } else { -1.0 },
                )
            };
            let mut column: Vec<(usize, f64)> =
                (0..values.ncols()).map(moment).filter(|own| own.1.abs() > 1e-10).collect();
            // The circulation must cancel exactly in each cell.
            column.iter_mut().filter(|own| own.0 == 0).for_each(|own| own.1 = own.1.signum());
            // Reversing an edge changes the signs of its circulation and of its odd polynomials.
            let weight = Some(if facet.is_simplex() || mode % 2 == 1 {
                SENSE
            } else {
                CIRCULATIONS + index
            });
            sources.push(Source {
                offset: offset + mode,
                stride: along.ncols(),
                link,
                weight,
                column,
                counts_from: Some(1),
            });
        }
    }
    sources
}

fn modes(setting: &Setting, degree: usize, weights: &[[f64; 2]], walls: &[Wall]) -> Modes {
    let (vertices, edges) = (&setting.structure.vertices, &setting.edges);
    let d = setting.structure.mesh.dimension();
    let (channels, mut known) = match (d, degree) {
        (1, _) | (2, 0) => return Modes::default(),
        (2, _) => (1, vec![0.0; vertices.count]),
        (_, 0) => (1, edge_energies(setting, weights)),
        _ => (degree + 1, vec![0.0; (degree + 1) * edges.count]),
    };
    // Only the first mode of a ridge has a mean flux.
    for Wall { facet, resistance, .. } in walls {
        let ridges: Vec<u32> = match facet.cell_type.dimension() {
            1 => facet.vertices().map(|own| vertices.of(own)).collect(),
            _ => facet.edges().map(|own| edges.of(own.0)).collect(),
        };
        for ridge in ridges {
            known[channels * ridge as usize] += resistance;
        }
    }
    // Measured on cells of good shape.
    let share = |mode: usize| match mode {
        0 => (if d == 3 { 1.1 } else { 0.77 }) / degree.max(1) as f64,
        _ => mode as f64 / (degree + 1) as f64,
    };
    Modes { known, shares: (0..channels).map(share).collect() }
}

/// The damped energy of the curl of each edge function. In a cell, that curl carries a unit flux from
/// the centre of one of the edge's two faces to that of the other.
fn edge_energies(setting: &Setting, weights: &[[f64; 2]]) -> Vec<f64> {
    let (mesh, mut energies) = (setting.structure.mesh, vec![0.0; setting.edges.count]);
    let paths = mesh.per_type(|own: CellType| {
        let path = |edge: &element::Entity| {
            let faces = own.entities(2).iter().filter(|face| face.contains(edge));
            faces.map(element::Entity::centre).reduce(difference).unwrap_or_default()
        };
        own.entities(1).iter().map(path).collect::<Vec<Point>>()
    });
    for (&cell, [weight, _]) in setting.structure.cells.iter().zip(weights) {
        let map = mesh.affine(cell as usize);
        for (&edge, &path) in mesh.cell_edges(cell as usize).iter().zip(&paths[map.cell_type]) {
            let side = map.offset(path);
            energies[setting.edges.of(edge) as usize] +=
                weight / map.measure * dot(side, side) / CURL_SHARES[0];
        }
    }
    energies
}
