//! A plan's tables in the form that `shaders/table.wgsl` reads.
//!
//! The entries of a quad that share a weight become one term, with four values. A dense plan, the
//! results of sum factorisation and the load are tables too, whose values are all 1.

use super::kernels::Kernels;
use super::schedule::Building;
use super::source::FIRST_SUM;
use super::sums::Sums;
use super::tiling::Tiling;
use crate::Result;
use crate::engine::{Matrices, Plan, triangle};

/// The most terms of one quad in one dispatch. lavapipe ends an invocation's loops, silently, after
/// 65,535 turns in all.
pub(super) const MOST_TERMS: usize = 1 << 14;

/// One entry of a table, at its place in the working matrix.
struct Placed {
    quad: u32,
    weight: u32,
    /// The row within the quad.
    offset: u32,
    value: f64,
}

/// As much of the tables as one dispatch may loop over and one binding may hold.
#[derive(Default)]
struct Part {
    starts: Vec<u32>,
    weights: Vec<u32>,
    values: Vec<[f64; 4]>,
}

/// A plan's tables on the device.
pub(super) struct Tables {
    pub building: Building,
    /// One for each part, and then one for each stage.
    pub groups: Vec<wgpu::BindGroup>,
}

/// Puts the tables on the device.
pub(super) fn upload(
    kernels: &Kernels,
    plan: &Plan,
    tiling: Tiling,
    most_terms: usize,
) -> Result<Tables> {
    let quads = 4 * tiling.interior_tile() * tiling.tiles();
    let room = kernels.device.largest_buffer() / (4 * kernels.real_bytes());
    let sums = match &plan.matrices {
        Matrices::Products(products) => Sums::new(products),
        _ => Sums::default(),
    };
    let stages = sums.upload(kernels)?;
    let mut entries = place(plan, &sums, tiling);
    entries.sort_unstable_by_key(|entry| (entry.quad, entry.weight));

    let mut parts: Vec<Part> = Vec::new();
    // The parts before this one are full.
    let (mut open, mut longest) = (0, 0);
    for list in entries.chunk_by(|a, b| a.quad == b.quad) {
        let (mut part, mut taken) = (open, 0);
        for term in list.chunk_by(|a, b| a.weight == b.weight) {
            while taken == most_terms || parts.get(part).is_some_and(|p| p.weights.len() >= room) {
                open += usize::from(part == open && taken < most_terms);
                (part, taken) = (part + 1, 0);
            }
            if part == parts.len() {
                parts.push(Part::default());
            }
            parts[part].push(term);
            taken += 1;
            longest = longest.max(taken);
        }
    }
    let building = Building {
        stages: stages.iter().map(|stage| stage.0).collect(),
        sums_len: sums.len,
        parts: parts.len(),
        terms: parts.iter().map(|part| part.weights.len()).sum(),
        longest,
        results: sums.results.iter().map(Vec::len).sum(),
    };
    let parts = parts.into_iter().map(|part| part.upload(kernels, quads));
    let groups = parts.chain(stages.into_iter().map(|stage| Ok(stage.1))).collect::<Result<_>>()?;
    kernels.device.check()?;
    Ok(Tables { building, groups })
}

fn place(plan: &Plan, sums: &Sums, tiling: Tiling) -> Vec<Placed> {
    let (n, m, k) = (plan.test, plan.trial, tiling.interior);
    let load_row = 4 * tiling.outer_tile();
    let trial_row = |j| if j < k { 4 * tiling.interior_tile() + j } else { load_row + 1 + j - k };
    let mut entries = Vec::new();
    let mut add = |row: usize, column: usize, weight: usize, value| {
        let (quad, offset) = ((column * tiling.tiles() + row / 4) as u32, (row % 4) as u32);
        entries.push(Placed { quad, weight: weight as u32, offset, value });
    };
    match &plan.matrices {
        Matrices::Tables { gram, form, .. } => {
            for entry in gram {
                add(entry.row as usize, entry.column as usize, entry.weight as usize, entry.value);
            }
            for entry in form {
                let row = trial_row(entry.column as usize);
                add(row, entry.row as usize, entry.weight as usize, entry.value);
            }
        }
        Matrices::Products(_) => {
            let [gram, form] = &sums.results;
            let all = gram.iter().copied().chain(form.iter().map(|&[i, j]| [trial_row(j), i]));
            for (weight, [row, column]) in (FIRST_SUM as usize..).zip(all) {
                add(row, column, weight, 1.0);
            }
        }
        Matrices::Dense => {
            for i in 0..n {
                (0..=i).for_each(|j| add(i, j, triangle(i) + j, 1.0));
                (0..m).for_each(|j| add(trial_row(j), i, triangle(n) + i * m + j, 1.0));
            }
        }
    }
    (0..n).for_each(|i| add(load_row, i, plan.matrix_len() + i, 1.0));
    entries
}

impl Part {
    /// Adds the term made of `entries`. Terms arrive in the order of their quads.
    fn push(&mut self, entries: &[Placed]) {
        self.starts.resize(entries[0].quad as usize + 1, self.weights.len() as u32);
        let mut values = [0.0; 4];
        entries.iter().for_each(|entry| values[entry.offset as usize] += entry.value);
        self.weights.push(entries[0].weight);
        self.values.push(values);
    }

    fn upload(mut self, kernels: &Kernels, quads: usize) -> Result<wgpu::BindGroup> {
        self.starts.resize(quads + 1, self.weights.len() as u32);
        kernels.bind_tables([&self.starts, &self.weights], self.values.as_flattened())
    }
}
