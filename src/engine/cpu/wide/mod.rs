//! Real elements of `Products` that are too large to be computed across lanes, since a group of
//! them overflows the cache. They go one by one, with vectors that run along their rows or columns.

mod bordered;
mod layout;
mod sums;

use super::lanes::Lanes;
use crate::Result;
use crate::engine::Pass;
use crate::engine::host::Worker;
use crate::engine::job::Fault;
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
    /// The load's row: first l − Bₛxₛ, and in the end what the back substitution makes of it.
    row: Vec<f64>,
}

impl<'a, S: Lanes> Wide<'a, S> {
    pub fn new(simd: S, layout: &'a Layout<'a>) -> Self {
        Self {
            simd,
            layout,
            builder: Builder::new(&layout.recipe),
            bordered: Bordered::new(simd, &layout.shape, layout.known * layout.plan.test),
            row: vec![0.0; layout.shape.pivots],
        }
    }

    fn build(&mut self, input: &[f64]) {
        let Layout { plan, shape, test_rows, .. } = self.layout;
        let (weights, rest) = input.split_at(plan.matrix_len());
        let (given, values) = rest.split_at(plan.test);
        let (entries, load) = (self.bordered.cleared(), &mut self.row[..plan.test]);
        self.builder.add(self.simd, weights, entries);
        load.copy_from_slice(given);
        for (column, value) in entries[shape.len()..].chunks_exact(plan.test).zip(values) {
            load.iter_mut().zip(column).for_each(|(load, entry)| *load -= entry * value);
        }
        for (&column, &load) in test_rows.iter().zip(&*load) {
            entries[shape.place(shape.load, column)] = load;
        }
    }

    fn element(&mut self, input: &[f64], output: &mut [f64]) -> Result<(), Fault> {
        let Layout { plan, pass, shape, test_rows, condensed, .. } = self.layout;
        if !all_finite(input) {
            return Err(Fault::InputNotFinite);
        }
        self.build(input);
        self.bordered.factor()?;

        let (n, k, bordered, row) = (plan.test, plan.interior, &self.bordered, &mut self.row);
        if *pass == Pass::Condense {
            let entries = bordered.entries();
            output.iter_mut().zip(condensed).for_each(|(own, &at)| *own = entries[at as usize]);
        } else {
            // As in `passes.rs`: first the interior values and w − Wx, then M⁻¹(l − Bx).
            row.iter_mut().zip(bordered.row(shape.load, 0)).for_each(|(z, entry)| *z = entry);
            bordered.substitute(shape.interior.clone(), row);
            output[..k].copy_from_slice(&row[shape.interior.clone()]);
            output[k] = row[..n].iter().map(|z| z * z).sum::<f64>().sqrt();
            if *pass == Pass::Represent {
                bordered.substitute(0..n, row);
                output[k + 1..].iter_mut().zip(test_rows).for_each(|(own, &at)| *own = row[at]);
            }
        }
        if all_finite(output) { Ok(()) } else { Err(Fault::Overflow) }
    }
}

impl<S: Lanes> Worker for Wide<'_, S> {
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()> {
        let Layout { plan, pass, .. } = *self.layout;
        let output_len = plan.output_len(pass);
        for (index, input) in input.chunks_exact(plan.input_len(pass)).enumerate() {
            let output = &mut output[index * output_len..][..output_len];
            self.element(input, output).map_err(|fault| fault.at(first_element + index))?;
        }
        Ok(())
    }
}
