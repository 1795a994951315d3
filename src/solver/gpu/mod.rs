//! CG's vectors and their arithmetic on a GPU: the kernels in `shaders/solver/`.
//!
//! A step is a fixed list of dispatches, and its scalars stay on the device. So the host submits
//! several steps at once, and then reads back nothing but their r·z and p·Ap.

mod dispatch;
mod matrix;
mod operator;
mod source;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::cg::{Iteration, Step};
use super::preconditioner::{Patches, Preconditioner};
use super::program::{LOAD, SOLUTION};
use super::sparse::Sparse;
use super::structure::{Digest, Structure};
use crate::Result;
use crate::engine::Slab;
use crate::gpu::{Buffer, Device};
use dispatch::{Dispatch, Task, Work, clear, submit, vector};
use matrix::Matrix;
use operator::Operator;
use source::{ADDS, CURVATURE, ENERGY, HISTORY, Kernel, NEGATED, RHO, TERMS, WORKGROUP_SIZE};

const _: () = assert!(source::EXHAUSTED == super::cg::EXHAUSTED);

/// The fewest steps between two waits for the device.
const BURST: usize = 4;

/// `Scalars` in `shaders/solver/common.wgsl` is its twin, and explains it.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Scalars {
    alpha: f64,
    beta: f64,
    rho: f64,
    energy: f64,
    steps: f64,
    history: [[f64; 2]; HISTORY as usize],
}

pub(crate) struct OnDevice {
    device: Arc<Device>,
    /// The real numbers in a vector.
    len: usize,
    x: Buffer,
    r: Buffer,
    p: Buffer,
    scalars: Buffer,
    /// r −= Ap, and x·r for the energy.
    warm_start: Vec<Dispatch>,
    /// Its last dispatch also makes the z of the first step.
    step: Vec<Dispatch>,
    /// Since the start, and since x was last read.
    steps: usize,
    unread: usize,
}

impl OnDevice {
    /// Takes each block's `slabs`, and the real parts of the `known` unknowns. A number has so many
    /// `parts`.
    pub(crate) fn new(
        device: Arc<Device>,
        structure: &Structure,
        (slabs, patches): (Vec<Vec<Slab>>, Option<Patches>),
        (known, parts): (&[f64], usize),
    ) -> Result<(Self, Digest)> {
        let (on, len) = (&*device, parts * structure.numbering.free());
        let operator = Operator::new(on, structure, slabs, parts)?;
        let mut digest = operator.digest(on, structure, known)?;
        let preconditioner = Preconditioner::new(structure, &mut digest, patches)?;

        let [x, r, z, q] = [vector(on, len)?, vector(on, len)?, vector(on, len)?, vector(on, len)?];
        let (p, scalars) = (operator.input.clone(), vector(on, size_of::<Scalars>() / 8)?);
        let weights = on.constant_buffer(&preconditioner.weights)?;
        let over_vectors = |kernel: Kernel, buffers: &[&Buffer], flops: usize, numbers: usize| {
            let work = Work { invocations: len, flops: flops * len, bytes: 8 * numbers * len };
            Dispatch::new(on, kernel, Task { count: len as u32, ..Task::default() }, buffers, work)
        };
        let warm_start =
            [operator.product(on, ADDS | NEGATED, &r)?, dot(on, len, [&x, &r], ENERGY, &scalars)?];
        let step = [
            corrections(on, &preconditioner, &r, &z)?,
            dot(on, len, [&r, &z], RHO, &scalars)?,
            vec![over_vectors(Kernel::Redirect, &[&scalars, &z, &p], 2, 3)?],
            operator.product(on, 0, &q)?,
            dot(on, len, [&p, &q], CURVATURE, &scalars)?,
            vec![over_vectors(Kernel::Descend, &[&scalars, &p, &q, &weights, &x, &r, &z], 5, 8)?],
        ];
        let (warm_start, step) = (warm_start.concat(), step.concat());
        Ok((Self { device, len, x, r, p, scalars, warm_start, step, steps: 0, unread: 0 }, digest))
    }

    fn read_scalars(&self) -> Result<Scalars> {
        let scalars: Scalars = self.device.read(&self.scalars, 0..1)?[0];
        if scalars.steps != self.steps as f64 {
            return Err(self.device.fail("left a step of CG unfinished"));
        }
        Ok(scalars)
    }
}

impl Iteration for OnDevice {
    fn start(&mut self, load: &[f64], x: &[f64]) -> Result<f64> {
        let (device, is_warm) = (&*self.device, x.iter().any(|&entry| entry != 0.0));
        (self.steps, self.unread) = (0, 0);
        clear(device, &[&self.x, &self.p, &self.scalars])?;
        device.write(&self.r, 0, load)?;
        if is_warm {
            let energy = x.iter().zip(load).map(|(x, load)| x * load).sum();
            device.write(&self.scalars, 0, &[Scalars { energy, ..Scalars::default() }])?;
            [&self.x, &self.p].into_iter().try_for_each(|own| device.write(own, 0, x))?;
            submit(device, &self.warm_start)?;
        }
        submit(device, &self.step[self.step.len() - 1..])?;
        Ok(if is_warm { self.read_scalars()?.energy } else { 0.0 })
    }

    fn advance(&mut self, _: &mut [f64], wanted: usize) -> Result<Vec<Step>> {
        let count = wanted.clamp(BURST, HISTORY as usize);
        // One submission for each, which keeps them short beside a watchdog's patience.
        (0..count).try_for_each(|_| submit(&self.device, &self.step))?;
        (self.steps, self.unread) = (self.steps + count, self.unread + count);
        let history = self.read_scalars()?.history;
        let of_step = |number: usize| history[number % history.len()];
        Ok((self.steps - count..self.steps)
            .map(of_step)
            .map(|[rho, curvature]| Step { rho, curvature })
            .collect())
    }

    fn settle(&mut self, x: &mut [f64]) -> Result<()> {
        if std::mem::take(&mut self.unread) > 0 {
            x.copy_from_slice(&self.device.read(&self.x, 0..self.len)?);
        }
        Ok(())
    }
}

/// Hands the inner product of two vectors of `len` numbers to `scalars.wgsl`, in a `mode`.
fn dot(
    device: &Device,
    len: usize,
    [a, b]: [&Buffer; 2],
    mode: u32,
    scalars: &Buffer,
) -> Result<Vec<Dispatch>> {
    let (team, count) = (WORKGROUP_SIZE as usize, len.div_ceil((TERMS * WORKGROUP_SIZE) as usize));
    let partial = vector(device, count)?;
    let task = |count: usize| Task { count: count as u32, mode, ..Task::default() };
    let first = Work { invocations: count * team, flops: 2 * len, bytes: 16 * len };
    let second = Work { invocations: team, flops: count, bytes: 16 * count };
    Ok(vec![
        Dispatch::new(device, Kernel::Dot, task(len), &[a, b, &partial], first)?,
        Dispatch::new(device, Kernel::Scalars, task(count), &[&partial, scalars], second)?,
    ])
}

/// Adds to z all of the preconditioner but its diagonal.
fn corrections(
    device: &Device,
    preconditioner: &Preconditioner,
    r: &Buffer,
    z: &Buffer,
) -> Result<Vec<Dispatch>> {
    let Preconditioner { parts, transfer, spaces, patches, .. } = preconditioner;
    let (parts, len) = (*parts, preconditioner.auxiliary_len());
    let (loads, solutions) = (vector(device, parts * len)?, vector(device, parts * len)?);
    let product = |matrix: &Sparse, from: &Buffer, mode: u32, to: &Buffer| {
        Matrix::whole(device, matrix)?.product(device, parts, (from, 0), mode, (to, 0))
    };
    let prolongation = transfer.to_sparse(len);
    let (mut dispatches, mut offset) = (product(&prolongation.transpose(), r, 0, &loads)?, 0);
    let back = product(&prolongation, &solutions, ADDS, z)?;
    drop(prolongation);
    for space in spaces {
        let (program, channels) = (&space.inverse, parts * space.channels);
        let scratch = program.lengths[2..].iter().map(|len| vector(device, len * channels));
        let scratch: Vec<Buffer> = scratch.collect::<Result<_>>()?;
        let place = |vector: usize| match vector {
            LOAD => (&loads, offset),
            SOLUTION => (&solutions, offset),
            _ => (&scratch[vector - 2], 0),
        };
        let mut matrices = std::collections::HashMap::new();
        for step in &program.steps {
            let matrix = matrices.entry(Arc::as_ptr(&step.matrix));
            let matrix = matrix
                .or_insert_with(|| Matrix::whole(device, &step.matrix))
                .as_ref()
                .map_err(Clone::clone)?;
            let mode = if step.adds { ADDS } else { 0 };
            dispatches.extend(matrix.product(
                device,
                channels,
                place(step.from),
                mode,
                place(step.to),
            )?);
        }
        offset += parts * space.len();
    }
    dispatches.extend(back);
    if let Some([factor, transpose]) = patches {
        let on_patches = vector(device, parts * factor.height())?;
        dispatches.extend(product(factor, r, 0, &on_patches)?);
        dispatches.extend(product(transpose, &on_patches, ADDS, z)?);
    }
    Ok(dispatches)
}
