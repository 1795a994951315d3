//! M and B of a cell that is not affine, as sums over quadrature points. The basis functions are
//! products of those of the cell's factors, which lets the engine sum over one factor at a time.

use std::collections::{BTreeMap, HashMap};

use faer::Mat;

use super::Layout;
use super::fineness::{Sampling, Target};
use super::recipes::TableKey;
use super::tables::ROUND_OFF;
use super::term::Atom;
use crate::element::Rule;
use crate::engine::{Basis, Block, NOWHERE, Product, Products};

/// `keys` has the terms of M and B, each with the first of its weights.
pub(super) fn products(
    [trial, test]: [&Layout; 2],
    keys: &[(&TableKey, usize)],
    weights: usize,
) -> Products {
    let mut groups: BTreeMap<_, Vec<([Atom; 2], usize)>> = BTreeMap::new();
    for &(key, first) in keys {
        let Some(column) = key.trial else { continue };
        let place = (key.target, &key.sampling, key.test.slot, column.slot);
        groups.entry(place).or_default().push(([key.test, column], first));
    }
    let mut all = Products { weights, bases: Vec::new(), gram: Vec::new(), form: Vec::new() };
    for ((target, sampling, ..), terms) in groups {
        let layouts = [test, if target == Target::Gram { test } else { trial }];
        let [rows, columns] = [0, 1].map(|side| {
            let atoms: Vec<Atom> = terms.iter().map(|(pair, _)| pair[side]).collect();
            Side::new(layouts[side], sampling, &atoms, &mut all.bases)
        });
        let product = |(index, &(_, weight)): (usize, &([Atom; 2], usize))| {
            let pairs = rows.bases[index].iter().zip(&columns.bases[index]);
            Product { weight, factors: pairs.map(|(&left, &right)| [left, right]).collect() }
        };
        let terms = terms.iter().enumerate().map(product).collect();
        if !(rows.places.is_empty() || columns.places.is_empty()) {
            let block = Block { rows: rows.places, columns: columns.places, terms };
            if target == Target::Gram { &mut all.gram } else { &mut all.form }.push(block);
        }
    }
    all
}

/// The rows or the columns of a block.
struct Side {
    /// Of each tuple of the factors' functions.
    places: Vec<u32>,
    /// For each term, its basis on each factor.
    bases: Vec<Vec<usize>>,
}

impl Side {
    /// `atoms` are of one slot. Functions of a factor that vanish in all of them are left out.
    fn new(layout: &Layout, sampling: &Sampling, atoms: &[Atom], known: &mut Vec<Basis>) -> Self {
        let (cell_type, slot) = (layout.cell_type, &layout.slots[atoms[0].slot]);
        let factorisation = slot.space.factorise(cell_type, sampling.facet);
        let rules = Rule::factors(cell_type, sampling.facet, sampling.rule);
        let parts: Vec<Vec<usize>> =
            atoms.iter().map(|atom| cell_type.parts_of(atom.derivative).collect()).collect();

        let (mut tuples, mut bases) = (vec![Vec::new()], vec![Vec::new(); atoms.len()]);
        for (factor, &(simplex, space, facet)) in factorisation.factors.iter().enumerate() {
            let tables = space.tabulate(simplex, facet, &rules[factor].points);
            let used = || parts.iter().map(|own| &tables[own[factor]]);
            let is_alive = |&k: &usize| used().any(|table| table.col(k).norm_max() > ROUND_OFF);
            let alive: Vec<usize> = (0..tables[0].ncols()).filter(is_alive).collect();
            for (bases, table) in bases.iter_mut().zip(used()) {
                bases.push(intern(known, basis(table, &alive)));
            }
            let extend = |&k: &usize| tuples.iter().map(move |own| [&own[..], &[k]].concat());
            tuples = alive.iter().flat_map(extend).collect();
        }
        let functions = factorisation.functions.into_iter().zip(&slot.positions);
        let positions: HashMap<Vec<usize>, u32> =
            functions.filter_map(|(tuple, &position)| Some((tuple?, position as u32))).collect();
        let place = |tuple: &Vec<usize>| positions.get(tuple).copied().unwrap_or(NOWHERE);
        Self { places: tuples.iter().map(place).collect(), bases }
    }
}

fn basis(table: &Mat<f64>, functions: &[usize]) -> Basis {
    let row = |point: usize| functions.iter().map(move |&function| table[(point, function)]);
    let values = (0..table.nrows()).flat_map(row).collect();
    Basis { points: table.nrows(), functions: functions.len(), values }
}

fn intern(known: &mut Vec<Basis>, basis: Basis) -> usize {
    known.iter().position(|other| *other == basis).unwrap_or_else(|| {
        known.push(basis);
        known.len() - 1
    })
}
