//! The equally spaced nodes of a Lagrange simplex.

use crate::element::{Point, entities};

/// A node's barycentric coordinates times the degree, which are whole numbers.
pub(super) type Node = [usize; 4];

const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
const FACES: [[usize; 3]; 4] = [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]];

/// The nodes in VTK's order: vertices, then the insides of the edges, the faces and the cell.
pub(super) fn vtk_order(dimension: usize, degree: usize) -> Vec<Node> {
    if degree == 0 {
        return vec![[0; 4]];
    }
    let on = |vertices: &[usize], weights: Node| {
        let mut node = [0; 4];
        vertices.iter().zip(weights).for_each(|(&vertex, weight)| node[vertex] = weight);
        node
    };
    // The nodes inside a face or a cell are those of a smaller simplex.
    let inside = |vertices: &[usize]| -> Vec<Node> {
        let smaller = degree.checked_sub(vertices.len()).map(|k| vtk_order(vertices.len() - 1, k));
        smaller.into_iter().flatten().map(|node| on(vertices, node.map(|w| w + 1))).collect()
    };
    let mut nodes: Vec<Node> = (0..=dimension).map(|vertex| on(&[vertex], [degree; 4])).collect();
    for edge in &EDGES[..entities(dimension, 1).len()] {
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

/// A node of degree 1 or more as a point of the reference cell.
pub(super) fn reference_point(node: &Node) -> Point {
    let degree: usize = node.iter().sum();
    [1, 2, 3].map(|vertex| node[vertex] as f64 / degree as f64)
}
