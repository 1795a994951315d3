//! A mesh at a glance: counts, sizes, quality, and the groups that a problem can name.

mod display;

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::Serialize;

use super::geometry::squared_distance;
use super::{BoundaryFacet, CellType, Mesh};
use crate::element::Entity;

/// The figures of a mesh. It displays as a short report.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// The number of cells.
    pub cells: usize,
    /// The number of cells of each type that occurs.
    pub cell_types: BTreeMap<CellType, usize>,
    /// The number of cells that are curved.
    pub curved_cells: usize,
    /// The polynomial degree of the curved cells, or 1 if there are none.
    pub geometry_order: usize,
    /// The number of vertices.
    pub vertices: usize,
    /// The number of facets, interior and boundary.
    pub facets: usize,
    /// The number of facets with one cell, other than those of periodic sides.
    pub boundary_facets: usize,
    /// The sides that are joined.
    pub periodic: Vec<PeriodicSummary>,
    /// The number of parts that share no facet with one another.
    pub pieces: usize,
    /// The least and the greatest coordinates, as they were given.
    pub bounding_box: [[f64; 3]; 2],
    /// The total length, area or volume.
    pub measure: f64,
    /// The least distance between the ends of an edge.
    pub shortest_edge: f64,
    /// The greatest distance between the ends of an edge.
    pub longest_edge: f64,
    /// The least mean ratio of a cell: 1 for an equilateral one with no skew, and 0 for a flat one.
    pub worst_quality: f64,
    /// The mean ratio, averaged over the cells.
    pub mean_quality: f64,
    /// The groups, by descending dimension and then by tag.
    pub groups: Vec<GroupSummary>,
    /// The number of cells in no group.
    pub ungrouped_cells: usize,
    /// The number of boundary facets in no group.
    pub ungrouped_boundary_facets: usize,
}

/// One group of a mesh. A group of a lower dimension than the facets has no counts.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct GroupSummary {
    /// Its number, unique within its dimension.
    pub tag: i64,
    /// Its name, if it has one.
    pub name: Option<String>,
    /// The dimension of its members.
    pub dimension: usize,
    /// The number of its cells.
    pub cells: usize,
    /// The number of its facets on the boundary.
    pub boundary_facets: usize,
    /// The number of its facets between two cells.
    pub interior_facets: usize,
    /// The number of its facets on periodic sides.
    pub periodic_facets: usize,
}

/// Two sides of a mesh that are joined.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PeriodicSummary {
    /// The groups that the first side is in.
    pub from: Vec<String>,
    /// The groups that the second side is in.
    pub to: Vec<String>,
    /// The number of facets of each side.
    pub facets: usize,
    /// The real and imaginary parts of the factor from a function on the first side to that on the second.
    pub factor: [f64; 2],
}

/// Sums and extremes over some cells. Edges are squared.
#[derive(Clone, Copy)]
struct Totals {
    measure: f64,
    quality: f64,
    worst_quality: f64,
    edges: [f64; 2],
}

impl Totals {
    fn of(mesh: &Mesh, cell: usize) -> Self {
        let square = |edge: &Entity| {
            let [a, b] =
                [0, 1].map(|end| mesh.points[mesh.cell(cell)[edge.vertices[end]] as usize]);
            squared_distance(a, b)
        };
        let widen = |[least, most]: [f64; 2], edge: f64| [least.min(edge), most.max(edge)];
        let edges =
            mesh.cell_type(cell).entities(1).iter().map(square).fold([f64::INFINITY, 0.0], widen);
        let quality = mesh.quality(cell);
        let measure = if mesh.is_affine(cell) {
            mesh.simplex(cell).measure()
        } else {
            mesh.affine(cell).measure
        };
        Self { measure, quality, worst_quality: quality, edges }
    }

    fn join(self, other: Self) -> Self {
        Self {
            measure: self.measure + other.measure,
            quality: self.quality + other.quality,
            worst_quality: self.worst_quality.min(other.worst_quality),
            edges: [self.edges[0].min(other.edges[0]), self.edges[1].max(other.edges[1])],
        }
    }
}

/// How many of the `members`, given by their labels, are in each group; and how many are in none.
fn census(
    members: impl Iterator<Item = u32>,
    labels: &[Vec<u32>],
    group_count: usize,
) -> (Vec<usize>, usize) {
    let mut of_label = vec![0; labels.len()];
    members.for_each(|label| of_label[label as usize] += 1);
    let (mut of_group, mut ungrouped) = (vec![0; group_count], 0);
    for (groups, count) in labels.iter().zip(of_label) {
        groups.iter().for_each(|&group| of_group[group as usize] += count);
        ungrouped += if groups.is_empty() { count } else { 0 };
    }
    (of_group, ungrouped)
}

impl Mesh {
    /// Counts, sizes, quality and groups.
    pub fn summary(&self) -> Summary {
        // Fixed blocks, so that the sums do not depend on the threads.
        let blocks: Vec<Totals> = (0..self.cell_count())
            .into_par_iter()
            .chunks(4096)
            .filter_map(|cells| cells.into_iter().map(|c| Totals::of(self, c)).reduce(Totals::join))
            .collect();
        let totals = blocks.into_iter().reduce(Totals::join).expect("a mesh has a cell");

        let (cells, ungrouped_cells) =
            census(self.cell_labels.iter().copied(), self.region_labels(), self.regions().len());
        let facets = |facets: &[BoundaryFacet]| {
            let labels = facets.iter().map(|facet| facet.label);
            census(labels, &self.groups.facet_labels, self.boundaries().len())
        };
        let (outer, ungrouped_boundary_facets) = facets(self.boundary_facets());
        let (inner, _) = facets(&self.topology.interfaces);
        let joined: Vec<_> = self.joints().iter().flat_map(|own| [own.from, own.to]).collect();
        let (joined, _) = facets(&joined);
        let mut groups = Vec::new();
        for (dimension, of_dimension) in self.groups.of_dimension.iter().enumerate().rev() {
            let (of_cells, of_facets) =
                (dimension == self.dimension, dimension + 1 == self.dimension);
            groups.extend(of_dimension.iter().enumerate().map(|(index, group)| GroupSummary {
                tag: group.tag,
                name: group.name.clone(),
                dimension,
                cells: if of_cells { cells[index] } else { 0 },
                boundary_facets: if of_facets { outer[index] } else { 0 },
                interior_facets: if of_facets { inner[index] } else { 0 },
                periodic_facets: if of_facets { joined[index] } else { 0 },
            }));
        }

        let all = || 0..self.cell_count();
        let count =
            |&own: &CellType| (own, all().filter(|&cell| self.cell_type(cell) == own).count());
        Summary {
            dimension: self.dimension,
            cells: self.cell_count(),
            cell_types: self.cell_types().iter().map(count).collect(),
            curved_cells: all().filter(|&cell| self.geometry_degree(cell) > 1).count(),
            geometry_order: self.curved_degree(),
            periodic: self.periodic_sides(),
            vertices: self.vertex_count(),
            facets: self.facet_count(),
            boundary_facets: self.boundary_facets().len(),
            pieces: self.pieces().0,
            bounding_box: self.bounding_box.map(|[x, y, z]| [x, y, z + self.elevation()]),
            measure: totals.measure,
            shortest_edge: totals.edges[0].sqrt(),
            longest_edge: totals.edges[1].sqrt(),
            worst_quality: totals.worst_quality,
            mean_quality: totals.quality / self.cell_count() as f64,
            groups,
            ungrouped_cells,
            ungrouped_boundary_facets,
        }
    }

    fn periodic_sides(&self) -> Vec<PeriodicSummary> {
        let mut counts = BTreeMap::new();
        for joint in self.joints() {
            let factor = [joint.factor.re, joint.factor.im].map(f64::to_bits);
            *counts.entry((joint.from.label, joint.to.label, factor)).or_default() += 1;
        }
        let names = |label: u32| {
            self.facet_labels()[label as usize].iter().map(|&own| self.boundary_key(own)).collect()
        };
        let sides = counts.into_iter().map(|((from, to, factor), facets)| PeriodicSummary {
            from: names(from),
            to: names(to),
            facets,
            factor: factor.map(f64::from_bits),
        });
        sides.collect()
    }
}
