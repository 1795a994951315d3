//! Meshes of every kind of cell whose true shape is known, for the tests of what shows or measures a result.

use super::*;

impl Mesh {
    /// Bends the unit square or cube into an arch. It keeps every area and volume.
    pub(crate) fn arch([x, y, z]: Point, dimension: usize) -> Point {
        let rise = if dimension == 3 { 0.8 * y * (1.0 - y) } else { 0.0 };
        [x, y + 1.2 * x * (1.0 - x), z + rise]
    }

    /// The exact image of a straight mesh under [`Self::arch`].
    pub(crate) fn arched(&self) -> Self {
        let (mut bent, arch) = (self.clone(), |point| Self::arch(point, self.dimension));
        bent.points.iter_mut().for_each(|point| *point = arch(*point));
        let shaper = |cell: usize, points: &[Point]| {
            Ok(Some(self.map(cell).positions(points).into_iter().map(arch).collect()))
        };
        bent.curve(2, &shaper).unwrap();
        bent
    }

    /// The unit square and cube in straight cells of each type, and in mixed ones. They are jittered,
    /// numbered at random, and every third is mirrored.
    pub(crate) fn of_every_type(cells: usize) -> Vec<Self> {
        use CellType::{Hexahedron, Prism, Quadrilateral, Tetrahedron, Triangle};
        let of_types = |types: [CellType; 2]| {
            let d = types[0].dimension();
            let (whole, size) = ([Quadrilateral, Hexahedron][d - 2], &[1.0; 3][..d]);
            let boxes = Self::grid_of(whole, size, &[cells; 3][..d], 0.1).unwrap();
            let (mut random, mut order) = (Random::new(3), Vec::from_iter(0..boxes.vertex_count()));
            order.sort_by_cached_key(|_| random.bits());
            let number =
                |vertex: u32| order.iter().position(|&own| own == vertex as usize).unwrap();
            let mut list: Vec<(CellType, Vec<usize>)> = Vec::new();
            for cell in 0..boxes.cell_count() {
                let cell_type =
                    types[(boxes.affine(cell).centroid()[0] * cells as f64) as usize % 2];
                for corners in grid::cells_of_box(cell_type) {
                    let mut own: Vec<_> =
                        corners.iter().map(|&k| number(boxes.cell(cell)[k])).collect();
                    if list.len().is_multiple_of(3) {
                        own.chunks_mut(cell_type.factors()[0] + 1).for_each(<[usize]>::reverse);
                    }
                    list.push((cell_type, own));
                }
            }
            let points: Vec<Point> = order.iter().map(|&vertex| boxes.points[vertex]).collect();
            let list: Vec<_> = list.iter().map(|(own, vertices)| (*own, &vertices[..])).collect();
            Self::from_typed_cells(&points, &list).unwrap()
        };
        let alone = [Triangle, Quadrilateral, Tetrahedron, Prism, Hexahedron].map(|own| [own; 2]);
        alone
            .into_iter()
            .chain([[Triangle, Quadrilateral], [Prism, Hexahedron]])
            .map(of_types)
            .collect()
    }
}
