//! Where CG iterates, and how its element matrices get there.

use std::sync::Arc;

use bytemuck::cast_slice;

use super::accuracy::round_off;
use super::choice::is_benign;
use super::state::{Economy, Global, Solved};
use crate::gpu::Device;
use crate::solver::{
    Digest, Failure, Host, OnDevice, Patches, Preconditioner, Store, Structure, Verified,
};
use crate::study::discretisation::{Scheme, timed};
use crate::study::{SolverDevice, Stage};
use crate::{Error, ErrorKind, Result, Scalar, memory};

/// With so many entries in the element matrices, the CPU takes about as long as a GPU takes to start, and
/// as one that is open takes for its dispatches.
const DEVICE_ENTRIES: [usize; 2] = [1 << 25, 1 << 20];

/// Within this factor of 1, the diagonal leaves room in f32 for all entries that matter.
const LEAN_RANGE: f64 = 1e27;

impl<T: Scalar> Global<'_, T> {
    /// Solves by CG. Whatever goes wrong on a GPU that `auto` chose, the CPU starts afresh.
    pub(super) fn iterate(&mut self, values: &mut [T]) -> Result<Solved<T>, Failure> {
        let (problem, numbering, study) = (self.problem, self.numbering, self.problem.study);
        let structure = timed(&mut self.seconds.assemble, || problem.structure(numbering));
        let entries = T::PARTS * structure.entries();
        self.economy = Economy::new(entries, problem.is_proven());
        let required = study.solver_device == SolverDevice::Gpu;
        let worthwhile = study.solver_device == SolverDevice::Auto
            && (study.engine.requires_gpu()
                || entries >= DEVICE_ENTRIES[usize::from(study.engine.has_gpu())]);
        let device = (required || worthwhile).then(|| study.engine.solver_device(required));
        if let Some(device) = device.transpose()?.flatten() {
            let error = match self.on_device(&device, &structure, values) {
                Err(Failure::Stall(stall)) if !required => format!("{stall} on the GPU"),
                Err(Failure::Error(error)) if error.kind() == ErrorKind::Device && !required => {
                    // A device that only lacks room can still take the local stage.
                    device.check().unwrap_or_else(|cause| study.engine.give_up_gpu(&cause));
                    error.to_string()
                }
                outcome => return outcome,
            };
            study.notify(format!("CG runs on the CPU, since {error}"));
            self.restart();
        }
        // Galerkin's system has no estimator to tell whether rounding shows.
        self.lean = self.economy == Economy::Large
            && T::PARTS == 1
            && self.scheme != Scheme::Galerkin
            && is_benign(problem)?;
        let (mut host, digest) = self.on_host(&structure, values)?;
        drop(structure);
        self.run_cg(&mut host, SolverDevice::Cpu, digest, values)
    }

    fn patches<'b>(thorough: bool, structure: &'b Structure) -> Option<Patches<'b>> {
        if thorough { Some(Patches::everywhere(structure)) } else { Patches::new(structure) }
    }

    fn on_device(
        &mut self,
        device: &Arc<Device>,
        structure: &Structure,
        values: &mut [T],
    ) -> Result<Solved<T>, Failure> {
        let &mut Self { problem, scheme, numbering, thorough, .. } = self;
        let kept = self.local_stage(|seconds| {
            let mut patches = timed(seconds, || Self::patches(thorough, structure));
            if let Some(patches) = &mut patches {
                let cells = problem.cells_where(&|cell| patches.touch(cell));
                problem.produce_some(scheme, numbering, &cells, &mut |cells, records: &[T]| {
                    patches.add(cells, records);
                    Ok(())
                })?;
            }
            Ok::<_, Error>((problem.keep::<T>(scheme, numbering)?, patches))
        })?;
        problem.study.report_progress(Stage::Solve, 0, None)?;
        let known = (cast_slice(&values[numbering.free()..]), T::PARTS);
        let (mut iteration, digest) = OnDevice::new(device.clone(), structure, kept, known)?;
        if !problem.study.engine.verifies() {
            return self.run_cg(&mut iteration, SolverDevice::Gpu, digest, values);
        }
        let (host, own) = self.on_host(structure, values)?;
        let ratio = problem.response.flux_ratio + problem.response.drift / f64::EPSILON;
        let round_off = |x: &[f64]| round_off(ratio, &own.diagonal, cast_slice::<f64, T>(x));
        let fail = |cause: &str| device.fail(format!("failed the verification of CG: {cause}"));
        let mut verified =
            Verified::new((&mut iteration, &digest), (host, &own), &round_off, &fail)?;
        self.run_cg(&mut verified, SolverDevice::Gpu, digest, values)
    }

    fn on_host(&mut self, structure: &Structure, values: &[T]) -> Result<(Host, Digest)> {
        let &mut Self { problem, scheme, numbering, lean, thorough, .. } = self;
        let bytes = structure.host_bytes(size_of::<T>(), lean);
        memory::require(bytes as f64, format!("CG on {} unknowns", numbering.free()))?;
        let (elements, mut digest, patches) = self.local_stage(|seconds| {
            let (mut store, mut patches) = timed(seconds, || {
                (Store::new(structure, values, lean), Self::patches(thorough, structure))
            });
            problem.produce(scheme, numbering, &mut |cells, records| {
                timed(seconds, || {
                    store.add(cells, records);
                    patches.iter_mut().for_each(|own| own.add(cells, records));
                });
                Ok(())
            })?;
            let (elements, digest) = store.finish();
            Ok::<_, Error>((elements, digest, patches))
        })?;
        if lean && !digest.diagonal.iter().all(|own| (1.0 / LEAN_RANGE..LEAN_RANGE).contains(own)) {
            drop(elements);
            self.lean = false;
            return self.on_host(structure, values);
        }
        problem.study.report_progress(Stage::Solve, 0, None)?;
        let preconditioner = Preconditioner::new(structure, &mut digest, patches)?;
        Ok((Host::new(elements, preconditioner), digest))
    }
}
