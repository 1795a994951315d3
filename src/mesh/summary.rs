//! A mesh at a glance: counts, sizes, quality, and the groups that a problem can name.

use std::fmt;

use rayon::prelude::*;
use serde::Serialize;

use super::geometry::{show, show_number};
use super::groups::ENTITY_WORDS;
use super::{BoundaryFacet, Mesh};

/// The figures of a mesh. It displays as a short report.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// 1, 2 or 3.
    pub dimension: usize,
    /// The number of cells.
    pub cells: usize,
    /// The number of vertices.
    pub vertices: usize,
    /// The number of facets, interior and boundary.
    pub facets: usize,
    /// The number of facets with one cell.
    pub boundary_facets: usize,
    /// The number of parts that share no facet with one another.
    pub pieces: usize,
    /// The least and the greatest coordinates, as they were given.
    pub bounding_box: [[f64; 3]; 2],
    /// The total length, area or volume.
    pub measure: f64,
    /// The length of the shortest edge.
    pub shortest_edge: f64,
    /// The length of the longest edge.
    pub longest_edge: f64,
    /// The least mean ratio of a cell: 1 for a regular simplex, and 0 for a flat one.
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
        let simplex = mesh.simplex(cell);
        let widen = |[least, most]: [f64; 2], edge: f64| [least.min(edge), most.max(edge)];
        let edges = simplex.squared_edges().fold([f64::INFINITY, 0.0], widen);
        let quality = simplex.quality();
        Self { measure: simplex.measure(), quality, worst_quality: quality, edges }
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
            }));
        }

        Summary {
            dimension: self.dimension,
            cells: self.cell_count(),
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
}

impl Summary {
    /// The kind, tag, name and members of each group, and of what is in none.
    fn rows(&self) -> Vec<[String; 4]> {
        let count = |count: usize, what: &str| {
            format!("{count} {what}{}", if count == 1 { "" } else { "s" })
        };
        let row = |group: &GroupSummary| {
            let outer = count(group.boundary_facets, "boundary facet");
            let inner = count(group.interior_facets, "interior facet");
            let (kind, members) = match (group.boundary_facets, group.interior_facets) {
                _ if group.dimension == self.dimension => ("region", count(group.cells, "cell")),
                _ if group.dimension + 1 != self.dimension => {
                    (ENTITY_WORDS[group.dimension], "not used".to_owned())
                }
                (_, 0) => ("boundary", outer),
                (0, _) => ("interface", inner),
                _ => ("boundary", format!("{outer}, {inner}")),
            };
            let name = group.name.as_deref().unwrap_or("-").replace(char::is_control, "\u{fffd}");
            [kind.to_owned(), group.tag.to_string(), name, members]
        };
        let ungrouped =
            [(self.ungrouped_cells, "cell"), (self.ungrouped_boundary_facets, "boundary facet")]
                .into_iter()
                .filter(|&(members, _)| members > 0)
                .map(|(members, what)| {
                    ["none", "-", "-", &count(members, what)].map(str::to_owned)
                });
        self.groups.iter().map(row).chain(ungrouped).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = ["intervals", "triangles", "tetrahedra"][self.dimension - 1];
        let measure = ["length", "area", "volume"][self.dimension - 1];
        let shown = if self.bounding_box[0][2] == 0.0 { self.dimension } else { 3 };
        let [low, high] = self.bounding_box.map(|corner| show(&corner[..shown]));
        let (worst, mean) = (self.worst_quality, self.mean_quality);
        let worst = if worst < 0.01 { format!("{worst:.1e}") } else { format!("{worst:.3}") };
        let lines = [
            (cells, self.cells.to_string()),
            ("vertices", self.vertices.to_string()),
            ("facets", format!("{}, {} on the boundary", self.facets, self.boundary_facets)),
            ("pieces", self.pieces.to_string()),
            ("bounding box", format!("{low} to {high}")),
            (measure, show_number(self.measure)),
            ("edge lengths", format!("{:.3e} to {:.3e}", self.shortest_edge, self.longest_edge)),
            ("quality", format!("worst {worst}, mean {mean:.3} (1 is equilateral)")),
        ];
        for (key, value) in lines {
            writeln!(f, "{key:14}{value}")?;
        }

        let mut rows = self.rows();
        rows.insert(0, ["group", "tag", "name", "holds"].map(str::to_owned));
        let [kinds, tags, names] = [0, 1, 2].map(|column| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(60)
        });
        for [kind, tag, name, members] in rows {
            write!(f, "\n{kind:kinds$}  {tag:>tags$}  {name:names$}  {members}")?;
        }
        Ok(())
    }
}
