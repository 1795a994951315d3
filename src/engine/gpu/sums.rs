//! The stages of `engine/stages.rs` in the form that `scale.wgsl` and `multiply.wgsl` read.
//!
//! All stages of one factor run in one dispatch. So each has an operand of its own among the
//! element's sums, and each block its own results, which `table.wgsl` adds up.

use std::collections::HashMap;

use super::kernels::Kernels;
use super::schedule::Summing;
use super::source::Kernel;
use crate::Result;
use crate::engine::stages::{Stage, Table, Tiles, stages};
use crate::engine::{NOWHERE, Products};

/// A strip is one `vec4`.
const HEIGHT: usize = 4;
const TILES: Tiles = Tiles { height: |_| HEIGHT, width: 2 };

/// The dispatches that make an element's sums.
#[derive(Default)]
pub(super) struct Sums {
    /// The row and column of each result in M, then in B. These are the first sums.
    pub results: [Vec<[usize; 2]>; 2],
    /// How many sums an element has.
    pub len: usize,
    scale: Lists,
    /// By factor.
    multiply: Vec<Lists>,
}

/// The three tables of one dispatch, which its kernel explains.
#[derive(Default)]
struct Lists {
    items: Vec<[u32; 4]>,
    pairs: Vec<[u32; 2]>,
    values: Vec<f64>,
    /// Where each table is in `values`, by its address while the stages live.
    starts: HashMap<usize, usize>,
    /// As in [`Summing`].
    multiply_adds: usize,
    numbers: usize,
}

impl Sums {
    pub fn new(products: &Products) -> Self {
        let (mut results, mut len) = ([Vec::new(), Vec::new()], 0);
        let mut all = Vec::new();
        for (matrix, blocks) in [&products.gram, &products.form].into_iter().enumerate() {
            all.extend(stages(&products.bases, blocks, TILES, &mut |row, column| {
                if matrix == 0 && column > row {
                    return NOWHERE;
                }
                results[matrix].push([row, column]);
                len += 1;
                (len - 1) as u32
            }));
        }
        let factors = all.iter().map(|stage| stage.factor + 1).max().unwrap_or(0);
        let multiply = (0..factors).map(|_| Lists::default()).collect();
        let scale = Lists { numbers: products.weights, ..Lists::default() };
        let mut sums = Self { results, len, scale, multiply };
        // Backwards, the latest operand of the next factor is the one that a stage helps to make.
        let mut operands = vec![0; factors];
        for stage in all.iter().rev() {
            operands[stage.factor] = sums.len;
            let result = if stage.is_last { 0 } else { operands[stage.factor + 1] };
            sums.scale.add_scalings(stage, sums.len);
            sums.multiply[stage.factor].add_tiles(stage, sums.len, result);
            sums.len += 2 * stage.panels * stage.depth;
        }
        sums
    }

    /// Each dispatch in turn: what it does, and its tables.
    pub fn upload(&self, kernels: &Kernels) -> Result<Vec<(Summing, wgpu::BindGroup)>> {
        let multiply = self.multiply.iter().map(|lists| (Kernel::Multiply, lists));
        let all = [(Kernel::Scale, &self.scale)].into_iter().chain(multiply);
        let upload = |(kernel, lists): (Kernel, &Lists)| {
            let &Lists { ref items, ref pairs, ref values, multiply_adds, numbers, .. } = lists;
            kernels.device.check_room(kernels.real_bytes() * self.len)?;
            let group =
                kernels.bind_tables([items.as_flattened(), pairs.as_flattened()], values)?;
            Ok((Summing { kernel, invocations: items.len(), multiply_adds, numbers }, group))
        };
        all.filter(|(_, lists)| !lists.items.is_empty()).map(upload).collect()
    }
}

impl Lists {
    fn start_of(&mut self, table: &Table) -> usize {
        *self.starts.entry(table.as_ptr().addr()).or_insert_with(|| {
            self.values.extend_from_slice(table);
            self.values.len() - table.len()
        })
    }

    fn add_scalings(&mut self, stage: &Stage, mut operand: usize) {
        for scaling in &stage.scalings {
            for panel in 0..stage.panels {
                let ([later, piece], first) = (scaling.offsets(panel), self.pairs.len());
                for (weight, values) in &scaling.terms {
                    let values = self.start_of(values) / 2 + piece;
                    self.pairs.push([(weight + later) as u32, values as u32]);
                }
                let target = operand + 2 * panel * stage.depth;
                self.items
                    .push([target, scaling.points, first, self.pairs.len()].map(|x| x as u32));
            }
            operand += 2 * scaling.points;
            self.multiply_adds += 2 * scaling.points * stage.panels * scaling.terms.len();
            self.numbers += 2 * scaling.points * stage.panels;
        }
    }

    fn add_tiles(&mut self, stage: &Stage, operand: usize, result: usize) {
        let (table, depth) = (self.start_of(&stage.table) / HEIGHT, stage.depth);
        for tile in &stage.tiles {
            let [panel, strip] = tile.map(|x| x as usize);
            let item = [operand + 2 * panel * depth, table + strip * depth, depth, 0];
            self.items.push(item.map(|x| x as u32));
        }
        self.multiply_adds += 2 * HEIGHT * depth * stage.tiles.len();
        let written = stage.places.iter().filter(|&&place| place != NOWHERE).count();
        self.numbers += 2 * stage.panels * depth + written;
        let shifted = |place: u32| place.saturating_add(result as u32);
        self.pairs.extend(stage.places.as_chunks().0.iter().map(|places| places.map(shifted)));
    }
}
