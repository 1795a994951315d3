//! The true shape of boundaries and interfaces, onto which the cells beside them are curved.

use super::Mesh;
use crate::Result;

#[derive(Clone, Debug, Default)]
pub(super) struct Surfaces {}

impl Mesh {
    /// Moves the vertices of each surface onto it, and curves the cells that touch it.
    pub(super) fn follow_surfaces(&mut self) -> Result<()> {
        Ok(())
    }
}
