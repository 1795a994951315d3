//! What all the batches of a job have in common, and how large one may be.

use wgpu::{BindGroup, ComputePipeline};

use super::kernels::Kernels;
use super::route::Route;
use super::schedule::{self, Step};
use super::source::Arithmetic;
use super::stopwatch::Stopwatch;
use super::tables::Tables;
use super::tiling::Tiling;
use super::work::{self, Work};
use crate::Result;
use crate::engine::{Pass, Plan};

/// An element's stamp and fault words.
pub(super) const STATUS_BYTES: usize = 8;
/// In one submission. A smaller batch cannot shorten the time of one huge element, but this can.
pub(super) const MOST_DISPATCHES: usize = 64;

/// The most input or output in one batch, and the most working memory.
const TRANSFER_BYTES: usize = 32 << 20;
const WORKING_BYTES: usize = 256 << 20;
/// A factorisation has one workgroup for each group of elements, and a card has up to about 150
/// cores. Large elements may take [`STRETCH`] times the memory, to give each core two.
const FEWEST_GROUPS: usize = 300;
const STRETCH: usize = 4;

/// The bytes that one element takes in each buffer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Footprint {
    pub input: usize,
    pub sums: usize,
    pub working: usize,
    pub output: usize,
}

impl Footprint {
    /// Without sums.
    pub fn new(plan: &Plan, pass: Pass, arithmetic: Arithmetic, route: Route) -> Self {
        let number = arithmetic.number_bytes();
        let working =
            if route == Route::Panels { Tiling::new(plan, pass).working_len() } else { 0 };
        Self {
            input: number * plan.input_len(pass),
            sums: 0,
            working: number * working,
            output: number * plan.output_len(pass),
        }
    }

    /// A bound on an element's share of any one buffer.
    pub fn largest(self) -> usize {
        let read_back = Stopwatch::bytes(1) + STATUS_BYTES + self.output;
        self.input.max(self.sums).max(self.working).max(read_back)
    }

    /// The most elements in a batch, in whole groups of `lanes`, where a buffer has `room` bytes.
    pub fn capacity(self, room: usize, lanes: usize) -> usize {
        let within = |stretch: usize| {
            let working = stretch * WORKING_BYTES / (self.working + self.sums).max(1);
            (stretch * TRANSFER_BYTES / self.input.max(self.output)).min(working) / lanes
        };
        let wanted = FEWEST_GROUPS.clamp(within(1), within(STRETCH));
        lanes * wanted.min(room / (lanes * self.largest())).max(1)
    }
}

pub(super) struct Program {
    /// A batch is padded to a multiple of this.
    pub lanes: usize,
    /// The most elements in a batch.
    pub capacity: usize,
    pub footprint: Footprint,
    pub work: Work,
    pub steps: Vec<(Step, ComputePipeline)>,
    pub tables: Vec<BindGroup>,
    /// How many workgroups stamp each element.
    pub stamps: u32,
}

impl Program {
    pub fn new(
        kernels: &Kernels,
        plan: &Plan,
        pass: Pass,
        arithmetic: Arithmetic,
        route: Route,
        tables: &Tables,
    ) -> Result<Self> {
        let steps = schedule::steps(plan, pass, arithmetic, route, &tables.building);
        let widest = steps.iter().map(|step| step.workgroups).max().unwrap_or(0);
        let limit = kernels.device.limits.max_compute_workgroups_per_dimension;
        if widest > limit {
            return Err(kernels.device.error(format!(
                "is too small for these elements: each needs {widest} workgroups, and its limit \
                 is {limit}; use the cpu back end"
            )));
        }
        let with_pipeline = |&step: &Step| Ok((step, kernels.pipeline(step.kernel, arithmetic)?));
        let sums = arithmetic.number_bytes() * tables.building.sums_len;
        let footprint = Footprint { sums, ..Footprint::new(plan, pass, arithmetic, route) };
        let lanes = steps.iter().map(Step::lanes).max().unwrap_or(1);
        kernels.device.check_room(lanes * footprint.largest())?;
        let in_memory = footprint.capacity(kernels.device.largest_buffer(), lanes);
        let dispatchable = steps.iter().map(|step| step.lanes() * limit as usize);
        Ok(Self {
            lanes,
            capacity: dispatchable.fold(in_memory, usize::min),
            footprint,
            work: work::of(&steps, &tables.building, arithmetic),
            stamps: steps.iter().map(|step| step.workgroups).sum(),
            steps: steps.iter().map(with_pipeline).collect::<Result<_>>()?,
            tables: tables.groups.clone(),
        })
    }
}
