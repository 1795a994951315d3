//! The points of a grid of Lagrange cells, and their numbers.

use crate::Mesh;
use crate::element::{Affine, Point, cross, dot, entities};
use crate::output::lattice::{Node, reference_point, vtk_order};

/// The vertex, edge, face or cell that a node lies inside.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entity {
    dimension: usize,
    /// Its place in [`entities`].
    local: usize,
}

/// The points of a grid. They are numbered in the order in which the cells first reach them.
pub(super) struct Nodes<'a> {
    mesh: &'a Mesh,
    degree: usize,
    /// A cell's nodes, entity by entity. Cells that share an entity list its nodes alike.
    nodes: Vec<Node>,
    /// For each node, its entity and its place there. Unshared nodes all belong to the cell.
    places: Vec<(Entity, usize)>,
    /// VTK's order as indices into `nodes`, for a positive cell and for one that must be mirrored.
    orders: [Vec<usize>; 2],
    /// By dimension, the number of the first point of each of the mesh's entities.
    first: [Vec<usize>; 4],
    /// The first point that each cell brings, and lastly the count of all.
    starts: Vec<usize>,
}

impl<'a> Nodes<'a> {
    /// Cells share the points that they have in common only if `shared`.
    pub(super) fn new(mesh: &'a Mesh, degree: usize, shared: bool) -> Self {
        let dimension = mesh.dimension();
        let entity_of = |node: &Node| {
            let vertices: Vec<usize> =
                (0..=dimension).filter(|&v| !shared || node[v] > 0).collect();
            let all = entities(dimension, vertices.len() - 1);
            let local = all.iter().take_while(|&&entity| entity != vertices).count();
            Entity { dimension: vertices.len() - 1, local }
        };
        let order = vtk_order(dimension, degree);
        let mut nodes = order.clone();
        nodes.sort_by_key(|node| (entity_of(node), *node));
        let owners: Vec<Entity> = nodes.iter().map(entity_of).collect();
        let places = (owners.iter().zip(0..))
            .map(|(entity, index)| {
                (*entity, index - owners.partition_point(|other| other < entity))
            })
            .collect();
        let index_of = |node: Node| nodes.iter().take_while(|&&other| other != node).count();
        let orders = [
            order.iter().map(|&node| index_of(node)).collect(),
            order.iter().map(|&[a, b, c, d]| index_of([b, a, c, d])).collect(),
        ];
        let (first, starts) = (Default::default(), vec![0]);
        let mut grid = Self { mesh, degree, nodes, places, orders, first, starts };
        grid.number();
        grid
    }

    fn number(&mut self) {
        let mut count = 0;
        for cell in 0..self.mesh.cell_count() {
            for run in self.places.chunk_by(|a, b| a.0 == b.0) {
                let entity = run[0].0;
                let index = self.global(cell, entity);
                let first = &mut self.first[entity.dimension];
                first.resize(first.len().max(index + 1), usize::MAX);
                if first[index] == usize::MAX {
                    first[index] = count;
                    count += run.len();
                }
            }
            self.starts.push(count);
        }
    }

    /// The mesh's number for one of a cell's entities.
    fn global(&self, cell: usize, Entity { dimension, local }: Entity) -> usize {
        match dimension {
            0 => self.mesh.cell(cell)[local] as usize,
            _ if dimension == self.mesh.dimension() => cell,
            _ if dimension + 1 == self.mesh.dimension() => {
                self.mesh.cell_facets(cell)[self.mesh.dimension() - local] as usize
            }
            _ => self.mesh.cell_edges(cell)[local] as usize,
        }
    }

    fn point_number(&self, cell: usize, node: usize) -> usize {
        let (entity, place) = self.places[node];
        self.first[entity.dimension][self.global(cell, entity)] + place
    }

    pub(super) fn point_count(&self) -> usize {
        self.starts[self.mesh.cell_count()]
    }

    pub(super) fn per_cell(&self) -> usize {
        self.nodes.len()
    }

    /// The nodes as points of the reference cell.
    pub(super) fn reference_points(&self) -> Vec<Point> {
        self.nodes.iter().map(reference_point).collect()
    }

    /// The nodes at which a cell brings new points, in the order of those points.
    pub(super) fn new_in(&self, cell: usize) -> impl Iterator<Item = usize> {
        (0..self.nodes.len())
            .filter(move |&node| self.point_number(cell, node) >= self.starts[cell])
    }

    /// A cell's points in VTK's order, with a positive orientation.
    pub(super) fn connectivity(&self, cell: usize) -> impl Iterator<Item = usize> {
        let [a, b, c] = self.mesh.affine(cell).edges;
        let order = &self.orders[usize::from(dot(a, cross(b, c)) < 0.0)];
        order.iter().map(move |&node| self.point_number(cell, node))
    }

    /// Where a node lies. Every cell that has it gets the same bits, so a viewer can merge points.
    pub(super) fn position(&self, cell: usize, node: usize) -> Point {
        let corners =
            self.mesh.cell(cell).iter().map(|&vertex| self.mesh.points()[vertex as usize]);
        let mut terms = corners.zip(self.nodes[node]).filter(|&(_, weight)| weight > 0);
        let origin = terms.next().map_or([0.0; 3], |(corner, _)| corner);
        let mut point = terms.fold(origin, |sum, (corner, weight)| {
            let share = weight as f64 / self.degree as f64;
            std::array::from_fn(|axis| sum[axis] + share * (corner[axis] - origin[axis]))
        });
        point[2] += self.mesh.elevation();
        point
    }
}
