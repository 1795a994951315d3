//! An order of the cells in which neighbours in space are near each other: halve the mesh across
//! its longest side, and order each half likewise.

use rayon::prelude::*;

use crate::Mesh;
use crate::element::{Point, difference};

/// Fewer cells than this are not worth a thread of their own.
const SUBDOMAIN: usize = 2048;
/// So few cells are left in any order.
const CLUSTER: usize = 12;

pub(crate) struct CellOrder {
    pub cells: Vec<u32>,
}

impl CellOrder {
    pub(crate) fn new(mesh: &Mesh) -> Self {
        let (points, first) = (mesh.points(), mesh.cell(0).len() as f64);
        let centre = |cell: usize| {
            let corners = mesh.cell(cell).iter().map(|&vertex| points[vertex as usize]);
            let sum = corners.fold([0.0; 3], |sum, x| std::array::from_fn(|k| sum[k] + x[k]));
            // Any common multiple of the centres will do.
            let scale = first / mesh.cell(cell).len() as f64;
            (sum.map(|x| scale * x), cell as u32)
        };
        let mut centres: Vec<(Point, u32)> =
            (0..mesh.cell_count()).into_par_iter().map(centre).collect();
        halve(&mut centres);
        Self { cells: centres.iter().map(|&(_, cell)| cell).collect() }
    }
}

fn halve(centres: &mut [(Point, u32)]) {
    if centres.len() <= CLUSTER {
        return;
    }
    // A sample shows the longest side well enough.
    let (mut low, mut high) = (centres[0].0, centres[0].0);
    for (centre, _) in centres.iter().step_by(centres.len() / 256 + 1) {
        for k in 0..3 {
            low[k] = if centre[k] < low[k] { centre[k] } else { low[k] };
            high[k] = if centre[k] > high[k] { centre[k] } else { high[k] };
        }
    }
    let sides = difference(high, low);
    let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
    let middle = centres.len() / 2;
    centres.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = centres.split_at_mut(middle);
    if middle >= SUBDOMAIN {
        rayon::join(|| halve(first), || halve(second));
    } else {
        halve(first);
        halve(second);
    }
}
