//! Elements of `Products` that are too large to be computed across lanes, since a group of them
//! overflows the cache. They go one by one, with vectors that run along their rows or columns.
//!
//! The arithmetic is real. A complex load is two rows, and a complex M or B is left to faer.

mod bordered;
mod layout;
mod sums;

use super::lanes::Lanes;
use crate::Result;
use crate::engine::host::Worker;
use crate::engine::job::Fault;
use crate::engine::{Pass, reference};
use crate::scalar::all_finite;
use bordered::Bordered;
use sums::Builder;

pub use bordered::SIDE;
pub use layout::Layout;

/// One thread's state.
pub struct Wide<'a, S: Lanes> {
    simd: S,
    layout: &'a Layout<'a>,
    builder: Builder<'a, S>,
    bordered: Bordered<'a, S>,
    /// The real parts of the weights.
    weights: Vec<f64>,
    /// For elements whose matrices are complex.
    complex: Option<Box<dyn Worker + 'a>>,
    /// A row of the load: first l − Bₛxₛ, and in the end what the back substitution makes of it.
    row: Vec<f64>,
}

impl<'a, S: Lanes> Wide<'a, S> {
    pub fn new(simd: S, layout: &'a Layout<'a>) -> Self {
        Self {
            simd,
            layout,
            builder: Builder::new(&layout.recipe),
            bordered: Bordered::new(simd, &layout.shape, layout.known * layout.plan.test),
            weights: vec![0.0; layout.plan.matrix_len()],
            complex: None,
            row: vec![0.0; layout.shape.pivots],
        }
    }

    fn build(&mut self, input: &[f64]) {
        let &Layout { plan, parts, ref shape, ref test_rows, .. } = self.layout;
        let (weights, rest) = input.split_at(parts * plan.matrix_len());
        let (given, values) = rest.split_at(parts * plan.test);
        let (entries, load) = (self.bordered.cleared(), &mut self.row[..plan.test]);
        copy(weights.iter().step_by(parts).copied(), &mut self.weights);
        self.builder.add(self.simd, &self.weights, entries);
        for part in 0..parts {
            copy(given.iter().skip(part).step_by(parts).copied(), &mut *load);
            let values = values.iter().skip(part).step_by(parts);
            for (column, value) in entries[shape.len()..].chunks_exact(plan.test).zip(values) {
                load.iter_mut().zip(column).for_each(|(load, entry)| *load -= entry * value);
            }
            for (&column, &load) in test_rows.iter().zip(&*load) {
                entries[shape.place(shape.load + part, column)] = load;
            }
        }
    }

    /// As in `passes.rs`: first the interior values and w − Wx, then M⁻¹(l − Bx).
    fn recover(&mut self, output: &mut [f64]) {
        let &Layout { plan, pass, parts, ref shape, ref test_rows, .. } = self.layout;
        let (n, bordered, row) = (plan.test, &self.bordered, &mut self.row);
        let (interior, rest) = output.split_at_mut(parts * plan.interior);
        let (norm, error) = rest.split_at_mut(parts);
        let mut squares = 0.0;
        for part in 0..parts {
            copy(bordered.row(shape.load + part, 0), &mut *row);
            bordered.substitute(shape.interior.clone(), row);
            let values = row[shape.interior.clone()].iter().copied();
            copy(values, interior.iter_mut().skip(part).step_by(parts));
            squares += row[..n].iter().map(|z| z * z).sum::<f64>();
            if pass == Pass::Represent {
                bordered.substitute(0..n, row);
                let values = test_rows.iter().map(|&own| row[own]);
                copy(values, error.iter_mut().skip(part).step_by(parts));
            }
        }
        copy([squares.sqrt(), 0.0], norm);
    }

    fn element(&mut self, input: &[f64], output: &mut [f64]) -> Result<(), Fault> {
        if !all_finite(input) {
            return Err(Fault::InputNotFinite);
        }
        self.build(input);
        self.bordered.factor()?;
        if self.layout.pass == Pass::Condense {
            // `NOWHERE` is beyond the last entry.
            let entry = |&place: &u32| *self.bordered.entries().get(place as usize).unwrap_or(&0.0);
            copy(self.layout.condensed.iter().map(entry), &mut *output);
        } else {
            self.recover(output);
        }
        if all_finite(output) { Ok(()) } else { Err(Fault::Overflow) }
    }
}

impl<S: Lanes> Worker for Wide<'_, S> {
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()> {
        let Layout { plan, pass, parts, .. } = *self.layout;
        let output_len = parts * plan.output_len(pass);
        for (index, input) in input.chunks_exact(parts * plan.input_len(pass)).enumerate() {
            let (element, output) =
                (first_element + index, &mut output[index * output_len..][..output_len]);
            let mut weights = input.chunks_exact(parts).take(plan.matrix_len());
            if parts == 2 && weights.any(|weight| weight[1] != 0.0) {
                let new = || reference::new_worker(plan, pass, parts);
                self.complex.get_or_insert_with(new).compute(element, input, output)?;
            } else {
                self.element(input, output).map_err(|fault| fault.at(element))?;
            }
        }
        Ok(())
    }
}

/// As many numbers as the shorter of the two has.
fn copy<'a>(from: impl IntoIterator<Item = f64>, to: impl IntoIterator<Item = &'a mut f64>) {
    to.into_iter().zip(from).for_each(|(place, number)| *place = number);
}
