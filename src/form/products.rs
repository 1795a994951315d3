//! M and B of a cell that is not affine, or whose tables would be too large, as sums over quadrature
//! points. The basis functions are products of those of the cell's factors, which lets the engine sum
//! over one factor at a time.

use std::collections::{BTreeMap, HashMap};

use faer::Mat;

use super::Layout;
use super::fineness::{Sampling, Target};
use super::layout::Places;
use super::recipes::TableKey;
use super::tables::ROUND_OFF;
use super::term::Atom;
use crate::element::{CellType, Factorisation, Rule};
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
    let cell_type = test.cell_type;
    let mut all = Products { weights, bases: Vec::new(), gram: Vec::new(), form: Vec::new() };
    for ((target, sampling, ..), terms) in groups {
        let layouts = [test, if target == Target::Gram { test } else { trial }];
        let slots = [0, 1].map(|side| &layouts[side].slots[terms[0].0[side].slot]);
        let [left, right] = slots.map(|slot| slot.space.pieces(cell_type, sampling.facet));
        for pieces in left.iter().flat_map(|a| right.iter().map(move |b| [a, b])) {
            let tables =
                |pair: &[Atom; 2], side: usize| pieces[side].tables(cell_type, pair[side].view);
            let live: Vec<([Parts; 2], usize)> = terms
                .iter()
                .filter_map(|(pair, weight)| Some(([tables(pair, 0)?, tables(pair, 1)?], *weight)))
                .collect();
            let [rows, columns] = [0, 1].map(|side| {
                let parts: Vec<&Parts> = live.iter().map(|own| &own.0[side]).collect();
                Side::new((cell_type, slots[side]), pieces[side], sampling, &parts, &mut all.bases)
            });
            let product = |(index, &(_, weight)): (usize, &([Parts; 2], usize))| {
                let pairs = rows.bases[index].iter().zip(&columns.bases[index]);
                Product { weight, factors: pairs.map(|(&left, &right)| [left, right]).collect() }
            };
            let terms = live.iter().enumerate().map(product).collect();
            let last = rows.places.iter().filter(|&&own| own != NOWHERE).max();
            let first = columns.places.iter().filter(|&&own| own != NOWHERE).min();
            if last.zip(first).is_some_and(|(last, first)| target != Target::Gram || last >= first)
            {
                let block = Block { rows: rows.places, columns: columns.places, terms };
                if target == Target::Gram { &mut all.gram } else { &mut all.form }.push(block);
            }
        }
    }
    all
}

/// A sign, and which table of each factor goes into a product.
type Parts = (f64, Vec<usize>);

/// The rows or the columns of a block.
struct Side {
    /// Of each tuple of the factors' functions.
    places: Vec<u32>,
    /// For each term, its basis on each factor.
    bases: Vec<Vec<usize>>,
}

impl Side {
    /// Of one piece of a slot. Functions of a factor that vanish in all the `parts` are left out.
    fn new(
        (cell_type, slot): (CellType, &Places),
        piece: &Factorisation,
        sampling: &Sampling,
        parts: &[&Parts],
        known: &mut Vec<Basis>,
    ) -> Self {
        let rules = Rule::factors(cell_type, sampling.facet, sampling.rule);
        let (mut tuples, mut bases) = (vec![Vec::new()], vec![Vec::new(); parts.len()]);
        for (factor, &(simplex, space, facet)) in piece.factors.iter().enumerate() {
            let tables = space.tabulate(simplex, facet, &rules[factor].points);
            let used = || parts.iter().map(|own| &tables[own.1[factor]]);
            let is_alive = |&k: &usize| {
                piece.functions.iter().flatten().any(|own| own[factor] == k)
                    && used().any(|table| table.col(k).norm_max() > ROUND_OFF)
            };
            let alive: Vec<usize> = (0..tables[0].ncols()).filter(is_alive).collect();
            for ((bases, table), &&(sign, _)) in
                bases.iter_mut().zip(used()).zip(parts).filter(|_| !alive.is_empty())
            {
                bases.push(intern(
                    known,
                    basis(table, &alive, if factor == 0 { sign } else { 1.0 }),
                ));
            }
            let extend = |&k: &usize| tuples.iter().map(move |own| [&own[..], &[k]].concat());
            tuples = alive.iter().flat_map(extend).collect();
        }
        let functions = piece.functions.iter().cloned().zip(&slot.positions);
        let positions: HashMap<Vec<usize>, u32> =
            functions.filter_map(|(tuple, &position)| Some((tuple?, position as u32))).collect();
        let place = |tuple: &Vec<usize>| positions.get(tuple).copied().unwrap_or(NOWHERE);
        Self { places: tuples.iter().map(place).collect(), bases }
    }
}

fn basis(table: &Mat<f64>, functions: &[usize], sign: f64) -> Basis {
    let row = |point: usize| functions.iter().map(move |&function| sign * table[(point, function)]);
    let values = (0..table.nrows()).flat_map(row).collect();
    Basis { points: table.nrows(), functions: functions.len(), values }
}

fn intern(known: &mut Vec<Basis>, basis: Basis) -> usize {
    known.iter().position(|other| *other == basis).unwrap_or_else(|| {
        known.push(basis);
        known.len() - 1
    })
}
