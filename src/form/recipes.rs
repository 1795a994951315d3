//! Pulls each term back to the reference cell, and decides how finely to follow its coefficient.
//!
//! With ∂_a = Σ_α (∂ξ_α/∂x_a) ∂̂_α and a coefficient c = Σ_k c_k φ_k in the orthonormal basis,
//!
//!   ∫_K c ∂_a u ∂_b v = Σ_{k,α,β} |K| c_k (∂ξ_α/∂x_a) (∂ξ_β/∂x_b) · mean(φ_k ∂̂_α u ∂̂_β v).
//!
//! The mean is a fixed table, and the rest is a weight of the cell. Modes φ_k above the degree of
//! ∂u ∂v integrate to zero, so the sum stops there without any loss.
//!
//! On a cell that is not affine the geometry varies too. There k runs over the points of a rule, and
//! the weight has the coefficient and the geometry at that point, so nothing is cut short.

use std::collections::BTreeMap;

use super::fineness::{Fineness, Sampling, Target};
use super::term::{Atom, Term};
use super::terms::Terms;
use super::{CellKind, Domain, Layout, Metric};
use crate::element::{CellType, Space};
use crate::{Expression, Mesh, Result};

/// The most table entries that varying coefficients may take in one matrix, counted as dense.
const TABLE_BUDGET: usize = 6_000_000;

/// One set of tables, a table for each mode. The atoms' derivatives are along reference axes.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TableKey {
    pub target: Target,
    pub sampling: Sampling,
    pub trial: Option<Atom>,
    pub test: Atom,
}

/// A coefficient's mode times up to two factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Summand {
    pub coefficient: usize,
    pub factors: [Option<Metric>; 2],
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
    /// Whether M and B are sums over points, and not over modes.
    pub at_points: bool,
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
    pub(super) fn space(&self, cell_type: CellType, atom: Atom) -> Space {
        self.layout(cell_type, atom).slots[atom.slot].space
    }

    pub(super) fn layout(&self, cell_type: CellType, atom: Atom) -> &Layout {
        &(if atom.role == super::operand::Role::Trial { &self.trial } else { &self.test })
            [cell_type]
    }

    /// The degree of the product of two atoms on a simplex.
    pub(super) fn degree(&self, simplex: CellType, trial: Option<Atom>, test: Atom) -> usize {
        let degree = |atom: Atom| {
            self.space(simplex, atom)
                .degree()
                .saturating_sub(usize::from(atom.view.is_derivative()))
        };
        trial.map_or(0, degree) + degree(test)
    }
}

impl<'a> Recipes<'a> {
    pub(super) fn new(
        terms: &'a Terms,
        mesh: &Mesh,
        kind: CellKind,
        quadrature: Option<usize>,
    ) -> Result<Self> {
        let (coefficients, parts, tables) = Default::default();
        let mut recipes = Self { coefficients, parts, tables, at_points: !kind.is_affine() };
        let (mut known, mut lists) = (Vec::new(), [Vec::new(), Vec::new(), Vec::new()]);
        for (live, list) in lists.iter_mut().zip([&terms.norm, &terms.bilinear, &terms.load]) {
            for term in list {
                live.extend(recipes.admit(term, mesh, &mut known)?);
            }
        }
        let [p, r] = [&terms.trial, &terms.test].map(|layouts| layouts[kind.cell_type].degree());
        let sampled_norm =
            lists[0].iter().any(|term| term.polynomial.is_none_or(|degree| degree > r));
        let variation = lists[1].iter().try_fold(0, |most, term| Some(term.polynomial?.max(most)));
        let fineness = |at_points: bool, cap: usize| Fineness {
            kind,
            at_points,
            p,
            r,
            cap,
            quadrature,
            sampled_norm,
            variation,
        };
        let fits = |tables: &BTreeMap<TableKey, Vec<Summand>>| {
            let size = |key: &TableKey| dense_size(terms, kind.cell_type, key);
            tables.keys().map(size).sum::<usize>() <= TABLE_BUDGET
        };
        // A graph norm with the means of its coefficients is not that of B's adjoint, and damps a wave.
        let function = |atom: Atom| terms.test.slots[atom.slot].function;
        let follows_form = lists[0].iter().any(|Live { term, polynomial, .. }| {
            *polynomial != Some(0) && term.trial.map(function) != Some(function(term.test))
        });
        if follows_form && !recipes.at_points {
            let whole = pull_back(terms, Target::Gram, &lists[0], &fineness(false, usize::MAX));
            recipes.at_points = !fits(&whole);
        }
        for (target, live) in [Target::Gram, Target::Form, Target::Load].into_iter().zip(&lists) {
            // Past the budget, B keeps the modes that the rate of convergence needs. M keeps only
            // the mean, since an expansion that is cut short need not stay positive.
            let caps: Vec<usize> = match target {
                Target::Gram => vec![usize::MAX, 0],
                Target::Form => (p..=p + r).rev().collect(),
                Target::Load => vec![usize::MAX],
            };
            let mut tables = BTreeMap::new();
            for cap in caps {
                tables = pull_back(terms, target, live, &fineness(recipes.at_points, cap));
                if fits(&tables) {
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

fn pull_back(
    terms: &Terms,
    target: Target,
    live: &[Live],
    fineness: &Fineness,
) -> BTreeMap<TableKey, Vec<Summand>> {
    let cell_type = fineness.kind.cell_type;
    // The reference atoms that an atom is a sum of, each with its factor.
    let pieces = |atom: Atom, facet: Option<usize>| -> Vec<(Atom, Option<Metric>)> {
        let views = Metric::pull_back(atom.view, terms.space(cell_type, atom), cell_type, facet);
        views.into_iter().map(|(view, factor)| (Atom { view, ..atom }, factor)).collect()
    };
    let mut tables: BTreeMap<TableKey, Vec<Summand>> = BTreeMap::new();
    for &Live { term, coefficient, polynomial, part } in live {
        let needed = terms.degree(cell_type, term.trial, term.test);
        let (expansion, rule) = match term.at_centre {
            true => (None, 0),
            false => fineness.degrees(target, term.domain != Domain::Cell, polynomial, needed),
        };
        let facets: Vec<Option<usize>> = if term.domain == Domain::Cell {
            vec![None]
        } else {
            (0..cell_type.facet_count()).map(Some).collect()
        };
        for facet in facets {
            let trials: Vec<(Option<Atom>, Option<Metric>)> = match term.trial {
                Some(atom) => pieces(atom, facet)
                    .into_iter()
                    .map(|(atom, factor)| (Some(atom), factor))
                    .collect(),
                None => vec![(None, None)],
            };
            for (test, first) in pieces(term.test, facet) {
                for &(trial, second) in &trials {
                    let sampling = Sampling { facet, expansion, rule };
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

/// The entries that a set of tables has beyond those of its first mode.
fn dense_size(terms: &Terms, cell_type: CellType, key: &TableKey) -> usize {
    let count = |atom: Atom| terms.layout(cell_type, atom).slots[atom.slot].positions.len();
    let entries = count(key.test) * key.trial.map_or(1, count);
    let stored = if key.target == Target::Gram { entries / 2 } else { entries };
    key.sampling.expansion.map_or(0, |_| stored * (key.sampling.len(cell_type) - 1))
}
