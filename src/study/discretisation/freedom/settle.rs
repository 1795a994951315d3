//! Chooses one among the solutions that differ by free modes.

use std::collections::BTreeMap;

use super::{Freedom, Local};
use crate::element::View;
use crate::form::{Atom, CellKind, Coefficient, Mode, Sum, over_kinds};
use crate::study::discretisation::Discretisation;
use crate::study::discretisation::kernel::{inner, subtract};
use crate::study::field::{Coefficients, Formula};
use crate::{Complex64, Error, Expression, Result, Scalar};

impl Discretisation<'_> {
    /// Takes the free combinations out of a solution, or else brings it nearest to their targets.
    pub(in crate::study) fn settle<T: Scalar>(
        &self,
        freedom: &Freedom,
        solution: &mut Coefficients,
    ) -> Result<()> {
        if freedom.combinations.is_empty() {
            return Ok(());
        }
        let (modes, widest) = (&self.terms.modes, self.terms.trial.widest);
        let (count, products) = (modes.len(), self.products(freedom, solution)?);
        let mut shares: BTreeMap<u32, Local> = BTreeMap::new();
        for (&piece, combinations) in &freedom.combinations {
            let (excess, gram) = products[&piece].split_at(count);
            let times = |own: &Local| -> Local {
                gram.chunks(count)
                    .map(|row| row.iter().zip(own).map(|(a, b)| a * b).sum())
                    .collect()
            };
            let (mut open, mut share) = (combinations.clone(), vec![Complex64::ZERO; count]);
            while let Some(pivot) = open.pop() {
                let (image, square) = (times(&pivot), inner(&pivot, &times(&pivot)));
                let gross: f64 = pivot
                    .iter()
                    .zip(0..)
                    .map(|(own, k)| own.norm_sqr() * gram[k * (count + 1)].re)
                    .sum();
                if square.re <= f64::EPSILON * gross {
                    return Err(Error::input(
                        "the free modes and the fixed means are not independent, or one is \
                         zero; give each once",
                    ));
                }
                subtract(&mut share, -inner(&pivot, excess) / square, &pivot);
                for own in &mut open {
                    let factor = inner(&image, own) / square;
                    subtract(own, factor, &pivot);
                }
            }
            shares.insert(piece, share);
        }
        let cells: Vec<u32> = (0..self.mesh.cell_count() as u32).collect();
        for (index, mode) in modes.iter().enumerate().filter(|own| freedom.uses(own.0)) {
            let local = self.local(mode, &cells)?;
            let pairs = solution.as_mut::<T>().chunks_mut(widest).zip(local.chunks(widest));
            for ((numbers, own), piece) in pairs.zip(&freedom.piece_of_cell) {
                let Some(share) = shares.get(piece) else { continue };
                let steps = own.iter().map(|own| own * share[index]);
                numbers
                    .iter_mut()
                    .zip(steps)
                    .for_each(|(number, step)| *number -= T::from_parts(step.re, step.im));
            }
        }
        Ok(())
    }

    /// By piece: the L² product of each mode with the solution less its target, and then with each mode.
    /// Only the function that a mode starts with counts.
    fn products(&self, freedom: &Freedom, solution: &Coefficients) -> Result<BTreeMap<u32, Local>> {
        let (modes, mut sums) = (&self.terms.modes, Vec::<Sum>::new());
        let leading = |mode: &Mode| -> Vec<(usize, Coefficient)> {
            let count = self.terms.trial.slots_of(mode.function).len();
            mode.values[..count].iter().map(|(slot, own)| (*slot, own[0].clone())).collect()
        };
        let bar = |own: &Coefficient| own.map(Expression::conj);
        for mode in modes {
            let terms =
                leading(mode).into_iter().zip(&mode.target).flat_map(|((slot, own), target)| {
                    [
                        (Some(Atom::trial(slot, View::Value)), bar(&own)),
                        (None, -1.0 * bar(&own) * target),
                    ]
                });
            sums.push(terms.collect());
        }
        for (a, b) in modes.iter().flat_map(|a| modes.iter().map(move |b| (a, b))) {
            let pairs = leading(a).into_iter().zip(leading(b)).filter(|_| a.function == b.function);
            sums.push(pairs.map(|(a, b)| (None, bar(&a.1) * b.1)).collect());
        }
        let formula = Formula::new(solution, &sums)?;
        let prepare = |kind: CellKind| {
            let rule = kind.rule(self.terms.trial[kind.cell_type].degree() + kind.degree + 2);
            (formula.bases(kind.cell_type, None, &rule.points), rule)
        };
        let integrals = over_kinds(&self.mesh, prepare, |(bases, rule), cells| {
            let tangents = cells.tangents(&rule.points);
            let values = formula.evaluate::<Complex64>(cells, bases, &tangents);
            Ok((
                cells.numbers.clone(),
                Vec::from_iter(values.iter().map(|own| tangents.integrate(rule, own))),
            ))
        })?;
        let mut products: BTreeMap<u32, Local> = BTreeMap::new();
        for (cells, integrals) in integrals {
            for (member, cell) in cells.into_iter().enumerate() {
                let own = products
                    .entry(freedom.piece_of_cell[cell as usize])
                    .or_insert(vec![Complex64::ZERO; sums.len()]);
                own.iter_mut().zip(&integrals).for_each(|(sum, own)| *sum += own[member]);
            }
        }
        Ok(products)
    }
}
