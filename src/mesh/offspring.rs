//! What a mesh inherits from the one whose cells it was cut from: shape, groups and seams.

use std::array::from_fn;

use rayon::prelude::*;

use super::cell_list::CellList;
use super::patterns::mean;
use super::surfaces::Step;
use super::{BoundaryFacet, Mesh};
use crate::element::{CellType, Point};
use crate::error::Result;

/// The cells of a new mesh, with those of one parent together.
pub(super) struct Children {
    /// Where the vertices would be if the parents were straight.
    pub points: Vec<Point>,
    pub cells: CellList,
    /// For each entry of the cells' vertices, its *support*: the bits of those vertices of the parent
    /// whose hat functions are not zero there.
    pub supports: Vec<u8>,
    pub parents: Vec<u32>,
}

/// The reference coordinates in a parent of one of its children's vertices.
pub(super) type Locator<'a> = dyn Fn(usize, u32) -> Point + Sync + 'a;

/// Some vertices of a reference cell, as a support.
pub(super) fn bits(vertices: &[usize]) -> u8 {
    vertices.iter().map(|vertex| 1 << vertex).sum()
}

/// The images of reference points of a cell under the straight map to these `corners`.
pub(super) fn blend(cell_type: CellType, corners: &[Point], points: &[Point]) -> Vec<Point> {
    let image = |&point: &Point| {
        let terms = cell_type.hats(point).zip(corners);
        terms.fold([0.0; 3], |sum: Point, (hat, own)| from_fn(|axis| sum[axis] + hat * own[axis]))
    };
    points.iter().map(image).collect()
}

/// A new mesh in the making. Its seams are still open.
pub(super) struct Offspring<'a> {
    pub mesh: Mesh,
    pub parent: &'a Mesh,
    supports: Vec<u8>,
    /// Without it, each vertex is the mean of its support.
    locator: Option<&'a Locator<'a>>,
}

impl<'a> Offspring<'a> {
    /// The straight mesh of these children, in the groups of their parents.
    pub(super) fn new(
        parent: &'a Mesh,
        children: Children,
        locator: Option<&'a Locator<'a>>,
    ) -> Result<Self> {
        let Children { points, cells, supports, parents } = children;
        let mesh = Mesh {
            cell_labels: parents.par_iter().map(|&own| parent.region_label(own as usize)).collect(),
            surfaces: parent.surfaces_to_inherit(),
            fits: parent.fits.clone(),
            groups: parent.groups.clone(),
            name: parent.name.clone(),
            notices: parent.notices.clone(),
            losses: parent.losses.clone(),
            elevation: parent.elevation,
            parents,
            ..Mesh::connect(points, cells)?
        };
        let mut offspring = Self { mesh, parent, supports, locator };
        let mut labels = Vec::new();
        for side in parent.one_sided_facets().chain(parent.interior_facets()) {
            labels.extend(offspring.facets_in(side).into_iter().map(|facet| (facet, side.label)));
        }
        offspring.mesh.label_facets(labels);
        Ok(offspring)
    }

    pub(super) fn parent_of(&self, child: usize) -> usize {
        self.mesh.parents[child] as usize
    }

    pub(super) fn supports(&self, child: usize) -> &[u8] {
        &self.supports[child * self.mesh.cells.stride..][..self.mesh.cell(child).len()]
    }

    /// The facets that a facet of the parent was cut into.
    fn facets_in(&self, side: &BoundaryFacet) -> Vec<u32> {
        let (mesh, parents) = (&self.mesh, &self.mesh.parents);
        let within =
            bits(&self.parent.cell_type(side.cell as usize).facet(side.local.into()).vertices);
        let first = parents.partition_point(|&parent| parent < side.cell);
        let mut found = Vec::new();
        for child in (first..parents.len()).take_while(|&child| parents[child] == side.cell) {
            let supports = self.supports(child);
            for (local, &facet) in mesh.cell_facets(child).iter().enumerate() {
                let corners = &mesh.cell_type(child).facet(local).vertices;
                if corners.iter().all(|&corner| supports[corner] & !within == 0) {
                    found.push(facet);
                }
            }
        }
        found
    }

    /// The reference coordinates of a child's vertices in its parent.
    pub(super) fn corners(&self, child: usize) -> Vec<Point> {
        let parent = self.parent_of(child);
        if let Some(locator) = self.locator {
            return self.mesh.cell(child).iter().map(|&vertex| locator(parent, vertex)).collect();
        }
        let vertices = self.parent.cell_type(parent).corners();
        self.supports(child).iter().map(|&support| mean(support, |k| vertices[k])).collect()
    }

    /// Moves the vertices of the children of curved cells to their places, and gives those children the
    /// maps of their parents. Each child has its parent's type, so that its degree is the same.
    pub(super) fn inherit_shape(&mut self) -> Result<()> {
        let parent = self.parent;
        if parent.curved_degree() == 1 {
            return Ok(());
        }
        let is_curved = |cell: usize| parent.geometry_degree(cell) > 1;
        let moves: Vec<(usize, Vec<Point>)> = (0..self.mesh.cell_count())
            .into_par_iter()
            .filter(|&child| is_curved(self.parent_of(child)))
            .map(|child| (child, parent.map(self.parent_of(child)).positions(&self.corners(child))))
            .collect();
        for (child, positions) in moves {
            for (corner, position) in positions.into_iter().enumerate() {
                if !self.supports(child)[corner].is_power_of_two() {
                    let vertex = self.mesh.cell(child)[corner];
                    self.mesh.points[vertex as usize] = position;
                }
            }
        }
        self.restrict_maps(parent.curved_degree(), is_curved)
    }

    /// Fits maps of a `degree` to the parents' for the children of those that are `chosen`, and
    /// makes the others straight.
    pub(super) fn restrict_maps(
        &mut self,
        degree: usize,
        chosen: impl Fn(usize) -> bool + Sync,
    ) -> Result<()> {
        let place = |child: usize| {
            let cell = self.parent_of(child);
            chosen(cell).then(|| Box::new((cell, self.mesh.cell_type(child), self.corners(child))))
        };
        let places: Vec<_> = (0..self.mesh.cell_count()).into_par_iter().map(place).collect();
        let parent = self.parent;
        self.mesh.curve(degree, &|child, points| {
            Ok(places[child].as_deref().map(|(cell, cell_type, corners)| {
                parent.map(*cell).positions(&blend(*cell_type, corners, points))
            }))
        })
    }

    /// The mesh on its surfaces, and with its seams. The vertices within the two facets of each of the
    /// parent's joints must be in the same order: then so are the facets that they were cut into.
    pub(super) fn finish(mut self, step: Step) -> Result<Mesh> {
        let mut pairs = Vec::new();
        for joint in self.parent.joints() {
            let [mut from, mut to] = [&joint.from, &joint.to].map(|side| self.facets_in(side));
            from.sort_unstable();
            to.sort_unstable();
            pairs.extend(from.into_iter().zip(to).map(|(from, to)| ([from, to], joint.factor)));
        }
        // A surface on "all" leaves the seams out, so they are closed first.
        self.mesh.close_seams(&pairs)?;
        self.mesh.follow_surfaces(step)?;
        Ok(self.mesh)
    }
}

impl Mesh {
    /// The mesh of these children, each of its parent's type.
    pub(super) fn descendant(&self, children: Children, locator: Option<&Locator>) -> Result<Self> {
        let mut offspring = Offspring::new(self, children, locator)?;
        offspring.inherit_shape()?;
        offspring.finish(Step::Refinement)
    }

    /// The same cells, with these new `numbers` for the vertices, and no seams.
    pub(super) fn renumbered(&self, numbers: &[u32]) -> Result<Self> {
        let mut points = self.points.clone();
        numbers.iter().zip(&self.points).for_each(|(&number, &own)| points[number as usize] = own);
        let (mut cells, mut supports) = (self.cells.clone(), vec![0; self.cells.vertices.len()]);
        for cell in 0..self.cell_count() {
            let corners = self.cell(cell).iter().enumerate();
            let mut corners =
                Vec::from_iter(corners.map(|(k, &own)| (numbers[own as usize], 1 << k)));
            if self.cell_type(cell).is_simplex() {
                corners.sort_unstable();
            }
            for (slot, corner) in (cell * cells.stride..).zip(corners) {
                (cells.vertices[slot], supports[slot]) = corner;
            }
        }
        let parents = (0..self.cell_count() as u32).collect();
        let mut offspring =
            Offspring::new(self, Children { points, cells, supports, parents }, None)?;
        offspring.inherit_shape()?;
        Ok(Self { parents: Vec::new(), ..offspring.mesh })
    }
}
