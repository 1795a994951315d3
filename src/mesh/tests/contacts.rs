use std::array::from_fn;

use super::*;

/// A box with its lowest corner, its size, and its cells along each side.
#[derive(Clone, Copy)]
struct Part(Point, Point, usize);

const UNIT: Part = Part([0.0; 3], [1.0; 3], 3);
const TOUCH: &str = "have a boundary between";
const OVERLAP: &str = "cells overlap";

/// Points and cells that are not yet a mesh.
struct Soup(usize, Vec<Point>, Vec<usize>);

impl Soup {
    fn of(dimension: usize, parts: &[Part]) -> Self {
        let (mut points, mut cells) = (Vec::new(), Vec::new());
        for &Part(low, size, count) in parts {
            let mesh = Mesh::grid(&size[..dimension], &[count; 3][..dimension]).unwrap();
            cells.extend(mesh.cells.vertices.iter().map(|&vertex| points.len() + vertex as usize));
            let place = |p: &Point| from_fn(|i| if i < dimension { low[i] + p[i] } else { 0.0 });
            points.extend(mesh.points.iter().map(place));
        }
        Self(dimension, points, cells)
    }

    /// With one vertex wherever several coincide.
    fn welded(mut self) -> Self {
        for vertex in &mut self.2 {
            *vertex = self.1.iter().position(|&point| point == self.1[*vertex]).unwrap();
        }
        self
    }

    /// The notices hold these words, one each, in any units, tilt and place.
    #[track_caller]
    fn assert_notices(&self, words: &[&str]) {
        let Self(dimension, points, cells) = self;
        for (scale, angle, shift) in [
            (1.0, 0.0, 0.0),
            (1e-30, 0.7, 0.0),
            (1e30, 2.0, 3.0),
            (1.0, 0.3, 1e3),
            (1e-6, 4.0, -50.0),
        ] {
            let (sin, cos) = f64::sin_cos(angle);
            let moved = points.iter().map(|&(mut p)| {
                for i in 1..*dimension {
                    (p[i - 1], p[i]) = (cos * p[i - 1] - sin * p[i], sin * p[i - 1] + cos * p[i]);
                }
                from_fn(|i| if i < *dimension { scale * (p[i] + shift) } else { 0.0 })
            });
            let mesh = Mesh::from_cells(*dimension, &moved.collect::<Vec<_>>(), cells).unwrap();
            let notices = mesh.notices();
            let agree = notices.iter().zip(words).all(|(notice, word)| notice.contains(word));
            assert!(agree && notices.len() == words.len(), "{dimension}D, {angle}: {notices:?}");
        }
    }
}

#[test]
fn parts_that_touch_get_a_notice_whatever_their_sizes() {
    for dimension in 1..=3 {
        for other in [
            Part([1.0, 0.0, 0.0], [1.0; 3], 3),
            Part([1.0, 0.23, 0.11], [0.5; 3], 2),
            Part([1.0, 0.41, 0.52], [1e-7; 3], 1),
            Part([1.0, -3e3, -4e3], [1e4; 3], 1),
            Part([1.0, 0.1, 0.1], [1e-6, 0.7, 0.7], 2),
            Part([1.0 + 1e-12, 0.23, 0.11], [0.5; 3], 2),
            Part([1.0; 3], [1.0; 3], 1),
            // In space the two cross, and neither has a vertex on the other.
            Part([1.0, 0.4, -2.0], [1.0, 0.1, 5.0], 1),
        ] {
            Soup::of(dimension, &[UNIT, other]).assert_notices(&[TOUCH]);
        }
    }
}

#[test]
fn a_tip_that_touches_a_side_gets_a_notice() {
    let tip = [[1.0, 0.4, 0.45], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [2.0, 0.5, 1.0]];
    for dimension in 2..=3 {
        for (gap, words) in [(0.0, &[TOUCH][..]), (1e-6, &[]), (-1e-6, &[OVERLAP])] {
            let mut soup = Soup::of(dimension, &[UNIT]);
            soup.2.extend((0..=dimension).map(|corner| soup.1.len() + corner));
            soup.1.extend(tip.map(|[x, y, z]| [x + gap, y, z]));
            soup.assert_notices(words);
        }
    }
}

#[test]
fn parts_that_overlap_get_a_notice_whatever_their_sizes() {
    for dimension in 1..=3 {
        for other in [
            UNIT,
            Part([0.5, 0.0, 0.0], [1.0; 3], 2),
            Part([0.9, 0.23, 0.11], [0.5; 3], 2),
            Part([0.41, 0.52, 0.47], [1e-7; 3], 1),
            Part([1.0 / 3.0; 3], [1.0 / 3.0; 3], 1),
            Part([-3e3; 3], [1e4; 3], 4),
            Part([0.4, -2.0, 0.45], [0.01, 5.0, 0.01], 1),
        ] {
            Soup::of(dimension, &[UNIT, other]).assert_notices(&[OVERLAP]);
        }
    }
}

#[test]
fn a_strip_that_winds_past_its_start_overlaps_itself() {
    for dimension in 2..=3 {
        for (turns, words) in [(0.999, &[][..]), (1.0, &[TOUCH]), (1.1, &[OVERLAP])] {
            let mut soup = Soup::of(dimension, &[Part([1.0, 0.0, 0.0], [1.0; 3], 7)]);
            for [x, y, _] in &mut soup.1 {
                let (sin, cos) = (std::f64::consts::TAU * turns * *y).sin_cos();
                (*x, *y) = (*x * cos, *x * sin);
            }
            soup.assert_notices(words);
        }
    }
}

#[test]
fn parts_that_share_only_a_vertex_or_an_edge_get_a_notice() {
    let joined = |dimension, other| Soup::of(dimension, &[UNIT, other]).welded();
    for dimension in 2..=3 {
        for size in [1.0, 1e-6] {
            joined(dimension, Part([1.0; 3], [size; 3], 2)).assert_notices(&["only the vertex"]);
        }
        joined(dimension, Part([1.0, 0.0, 0.0], [1.0; 3], 3)).assert_notices(&[]);
        joined(dimension, Part([0.0; 3], [0.1; 3], 1)).assert_notices(&[OVERLAP]);
    }
    joined(3, Part([1.0, 1.0, 0.0], [1.0; 3], 3)).assert_notices(&["only the edge"]);
}

#[test]
fn thin_films_narrow_gaps_and_islands_are_sound() {
    for dimension in 1..=3 {
        let film = |x: f64| Part([x, 0.0, 0.0], [1e-7, 1.0, 1.0], 2);
        for parts in [
            [UNIT, Part([1.0 + 1e-7, 0.1, 0.2], [1.0; 3], 2)],
            [UNIT, Part([1.0 + 1e-8, 0.41, 0.52], [1e-7; 3], 1)],
            [film(0.0), film(1.1e-7)],
        ] {
            Soup::of(dimension, &parts).assert_notices(&[]);
        }
        // The middle box is taken out, and a smaller one floats in the hole.
        let mut soup = Soup::of(dimension, &[UNIT, Part([0.34; 3], [0.32; 3], 2)]);
        let per_box = [2, 6, 24][dimension - 1];
        let middle = 3_usize.pow(dimension as u32) / 2 * per_box;
        soup.2.drain(middle..middle + per_box);
        soup.assert_notices(&[]);
    }
    for shape in SHAPES {
        assert_eq!(renumbered(&Mesh::jittered(shape, 3, 0.16).unwrap(), 0).notices(), [""; 0]);
    }
}

#[test]
fn a_notice_gives_a_point_of_the_contact() {
    for (low, place) in [([1.0, 0.25, 0.0], "near (1, 0."), ([1.0; 3], "coincide at (1, 1)")] {
        let Soup(_, points, cells) = Soup::of(2, &[UNIT, Part(low, [0.1; 3], 1)]);
        let mesh = Mesh::from_cells(2, &points, &cells).unwrap();
        assert!(mesh.notices()[0].contains(place), "{:?}", mesh.notices());
    }
}

#[test]
fn a_notice_of_thin_strips_that_cross_gives_a_point_of_both() {
    for (dimension, height, words) in
        [(2, 0.0, "overlap near"), (3, 0.004, "overlap near"), (3, 0.01, "matching near")]
    {
        let strips = [
            Part([0.0, 1.0, 0.0], [10.0, 0.01, 0.01], 1),
            Part([8.0, 0.0, height], [0.01, 10.0, 0.01], 1),
        ];
        let Soup(_, points, cells) = Soup::of(dimension, &strips);
        let mesh = Mesh::from_cells(dimension, &points, &cells).unwrap();
        let place = place_after(&mesh.notices()[0], words);
        for Part(low, size, _) in strips {
            let is_within = |k: usize| (-1e-7..size[k] + 1e-7).contains(&(place[k] - low[k]));
            assert!((0..dimension).all(is_within), "{:?}", mesh.notices());
        }
    }
}

#[test]
fn separate_faults_each_get_their_notice() {
    let parts = [[0.0, 0.0], [0.55, 0.55], [5.0, 0.0], [6.0, 0.25], [9.0, 0.0], [10.0, 1.0]];
    let parts = parts.map(|[x, y]| Part([x, y, 0.0], [1.0; 3], 2));
    Soup::of(2, &parts).welded().assert_notices(&[OVERLAP, TOUCH, "only the vertex"]);
}

#[test]
fn two_boxes_at_random_get_the_notice_that_their_corners_predict() {
    let mut random = Random::new(5);
    for round in 0..150 {
        let dimension = 1 + round % 3;
        let mut whole = |count: u64| (random.bits() % count) as f64;
        let [a, b] = from_fn(|_| {
            Part(from_fn(|_| whole(3)), from_fn(|_| 1.0 + whole(3)), 1 + whole(3) as usize)
        });
        let gaps = (0..dimension).map(|i| (a.0[i] - b.0[i] - b.1[i]).max(b.0[i] - a.0[i] - a.1[i]));
        let words: &[&str] = match gaps.fold(f64::NEG_INFINITY, f64::max) {
            0.0 => &[TOUCH],
            ..0.0 => &[OVERLAP],
            _ => &[],
        };
        Soup::of(dimension, &[a, b]).assert_notices(words);
    }
}
