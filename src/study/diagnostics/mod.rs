//! What a solve says of its solution beyond the values: norms, fluxes, notices and warnings.

mod cautions;
mod energy;
mod fluxes;
mod norms;
mod notices;

pub(super) use cautions::caution;
pub(super) use energy::energy;
pub(super) use fluxes::{fluxes, totals};
pub(super) use norms::norms;
pub(super) use notices::{notice_before_solve, notice_blind_test_space, notice_jumps};
