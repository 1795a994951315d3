//! Multiplies an operand out: each component becomes a sum of coefficients times atoms, where an
//! atom is one component of a function, or one partial derivative of it.

use super::operand::{Node, Role, Unary};
use super::term::{Atom, Term};
use super::{
    Coefficient, Declaration, Domain, Formulation, Function, Layouts, Operand, ValueShape, curl,
};
use crate::Expression;
use crate::element::View;
use crate::expression::Variable;

/// A sum of coefficients times atoms. Data has no atom.
pub(crate) type Sum = Vec<(Option<Atom>, Coefficient)>;

/// A scalar, vector or matrix of sums, by rows.
pub(super) struct Tensor {
    pub shape: Vec<usize>,
    pub sums: Vec<Sum>,
}

/// What is wrong with an operand, in words.
pub(super) type Checked<T> = Result<T, String>;

/// What an operand's meaning depends on.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub formulation: &'a Formulation,
    pub trial: &'a Layouts,
    pub test: &'a Layouts,
    pub on_facets: bool,
    /// The bilinear form, once it is known.
    pub bilinear: Option<&'a [Term]>,
}

impl Tensor {
    pub(super) fn from_fn(shape: &[usize], sum: impl Fn(usize) -> Checked<Sum>) -> Checked<Self> {
        let sums = (0..shape.iter().product()).map(sum).collect::<Checked<_>>()?;
        Ok(Self { shape: shape.to_vec(), sums })
    }

    pub(super) fn kind(&self) -> String {
        match self.shape[..] {
            [] => "a scalar".to_owned(),
            [1] => "a vector of 1 component".to_owned(),
            [length] => format!("a vector of {length} components"),
            [rows, columns] => format!("a {rows}×{columns} matrix"),
            _ => format!("a tensor of rank {}", self.shape.len()),
        }
    }

    pub(super) fn without_zeros(mut self) -> Self {
        self.sums.iter_mut().for_each(|sum| sum.retain(|own| !own.1.is_zero()));
        self
    }

    /// The components, if the tensor is data alone.
    pub(super) fn data(&self) -> Option<Vec<Coefficient>> {
        let data = |sum: &Sum| match &sum[..] {
            [] => Some(Coefficient::from(0.0)),
            [(None, coefficient)] => Some(coefficient.clone()),
            _ => None,
        };
        self.sums.iter().map(data).collect()
    }
}

/// Adds up the coefficients of each atom.
fn gather(parts: impl IntoIterator<Item = (Option<Atom>, Coefficient)>) -> Sum {
    let mut sum: Sum = Vec::new();
    for (atom, coefficient) in parts {
        match sum.iter_mut().find(|(known, _)| *known == atom) {
            Some((_, total)) => *total = &*total + coefficient,
            None => sum.push((atom, coefficient)),
        }
    }
    sum
}

pub(super) fn scale(sum: &Sum, factor: f64) -> Sum {
    sum.iter().map(|(atom, coefficient)| (*atom, factor * coefficient)).collect()
}

pub(super) fn multiply(left: &Sum, right: &Sum) -> Checked<Sum> {
    let mut parts = Vec::new();
    for (first, a) in left {
        for (second, b) in right {
            if first.is_some() && second.is_some() {
                return Err("multiplies two functions, which is not linear".to_owned());
            }
            parts.push((first.or(*second), a * b));
        }
    }
    Ok(gather(parts))
}

/// The product rule.
pub(super) fn differentiate(sum: &Sum, axis: usize) -> Checked<Sum> {
    let mut parts = Vec::new();
    for (atom, coefficient) in sum {
        let slope = coefficient.map(move |c| c.derivative(Variable::POINT[axis]));
        if atom.is_none() || !slope.is_zero() {
            parts.push((*atom, slope));
        }
        if let Some(atom) = atom {
            if matches!(atom.view, View::Component(_)) {
                return Err(
                    "differentiates a Nedelec function, which has a curl and no other derivative"
                        .to_owned(),
                );
            } else if atom.view.is_derivative() {
                return Err(
                    "takes a second derivative of a function; integrate by parts".to_owned()
                );
            }
            parts.push((Some(Atom { view: View::Slope(axis), ..*atom }), coefficient.clone()));
        }
    }
    Ok(gather(parts))
}

pub(super) fn total(sums: impl Iterator<Item = Checked<Sum>>) -> Checked<Sum> {
    Ok(gather(sums.collect::<Checked<Vec<Sum>>>()?.into_iter().flatten()))
}

impl Scope<'_> {
    pub(super) fn expand(&self, operand: &Operand) -> Checked<Tensor> {
        let d = self.trial.dimension;
        let data = |coefficient: Coefficient| Ok(vec![(None, coefficient)]);
        let tensor = match &*operand.0 {
            Node::Named(_, inner) => return self.expand(inner),
            Node::Function(function) => {
                self.components(*function, |atom, _| Ok(vec![(Some(atom), 1.0.into())]))
            }
            Node::Data(coefficient) => Tensor::from_fn(&[], |_| data(coefficient.clone())),
            Node::Identity => Tensor::from_fn(&[d, d], |k| match k % (d + 1) {
                0 => data(1.0.into()),
                _ => Ok(Vec::new()),
            }),
            Node::Normal if self.on_facets => {
                Tensor::from_fn(&[d], |k| data(Expression::variable(Variable::NORMAL[k]).into()))
            }
            Node::Normal => Err("has no meaning inside a cell".to_owned()),
            Node::Adjoint(function) => {
                self.components(*function, |atom, share| Ok(scale(&self.adjoint(atom)?, share)))
            }
            Node::Stack(items) => {
                stack(items.iter().map(|x| self.expand(x)).collect::<Checked<_>>()?)
            }
            Node::Component(whole, index) => component(&self.expand(whole)?, *index),
            Node::Unary(operator, inner) => unary(*operator, &self.expand(inner)?, d),
            Node::Sum(left, right) => add(&self.expand(left)?, &self.expand(right)?),
            Node::Product(left, right) => product(&self.expand(left)?, &self.expand(right)?),
            Node::Cross(left, right) => curl::cross(&self.expand(left)?, &self.expand(right)?, d),
            Node::Curl(inner) => self.curl(inner, &self.expand(inner)?),
            Node::Dot(left, right) => contract(&self.expand(left)?, &self.expand(right)?),
        };
        tensor.map_err(|complaint| format!("{operand} {complaint}"))
    }

    pub(super) fn layouts(&self, role: Role) -> &Layouts {
        if role == Role::Trial { self.trial } else { self.test }
    }

    /// That of a function, which must have this role.
    pub(super) fn declaration(&self, function: Function, role: Role) -> Checked<&Declaration> {
        let (name, side) = (function.name, format!("{role:?}").to_lowercase());
        match self.formulation.declarations(role).get(function.index) {
            _ if function.role != role => Err(format!("{name} is no {side} function")),
            Some(declaration) if declaration.name == name => Ok(declaration),
            _ => Err(format!("{name} belongs to another formulation")),
        }
    }

    /// A tensor of a function's shape. `sum` gets each component, and its share of its slot.
    fn components(
        &self,
        function: Function,
        sum: impl Fn(Atom, f64) -> Checked<Sum>,
    ) -> Checked<Tensor> {
        let (role, d) = (function.role, self.trial.dimension);
        let &Declaration { space, shape, .. } =
            self.declaration(function, role).map_err(|_| "belongs to another formulation")?;
        let first = self.layouts(role).slots_of(function.index).start;
        Tensor::from_fn(&shape.lengths(d), |k| match space.is_nedelec() {
            true => sum(Atom { role, slot: first, view: View::Component(k) }, 1.0),
            false => {
                let is_mirrored = shape == ValueShape::Symmetric && k % (d + 1) != 0;
                sum(
                    Atom { role, slot: first + shape.slot(k, d), view: View::Value },
                    if is_mirrored { 0.5 } else { 1.0 },
                )
            }
        })
    }

    fn adjoint(&self, atom: Atom) -> Checked<Sum> {
        let terms = self.bilinear.filter(|_| atom.role == Role::Trial);
        let mut parts = Vec::new();
        for term in terms.ok_or("needs a trial function, and cannot stand in the bilinear form")? {
            let Some(trial) = term.trial.filter(|own| own.slot == atom.slot) else { continue };
            if trial.view.is_derivative() || term.domain != Domain::Cell {
                return Err(format!(
                    "needs a function that stands only in cell integrals and is not \
                     differentiated, unlike that in {}",
                    term.text
                ));
            }
            parts.extend(
                (trial == atom).then(|| (Some(term.test), term.coefficient.map(Expression::conj))),
            );
        }
        Ok(gather(parts))
    }
}

fn stack(items: Vec<Tensor>) -> Checked<Tensor> {
    let first = items.first().ok_or("is empty")?;
    if let Some(other) = items.iter().find(|item| item.shape != first.shape) {
        return Err(format!("mixes {} and {}", first.kind(), other.kind()));
    }
    let shape = [&[items.len()], &first.shape[..]].concat();
    Ok(Tensor { shape, sums: items.into_iter().flat_map(|item| item.sums).collect() })
}

fn component(whole: &Tensor, index: usize) -> Checked<Tensor> {
    match whole.shape.split_first() {
        Some((&length, rest)) if index < length => {
            let width = whole.sums.len() / length;
            Tensor::from_fn(rest, |k| Ok(whole.sums[index * width + k].clone()))
        }
        _ => Err(format!("is past the end of {}", whole.kind())),
    }
}

pub(super) fn unary(operator: Unary, inner: &Tensor, d: usize) -> Checked<Tensor> {
    let Tensor { shape, sums } = inner;
    match (operator, &shape[..]) {
        (Unary::Negative, _) => Tensor::from_fn(shape, |k| Ok(scale(&sums[k], -1.0))),
        (Unary::Grad, _) => {
            Tensor::from_fn(&[&shape[..], &[d]].concat(), |k| differentiate(&sums[k / d], k % d))
        }
        (Unary::Div, [rest @ .., last]) if *last == d => Tensor::from_fn(rest, |k| {
            total((0..d).map(|axis| differentiate(&sums[k * d + axis], axis)))
        }),
        (Unary::Div, _) => Err(format!("needs a vector of {d} components, not {}", inner.kind())),
        (Unary::Transpose, &[rows, columns]) => {
            Tensor::from_fn(&[columns, rows], |k| Ok(sums[k % rows * columns + k / rows].clone()))
        }
        (Unary::Sym, &[n, columns]) if n == columns => Tensor::from_fn(shape, |k| {
            total([k, k % n * n + k / n].into_iter().map(|entry| Ok(scale(&sums[entry], 0.5))))
        }),
        (Unary::Tr, &[n, columns]) if n == columns => {
            Tensor::from_fn(&[], |_| total((0..n).map(|k| Ok(sums[k * (n + 1)].clone()))))
        }
        _ => Err(format!("needs a square matrix, not {}", inner.kind())),
    }
}

pub(super) fn add(left: &Tensor, right: &Tensor) -> Checked<Tensor> {
    if left.shape != right.shape {
        return Err(format!("adds {} to {}", left.kind(), right.kind()));
    }
    Tensor::from_fn(&left.shape, |k| Ok(gather(left.sums[k].iter().chain(&right.sums[k]).cloned())))
}

pub(super) fn product(left: &Tensor, right: &Tensor) -> Checked<Tensor> {
    let (scalar, other) = if left.shape.is_empty() { (left, right) } else { (right, left) };
    if !scalar.shape.is_empty() {
        return Err(format!("multiplies {} by {}; use dot", left.kind(), right.kind()));
    }
    Tensor::from_fn(&other.shape, |k| multiply(&scalar.sums[0], &other.sums[k]))
}

fn contract(left: &Tensor, right: &Tensor) -> Checked<Tensor> {
    match (left.shape.split_last(), right.shape.split_first()) {
        (Some((&n, before)), Some((&length, after))) if n == length => {
            let width = right.sums.len() / n;
            Tensor::from_fn(&[before, after].concat(), |k| {
                let (row, column) = (k / width * n, k % width);
                total(
                    (0..n).map(|j| multiply(&left.sums[row + j], &right.sums[j * width + column])),
                )
            })
        }
        _ => Err(format!("cannot multiply {} with {}", left.kind(), right.kind())),
    }
}
