//! Meshes a built-in shape with a grid of boxes, each of which is a cell or is cut into several.

use std::array::from_fn;
use std::sync::Arc;

use rayon::prelude::*;

use super::geometry::{LEAST_LENGTH, Point, bounding_box, show_number};
use super::round::Round;
use super::{CellList, CellType, Curving, Mesh, NONE, Shape, require_room};
use crate::error::{Error, Result};
use crate::random::Random;

/// The cells of a box. Bit i of a corner is set at the far end of axis i. The simplices are those that
/// lead from the lowest corner to the highest along the axes (Kuhn's), so opposite sides match.
pub(super) fn cells_of_box(cell_type: CellType) -> &'static [&'static [usize]] {
    match cell_type {
        CellType::Point => &[&[0]],
        CellType::Interval => &[&[0, 1]],
        CellType::Triangle => &[&[0, 1, 3], &[0, 2, 3]],
        CellType::Quadrilateral => &[&[0, 1, 2, 3]],
        CellType::Tetrahedron => &[
            &[0, 1, 3, 7],
            &[0, 1, 5, 7],
            &[0, 2, 3, 7],
            &[0, 2, 6, 7],
            &[0, 4, 5, 7],
            &[0, 4, 6, 7],
        ],
        CellType::Prism => &[&[0, 1, 3, 4, 5, 7], &[0, 2, 3, 4, 6, 7]],
        CellType::Hexahedron => &[&[0, 1, 2, 3, 4, 5, 6, 7]],
    }
}

/// A shape whose unit length along each axis is stretched to `size` and cut into `cells` boxes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    shape: Shape,
    cell_type: CellType,
    size: [f64; 3],
    cells: [usize; 3],
    /// Whether a round shape stays a polygon.
    is_straight: bool,
}

impl Grid {
    /// `size` and `cells` have an entry for each axis of the shape.
    pub(crate) fn new(shape: Shape, size: &[f64], cells: &[usize]) -> Result<Self> {
        if cells.contains(&0) {
            return Err(Error::input("cells must be at least 1"));
        }
        for ((&length, &count), axis) in size.iter().zip(cells).zip(["x", "y", "z"]) {
            let wanted = if length.is_nan() || length <= 0.0 {
                "positive".to_owned()
            } else if length > 1.0 / LEAST_LENGTH {
                format!("at most {:e}", 1.0 / LEAST_LENGTH)
            } else if length / (count as f64) < LEAST_LENGTH {
                format!("at least {LEAST_LENGTH:e} for each cell")
            } else {
                continue;
            };
            let length = show_number(length);
            return Err(Error::input(format!("size along {axis} must be {wanted}, not {length}")));
        }
        Ok(Self {
            shape,
            cell_type: CellType::simplex(shape.dimension()),
            size: from_fn(|axis| size.get(axis).copied().unwrap_or(0.0)),
            cells: from_fn(|axis| cells.get(axis).copied().unwrap_or(1)),
            is_straight: false,
        })
    }

    /// The same grid with cells of another type than simplices.
    pub(crate) fn of(self, cell_type: CellType) -> Result<Self> {
        let suits = |own: &CellType| !self.shape.is_round() || *own != CellType::Prism;
        let choices = CellType::of_dimension(self.dimension()).filter(suits);
        if choices.clone().any(|own| own == cell_type) {
            return Ok(Self { cell_type, ..self });
        }
        Err(Error::input(format!(
            "{} cannot be meshed with {}; it takes {}",
            self.name(),
            cell_type.plural(),
            choices.map(CellType::plural).collect::<Vec<_>>().join(" or ")
        )))
    }

    pub(crate) fn straight(self, is_straight: bool) -> Self {
        Self { is_straight, ..self }
    }

    pub(crate) fn cell_type(&self) -> CellType {
        self.cell_type
    }

    fn round(&self) -> Option<Round> {
        let Self { shape, cell_type, size, cells, .. } = *self;
        shape.is_round().then_some(Round { shape, cell_type, radius: size[0], cells: cells[0] })
    }

    fn dimension(&self) -> usize {
        self.shape.dimension()
    }

    pub(crate) fn cell_count(&self) -> f64 {
        if let Some(round) = self.round() {
            return round.cell_count();
        }
        let per_unit = (self.shape.box_count() * cells_of_box(self.cell_type).len()) as f64;
        self.cells.iter().fold(per_unit, |count, &along| count * along as f64)
    }

    fn name(&self) -> &'static str {
        self.shape.name(self.size[..self.dimension()].iter().any(|&own| own != self.size[0]))
    }

    /// The mesh, with vertices moved by up to `jitter` of a box along each axis.
    pub(crate) fn mesh(&self, jitter: f64) -> Result<Mesh> {
        self.mesh_for(jitter, 0)
    }

    /// The same, where a round shape is curved at once for unknowns of this `degree`.
    pub(crate) fn mesh_for(&self, jitter: f64, degree: usize) -> Result<Mesh> {
        if !(0.0..=1.0).contains(&jitter) {
            return Err(Error::input(format!("jitter must be between 0 and 1, not {jitter}")));
        }
        let dimension = self.dimension();
        require_room(&[self.cell_type], self.cell_count(), Curving::NONE)?;
        if let Some(round) = self.round() {
            let surface = (!self.is_straight).then(|| round.surface());
            return round.mesh(jitter)?.with_surfaces(surface.as_slice(), degree);
        }
        let (points, cells) = self.lay_out();
        let mut mesh = Mesh::connect(points, CellList::uniform(self.cell_type, cells))?;
        mesh.name = self.name().to_owned();
        mesh.groups = Arc::new(self.shape.groups());

        // Labels count through the sides, and the notch comes after them.
        let labels = mesh.boundary_facets().iter().map(|facet| {
            let vertices = mesh.side(facet.cell as usize, facet.local.into());
            let lies_in = |side: usize| {
                let (axis, level) = (side / 2, mesh.bounding_box[side % 2][side / 2]);
                vertices.clone().all(|vertex| mesh.points[vertex as usize][axis] == level)
            };
            (facet.facet, (0..2 * dimension).take_while(|&side| !lies_in(side)).count() as u32)
        });
        mesh.label_facets(labels.collect());
        if jitter > 0.0 {
            self.shake(&mut mesh, jitter)?;
        }
        Ok(mesh)
    }

    /// The points, with x running fastest, and the cells.
    fn lay_out(&self) -> (Vec<Point>, Vec<u32>) {
        let (shape, dimension) = (self.shape, self.dimension());
        let origin = self.cells.map(|cells| if shape.has_notch() { cells } else { 0 });
        let nodes: [usize; 3] =
            from_fn(|axis| if axis < dimension { origin[axis] + self.cells[axis] + 1 } else { 1 });
        let strides = [1, nodes[0], nodes[0] * nodes[1]];
        let position = |node: [usize; 3], shift: f64| -> Point {
            let steps = |axis: usize| node[axis] as f64 + shift - origin[axis] as f64;
            let along = |axis: usize| steps(axis) / self.cells[axis] as f64 * self.size[axis];
            from_fn(|axis| if axis < dimension { along(axis) } else { 0.0 })
        };

        let mut vertices = vec![NONE; nodes.iter().product()];
        let (mut points, mut lowest_corners) = (Vec::with_capacity(vertices.len()), Vec::new());
        for (index, vertex) in vertices.iter_mut().enumerate() {
            let node = from_fn(|axis| index / strides[axis] % nodes[axis]);
            let point = position(node, 0.0);
            if shape.cuts_out(point) {
                continue;
            }
            *vertex = points.len() as u32;
            points.push(point);
            if (0..dimension).all(|axis| node[axis] + 1 < nodes[axis])
                && !shape.cuts_out(position(node, 0.5))
            {
                lowest_corners.push(index);
            }
        }

        let corners = cells_of_box(self.cell_type).concat();
        let offset = |corner: &usize| (0..3).map(|k| (corner >> k & 1) * strides[k]).sum();
        let offsets: Vec<usize> = corners.iter().map(offset).collect();
        let mut cells = vec![0; lowest_corners.len() * offsets.len()];
        cells.par_chunks_mut(offsets.len()).zip(lowest_corners).for_each(|(cells, lowest)| {
            cells.iter_mut().zip(&offsets).for_each(|(own, step)| *own = vertices[lowest + step]);
        });
        (points, cells)
    }

    fn shake(&self, mesh: &mut Mesh, jitter: f64) -> Result<()> {
        let (pins, mut stream) = (pinned_axes(mesh), Random::new(0));
        let motion = |points: &mut [Point]| {
            for (point, pins) in points.iter_mut().zip(pins) {
                // Simplices are unlike enough with the boundary left alone.
                if pins != 0 && self.cell_type.is_simplex() {
                    continue;
                }
                let mut own = (pins != 0).then(|| Random::new(self.periodic_index(*point)));
                let random = own.as_mut().unwrap_or(&mut stream);
                for axis in (0..self.dimension()).filter(|axis| pins >> axis & 1 == 0) {
                    point[axis] +=
                        random.signed() * jitter / self.cells[axis] as f64 * self.size[axis];
                }
            }
        };
        if !mesh.survives(motion) {
            let safe = ["0.49", "0.24", "0.16"][mesh.dimension - 1];
            return Err(Error::input(format!(
                "jitter = {jitter} folds a cell of {} over its neighbour; up to {safe} never does",
                mesh.name
            )));
        }
        Ok(())
    }

    /// A number for a node of the grid, which it shares with those on the opposite sides.
    fn periodic_index(&self, node: Point) -> u64 {
        (0..self.dimension()).fold(1, |index, axis| {
            let steps = (node[axis] / self.size[axis] * self.cells[axis] as f64).round() as i64;
            let period = self.cells[axis] as i64 * if self.shape.has_notch() { 2 } else { 1 };
            index * period as u64 + steps.rem_euclid(period) as u64
        })
    }
}

/// For each vertex, a bit for each axis along which it would leave the boundary.
fn pinned_axes(mesh: &Mesh) -> Vec<u8> {
    let mut pins = vec![0; mesh.vertex_count()];
    for facet in mesh.boundary_facets() {
        let vertices = mesh.side(facet.cell as usize, facet.local.into());
        let [low, high] = bounding_box(vertices.clone().map(|own| &mesh.points[own as usize]));
        let across = (0..mesh.dimension).take_while(|&axis| low[axis] < high[axis]).count();
        vertices.for_each(|vertex| pins[vertex as usize] |= 1 << across);
    }
    pins
}

impl Mesh {
    /// A built-in shape on a grid with `cells` boxes per unit length, or along the radius.
    pub fn shape(shape: Shape, cells: usize) -> Result<Self> {
        Self::jittered(shape, cells, 0.0)
    }

    /// A built-in shape with each inner vertex moved by up to `jitter / cells` along each axis, the
    /// same way on every run. It is an error if that turns a cell over.
    pub fn jittered(shape: Shape, cells: usize, jitter: f64) -> Result<Self> {
        Self::shape_of(CellType::simplex(shape.dimension()), shape, cells, jitter)
    }

    /// A [`jittered`](Self::jittered) shape with cells of any type, as in [`grid_of`](Self::grid_of).
    pub fn shape_of(cell_type: CellType, shape: Shape, cells: usize, jitter: f64) -> Result<Self> {
        let dimension = shape.dimension();
        let grid = Grid::new(shape, &[1.0; 3][..dimension], &[cells; 3][..dimension])?;
        grid.of(cell_type)?.mesh(jitter)
    }

    /// The interval, rectangle or box from the origin to the point `size`, on a grid with
    /// `cells[i]` boxes along axis `i`. Its groups are those of a [`Shape`].
    ///
    /// ```
    /// let plate = riesz::Mesh::grid(&[0.6, 1.0], &[12, 20])?;
    /// assert_eq!(plate.cell_count(), 2 * 12 * 20);
    /// assert_eq!(plate.bounding_box()[1], [0.6, 1.0, 0.0]);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn grid(size: &[f64], cells: &[usize]) -> Result<Self> {
        Self::jittered_grid(size, cells, 0.0)
    }

    /// A [`grid`](Self::grid) with each inner vertex moved by up to `jitter * size[i] / cells[i]`
    /// along axis `i`, the same way on every run. It is an error if that turns a cell over.
    pub fn jittered_grid(size: &[f64], cells: &[usize], jitter: f64) -> Result<Self> {
        Self::grid_of(CellType::simplex(size.len().min(3)), size, cells, jitter)
    }

    /// A [`jittered_grid`](Self::jittered_grid) with cells of any type. Prisms stand along z. Unless
    /// the cells are simplices, vertices also slide within the boundary, alike on opposite sides.
    ///
    /// ```
    /// use riesz::{CellType, Mesh};
    ///
    /// let slab = Mesh::grid_of(CellType::Prism, &[2.0, 1.0, 0.5], &[4, 2, 1], 0.1)?;
    /// assert_eq!(slab.cell_count(), 2 * 4 * 2);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn grid_of(
        cell_type: CellType,
        size: &[f64],
        cells: &[usize],
        jitter: f64,
    ) -> Result<Self> {
        let shape = match (size.len(), cells.len()) {
            (1, 1) => Shape::Interval,
            (2, 2) => Shape::Square,
            (3, 3) => Shape::Cube,
            (sizes, counts) => {
                return Err(Error::input(format!(
                    "a grid has 1, 2 or 3 axes, each with an entry in size and in cells; size has \
                     {sizes} and cells has {counts}"
                )));
            }
        };
        Grid::new(shape, size, cells)?.of(cell_type)?.mesh(jitter)
    }
}
