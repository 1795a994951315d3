//! Pictures as SVG or PNG, drawn with no system library or font.
//!
//! A plot is first a [`Figure`](figure::Figure): lines, text and images at their places, which
//! `svg` and `png` then write. A field is sampled once for each pixel, so the size of a file does
//! not grow with the mesh.

mod arrows;
mod axis;
mod bench;
mod best_plane;
mod chart;
mod curves;
mod figure;
mod lines;
mod map;
mod piece;
mod plane;
mod png;
mod probe;
mod raster;
mod save;
mod section;
mod slice;
mod solution;
mod study;
mod svg;
#[cfg(test)]
mod tests;
mod text;
mod views;

pub use bench::plot_bench;
pub use curves::{Panel, plot_panels};
pub use slice::Slice;
pub use solution::{plot_fields, plot_mesh, plot_slice, plot_solution};
pub use study::StudyPlot;
