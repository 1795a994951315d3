//! The points of a grid of Lagrange cells, and their numbers.

use std::array::from_fn;

use super::lattice::{Node, vtk_order};
use crate::Mesh;
use crate::element::{CellType, Entity, PerType, Point};

/// The points of a grid. They are numbered in the order in which the cells first reach them.
pub(super) struct Nodes<'a> {
    mesh: &'a Mesh,
    patterns: PerType<Pattern>,
    /// By dimension, the number of the first point of each of the mesh's entities.
    first: [Vec<usize>; 4],
    /// The first point that each cell brings, and lastly the count of all.
    starts: Vec<usize>,
}

/// The nodes of one type of cell.
struct Pattern {
    points: Vec<Point>,
    /// For each node, the values of the vertices' hat functions, from whole numbers.
    hats: Vec<Vec<f64>>,
    runs: Vec<Run>,
    /// VTK's order, for a positive cell and for one that must be mirrored.
    orders: [Vec<usize>; 2],
}

/// The nodes inside one vertex, edge, face or cell. Unshared nodes all belong to the cell.
struct Run {
    dimension: usize,
    /// Its place among the cell's entities of that dimension.
    index: usize,
    entity: &'static Entity,
    /// The nodes in the order of their points, for each frame that the entity may have.
    frames: Vec<Vec<usize>>,
}

impl Pattern {
    fn new(cell_type: CellType, degree: usize, shared: bool) -> Self {
        let (points, top) = (cell_type.lattice(degree), cell_type.dimension());
        let whole = degree.pow(cell_type.factors().len() as u32) as f64;
        let weigh =
            |&x: &Point| cell_type.hats(x).map(|hat| (hat * whole).round() as u32).collect();
        let weights: Vec<Vec<u32>> = points.iter().map(weigh).collect();
        let run = |dimension: usize, (index, entity): (usize, &'static Entity)| {
            let is_inside = |own: &[u32]| match shared {
                true => (0..own.len()).filter(|&k| own[k] > 0).eq(entity.vertices.iter().copied()),
                false => dimension == top,
            };
            let in_frame = |frame: &[usize]| {
                let key = |&node: &usize| -> Vec<u32> {
                    frame.iter().map(|&k| weights[node][entity.vertices[k]]).collect()
                };
                let mut nodes: Vec<usize> =
                    (0..points.len()).filter(|&node| is_inside(&weights[node])).collect();
                nodes.sort_by_cached_key(key);
                nodes
            };
            // A simplex has its vertices in ascending order, and so every entity in its frame.
            let frames = match cell_type.is_simplex() || dimension == top {
                true => vec![in_frame(&Vec::from_iter(0..entity.vertices.len()))],
                false => entity.cell_type.symmetries().iter().map(|own| in_frame(own)).collect(),
            };
            Run { dimension, index, entity, frames }
        };
        let of_dimension = |k| cell_type.entities(k).iter().enumerate().map(move |own| run(k, own));
        let runs =
            (0..=top).flat_map(of_dimension).filter(|run| !run.frames[0].is_empty()).collect();

        let nodes: Vec<Node> = points
            .iter()
            .map(|point| point.map(|x| (x * degree as f64).round() as usize))
            .collect();
        let place = |[i, j, k]: Node| nodes.partition_point(|&[a, b, c]| [c, b, a] < [k, j, i]);
        // Swaps the first two vertices of the first factor.
        let mirrored = |node: Node| {
            [degree - node[..cell_type.factors()[0]].iter().sum::<usize>(), node[1], node[2]]
        };
        let order = vtk_order(cell_type, degree).into_iter();
        let orders = [order.clone().map(place).collect(), order.map(mirrored).map(place).collect()];
        let hats = weights.iter().map(|own| own.iter().map(|&w| f64::from(w) / whole).collect());
        Self { hats: hats.collect(), points, runs, orders }
    }
}

impl<'a> Nodes<'a> {
    /// Cells share the points that they have in common only if `shared`.
    pub(super) fn new(mesh: &'a Mesh, degree: usize, shared: bool) -> Self {
        let patterns = mesh.per_type(|own| Pattern::new(own, degree, shared));
        let (mut first, mut starts, mut count) = (<[Vec<usize>; 4]>::default(), vec![0], 0);
        for cell in 0..mesh.cell_count() {
            for run in &patterns[mesh.cell_type(cell)].runs {
                let index = mesh.entity(cell, run.dimension, run.index);
                let first = &mut first[run.dimension];
                first.resize(first.len().max(index + 1), usize::MAX);
                if first[index] == usize::MAX {
                    first[index] = count;
                    count += run.frames[0].len();
                }
            }
            starts.push(count);
        }
        Self { mesh, patterns, first, starts }
    }

    /// For each of a cell's entities, the number of its first point, and the nodes of its points.
    fn runs(&self, cell: usize) -> impl Iterator<Item = (usize, &[usize])> {
        let (mesh, vertices) = (self.mesh, self.mesh.cell(cell));
        self.patterns[mesh.cell_type(cell)].runs.iter().map(move |run| {
            let frame = match run.frames.len() {
                1 => 0,
                _ => run.entity.cell_type.frame(|k| vertices[run.entity.vertices[k]]),
            };
            let index = mesh.entity(cell, run.dimension, run.index);
            (self.first[run.dimension][index], &run.frames[frame][..])
        })
    }

    pub(super) fn point_count(&self) -> usize {
        self.starts[self.mesh.cell_count()]
    }

    /// The nodes as points of the reference cell.
    pub(super) fn reference_points(&self, cell_type: CellType) -> &[Point] {
        &self.patterns[cell_type].points
    }

    /// The nodes at which a cell brings new points, in the order of those points.
    pub(super) fn new_in(&self, cell: usize) -> impl Iterator<Item = usize> {
        let new = self.runs(cell).filter(move |&(first, _)| first >= self.starts[cell]);
        new.flat_map(|(_, nodes)| nodes).copied()
    }

    /// Sets `numbers` to that of the point at each of a cell's nodes.
    pub(super) fn number(&self, cell: usize, numbers: &mut Vec<usize>) {
        numbers.resize(self.patterns[self.mesh.cell_type(cell)].points.len(), 0);
        for (first, nodes) in self.runs(cell) {
            nodes.iter().zip(first..).for_each(|(&node, number)| numbers[node] = number);
        }
    }

    /// A cell's nodes in VTK's order, with a positive orientation.
    pub(super) fn order(&self, cell: usize) -> &[usize] {
        let map = self.mesh.affine(cell);
        &self.patterns[map.cell_type].orders[usize::from(map.determinant() < 0.0)]
    }

    /// Where the points lie that a cell brings. Straight cells give the same bits to a node that they
    /// have in common.
    pub(super) fn positions(&self, cell: usize) -> impl Iterator<Item = Point> {
        let (mesh, vertices) = (self.mesh, self.mesh.cell(cell));
        let Pattern { points, hats, .. } = &self.patterns[mesh.cell_type(cell)];
        let curved = (mesh.geometry_degree(cell) > 1).then(|| mesh.map(cell).positions(points));
        let mut ascending: [usize; 8] = from_fn(|k| k);
        ascending[..vertices.len()].sort_unstable_by_key(|&k| vertices[k]);
        let straight = move |node: usize| {
            let term = |&k: &usize| (mesh.points()[vertices[k] as usize], hats[node][k]);
            let mut terms = ascending[..vertices.len()].iter().map(term).filter(|own| own.1 > 0.0);
            let origin = terms.next().map_or([0.0; 3], |(corner, _)| corner);
            terms.fold(origin, |sum, (corner, share)| {
                from_fn(|axis| sum[axis] + share * (corner[axis] - origin[axis]))
            })
        };
        self.new_in(cell).map(move |node| {
            let [x, y, z] = match &curved {
                Some(positions) if !hats[node].contains(&1.0) => positions[node],
                _ => straight(node),
            };
            [x, y, z + mesh.elevation()]
        })
    }
}
