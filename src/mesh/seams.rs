//! Periodic sides. The mesh keeps both sides of each *seam* in their places, and records which vertices,
//! edges and facets stand for the same one.
//!
//! The map from one side's vertices to the other's is increasing. So whatever is decided by the order
//! of vertices, such as the direction of an edge, comes out alike on both.

use super::{BoundaryFacet, Mesh};
use crate::{Complex64, Result};

#[derive(Clone, Debug, Default)]
pub(super) struct Seams {
    joints: Vec<Joint>,
    twins: [Vec<Twin>; 3],
}

/// Two facets that are one. Each has one cell, and neither counts as boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Joint {
    pub from: BoundaryFacet,
    pub to: BoundaryFacet,
    /// A function on `to` is this times that on `from`.
    pub factor: Complex64,
}

/// A vertex, edge or face that stands for another, which is itself no twin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Twin {
    pub entity: u32,
    pub original: u32,
    /// A function on `entity` is this times that on `original`.
    pub factor: Complex64,
}

impl Mesh {
    /// The mesh in which a function on the boundary `to` is `factor` times that on `from`.
    pub fn with_periodic(
        self,
        _from: &str,
        _to: &str,
        _factor: impl Into<Complex64>,
    ) -> Result<Self> {
        todo!("TEMPORARY")
    }

    /// Joins the sides that a file pairs. Each of `links` has pairs of vertices, the original first.
    pub(super) fn join(self, _links: &[Vec<[u32; 2]>]) -> Result<Self> {
        todo!("TEMPORARY")
    }

    pub(crate) fn joints(&self) -> &[Joint] {
        &self.seams.joints
    }

    /// Those of a dimension below the mesh's, by ascending entity.
    pub(crate) fn twins(&self, dimension: usize) -> &[Twin] {
        self.seams.twins.get(dimension).map_or(&[], |own| own)
    }
}
