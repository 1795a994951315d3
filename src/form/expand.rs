//! Multiplies a formulation's integrals and conditions out into terms, and checks them for sense.

use super::integral::Integral;
use super::layout::Declaration;
use super::operand::Role;
use super::tensor::{Checked, Scope, Tensor};
use super::term::{Atom, Term};
use super::{Domain, Formulation, Function, Layouts, Operand, SlotValue, Terms, ValueShape};
use crate::element::{CellType, Space};
use crate::expression::Variable;
use crate::{Error, Expression, Result};

/// The highest degree of a space, by dimension.
pub(crate) const MAX_DEGREE: [usize; 4] = [0, 64, 24, 12];

/// The most test functions, and the most trial functions, of one cell.
const MAX_FUNCTIONS: usize = 2000;

impl Terms {
    pub(crate) fn new(formulation: &Formulation, cell_types: &[CellType]) -> Result<Self> {
        Self::expand(formulation, cell_types).map_err(Error::input)
    }

    fn expand(formulation: &Formulation, cell_types: &[CellType]) -> Checked<Self> {
        let trial = layouts(formulation, Role::Trial, cell_types)?;
        let test = layouts(formulation, Role::Test, cell_types)?;
        let scope =
            Scope { formulation, trial: &trial, test: &test, on_facets: false, bilinear: None };
        let mut bilinear = scope.integrals(&formulation.bilinear, Some(Role::Trial))?;
        let scope = Scope { bilinear: Some(&bilinear), ..scope };
        let load = scope.integrals(&formulation.load, None)?;
        let (mut norm, mut energy) = (Vec::new(), Vec::new());
        for integral in &formulation.norm {
            let text = format!("the test norm's {}", integral.as_norm());
            scope.integral(integral, (Some(Role::Test), Role::Test), &text, &mut norm)?;
        }
        for integral in &formulation.energy {
            let text = format!("the energy's {integral}");
            if integral.domain != Domain::Cell {
                return Err(format!("{text} must be an integral over the cells"));
            }
            scope.integral(integral, (Some(Role::Trial), Role::Trial), &text, &mut energy)?;
        }
        scope.check_coverage(&bilinear, &norm)?;
        let law = formulation.law.as_ref().map(|law| scope.balance_law(law, &bilinear, &norm));
        let law = law.transpose().map_err(|complaint| format!("the balance law: {complaint}"))?;
        let weighted = |term: &&Term| term.coefficient.uses(Variable::BalanceWeight);
        let elsewhere = norm.iter().filter(|_| law.is_none());
        if let Some(term) = elsewhere.chain(&bilinear).chain(&load).chain(&energy).find(weighted) {
            return Err(format!(
                "in {}: balance_weight() belongs in the test norm of a form with a balance_law",
                term.text
            ));
        }

        let conditions = scope.conditions()?;
        let exact = formulation.exact.as_ref().map(|value| {
            let first = &formulation.trials[0];
            scope
                .data_for(first, value)
                .map_err(|complaint| format!("the exact solution: {complaint}"))
        });
        let exact = exact.transpose()?;
        let modes = scope.modes(&bilinear, exact.as_deref())?;
        let (conserved, outputs) = (scope.conserved()?, scope.outputs()?);
        bilinear.extend(conditions.cancellations(&bilinear));
        Ok(Self {
            trial,
            test,
            bilinear,
            load,
            norm,
            energy,
            law,
            conditions,
            modes,
            conserved,
            outputs,
            exact,
        })
    }

    /// What `value`, which is data of the shape of trial function number `index`, gives its slots.
    pub(crate) fn slot_values(
        &self,
        formulation: &Formulation,
        index: usize,
        value: &Operand,
    ) -> Result<Vec<SlotValue>> {
        let function = Function { name: formulation.trials[index].name, role: Role::Trial, index };
        let scope = Scope {
            formulation,
            trial: &self.trial,
            test: &self.test,
            on_facets: false,
            bilinear: None,
        };
        scope.slot_values(function, value).map_err(Error::input)
    }
}

pub(super) fn layouts(
    formulation: &Formulation,
    role: Role,
    cell_types: &[CellType],
) -> Checked<Layouts> {
    let (declarations, dimension) = (formulation.declarations(role), cell_types[0].dimension());
    let side = format!("{role:?}").to_lowercase();
    for (index, &Declaration { name, space, shape }) in declarations.iter().enumerate() {
        let limit = MAX_DEGREE[dimension];
        let complaint = if declarations[..index].iter().any(|earlier| earlier.name == name) {
            "is declared twice".to_owned()
        } else if role == Role::Test && !matches!(space, Space::Broken(_) | Space::BrokenNedelec(_))
        {
            format!("is in {space:?}, but DPG needs a Broken test space")
        } else if space.is_continuous() && space.degree() == 0 {
            format!("is in {space:?}, but a continuous space has at least degree 1")
        } else if space.is_nedelec() && (dimension == 1 || shape != ValueShape::Vector) {
            format!("is in {space:?}, which holds vectors in 2D or 3D")
        } else if space.degree() > limit {
            format!("has degree {}, past the limit of {limit} in {dimension}D", space.degree())
        } else if role == Role::Trial && index == 0 && !space.fills_cells() {
            "comes first, so it must be Continuous or Broken, or Nedelec: reports are about it"
                .to_owned()
        } else {
            continue;
        };
        return Err(format!("the {side} function {name} {complaint}"));
    }
    let layouts = Layouts::new(cell_types, |own| match role {
        Role::Trial => formulation.trials_on(cell_types),
        Role::Test => formulation.tests_on(own, cell_types),
    });
    match layouts.widest {
        0 => Err(format!("the formulation has no {side} function")),
        1..=MAX_FUNCTIONS => Ok(layouts),
        len => Err(format!(
            "a cell has {len} {side} basis functions, past the limit of {MAX_FUNCTIONS}; \
             lower the order"
        )),
    }
}

impl Scope<'_> {
    fn integrals(&self, integrals: &[Integral], left_role: Option<Role>) -> Checked<Vec<Term>> {
        let mut terms = Vec::new();
        for integral in integrals {
            self.integral(integral, (left_role, Role::Test), &integral.to_string(), &mut terms)?;
        }
        Ok(terms)
    }

    /// Adds an integral's terms to `terms`. Its two operands must be made of these roles.
    pub(super) fn integral(
        &self,
        integral: &Integral,
        (left_role, right_role): (Option<Role>, Role),
        text: &str,
        terms: &mut Vec<Term>,
    ) -> Checked<()> {
        let scope = Scope { on_facets: integral.domain != Domain::Cell, ..*self };
        let side = |operand: &Operand, role: Option<Role>| {
            scope.side(operand, role).map_err(|complaint| format!("in {text}: {complaint}"))
        };
        let (left, right) =
            (side(&integral.left, left_role)?, side(&integral.right, Some(right_role))?);
        if left.shape != right.shape {
            return Err(format!("{text} pairs {} with {}", left.kind(), right.kind()));
        }
        for (left, right) in left.sums.iter().zip(&right.sums) {
            for &(trial, ref a) in left {
                for (test, b) in right.iter().filter_map(|(atom, b)| Some(((*atom)?, b))) {
                    let coefficient = a * b.map(Expression::conj);
                    let (domain, at_centre) = (integral.domain.clone(), integral.at_centre);
                    let same = |term: &&mut Term| {
                        (term.trial, term.test) == (trial, test)
                            && (&term.domain, term.at_centre) == (&domain, at_centre)
                    };
                    match terms.iter_mut().find(same) {
                        Some(term) => term.coefficient = &term.coefficient + coefficient,
                        None => terms.push(Term {
                            domain,
                            trial,
                            test,
                            coefficient,
                            at_centre,
                            text: text.into(),
                        }),
                    }
                }
            }
        }
        Ok(())
    }

    /// Expands an operand that must be linear in the functions of `role`, or be data.
    pub(super) fn side(&self, operand: &Operand, role: Option<Role>) -> Checked<Tensor> {
        let mut tensor = self.expand(operand)?;
        // A zero is linear in anything, as in the vector [u, 0].
        for sum in tensor.sums.iter_mut().filter(|_| role.is_some()) {
            sum.retain(|(atom, coefficient)| atom.is_some() || !coefficient.is_zero());
        }
        for &(atom, _) in tensor.sums.iter().flatten() {
            if atom.map(|atom| atom.role) != role {
                return Err(match role {
                    Some(Role::Trial) => format!("{operand} must be linear in the trial functions"),
                    Some(Role::Test) => format!("{operand} must be linear in the test functions"),
                    None => format!("{operand} must be data, with no trial or test function"),
                });
            }
            atom.map_or(Ok(()), |own| self.check_place(own))?;
        }
        Ok(tensor)
    }

    /// Refuses a function of the facets anywhere else.
    pub(super) fn check_place(&self, Atom { role, slot, view }: Atom) -> Checked<()> {
        let Declaration { name, space, .. } =
            self.formulation.declarations(role)[self.layouts(role).slots[slot].function];
        match space.fills_cells() || (self.on_facets && !view.is_derivative()) {
            true => Ok(()),
            false => Err(format!(
                "{name} lives on the facets, so it has no derivative and no value inside a cell"
            )),
        }
    }

    fn check_coverage(&self, bilinear: &[Term], norm: &[Term]) -> Checked<()> {
        for (index, slot) in self.trial.slots.iter().enumerate() {
            if !bilinear.iter().any(|term| term.trial.is_some_and(|atom| atom.slot == index)) {
                let name = self.formulation.trials[slot.function].name;
                return Err(format!("the trial function {name} is missing from the bilinear form"));
            }
        }
        for (index, slot) in self.test.slots.iter().enumerate() {
            if !norm.iter().any(|term| term.test.slot == index) {
                let name = self.formulation.tests[slot.function].name;
                return Err(format!(
                    "{}: it has no term in {name}",
                    self.formulation.indefinite_norm()
                ));
            }
        }
        Ok(())
    }
}

impl Formulation {
    /// The start of a message about a test norm that is not definite.
    pub(crate) fn indefinite_norm(&self) -> String {
        // The terms of a shipped norm would mean nothing to its user.
        if self.degrees.is_some() {
            return "the test norm is not definite".to_owned();
        }
        let terms: Vec<String> = self.norm.iter().map(Integral::as_norm).collect();
        format!("the test norm [{}] is not definite", terms.join(", "))
    }
}
