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
use super::order::{self, Step};
use super::schedule::{Panel, Role, Schedule};
use super::sums::Builder;
use super::tile::{self, Column, Work};
use crate::engine::{Matrices, Pass, Plan, triangle};

/// The most cache lines to ask for at once. The processor stalls when too many are under way.
const MOST_PREFETCHES: usize = 32;

/// NaN in the lanes where a pivot was bad.
pub struct BadPivots<S: Lanes> {
    pub gram: S::f64s,
    pub interior: S::f64s,
}

/// The scratch memory of one thread.
pub struct Workspace<'a, S: Lanes, const P: usize, const Q: usize> {
    mover: Mover<'a, S, P, Q>,
    steps: Vec<Step>,
    /// The weights, then their conjugates, which the rows of Bᴴ take.
    weights: Buffer<Numbers<S, P>>,
    builder: Option<Builder<'a, S>>,
    /// Entries that the schedule knows to be zero are never written, and stay zero.
    factor: Buffer<Numbers<S, P>>,
    /// For each panel in progress, the columns that go into and come out of its tiles.
    strips: Vec<Buffer<Column<S, P>>>,
    /// The conjugate of l, or of l − Bₛxₛ.
    load: Buffer<Numbers<S, Q>>,
}

impl<'a, S: Lanes, const P: usize, const Q: usize> Workspace<'a, S, P, Q> {
    pub fn new(simd: S, plan: &'a Plan, pass: Pass, schedule: &'a Schedule) -> Self {
        let weights =
            if let Matrices::Tables { weights, .. } = plan.matrices { weights } else { 0 };
        let steps = order::steps(&schedule.panels, size_of::<Numbers<S, P>>());
        let strips = steps.iter().map(|step| step.strip + 1).max().unwrap_or(0);
        Self {
            mover: Mover { simd, plan, pass, schedule },
            steps,
            weights: Buffer::zeroed(2 * weights),
            builder: schedule.recipe.as_ref().map(Builder::new),
            factor: Buffer::zeroed(schedule.storage_len()),
            strips: (0..strips).map(|_| Buffer::zeroed(schedule.loads.end)).collect(),
            load: Buffer::zeroed(plan.test),
        }
    }

    /// Computes one group. The memory at `destination`, where its output will go next, is fetched
    /// meanwhile: small elements would else spend a third of their time waiting to store it.
    #[inline(always)]
    pub fn compute(
        &mut self,
        input: &[Numbers<S, Q>],
        output: &mut [Numbers<S, Q>],
        destination: &[f64],
    ) -> BadPivots<S> {
        let mover @ Mover { simd, plan, pass, schedule } = self.mover;
        let (factor, load) = (&mut *self.factor, &mut *self.load);
        let (numbers, rest) = input.split_at(plan.matrix_len());
        let (given_load, skeleton_values) = rest.split_at(plan.test);
        for (conjugate, &given) in load.iter_mut().zip(given_load) {
            *conjugate = simd.conjugate(given);
        }
        let count = self.weights.len() / 2;
        let (weights, conjugates) = self.weights.split_at_mut(count);
        for ((weight, conjugate), &number) in weights.iter_mut().zip(&mut *conjugates).zip(numbers)
        {
            *weight = simd.resize(number);
            *conjugate = simd.conjugate(*weight);
        }

        if let Some(builder) = &mut self.builder {
            builder.build(simd, numbers, factor);
        }

        let mut bad = BadPivots { gram: simd.splat_f64s(0.0), interior: simd.splat_f64s(0.0) };
        let mut lines = destination.as_chunks::<8>().0;
        let lines_per_step = lines.len().div_ceil(self.steps.len()).min(MOST_PREFETCHES);
        for step in &self.steps {
            let fetched;
            (fetched, lines) = lines.split_at(lines_per_step.min(lines.len()));
            for line in fetched {
                simd.prefetch(&line[0]);
            }
            let (panel, strip) = (&schedule.panels[step.panel], &mut *self.strips[step.strip]);
            if step.starts_panel && panel.given_columns > 0 {
                mover.give(panel, numbers, load, strip);
            }
            let tiles = &panel.tiles[step.tiles.clone()];
            let weights = if panel.role == Role::Test { &*weights } else { &*conjugates };
            let work = Work { panel, tiles, pivots: schedule.pivots, weights, factor, strip };
            let flags = tile::eliminate(simd, work);
            match panel.role {
                _ if !step.ends_panel => {}
                Role::Test => bad.gram = simd.or_f64s(bad.gram, flags),
                Role::Interior => bad.interior = simd.or_f64s(bad.interior, flags),
                Role::Condensed => mover.write_condensed(panel, strip, output),
                Role::Known => mover.subtract_known(panel, strip, skeleton_values, load),
                Role::RightSide if pass == Pass::OptimalTest => {
                    mover.write_tests(panel, factor, strip, output);
                }
                Role::RightSide => mover.write_recovered(panel, factor, strip, output),
            }
        }
        bad
    }
}

/// Moves numbers between an element's input or output and the strip of a panel.
#[derive(Clone, Copy)]
struct Mover<'a, S, const P: usize, const Q: usize> {
    simd: S,
    plan: &'a Plan,
    pass: Pass,
    schedule: &'a Schedule,
}

impl<S: Lanes, const P: usize, const Q: usize> Mover<'_, S, P, Q> {
    /// Puts the entries that a panel takes straight from the input into its strip.
    #[inline(always)]
    fn give(
        self,
        panel: &Panel,
        numbers: &[Numbers<S, Q>],
        load: &[Numbers<S, Q>],
        strip: &mut [Column<S, P>],
    ) {
        let (simd, n, m) = (self.simd, self.plan.test, self.plan.trial);
        let strip = &mut strip[..n];
        for (i, row) in panel.rows.clone().enumerate() {
            if row < n {
                for (column, &entry) in strip.iter_mut().zip(&numbers[triangle(row)..][..=row]) {
                    column[i] = simd.resize(entry);
                }
            } else if row >= n + m {
                for (column, load) in strip.iter_mut().zip(load) {
                    column[i] = load.as_chunks().0[row - n - m];
                }
            } else if matches!(self.plan.matrices, Matrices::Dense) {
                let form = &numbers[triangle(n) + row - n..];
                for (t, column) in strip.iter_mut().enumerate() {
                    column[i] = simd.conjugate(simd.resize(form[t * m]));
                }
            } else {
                for column in &mut *strip {
                    column[i] = simd.zero();
                }
            }
        }
    }

    #[inline(always)]
    fn write_condensed(self, panel: &Panel, strip: &[Column<S, P>], output: &mut [Numbers<S, Q>]) {
        let (simd, pivots, s) = (self.simd, self.schedule.pivots, self.plan.skeleton());
        for (i, row) in panel.rows.clone().enumerate() {
            let (row, strip) = (row - pivots, &strip[pivots..]);
            if row < s {
                for (entry, column) in output[triangle(row)..][..=row].iter_mut().zip(strip) {
                    *entry = simd.resize(column[i]);
                }
                continue;
            }
            for (entry, column) in output[triangle(s)..].iter_mut().zip(strip) {
                entry.as_chunks_mut().0[row - s] = column[i];
                if row + 1 == s + Q / P {
                    *entry = simd.conjugate(*entry);
                }
            }
        }
    }

    #[inline(always)]
    fn subtract_known(
        self,
        panel: &Panel,
        strip: &[Column<S, P>],
        skeleton_values: &[Numbers<S, Q>],
        load: &mut [Numbers<S, Q>],
    ) {
        let simd = self.simd;
        let values =
            &skeleton_values[panel.rows.start - self.schedule.pivots..][..panel.rows.len()];
        for (load, column) in load.iter_mut().zip(strip) {
            let mut sum = *load;
            for (&entry, &value) in column.iter().zip(values) {
                simd.subtract_inner(&mut sum, simd.resize(entry), value);
            }
            *load = sum;
        }
    }

    /// Substituting the interior rows into the load's row turns its last k entries into the
    /// interior values and its first n into w − Wx. Going on with the rows of L gives M⁻¹(l − Bx).
    #[inline(always)]
    fn write_recovered(
        self,
        panel: &Panel,
        factor: &[Numbers<S, P>],
        strip: &mut [Column<S, P>],
        output: &mut [Numbers<S, Q>],
    ) {
        let (simd, n, k) = (self.simd, self.plan.test, self.plan.interior);
        self.copy_to_strip(panel, factor, strip);
        tile::substitute(simd, self.schedule.pivot_panels(Role::Interior), factor, Q / P, strip);
        let mut squares = simd.splat_f64s(0.0);
        for column in &strip[..n] {
            for part in self.solution(column) {
                squares = simd.mul_add_e_f64s(part, part, squares);
            }
        }
        output[k] = simd.real(simd.sqrt_f64s(squares));
        for (value, column) in output[..k].iter_mut().zip(&strip[n..]) {
            *value = self.solution(column);
        }
        if self.pass == Pass::Represent {
            tile::substitute(simd, self.schedule.pivot_panels(Role::Test), factor, Q / P, strip);
            for (value, column) in output[k + 1..].iter_mut().zip(&*strip) {
                *value = self.solution(column);
            }
        }
    }

    /// The number whose conjugate the load's rows hold.
    #[inline(always)]
    fn solution(self, column: &Column<S, P>) -> Numbers<S, Q> {
        self.simd.conjugate(column.as_flattened().as_chunks().0[0])
    }

    #[inline(always)]
    fn write_tests(
        self,
        panel: &Panel,
        factor: &[Numbers<S, P>],
        strip: &mut [Column<S, P>],
        output: &mut [Numbers<S, Q>],
    ) {
        let (simd, n, height) = (self.simd, self.plan.test, panel.rows.len());
        self.copy_to_strip(panel, factor, strip);
        tile::substitute(simd, self.schedule.pivot_panels(Role::Test), factor, height, strip);
        for (t, column) in strip[..n].iter().enumerate() {
            let row = &mut output[t * self.plan.trial + panel.rows.start - n..][..height];
            for (entry, &conjugate) in row.iter_mut().zip(column) {
                *entry = simd.resize(simd.conjugate(conjugate));
            }
        }
    }

    #[inline(always)]
    fn copy_to_strip(self, panel: &Panel, factor: &[Numbers<S, P>], strip: &mut [Column<S, P>]) {
        let (rows, height) = (&factor[panel.storage.clone()], panel.rows.len());
        for i in 0..height {
            for (t, column) in strip[..self.schedule.pivots].iter_mut().enumerate() {
                column[i] = rows[t * height + i];
            }
        }
    }
}
