//! The operator on the device: A = Gᴴ diag(A_K) G.
//!
//! The element matrices A_K stay in the slabs that the local stage wrote. G gathers each element's
//! coefficients, with its turn, into a *local vector*, which is indexed by group, row and lane. Gᴴ is a
//! gather too, so no two invocations add to one number.

use super::dispatch::{Dispatch, Task, Work, clear, submit, vector};
use super::matrix::Matrix;
use super::source::{ADDS, Kernel, NEGATED, REAL, SQUARED};
use crate::engine::{Slab, triangle};
use crate::gpu::{Buffer, Device};
use crate::solver::sparse::Sparse;
use crate::solver::structure::{Digest, Structure, packed};
use crate::{Complex64, Result};

const LANES: usize = Slab::LANES;
const _: () = assert!(LANES == super::source::LANES as usize);

/// So many groups are one task on the host.
const GROUPS_PER_TASK: usize = 32;

/// A slab, whose elements are counted as places.
struct Stored {
    slab: Slab,
    size: usize,
    /// Where its groups start in a local vector.
    offset: usize,
}

impl Stored {
    fn local_len(&self) -> usize {
        self.slab.elements.len().next_multiple_of(LANES) * self.size
    }

    fn task(&self, parts: usize) -> Task {
        let (size, offset) = (self.size as u32, self.offset as u32);
        let (count, record) = (self.local_len() as u32, triangle(self.size) as u32 + size);
        Task {
            count,
            channels: parts as u32,
            input: offset,
            output: offset,
            size,
            record,
            ..Task::default()
        }
    }
}

pub(super) struct Operator {
    /// The real parts of a number.
    parts: usize,
    slabs: Vec<Stored>,
    /// G and the free rows of Gᴴ, and their channels. If G is complex it acts on the real parts.
    gather: Matrix,
    scatter: Matrix,
    channels: usize,
    /// Before and after the product.
    locals: [Buffer; 2],
    /// The vector that A is applied to. It has room for the fixed unknowns, which are zero.
    pub input: Buffer,
}

impl Operator {
    /// The `slabs` of each block count their elements within it.
    pub(super) fn new(
        device: &Device,
        structure: &Structure,
        slabs: Vec<Vec<Slab>>,
        parts: usize,
    ) -> Result<Self> {
        let (mut stored, mut len) = (Vec::new(), 0);
        for (slabs, places) in slabs.into_iter().zip(&structure.blocks) {
            for Slab { buffer, elements } in slabs {
                let slab = Slab {
                    buffer,
                    elements: places.start + elements.start..places.start + elements.end,
                };
                stored.push(Stored { slab, size: structure.size(places.start), offset: len });
                len += stored[stored.len() - 1].local_len();
            }
        }
        let locals = [vector(device, len * parts)?, vector(device, len * parts)?];
        let is_complex = structure.mesh.joints().iter().any(|joint| joint.factor.im != 0.0);
        let (channels, spread) = if is_complex { (1, parts) } else { (parts, 1) };
        let matrix = gather(structure, &stored, spread);
        Ok(Self {
            parts,
            slabs: stored,
            gather: Matrix::whole(device, &matrix)?,
            scatter: Matrix::new(device, &matrix.transpose(), spread * structure.numbering.free())?,
            channels,
            locals,
            input: vector(device, parts * structure.numbering.total)?,
        })
    }

    /// Applies A to the input, and puts the result in `output` in a `mode` of `sparse.wgsl`.
    pub(super) fn product(
        &self,
        device: &Device,
        mode: u32,
        output: &Buffer,
    ) -> Result<Vec<Dispatch>> {
        let [before, after] = &self.locals;
        let mut dispatches =
            self.gather.product(device, self.channels, (&self.input, 0), 0, (before, 0))?;
        for own in &self.slabs {
            let (invocations, parts) = (own.local_len(), self.parts);
            let flops = 2 * parts * parts * invocations * own.size;
            let work = Work { invocations, flops, bytes: 4 * parts * invocations * (own.size + 5) };
            let buffers = [&own.slab.buffer, before, after];
            dispatches.push(Dispatch::new(
                device,
                Kernel::Elements,
                own.task(parts),
                &buffers,
                work,
            )?);
        }
        dispatches.extend(self.scatter.product(
            device,
            self.channels,
            (after, 0),
            mode,
            (output, 0),
        )?);
        Ok(dispatches)
    }

    /// Reads back what the host needs. `known` has the real parts of the fixed unknowns.
    pub(super) fn digest(
        &self,
        device: &Device,
        structure: &Structure,
        known: &[f64],
    ) -> Result<Digest> {
        let (len, local) = (self.parts * structure.numbering.free(), &self.locals[1]);
        let corner_len = structure.cells.len() * structure.corner_len;
        let [load, diagonal, corners] =
            [vector(device, len)?, vector(device, len)?, vector(device, corner_len)?];
        let pick = |own: &Stored, chosen: Vec<usize>, task: Task, output: &Buffer| {
            let (elements, size) = (own.slab.elements.len(), chosen.len());
            let invocations = elements.next_multiple_of(LANES) * size;
            let task = Task { count: elements as u32, size: size as u32, ..task };
            let chosen =
                device.constant_buffer(&chosen.iter().map(|&k| k as u32).collect::<Vec<u32>>())?;
            let work = Work { invocations, flops: 0, bytes: 16 * self.parts * invocations };
            Dispatch::new(device, Kernel::Pick, task, &[&own.slab.buffer, &chosen, output], work)
        };
        let [mut loads, mut diagonals] = [Vec::new(), Vec::new()];
        for own in &self.slabs {
            let (task, first) = (own.task(self.parts), own.slab.elements.start);
            loads.push(pick(
                own,
                (0..own.size).map(|i| triangle(own.size) + i).collect(),
                task,
                local,
            )?);
            diagonals.push(pick(
                own,
                (0..own.size).map(|i| packed(i, i)).collect(),
                Task { mode: REAL, ..task },
                local,
            )?);
            let (stride, output) =
                (structure.corner_len as u32, (first * structure.corner_len) as u32);
            diagonals.push(pick(
                own,
                structure.corner_entries(first),
                Task { stride, output, ..task },
                &corners,
            )?);
        }
        loads.extend(self.scatter.product(device, self.channels, (local, 0), 0, (&load, 0))?);
        diagonals.extend(self.scatter.product(
            device,
            self.channels,
            (local, 0),
            SQUARED,
            (&diagonal, 0),
        )?);
        submit(device, &[loads, diagonals].concat())?;
        if known.iter().any(|&value| value != 0.0) {
            device.write(&self.input, 8 * len, known)?;
            submit(device, &self.product(device, ADDS | NEGATED, &load)?)?;
            clear(device, &[&self.input])?;
        }
        let mut diagonal: Vec<f64> = device.read(&diagonal, 0..len)?;
        if self.parts > 1 {
            diagonal = diagonal.into_iter().step_by(self.parts).collect();
        }
        Ok(Digest {
            load: device.read(&load, 0..len)?,
            diagonal,
            corners: device.read(&corners, 0..corner_len)?,
        })
    }
}

/// G. With a `spread` of 2, each entry becomes the real 2 × 2 block that multiplies as it does.
fn gather(structure: &Structure, slabs: &[Stored], spread: usize) -> Sparse {
    let &Structure { mesh, numbering, .. } = structure;
    let of_slab =
        |own: &Stored| structure.cells[own.slab.elements.clone()].chunks(GROUPS_PER_TASK * LANES);
    let tasks: Vec<&[u32]> = slabs.iter().flat_map(of_slab).collect();
    Sparse::from_tasks(spread * numbering.total, tasks.len(), &|task, rows| {
        let mut links = vec![Vec::<(usize, u32, Complex64)>::new(); LANES];
        for cells in tasks[task].chunks(LANES) {
            links.iter_mut().for_each(Vec::clear);
            links
                .iter_mut()
                .zip(cells)
                .for_each(|(own, &cell)| numbering.list_links(mesh, cell, own));
            let mut firsts = [0; LANES];
            for row in 0..numbering.kept(mesh, cells[0]).len {
                for (links, first) in links.iter().zip(&mut firsts) {
                    let count = links[*first..].iter().take_while(|link| link.0 == row).count();
                    for part in 0..spread as u32 {
                        for &(_, unknown, weight) in &links[*first..*first + count] {
                            let column = spread as u32 * unknown;
                            rows.push(column + part, weight.re);
                            if weight.im != 0.0 {
                                rows.push(
                                    column + 1 - part,
                                    if part == 0 { -weight.im } else { weight.im },
                                );
                            }
                        }
                        rows.end_row();
                    }
                    *first += count;
                }
            }
        }
    })
}
