//! The fields that are not slots of a function, each projected on the polynomials of every cell.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Coefficients, Formula};
use crate::element::Rule;
use crate::form::{CHUNK, CellKind, Cells, Layouts, Sum};
use crate::{Complex64, Scalar};

impl Coefficients {
    /// Those of the derived fields, which are computed when they are first needed.
    pub(super) fn projections(&self) -> &Arc<Self> {
        // They are computed on the thread pool, whose threads must not wait for the lock.
        self.projections.get().unwrap_or_else(|| {
            let mut factors = self.derived.iter().flat_map(|own| own.sums.iter().flatten());
            let fresh = match self.parts == 2 || factors.any(|own| own.1.is_complex()) {
                true => self.project::<Complex64>(),
                false => self.project::<f64>(),
            };
            self.projections.get_or_init(|| Arc::new(fresh))
        })
    }

    fn project<T: Scalar>(&self) -> Self {
        let mesh = &*self.mesh;
        let declarations: Vec<_> = self.derived.iter().map(|own| own.declaration.clone()).collect();
        let layouts = Layouts::new(mesh.cell_types(), |_| declarations.clone());
        let sums: Vec<Sum> = self.derived.iter().flat_map(|own| own.sums.clone()).collect();
        let formula = Formula::new(self, &sums).expect("the data was checked before the solve");
        let mut result = Self::new::<T>(&self.mesh, &layouts, &declarations);
        let mut places: Vec<_> =
            result.as_mut::<T>().chunks_mut(layouts.widest).map(Some).collect();
        for (kind, numbers) in CellKind::sort(mesh, 0..mesh.cell_count() as u32) {
            let layout = &layouts[kind.cell_type];
            let Rule { points, weights } = Rule::new(kind.cell_type, 2 * layout.degree() + 2);
            let bases = formula.bases(kind.cell_type, None, &points);
            let modes: Vec<_> = layout
                .slots
                .iter()
                .map(|own| own.space.values(kind.cell_type, None, &points))
                .collect();
            let mut own: Vec<&mut [T]> =
                numbers.iter().filter_map(|&cell| places[cell as usize].take()).collect();
            numbers.par_chunks(CHUNK).zip(own.par_chunks_mut(CHUNK)).for_each(
                |(numbers, places)| {
                    let cells = Cells::new(mesh, numbers.iter().copied());
                    let values = formula.evaluate::<T>(&cells, &bases, &cells.tangents(&points));
                    for ((slot, modes), values) in layout.slots.iter().zip(&modes).zip(values) {
                        for (mode, &position) in slot.positions.iter().enumerate() {
                            let mut moments = [T::ZERO; CHUNK];
                            for ((row, weight), own) in values
                                .chunks(cells.len())
                                .zip(&weights)
                                .zip(modes.col_as_slice(mode))
                            {
                                moments
                                    .iter_mut()
                                    .zip(row)
                                    .for_each(|(sum, &value)| *sum += value * (weight * own));
                            }
                            places
                                .iter_mut()
                                .zip(moments)
                                .for_each(|(own, moment)| own[position] = moment);
                        }
                    }
                },
            );
        }
        result
    }
}
