//! Whether a pass runs as one fused dispatch, or panel by panel.

use super::schedule::Building;
use super::source::{Arithmetic, BOARD_BYTES, FUSED_SIZES};
use super::tables::MOST_TERMS;
use super::tiling::Tiling;
use crate::engine::Pass;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Route {
    /// The matrix is in the device's memory, and each panel is a dispatch. Any size will do.
    Panels,
    /// The matrix is in the registers of a workgroup of this size.
    Fused(usize),
}

impl Route {
    /// The routes that a device can take, the best first.
    pub fn all(limits: &wgpu::Limits) -> impl Iterator<Item = Self> {
        let invocations =
            limits.max_compute_invocations_per_workgroup.min(limits.max_compute_workgroup_size_x);
        let has_board = limits.max_compute_workgroup_storage_size as usize >= BOARD_BYTES;
        let sizes =
            FUSED_SIZES.into_iter().filter(move |&size| has_board && size as u32 <= invocations);
        sizes.map(Self::Fused).chain([Self::Panels])
    }

    /// The best route for elements of this size, whatever their table.
    pub fn by_size(
        limits: &wgpu::Limits,
        tiling: Tiling,
        pass: Pass,
        arithmetic: Arithmetic,
    ) -> Self {
        let fits = |route: &Self| route.lanes(tiling, pass, arithmetic).is_some();
        Self::all(limits).find(fits).unwrap_or(Self::Panels)
    }

    /// This route, or the panels if the table is too long for one dispatch.
    pub fn with_table(
        self,
        tiling: Tiling,
        pass: Pass,
        arithmetic: Arithmetic,
        building: &Building,
    ) -> Self {
        let (Self::Fused(size), Some(lanes)) = (self, self.lanes(tiling, pass, arithmetic)) else {
            return Self::Panels;
        };
        // An invocation builds its own tiles, and in a second pass some columns of Bₛᴴ.
        let columns = (4 * tiling.interior_tile()).div_ceil(size / lanes);
        let known = if pass == Pass::Condense { 0 } else { tiling.tiles() - tiling.outer_tile() };
        let quads = 4 * arithmetic.tiles_each() + columns * known;
        let is_short = building.parts == 1 && quads * (building.longest + 2) <= 2 * MOST_TERMS;
        if is_short { self } else { Self::Panels }
    }

    /// Elements in a workgroup, if they fit.
    pub fn lanes(self, tiling: Tiling, pass: Pass, arithmetic: Arithmetic) -> Option<usize> {
        match self {
            Self::Panels => Some(tiling.lanes()),
            Self::Fused(_) if pass == Pass::OptimalTest => None,
            Self::Fused(size) => tiling.fused_lanes(pass, size, arithmetic),
        }
    }
}
