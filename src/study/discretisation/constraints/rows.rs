//! The constraints of one cell, for conserved functions that are made orthonormal.

use super::{ROUND_OFF, STIFFNESS};
use crate::element::Mapping;
use crate::form::Layout;
use crate::{Error, Result, Scalar};

/// One cell's rows, each with its target, its stiffness and whether it holds only fluxes, and the factor L of their Gram matrix.
pub(super) struct Rows<T> {
    pub rows: Vec<(Vec<T>, T, f64, bool)>,
    pub factor: Vec<T>,
}

impl<T: Scalar> Rows<T> {
    /// From the matrices of [`Terms::conservation`](crate::form::Terms::conservation).
    pub(super) fn new(
        (gram, form): (faer::Mat<T>, faer::Mat<T>),
        load: &[T],
        layout: &Layout,
    ) -> Result<Self> {
        let count = gram.nrows() / 2;
        // Each function in terms of the given ones.
        let (mut functions, mut this) =
            (Vec::<Vec<T>>::new(), Self { rows: Vec::new(), factor: vec![T::ZERO; count * count] });
        let product = |first: usize, a: &[T], b: &[T]| -> T {
            let pairs = (0..count).flat_map(|i| (0..count).map(move |j| (i, j)));
            pairs.map(|(i, j)| a[i].conjugate() * gram[(first + i, first + j)] * b[j]).sum()
        };
        for k in 0..count {
            let mut own: Vec<T> = (0..count).map(|j| T::from_real(f64::from(j == k))).collect();
            for (j, earlier) in functions.iter().enumerate() {
                let share = product(0, earlier, &own);
                own.iter_mut().zip(earlier).for_each(|(own, &earlier)| *own -= share * earlier);
                this.factor[k * count + j] = share;
            }
            let norm =
                product(0, &own, &own).re().max(16.0 * f64::EPSILON * gram[(k, k)].re()).sqrt();
            own.iter_mut()
                .for_each(|own| *own = if norm > 0.0 { *own * norm.recip() } else { T::ZERO });
            this.factor[k * count + k] = T::from_real(norm);

            let tested = |entry: &dyn Fn(usize) -> T| {
                (0..=k).map(|j| own[j].conjugate() * entry(j)).sum::<T>()
            };
            let row: Vec<T> =
                (0..layout.len).map(|column| tested(&|j| form[(j, column)])).collect();
            let size = |positions: &mut dyn Iterator<Item = &usize>| {
                positions.map(|&k| row[k].squared()).fold(0.0, f64::max).sqrt()
            };
            let all = || {
                layout
                    .slots
                    .iter()
                    .filter(|own| own.space.mapping() != Mapping::Flux)
                    .flat_map(|own| &own.positions)
            };
            let (largest, inside) =
                (size(&mut all()), size(&mut all().filter(|&&own| own < layout.interior)));
            if inside > ROUND_OFF.sqrt() * largest {
                return Err(Error::input(
                    "the equation of a conserved function holds an unknown that lies inside \
                     a cell; it may hold only those on the facets",
                ));
            }
            let noise = 16.0 * f64::EPSILON * own[k].squared() * gram[(count + k, count + k)].re();
            let rough = product(count, &own, &own).re().max(noise).max(1.0);
            this.rows.push((
                row,
                tested(&|j| load[j]),
                STIFFNESS[usize::from(largest == 0.0)] / rough,
                largest == 0.0,
            ));
            functions.push(own);
        }
        Ok(this)
    }
}
