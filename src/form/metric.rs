//! How what a form takes of a function on a cell follows from the function on the reference cell.
//!
//! A gradient and a Nédélec function map as u_a = Σ_α (∂ξ_α/∂x_a) û_α, and a curl as
//! c_a = Σ_α (∂x_a/∂ξ_α) ĉ_α / det(∂x/∂ξ). These are Piola's two maps.

use std::borrow::Cow;

use super::Tangents;
use crate::element::{CellType, Space, View, dot};

/// An entry of the geometry, by its reference axis α and its axis a.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Metric {
    /// ∂ξ_α/∂x_a.
    Inverse(usize, usize),
    /// The same of ∇ξ_α less its part along the facet's normal.
    Tangential(usize, usize),
    /// (∂x_a/∂ξ_α) / det(∂x/∂ξ).
    Piola(usize, usize),
}

impl Metric {
    /// The views on the reference cell that a `view` is the sum of, each with its factor.
    pub(crate) fn pull_back(
        view: View,
        space: Space,
        cell_type: CellType,
        facet: Option<usize>,
    ) -> Vec<(View, Option<Self>)> {
        let axes = 0..cell_type.dimension();
        match view {
            View::Value => vec![(view, None)],
            View::Slope(a) => axes.map(|k| (View::Slope(k), Some(Self::Inverse(k, a)))).collect(),
            View::Component(a) if space.fills_cells() => {
                axes.map(|k| (View::Component(k), Some(Self::Inverse(k, a)))).collect()
            }
            View::Component(a) => {
                let normal = facet.map_or([0.0; 3], |own| cell_type.walls()[own].gradient);
                let varies = |&k: &usize| normal[k].powi(2) < dot(normal, normal);
                let term = |k| (View::Component(k), Some(Self::Tangential(k, a)));
                axes.filter(varies).map(term).collect()
            }
            View::Curl(a) => {
                let term = |k| (View::Curl(k), Some(Self::Piola(k, a)));
                (if axes.len() == 3 { axes } else { 2..3 }).map(term).collect()
            }
        }
    }

    /// Its [rows](Tangents::rows).
    pub(crate) fn rows<'a>(self, tangents: &'a Tangents, facet: Option<usize>) -> Cow<'a, [f64]> {
        match self {
            Self::Inverse(alpha, a) => tangents.inverse(alpha, a),
            Self::Tangential(alpha, a) => Cow::Owned(tangents.rows(|_, own| {
                let normal = facet.map_or([0.0; 3], |facet| own.unit_normal(facet));
                own.inverse[alpha][a] - dot(own.inverse[alpha], normal) * normal[a]
            })),
            Self::Piola(alpha, a) => {
                Cow::Owned(tangents.rows(|_, own| own.edges[alpha][a] / own.determinant()))
            }
        }
    }
}
