//! The Jacobian determinant of a cell's map in [`Bernstein`]'s form, whose coefficients bound it.
//!
//! Without their multinomial weights, Bernstein's functions multiply by adding their powers. So products
//! are formed in a *box* that has a slot for each power of each ξ_α, in which slots add too.

use super::{Bernstein, CellMap, CellType, Netting, Point};

/// Finds the determinants of the cells of one type and degree.
pub(crate) struct Determinants {
    /// That of the determinants: the map's degree times the dimension.
    pub form: Bernstein,
    netting: Netting,
    /// [`Bernstein::derivative`] of the map's form, along each axis.
    derivatives: Vec<Vec<(usize, f64, [usize; 2])>>,
    /// The slot of each function of the map's form, and of the determinant's.
    slots: [Vec<usize>; 2],
}

impl Determinants {
    pub(crate) fn new(cell_type: CellType, degree: usize) -> Self {
        let (netting, dimension) = (Netting::new(cell_type, degree), cell_type.dimension());
        let form = Bernstein::new(cell_type, dimension * degree);
        let slots = [&netting.form, &form].map(|own| {
            let slot = |node: &Point| {
                let powers = node.iter().rev().map(|x| (x * own.degree as f64).round() as usize);
                powers.fold(0, |slot, power| slot * (form.degree + 1) + power)
            };
            own.nodes.iter().map(slot).collect()
        });
        let derivatives = (0..dimension).map(|axis| netting.form.derivative(axis)).collect();
        Self { form, netting, derivatives, slots }
    }

    /// The coefficients in [`Self::form`].
    pub(crate) fn of(&self, map: CellMap) -> Vec<f64> {
        let (net, weights) = (self.netting.net(map), &self.netting.form.multinomials);
        let column = |terms: &Vec<(usize, f64, [usize; 2])>| {
            let mut slopes = vec![[0.0; 3]; weights.len()];
            for &(place, weight, [a, b]) in terms {
                for (axis, slope) in slopes[place].iter_mut().enumerate() {
                    *slope +=
                        weight * weights[place] * (net.controls[a][axis] - net.controls[b][axis]);
                }
            }
            slopes
        };
        let columns: Vec<Vec<Point>> = self.derivatives.iter().map(column).collect();
        let minor = self.minor(&columns, &[0, 1, 2][..columns.len()]);
        let terms = self.slots[1].iter().zip(&self.form.multinomials);
        terms.map(|(&slot, weight)| minor[slot] / weight).collect()
    }

    /// The box of the determinant of these `rows` and as many of the first `columns`, by Laplace's
    /// expansion along the last of those.
    fn minor(&self, columns: &[Vec<Point>], rows: &[usize]) -> Vec<f64> {
        let Some(last) = rows.len().checked_sub(1) else { return vec![1.0] };
        let slots = &self.slots[0];
        let mut sum = vec![0.0; rows.len() * slots[slots.len() - 1] + 1];
        for (index, &row) in rows.iter().enumerate() {
            let sign = if (index + last) % 2 == 0 { 1.0 } else { -1.0 };
            let rest = self.minor(columns, &[&rows[..index], &rows[index + 1..]].concat());
            for (start, &factor) in rest.iter().enumerate().filter(|own| *own.1 != 0.0) {
                for (slot, entry) in slots.iter().zip(&columns[last]) {
                    sum[start + slot] += sign * factor * entry[row];
                }
            }
        }
        sum
    }
}
