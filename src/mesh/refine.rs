//! Uniform refinement. There is a new vertex at the centre of each edge, quadrilateral and hexahedron.

use rayon::prelude::*;

use super::cell_list::CellList;
use super::geometry::{Point, can_halve, distance, midpoint, show};
use super::offspring::{Children, bits};
use super::patterns::{Patterns, Placements, mean};
use super::{Mesh, NONE, require_room};
use crate::element::CellType;
use crate::error::{Error, Result};

/// The vertices of a refined mesh, where they would be if the cells were straight.
struct Nodes {
    points: Vec<Point>,
    /// For the entities of each dimension, the vertex at the centre, if there is one.
    numbers: [Vec<u32>; 4],
}

/// An entity of a reference cell that has a vertex at its centre.
struct Centred {
    dimension: usize,
    index: usize,
    support: u8,
}

/// Those that are products of intervals.
fn centred(cell_type: CellType) -> Vec<Centred> {
    let mut found = Vec::new();
    for dimension in 0..=cell_type.dimension() {
        for (index, entity) in cell_type.entities(dimension).iter().enumerate() {
            if entity.vertices.len() == 1 << dimension {
                found.push(Centred { dimension, index, support: bits(&entity.vertices) });
            }
        }
    }
    found
}

impl Mesh {
    /// The mesh with every edge halved: each cell becomes 2, 4 or 8 of its own type. Curved shapes,
    /// groups and periodic sides are inherited, and repeating it does not degrade the shapes of the
    /// cells. Vertices are numbered anew.
    pub fn refine(&self) -> Result<Self> {
        let (stride, brood) = (self.cells.stride, 1 << self.dimension);
        require_room(self.cell_types(), self.cell_count() as f64 * brood as f64, self.curving())?;
        let Nodes { points, numbers } = self.nodes()?;
        let (patterns, centred) = (Patterns::new(self.cell_types()), self.per_type(centred));

        let mut vertices = vec![NONE; self.cells.vertices.len() * brood];
        let mut supports = vec![0; vertices.len()];
        let mut placements = vec![0; self.cell_count() * brood];
        let families = (vertices.par_chunks_mut(brood * stride))
            .zip(supports.par_chunks_mut(brood * stride))
            .zip(placements.par_chunks_mut(brood))
            .enumerate();
        families.with_min_len(512).for_each_init(
            || [NONE; 1 << u8::BITS],
            |of_support, (parent, ((vertices, supports), placements))| {
                for &Centred { dimension, index, support } in &centred[self.cell_type(parent)] {
                    of_support[usize::from(support)] =
                        numbers[dimension][self.entity(parent, dimension, index)];
                }
                placements.copy_from_slice(patterns.brood(self, parent));
                for (child, &placement) in placements.iter().enumerate() {
                    for (slot, &support) in (child * stride..).zip(patterns.supports(placement)) {
                        (vertices[slot], supports[slot]) =
                            (of_support[usize::from(support)], support);
                    }
                }
            },
        );
        drop(numbers);
        let parents: Vec<u32> =
            (0..placements.len() as u32).map(|child| child >> self.dimension).collect();
        let cells = if let [only] = *self.cell_types() {
            CellList::uniform(only, vertices)
        } else {
            vertices.retain(|&vertex| vertex != NONE);
            let types = parents.iter().map(|&parent| self.cell_type(parent as usize));
            CellList::mixed(types.collect(), vertices)
        };
        let children = Children { points, cells, supports, parents };
        let placements = Placements::new(patterns, placements);
        Ok(Self { placements, ..self.descendant(children, None)? })
    }

    /// Each vertex is followed by the centres of the entities that have it as their lowest, so that
    /// neighbours stay close in the numbering. The order of those of one facet depends only on the
    /// order of its vertices, and so is the same on both sides of a seam.
    fn nodes(&self) -> Result<Nodes> {
        let mut numbers: [Vec<u32>; 4] = Default::default();
        if !self.is_simplicial() {
            (2..=self.dimension).for_each(|k| numbers[k] = vec![NONE; self.entity_count(k)]);
        }
        let mut points = Vec::with_capacity(self.vertex_count() + self.edge_count());
        let mut edges = self.edge_vertices().into_iter().peekable();
        let mut centres = self.centres().into_iter().peekable();
        numbers[0].reserve_exact(self.vertex_count());
        numbers[1].reserve_exact(self.edge_count());
        for (vertex, &point) in (0..).zip(&self.points) {
            numbers[0].push(points.len() as u32);
            points.push(point);
            while let Some([_, other]) = edges.next_if(|edge| edge[0] == vertex) {
                numbers[1].push(points.len() as u32);
                points.push(self.halve(point, self.points[other as usize])?);
            }
            while let Some((_, dimension, entity, centre)) = centres.next_if(|own| own.0 == vertex)
            {
                numbers[dimension][entity] = points.len() as u32;
                points.push(centre);
            }
        }
        if self.dimension == 1 {
            // As entities, the edges have the numbers of the cells.
            let of_cell = |cell: usize| numbers[1][self.cell_edges(cell)[0] as usize];
            numbers[1] = (0..self.cell_count()).map(of_cell).collect();
        }
        Ok(Nodes { points, numbers })
    }

    /// The lowest vertex, dimension, number and centre of each quadrilateral and hexahedron, ascending.
    fn centres(&self) -> Vec<(u32, usize, usize, Point)> {
        if self.is_simplicial() {
            return Vec::new();
        }
        let centred = self.per_type(centred);
        let of_cell = |cell: usize| {
            let (vertices, cell_type) = (self.cell(cell), self.cell_type(cell));
            centred[cell_type].iter().filter(|own| own.dimension > 1).map(move |own| {
                let corners = cell_type.entities(own.dimension)[own.index].vertices.iter();
                let lowest = corners.fold(NONE, |lowest, &k| lowest.min(vertices[k]));
                let centre = mean(own.support, |k| self.points[vertices[k] as usize]);
                (lowest, own.dimension, self.entity(cell, own.dimension, own.index), centre)
            })
        };
        let mut all: Vec<_> =
            (0..self.cell_count()).into_par_iter().flat_map_iter(of_cell).collect();
        all.par_sort_by_key(|own| (own.0, own.1, own.2));
        all.dedup_by_key(|own| (own.1, own.2));
        all
    }

    /// The midpoint of an edge.
    pub(super) fn halve(&self, a: Point, b: Point) -> Result<Point> {
        if can_halve(a, b) { Ok(midpoint(a, b)) } else { Err(self.too_fine(a, b)) }
    }

    pub(super) fn too_fine(&self, a: Point, b: Point) -> Error {
        Error::new(
            crate::ErrorKind::TooFine,
            format!(
                "cannot refine {} further near {}: round-off leaves no midpoint for an edge of length \
             {:.1e}; coordinates are finest near the origin, so move that point there",
                self.name,
                show(&a[..self.dimension]),
                distance(a, b)
            ),
        )
    }
}
