//! Takes elements a group at a time: into lanes, through a pass and out again, with faults named.

use std::sync::OnceLock;

use super::buffer::Buffer;
use super::lanes::{Lanes, Numbers, gather, lanes, scatter};
use super::passes::Workspace;
use super::schedule::Schedule;
use super::tile::side;
use crate::Result;
use crate::engine::host::Worker;
use crate::engine::job::Fault;
use crate::engine::{Pass, Plan};

/// What the threads of a job share. Each schedule is made when a group first needs it.
pub struct Schedules<'a> {
    plan: &'a Plan,
    pass: Pass,
    real: OnceLock<Schedule>,
    complex: OnceLock<Schedule>,
}

impl<'a> Schedules<'a> {
    pub fn new(plan: &'a Plan, pass: Pass) -> Self {
        Self { plan, pass, real: OnceLock::new(), complex: OnceLock::new() }
    }

    /// The schedule for matrices with `P` parts to a number, in a problem with `Q`.
    pub fn get<S: Lanes, const P: usize, const Q: usize>(&self) -> &Schedule {
        let schedule = if P == 1 { &self.real } else { &self.complex };
        schedule.get_or_init(|| Schedule::new(self.plan, self.pass, side::<S, P>(), Q / P, P))
    }

    fn workspace<S: Lanes, const P: usize, const Q: usize>(
        &self,
        simd: S,
    ) -> Workspace<'_, S, P, Q> {
        Workspace::new(simd, self.plan, self.pass, self.get::<S, P, Q>())
    }
}

/// One thread's state, for numbers with `Q` parts.
pub struct Groups<'a, S: Lanes, const Q: usize> {
    simd: S,
    schedules: &'a Schedules<'a>,
    input: Buffer<Numbers<S, Q>>,
    output: Buffer<Numbers<S, Q>>,
    real: Option<Workspace<'a, S, 1, Q>>,
    complex: Option<Workspace<'a, S, Q, Q>>,
}

impl<'a, S: Lanes, const Q: usize> Groups<'a, S, Q> {
    pub fn new(simd: S, schedules: &'a Schedules<'a>) -> Self {
        let Schedules { plan, pass, .. } = *schedules;
        let input = Buffer::zeroed(plan.input_len(pass));
        let output = Buffer::zeroed(plan.output_len(pass));
        Self { simd, schedules, input, output, real: None, complex: None }
    }

    #[inline(always)]
    fn compute_all(
        &mut self,
        first_element: usize,
        input: &[f64],
        output: &mut [f64],
    ) -> Result<()> {
        let (input_len, output_len) = (Q * self.input.len(), Q * self.output.len());
        for (index, input) in input.chunks(S::F64_LANES * input_len).enumerate() {
            let (first, count) = (index * S::F64_LANES, input.len() / input_len);
            let output = &mut output[first * output_len..][..count * output_len];
            if let Some((lane, fault)) = self.compute_group(count, input, output) {
                return Err(fault.at(first_element + first + lane));
            }
        }
        Ok(())
    }

    /// Returns the first lane with a fault, and its first fault.
    #[inline(always)]
    fn compute_group(
        &mut self,
        count: usize,
        input: &[f64],
        output: &mut [f64],
    ) -> Option<(usize, Fault)> {
        let (simd, schedules) = (self.simd, self.schedules);
        let bad_input = gather(simd, count, input, self.input.as_flattened_mut());
        // Many complex problems are so only in their loads and on their boundaries. Real arithmetic
        // then gives the very same numbers in a quarter of the operations.
        let bad = if const { Q == 1 } || self.matrices_are_real() {
            let workspace = self.real.get_or_insert_with(|| schedules.workspace(simd));
            workspace.compute(&self.input, &mut self.output, output)
        } else {
            let workspace = self.complex.get_or_insert_with(|| schedules.workspace(simd));
            workspace.compute(&self.input, &mut self.output, output)
        };
        let bad_output = scatter(simd, count, self.output.as_flattened(), output);

        let any =
            simd.or_f64s(simd.or_f64s(bad_input, bad.gram), simd.or_f64s(bad.interior, bad_output));
        if simd.reduce_sum_f64s(any) == 0.0 {
            return None;
        }
        let faults = [
            (bad_input, Fault::InputNotFinite),
            (bad.gram, Fault::IndefiniteGram),
            (bad.interior, Fault::SingularInterior),
            (bad_output, Fault::Overflow),
        ];
        let first_lane = |flags| lanes::<S>(&[flags]).iter().position(|flag| flag.is_nan());
        faults.into_iter().filter_map(|(flags, fault)| Some((first_lane(flags)?, fault))).min()
    }

    #[inline(always)]
    fn matrices_are_real(&self) -> bool {
        let numbers = &self.input[..self.schedules.plan.matrix_len()];
        numbers.iter().all(|number| lanes::<S>(&number[1..]).iter().all(|&part| part == 0.0))
    }
}

impl<S: Lanes, const Q: usize> Worker for Groups<'_, S, Q> {
    fn compute(&mut self, first_element: usize, input: &[f64], output: &mut [f64]) -> Result<()> {
        self.simd.enter(
            #[inline(always)]
            || self.compute_all(first_element, input, output),
        )
    }
}
