//! A field at any points, much faster than its own basis gives it.
//!
//! A cell's polynomial of degree k is sampled at the nodes α/k, and interpolated with Silvester's
//! form of the Lagrange basis: the product over the vertices i of binomial(kλᵢ, αᵢ).

use faer::Mat;
use num_complex::Complex64;

use crate::element::{Affine, Point, barycentric};
use crate::output::lattice::{Node, reference_point, vtk_order};
use crate::output::part::{Part, sample};
use crate::study::Field;

/// One part of a field. It remembers the last cell, so take a cell's points together.
#[derive(Clone)]
pub(super) struct Probe<'a> {
    field: &'a Field,
    part: Part,
    nodes: Vec<Node>,
    basis: Mat<f64>,
    cell: Option<(usize, Affine)>,
    /// The field at that cell's nodes.
    values: Vec<Complex64>,
    binomials: Vec<[f64; 4]>,
}

impl<'a> Probe<'a> {
    pub(super) fn new(field: &'a Field, part: Part) -> Self {
        let degree = field.degree().max(1);
        let nodes = vtk_order(field.mesh().dimension(), degree);
        let points: Vec<Point> = nodes.iter().map(reference_point).collect();
        let (basis, binomials) =
            (field.basis(field.mesh().cell_type(0), &points), vec![[1.0; 4]; degree + 1]);
        Self { field, part, nodes, basis, cell: None, values: Vec::new(), binomials }
    }

    pub(super) fn at(&mut self, cell: usize, point: Point) -> f64 {
        let map = match self.cell {
            Some((known, map)) if known == cell => map,
            _ => {
                sample(self.field, &self.basis, cell, &mut self.values);
                self.cell.insert((cell, self.field.mesh().affine(cell))).1
            }
        };
        let degree = self.binomials.len() - 1;
        let scaled = barycentric(map.pull_back(point)).map(|lambda| lambda * degree as f64);
        for k in 0..degree {
            let (before, share) = (self.binomials[k], 1.0 / (k + 1) as f64);
            self.binomials[k + 1] =
                std::array::from_fn(|i| before[i] * (scaled[i] - k as f64) * share);
        }
        let weight = |node: &Node| (0..4).map(|i| self.binomials[node[i]][i]).product::<f64>();
        let interpolate = |values: &[Complex64]| {
            values.iter().zip(&self.nodes).map(|(z, node)| z * weight(node)).sum()
        };
        self.part.of(self.values.chunks(self.nodes.len()).map(interpolate))
    }
}
