//! Each pass as a list of dispatches.
//!
//! Unless the pass is fused, a panel is a dispatch of its own. That orders its reads after the previous
//! panel's writes on every device, and no invocation loops more than a few times n + k.

use super::route::Route;
use super::source::{Arithmetic, Kernel};
use super::tiling::Tiling;
use crate::engine::{Pass, Plan, triangle};

/// The uniforms of one dispatch. `Task` in `shaders/common.wgsl` is its twin, and explains them.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Task {
    pub test: u32,
    pub interior: u32,
    pub skeleton: u32,
    pub interior_tile: u32,
    pub outer_tile: u32,
    pub tiles: u32,
    pub input_len: u32,
    pub output_len: u32,
    lane_bits: u32,
    pub stamp: u32,
    pub probe_length: u32,
    pub index: u32,
    pub first: u32,
    pub end: u32,
    sums_len: u32,
    sum_bits: u32,
    pub elements: u32,
    pub output_start: u32,
    pub output_bits: u32,
    /// Some back ends round a uniform block up to 16 bytes.
    padding: u32,
}

/// One dispatch.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub kernel: Kernel,
    pub task: Task,
    /// Workgroups for each group of elements.
    pub workgroups: u32,
}

impl Step {
    /// The elements in a group.
    pub fn lanes(&self) -> usize {
        1 << self.task.lane_bits
    }

    /// Which of the plan's tables it binds. The kernels share one layout, so all need some table.
    pub fn table(&self) -> usize {
        let has_own = matches!(self.kernel, Kernel::Scale | Kernel::Multiply | Kernel::Build);
        if has_own { self.task.index as usize } else { 0 }
    }
}

/// What it takes to fill the working matrix.
#[derive(Clone, Debug, Default)]
pub(super) struct Building {
    /// The dispatches of sum factorisation.
    pub stages: Vec<Summing>,
    /// The numbers that those make for an element.
    pub sums_len: usize,
    /// The parts of the table of `table.wgsl`.
    pub parts: usize,
    /// The terms of the whole table, the most of one quad, and those that are results of the sums.
    pub terms: usize,
    pub longest: usize,
    pub results: usize,
}

/// One dispatch of sum factorisation, for one element.
#[derive(Clone, Copy, Debug)]
pub(super) struct Summing {
    pub kernel: Kernel,
    pub invocations: usize,
    /// Of a real value with a number.
    pub multiply_adds: usize,
    /// Those that it reads or writes.
    pub numbers: usize,
}

/// The dispatches of a pass. An element must fit in a buffer, so that every size fits in 32 bits.
pub(super) fn steps(
    plan: &Plan,
    pass: Pass,
    arithmetic: Arithmetic,
    route: Route,
    building: &Building,
) -> Vec<Step> {
    let tiling = Tiling::new(plan, pass);
    let Tiling { test: n, interior: k, skeleton: s } = tiling;
    let (interior_tile, outer_tile) = (tiling.interior_tile(), tiling.outer_tile());
    let sizes = Task {
        test: n as u32,
        interior: k as u32,
        skeleton: s as u32,
        interior_tile: interior_tile as u32,
        outer_tile: outer_tile as u32,
        tiles: tiling.tiles() as u32,
        input_len: plan.input_len(pass) as u32,
        output_len: plan.output_len(pass) as u32,
        lane_bits: tiling.lanes().ilog2(),
        probe_length: 2,
        sums_len: building.sums_len as u32,
        sum_bits: tiling.lanes().ilog2(),
        ..Task::default()
    };
    let step = |kernel, invocations: usize, [index, first, end]: [usize; 3]| Step {
        kernel,
        task: Task { index: index as u32, first: first as u32, end: end as u32, ..sizes },
        workgroups: invocations.div_ceil(tiling.team()) as u32,
    };

    let recovers = matches!(pass, Pass::Recover | Pass::Represent);
    let end = tiling.end(pass);
    let substitute = |panels: std::ops::Range<usize>| {
        let beyond = panels.end;
        panels
            .rev()
            .map(move |panel| step(Kernel::Substitute, end - outer_tile, [panel, beyond, end]))
    };

    let quads = 4 * interior_tile * tiling.tiles();
    let stages = (building.parts..).zip(&building.stages);
    let summing = |(table, stage): (usize, &Summing)| {
        step(stage.kernel, stage.invocations, [table, 0, stage.invocations])
    };
    let mut steps: Vec<_> = stages.map(summing).collect();
    if let (Route::Fused(size), Some(lanes)) = (route, route.lanes(tiling, pass, arithmetic)) {
        let kernel =
            if recovers { Kernel::FusedRecover(size) } else { Kernel::FusedCondense(size) };
        let mut fused = step(kernel, 1, [usize::from(pass == Pass::Represent), 0, end]);
        fused.task.lane_bits = lanes.ilog2();
        steps.push(fused);
        return steps;
    }
    steps.extend((0..building.parts).map(|part| step(Kernel::Build, quads, [part, 0, 0])));
    if recovers {
        steps.push(step(Kernel::Subtract, n, [0, 0, 0]));
    }
    for panels in [0..interior_tile, interior_tile..outer_tile] {
        for first in panels.clone().step_by(tiling.block()) {
            let beyond = panels.end.min(first + tiling.block());
            let tiles = (beyond - first) * (end - first);
            steps.extend((first > 0).then(|| step(Kernel::Update, tiles, [first, beyond, end])));
            steps.extend((first..beyond).map(|panel| step(Kernel::Factor, 1, [panel, first, end])));
        }
    }
    if recovers {
        steps.extend(substitute(interior_tile..outer_tile));
        steps.extend((k > 0).then(|| step(Kernel::Subtract, n, [1, 0, 0])));
        steps.push(step(Kernel::Recover, k + 1, [0, 0, 0]));
    }
    match pass {
        Pass::Condense => steps.push(step(Kernel::Condense, triangle(end - outer_tile), [0, 0, 0])),
        Pass::Recover => {}
        Pass::Represent => {
            steps.extend(substitute(0..interior_tile));
            steps.push(step(Kernel::Extract, n, [k + 1, 0, 1]));
        }
        Pass::OptimalTest => {
            steps.extend(substitute(0..interior_tile));
            steps.push(step(Kernel::Extract, n * s, [0, 1, 1 + s]));
        }
    }
    steps
}
