//! Jittered meshes of the unit square or cube with each type of cell, straight or bent, in any numbering.

use std::collections::HashMap;
use std::fmt::Write;

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use riesz::CellType::{Hexahedron, Prism, Quadrilateral, Tetrahedron, Triangle};
use riesz::{CellType, Mesh};

use crate::support::Point;

/// The type of a grid's cells, and whether some of them are cut into simpler ones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Pure(CellType),
    Mixed(CellType),
}

pub const FAMILIES: [Family; 8] = [
    Family::Pure(Triangle),
    Family::Pure(Quadrilateral),
    Family::Mixed(Quadrilateral),
    Family::Pure(Tetrahedron),
    Family::Pure(Prism),
    Family::Pure(Hexahedron),
    Family::Mixed(Prism),
    Family::Mixed(Hexahedron),
];

pub struct Cells {
    points: Vec<Point>,
    cells: Vec<(CellType, Vec<usize>)>,
}

impl Family {
    pub fn dimension(self) -> usize {
        let (Self::Pure(cell_type) | Self::Mixed(cell_type)) = self;
        cell_type.dimension()
    }

    /// With so many along each side.
    pub fn cells(self, count: usize) -> Cells {
        let (Self::Pure(cell_type) | Self::Mixed(cell_type)) = self;
        let d = self.dimension();
        let grid = Mesh::grid_of(cell_type, &[1.0; 3][..d], &[count; 3][..d], 0.12).unwrap();
        let mut cells = Vec::new();
        for cell in 0..grid.cell_count() {
            let own: Vec<usize> = grid.cell(cell).iter().map(|&vertex| vertex as usize).collect();
            let place = |axis: usize| {
                let sum: f64 = own.iter().map(|&vertex| grid.points()[vertex][axis]).sum();
                (sum / own.len() as f64 * count as f64) as usize
            };
            let pick = |corners: &[usize]| corners.iter().map(|&k| own[k]).collect::<Vec<usize>>();
            let is_odd = (place(0) + place(1)) % 2 == 1;
            match self {
                Self::Mixed(Quadrilateral) if is_odd => {
                    cells.extend([[0, 1, 2], [1, 2, 3]].map(|part| (Triangle, pick(&part))));
                }
                Self::Mixed(Hexahedron) if is_odd => {
                    let halves = [[0, 1, 2, 4, 5, 6], [1, 2, 3, 5, 6, 7]];
                    cells.extend(halves.map(|part| (Prism, pick(&part))));
                }
                Self::Mixed(Prism) if 2 * place(2) >= count => {
                    let mut base = [0, 1, 2];
                    base.sort_by_key(|&k| own[k]);
                    let stairs = [base, base.map(|k| k + 3)].concat();
                    cells.extend(stairs.windows(4).map(|part| (Tetrahedron, pick(part))));
                }
                _ => cells.push((cell_type, own)),
            }
        }
        Cells { points: grid.points().to_vec(), cells }
    }
}

fn permutation(count: usize, random: &mut TestRng) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_cached_key(|_| random.next_u32());
    order
}

/// A random way to turn or mirror a cell onto itself.
fn symmetry(cell_type: CellType, count: usize, random: &mut TestRng) -> Vec<usize> {
    let flips = random.next_u32() as usize;
    match cell_type {
        Quadrilateral | Hexahedron => {
            let axes = permutation(cell_type.dimension(), random);
            let moved =
                |k: usize| axes.iter().zip(0..).map(|(to, from)| (k >> from & 1) << to).sum();
            (0..count).map(|k| moved((k ^ flips) % count)).collect()
        }
        Prism => {
            let base = permutation(3, random);
            (0..count).map(|k| base[k % 3] + 3 * ((k / 3 + flips) % 2)).collect()
        }
        _ => permutation(count, random),
    }
}

impl Cells {
    pub fn of(mesh: &Mesh) -> Self {
        let cell =
            |k: usize| (mesh.cell_type(k), mesh.cell(k).iter().map(|&own| own as usize).collect());
        Self { points: mesh.points().to_vec(), cells: (0..mesh.cell_count()).map(cell).collect() }
    }

    /// The same mesh with its vertices and cells in another order, and each cell turned.
    pub fn shuffled(&self, seed: u8) -> Self {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let numbers = permutation(self.points.len(), &mut random);
        let mut points = self.points.clone();
        numbers.iter().zip(&self.points).for_each(|(&number, &point)| points[number] = point);
        let turned = |cell: usize| {
            let (cell_type, own) = &self.cells[cell];
            let order = symmetry(*cell_type, own.len(), &mut random);
            (*cell_type, order.into_iter().map(|k| numbers[own[k]]).collect())
        };
        let order = permutation(
            self.cells.len(),
            &mut TestRng::from_seed(RngAlgorithm::ChaCha, &[!seed; 32]),
        );
        Self { points, cells: order.into_iter().map(turned).collect() }
    }

    pub fn mesh(&self, curved: bool) -> Mesh {
        let d = self.cells[0].0.dimension();
        let wave = |x: Point, k: usize| {
            if k < d { x[k] + 0.1 * (2.0 * x[(k + 1) % d] + 0.5).sin() } else { 0.0 }
        };
        if curved {
            self.bent(|x| [0, 1, 2].map(|k| wave(x, k)))
        } else {
            self.mapped(|point| point)
        }
    }

    /// Straight cells on the images of the vertices.
    pub fn mapped(&self, map: impl Fn(Point) -> Point) -> Mesh {
        let cells: Vec<_> =
            self.cells.iter().map(|(cell_type, own)| (*cell_type, &own[..])).collect();
        Mesh::from_typed_cells(&self.points.iter().copied().map(map).collect::<Vec<_>>(), &cells)
            .unwrap()
    }

    /// Quadratic cells on an image of the mesh, by way of a Gmsh file.
    pub fn bent(&self, map: impl Fn(Point) -> Point) -> Mesh {
        let (mut nodes, mut middles, mut elements) =
            (self.points.clone(), HashMap::new(), String::new());
        for ((cell_type, own), number) in self.cells.iter().zip(1..) {
            // Gmsh's type, its order of the corners, and its edges in terms of those.
            let (code, corners, edges): (u8, &[usize], &[u8]) = match cell_type {
                Triangle => (9, &[0, 1, 2], &[1, 12, 20]),
                Quadrilateral => (16, &[0, 1, 3, 2], &[1, 12, 23, 30]),
                Tetrahedron => (11, &[0, 1, 2, 3], &[1, 12, 20, 30, 32, 31]),
                Prism => (18, &[0, 1, 2, 3, 4, 5], &[1, 2, 3, 12, 14, 25, 34, 35, 45]),
                _ => {
                    (17, &[0, 1, 3, 2, 4, 5, 7, 6], &[1, 3, 4, 12, 15, 23, 26, 37, 45, 47, 56, 67])
                }
            };
            let mut list: Vec<usize> = corners.iter().map(|&k| own[k]).collect();
            for &digits in edges {
                let [a, b] = [digits / 10, digits % 10].map(|k| list[usize::from(k)]);
                list.push(*middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                    nodes.push([0, 1, 2].map(|k| nodes[a][k].midpoint(nodes[b][k])));
                    nodes.len() - 1
                }));
            }
            let list: Vec<String> = list.iter().map(|node| (node + 1).to_string()).collect();
            writeln!(elements, "{number} {code} 2 1 1 {}", list.join(" ")).unwrap();
        }
        let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.len());
        for (node, number) in nodes.into_iter().zip(1..) {
            let [x, y, z] = map(node);
            writeln!(text, "{number} {x:e} {y:e} {z:e}").unwrap();
        }
        writeln!(text, "$EndNodes\n$Elements\n{}\n{elements}$EndElements", self.cells.len())
            .unwrap();
        let file = tempfile::Builder::new().suffix(".msh").tempfile().unwrap();
        std::fs::write(&file, text).unwrap();
        Mesh::read(file.path()).unwrap()
    }
}
