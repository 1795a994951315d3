//! What a report shows beyond the unknowns themselves: derived fields, forces and outflows.

use super::operand::Role;
use super::tensor::{Checked, Scope, Sum, Tensor};
use super::{Boundary, Coefficient, Declaration, Function, Operand, ValueShape};
use crate::element::Space;

/// A field that is projected on each cell's polynomials.
#[derive(Clone)]
pub(crate) struct Derived {
    /// Its space is broken.
    pub declaration: Declaration,
    pub sums: Vec<Sum>,
}

/// What is integrated over a part of the boundary, for each component of a force or for an outflow.
pub(crate) type Integrand = (Boundary, Vec<Sum>);

#[derive(Default)]
pub(crate) struct Outputs {
    /// The trial functions whose slots are not their components, and then the declared fields.
    pub trial: Vec<Derived>,
    /// Such test functions.
    pub test: Vec<Derived>,
    pub forces: Vec<Integrand>,
    pub outflows: Vec<Integrand>,
}

impl Outputs {
    /// All the fields of a solution: the trial functions that have values inside the cells, and then the others.
    pub(crate) fn fields(&self, trials: &[Declaration]) -> Vec<Declaration> {
        let mut derived = self.trial.iter().map(|own| &own.declaration);
        let declared = trials.iter().filter(|own| own.space.fills_cells());
        let mut fields: Vec<Declaration> = declared
            .filter_map(|own| if own.is_plain() { Some(own) } else { derived.next() })
            .cloned()
            .collect();
        fields.extend(derived.cloned());
        fields
    }

    pub(super) fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let on_boundary = self.forces.iter().chain(&self.outflows).map(|own| &own.1);
        let sums = self.trial.iter().map(|own| &own.sums).chain(on_boundary);
        sums.flatten().flatten().map(|own| &own.1)
    }
}

impl Scope<'_> {
    pub(super) fn outputs(&self) -> Checked<Outputs> {
        let (declared, d) = (&self.formulation.declared, self.trial.dimension);
        let mut trial = self.converted(Role::Trial)?;
        for (index, &(name, ref operand, is_magnitude)) in declared.fields.iter().enumerate() {
            let names = self.formulation.trials.iter().map(|own| own.name);
            if names.chain(declared.fields[..index].iter().map(|own| own.0)).any(|own| own == name)
            {
                return Err(format!(
                    "the field {name} has the name of another field or trial function"
                ));
            }
            let field = self.field(name, operand, is_magnitude);
            trial.push(field.map_err(|complaint| format!("the field {name}: {complaint}"))?);
        }
        if self.formulation.law.is_some() && !declared.outflows.is_empty() {
            return Err(
                "a balance law gives the fluxes itself, so the form can have no outflow".to_owned()
            );
        }
        let integrands = |list: &[(Boundary, Operand)], shape: &[usize], what: &str| {
            let integrand = |(on, operand): &(Boundary, Operand)| {
                let tensor = Scope { on_facets: true, ..*self }.affine(operand)?;
                match tensor.shape == shape {
                    true => Ok((on.clone(), tensor.sums)),
                    false => Err(format!("{what}, but {operand} is {}", tensor.kind())),
                }
            };
            list.iter().map(integrand).collect::<Checked<Vec<Integrand>>>()
        };
        Ok(Outputs {
            trial,
            test: self.converted(Role::Test)?,
            forces: integrands(
                &declared.forces,
                &[d],
                "a force has a component for each dimension",
            )?,
            outflows: integrands(&declared.outflows, &[], "an outflow is a scalar")?,
        })
    }

    fn converted(&self, role: Role) -> Checked<Vec<Derived>> {
        let all = self.formulation.declarations(role).iter().zip(0..);
        let needs_it = all.filter(|(own, _)| own.space.fills_cells() && !own.is_plain());
        let convert = |(&Declaration { name, shape, .. }, index): (&Declaration, usize)| {
            let sums = self.expand(&Function { name, role, index }.into())?.sums;
            let layouts = self.layouts(role);
            let degree = layouts.slots[layouts.slots_of(index).start].space.degree();
            let shape = if shape == ValueShape::Symmetric { ValueShape::Matrix } else { shape };
            Ok(Derived {
                declaration: Declaration { name, space: Space::Broken(degree), shape },
                sums,
            })
        };
        needs_it.map(convert).collect()
    }

    fn field(&self, name: &'static str, operand: &Operand, is_magnitude: bool) -> Checked<Derived> {
        let (tensor, d) = (self.affine(operand)?, self.trial.dimension);
        let shapes = [ValueShape::Scalar, ValueShape::Vector, ValueShape::Matrix];
        let shape = match shapes.into_iter().find(|own| own.lengths(d) == tensor.shape) {
            _ if is_magnitude => ValueShape::Magnitude(tensor.sums.len()),
            Some(shape) => shape,
            None => {
                return Err(format!("{operand} is {}, on a mesh of dimension {d}", tensor.kind()));
            }
        };
        // Only on a simplex does a derivative lower the degree.
        let lowers = self.trial.all().all(|own| own.cell_type.is_simplex());
        let atoms = tensor.sums.iter().flatten().filter_map(|own| own.0);
        let degrees = atoms.map(|own| {
            self.trial.slots[own.slot]
                .space
                .degree()
                .saturating_sub(usize::from(lowers && own.view.is_derivative()))
        });
        let space = Space::Broken(degrees.max().unwrap_or(self.formulation.degree()));
        Ok(Derived { declaration: Declaration { name, space, shape }, sums: tensor.sums })
    }

    /// Expands an operand that is made of trial functions and data.
    fn affine(&self, operand: &Operand) -> Checked<Tensor> {
        let tensor = self.expand(operand)?;
        for atom in tensor.sums.iter().flatten().filter_map(|own| own.0) {
            if atom.role == Role::Test {
                return Err(format!("{operand} must be made of trial functions and data"));
            }
            self.check_place(atom)?;
        }
        Ok(tensor)
    }
}
