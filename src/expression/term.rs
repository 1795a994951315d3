//! A real function, as an immutable graph of operations with shared nodes.
//!
//! Graphs can be very deep (a long sum), and exponentially smaller than the trees they stand for
//! (parameters that double each other). So every walk of a large one, dropping included, keeps its
//! own stack and visits a node once.

use std::collections::{HashMap, HashSet};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use super::Variable;
use super::operation::{Binary, Operation, Unary};

/// Trees up to this size are walked without a record of the nodes visited.
const SMALL: u32 = 200;

/// The bits of x, y and z in [`Node::variables`].
const POINT: u32 = 0b111;

/// The bit that all fields share in [`Node::variables`].
const FIELD: u32 = 1 << Variable::COUNT;

#[derive(Clone)]
pub(super) struct Term(Arc<Node>);

struct Node {
    operation: Operation,
    operands: Vec<Term>,
    hash: u64,
    /// The number of nodes if none were shared; saturates.
    tree_size: u32,
    degree: Option<u32>,
    /// Bit v is set if variable v occurs.
    variables: u32,
    /// Whether a constant in it is not finite, or it divides by the constant 0.
    undefined: bool,
}

impl Term {
    /// A node as given, without simplification.
    pub(super) fn node(operation: Operation, operands: Vec<Term>) -> Self {
        let mut hasher = DefaultHasher::new();
        (operation, &operands).hash(&mut hasher);
        let mut variables = match operation {
            Operation::Variable(variable) => 1 << variable as u32,
            Operation::Field(_) => FIELD,
            _ => 0,
        };
        let mut undefined = match operation {
            Operation::Constant(bits) => !f64::from_bits(bits).is_finite(),
            Operation::Binary(Binary::Divide) => operands[1].is(0.0),
            _ => false,
        };
        let mut tree_size = 1u32;
        for Term(operand) in &operands {
            variables |= operand.variables;
            undefined |= operand.undefined;
            tree_size = tree_size.saturating_add(operand.tree_size);
        }
        let degree = match variables & (POINT | FIELD) {
            0 => Some(0),
            _ => degree(operation, &operands, |index| operands[index].degree()),
        };
        let hash = hasher.finish();
        Self(Arc::new(Node { operation, operands, hash, tree_size, degree, variables, undefined }))
    }

    pub(super) fn variable(variable: Variable) -> Self {
        Self::node(Operation::Variable(variable), Vec::new())
    }

    pub(super) fn operation(&self) -> Operation {
        self.0.operation
    }

    pub(super) fn operands(&self) -> &[Term] {
        &self.0.operands
    }

    pub(super) fn degree(&self) -> Option<u32> {
        self.0.degree
    }

    /// The degree if the field in slot k is a polynomial of degree `fields[k]`.
    pub(super) fn degree_with(&self, fields: &[usize]) -> Option<u32> {
        let visit = |term: &Term, degrees: &[Option<u32>]| match term.operation() {
            _ if !term.has_field() => term.degree(),
            Operation::Field(part) => fields.get(part as usize / 2).map(|&degree| degree as u32),
            _ if degrees.iter().all(|&degree| degree == Some(0)) => Some(0),
            operation => degree(operation, term.operands(), |index| degrees[index]),
        };
        Self::fold(&[self], visit)[0]
    }

    pub(super) fn is_undefined(&self) -> bool {
        self.0.undefined
    }

    pub(super) fn depends_on(&self, variable: Variable) -> bool {
        self.0.variables & (1 << variable as u32) != 0
    }

    pub(super) fn has_field(&self) -> bool {
        self.0.variables & FIELD != 0
    }

    pub(super) fn as_constant(&self) -> Option<f64> {
        match self.operation() {
            Operation::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn is(&self, value: f64) -> bool {
        self.as_constant() == Some(value)
    }

    /// Orders the operands of a commutative operation: larger ones first, and constants last.
    pub(super) fn rank(&self) -> impl Ord {
        (std::cmp::Reverse(self.0.tree_size), self.0.variables.trailing_zeros(), self.0.hash)
    }

    /// Whether `roots` have more than `limit` nodes between them.
    pub(super) fn exceed(roots: &[&Term], limit: usize) -> bool {
        if roots.iter().map(|root| u64::from(root.0.tree_size)).sum::<u64>() <= limit as u64 {
            return false;
        }
        let mut count = 0;
        Self::fold(roots, |_, _| count += 1);
        count > limit
    }

    /// Calls `visit` once for each node, with the results for its operands. Returns those of `roots`.
    pub(super) fn fold<T: Clone>(
        roots: &[&Term],
        mut visit: impl FnMut(&Term, &[T]) -> T,
    ) -> Vec<T> {
        let mut known: HashMap<*const Node, T> = HashMap::new();
        let mut pending: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
        let mut results = Vec::new();
        while let Some((term, operands_done)) = pending.pop() {
            if operands_done {
                let start = results.len() - term.operands().len();
                let result = visit(term, &results[start..]);
                results.truncate(start);
                // A node with one owner is reached only once.
                if Arc::strong_count(&term.0) > 1 {
                    known.insert(term.address(), result.clone());
                }
                results.push(result);
            } else if let Some(result) = known.get(&term.address()) {
                results.push(result.clone());
            } else {
                pending.push((term, true));
                pending.extend(term.operands().iter().rev().map(|operand| (operand, false)));
            }
        }
        results
    }

    pub(super) fn at(&self, point: [f64; 3]) -> f64 {
        if self.0.tree_size > SMALL {
            return Self::fold(&[self], |term, values| term.operation().value(values, point))[0];
        }
        let mut values = [0.0; 3];
        for (value, operand) in values.iter_mut().zip(self.operands()) {
            *value = operand.at(point);
        }
        self.operation().value(&values, point)
    }

    pub(super) fn substitute(&self, variable: Variable, value: &Term) -> Term {
        let rebuild = |term: &Term, operands: &[Term]| match term.operation() {
            _ if !term.depends_on(variable) => term.clone(),
            Operation::Constant(_) | Operation::Variable(_) | Operation::Field(_) => value.clone(),
            Operation::Unary(function) => operands[0].apply(function),
            Operation::Binary(function) => operands[0].combine(function, &operands[1]),
            Operation::Select => operands[0].select(&operands[1], &operands[2]),
        };
        Self::fold(&[self], rebuild).remove(0)
    }

    fn address(&self) -> *const Node {
        Arc::as_ptr(&self.0)
    }
}

/// The polynomial degree of an operation that depends on the point, given those `of` its operands.
fn degree(
    operation: Operation,
    operands: &[Term],
    of: impl Fn(usize) -> Option<u32>,
) -> Option<u32> {
    match operation {
        Operation::Variable(_) => Some(1),
        Operation::Unary(Unary::Negate) => of(0),
        Operation::Binary(Binary::Add | Binary::Subtract) => Some(of(0)?.max(of(1)?)),
        Operation::Binary(Binary::Multiply | Binary::Chain) => of(0)?.checked_add(of(1)?),
        Operation::Binary(Binary::Divide) if of(1)? == 0 => of(0),
        Operation::Binary(Binary::Pow) => {
            let exponent = operands[1].as_constant()?;
            let whole = exponent as u32;
            of(0)?.checked_mul(whole).filter(|_| f64::from(whole) == exponent)
        }
        Operation::Select if of(0)? == 0 => Some(of(1)?.max(of(2)?)),
        _ => None,
    }
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        // One NaN, and one zero: adding 0 turns −0 into +0, which puts log(−(1 + 0i)) at +iπ.
        let value = if value.is_nan() { f64::NAN } else { value + 0.0 };
        Self::node(Operation::Constant(value.to_bits()), Vec::new())
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        if self.0.hash != other.0.hash {
            return false;
        }
        let mut compared = HashSet::new();
        let mut pending = vec![(self, other)];
        while let Some((left, right)) = pending.pop() {
            let pair = (left.address(), right.address());
            if pair.0 == pair.1 || (left.0.tree_size > SMALL && !compared.insert(pair)) {
                continue;
            }
            if left.operation() != right.operation() {
                return false;
            }
            pending.extend(left.operands().iter().zip(right.operands()));
        }
        true
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        while let Some(Term(operand)) = self.operands.pop() {
            if let Some(mut node) = Arc::into_inner(operand) {
                self.operands.append(&mut node.operands);
            }
        }
    }
}
