//! Arrows that show the direction of a vector over the picture of its magnitude.

use super::figure::{Item, Pen, WHITE, Xy};

/// Between arrows. A slender picture has them closer, so that it gets a few rows.
const SPACING: [f64; 2] = [12.0, 26.0];
const LEAST_ROWS: f64 = 7.0;
/// An arrow's length goes as the root of the magnitude, and below this share of the longest it is
/// left out.
const SHORTEST: f64 = 0.15;

/// On a grid over a box of this `size`. `vector` gives the field at a point, with y downward, and
/// `largest` is its greatest magnitude, of which a slice may hold only a part.
pub(super) fn arrows(size: Xy, largest: f64, mut vector: impl FnMut(Xy) -> Option<Xy>) -> Item {
    let spacing = (size[0].min(size[1]) / LEAST_ROWS).clamp(SPACING[0], SPACING[1]);
    let [columns, rows] = size.map(|length| (length / spacing).round().max(1.0));
    let mut paths = Vec::new();
    for (i, j) in (0..columns as usize).flat_map(|i| (0..rows as usize).map(move |j| (i, j))) {
        let centre = [(i as f64 + 0.5) * size[0] / columns, (j as f64 + 0.5) * size[1] / rows];
        let Some([x, y]) = vector(centre) else { continue };
        let share = (x.hypot(y) / largest).sqrt();
        if share.is_finite() && share >= SHORTEST {
            let half = [x, y].map(|own| own / x.hypot(y) * 0.4 * spacing * share.min(1.0));
            let at = |along: f64, across: f64| {
                let [x, y] =
                    [along * half[0] - across * half[1], along * half[1] + across * half[0]];
                [centre[0] + x, centre[1] + y]
            };
            paths.push(vec![at(-1.0, 0.0), at(1.0, 0.0)]);
            paths.push(vec![at(0.45, 0.3), at(1.0, 0.0), at(0.45, -0.3)]);
        }
    }
    Item::Lines(paths, Pen::solid(WHITE, 0.9))
}
