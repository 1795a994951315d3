//! Turns a formulation's terms into the engine's plan, and the recipes for each cell's weights.
//! Tables whose recipes are equal share one weight: the Laplacian in 3D needs six, not nine.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, OnceLock};

use faer::Mat;

use super::CellKind;
use super::fineness::{Sampling, Target};
use super::products::products;
use super::recipes::{Recipes, Summand};
use super::sampling::Sampler;
use super::tables::{ROUND_OFF, Tables};
use super::term::Atom;
use super::terms::Terms;
use crate::element::{CellType, Mapping, Rule, Space};
use crate::engine::{Entry, Matrices, Plan};
use crate::{Mesh, Result};

/// Coefficients that are sampled at the same points, and expanded in the same modes.
pub(super) struct Source {
    pub sampling: Sampling,
    /// For a part of the boundary: which boundary labels belong to it.
    pub labels: Option<Vec<bool>>,
    /// Whether the load takes any of its weights.
    pub loads: bool,
    pub rule: Rule,
    /// From the values at the points, a row each, to the modes. Without it each point is a mode.
    pub projector: Option<Mat<f64>>,
    pub sampler: Sampler,
    pub blocks: Vec<Block>,
}

/// Consecutive weights, one for each mode.
pub(super) struct Block {
    pub first: usize,
    /// That of the trial function.
    pub mapping: Mapping,
    /// Each `coefficient` is an output of the source's sampler.
    pub summands: Vec<Summand>,
}

/// A formulation on some like cells of a mesh, ready for the engine.
pub(crate) struct Compiled {
    pub plan: Plan,
    pub(super) sources: Vec<Source>,
    /// The load's tables stay on the host. Their weights follow those of the plan.
    pub(super) load: Vec<Entry>,
    pub(super) all_weights: usize,
    /// The row of a balance law's test function 1, or 0 without one.
    pub balance_row: usize,
    /// [That row](Plan::row) of M and of B, once it is needed.
    pub(super) balance_tables: OnceLock<(Vec<Entry>, Vec<Entry>)>,
}

/// Compiles a formulation for one kind of cell of a mesh.
pub(crate) struct Compiler<'a> {
    terms: &'a Terms,
    mesh: &'a Mesh,
    kind: CellKind,
    recipes: Recipes<'a>,
    tables: Tables,
}

impl<'a> Compiler<'a> {
    pub(crate) fn new(
        terms: &'a Terms,
        mesh: &'a Mesh,
        kind: CellKind,
        quadrature: Option<usize>,
    ) -> Result<Self> {
        let recipes = Recipes::new(terms, mesh, kind, quadrature)?;
        Ok(Self { terms, mesh, kind, recipes, tables: Tables::default() })
    }

    /// The cells of any kind that have a facet in an integral over a part of the boundary, some more
    /// than once.
    pub(crate) fn boundary_cells(&self) -> impl Iterator<Item = u32> + use<'a> {
        let used = |label: usize| self.recipes.parts.iter().any(|labels| labels[label]);
        let used: Vec<bool> = (0..self.mesh.boundary_labels().len()).map(used).collect();
        let facets = self.mesh.boundary_facets().iter();
        facets.filter(move |facet| used[facet.label as usize]).map(|facet| facet.cell)
    }

    /// For the [boundary cells](Self::boundary_cells), or else for all the others.
    /// `balance_weights` has each cell's [`balance_weight`](super::Coefficient::balance_weight).
    pub(crate) fn compile(
        &mut self,
        on_boundary: bool,
        balance_weights: &Arc<[f64]>,
    ) -> Result<Compiled> {
        let (terms, mesh, recipes) = (self.terms, self.mesh, &self.recipes);
        let (cell_type, at_points) = (self.kind.cell_type, recipes.at_points);
        let kept = |summands: &[Summand]| -> Vec<Summand> {
            summands.iter().copied().filter(|own| on_boundary || own.part.is_none()).collect()
        };
        let mut firsts: BTreeMap<(&Sampling, Mapping, Vec<Summand>), usize> = BTreeMap::new();
        let mut entries: [Vec<Entry>; 3] = Default::default();
        let (mut weights, mut all_weights, mut sums) = (0, 0, Vec::new());
        // The keys are sorted by target, so the load's own weights come last.
        for (key, summands) in &recipes.tables {
            let summands = kept(summands);
            let above =
                key.target == Target::Gram && key.trial.is_some_and(|own| own.slot > key.test.slot);
            if summands.is_empty() || (at_points && above) {
                continue;
            }
            let mapping =
                key.trial.map_or(Mapping::Identity, |atom| terms.space(cell_type, atom).mapping());
            let first = *firsts.entry((&key.sampling, mapping, summands)).or_insert_with(|| {
                let first = all_weights;
                all_weights += key.sampling.len(cell_type);
                first
            });
            if key.target != Target::Load {
                weights = all_weights;
                if at_points {
                    sums.push((key, first));
                    continue;
                }
            }
            let place = |atom: Atom, index: u32| {
                terms.layout(cell_type, atom).slots[atom.slot].positions[index as usize] as u32
            };
            let placed = self.tables.entries(terms, cell_type, key).iter().map(|entry| Entry {
                row: place(key.test, entry.row),
                column: key.trial.map_or(0, |atom| place(atom, entry.column)),
                weight: entry.weight + first as u32,
                value: entry.value,
            });
            let stored = |entry: &Entry| key.target != Target::Gram || entry.column <= entry.row;
            entries[key.target as usize].extend(placed.filter(stored));
        }
        let [gram, form, load] = entries.map(merge);

        let mut blocks: BTreeMap<(&Sampling, Option<usize>), Vec<Block>> = BTreeMap::new();
        for ((sampling, mapping, mut summands), first) in firsts {
            summands.sort_by_key(|summand| summand.part);
            for summands in summands.chunk_by(|a, b| a.part == b.part) {
                let block = Block { first, mapping, summands: summands.to_vec() };
                blocks.entry((sampling, summands[0].part)).or_default().push(block);
            }
        }
        let loaded: BTreeSet<usize> = load.iter().map(|entry| entry.weight as usize).collect();
        let source = |((sampling, part), blocks): ((&Sampling, Option<usize>), Vec<Block>)| {
            let loads = blocks.iter().any(|block| loaded.contains(&block.first));
            let source = Source::new(mesh, cell_type, recipes, sampling, blocks)?;
            let sampler = source.sampler.with_balance_weights(balance_weights);
            let labels = part.map(|part| recipes.parts[part].clone());
            Ok(Source { labels, loads, sampler, ..source })
        };
        let sources = blocks.into_iter().map(source).collect::<Result<_>>()?;

        let (trial, test) = (&terms.trial[cell_type], &terms.test[cell_type]);
        let matrices = match at_points {
            true => Matrices::Products(products([trial, test], &sums, weights)),
            false => Matrices::Tables { weights, gram, form },
        };
        let plan = Plan { test: test.len, trial: trial.len, interior: trial.interior, matrices };
        let balance_row = terms.law.as_ref().map_or(0, |law| law.rows[cell_type]);
        Ok(Compiled {
            plan,
            sources,
            load,
            all_weights,
            balance_row,
            balance_tables: OnceLock::new(),
        })
    }
}

impl Source {
    fn new(
        mesh: &Mesh,
        cell_type: CellType,
        recipes: &Recipes,
        sampling: &Sampling,
        mut blocks: Vec<Block>,
    ) -> Result<Self> {
        let mut used: Vec<usize> = Vec::new();
        for summand in blocks.iter_mut().flat_map(|block| &mut block.summands) {
            if !used.contains(&summand.coefficient) {
                used.push(summand.coefficient);
            }
            summand.coefficient =
                used.iter().take_while(|&&other| other != summand.coefficient).count();
        }
        let terms = used.iter().map(|&coefficient| recipes.coefficients[coefficient]);
        let outputs = terms.map(|term| (term.coefficient.clone(), term.text.clone())).collect();

        let projector = |degree: usize| {
            let within = cell_type.entity(sampling.facet).cell_type;
            let rule = Rule::new(within, sampling.rule);
            let modes = Space::Broken(degree).values(within, None, &rule.points);
            Mat::from_fn(modes.nrows(), modes.ncols(), |x, k| rule.weights[x] * modes[(x, k)])
        };
        Ok(Self {
            sampling: sampling.clone(),
            labels: None,
            loads: false,
            rule: Rule::on(cell_type, sampling.facet, sampling.rule),
            projector: sampling.expansion.map(projector),
            sampler: Sampler::new(mesh, outputs)?,
            blocks,
        })
    }
}

/// Sorts entries and adds up those that share a place and a weight.
fn merge(mut entries: Vec<Entry>) -> Vec<Entry> {
    let key = |entry: &Entry| (entry.row, entry.column, entry.weight);
    entries.sort_by_key(key);
    let total = |group: &[Entry]| {
        let value: f64 = group.iter().map(|entry| entry.value).sum();
        (value.abs() > ROUND_OFF * group[0].value.abs()).then_some(Entry { value, ..group[0] })
    };
    entries.chunk_by(|a, b| key(a) == key(b)).filter_map(total).collect()
}
