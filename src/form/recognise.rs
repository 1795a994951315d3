//! Recognises primal DPG for the scalar equation in a form that does not say what it is:
//!
//! (κ∇u, ∇v) + (β·∇u + cu, v) + ⟨αu, v⟩ − ⟨q̂, v⟩.

use super::operand::Role;
use super::term::{Atom, Term};
use super::{
    Boundary, Coefficient, Domain, Formulation, Function, Operand, Terms, largest_at_centroids,
};
use crate::element::{Space, View};
use crate::{Expression, Mesh, Result};

const U: usize = 0;
const FLUX: usize = 1;

pub(crate) struct ScalarEquation {
    /// κ by rows. A multiple of the identity has one entry.
    pub diffusion: Vec<Vec<Coefficient>>,
    pub convection: Vec<Coefficient>,
    pub reaction: Coefficient,
    /// Each α that the test norm has no term for.
    pub exchanges: Vec<(Boundary, Coefficient)>,
    /// The weight of ‖v‖² in the test norm, unless a balance law chooses it.
    pub leak: Option<Coefficient>,
}

impl Formulation {
    /// The equation, if the form is just that, with a positive κ and one condition on each part of the
    /// boundary. A balance law vouches that the system is regular, so nothing less will do.
    pub(crate) fn scalar_equation(&self, mesh: &Mesh) -> Result<Option<ScalarEquation>> {
        let (terms, d) = (Terms::new(self, mesh.cell_types())?, mesh.dimension());
        let spaces: Vec<Space> = terms.trial.slots.iter().map(|own| own.space).collect();
        let mut declarations = self.trials.iter().chain(&self.tests);
        let declared = &self.declared;
        let is_plain = matches!(spaces[..], [Space::Continuous(_), Space::NormalTrace(_)])
            && self.tests.len() == 1
            && declarations.all(|own| own.shape.lengths(d).is_empty())
            && declared.omissions.len() + declared.means.len() + declared.modes.len() == 0
            && declared.conserved.len() + declared.outflows.len() == 0
            && terms.bilinear.iter().all(belongs)
            && terms.bilinear.iter().any(|term| term.domain == Domain::Skeleton);
        if !is_plain || !has_one_condition_everywhere(&terms, mesh)? {
            return Ok(None);
        }

        let in_cells = |trial: View, test: View| {
            let views = |term: &Term| (term.trial.map(|own| own.view), term.test.view);
            let mut terms = terms.bilinear.iter().filter(|term| term.domain == Domain::Cell);
            let term = terms.find(|term| views(term) == (Some(trial), test));
            term.map_or(0.0.into(), |term| term.coefficient.clone())
        };
        let row = |i| (0..d).map(|j| in_cells(View::Slope(j), View::Slope(i))).collect();
        let mut diffusion: Vec<Vec<Coefficient>> = (0..d).map(row).collect();
        if is_isotropic(&diffusion, mesh)? {
            diffusion = vec![vec![diffusion[0][0].clone()]];
        }
        for minor in leading_minors(&diffusion) {
            if largest_at_centroids(&(-1.0 * minor), mesh)? >= 0.0 {
                return Ok(None);
            }
        }
        let exchange = |term: &Term| Some((term.domain.part()?.clone(), term.coefficient.clone()));
        let unmatched = terms.bilinear.iter().filter(|_| terms.boundary_norm(FLUX).is_empty());
        let is_enforced = terms.law.as_ref().is_some_and(|law| law.enforced);
        Ok(Some(ScalarEquation {
            diffusion,
            convection: (0..d).map(|axis| in_cells(View::Slope(axis), View::Value)).collect(),
            reaction: in_cells(View::Value, View::Value),
            exchanges: unmatched.filter_map(exchange).collect(),
            leak: terms.flux_norm(FLUX).filter(|_| !is_enforced).map(|[_, mass]| mass),
        }))
    }

    /// Declares the balance law of the form's own [`scalar_equation`](Self::scalar_equation), unless
    /// its author has.
    pub(crate) fn adopt_law(&mut self, ScalarEquation { diffusion, .. }: &ScalarEquation) {
        let function = |role, index: usize| Function {
            name: self.declarations(role)[index].name,
            role,
            index,
        };
        let (u, flux, v) =
            (function(Role::Trial, U), function(Role::Trial, FLUX), function(Role::Test, 0));
        let diffusion = match &diffusion[..] {
            [row] => Operand::from(&row[0]),
            _ => diffusion.clone().into(),
        };
        if self.law.is_none() {
            self.balance_law(u, flux, v, diffusion);
        }
    }
}

/// Whether a term has a place in the formula above.
fn belongs(term: &Term) -> bool {
    let Some(Atom { slot, view, .. }) = term.trial else { return false };
    match (&term.domain, slot, view, term.test.view) {
        (Domain::Skeleton, FLUX, View::Value, View::Value) => term.coefficient.is(-1.0),
        (Domain::Boundary(_), U, View::Value, View::Value)
        | (Domain::Cell, U, View::Slope(_), _)
        | (Domain::Cell, U, View::Value, View::Value) => true,
        _ => false,
    }
}

fn has_one_condition_everywhere(terms: &Terms, mesh: &Mesh) -> Result<bool> {
    let mut fixed = vec![[false; 2]; mesh.boundary_labels().len()];
    for fix in &terms.conditions.essential {
        let labels = fixed.iter_mut().zip(fix.on.resolve(mesh)?);
        labels.for_each(|(own, inside)| own[fix.slot] |= inside);
    }
    let of_facets = mesh.boundary_facets().iter().map(|facet| fixed[facet.label as usize]);
    Ok(of_facets.into_iter().all(|own| own[U] != own[FLUX]))
}

fn is_isotropic(tensor: &[Vec<Coefficient>], mesh: &Mesh) -> Result<bool> {
    for (i, row) in tensor.iter().enumerate() {
        for (j, entry) in row.iter().enumerate() {
            let excess = if i == j { entry.distance(&tensor[0][0]) } else { entry.clone() };
            if !excess.vanishes(mesh)? {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// Those of the real, symmetric part, which is definite where all of them are positive.
fn leading_minors(tensor: &[Vec<Coefficient>]) -> Vec<Coefficient> {
    let entry = |i: usize, j: usize| match i.max(j) < tensor.len() {
        true => (0.5 * (&tensor[i][j] + &tensor[j][i])).map(Expression::re),
        false => f64::from(i == j).into(),
    };
    let cofactor = |i: usize, j: usize| {
        let [(a, b), (c, e)] = [i, j].map(|k| ((k + 1) % 3, (k + 2) % 3));
        entry(a, c) * entry(b, e) - entry(a, e) * entry(b, c)
    };
    let determinant =
        (0..3).fold(0.0.into(), |sum: Coefficient, j| sum + entry(0, j) * cofactor(0, j));
    [entry(0, 0), cofactor(2, 2), determinant].into_iter().take(tensor.len()).collect()
}
