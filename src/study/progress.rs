//! Tells a caller how far a solve has come, and lets the caller stop it.

use std::ops::ControlFlow;

use super::Study;
use crate::{Error, ErrorKind, Result};

pub(super) type Observer = dyn Fn(Progress) -> ControlFlow<()> + Send + Sync;

/// A stage of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Refining the mesh.
    Mesh,
    /// The local stage and assembly, counted in cells.
    Local,
    /// The global solve, counted in iterations.
    Solve,
    /// The second pass, counted in cells.
    Estimate,
}

/// How far a solve has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The present stage.
    pub stage: Stage,
    /// The work done in it.
    pub done: usize,
    /// All its work, if that is known.
    pub total: Option<usize>,
}

impl Study {
    pub(super) fn report_progress(
        &self,
        stage: Stage,
        done: usize,
        total: Option<usize>,
    ) -> Result<()> {
        match &self.observer {
            Some(observer) if observer(Progress { stage, done, total }).is_break() => {
                Err(Error::new(ErrorKind::Interrupted, "interrupted"))
            }
            _ => Ok(()),
        }
    }
}
