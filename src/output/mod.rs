//! Results for people and for other programs: tables, CSV, VTU files and pictures.
//!
//! Every file is written whole or not at all, so a failure leaves an earlier result as it was.

mod csv;
mod figures;
mod part;
mod path;
#[cfg(feature = "plot")]
mod plot;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod vtu;

pub use crate::atomic_file::{check_distinct, discard_unfinished};

pub use path::{FileKind, check_writable};
#[cfg(feature = "plot")]
pub use plot::{
    Panel, Slice, StudyPlot, plot_bench, plot_fields, plot_mesh, plot_panels, plot_slice,
    plot_solution,
};
pub use summary::summary;
pub use table::{Rates, Table};
pub use vtu::{Series, write_fields, write_mesh, write_vtu};
