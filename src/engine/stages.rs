//! Plans sum factorisation as a list of small matrix products, for the CPU and for the GPU.
//! `products.rs` has the notation.
//!
//! A stage sums over the points q of one factor, for terms that share their later factors' bases:
//!
//!   result[a, b] = Σ_k table[k, a] · operand[k, b].
//!
//! | factor | k                 | a    | table         | operand                                   |
//! |--------|-------------------|------|---------------|-------------------------------------------|
//! | first  | a distinct T, q   | i    | T[q, i]       | Σ weight · U[q, j] over the terms with T  |
//! | later  | a distinct T U, q | i, j | T[q, i]U[q, j]| the result of one earlier stage for each  |
//!
//! b runs over the functions that are already summed and the points that are not yet. The operand is
//! stored in panels of a few b, by k. A tile is a strip of a few a times one panel, and each of its
//! entries has a place: in the operand of a later stage, or in the matrix.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use super::{Basis, Block, NOWHERE, Product};

/// Stages share their tables. On a simplex, a copy for each term would overflow the cache.
pub(super) type Table = Arc<[f64]>;

/// The bases of one factor that some terms share: T, and U except in the first factor.
type Group = (usize, Option<usize>);

/// The tiles that a back end computes.
#[derive(Clone, Copy)]
pub(super) struct Tiles {
    /// The a in a strip, given the number of a.
    pub height: fn(usize) -> usize,
    /// The b in a panel.
    pub width: usize,
}

/// One matrix product. It comes right after the stages that make its operand.
pub(super) struct Stage {
    pub factor: usize,
    /// Whether its places are in the matrix, and not in the operand of the next factor.
    pub is_last: bool,
    /// The numbers of a in a strip, of b in a panel, of k, and of panels.
    pub height: usize,
    pub width: usize,
    pub depth: usize,
    pub panels: usize,
    /// By strip, k and a.
    pub table: Table,
    /// In the first factor, the operand in the order of k.
    pub scalings: Vec<Scaling>,
    /// The panel and the strip of each tile that has any place, in that order.
    pub tiles: Vec<[u32; 2]>,
    /// By tile, a and b.
    pub places: Vec<u32>,
}

/// The part of a first operand that belongs to one T.
pub(super) struct Scaling {
    pub points: usize,
    /// The panels that the j fill. All are counted by the later factors' points, and then by these.
    pub pieces: usize,
    /// Each term's first weight, and its U by piece, point and j.
    pub terms: Vec<(usize, Table)>,
}

impl Scaling {
    /// What a panel adds to each term's first weight, and at which of its points each U starts.
    #[inline(always)]
    pub fn offsets(&self, panel: usize) -> [usize; 2] {
        [panel / self.pieces * self.points, panel % self.pieces * self.points]
    }
}

/// The stages of `blocks`. `place` finds a row and a column in the matrix, or says [`NOWHERE`].
pub(super) fn stages(
    bases: &[Basis],
    blocks: &[Block],
    tiles: Tiles,
    place: &mut dyn FnMut(usize, usize) -> u32,
) -> Vec<Stage> {
    let mut planner = Planner {
        bases,
        tiles,
        stages: Vec::new(),
        pieces: HashMap::new(),
        tables: HashMap::new(),
    };
    for block in blocks {
        let Some(first) = block.terms.first() else { continue };
        if block.rows.is_empty() || block.columns.is_empty() {
            continue;
        }
        // The tuples (i, j) in the order of the last result.
        let (mut tuples, mut strides) = (vec![[0, 0]], [1, 1]);
        for pair in &first.factors {
            let [rows, columns] = pair.map(|own| bases[own].functions);
            let steps = (0..rows * columns).map(|a| [a / columns, a % columns]);
            let shifted = |[i, j]: [usize; 2]| {
                tuples.iter().map(move |old| [old[0] + i * strides[0], old[1] + j * strides[1]])
            };
            tuples = steps.flat_map(shifted).collect();
            strides = [strides[0] * rows, strides[1] * columns];
        }
        let find = |&[i, j]: &[usize; 2]| match (block.rows[i], block.columns[j]) {
            (NOWHERE, _) | (_, NOWHERE) => NOWHERE,
            (row, column) => place(row as usize, column as usize),
        };
        let places: Vec<u32> = tuples.iter().map(find).collect();
        let terms: Vec<&Product> = block.terms.iter().collect();
        planner.add(&terms, first.factors.len() - 1, &|entry, _| places[entry]);
    }
    planner.stages
}

struct Planner<'a> {
    bases: &'a [Basis],
    tiles: Tiles,
    stages: Vec<Stage>,
    /// By basis.
    pieces: HashMap<usize, Table>,
    /// By groups and the a that are wanted.
    tables: HashMap<(Vec<Group>, Vec<usize>), Table>,
}

impl Planner<'_> {
    /// Adds the stages that sum `terms` up to `factor`. `place` takes a tuple of those factors'
    /// functions and a tuple of the later factors' points.
    fn add(&mut self, terms: &[&Product], factor: usize, place: &dyn Fn(usize, usize) -> u32) {
        let (bases, factors, width) = (self.bases, &terms[0].factors, self.tiles.width);
        let sizes = |pair: &[usize; 2]| pair.map(|own| bases[own].functions);
        let [rows, columns] = sizes(&factors[factor]);
        let summed: usize = factors[..factor].iter().flat_map(sizes).product();
        let later: usize = factors[factor + 1..].iter().map(|pair| bases[pair[0]].points).product();

        let mut groups = BTreeMap::<Group, Vec<&Product>>::new();
        for &term in terms {
            let [left, right] = term.factors[factor];
            groups.entry((left, (factor > 0).then_some(right))).or_default().push(term);
        }
        let depth: usize = groups.keys().map(|&(left, _)| bases[left].points).sum();
        let (mut scalings, mut first) = (Vec::new(), 0);
        for (&(left, _), terms) in &groups {
            let points = bases[left].points;
            if factor > 0 {
                self.add(terms, factor - 1, &|entry, point| {
                    let (k, b) = (first + point % points, point / points * summed + entry);
                    ((b / width * depth + k) * width + b % width) as u32
                });
            } else {
                let term = |own: &&Product| {
                    let pieces = self.pieces.entry(own.factors[0][1]);
                    let pieces = pieces.or_insert_with_key(|&own| in_pieces(&bases[own], width));
                    (own.weight, pieces.clone())
                };
                let terms = terms.iter().map(term).collect();
                scalings.push(Scaling { points, pieces: columns.div_ceil(width), terms });
            }
            first += points;
        }

        // The number of a, and the entries of b for each later point, without and with padding.
        let (count, entries, padded) = match factor {
            0 => (rows, columns, columns.next_multiple_of(width)),
            _ => (rows * columns, summed, summed),
        };
        let place = |a: usize, b: usize| match (b % padded, b / padded) {
            (entry, point) if entry < entries && point < later => place(a * entries + entry, point),
            _ => NOWHERE,
        };
        // On the diagonal of M this leaves out nearly half.
        let wanted: Vec<usize> =
            (0..count).filter(|&a| (0..padded * later).any(|b| place(a, b) != NOWHERE)).collect();
        let height = (self.tiles.height)(wanted.len());
        let mut stage = Stage {
            factor,
            is_last: factor + 1 == factors.len(),
            height,
            width,
            depth,
            panels: (padded * later).div_ceil(width),
            table: self.table(groups.into_keys().collect(), &wanted, height),
            scalings,
            tiles: Vec::new(),
            places: Vec::new(),
        };
        stage.add_tiles(&wanted, place);
        self.stages.push(stage);
    }

    fn table(&mut self, groups: Vec<Group>, wanted: &[usize], height: usize) -> Table {
        let bases = self.bases;
        let at =
            |basis: usize, q: usize, i: usize| bases[basis].values[q * bases[basis].functions + i];
        let value = |(left, right): Group, q: usize, a: usize| match right {
            None => at(left, q, a),
            Some(right) => {
                let columns = bases[right].functions;
                at(left, q, a / columns) * at(right, q, a % columns)
            }
        };
        let new = |(groups, _): &(Vec<Group>, _)| {
            let mut table = Vec::new();
            for strip in wanted.chunks(height) {
                for &group in groups {
                    for q in 0..bases[group.0].points {
                        let entry = |h: usize| strip.get(h).map_or(0.0, |&a| value(group, q, a));
                        table.extend((0..height).map(entry));
                    }
                }
            }
            table.into()
        };
        self.tables.entry((groups, wanted.to_vec())).or_insert_with_key(new).clone()
    }
}

impl Stage {
    fn add_tiles(&mut self, wanted: &[usize], place: impl Fn(usize, usize) -> u32) {
        for panel in 0..self.panels {
            for (index, strip) in wanted.chunks(self.height).enumerate() {
                let start = self.places.len();
                for &a in strip {
                    let all = (panel * self.width..).take(self.width);
                    self.places.extend(all.map(|b| place(a, b)));
                }
                let is_used = self.places[start..].iter().any(|&place| place != NOWHERE);
                self.places
                    .resize(start + usize::from(is_used) * self.height * self.width, NOWHERE);
                if is_used {
                    self.tiles.push([panel as u32, index as u32]);
                }
            }
        }
    }

    /// What it executes for one part of one element, padding included.
    pub fn multiply_adds(&self) -> usize {
        let scaled: usize = self.scalings.iter().map(|own| own.points * own.terms.len()).sum();
        self.places.len() * self.depth + self.panels * self.width * scaled
    }
}

/// A basis by piece of `width` functions, by point and by function. Zeros fill the last piece.
fn in_pieces(basis: &Basis, width: usize) -> Table {
    let mut pieces = Vec::new();
    for first in (0..basis.functions).step_by(width) {
        for values in basis.values.chunks_exact(basis.functions) {
            pieces.extend((first..first + width).map(|j| values.get(j).copied().unwrap_or(0.0)));
        }
    }
    pieces.into()
}
