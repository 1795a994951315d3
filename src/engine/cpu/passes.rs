//! The four passes on one group of elements, as one partial factorisation of a bordered matrix.
//!
//! The rows of M, Bᴴ and lᴴ are eliminated panel by panel. In the first n columns the factor is
//! L, Wᴴ and wᴴ. The products of those rows give WᴴW, whose first k pivots are eliminated in the
//! same way; what is left is the Schur complement, with its right-hand side as the last row.
//!
//! Matrices have `P` parts to a number, and input and output have `Q`. With `P` = 1 and `Q` = 2
//! the matrices of a complex problem are real, and the load's two parts are two real rows.

use super::buffer::Buffer;
use super::lanes::{Lanes, Numbers};
use super::schedule::{Panel, Role, Schedule};
use super::tile::{self, Step};
use crate::engine::{Matrices, Pass, Plan, triangle};

/// NaN in the lanes where a pivot was bad.
pub struct BadPivots<S: Lanes> {
    pub gram: S::f64s,
    pub interior: S::f64s,
}

/// The scratch memory of one thread.
pub struct Workspace<'a, S: Lanes, const P: usize, const Q: usize> {
    simd: S,
    plan: &'a Plan,
    pass: Pass,
    schedule: &'a Schedule,
    /// The weights, then their conjugates, which the rows of Bᴴ take.
    weights: Buffer<Numbers<S, P>>,
    /// Entries that the schedule knows to be zero are never written, and stay zero.
    factor: Buffer<Numbers<S, P>>,
    strip: Buffer<Numbers<S, P>>,
    /// The conjugate of l, or of l − Bₛxₛ.
    load: Buffer<Numbers<S, Q>>,
}

impl<'a, S: Lanes, const P: usize, const Q: usize> Workspace<'a, S, P, Q> {
    pub fn new(simd: S, plan: &'a Plan, pass: Pass, schedule: &'a Schedule) -> Self {
        let weights = if plan.matrices == Matrices::Dense { 0 } else { plan.matrix_len() };
        Self {
            simd,
            plan,
            pass,
            schedule,
            weights: Buffer::zeroed(2 * weights),
            factor: Buffer::zeroed(schedule.storage_len()),
            strip: Buffer::zeroed(schedule.loads.end * tile::side::<S, P>()),
            load: Buffer::zeroed(plan.test),
        }
    }

    #[inline(always)]
    pub fn compute(
        &mut self,
        input: &[Numbers<S, Q>],
        output: &mut [Numbers<S, Q>],
    ) -> BadPivots<S> {
        let (simd, schedule) = (self.simd, self.schedule);
        let (numbers, rest) = input.split_at(self.plan.matrix_len());
        let (load, skeleton_values) = rest.split_at(self.plan.test);
        let weights = self.weights.len() / 2;
        for index in 0..weights {
            self.weights[index] = Self::narrow(numbers[index]);
            if P == 2 {
                self.weights[weights + index] = simd.conjugate(self.weights[index]);
            }
        }
        for (conjugate, &load) in self.load.iter_mut().zip(load) {
            *conjugate = simd.conjugate(load);
        }

        let mut bad = BadPivots { gram: simd.splat_f64s(0.0), interior: simd.splat_f64s(0.0) };
        for panel in &schedule.panels {
            if panel.given_columns > 0 {
                self.give(panel, numbers);
            }
            let conjugated = P == 2 && panel.role != Role::Test;
            let step = Step {
                panel,
                pivots: schedule.pivots,
                weights: &self.weights[if conjugated { weights } else { 0 }..],
                factor: &mut self.factor,
                strip: &mut self.strip,
            };
            let flags = tile::eliminate(simd, step);
            match panel.role {
                Role::Test => bad.gram = simd.or_f64s(bad.gram, flags),
                Role::Interior => bad.interior = simd.or_f64s(bad.interior, flags),
                Role::Condensed => self.write_condensed(panel, output),
                Role::Known => self.subtract_known(panel, skeleton_values),
                Role::RightSide if self.pass == Pass::OptimalTest => {
                    self.write_tests(panel, output)
                }
                Role::RightSide => self.write_recovered(panel, output),
            }
        }
        bad
    }

    /// Puts the entries that a panel takes straight from the input into the strip.
    #[inline(always)]
    fn give(&mut self, panel: &Panel, numbers: &[Numbers<S, Q>]) {
        let (simd, n, m) = (self.simd, self.plan.test, self.plan.trial);
        let height = panel.rows.len();
        let dense = matches!(self.plan.matrices, Matrices::Dense);
        for (i, row) in panel.rows.clone().enumerate() {
            let strip = &mut self.strip[i..];
            if row < n {
                for (t, &entry) in numbers[triangle(row)..triangle(row + 1)].iter().enumerate() {
                    strip[t * height] = Self::narrow(entry);
                }
            } else if row >= n + m {
                for (t, load) in self.load.iter().enumerate() {
                    strip[t * height].copy_from_slice(&load[(row - n - m) * P..][..P]);
                }
            } else if dense {
                for t in 0..n {
                    let entry = Self::narrow(numbers[triangle(n) + t * m + row - n]);
                    strip[t * height] = simd.conjugate(entry);
                }
            } else {
                for t in 0..n {
                    strip[t * height] = simd.zero();
                }
            }
        }
    }

    #[inline(always)]
    fn write_condensed(&self, panel: &Panel, output: &mut [Numbers<S, Q>]) {
        let (pivots, s, height) = (self.schedule.pivots, self.plan.skeleton(), panel.rows.len());
        for (i, row) in panel.rows.clone().enumerate() {
            let (row, strip) = (row - pivots, &self.strip[pivots * height + i..]);
            if row < s {
                for (j, entry) in output[triangle(row)..triangle(row + 1)].iter_mut().enumerate() {
                    *entry = self.widen(strip[j * height]);
                }
                continue;
            }
            for (j, entry) in output[triangle(s)..].iter_mut().enumerate() {
                entry[(row - s) * P..][..P].copy_from_slice(&strip[j * height]);
                if row - s + 1 == Q / P {
                    *entry = self.simd.conjugate(*entry);
                }
            }
        }
    }

    #[inline(always)]
    fn subtract_known(&mut self, panel: &Panel, skeleton_values: &[Numbers<S, Q>]) {
        let (simd, height) = (self.simd, panel.rows.len());
        let values = &skeleton_values[panel.rows.start - self.schedule.pivots..][..height];
        for (load, column) in self.load.iter_mut().zip(self.strip.chunks_exact(height)) {
            let mut sum = *load;
            for (&entry, &value) in column.iter().zip(values) {
                if P == Q {
                    let mut wide = simd.zero();
                    wide[..P].copy_from_slice(&entry);
                    simd.subtract_inner(&mut sum, wide, value);
                } else {
                    sum[0] = simd.negate_mul_add_e_f64s(entry[0], value[0], sum[0]);
                    sum[Q - 1] = simd.mul_add_e_f64s(entry[0], value[Q - 1], sum[Q - 1]);
                }
            }
            *load = sum;
        }
    }

    /// Substituting the interior rows into the load's row turns its last k entries into the
    /// interior values and its first n into w − Wx. Going on with the rows of L gives M⁻¹(l − Bx).
    #[inline(always)]
    fn write_recovered(&mut self, panel: &Panel, output: &mut [Numbers<S, Q>]) {
        let (simd, n, k) = (self.simd, self.plan.test, self.plan.interior);
        self.copy_to_strip(panel);
        self.substitute(Role::Interior, panel);
        let solved = self.strip.as_flattened().as_chunks::<Q>().0;
        let mut squares = simd.zero::<Q>();
        for residual in &solved[..n] {
            for part in 0..Q {
                squares[part] = simd.mul_add_e_f64s(residual[part], residual[part], squares[part]);
            }
        }
        let sum = if Q == 2 { simd.add_f64s(squares[0], squares[Q - 1]) } else { squares[0] };
        output[k] = simd.real(simd.sqrt_f64s(sum));
        for (value, &conjugate) in output[..k].iter_mut().zip(&solved[n..]) {
            *value = simd.conjugate(conjugate);
        }
        if self.pass == Pass::Represent {
            self.substitute(Role::Test, panel);
            let solved = self.strip.as_flattened().as_chunks::<Q>().0;
            for (value, &conjugate) in output[k + 1..].iter_mut().zip(solved) {
                *value = simd.conjugate(conjugate);
            }
        }
    }

    #[inline(always)]
    fn write_tests(&mut self, panel: &Panel, output: &mut [Numbers<S, Q>]) {
        self.copy_to_strip(panel);
        self.substitute(Role::Test, panel);
        let first = panel.rows.start - self.plan.test;
        let columns = self.strip.chunks_exact(panel.rows.len());
        for (row, column) in output.chunks_exact_mut(self.plan.trial).zip(columns) {
            for (entry, &conjugate) in row[first..].iter_mut().zip(column) {
                *entry = self.widen(self.simd.conjugate(conjugate));
            }
        }
    }

    #[inline(always)]
    fn copy_to_strip(&mut self, panel: &Panel) {
        self.strip[..panel.storage.len()].copy_from_slice(&self.factor[panel.storage.clone()]);
    }

    /// Back substitution with the rows of one role, for the right sides of `panel` in the strip.
    #[inline(always)]
    fn substitute(&mut self, role: Role, panel: &Panel) {
        let panels = &self.schedule.panels;
        let tests = panels.partition_point(|panel| panel.role == Role::Test);
        let pivots = panels.partition_point(|panel| panel.rows.start < self.schedule.pivots);
        let panels = if role == Role::Test { &panels[..tests] } else { &panels[tests..pivots] };
        tile::substitute(self.simd, panels, &self.factor, panel.rows.len(), &mut self.strip);
    }

    #[inline(always)]
    fn narrow(wide: Numbers<S, Q>) -> Numbers<S, P> {
        let mut narrow = [wide[0]; P];
        narrow[P - 1] = wide[P - 1];
        narrow
    }

    #[inline(always)]
    fn widen(&self, narrow: Numbers<S, P>) -> Numbers<S, Q> {
        let mut wide = self.simd.zero();
        wide[..P].copy_from_slice(&narrow);
        wide
    }
}
