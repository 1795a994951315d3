//! Pulls each term back to the reference cell, and decides how finely to follow its coefficient.
//!
//! With ∂_a = Σ_α (∂ξ_α/∂x_a) ∂̂_α and a coefficient c = Σ_k c_k φ_k in the orthonormal basis,
//!
//!   ∫_K c ∂_a u ∂_b v = Σ_{k,α,β} |K| c_k (∂ξ_α/∂x_a) (∂ξ_β/∂x_b) · mean(φ_k ∂̂_α u ∂̂_β v).
//!
//! The mean is a fixed table, and the rest is a weight of the cell. Modes φ_k above the degree of
//! ∂u ∂v integrate to zero, so the sum stops there without any loss.

use std::collections::BTreeMap;

use super::term::{Atom, Term};
use super::terms::Terms;
use super::{Domain, Layout};
use crate::element::{Space, polynomial_count};
use crate::{Expression, Mesh, Result};

/// The most table entries that varying coefficients may take in one matrix, counted as dense.
const TABLE_BUDGET: usize = 6_000_000;

/// Polynomial data up to this much above the default quadrature order is still integrated exactly.
const POLYNOMIAL_EXCESS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Target {
    Gram,
    Form,
    Load,
}

/// Where, and how finely, a coefficient is sampled.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sampling {
    /// A facet of the cell, or else the cell itself.
    pub facet: Option<usize>,
    /// The degree of the expansion in modes.
    pub degree: usize,
    /// The degree of the rule that computes the expansion.
    pub rule: usize,
}

/// One set of tables, a table for each mode. The atoms' derivatives are along reference axes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TableKey {
    pub target: Target,
    pub sampling: Sampling,
    pub trial: Option<Atom>,
    pub test: Atom,
}

/// ∂ξ_α/∂x_a, as (α, a).
type Factor = (usize, usize);

/// A coefficient's mode times up to two factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Summand {
    pub coefficient: usize,
    pub factors: [Option<Factor>; 2],
    /// One of [`Recipes::parts`], if the term is on a part of the boundary. All the parts share their
    /// tables, so that a cell's cost does not grow with their number.
    pub part: Option<usize>,
}

/// The weight of every table, as a sum.
pub(super) struct Recipes<'a> {
    /// A term for each distinct coefficient.
    pub coefficients: Vec<&'a Term>,
    /// For each distinct part of the boundary, which boundary labels belong to it.
    pub parts: Vec<Vec<bool>>,
    pub tables: BTreeMap<TableKey, Vec<Summand>>,
}

/// A term that is not zero on this mesh.
struct Live<'a> {
    term: &'a Term,
    coefficient: usize,
    /// The coefficient's degree, if it is a polynomial.
    polynomial: Option<usize>,
    part: Option<usize>,
}

impl Terms {
    pub(super) fn space(&self, atom: Atom) -> Space {
        self.layout(atom).slots[atom.slot].space
    }

    pub(super) fn layout(&self, atom: Atom) -> &Layout {
        if atom.role == super::operand::Role::Trial { &self.trial } else { &self.test }
    }

    /// The degree of the product of two atoms.
    pub(super) fn degree(&self, trial: Option<Atom>, test: Atom) -> usize {
        let degree = |atom: Atom| {
            self.space(atom).degree().saturating_sub(usize::from(atom.derivative.is_some()))
        };
        trial.map_or(0, degree) + degree(test)
    }
}

impl<'a> Recipes<'a> {
    pub(super) fn new(terms: &'a Terms, mesh: &Mesh, quadrature: Option<usize>) -> Result<Self> {
        let mut recipes =
            Self { coefficients: Vec::new(), parts: Vec::new(), tables: BTreeMap::new() };
        let mut known: Vec<Vec<Expression>> = Vec::new();
        let highest = |layout: &Layout| layout.slots.iter().map(|slot| slot.space.degree()).max();
        let (p, r) = (highest(&terms.trial).unwrap_or(0), highest(&terms.test).unwrap_or(0));
        let mut sampled_norm = false;
        for (target, list) in [
            (Target::Gram, &terms.norm),
            (Target::Form, &terms.bilinear),
            (Target::Load, &terms.load),
        ] {
            let mut live = Vec::new();
            for term in list {
                live.extend(recipes.admit(term, mesh, &mut known)?);
            }
            sampled_norm |= target == Target::Gram
                && live.iter().any(|term| term.polynomial.is_none_or(|degree| degree > r));
            // Past the budget, B keeps the modes that the rate of convergence needs. M keeps only
            // the mean, since an expansion that is cut short need not stay positive.
            let caps: Vec<usize> = match target {
                Target::Gram => vec![usize::MAX, 0],
                Target::Form => (p..=p + r).rev().collect(),
                Target::Load => vec![usize::MAX],
            };
            let mut tables = BTreeMap::new();
            for cap in caps {
                tables =
                    pull_back(terms, target, &live, &Fineness { r, cap, quadrature, sampled_norm });
                if tables.keys().map(|key| dense_size(terms, key)).sum::<usize>() <= TABLE_BUDGET {
                    break;
                }
            }
            recipes.tables.extend(tables);
        }
        Ok(recipes)
    }

    fn admit(
        &mut self,
        term: &'a Term,
        mesh: &Mesh,
        known: &mut Vec<Vec<Expression>>,
    ) -> Result<Option<Live<'a>>> {
        let labels = term.domain.part().map(|on| on.resolve(mesh)).transpose()?;
        let expressions = term.coefficient.resolve(mesh)?;
        let nowhere = labels.as_ref().is_some_and(|labels| !labels.contains(&true));
        if nowhere || expressions.iter().all(Expression::is_zero) {
            return Ok(None);
        }
        let polynomial = expressions.iter().try_fold(0, |most, one| Some(one.degree()?.max(most)));
        let coefficient =
            known.iter().position(|other| *other == expressions).unwrap_or_else(|| {
                known.push(expressions);
                self.coefficients.push(term);
                known.len() - 1
            });
        let part = labels.map(|labels| {
            self.parts.iter().position(|other| *other == labels).unwrap_or_else(|| {
                self.parts.push(labels);
                self.parts.len() - 1
            })
        });
        Ok(Some(Live { term, coefficient, polynomial, part }))
    }
}

struct Fineness {
    /// The highest test degree.
    r: usize,
    /// The highest degree of any expansion.
    cap: usize,
    /// The user's quadrature order.
    quadrature: Option<usize>,
    /// Whether M has terms that are not exact.
    sampled_norm: bool,
}

impl Fineness {
    /// The degrees of the expansion and of its rule, against a product of degree `needed`.
    fn degrees(&self, target: Target, polynomial: Option<usize>, needed: usize) -> (usize, usize) {
        let (r, needed) = (self.r, needed.min(self.cap));
        let data = self.quadrature.unwrap_or(2 * r);
        // Terms of M that are not exact share one rule. M is then the Gram matrix of that rule,
        // and so is definite. B takes it too, so that both see the same side of a jump in a cell.
        let (exact_up_to, rule) = match (target, self.quadrature) {
            (Target::Gram, _) => (r, data.max(3 * r)),
            (Target::Form, _) => {
                let shared = if self.sampled_norm { 3 * r } else { 0 };
                (r + POLYNOMIAL_EXCESS, data.max(needed + r).max(shared))
            }
            (Target::Load, None) => (r + POLYNOMIAL_EXCESS, data),
            (Target::Load, Some(order)) => (order.saturating_sub(r), data),
        };
        match polynomial.filter(|&degree| degree <= exact_up_to) {
            Some(degree) => (degree.min(needed), degree + degree.min(needed)),
            None => (needed, rule),
        }
    }
}

fn pull_back(
    terms: &Terms,
    target: Target,
    live: &[Live],
    fineness: &Fineness,
) -> BTreeMap<TableKey, Vec<Summand>> {
    let d = terms.trial.dimension;
    // The reference atoms that an atom is a sum of, each with its factor.
    let pieces = |atom: Atom| -> Vec<(Atom, Option<Factor>)> {
        let Some(a) = atom.derivative else { return vec![(atom, None)] };
        (0..d).map(|alpha| (Atom { derivative: Some(alpha), ..atom }, Some((alpha, a)))).collect()
    };
    let mut tables: BTreeMap<TableKey, Vec<Summand>> = BTreeMap::new();
    for &Live { term, coefficient, polynomial, part } in live {
        let needed = terms.degree(term.trial, term.test);
        let (degree, rule) = fineness.degrees(target, polynomial, needed);
        let facets: Vec<Option<usize>> =
            if term.domain == Domain::Cell { vec![None] } else { (0..=d).map(Some).collect() };
        let trials: Vec<(Option<Atom>, Option<Factor>)> = match term.trial {
            Some(atom) => {
                pieces(atom).into_iter().map(|(atom, factor)| (Some(atom), factor)).collect()
            }
            None => vec![(None, None)],
        };
        for facet in facets {
            for (test, first) in pieces(term.test) {
                for &(trial, second) in &trials {
                    let sampling = Sampling { facet, degree, rule };
                    let factors = [first.min(second), first.max(second)];
                    let summands =
                        tables.entry(TableKey { target, sampling, trial, test }).or_default();
                    summands.push(Summand { coefficient, factors, part });
                    summands.sort();
                }
            }
        }
    }
    tables
}

impl Sampling {
    /// The dimension of the cell or facet that is sampled.
    pub(super) fn variables(&self, dimension: usize) -> usize {
        dimension - usize::from(self.facet.is_some())
    }

    pub(super) fn modes(&self, dimension: usize) -> usize {
        polynomial_count(self.variables(dimension), self.degree)
    }
}

/// The entries that a set of tables has beyond those of its first mode.
fn dense_size(terms: &Terms, key: &TableKey) -> usize {
    let count = |atom: Atom| terms.layout(atom).slots[atom.slot].positions.len();
    let entries = count(key.test) * key.trial.map_or(1, count);
    let stored = if key.target == Target::Gram { entries / 2 } else { entries };
    stored * (key.sampling.modes(terms.trial.dimension) - 1)
}
