//! Builds M and B of one element from `Tables`, a vector at a time.

use super::places::Places;
use crate::engine::Entry;
use crate::engine::cpu::buffer::Buffer;
use crate::engine::cpu::lanes::{Lanes, MOST_LANES};

/// The entries that share a weight and a vector of the bordered matrix make one term.
pub struct Terms {
    /// Each term's vector, and its weight: doubled, plus one if it is conjugated.
    places: Vec<[u32; 2]>,
    values: Buffer<f64>,
}

impl Terms {
    pub fn new(gram: &[Entry], form: &[Entry], places: &Places) -> Self {
        let (rows, width) = (&places.rows, places.rows.width);
        let mut strips = vec![Vec::new(); rows.strips()];
        for (table, is_gram) in [(gram, true), (form, false)] {
            for &Entry { row, column, weight, value } in table {
                let (i, j) = (row as usize, column as usize);
                let ([row, column], flips) =
                    if is_gram { places.gram(i, j) } else { places.form(i, j) };
                let key = [2 * weight + u32::from(flips), column as u32];
                strips[row / width].push((key, row % width, value));
            }
        }
        let (mut all, mut values) = (Vec::new(), Vec::new());
        for (strip, mut entries) in strips.into_iter().enumerate() {
            // By weight first, so that no term waits for the one before it.
            entries.sort_unstable_by_key(|&([weight, column], ..)| {
                u64::from(weight) << 32 | u64::from(column)
            });
            for term in entries.chunk_by(|a, b| a.0 == b.0) {
                let ([weight, column], mut vector) = (term[0].0, [0.0; MOST_LANES]);
                term.iter().for_each(|&(_, lane, value)| vector[lane] += value);
                all.push([rows.start(strip) as u32 + column, weight]);
                values.extend_from_slice(&vector[..width]);
            }
        }
        let mut aligned = Buffer::zeroed(values.len());
        aligned.copy_from_slice(&values);
        Self { places: all, values: aligned }
    }

    /// Adds one plane. `weights` has that part of each weight, and then of its conjugate.
    pub fn add<S: Lanes>(&self, simd: S, weights: &[f64], plane: &mut [S::f64s]) {
        let values: &[S::f64s] = bytemuck::cast_slice(&self.values);
        simd.enter(
            #[inline(always)]
            || {
                for (&[place, weight], &values) in self.places.iter().zip(values) {
                    let (sum, weight) = (&mut plane[place as usize], weights[weight as usize]);
                    *sum = simd.mul_add_e_f64s(values, simd.splat_f64s(weight), *sum);
                }
            },
        );
    }
}
