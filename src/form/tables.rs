//! The reference tables: means over the reference cell, or over one of its facets, of a mode times
//! a trial and a test basis function, each perhaps differentiated.

use std::collections::HashMap;

use faer::Mat;

use super::recipes::TableKey;
use super::term::Atom;
use super::terms::Terms;
use crate::element::{CellType, Rule, Space, View};
use crate::engine::Entry;

/// An integral below this share of its factors' norms is the round-off of an exact zero. Dropping
/// it makes the tables sparse, and keeps the constant decoupled on tiny cells.
pub(super) const ROUND_OFF: f64 = 1e-13;

type Factor = (Space, View);

/// A facet or the cell, the degree of the modes or else of a rule, and the trial and test factors.
type Integrand = (Option<usize>, Modes, Option<Factor>, Factor);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Modes {
    /// The orthonormal polynomials up to a degree.
    Polynomials(usize),
    /// One for each point of the rule of a degree.
    Points(usize),
}

/// Computes each table of one type of cell once.
#[derive(Default)]
pub(super) struct Tables {
    /// By space, facet and the degree of the rule.
    bases: HashMap<(Space, Option<usize>, usize), Vec<Mat<f64>>>,
    tables: HashMap<Integrand, Vec<Entry>>,
}

impl Tables {
    /// The entries of a key's tables. Rows and columns count within the two spaces' own bases, and
    /// `weight` is the mode.
    pub(super) fn entries(
        &mut self,
        terms: &Terms,
        cell_type: CellType,
        key: &TableKey,
    ) -> &[Entry] {
        let factor = |atom: Atom| (terms.space(cell_type, atom), atom.view);
        let (modes, degree) = match key.sampling.expansion {
            Some(own) => {
                (Modes::Polynomials(own), own + terms.degree(cell_type, key.trial, key.test))
            }
            None => (Modes::Points(key.sampling.rule), key.sampling.rule),
        };
        let integrand = (key.sampling.facet, modes, key.trial.map(factor), factor(key.test));
        if !self.tables.contains_key(&integrand) {
            let entries = self.integrate(cell_type, integrand, degree);
            self.tables.insert(integrand, entries);
        }
        &self.tables[&integrand]
    }

    fn integrate(
        &mut self,
        cell_type: CellType,
        integrand: Integrand,
        degree: usize,
    ) -> Vec<Entry> {
        let (facet, modes, trial, test) = integrand;
        let Rule { points, weights } = Rule::on(cell_type, facet, degree);
        let mut values = |(space, view): Factor| {
            let basis = (self.bases.entry((space, facet, degree)))
                .or_insert_with(|| space.tabulate(cell_type, facet, &points));
            basis[view.table()].clone()
        };
        let test = values(test);
        let trial = trial.map_or_else(|| Mat::ones(points.len(), 1), values);
        let Modes::Polynomials(mode_degree) = modes else {
            let places = (0..test.ncols()).flat_map(|i| (0..trial.ncols()).map(move |j| (i, j)));
            let entry = |(i, j): (usize, usize), point: usize| {
                let [row, column, weight] = [i, j, point].map(|index| index as u32);
                Entry { row, column, weight, value: test[(point, i)] * trial[(point, j)] }
            };
            let entries =
                places.flat_map(|place| (0..points.len()).map(move |point| (place, point)));
            return entries
                .map(|(place, point)| entry(place, point))
                .filter(|own| own.value.abs() > ROUND_OFF)
                .collect();
        };
        let within = cell_type.entity(facet).cell_type;
        let modes =
            Space::Broken(mode_degree).values(within, None, &Rule::new(within, degree).points);

        let norms = |basis: &Mat<f64>| -> Vec<f64> {
            let norm = |k: usize| weights.iter().zip(basis.col_as_slice(k)).map(|(w, x)| w * x * x);
            (0..basis.ncols()).map(|k| norm(k).sum::<f64>().sqrt()).collect()
        };
        let (test_norms, trial_norms) = (norms(&test), norms(&trial));
        // A function that vanishes on the facet is round-off there, however it is scaled.
        let floor = |norms: &[f64], k: usize| norms[k].max(1e-2);
        let mut entries = Vec::new();
        for mode in 0..modes.ncols() {
            let weighted = Mat::from_fn(points.len(), trial.ncols(), |point, column| {
                weights[point] * modes[(point, mode)] * trial[(point, column)]
            });
            let table = test.transpose() * weighted;
            for (row, column) in
                (0..test.ncols()).flat_map(|i| (0..trial.ncols()).map(move |j| (i, j)))
            {
                let value = table[(row, column)];
                if value.abs() > ROUND_OFF * floor(&test_norms, row) * floor(&trial_norms, column) {
                    let [row, column, weight] = [row, column, mode].map(|index| index as u32);
                    entries.push(Entry { row, column, weight, value });
                }
            }
        }
        entries
    }
}
