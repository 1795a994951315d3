//! VTK's cells: their numbers, and the order of their equally spaced nodes.

use crate::element::CellType;

/// A node's reference coordinates times the degree, which are whole numbers.
pub(super) type Node = [usize; 3];

/// The same in the barycentric coordinates of a simplex.
type Weights = [usize; 4];

const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];

/// That of the linear cell, or of the Lagrange cell.
pub(super) fn vtk_type(cell_type: CellType, degree: usize) -> u8 {
    let [linear, lagrange] = match cell_type {
        CellType::Point => [1, 1],
        CellType::Interval => [3, 68],
        CellType::Triangle => [5, 69],
        CellType::Quadrilateral => [9, 70],
        CellType::Tetrahedron => [10, 71],
        CellType::Hexahedron => [12, 72],
        CellType::Prism => [13, 73],
    };
    if degree == 1 { linear } else { lagrange }
}

/// The nodes in the order of a file of version 1.0: vertices, then the insides of the edges, the
/// faces and the cell.
pub(super) fn vtk_order(cell_type: CellType, degree: usize) -> Vec<Node> {
    match cell_type {
        CellType::Quadrilateral => quadrilateral(degree),
        CellType::Hexahedron => hexahedron(degree),
        CellType::Prism => wedge(degree),
        CellType::Point | CellType::Interval | CellType::Triangle | CellType::Tetrahedron => {
            let nodes = simplex(cell_type.dimension(), degree).into_iter();
            nodes.map(|[_, node @ ..]| node).collect()
        }
    }
}

fn simplex(dimension: usize, degree: usize) -> Vec<Weights> {
    if degree == 0 {
        return vec![[0; 4]];
    }
    let on = |vertices: &[usize], weights: Weights| {
        let mut node = [0; 4];
        vertices.iter().zip(weights).for_each(|(&vertex, weight)| node[vertex] = weight);
        node
    };
    // The nodes inside a face or a cell are those of a smaller simplex.
    let inside = |vertices: &[usize]| -> Vec<Weights> {
        let smaller = degree.checked_sub(vertices.len()).map(|k| simplex(vertices.len() - 1, k));
        smaller.into_iter().flatten().map(|node| on(vertices, node.map(|w| w + 1))).collect()
    };
    let mut nodes: Vec<Weights> = (0..=dimension).map(|own| on(&[own], [degree; 4])).collect();
    for edge in &EDGES[..dimension * (dimension + 1) / 2] {
        nodes.extend((1..degree).map(|step| on(edge, [degree - step, step, 0, 0])));
    }
    if dimension == 3 {
        nodes.extend(FACES.iter().flat_map(|face| inside(face)));
    }
    if dimension >= 2 {
        nodes.extend(inside(&[0, 1, 2, 3][..=dimension]));
    }
    nodes
}

/// Some nodes of the plane z = 0, at each of these heights in turn.
fn layers(nodes: &[Node], heights: impl IntoIterator<Item = usize>) -> Vec<Node> {
    heights.into_iter().flat_map(|k| nodes.iter().map(move |&[i, j, _]| [i, j, k])).collect()
}

fn quadrilateral(n: usize) -> Vec<Node> {
    let mut nodes = vec![[0, 0, 0], [n, 0, 0], [n, n, 0], [0, n, 0]];
    for side in 0..4 {
        nodes.extend((1..n).map(|k| [[k, 0, 0], [n, k, 0], [k, n, 0], [0, k, 0]][side]));
    }
    nodes.extend((1..n).flat_map(|j| (1..n).map(move |i| [i, j, 0])));
    nodes
}

fn hexahedron(n: usize) -> Vec<Node> {
    let base = quadrilateral(n);
    let (corners, sides, inside) = (&base[..4], &base[4..4 * n], &base[4 * n..]);
    let mut nodes = [layers(corners, [0, n]), layers(sides, [0, n])].concat();
    // Files from version 2.1 on have these go round. VTK turns those of an earlier one as it reads.
    nodes.extend([0, 1, 3, 2].into_iter().flat_map(|k| layers(&corners[k..=k], 1..n)));
    for side in [3, 1, 0, 2] {
        nodes.extend(layers(&sides[side * (n - 1)..][..n - 1], 1..n));
    }
    [nodes, layers(inside, [0, n]), layers(inside, 1..n)].concat()
}

fn wedge(n: usize) -> Vec<Node> {
    let base = vtk_order(CellType::Triangle, n);
    let (corners, sides) = (&base[..3], &base[3..3 * n]);
    // Unlike a triangle's, these go row by row.
    let inside: Vec<Node> = (1..n).flat_map(|j| (1..n - j).map(move |i| [i, j, 0])).collect();
    let mut nodes = [layers(corners, [0, n]), layers(sides, [0, n])].concat();
    nodes.extend(corners.chunks(1).flat_map(|corner| layers(corner, 1..n)));
    nodes.extend(layers(&inside, [0, n]));
    for side in 0..3 {
        nodes.extend(layers(&sides[side * (n - 1)..][..n - 1], 1..n));
    }
    [nodes, layers(&inside, 1..n)].concat()
}
