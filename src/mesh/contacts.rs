//! Finds where cells touch without being joined, as parts that were meshed separately do.
//!
//! The solver sees a boundary there. A crack or a slit looks the same, so this is a notice and not
//! an error.

use rayon::prelude::*;

use super::geometry::{Point, difference, dot, show};
use super::{Mesh, NONE};

/// A vector in whole multiples of `spacing`, so that nearly equal ones sort together.
fn rounded(vector: Point, spacing: f64) -> [i64; 3] {
    vector.map(|component| (component / spacing).round() as i64)
}

/// The vertices that have the same key as the different vertex before them.
fn doubles<K: Ord + Send>(mut keyed: Vec<(K, u32)>) -> Vec<u32> {
    keyed.par_sort_unstable();
    keyed.dedup();
    keyed.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| pair[1].1).collect()
}

impl Mesh {
    pub(super) fn seam_notice(&self) -> Option<String> {
        let (cause, vertex) = match self.coincident_vertices().first() {
            Some(&vertex) => ("separate vertices coincide", vertex),
            None => ("facets meet without matching", *self.unmatched_vertices().first()?),
        };
        Some(format!(
            "{cause} at {}, so the cells there are not joined and have a boundary between them; if \
             that is not meant, join the parts in Gmsh with Coherence or BooleanFragments",
            show(&self.points[vertex as usize][..self.dimension])
        ))
    }

    fn coincident_vertices(&self) -> Vec<u32> {
        let spacing = 1e-9 * self.extent();
        let place = |point| rounded(difference(point, self.bounding_box[0]), spacing);
        let vertices = (0..).zip(&self.points).zip(self.boundary_vertices());
        let outer = vertices.filter(|&(_, on_boundary)| on_boundary);
        doubles(outer.map(|((vertex, &point), _)| (place(point), vertex)).collect())
    }

    /// Two boundary edges that leave one vertex in the same direction lie on one another, as at a
    /// hanging vertex. So do two boundary faces that leave one edge in the same direction.
    fn unmatched_vertices(&self) -> Vec<u32> {
        let from = |a: u32, b: u32| difference(self.points[b as usize], self.points[a as usize]);
        let direction = |vector: Point| rounded(vector, 1e-7 * dot(vector, vector).sqrt());
        let mut hinged = Vec::new();
        for facet in self.boundary_facets() {
            let vertices = self.side(facet.cell as usize, facet.local.into());
            for far in vertices.clone() {
                let mut others = vertices.clone().filter(|&vertex| vertex != far);
                hinged.extend(others.clone().map(|a| (([a, NONE], direction(from(a, far))), far)));
                if let (Some(a), Some(b)) = (others.next(), others.next()) {
                    let (hinge, arm) = (from(a, b), from(a, far));
                    let along = dot(hinge, arm) / dot(hinge, hinge);
                    let across = difference(arm, hinge.map(|component| along * component));
                    hinged.push((([a, b], direction(across)), far));
                }
            }
        }
        doubles(hinged)
    }
}
