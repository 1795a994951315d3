//! The pixels of a picture, and the cell that holds each one's centre.

use std::ops::Range;

use rayon::prelude::*;

use super::axis::range;
use super::figure::Xy;
use super::piece::{Piece, Shape};
use super::section::Section;
use crate::element::Point;

/// Rounding must leave no centre between two pieces. This is in pixels, or in reference cells.
const SLACK: f64 = 1e-6;

/// A part of a cell whose box has at most so many pixels is not worth halving.
const FEW_PIXELS: usize = 16;

/// Rows of pixels, from the top down, over a box of the plane.
#[derive(Clone, Copy)]
pub(super) struct Raster {
    /// The lower left and the upper right corner of the box.
    pub window: [Xy; 2],
    /// The columns and the rows.
    pub counts: [usize; 2],
}

/// What lies at each pixel's centre.
pub(super) struct Owners {
    pub pieces: Vec<Option<u32>>,
    /// The reference point, where the cell is not affine. It is empty if all are.
    pub references: Vec<Point>,
}

impl Raster {
    pub(super) fn pixel(&self, point: Xy) -> Xy {
        let [low, high] = self.window;
        let [across, up] = [0, 1].map(|k| (point[k] - low[k]) / (high[k] - low[k]));
        [across * self.counts[0] as f64, (1.0 - up) * self.counts[1] as f64]
    }

    /// The inverse of [`Self::pixel`].
    pub(super) fn point(&self, [x, y]: Xy) -> Xy {
        let ([low, high], [width, height]) = (self.window, self.counts.map(|count| count as f64));
        [low[0] + x / width * (high[0] - low[0]), high[1] - y / height * (high[1] - low[1])]
    }

    pub(super) fn centre(&self, index: usize) -> Xy {
        [index % self.counts[0], index / self.counts[0]].map(|k| k as f64 + 0.5)
    }

    /// The `pieces` of a `section` are in pixels.
    pub(super) fn owners(&self, section: &Section, pieces: &[Piece]) -> Owners {
        let count = self.counts[0] * self.counts[1];
        let mut owners = Owners { pieces: vec![None; count], references: Vec::new() };
        let mut others = Vec::new();
        for (piece, index) in pieces.iter().zip(0..) {
            match piece.shape {
                Shape::Polygon(..) => self.fill(piece, |pixel| owners.pieces[pixel] = Some(index)),
                Shape::Rim(_) => others.push(index),
            }
        }
        let search = |&index: &u32| self.search(section, pieces[index as usize].cell);
        let found: Vec<Vec<(usize, Point)>> = others.par_iter().map(search).collect();
        owners.references = vec![[0.0; 3]; if others.is_empty() { 0 } else { count }];
        for (index, pixels) in others.into_iter().zip(found) {
            for (pixel, reference) in pixels {
                (owners.pieces[pixel], owners.references[pixel]) = (Some(index), reference);
            }
        }
        owners
    }

    /// The columns or rows whose centres lie in a span.
    fn centres(&self, axis: usize, span: impl Iterator<Item = f64>) -> Range<usize> {
        let [low, high] = range(span).unwrap_or_default();
        (low - 0.5 - SLACK).ceil() as usize..((high + 0.5 + SLACK) as usize).min(self.counts[axis])
    }

    /// Visits the pixels of a convex polygon.
    fn fill(&self, piece: &Piece, mut visit: impl FnMut(usize)) {
        for row in self.centres(1, piece.sides().map(|[corner, _]| corner[1])) {
            let y = row as f64 + 0.5;
            let crossings = piece.sides().filter_map(|[a, b]| {
                let spans = a[1].min(b[1]) - SLACK <= y && y <= a[1].max(b[1]) + SLACK;
                spans.then(|| a[0] + ((y - a[1]) / (b[1] - a[1])).clamp(0.0, 1.0) * (b[0] - a[0]))
            });
            self.centres(0, crossings).for_each(|column| visit(row * self.counts[0] + column));
        }
    }

    /// The pixels of a cell that is not affine, each with its reference point by Newton's method.
    fn search(&self, section: &Section, cell: usize) -> Vec<(usize, Point)> {
        let Section { mesh, plane, .. } = *section;
        let (net, mut found) = (section.nets.of(mesh, cell), Vec::new());
        // A face that is flush with the plane may lie just beside it.
        let across = mesh.affine(cell).inverse.map(|row| row[plane.normal].abs());
        let slack = SLACK + 2.0 * section.flush * across.iter().sum::<f64>();
        net.descend(|portion| {
            let corners = portion.bounds.map(|own| self.pixel(plane.axes().map(|axis| own[axis])));
            let [columns, rows] = [0, 1].map(|k| self.centres(k, corners.iter().map(|own| own[k])));
            let ([low, high], count) =
                (section.heights(portion.bounds), columns.len() * rows.len());
            if low > 0.0 || high < 0.0 {
                return false;
            } else if count > FEW_PIXELS && !portion.is_plain() {
                return true;
            }
            let pixels =
                rows.flat_map(|row| columns.clone().map(move |k| row * self.counts[0] + k));
            let locate = |pixel: usize| {
                let point = plane.point(self.point(self.centre(pixel)));
                let reference = net.pull_back(point, portion.guess(point, slack)?)?;
                (net.cell_type().depth(reference) >= -slack).then_some((pixel, reference))
            };
            found.extend(pixels.filter_map(locate));
            false
        });
        found
    }
}
