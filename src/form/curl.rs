//! The cross product and the curl. In the plane, a scalar stands for a vector along z.

use super::operand::{Node, Unary};
use super::tensor::{
    Checked, Scope, Sum, Tensor, add, differentiate, multiply, product, scale, total, unary,
};
use super::{Atom, Operand};
use crate::element::View;

/// The three components of a vector, or in the plane of a scalar.
fn in_space(tensor: &Tensor, d: usize) -> Checked<[Sum; 3]> {
    let own = |k: usize| tensor.sums.get(k).cloned().unwrap_or_default();
    match tensor.shape[..] {
        _ if d == 1 => Err("has no meaning in 1D".to_owned()),
        [] if d == 2 => Ok([Vec::new(), Vec::new(), own(0)]),
        [length] if length == d => Ok([own(0), own(1), own(2)]),
        _ => Err(format!("needs a vector of {d} components, not {}", tensor.kind())),
    }
}

/// The vector whose component i is term(j, k) − term(k, j), for i, j and k in cyclic order. In the plane
/// it is a scalar if it lies `along_z`.
fn alternating(
    d: usize,
    along_z: bool,
    term: impl Fn(usize, usize) -> Checked<Sum>,
) -> Checked<Tensor> {
    let component = |i: usize| {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        total([term(j, k), term(k, j).map(|own| scale(&own, -1.0))].into_iter())
    };
    match d == 2 && along_z {
        true => Tensor::from_fn(&[], |_| component(2)),
        false => Tensor::from_fn(&[d], component),
    }
}

pub(super) fn cross(left: &Tensor, right: &Tensor, d: usize) -> Checked<Tensor> {
    let (a, b) = (in_space(left, d)?, in_space(right, d)?);
    if left.shape.is_empty() && right.shape.is_empty() {
        return Err("needs a vector, not two scalars".to_owned());
    }
    alternating(d, left.shape == right.shape, |j, k| multiply(&a[j], &b[k]))
}

impl Scope<'_> {
    /// The curl of `inner`, whose expansion is `tensor`.
    pub(super) fn curl(&self, inner: &Operand, tensor: &Tensor) -> Checked<Tensor> {
        let (d, sums) = (self.trial.dimension, in_space(tensor, self.trial.dimension)?);
        let mut atoms = sums.iter().flatten().filter_map(|own| own.0);
        let Some(atom) = atoms.find(|own| matches!(own.view, View::Component(_))) else {
            let slope = |axis, k: usize| {
                if axis < d { differentiate(&sums[k], axis) } else { Ok(Vec::new()) }
            };
            return alternating(d, !tensor.shape.is_empty(), slope);
        };
        // A Nédélec function has a curl but no partial derivatives, so the operand is taken apart.
        let curl = |operand: &Operand| self.curl(operand, &self.expand(operand)?);
        match &*inner.0 {
            Node::Function(_) => {
                let along =
                    |axis| Ok(vec![(Some(Atom { view: View::Curl(axis), ..atom }), 1.0.into())]);
                if d == 2 {
                    Tensor::from_fn(&[], |_| along(2))
                } else {
                    Tensor::from_fn(&[d], along)
                }
            }
            Node::Named(_, own) => curl(own),
            Node::Unary(Unary::Negative, own) => unary(Unary::Negative, &curl(own)?, d),
            Node::Sum(left, right) => add(&curl(left)?, &curl(right)?),
            Node::Product(left, right) => {
                let (factor, vector) =
                    if self.expand(left)?.shape.is_empty() { (left, right) } else { (right, left) };
                let factor = self.expand(factor)?;
                let twist = cross(&unary(Unary::Grad, &factor, d)?, &self.expand(vector)?, d)?;
                add(&twist.without_zeros(), &product(&factor, &curl(vector)?)?)
            }
            _ => {
                Err("can take a Nedelec function only whole, in sums and times scalars".to_owned())
            }
        }
    }
}
