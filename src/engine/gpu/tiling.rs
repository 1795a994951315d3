//! The size of an element's working matrix, and the shape of the workgroups that go with it.
//!
//! `shaders/common.wgsl` draws the matrix.

use super::source::{Arithmetic, MOST_LANES, WORKGROUP_SIZE};
use crate::engine::{Pass, Plan, triangle};

/// The parts of the working matrix, each padded to whole 4 × 4 tiles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tiling {
    /// n.
    pub test: usize,
    /// k.
    pub interior: usize,
    /// s.
    pub skeleton: usize,
}

impl Tiling {
    pub fn new(plan: &Plan, pass: Pass) -> Self {
        // M⁻¹B treats all columns alike.
        let interior = if pass == Pass::OptimalTest { 0 } else { plan.interior };
        Self { test: plan.test, interior, skeleton: plan.trial - interior }
    }

    /// The first row of tiles of the interior unknowns, and so the number of test panels.
    pub fn interior_tile(self) -> usize {
        self.test.div_ceil(4)
    }

    /// The first row of tiles of the load and the skeleton, and so the number of all panels.
    pub fn outer_tile(self) -> usize {
        self.interior_tile() + self.interior.div_ceil(4)
    }

    /// Rows of tiles.
    pub fn tiles(self) -> usize {
        self.outer_tile() + (1 + self.skeleton).div_ceil(4)
    }

    /// The rows of tiles that a pass factors. With the skeleton values known, the load is the only
    /// outer row that matters.
    pub fn end(self, pass: Pass) -> usize {
        match pass {
            Pass::Recover | Pass::Represent => self.outer_tile() + 1,
            Pass::Condense | Pass::OptimalTest => self.tiles(),
        }
    }

    /// Numbers in the working matrix.
    pub fn working_len(self) -> usize {
        16 * self.outer_tile() * self.tiles()
    }

    /// Panels in a block. Blocks of b cut the traffic of panel p from p + 2 tiles a row to about
    /// p/b + b/2 + 4, which is a loss for small matrices: their test panels make one block.
    pub fn block(self) -> usize {
        match self.interior_tile() {
            0..=10 => 10,
            11..=48 => 4,
            _ => 8,
        }
    }

    /// Invocations for each element in a workgroup. Panels shrink to about half of the first, so a
    /// team of half its tiles is busy throughout.
    pub fn team(self) -> usize {
        let wanted = self.tiles().div_ceil(2).next_power_of_two();
        wanted.clamp(WORKGROUP_SIZE / MOST_LANES, WORKGROUP_SIZE)
    }

    /// Elements in a workgroup.
    pub fn lanes(self) -> usize {
        WORKGROUP_SIZE / self.team()
    }

    /// Elements in a workgroup of a fused kernel, if its registers and its board have room for one.
    pub fn fused_lanes(self, pass: Pass, size: usize, arithmetic: Arithmetic) -> Option<usize> {
        let end = self.end(pass);
        let in_registers = size * arithmetic.tiles_each() / triangle(end);
        let on_board = arithmetic.board_quads() / (4 * end + self.outer_tile());
        Some(1 << in_registers.min(on_board).min(MOST_LANES).checked_ilog2()?)
    }
}
