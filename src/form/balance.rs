//! A balance law: the equation that the test function 1 gives on each cell.
//!
//! It reads −∫_∂K q̂ + … = ∫_K f, where the flux q̂ stands for κ∇u·n. A formulation that declares it
//! gets boundary fluxes, a test-norm weight that suits the problem, a level for u where the conditions
//! leave it free, a first guess from a coarser mesh, and CG.

use super::formulation::DeclaredLaw;
use super::operand::Role;
use super::tensor::{Checked, Scope};
use super::term::{Atom, Term};
use super::{Boundary, Coefficient, Domain, Function, Operand};
use crate::element::{PerType, Space, View};
use crate::expression::Variable;

/// A balance law in a given dimension.
pub(crate) struct BalanceLaw {
    /// The trial slots of u, or its trace, and of the flux; and the test slot of the equation.
    pub potential: usize,
    pub flux: usize,
    pub test: usize,
    /// On each type of cell, the row of B and l that belongs to the test function 1.
    pub rows: PerType<usize>,
    /// κ: one scalar, or a matrix by rows.
    pub diffusion: Vec<Coefficient>,
    /// c, where the constant u = 1 puts (c, v) into the bilinear form.
    pub reaction: Coefficient,
    /// The same for each ⟨α, v⟩ on a part of the boundary.
    pub exchanges: Vec<(Boundary, Coefficient)>,
    /// The coefficients that carry u along, as convection does.
    pub transport: Vec<Coefficient>,
    /// Whether the test norm has [`Coefficient::balance_weight`], so that each cell is made to balance.
    pub enforced: bool,
}

/// A sum that is below this share of one of its terms has cancelled.
const CANCELLED: f64 = 1e-12;

impl Scope<'_> {
    pub(super) fn balance_law(
        &self,
        law: &DeclaredLaw,
        bilinear: &[Term],
        norm: &[Term],
    ) -> Checked<BalanceLaw> {
        let potential = self.slot(law.potential, Role::Trial, "Continuous or Trace", |space| {
            space.is_continuous()
        })?;
        let flux = self.slot(law.flux, Role::Trial, "NormalTrace", |space| {
            matches!(space, Space::NormalTrace(_))
        })?;
        let test = self.slot(law.test, Role::Test, "Broken", |_| true)?;
        let first = &self.trial.slots[0];
        let is_u = match self.trial.slots[potential].space {
            Space::Continuous(_) => potential == 0,
            _ => matches!(first.space, Space::Broken(_)) && self.trial.slots_of(0).len() == 1,
        };
        if !is_u {
            let name = law.potential.name;
            return Err(format!(
                "the first trial function must be {name}, or the scalar that it is the trace of"
            ));
        }
        let atom = |role, slot| Atom { role, slot, view: View::Value };
        let v = atom(Role::Test, test);
        let pairs = |term: &Term, slot: usize| {
            (term.trial, term.test) == (Some(atom(Role::Trial, slot)), v)
        };
        let outflow = |term: &Term| {
            pairs(term, flux) && term.domain == Domain::Skeleton && term.coefficient.is(-1.0)
        };
        if !bilinear.iter().any(outflow) {
            let (flux, v) = (law.flux.name, law.test.name);
            return Err(format!("the bilinear form must have the term -skeleton({flux}, {v})"));
        }

        // u has its values inside the cells in the first slot. By parts, a term in ∂v adds to c.
        let in_cells = |trial: Atom, test: Atom| {
            let same = |term: &&Term| (term.trial, term.test) == (Some(trial), test);
            let term = bilinear.iter().filter(same).find(|term| term.domain == Domain::Cell);
            term.map_or(0.0.into(), |term| term.coefficient.clone())
        };
        let u = atom(Role::Trial, 0);
        let plain = in_cells(u, v);
        let (mut reaction, mut transport) = (plain.clone(), Vec::new());
        for (axis, variable) in Variable::POINT.into_iter().enumerate().take(self.trial.dimension) {
            let carried = in_cells(u, Atom { view: View::Slope(axis), ..v });
            reaction = reaction - carried.map(move |c| c.derivative(variable));
            transport.extend([carried, in_cells(Atom { view: View::Slope(axis), ..u }, v)]);
        }
        let exchange = |term: &Term| match &term.domain {
            Domain::Boundary(on) if pairs(term, potential) || pairs(term, 0) => {
                Some((on.clone(), term.coefficient.clone()))
            }
            _ => None,
        };
        Ok(BalanceLaw {
            potential,
            flux,
            test,
            rows: self
                .test
                .all()
                .map(|own| (own.cell_type, own.slots[test].positions[0]))
                .collect(),
            diffusion: self.diffusion(&law.diffusion)?,
            reaction: (reaction.abs() - CANCELLED * plain.abs()).max(0.0),
            exchanges: bilinear.iter().filter_map(exchange).collect(),
            transport,
            enforced: norm.iter().any(|term| term.coefficient.uses(Variable::BalanceWeight)),
        })
    }

    /// The slot of a scalar function whose space `fits`, which `wanted` puts in words.
    fn slot(
        &self,
        function: Function,
        role: Role,
        wanted: &str,
        fits: impl Fn(Space) -> bool,
    ) -> Checked<usize> {
        let tensor = self.expand(&function.into())?;
        let layout = if role == Role::Trial { self.trial } else { self.test };
        match tensor.sums[0][0].0 {
            Some(atom)
                if atom.role == role
                    && tensor.shape.is_empty()
                    && fits(layout.slots[atom.slot].space) =>
            {
                Ok(atom.slot)
            }
            _ => {
                let side = format!("{role:?}").to_lowercase();
                Err(format!("{} must be a scalar {side} function in {wanted}", function.name))
            }
        }
    }

    fn diffusion(&self, diffusion: &Operand) -> Checked<Vec<Coefficient>> {
        let (tensor, d) = (self.expand(diffusion)?, self.trial.dimension);
        let fits = tensor.shape.is_empty() || tensor.shape == [d, d];
        (tensor.data().filter(|_| fits))
            .ok_or_else(|| format!("{diffusion} must be data, and a scalar or a {d}×{d} matrix"))
    }
}
