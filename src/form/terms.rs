//! A formulation in a given dimension, as lists of scalar terms, checked for sense.

use super::formulation::Declaration;
use super::integral::Integral;
use super::operand::Role;
use super::tensor::{Atom, Checked, Scope, Tensor};
use super::{Boundary, Coefficient, Domain, Formulation, Layout, Operand};
use crate::element::Space;
use crate::{Error, Expression, Result};

/// The highest degree of a space, by dimension.
pub(crate) const MAX_DEGREE: [usize; 4] = [0, 64, 24, 12];

/// The most test functions, and the most trial functions, of one cell.
const MAX_FUNCTIONS: usize = 2000;

/// ∫ coefficient · trial · test. A term of the load has no trial atom. In a term of the test norm
/// both atoms are test functions.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub domain: Domain,
    pub trial: Option<Atom>,
    pub test: Atom,
    pub coefficient: Coefficient,
    /// The integral that the term comes from, for messages.
    pub text: String,
}

/// An essential condition on one slot.
pub(crate) struct Essential {
    pub slot: usize,
    pub on: Boundary,
    pub value: Coefficient,
    pub text: String,
}

pub(crate) struct Terms {
    pub trial: Layout,
    pub test: Layout,
    pub bilinear: Vec<Term>,
    pub load: Vec<Term>,
    pub norm: Vec<Term>,
    pub essential: Vec<Essential>,
    /// The components of the first trial function's exact value.
    pub exact: Option<Vec<Coefficient>>,
}

impl Terms {
    pub(crate) fn new(formulation: &Formulation, dimension: usize) -> Result<Self> {
        Self::expand(formulation, dimension).map_err(Error::input)
    }

    fn expand(formulation: &Formulation, dimension: usize) -> Checked<Self> {
        let trial = layout(&formulation.trials, Role::Trial, dimension)?;
        let test = layout(&formulation.tests, Role::Test, dimension)?;
        let scope =
            Scope { formulation, trial: &trial, test: &test, on_facets: false, bilinear: None };
        let bilinear = scope.integrals(&formulation.bilinear, Some(Role::Trial))?;
        let scope = Scope { bilinear: Some(&bilinear), ..scope };
        let load = scope.integrals(&formulation.load, None)?;
        let mut norm = Vec::new();
        for (domain, operand) in &formulation.norm {
            let (left, right) = (operand.clone(), operand.clone());
            let integral = Integral { domain: domain.clone(), left, right };
            scope.integral(
                &integral,
                Some(Role::Test),
                &format!("the test norm's {operand}"),
                &mut norm,
            )?;
        }
        scope.check_coverage(&bilinear, &norm)?;

        let essential = Scope { on_facets: true, ..scope }.essential()?;
        let exact = formulation.exact.as_ref().map(|value| {
            let first = &formulation.trials[0];
            scope
                .data_for(first, value)
                .map_err(|complaint| format!("the exact solution: {complaint}"))
        });
        let exact = exact.transpose()?;
        Ok(Self { trial, test, bilinear, load, norm, essential, exact })
    }

    /// The components of `value`, which is data of the shape of trial function number `function`.
    pub(crate) fn data_for(
        &self,
        formulation: &Formulation,
        function: usize,
        value: &Operand,
    ) -> Result<Vec<Coefficient>> {
        let declaration = &formulation.trials[function];
        let on_facets = matches!(declaration.space, Space::NormalTrace(_));
        let scope =
            Scope { formulation, trial: &self.trial, test: &self.test, on_facets, bilinear: None };
        scope.data_for(declaration, value).map_err(Error::input)
    }

    /// The test slot that a normal trace is paired with.
    pub(crate) fn partner(&self, slot: usize) -> Option<usize> {
        let paired = |term: &&Term| term.trial.is_some_and(|atom| atom.slot == slot);
        self.bilinear.iter().find(paired).map(|term| term.test.slot)
    }

    /// k and m, if the test norm is about k‖∇v‖² + m‖v‖² for the partner v of a normal trace.
    pub(crate) fn flux_norm(&self, slot: usize) -> Option<[Coefficient; 2]> {
        let partner = self.partner(slot)?;
        let square = |derivative: Option<usize>| {
            let atom = Atom { role: Role::Test, slot: partner, derivative };
            let own = |term: &&Term| {
                term.domain == Domain::Cell && (term.trial, term.test) == (Some(atom), atom)
            };
            self.norm.iter().find(own).map(|term| term.coefficient.clone())
        };
        let slopes: Option<Vec<Coefficient>> =
            (0..self.test.dimension).map(|k| square(Some(k))).collect();
        Some([slopes?.into_iter().reduce(|least, other| least.min(other))?, square(None)?])
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let terms = self.bilinear.iter().chain(&self.load).chain(&self.norm);
        (terms.map(|term| &term.coefficient))
            .chain(self.essential.iter().map(|essential| &essential.value))
            .chain(self.exact.iter().flatten())
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.coefficients().any(Coefficient::is_complex)
    }
}

fn layout(declarations: &[Declaration], role: Role, dimension: usize) -> Checked<Layout> {
    let side = format!("{role:?}").to_lowercase();
    for (index, &Declaration { name, space, .. }) in declarations.iter().enumerate() {
        let limit = MAX_DEGREE[dimension];
        let complaint = if declarations[..index].iter().any(|earlier| earlier.name == name) {
            "is declared twice".to_owned()
        } else if role == Role::Test && !matches!(space, Space::Broken(_)) {
            format!("is in {space:?}, but DPG needs a Broken test space")
        } else if space.is_continuous() && space.degree() == 0 {
            format!("is in {space:?}, but a continuous space has at least degree 1")
        } else if space.degree() > limit {
            format!("has degree {}, past the limit of {limit} in {dimension}D", space.degree())
        } else if role == Role::Trial && index == 0 && !space.fills_cells() {
            "comes first, so it must be Continuous or Broken: reports are about it".to_owned()
        } else {
            continue;
        };
        return Err(format!("the {side} function {name} {complaint}"));
    }
    let layout = Layout::new(dimension, declarations);
    match layout.len {
        0 => Err(format!("the formulation has no {side} function")),
        1..=MAX_FUNCTIONS => Ok(layout),
        len => Err(format!(
            "a cell has {len} {side} basis functions, past the limit of {MAX_FUNCTIONS}; lower the order"
        )),
    }
}

impl Scope<'_> {
    fn integrals(&self, integrals: &[Integral], left_role: Option<Role>) -> Checked<Vec<Term>> {
        let mut terms = Vec::new();
        for integral in integrals {
            self.integral(integral, left_role, &integral.to_string(), &mut terms)?;
        }
        Ok(terms)
    }

    /// Adds an integral's terms to `terms`. Its left operand must be made of `left_role`.
    fn integral(
        &self,
        integral: &Integral,
        left_role: Option<Role>,
        text: &str,
        terms: &mut Vec<Term>,
    ) -> Checked<()> {
        let scope = Scope { on_facets: integral.domain != Domain::Cell, ..*self };
        let side = |operand: &Operand, role: Option<Role>| {
            scope.side(operand, role).map_err(|complaint| format!("in {text}: {complaint}"))
        };
        let (left, right) =
            (side(&integral.left, left_role)?, side(&integral.right, Some(Role::Test))?);
        if left.shape != right.shape {
            return Err(format!("{text} pairs {} with {}", left.kind(), right.kind()));
        }
        for (left, right) in left.sums.iter().zip(&right.sums) {
            for &(trial, ref a) in left {
                for (test, b) in right.iter().filter_map(|(atom, b)| Some(((*atom)?, b))) {
                    let coefficient = a * b.map(Expression::conj);
                    let domain = integral.domain.clone();
                    let same = |term: &&mut Term| {
                        (term.trial, term.test) == (trial, test) && term.domain == domain
                    };
                    match terms.iter_mut().find(same) {
                        Some(term) => term.coefficient = &term.coefficient + coefficient,
                        None => {
                            terms.push(Term { domain, trial, test, coefficient, text: text.into() })
                        }
                    }
                }
            }
        }
        Ok(())
    }

    /// Expands an operand that must be linear in the functions of `role`, or be data.
    fn side(&self, operand: &Operand, role: Option<Role>) -> Checked<Tensor> {
        let tensor = self.expand(operand)?;
        for &(atom, _) in tensor.sums.iter().flatten() {
            if atom.map(|atom| atom.role) != role {
                return Err(match role {
                    Some(Role::Trial) => format!("{operand} must be linear in the trial functions"),
                    Some(Role::Test) => format!("{operand} must be linear in the test functions"),
                    None => format!("{operand} must be data, with no trial or test function"),
                });
            }
            if let Some(Atom { role: Role::Trial, slot, derivative }) = atom {
                let Declaration { name, space, .. } =
                    self.formulation.trials[self.trial.slots[slot].function];
                if !space.fills_cells() && (derivative.is_some() || !self.on_facets) {
                    return Err(format!(
                        "{name} lives on the facets, so it has no derivative and no value inside a cell"
                    ));
                }
            }
        }
        Ok(tensor)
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

    fn essential(&self) -> Checked<Vec<Essential>> {
        let mut conditions = Vec::new();
        for fix in &self.formulation.fixes {
            let text = format!("the value of {} on {}", fix.function.name, fix.on);
            let explain = |complaint: String| format!("{text}: {complaint}");
            self.side(&fix.function.into(), Some(Role::Trial)).map_err(explain)?;
            let declaration = &self.formulation.trials[fix.function.index];
            if matches!(declaration.space, Space::Broken(_)) {
                return Err(explain("a Broken function cannot be fixed; fix its trace".to_owned()));
            }
            let values = self.data_for(declaration, &fix.value).map_err(explain)?;
            for (slot, value) in self.trial.slots_of(fix.function.index).zip(values) {
                conditions.push(Essential { slot, on: fix.on.clone(), value, text: text.clone() });
            }
        }
        Ok(conditions)
    }

    fn data_for(&self, declaration: &Declaration, value: &Operand) -> Checked<Vec<Coefficient>> {
        let tensor = self.side(value, None)?;
        let components = tensor.data().unwrap_or_default();
        let d = self.trial.dimension;
        match (declaration.vector, &tensor.shape[..]) {
            (false, []) => Ok(components),
            (true, &[length]) if length == d => Ok(components),
            (true, []) if components[0].is_zero() => Ok(vec![0.0.into(); d]),
            _ => Err(format!("{value} is {}, unlike {}", tensor.kind(), declaration.name)),
        }
    }
}

impl Formulation {
    /// The start of a message about a test norm that is not definite.
    pub(crate) fn indefinite_norm(&self) -> String {
        let terms: Vec<String> = self.norm.iter().map(|(_, operand)| operand.to_string()).collect();
        format!("the test norm [{}] is not definite", terms.join(", "))
    }
}
