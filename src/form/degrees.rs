//! The degrees of a shipped method, as far as they depend on the types of the cells.

use super::{Declaration, Formulation, Layouts, Stability};
use crate::element::{CellType, Space};

/// Those of a method that is stable once its test functions tell all its fluxes apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Degrees {
    pub flux: usize,
    /// Without one, each type of cell gets the least that is stable, whatever was declared.
    pub test: Option<usize>,
    /// Whether a tetrahedron takes only the two degrees more that a rank test shows to be enough, up to
    /// fluxes of degree 2. At 3 they miss one flux.
    pub lean: bool,
    /// Whether each cell's volume is constrained. A continuous function locks under that unless every facet
    /// has an unknown of its own, which on a triangle takes degree 3.
    pub keeps_volume: bool,
}

impl Formulation {
    /// The trial functions on a mesh of these types of cell.
    pub(crate) fn trials_on(&self, mesh_types: &[CellType]) -> Vec<Declaration> {
        let has_triangles =
            mesh_types.iter().any(|own| matches!(own, CellType::Tetrahedron | CellType::Prism));
        let least =
            if has_triangles && self.degrees.is_some_and(|own| own.keeps_volume) { 3 } else { 0 };
        let raised = |own: &Declaration| match own.space {
            Space::Continuous(degree) => {
                Declaration { space: Space::Continuous(degree.max(least)), ..*own }
            }
            Space::Trace(degree) => Declaration { space: Space::Trace(degree.max(least)), ..*own },
            _ => own.clone(),
        };
        self.trials.iter().map(raised).collect()
    }

    /// The least test degree that is stable on one of them.
    fn stable_degree(
        &self,
        Degrees { flux, lean, keeps_volume, .. }: Degrees,
        cell_type: CellType,
        mesh_types: &[CellType],
    ) -> usize {
        let traces = self
            .trials_on(mesh_types)
            .into_iter()
            .filter(|own| keeps_volume && matches!(own.space, Space::Trace(_)));
        let enrichment = if lean && flux <= 2 { 2 } else { cell_type.enrichment() };
        traces.map(|own| own.space.degree() + 1).fold(flux + enrichment, usize::max)
    }

    /// The test functions on one of them. They keep the differences of their declared degrees.
    pub(crate) fn tests_on(
        &self,
        cell_type: CellType,
        mesh_types: &[CellType],
    ) -> Vec<Declaration> {
        let Some(degrees) = self.degrees else { return self.tests.clone() };
        let wanted =
            degrees.test.unwrap_or_else(|| self.stable_degree(degrees, cell_type, mesh_types));
        let declared = self.tests.iter().map(|own| own.space.degree()).fold(0, usize::max);
        let shifted = |degree: usize| (degree + wanted).saturating_sub(declared);
        let on_it = |own: &Declaration| match own.space {
            Space::BrokenNedelec(k) => {
                Declaration { space: Space::BrokenNedelec(shifted(k)), ..*own }
            }
            space => Declaration { space: Space::Broken(shifted(space.degree())), ..*own },
        };
        self.tests.iter().map(on_it).collect()
    }

    /// That of the least stable type of cell.
    pub(crate) fn stability(&self, cell_types: &[CellType]) -> Stability {
        let Some(degrees) = self.degrees else { return self.advice.stability };
        let stable = cell_types
            .iter()
            .map(|&own| self.stable_degree(degrees, own, cell_types))
            .fold(0, usize::max);
        Stability::of_order(degrees.test.unwrap_or(stable), stable)
    }

    /// The layouts of the saddle-point system: the test functions, and then the trial functions.
    pub(crate) fn mixed_layouts(&self, cell_types: &[CellType]) -> Layouts {
        Layouts::new(cell_types, |own| {
            [self.tests_on(own, cell_types), self.trials_on(cell_types)].concat()
        })
    }
}
