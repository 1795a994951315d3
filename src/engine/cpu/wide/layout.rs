//! All that is planned once for a job.

use super::places::Places;
use super::shape::{Rows, Shape};
use super::sums::Recipe;
use super::tables::Terms;
use crate::engine::{Matrices, Pass, Plan, cost};

/// What the threads of a job share.
pub struct Layout {
    pub(super) plan: Plan,
    pub(super) pass: Pass,
    /// Of a number of the input or the output.
    pub(super) parts: usize,
    pub(super) places: Places,
    pub(super) shape: Shape,
    pub(super) source: Source,
    /// The place of each entry of the Schur complement, and the factor of its imaginary part.
    pub(super) condensed: Vec<(u32, i8)>,
}

pub(super) enum Source {
    Tables(Terms),
    Products(Recipe),
}

impl Layout {
    /// For any pass but `OptimalTest`, any plan that is not `Dense`, and vectors of `width` lanes.
    pub fn new(plan: &Plan, pass: Pass, parts: usize, width: usize) -> Self {
        let sizes = [plan.test, plan.interior, plan.skeleton()];
        let rows = Rows::new(sizes, pass != Pass::Condense, parts, width);
        let (places, shape) = Places::best(plan, &rows);
        let source = match &plan.matrices {
            Matrices::Tables { gram, form, .. } => Source::Tables(Terms::new(gram, form, &places)),
            Matrices::Products(products) => Source::Products(Recipe::new(products, &places)),
            Matrices::Dense => unreachable!("dense elements have no layout"),
        };
        let skeleton = if pass == Pass::Condense { &places.trial[plan.interior..] } else { &[] };
        let mut condensed = Vec::new();
        for (i, &row) in skeleton.iter().enumerate() {
            condensed.extend(skeleton[..=i].iter().map(|&other| {
                (rows.place(row.max(other), row.min(other)) as u32, row.cmp(&other) as i8)
            }));
        }
        Self { plan: plan.clone(), pass, parts, places, shape, source, condensed }
    }

    /// The floating-point operations of the build and the factorisation, without padding, for
    /// matrices with `parts` parts to a number.
    pub fn flops(&self, parts: usize) -> f64 {
        (2 * parts * (cost::terms(&self.plan) + parts * self.shape.multiply_adds)) as f64
    }
}
