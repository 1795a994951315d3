//! Turns a formulation's terms into the engine's plan, and the recipes for each cell's weights.
//! Tables whose recipes are equal share one weight: the Laplacian in 3D needs six, not nine.

use std::collections::BTreeMap;

use faer::Mat;

use super::recipes::{Recipes, Sampling, Summand, Target};
use super::sampling::Sampler;
use super::tables::{ROUND_OFF, Tables};
use super::tensor::Atom;
use super::terms::Terms;
use crate::element::{Point, Rule, Space};
use crate::engine::{Entry, Matrices, Plan};
use crate::{Mesh, Result};

/// Coefficients that are sampled at the same points, and expanded in the same modes.
pub(super) struct Source {
    pub sampling: Sampling,
    pub points: Vec<Point>,
    /// From the values at the points, a row each, to the modes.
    pub projector: Mat<f64>,
    pub sampler: Sampler,
    pub blocks: Vec<Block>,
}

/// Consecutive weights, one for each mode.
pub(super) struct Block {
    pub first: usize,
    /// A normal trace's basis is divided by the facet's measure, so that its first coefficient is
    /// the total flux, and its weight is a sign.
    pub flux: bool,
    /// Each `coefficient` is an output of the source's sampler.
    pub summands: Vec<Summand>,
}

/// A formulation on one mesh, ready for the engine.
pub(crate) struct Compiled {
    pub terms: Terms,
    pub plan: Plan,
    pub(super) sources: Vec<Source>,
    /// The load's tables stay on the host. Their weights follow those of the plan.
    pub(super) load: Vec<Entry>,
    pub(super) all_weights: usize,
}

impl Compiled {
    pub(crate) fn new(terms: Terms, mesh: &Mesh, quadrature_order: Option<usize>) -> Result<Self> {
        let dimension = mesh.dimension();
        let recipes = Recipes::new(&terms, mesh, quadrature_order)?;
        let mut tables = Tables::default();
        let mut firsts: BTreeMap<(&Sampling, bool, &Vec<Summand>), usize> = BTreeMap::new();
        let mut entries: [Vec<Entry>; 3] = Default::default();
        let (mut weights, mut all_weights) = (0, 0);
        // The keys are sorted by target, so the load's own weights come last.
        for (key, summands) in &recipes.tables {
            let flux =
                key.trial.is_some_and(|atom| matches!(terms.space(atom), Space::NormalTrace(_)));
            let first = *firsts.entry((&key.sampling, flux, summands)).or_insert_with(|| {
                let first = all_weights;
                all_weights += key.sampling.modes(dimension);
                first
            });
            if key.target != Target::Load {
                weights = all_weights;
            }
            let place = |atom: Atom, index: u32| {
                terms.layout(atom).slots[atom.slot].positions[index as usize] as u32
            };
            let placed = tables.entries(&terms, key).iter().map(|entry| Entry {
                row: place(key.test, entry.row),
                column: key.trial.map_or(0, |atom| place(atom, entry.column)),
                weight: entry.weight + first as u32,
                value: entry.value,
            });
            let stored = |entry: &Entry| key.target != Target::Gram || entry.column <= entry.row;
            entries[key.target as usize].extend(placed.filter(stored));
        }
        let [gram, form, load] = entries.map(merge);

        let mut blocks: BTreeMap<&Sampling, Vec<Block>> = BTreeMap::new();
        for ((sampling, flux, summands), first) in firsts {
            blocks.entry(sampling).or_default().push(Block {
                first,
                flux,
                summands: summands.clone(),
            });
        }
        let source = |(sampling, blocks)| Source::new(mesh, &recipes, sampling, blocks);
        let sources = blocks.into_iter().map(source).collect::<Result<_>>()?;

        let plan = Plan {
            test: terms.test.len,
            trial: terms.trial.len,
            interior: terms.trial.interior,
            matrices: Matrices::Tables { weights, gram, form },
        };
        Ok(Self { terms, plan, sources, load, all_weights })
    }

    /// The entries of one row of B.
    pub(crate) fn form_row(&self, row: u32) -> &[Entry] {
        let form = self.tables().1;
        &form[form.partition_point(|entry| entry.row < row)
            ..form.partition_point(|entry| entry.row <= row)]
    }

    /// The entries of M's lower triangle, and those of B.
    pub(crate) fn tables(&self) -> (&[Entry], &[Entry]) {
        match &self.plan.matrices {
            Matrices::Tables { gram, form, .. } => (gram, form),
            Matrices::Dense => unreachable!("a formulation compiles to tables"),
        }
    }
}

impl Source {
    fn new(
        mesh: &Mesh,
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

        let variables = sampling.variables(mesh.dimension());
        let rule = Rule::new(variables, sampling.rule);
        let modes = Space::Broken(sampling.degree).values(variables, None, &rule.points);
        Ok(Self {
            sampling: sampling.clone(),
            points: Rule::on(mesh.dimension(), sampling.facet, sampling.rule).points,
            projector: Mat::from_fn(modes.nrows(), modes.ncols(), |x, k| {
                rule.weights[x] * modes[(x, k)]
            }),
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
