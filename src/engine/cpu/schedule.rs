//! The symbolic phase: cuts the bordered matrix into tiles and finds which products can be skipped.
//!
//! Rows and columns of the bordered matrix are numbered: the n test functions, the k interior
//! unknowns, then what the pass needs of the skeleton unknowns and the load. The first n + k are
//! pivots. A panel is a few consecutive rows, and a tile is where two panels cross.

use std::ops::Range;

use super::sums::Recipe;
use crate::engine::{Entry, Matrices, Pass, Plan};

/// What a panel's rows stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Test,
    Interior,
    /// Eliminated against all pivots, then multiplied with the other such rows.
    Condensed,
    /// Only built, since the values of its unknowns are known.
    Known,
    /// Eliminated against all pivots, then substituted back.
    RightSide,
}

pub struct Panel {
    pub role: Role,
    pub rows: Range<usize>,
    /// Where its part of the factor is stored: by columns, up to the last pivot or its own end.
    pub storage: Range<usize>,
    /// The number of columns with entries that come straight from the input, not from tables.
    pub given_columns: usize,
    /// The number of columns with entries that sum factorisation has put into its storage.
    pub built_columns: usize,
    /// From left to right, without those that are zero in the factor.
    pub tiles: Vec<Tile>,
    /// Each term of each tile in turn: its weight, and a dense block of values by columns.
    pub weights: Vec<u32>,
    pub values: Vec<f64>,
}

pub struct Tile {
    /// The rows of the other panel, and the start of its storage.
    pub columns: Range<usize>,
    pub other: usize,
    /// Its part of the panel's `weights`, and the start of its `values`.
    pub terms: Range<usize>,
    pub values: usize,
    /// The columns of the factor over which the two panels' product is added, and subtracted.
    pub add: Range<usize>,
    pub subtract: Range<usize>,
}

pub struct Schedule {
    pub test: usize,
    pub pivots: usize,
    /// The rows that hold the load: one, or its real and imaginary parts, or none.
    pub loads: Range<usize>,
    pub panels: Vec<Panel>,
    /// How `Products` are built.
    pub recipe: Option<Recipe>,
}

impl Schedule {
    /// A schedule with panels of at most `side` rows, and `loads` rows for the load, for matrices
    /// with `parts` parts to a number.
    pub fn new(plan: &Plan, pass: Pass, side: usize, loads: usize, parts: usize) -> Self {
        let (n, k) = (plan.test, plan.interior);
        let end = n + plan.trial;
        let loads = end..end + if pass == Pass::OptimalTest { 0 } else { loads };
        let interior = (Role::Interior, n..n + k);
        let sections = match pass {
            Pass::Condense => vec![interior, (Role::Condensed, n + k..loads.end)],
            Pass::Recover | Pass::Represent => {
                vec![interior, (Role::Known, n + k..end), (Role::RightSide, loads.clone())]
            }
            Pass::OptimalTest => vec![(Role::RightSide, n..end)],
        };
        let pivots = if pass == Pass::OptimalTest { n } else { n + k };
        let mut schedule = Self { test: n, pivots, loads, panels: Vec::new(), recipe: None };
        for (role, rows) in [(Role::Test, 0..n)].into_iter().chain(sections) {
            schedule.add_panels(role, rows, side, &plan.matrices);
        }
        let entries = schedule.entries_by_panel(plan, parts);
        schedule.add_tiles(entries);
        schedule
    }

    /// The panels of [`Role::Test`] or of [`Role::Interior`].
    pub fn pivot_panels(&self, role: Role) -> &[Panel] {
        let before = |row: usize| self.panels.partition_point(|panel| panel.rows.start < row);
        let (tests, pivots) = (before(self.test), before(self.pivots));
        if role == Role::Test { &self.panels[..tests] } else { &self.panels[tests..pivots] }
    }

    /// The numbers in the factor.
    pub fn storage_len(&self) -> usize {
        self.panels.last().map_or(0, |panel| panel.storage.end)
    }

    /// The floating-point operations that the tiles execute for one element, padding included.
    pub fn flops(&self, parts: usize) -> f64 {
        let mut multiply_adds = parts * self.recipe.as_ref().map_or(0, Recipe::multiply_adds);
        for panel in &self.panels {
            let height = panel.rows.len();
            for tile in &panel.tiles {
                let width = tile.columns.len();
                let diagonal = tile.columns == panel.rows;
                let entries = if diagonal { height * (height + 1) / 2 } else { height * width };
                let solved = !diagonal && tile.columns.start < self.pivots;
                let within = if solved { height * width * (width - 1) / 2 } else { 0 };
                let products = entries * (tile.add.len() + tile.subtract.len()) + within;
                multiply_adds += parts * (entries * tile.terms.len() + parts * products);
            }
        }
        2.0 * multiply_adds as f64
    }

    /// Cuts `rows` evenly, since a panel of a single row cannot keep the multipliers busy.
    fn add_panels(&mut self, role: Role, mut rows: Range<usize>, side: usize, matrices: &Matrices) {
        let dense = *matrices == Matrices::Dense;
        let built_columns = if matches!(matrices, Matrices::Products(_)) { self.test } else { 0 };
        for remaining in (1..=rows.len().div_ceil(side)).rev() {
            let height = rows.len() / remaining;
            let own = rows.start..rows.start + height;
            rows.start = own.end;
            let columns =
                if role == Role::Known { built_columns } else { own.end.min(self.pivots) };
            let start = self.storage_len();
            self.panels.push(Panel {
                role,
                given_columns: if dense || own.end > self.loads.start { self.test } else { 0 },
                built_columns,
                rows: own,
                storage: start..start + columns * height,
                tiles: Vec::new(),
                weights: Vec::new(),
                values: Vec::new(),
            });
        }
    }

    fn add_tiles(&mut self, mut entries: Vec<Vec<Entry>>) {
        let n = self.test;
        // For each panel, the columns in which some row of its factor is not always zero.
        let mut filled: Vec<Columns> = Vec::new();
        // The same for each pivot row, without its diagonal.
        let mut pivot_rows: Vec<Columns> = Vec::new();
        for index in 0..self.panels.len() {
            let panel = &self.panels[index];
            let role = panel.role;
            filled.push(self.fill_in(panel, &entries[index], &mut pivot_rows));

            let mut entries = std::mem::take(&mut entries[index]);
            let mut rest = if self.recipe.is_some() { &mut [] } else { entries.as_mut_slice() };
            for other in 0..=index {
                let columns = self.panels[other].rows.clone();
                let needed = match role {
                    Role::Known => columns.start < n,
                    _ if columns.start >= self.pivots => role == Role::Condensed,
                    _ => other == index || !filled[index].span(&filled[index], &columns).is_empty(),
                };
                let count = rest.partition_point(|entry| (entry.column as usize) < columns.end);
                let (inside, after) = rest.split_at_mut(count);
                rest = after;
                if !needed {
                    continue;
                }
                let span = |within: Range<usize>| filled[index].span(&filled[other], &within);
                let (add, subtract) = match role {
                    Role::Known => (0..0, 0..0),
                    _ if columns.start < n => (0..0, span(0..columns.start)),
                    _ => (span(0..n), span(n..columns.start.min(self.pivots))),
                };
                let other = self.panels[other].storage.start;
                let panel = &mut self.panels[index];
                let (values, terms) = (panel.values.len(), panel.add_terms(inside, &columns));
                panel.tiles.push(Tile { columns, other, terms, values, add, subtract });
            }
        }
    }

    /// The tables' entries as entries of the bordered matrix, each panel's sorted by column. For
    /// `Products` it makes the recipe, and the entries only tell what is not zero.
    fn entries_by_panel(&mut self, plan: &Plan, parts: usize) -> Vec<Vec<Entry>> {
        let mut entries = vec![Vec::new(); self.panels.len()];
        let panels = self.panels.iter().enumerate();
        let panel_of: Vec<usize> =
            panels.flat_map(|(index, panel)| panel.rows.clone().map(move |_| index)).collect();
        if let Matrices::Products(products) = &plan.matrices {
            self.recipe = Some(Recipe::new(products, self.test, |row, column| {
                let entry = Entry { row: row as u32, column: column as u32, weight: 0, value: 0.0 };
                entries[panel_of[row]].push(entry);
                let Panel { rows, storage, .. } = &self.panels[panel_of[row]];
                parts * (storage.start + column * rows.len() + row - rows.start)
            }));
        }
        let Matrices::Tables { gram, form, .. } = &plan.matrices else { return entries };
        let adjoint = form.iter().map(|entry| Entry {
            row: self.test as u32 + entry.column,
            column: entry.row,
            ..*entry
        });
        for entry in gram.iter().copied().chain(adjoint) {
            entries[panel_of[entry.row as usize]].push(entry);
        }
        entries.iter_mut().for_each(|entries| entries.sort_by_key(|entry| entry.column));
        entries
    }

    /// Symbolic elimination of one panel. Appends its pivot rows, and returns all rows' union.
    fn fill_in(&self, panel: &Panel, entries: &[Entry], pivot_rows: &mut Vec<Columns>) -> Columns {
        let mut rows = vec![Columns::none(self.pivots); panel.rows.len()];
        for entry in entries.iter().filter(|entry| entry.row != entry.column) {
            rows[entry.row as usize - panel.rows.start].insert(entry.column as usize);
        }
        let mut union = Columns::none(self.pivots);
        for (row, mut columns) in panel.rows.clone().zip(rows) {
            for column in 0..row.min(self.pivots) {
                if column < panel.given_columns || columns.meets(&pivot_rows[column]) {
                    columns.insert(column);
                }
            }
            union.0.iter_mut().zip(&columns.0).for_each(|(all, word)| *all |= word);
            if row < self.pivots {
                pivot_rows.push(columns);
            }
        }
        union
    }
}

impl Panel {
    /// Appends one dense block for each weight among a tile's entries, and returns their places.
    fn add_terms(&mut self, entries: &mut [Entry], columns: &Range<usize>) -> Range<usize> {
        let (height, before) = (self.rows.len(), self.weights.len());
        // In order of weight, so that each entry is summed alike whatever the size of its tile.
        entries.sort_unstable_by_key(|entry| entry.weight);
        for term in entries.chunk_by(|a, b| a.weight == b.weight) {
            self.weights.push(term[0].weight);
            let start = self.values.len();
            self.values.resize(start + height * columns.len(), 0.0);
            for entry in term {
                let row = entry.row as usize - self.rows.start;
                let column = entry.column as usize - columns.start;
                self.values[start + column * height + row] += entry.value;
            }
        }
        before..self.weights.len()
    }
}

/// A set of columns, one bit for each.
#[derive(Clone)]
struct Columns(Vec<u64>);

impl Columns {
    fn none(columns: usize) -> Self {
        Self(vec![0; columns.div_ceil(64)])
    }

    fn insert(&mut self, column: usize) {
        self.0[column / 64] |= 1 << (column % 64);
    }

    fn meets(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    /// The shortest range that covers the columns of both sets in `within`.
    fn span(&self, other: &Self, within: &Range<usize>) -> Range<usize> {
        let common = |at: &usize| (self.0[at / 64] & other.0[at / 64]) >> (at % 64) & 1 == 1;
        match (within.clone().find(common), within.clone().rfind(common)) {
            (Some(first), Some(last)) => first..last + 1,
            _ => 0..0,
        }
    }
}
