//! Cuts a mesh into simplices on its own vertices, with the same boundary and regions.
//!
//! The simplices of a curved cell have its map, restricted. Those of a straight cell are straight, since
//! they are cheaper to solve on, except along the diagonal of a quadrilateral face that must keep its
//! bilinear shape. On either triangle of such a *held* face, that shape is quadratic.

use std::array::from_fn;

use rayon::prelude::*;

use super::cell_list::CellList;
use super::geometry::{Point, Simplex, difference, distance, warp};
use super::maps::MAX_DEGREE;
use super::offspring::{Children, Offspring, bits, blend};
use super::pulling::pull;
use super::surfaces::Step;
use super::{CellType, Curving, Mesh, NONE, require_room};
use crate::error::Result;

/// A face is plane if its warp is below this share of its size.
const PLANE: f64 = 1e-10;

/// A straight solid keeps its map if one of its straight simplices would have less than this share of
/// the volume that it has in the reference cell.
const SLIVER: f64 = 0.2;

impl Mesh {
    /// The mesh with each quadrilateral cut into 2 triangles, each prism into 3 tetrahedra and each
    /// hexahedron into 6. The vertices, the shapes of the boundary and the regions, the groups and the
    /// periodic sides are kept. Only a quadrilateral that is curved to a degree above 5 is not held
    /// exactly, but fitted at degree 10.
    ///
    /// ```
    /// use riesz::{CellType, Mesh, Shape};
    ///
    /// let bricks = Mesh::shape_of(CellType::Hexahedron, Shape::Cube, 2, 0.1)?;
    /// assert_eq!(bricks.split()?.cell_count(), 6 * 8);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn split(&self) -> Result<Self> {
        if self.is_simplicial() {
            return Ok(self.clone());
        }
        let most = if self.dimension == 2 { 2.0 } else { 6.0 };
        // Twice a product's degree is exact on its faces, and inside it only the validity matters.
        let degree = self.refitting_degree().unwrap_or(self.simplex_degree(2)).min(MAX_DEGREE);
        let (simplex, curving) = (CellType::simplex(self.dimension), self.curving());
        require_room(&[simplex], most * self.cell_count() as f64, Curving { degree, ..curving })?;
        let mut offspring = Offspring::new(self, self.simplices(), None)?;
        let mut is_kept: Vec<bool> =
            (0..self.cell_count()).map(|cell| self.geometry_degree(cell) > 1).collect();
        for child in offspring.slivers() {
            is_kept[offspring.parent_of(child)] = true;
        }
        offspring.bend(degree, &is_kept, &self.held_facets(&is_kept))?;
        let mesh = &offspring.mesh;
        if mesh.first_flat_cell().is_some() || mesh.check_cells().is_err() {
            let exact = self.simplex_degree(3);
            offspring.restrict_maps(exact.min(MAX_DEGREE), |_| true)?;
            if exact > MAX_DEGREE {
                offspring.mesh.check_cells()?;
            }
        }
        offspring.finish(Step::Split)
    }

    fn simplices(&self) -> Children {
        let faces = self.per_type(|cell_type| {
            let faces = cell_type.entities(2).iter();
            let round =
                faces.map(|own| own.cell_type.cycle().iter().map(|&k| own.vertices[k]).collect());
            round.collect::<Vec<Vec<usize>>>()
        });
        let (mut vertices, mut supports, mut parents) = (Vec::new(), Vec::new(), Vec::new());
        for cell in 0..self.cell_count() {
            let numbers = self.cell(cell);
            for mut corners in pull(&faces[self.cell_type(cell)], numbers) {
                corners.sort_unstable_by_key(|&k| numbers[k]);
                vertices.extend(corners.iter().map(|&k| numbers[k]));
                supports.extend(corners.iter().map(|&k| 1u8 << k));
                parents.push(cell as u32);
            }
        }
        let cells = CellList::uniform(CellType::simplex(self.dimension), vertices);
        Children { points: self.points.clone(), cells, supports, parents }
    }

    /// The highest total degree of a cell's map, counting at most so many of its `factors`.
    fn simplex_degree(&self, factors: usize) -> usize {
        let of_cell = |cell: usize| {
            self.geometry_degree(cell) * self.cell_type(cell).factors().len().min(factors)
        };
        (0..self.cell_count()).map(of_cell).fold(1, usize::max)
    }

    /// Whether each facet keeps its map: beside a cell that does, or where a warped one can be seen.
    fn held_facets(&self, is_kept: &[bool]) -> Vec<bool> {
        let is_held = |facet: usize| {
            let [first, second] = self.facet_cells(facet);
            let region = |cell: u32| (cell != NONE).then(|| self.region_label(cell as usize));
            is_kept[first as usize]
                || second != NONE && is_kept[second as usize]
                || region(first) != region(second)
                    && self.is_warped(first as usize, self.local_facet(first, facet as u32))
        };
        let mut held: Vec<bool> = (0..self.facet_count()).into_par_iter().map(is_held).collect();
        for side in self.interior_facets() {
            held[side.facet as usize] |= self.is_warped(side.cell as usize, side.local.into());
        }
        for joint in self.joints() {
            let [from, to] = [joint.from.facet as usize, joint.to.facet as usize];
            let either = held[from] || held[to];
            (held[from], held[to]) = (either, either);
        }
        held
    }

    fn is_warped(&self, cell: usize, local: usize) -> bool {
        let &[a, b, c, d] = &self.cell_type(cell).facet(local).vertices[..] else { return false };
        let point = |corner: usize| self.points[self.cell(cell)[corner] as usize];
        warp([a, b, c, d].map(point)) > PLANE * distance(point(a), point(d))
    }
}

impl Offspring<'_> {
    /// The tetrahedra that are far thinner than their parts of their parents, or turned over.
    fn slivers(&self) -> Vec<usize> {
        let is_sliver = |&child: &usize| {
            let whole = self.parent.affine(self.parent_of(child)).determinant();
            let share = Simplex::new(&self.corners(child), &[0, 1, 2, 3]).determinant();
            self.mesh.simplex(child).determinant() / (share * whole) < SLIVER
        };
        let solids = if self.mesh.dimension == 3 { self.mesh.cell_count() } else { 0 };
        (0..solids).into_par_iter().filter(is_sliver).collect()
    }

    /// Gives the children of kept cells their parents' maps, and bends the others onto held faces.
    fn bend(&mut self, degree: usize, is_kept: &[bool], is_held: &[bool]) -> Result<()> {
        enum Shape {
            Restricted(usize, Vec<Point>),
            Bent(Vec<Point>, Vec<Bend>),
        }
        let shape = |child: usize| {
            let cell = self.parent_of(child);
            if is_kept[cell] {
                return Some(Shape::Restricted(cell, self.corners(child)));
            }
            let bends = self.bends(child, is_held);
            (!bends.is_empty())
                .then(|| Shape::Bent(self.mesh.simplex(child).corners().to_vec(), bends))
        };
        let shapes: Vec<_> = (0..self.mesh.cell_count()).into_par_iter().map(shape).collect();
        let (parent, simplex) = (self.parent, self.mesh.cell_type(0));
        self.mesh.curve(degree, &|child, points| {
            Ok(shapes[child].as_ref().map(|shape| match shape {
                Shape::Restricted(cell, corners) => {
                    parent.map(*cell).positions(&blend(simplex, corners, points))
                }
                Shape::Bent(corners, bends) => {
                    let straight = blend(simplex, corners, points).into_iter().zip(points);
                    let bent = |(position, &point): (Point, &Point)| {
                        let hats: Vec<f64> = simplex.hats(point).collect();
                        bends.iter().fold(position, |sum: Point, Bend { ends: [i, j], twist }| {
                            from_fn(|axis| sum[axis] + hats[*i] * hats[*j] * twist[axis])
                        })
                    };
                    straight.map(bent).collect()
                }
            }))
        })
    }

    /// Those of a child's edges that are diagonals of held faces.
    fn bends(&self, child: usize, is_held: &[bool]) -> Vec<Bend> {
        let (parent, cell, supports) = (self.parent, self.parent_of(child), self.supports(child));
        let point = |corner: usize| parent.points[parent.cell(cell)[corner] as usize];
        let place = |corner: usize| supports.iter().position(|&own| own == bits(&[corner]));
        let mut bends = Vec::new();
        for (local, &facet) in parent.cell_facets(cell).iter().enumerate() {
            let &[a, b, c, d] = &parent.cell_type(cell).facet(local).vertices[..] else { continue };
            for [a, b, c, d] in [[a, b, c, d], [b, a, d, c]] {
                if let (true, Some(i), Some(j)) = (is_held[facet as usize], place(a), place(d)) {
                    let sides = [difference(point(b), point(a)), difference(point(d), point(c))];
                    bends.push(Bend { ends: [i, j], twist: difference(sides[0], sides[1]) });
                }
            }
        }
        bends
    }
}

/// Adds `twist` times the hat functions of two vertices to a straight simplex.
struct Bend {
    ends: [usize; 2],
    twist: Point,
}
