//! Elements that are too large to be computed across lanes, since a group of them overflows the
//! cache. They go one by one, with vectors that run down their columns.
//!
//! `layout`, `places` and `shape` plan a job, `tables` and `sums` build the bordered matrix, and `bordered`
//! factors it. Where M and B are real the arithmetic is real, and a complex load is two rows.

mod bordered;
mod layout;
mod places;
mod shape;
mod sums;
mod tables;

use super::lanes::{Lanes, lanes};
use crate::Result;
use crate::engine::Pass;
use crate::engine::host::Worker;
use crate::engine::job::Fault;
use bordered::Bordered;
use layout::Source;
use places::Places;
use sums::Builder;

pub use layout::Layout;

/// With fewer lanes, a tile has too few sums to keep the multipliers busy.
pub const FEWEST_LANES: usize = 4;

/// What conjugation does to each part of a number.
const SIGNS: [f64; 2] = [1.0, -1.0];

/// One thread's state.
pub struct Wide<'a, S: Lanes> {
    simd: S,
    layout: &'a Layout,
    builder: Option<Builder<'a, S>>,
    bordered: Bordered<'a, S>,
    /// One part of the weights.
    weights: Vec<f64>,
    /// The load's row: first (l − Bₛxₛ)ᴴ, and in the end what the back substitution makes of it.
    row: Vec<[f64; 2]>,
}

impl<'a, S: Lanes> Wide<'a, S> {
    pub fn new(simd: S, layout: &'a Layout) -> Self {
        let bordered = Bordered::new(simd, &layout.places.rows, &layout.shape);
        let row = vec![[0.0; 2]; layout.places.rows.strips() * layout.places.rows.width];
        Self { simd, layout, builder: None, bordered, weights: Vec::new(), row }
    }

    fn build(&mut self, numbers: &[f64]) {
        let parts = self.layout.parts;
        let is_complex = parts == 2 && numbers.chunks_exact(2).any(|weight| weight[1] != 0.0);
        self.bordered.clear(1 + usize::from(is_complex));
        for (part, plane) in self.bordered.planes[..self.bordered.parts].iter_mut().enumerate() {
            let weights = numbers.chunks_exact(parts).map(|weight| weight[part]);
            self.weights.clear();
            match &self.layout.source {
                Source::Tables(terms) => {
                    self.weights.extend(weights.flat_map(|own| [own, SIGNS[part] * own]));
                    terms.add(self.simd, &self.weights, plane);
                }
                Source::Products(recipe) => {
                    self.weights.extend(weights);
                    let builder = self.builder.get_or_insert_with(|| Builder::new(recipe));
                    builder.add(self.simd, &self.weights, SIGNS[part], plane);
                }
            }
        }
    }

    /// `given` is l, and then any skeleton values.
    fn set_load(&mut self, given: &[f64]) {
        let &Layout { ref plan, pass, parts, ref places, .. } = self.layout;
        let Places { rows, test, trial } = places;
        let columns = test.iter().chain(&trial[plan.interior..]);
        for (&column, number) in columns.zip(given.chunks_exact(parts)) {
            self.row[column] = [number[0], number.get(1).map_or(0.0, |im| -im)];
        }
        if pass != Pass::Condense {
            self.bordered.substitute(rows.skeleton.clone(), plan.test, &mut self.row);
        }
        for part in 0..parts {
            let [plane, row] = self.bordered.load(part);
            let entries: &mut [f64] = bytemuck::cast_slice_mut(&mut self.bordered.planes[plane]);
            let entries = entries[rows.place(row, 0)..].iter_mut().step_by(rows.width);
            entries.zip(&self.row[..plan.test]).for_each(|(entry, load)| *entry = load[part]);
        }
    }

    /// Reads the load's row of the factor, up to the diagonal.
    fn read_load(&mut self) {
        let Layout { parts, places: Places { rows, .. }, .. } = self.layout;
        self.row.fill([0.0; 2]);
        for part in 0..*parts {
            let [plane, row] = self.bordered.load(part);
            let entries = &lanes::<S>(&self.bordered.planes[plane])[rows.place(row, 0)..];
            let columns = self.row[..rows.load.start].iter_mut();
            columns.zip(entries.iter().step_by(rows.width)).for_each(|(z, &own)| z[part] = own);
        }
    }

    /// Writes the conjugates of some entries of the load's row.
    fn write(&self, columns: &[usize], output: &mut [f64]) {
        for (number, &column) in output.chunks_exact_mut(self.layout.parts).zip(columns) {
            for (part, own) in number.iter_mut().enumerate() {
                *own = SIGNS[part] * self.row[column][part];
            }
        }
    }

    fn write_condensed(&self, output: &mut [f64]) {
        let &Layout { ref plan, parts, ref places, ref condensed, .. } = self.layout;
        let (matrix, load) = output.split_at_mut(parts * condensed.len());
        let [re, im] = self.bordered.planes.each_ref().map(|plane| lanes::<S>(plane));
        if parts == 1 {
            matrix.iter_mut().zip(condensed).for_each(|(entry, own)| *entry = re[own.0 as usize]);
        } else {
            let is_complex = self.bordered.parts == 2;
            for (entry, &(place, sign)) in matrix.as_chunks_mut().0.iter_mut().zip(condensed) {
                let place = place as usize;
                *entry = [re[place], if is_complex { f64::from(sign) * im[place] } else { 0.0 }];
            }
        }
        self.write(&places.trial[plan.interior..], load);
    }

    /// As in `passes.rs`: first the interior values and w − Wx, then M⁻¹(l − Bx).
    fn write_recovered(&mut self, output: &mut [f64]) {
        let &Layout { ref plan, pass, parts, ref places, .. } = self.layout;
        let Places { rows, test, trial } = places;
        let (interior, rest) = output.split_at_mut(parts * plan.interior);
        let (norm, error) = rest.split_at_mut(parts);
        self.bordered.substitute(rows.interior.clone(), rows.interior.end, &mut self.row);
        self.write(trial, interior);
        norm.fill(0.0);
        norm[0] = self.row[..plan.test].as_flattened().iter().map(|z| z * z).sum::<f64>().sqrt();
        if pass == Pass::Represent {
            self.bordered.substitute(0..plan.test, plan.test, &mut self.row);
            self.write(test, error);
        }
    }

    fn is_finite(&self, numbers: &[f64]) -> bool {
        self.simd.enter(
            #[inline(always)]
            || numbers.iter().fold(true, |all, number| all & number.is_finite()),
        )
    }

    fn element(&mut self, input: &[f64], output: &mut [f64]) -> Result<(), Fault> {
        if !self.is_finite(input) {
            return Err(Fault::InputNotFinite);
        }
        let (numbers, given) = input.split_at(self.layout.parts * self.layout.plan.matrix_len());
        self.build(numbers);
        self.set_load(given);
        self.bordered.factor()?;
        self.read_load();
        if self.layout.pass == Pass::Condense {
            self.write_condensed(output);
        } else {
            self.write_recovered(output);
        }
        if self.is_finite(output) { Ok(()) } else { Err(Fault::Overflow) }
    }
}

impl<S: Lanes> Worker for Wide<'_, S> {
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()> {
        let Layout { ref plan, pass, parts, .. } = *self.layout;
        let output_len = parts * plan.output_len(pass);
        for (index, input) in input.chunks_exact(parts * plan.input_len(pass)).enumerate() {
            let output = &mut output[index * output_len..][..output_len];
            self.element(input, output).map_err(|fault| fault.at(first_element + index))?;
        }
        Ok(())
    }
}
