//! CG's vectors and their arithmetic on the CPU.
//!
//! Memory is the limit, so a step makes only three passes over the unknowns, and never stores z:
//!
//! 1. r −= αq, and r is restricted to the auxiliary spaces. Their solutions then give r·z.
//! 2. x += αp, and p = z + βp.
//! 3. q = Ap, which gives the next α.

mod elements;
mod store;

pub(crate) use store::Store;

use super::cg::{Iteration, Step};
use super::colours::Sums;
use super::lanes::{LANES, widest};
use super::preconditioner::Preconditioner;
use crate::{Result, memory, parallel};
use elements::Elements;

/// So many numbers of a plain vector operation are one task.
const TASK: usize = 1 << 14;

pub(crate) struct Host {
    elements: Elements,
    preconditioner: Preconditioner,
    r: Vec<f64>,
    /// These two have a number for the fixed unknowns at their end.
    p: Vec<f64>,
    q: Vec<f64>,
    /// Of the auxiliary spaces: their loads, their solutions, and what each needs besides.
    loads: Vec<f64>,
    solutions: Vec<f64>,
    scratch: Vec<Vec<Vec<f64>>>,
    /// The residual in the basis in which the patches' matrices are the identity.
    on_patches: Vec<f64>,
    /// The α that r and that x have yet to take.
    pending: [f64; 2],
    rho: f64,
    energy: f64,
}

impl Host {
    pub(crate) fn new(elements: Elements, preconditioner: Preconditioner) -> Self {
        let Preconditioner { parts, ref weights, ref spaces, ref patches, .. } = preconditioner;
        let auxiliary = parts * preconditioner.auxiliary_len();
        Self {
            r: memory::zeroed(weights.len()),
            p: memory::zeroed(weights.len() + parts),
            q: memory::zeroed(weights.len() + parts),
            loads: memory::zeroed(auxiliary),
            solutions: memory::zeroed(auxiliary),
            scratch: spaces.iter().map(|own| own.inverse.scratch(own.channels * parts)).collect(),
            on_patches: vec![0.0; patches.as_ref().map_or(0, |own| parts * own[0].height())],
            pending: [0.0; 2],
            rho: f64::INFINITY,
            energy: 0.0,
            elements,
            preconditioner,
        }
    }

    /// The first pass. It also clears q, and returns r·z.
    fn precondition(&mut self, alpha: f64) -> f64 {
        let Preconditioner { parts, weights, transfer, spaces, patches } = &self.preconditioner;
        let lengths = || transfer.tasks.iter().map(|task| parts * task.rows.len());
        let pieces = parallel::pieces(&mut self.r, lengths());
        let mut pieces: Vec<_> =
            pieces.zip(parallel::pieces(&mut self.q, lengths())).map(Some).collect();
        let (loads, mut rho) = (Sums::new(&mut self.loads), 0.0);
        for colour in &transfer.colours {
            let tasks =
                colour.iter().filter_map(|&k| Some((&transfer.tasks[k], pieces[k].take()?)));
            rho += parallel::sum_over(tasks, |_, (task, (r, q))| {
                let own = descend(r, alpha, q, &weights[parts * task.rows.start..]);
                transfer.restrict(task, *parts, r, loads);
                own
            });
        }

        let lengths = || spaces.iter().map(|space| parts * space.len());
        let vectors = parallel::pieces(&mut self.loads, lengths())
            .zip(parallel::pieces(&mut self.solutions, lengths()));
        rho +=
            parallel::sum_over(vectors.zip(&mut self.scratch), |k, ((load, solution), scratch)| {
                spaces[k].inverse.run(spaces[k].channels * parts, load, solution, scratch);
                parallel::sum_over(load.chunks_mut(TASK), |task, load| {
                    let own = dot(load, &solution[task * TASK..]);
                    load.fill(0.0);
                    own
                })
            });
        if let Some([factor, _]) = patches {
            factor.apply(*parts, &self.r, false, &mut self.on_patches);
            rho += dot(&self.on_patches, &self.on_patches);
        }
        rho
    }

    /// The second pass.
    fn redirect(&mut self, x: &mut [f64], alpha: f64, beta: f64) {
        let Preconditioner { parts, weights, transfer, patches, .. } = &self.preconditioner;
        let lengths = || transfer.tasks.iter().map(|task| parts * task.rows.len());
        let pieces = parallel::pieces(x, lengths()).zip(parallel::pieces(&mut self.p, lengths()));
        parallel::each(pieces, |task, (x, p)| {
            let task = &transfer.tasks[task];
            let first = parts * task.rows.start;
            redirect((x, alpha), (p, beta), &self.r[first..], &weights[first..]);
            transfer.prolong(task, *parts, &self.solutions, p);
        });
        if let Some([_, transpose]) = patches {
            transpose.apply(*parts, &self.on_patches, true, &mut self.p);
        }
    }
}

impl Iteration for Host {
    fn start(&mut self, load: &[f64], x: &[f64]) -> Result<f64> {
        let pieces =
            self.r.chunks_mut(TASK).zip(self.p.chunks_mut(TASK).zip(self.q.chunks_mut(TASK)));
        let size = parallel::sum_over(pieces, |task, (r, (p, q))| {
            r.copy_from_slice(&load[task * TASK..][..r.len()]);
            p[..r.len()].copy_from_slice(&x[task * TASK..][..r.len()]);
            q.fill(0.0);
            f64::from(p.iter().any(|&entry| entry != 0.0))
        });
        (self.pending, self.rho, self.energy) = ([1.0, 0.0], f64::INFINITY, 0.0);
        if size > 0.0 {
            self.energy = 2.0 * dot(x, load) - self.elements.apply(&self.p, &mut self.q);
        }
        Ok(self.energy)
    }

    fn advance(&mut self, x: &mut [f64], _: usize) -> Result<Vec<Step>> {
        let [for_r, for_x] = std::mem::take(&mut self.pending);
        let rho = self.precondition(for_r);
        let beta = rho / std::mem::replace(&mut self.rho, rho);
        self.redirect(x, for_x, beta);
        let step = Step { rho, curvature: self.elements.apply(&self.p, &mut self.q) };
        if step.is_sound(self.energy) {
            self.pending = [rho / step.curvature; 2];
            self.energy += step.gain();
        }
        Ok(vec![step])
    }

    fn settle(&mut self, x: &mut [f64]) -> Result<()> {
        let alpha = std::mem::take(&mut self.pending[1]);
        if alpha != 0.0 {
            parallel::each(x.chunks_mut(TASK).zip(self.p.chunks(TASK)), |_, (x, p)| {
                x.iter_mut().zip(p).for_each(|(x, p)| *x += alpha * p);
            });
        }
        Ok(())
    }
}

/// Takes αq from r, clears q, and returns r·Wr for the diagonal `weights` W.
pub(super) fn descend(r: &mut [f64], alpha: f64, q: &mut [f64], weights: &[f64]) -> f64 {
    widest(
        #[inline(always)]
        || {
            for ((r, q), weight) in r.iter_mut().zip(q.iter_mut()).zip(weights) {
                *r -= alpha * *q;
                *q = weight * *r;
            }
            let sum = dot(r, q);
            q.fill(0.0);
            sum
        },
    )
}

/// x += αp, and then p = Wr + βp.
pub(super) fn redirect(
    (x, alpha): (&mut [f64], f64),
    (p, beta): (&mut [f64], f64),
    r: &[f64],
    weights: &[f64],
) {
    widest(
        #[inline(always)]
        || {
            for ((x, p), (r, weight)) in x.iter_mut().zip(p).zip(r.iter().zip(weights)) {
                *x += alpha * *p;
                *p = beta * *p + weight * r;
            }
        },
    );
}

/// Over the length of `a`.
#[inline(always)]
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, rest), (b, others)) = (a.as_chunks::<LANES>(), b[..a.len()].as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + rest.iter().zip(others).map(|(a, b)| a * b).sum::<f64>()
}
