//! Conforming local refinement: newest-vertex bisection of triangles, and the marked tetrahedra of
//! Arnold, Mukherjee and Pouly.
//!
//! Every triangular face has a marked edge, at first its longest, and the vertex opposite is its
//! *peak*. Both cells of a face agree on it, so they cut the face alike. From any first mesh the
//! closure ends, and the descendants of a cell fall into finitely many shapes.
//!
//! The only state is the set of halved edges. A cell's children follow from it: bisect until no
//! part has a halved edge. That may halve more edges, and the cells around those are visited again.
//! An edge on a seam is halved together with its twins.

use std::array::from_fn;
use std::borrow::Cow;
use std::collections::HashMap;

use rayon::prelude::*;

use super::cell_list::CellList;
use super::counterparts::{Corner, Counterparts, Edge};
use super::geometry::{Point, Simplex, midpoint, squared_distance};
use super::offspring::Children;
use super::seams::original;
use super::topology::local_edges;
use super::{Mesh, NONE, require_room};
use crate::error::{Error, Result};

/// How a cell is to be bisected. With its vertices ordered (a, b, c, d), the edge ab is halved.
#[derive(Clone, Copy, Debug)]
pub(super) struct Marking {
    /// The local vertices that are a, b, c and d.
    order: [u8; 4],
    faces: Faces,
}

/// What a tetrahedron needs beyond the order. The faces abc and abd have ab as their marked edge.
#[derive(Clone, Copy, Debug, Default)]
struct Faces {
    /// The peaks of the faces acd and bcd, as positions 0, 1 or 2 in those words.
    peaks: [u8; 2],
    /// Set for the children of an unflagged cell whose marked edges lie in one plane.
    flagged: bool,
}

/// A cell or a descendant of it, with its corners in the order of [`Marking`].
#[derive(Clone, Copy)]
struct Part {
    corners: [Corner; 4],
    faces: Faces,
}

impl Part {
    /// The half at a and the half at b, where `m` is the midpoint of ab.
    fn halves(self, dimension: usize, m: Corner) -> [Self; 2] {
        let [_, _, c, d] = self.corners;
        let Faces { peaks, flagged } = self.faces;
        let planar = peaks[0] == peaks[1] && peaks[0] != 0;
        from_fn(|half| {
            let end = self.corners[half];
            match dimension {
                1 => Self { corners: [end, m, m, m], ..self },
                2 => Self { corners: [end, c, m, m], ..self },
                _ => {
                    // The marked edge of the face that stays whole is halved next.
                    let corners = match peaks[half] {
                        0 => [c, d, end, m],
                        1 => [end, d, c, m],
                        _ => [end, c, d, m],
                    };
                    // The other faces have their peak at m, but for cdm in a flagged planar cell.
                    let peaks = [2, if planar && flagged { 1 } else { 2 }];
                    Self { corners, faces: Faces { peaks, flagged: planar && !flagged } }
                }
            }
        })
    }

    fn edge(&self, [i, j]: [usize; 2]) -> [u32; 2] {
        let (a, b) = (self.corners[i].vertex, self.corners[j].vertex);
        [a.min(b), a.max(b)]
    }
}

/// The set of halved edges as it grows.
struct Closure<'a> {
    mesh: &'a Mesh,
    points: Vec<Point>,
    midpoints: HashMap<[u32; 2], u32>,
    /// The edge that each new point halves.
    halved: Vec<[u32; 2]>,
    counterparts: Counterparts,
    /// Room for an edge and its twins.
    orbit: Vec<Edge>,
    /// Whether each point is an end of a halved edge. This spares most look-ups.
    is_end: Vec<bool>,
    /// Lists of the cells around each edge of the mesh, linked through the slots
    /// `cell * edges per cell + local edge`.
    first_slot: Vec<u32>,
    next_slot: Vec<u32>,
    pending: Vec<u32>,
    is_pending: Vec<bool>,
}

impl<'a> Closure<'a> {
    fn new(mesh: &'a Mesh) -> Self {
        let mut first_slot = vec![NONE; mesh.edge_count()];
        let edges = (0..mesh.cell_count()).flat_map(|cell| mesh.cell_edges(cell));
        let next_slot = (0..)
            .zip(edges)
            .map(|(slot, &edge)| std::mem::replace(&mut first_slot[edge as usize], slot))
            .collect();
        Self {
            mesh,
            points: mesh.points.clone(),
            midpoints: HashMap::new(),
            halved: Vec::new(),
            counterparts: Counterparts::new(mesh),
            orbit: Vec::new(),
            is_end: vec![false; mesh.vertex_count()],
            first_slot,
            next_slot,
            pending: Vec::new(),
            is_pending: vec![false; mesh.cell_count()],
        }
    }

    fn midpoint_of(&self, edge: [u32; 2]) -> Option<u32> {
        let possible = edge.iter().all(|&end| self.is_end[end as usize]);
        if possible { self.midpoints.get(&edge).copied() } else { None }
    }

    /// The midpoint of the edge ab of a part of `cell`, made if it is new.
    fn halve(&mut self, cell: usize, part: &Part) -> Result<Corner> {
        let edge = Edge { cell: cell as u32, ends: [part.corners[0], part.corners[1]] };
        if let Some(vertex) = self.midpoint_of(edge.vertices()) {
            return Ok(edge.middle(vertex));
        }
        let (mut orbit, mut middle) = (std::mem::take(&mut self.orbit), Corner::default());
        self.counterparts.halve(edge, self.points.len() as u32, &mut orbit);
        for own in &orbit {
            let (ends, corner) = (own.vertices(), own.middle(self.points.len() as u32));
            let [a, b] = ends.map(|end| self.points[end as usize]);
            self.points.push(self.mesh.halve(a, b)?);
            self.midpoints.insert(ends, corner.vertex);
            self.halved.push(ends);
            self.is_end.push(false);
            ends.iter().for_each(|&end| self.is_end[end as usize] = true);
            self.revisit(own.cell as usize, corner.support);
            if ends == edge.vertices() {
                middle = corner;
            }
        }
        self.orbit = orbit;
        Ok(middle)
    }

    /// Queues the cells that hold the point of `cell` with this support.
    fn revisit(&mut self, cell: usize, support: u8) {
        let mesh = self.mesh;
        let mut queue = |cell: u32| {
            if cell != NONE && !std::mem::replace(&mut self.is_pending[cell as usize], true) {
                self.pending.push(cell);
            }
        };
        let edges = local_edges(mesh.dimension);
        if let Some(local) = edges.iter().position(|[i, j]| support == 1 << i | 1 << j) {
            let mut slot = self.first_slot[mesh.cell_edges(cell)[local] as usize];
            while slot != NONE {
                queue(slot / edges.len() as u32);
                slot = self.next_slot[slot as usize];
            }
        } else if let Some(&facet) = mesh.cell_facets(cell).get(support.trailing_ones() as usize) {
            mesh.facet_cells(facet as usize).into_iter().for_each(queue);
        } else {
            queue(cell as u32);
        }
    }

    /// Bisects a part of `cell` until nothing of it has a halved edge, and lists what is left.
    fn divide(&mut self, cell: usize, part: Part, leaves: &mut Vec<Part>) -> Result<()> {
        let dimension = self.mesh.dimension;
        if local_edges(dimension).iter().all(|&edge| self.midpoint_of(part.edge(edge)).is_none()) {
            leaves.push(part);
            return Ok(());
        }
        let middle = self.halve(cell, &part)?;
        part.halves(dimension, middle)
            .into_iter()
            .try_for_each(|half| self.divide(cell, half, leaves))
    }
}

impl Mesh {
    /// The mesh in which each `marked` cell is bisected at least once, along with as many others as
    /// keep it conforming. Curved shapes, groups and periodic sides are inherited, vertices keep their
    /// numbers, and repeating it does not degrade the shapes of the cells.
    ///
    /// It is an error if a cell has become so small that f64 has no midpoint for its edge, or if
    /// the mesh has other cells than simplices: [`split`](Self::split) it first.
    pub fn bisect(&self, marked: &[usize]) -> Result<Self> {
        if let Some(cell) = marked.iter().find(|&&cell| cell >= self.cell_count()) {
            return Err(Error::input(format!(
                "cell {cell} is marked, and {} has {} cells, counted from 0",
                self.name,
                self.cell_count()
            )));
        }
        if let Some(other) = self.cell_types().iter().find(|own| !own.is_simplex()) {
            return Err(Error::input(format!(
                "{} has {}, and only simplices can be bisected; split it first",
                self.name,
                other.plural()
            )));
        }
        if let Some(closer) = self.with_closer_fit() {
            return closer.bisect(marked);
        }
        let curving = self.curving();
        require_room(self.cell_types(), self.cell_count() as f64, curving)?;
        let markings: Cow<[Marking]> = match &self.markings[..] {
            [] => self.first_markings().into(),
            inherited => inherited.into(),
        };
        let whole = |cell: usize| self.part(cell, markings[cell]);
        let mut closure = Closure::new(self);
        // The order of the list should not decide the numbering.
        let mut marked = marked.to_vec();
        marked.sort_unstable();
        for cell in marked {
            closure.halve(cell, &whole(cell))?;
        }
        let mut leaves = Vec::new();
        let mut counts = vec![1; self.cell_count()];
        while let Some(cell) = closure.pending.pop().map(|cell| cell as usize) {
            closure.is_pending[cell] = false;
            leaves.clear();
            closure.divide(cell, whole(cell), &mut leaves)?;
            counts[cell] = leaves.len();
        }
        let count: usize = counts.iter().sum();
        require_room(self.cell_types(), count as f64, curving)?;

        let corners = self.dimension + 1;
        let mut markings = Vec::with_capacity(count);
        let mut cells = Vec::with_capacity(count * corners);
        let mut supports = Vec::with_capacity(count * corners);
        let mut parents = Vec::with_capacity(count);
        for (cell, count) in counts.into_iter().enumerate() {
            leaves.clear();
            match count {
                1 => leaves.push(whole(cell)),
                _ => closure.divide(cell, whole(cell), &mut leaves)?,
            }
            for leaf in &leaves {
                let mut sorted = leaf.corners;
                let sorted = &mut sorted[..corners];
                sorted.sort_unstable();
                let order = leaf.corners.map(|c| sorted.iter().filter(|&&s| s < c).count() as u8);
                markings.push(Marking { order, faces: leaf.faces });
                cells.extend(sorted.iter().map(|corner| corner.vertex));
                supports.extend(sorted.iter().map(|corner| corner.support));
                parents.push(cell as u32);
                // Round-off flattens a thin cell before its edges run out of midpoints.
                let vertices = &cells[cells.len() - corners..];
                if count > 1
                    && self.is_affine(cell)
                    && Simplex::new(&closure.points, vertices).is_flat()
                {
                    let [a, b] = leaf.edge([0, 1]).map(|end| closure.points[end as usize]);
                    return Err(self.too_fine(a, b));
                }
            }
        }
        let points = std::mem::take(&mut closure.points);
        let halved = std::mem::take(&mut closure.halved);
        drop(closure);
        let cells = CellList::uniform(self.cell_type(0), cells);
        let children = Children { points, cells, supports, parents };
        let locator = |cell: usize, vertex: u32| self.locate(&halved, cell, vertex);
        Ok(Self { markings, ..self.descendant(children, Some(&locator))? })
    }

    /// The reference coordinates of a vertex in a cell. The new ones are the midpoints of `halved`.
    fn locate(&self, halved: &[[u32; 2]], cell: usize, vertex: u32) -> Point {
        let Some(new) = (vertex as usize).checked_sub(self.vertex_count()) else {
            return self.corner_at(cell, vertex);
        };
        let [a, b] = halved[new].map(|end| self.locate(halved, cell, end));
        midpoint(a, b)
    }

    fn part(&self, cell: usize, marking: Marking) -> Part {
        let corner = |i: u8| Corner { vertex: self.cell(cell)[i as usize], support: 1 << i };
        Part { corners: marking.order.map(corner), faces: marking.faces }
    }

    fn first_markings(&self) -> Vec<Marking> {
        let twins = self.twins(1);
        let edges = if twins.is_empty() { Vec::new() } else { self.edge_vertices() };
        let of_cell = |cell: usize| {
            self.first_marking(|local: [usize; 2]| {
                if twins.is_empty() {
                    return local.map(|corner| self.cell(cell)[corner]);
                }
                let index = local_edges(self.dimension).partition_point(|&own| own < local);
                edges[original(twins, self.cell_edges(cell)[index]) as usize]
            })
        };
        (0..self.cell_count()).into_par_iter().map(of_cell).collect()
    }

    /// Marks the longest edge of the cell and of each face. An edge is measured between the vertices that
    /// `measured` gives for its corners, which are the same for all its twins.
    fn first_marking(&self, measured: impl Fn([usize; 2]) -> [u32; 2]) -> Marking {
        // A strict order that all cells agree on. Vertex numbers decide only where nothing else can.
        let rank = |i: u8, j: u8| {
            let local = [i.min(j), i.max(j)].map(usize::from);
            let ends = measured(local);
            let [a, b] = ends.map(|end| self.points[end as usize]);
            (squared_distance(a, b), midpoint(a, b), ends, local)
        };
        let edges = local_edges(self.dimension).iter().map(|edge| edge.map(|corner| corner as u8));
        let longer =
            |e: [u8; 2], f: [u8; 2]| if rank(e[0], e[1]) > rank(f[0], f[1]) { e } else { f };
        let [a, b] = edges.reduce(longer).unwrap_or([0, 1]);
        let mut others = (0..=self.dimension as u8).filter(|&corner| corner != a && corner != b);
        let [c, d] = from_fn(|_| others.next().unwrap_or(b));
        let peak = |end| {
            let opposite = [[c, d], [end, d], [end, c]];
            let longest = longer(longer(opposite[0], opposite[1]), opposite[2]);
            opposite.iter().take_while(|&&edge| edge != longest).count() as u8
        };
        let peaks = if self.dimension == 3 { [peak(a), peak(b)] } else { [0; 2] };
        Marking { order: [a, b, c, d], faces: Faces { peaks, flagged: false } }
    }
}
