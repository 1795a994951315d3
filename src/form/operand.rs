//! What stands inside an integral: scalars, vectors and matrices made of functions and data.

use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};
use std::sync::Arc;

use super::Coefficient;
use crate::Expression;

/// Which side of the form a function stands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Role {
    Trial,
    Test,
}

/// A trial or test function of a [`Formulation`](super::Formulation).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function {
    pub(super) name: &'static str,
    pub(super) role: Role,
    /// Its place among the functions of its role.
    pub(super) index: usize,
}

/// A scalar, vector or matrix that is linear in the trial or the test functions, or is data alone.
///
/// It converts from a [`Function`], from whatever converts to a [`Coefficient`], and from an array
/// of operands, whose items become the components or the rows. Operands of one shape add, and a
/// scalar multiplies any shape. Shapes are checked when the formulation meets a mesh.
#[derive(Clone, Debug)]
pub struct Operand(pub(super) Arc<Node>);

#[derive(Debug)]
pub(super) enum Node {
    Function(Function),
    Data(Coefficient),
    Identity,
    Normal,
    Adjoint(Function),
    Stack(Vec<Operand>),
    Component(Operand, usize),
    Unary(Unary, Operand),
    Sum(Operand, Operand),
    Product(Operand, Operand),
    Dot(Operand, Operand),
    Cross(Operand, Operand),
    Curl(Operand),
    Named(String, Operand),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Unary {
    Negative,
    Grad,
    Div,
    Transpose,
    Sym,
    Tr,
}

impl From<Node> for Operand {
    fn from(node: Node) -> Self {
        Self(Arc::new(node))
    }
}

impl Operand {
    /// Gives the operand a name for error messages.
    pub(crate) fn named(self, name: impl Into<String>) -> Self {
        Node::Named(name.into(), self).into()
    }
}

/// A function or a coefficient as it stands.
pub fn value(operand: impl Into<Operand>) -> Operand {
    operand.into()
}

/// The gradient. That of a vector u is the matrix whose row i is ∇uᵢ.
pub fn grad(operand: impl Into<Operand>) -> Operand {
    Node::Unary(Unary::Grad, operand.into()).into()
}

/// The divergence of a vector, or of each row of a matrix.
pub fn div(operand: impl Into<Operand>) -> Operand {
    Node::Unary(Unary::Div, operand.into()).into()
}

/// The curl of a vector. In 2D it is the scalar ∂u₁/∂x − ∂u₀/∂y, and that of a scalar s is the vector
/// (∂s/∂y, −∂s/∂x).
pub fn curl(operand: impl Into<Operand>) -> Operand {
    Node::Curl(operand.into()).into()
}

/// The cross product. In 2D a scalar stands for a vector along z, so two vectors give a scalar, and a
/// scalar and a vector give a vector.
pub fn cross(left: impl Into<Operand>, right: impl Into<Operand>) -> Operand {
    Node::Cross(left.into(), right.into()).into()
}

/// The transpose of a matrix.
pub fn transpose(operand: impl Into<Operand>) -> Operand {
    Node::Unary(Unary::Transpose, operand.into()).into()
}

/// The symmetric part of a matrix.
pub fn sym(operand: impl Into<Operand>) -> Operand {
    Node::Unary(Unary::Sym, operand.into()).into()
}

/// The sum of a matrix's diagonal.
pub fn tr(operand: impl Into<Operand>) -> Operand {
    Node::Unary(Unary::Tr, operand.into()).into()
}

/// The product of two vectors, or of a matrix with a vector or a matrix. Nothing is conjugated.
pub fn dot(left: impl Into<Operand>, right: impl Into<Operand>) -> Operand {
    Node::Dot(left.into(), right.into()).into()
}

/// A vector's component or a matrix's row, counted from 0.
pub fn component(operand: impl Into<Operand>, index: usize) -> Operand {
    Node::Component(operand.into(), index).into()
}

/// The identity matrix.
pub fn identity() -> Operand {
    Node::Identity.into()
}

/// The cell's outward unit normal, in an integral over facets.
pub fn normal() -> Operand {
    Node::Normal.into()
}

/// What the bilinear form pairs a trial function with inside the cells: A*v, if it reads
/// (u, A*v). The adjoints of all the fields of an ultraweak form make its graph norm.
pub fn adjoint(trial: Function) -> Operand {
    Node::Adjoint(trial).into()
}

impl fmt::Display for Operand {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let factor = |operand: &Self| match &*operand.0 {
            Node::Sum(..) => format!("({operand})"),
            _ => operand.to_string(),
        };
        match &*self.0 {
            Node::Function(function) => write!(formatter, "{}", function.name),
            Node::Data(coefficient) => write!(formatter, "{coefficient}"),
            Node::Identity => write!(formatter, "identity()"),
            Node::Normal => write!(formatter, "normal()"),
            Node::Adjoint(function) => write!(formatter, "adjoint({})", function.name),
            Node::Stack(items) => {
                let items: Vec<String> = items.iter().map(Self::to_string).collect();
                write!(formatter, "[{}]", items.join(", "))
            }
            Node::Component(operand, index) => write!(formatter, "component({operand}, {index})"),
            Node::Unary(Unary::Negative, operand) => write!(formatter, "-{}", factor(operand)),
            Node::Unary(operator, operand) => {
                write!(formatter, "{}({operand})", format!("{operator:?}").to_lowercase())
            }
            Node::Sum(left, right) => match &*right.0 {
                Node::Unary(Unary::Negative, right) => {
                    write!(formatter, "{left} - {}", factor(right))
                }
                _ => write!(formatter, "{left} + {right}"),
            },
            Node::Product(left, right) => write!(formatter, "{} * {}", factor(left), factor(right)),
            Node::Dot(left, right) => write!(formatter, "dot({left}, {right})"),
            Node::Cross(left, right) => write!(formatter, "cross({left}, {right})"),
            Node::Curl(operand) => write!(formatter, "curl({operand})"),
            Node::Named(name, _) => write!(formatter, "{name}"),
        }
    }
}

impl From<Function> for Operand {
    fn from(function: Function) -> Self {
        Node::Function(function).into()
    }
}

impl From<&Operand> for Operand {
    fn from(operand: &Operand) -> Self {
        operand.clone()
    }
}

impl<T: Into<Operand>, const N: usize> From<[T; N]> for Operand {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

impl<T: Into<Operand>> From<Vec<T>> for Operand {
    fn from(items: Vec<T>) -> Self {
        Node::Stack(items.into_iter().map(Into::into).collect()).into()
    }
}

macro_rules! data {
    ($($source:ty),*) => {$(
        impl From<$source> for Operand {
            fn from(data: $source) -> Self {
                Node::Data(data.into()).into()
            }
        }
    )*};
}

data!(Coefficient, &Coefficient, Expression, f64, num_complex::Complex64, &str);

macro_rules! linear_operators {
    ($($left:ty),*) => {$(
        impl<R: Into<Operand>> Add<R> for $left {
            type Output = Operand;
            fn add(self, right: R) -> Operand {
                Node::Sum(self.into(), right.into()).into()
            }
        }

        impl<R: Into<Operand>> Sub<R> for $left {
            type Output = Operand;
            fn sub(self, right: R) -> Operand {
                Node::Sum(self.into(), -right.into()).into()
            }
        }

        impl<R: Into<Operand>> Mul<R> for $left {
            type Output = Operand;
            fn mul(self, right: R) -> Operand {
                Node::Product(self.into(), right.into()).into()
            }
        }

        impl Neg for $left {
            type Output = Operand;
            fn neg(self) -> Operand {
                Node::Unary(Unary::Negative, self.into()).into()
            }
        }

        linear_operators!(f64, Coefficient, &Coefficient => $left);
    )*};
    ($($factor:ty),* => $right:ty) => {$(
        impl Mul<$right> for $factor {
            type Output = Operand;
            fn mul(self, right: $right) -> Operand {
                Node::Product(self.into(), right.into()).into()
            }
        }
    )*};
}

linear_operators!(Operand, &Operand, Function);
