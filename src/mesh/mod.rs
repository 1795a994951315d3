//! Meshes of straight or curved cells: shapes, Gmsh files, groups and refinement.
//!
//! A *facet* is a side of a cell: a point, an edge or a face.

mod bisect;
mod boxes;
mod cell_list;
mod contacts;
mod counterparts;
mod entities;
mod fits;
mod flaw;
mod folds;
pub(crate) mod geometry;
mod gmsh;
mod grid;
mod groups;
mod hull;
mod links;
mod maps;
mod matching;
mod nets;
mod offspring;
mod pairing;
mod patterns;
mod pulling;
mod refine;
mod room;
mod round;
mod seams;
mod sets;
mod shapes;
mod split;
mod summary;
mod surfaces;
#[cfg(test)]
mod tests;
mod topology;
mod validate;

use std::sync::Arc;

pub use crate::element::CellType;
pub use gmsh::ReadOptions;
pub(crate) use grid::Grid;
pub(crate) use groups::Group;
pub(crate) use nets::Nets;
pub(crate) use pairing::FACTOR_MODULI;
pub(crate) use patterns::Placement;
pub(crate) use room::{Curving, require_room};
pub(crate) use seams::{Joint, Twin};
pub use shapes::Shape;
pub use summary::{GroupSummary, PeriodicSummary, Summary};
pub(crate) use surfaces::Surface;
pub(crate) use topology::BoundaryFacet;

use crate::element::{PerType, Point};
use crate::error::{Error, Result};
use cell_list::CellList;
use flaw::Flaw;
use groups::Groups;
use maps::Maps;
use topology::Topology;

/// The number that no cell, vertex or facet has.
pub(crate) const NONE: u32 = u32::MAX;

/// A conforming mesh in one, two or three dimensions, with named regions and
/// boundaries.
///
/// ```
/// use riesz::{Mesh, Shape};
///
/// let mesh = Mesh::shape(Shape::Square, 4)?;
/// assert_eq!(mesh.cell_count(), 32);
/// assert_eq!(mesh.refine()?.cell_count(), 128);
/// assert_eq!(mesh.bisect(&[0])?.cell_count(), 34);
/// # Ok::<(), riesz::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Mesh {
    dimension: usize,
    points: Vec<Point>,
    cells: CellList,
    maps: Maps,
    fits: Option<Arc<fits::Fits>>,
    seams: seams::Seams,
    surfaces: surfaces::Surfaces,
    cell_labels: Vec<u32>,
    topology: Topology,
    bounding_box: [Point; 2],
    groups: Arc<Groups>,
    name: String,
    notices: Vec<String>,
    /// Those of the notices that say why a group, or some of its members, may be missing.
    losses: Vec<String>,
    elevation: f64,
    parents: Vec<u32>,
    placements: patterns::Placements,
    /// How each cell is bisected next; empty unless the mesh came from a bisection.
    markings: Vec<bisect::Marking>,
}

impl Mesh {
    /// A mesh without groups. Its cells are straight, and each point is in some cell.
    fn connect(points: Vec<Point>, cells: CellList) -> Result<Self, Flaw> {
        let mut mesh = Self {
            dimension: cells.present()[0].dimension(),
            topology: Topology::new(points.len(), &cells)?,
            maps: Maps::default(),
            fits: None,
            seams: Default::default(),
            surfaces: Default::default(),
            bounding_box: Default::default(),
            cell_labels: vec![0; cells.len()],
            points,
            cells,
            groups: Arc::new(Groups::none()),
            name: "the mesh".to_owned(),
            notices: Vec::new(),
            losses: Vec::new(),
            elevation: 0.0,
            parents: Vec::new(),
            placements: Default::default(),
            markings: Vec::new(),
        };
        mesh.straighten();
        Ok(mesh)
    }

    /// A mesh from `points` and `cells`, which holds `dimension + 1` indices into `points` for each
    /// cell, in any orientation.
    ///
    /// It is checked like a file. Cells and points keep their order, but points in no cell are
    /// left out. The mesh has no groups.
    pub fn from_cells(dimension: usize, points: &[[f64; 3]], cells: &[usize]) -> Result<Self> {
        if !(1..=3).contains(&dimension) {
            return Err(Error::input(format!("a mesh has dimension 1, 2 or 3, not {dimension}")));
        }
        let corners = dimension + 1;
        if cells.is_empty() || !cells.len().is_multiple_of(corners) {
            return Err(Error::input(format!(
                "a mesh of dimension {dimension} needs one or more cells of {corners} vertices \
                 each, and {} vertex numbers were given",
                cells.len()
            )));
        }
        require_room(
            &[CellType::simplex(dimension)],
            (cells.len() / corners) as f64,
            Curving::NONE,
        )?;
        require_points(points, cells.chunks(corners))?;
        let vertices = cells.iter().map(|&vertex| vertex as u32).collect();
        Self::checked(points, CellList::uniform(CellType::simplex(dimension), vertices))
    }

    /// As [`Self::from_cells`], for straight cells of any types of one dimension. Each lists its
    /// vertices in the order that its [`CellType`] describes, and may be turned or mirrored.
    ///
    /// ```
    /// use riesz::{CellType, Mesh};
    ///
    /// let points = [[0., 0., 0.], [1., 0., 0.], [0., 1., 0.], [1., 1., 0.], [2., 0., 0.]];
    /// let mesh = Mesh::from_typed_cells(
    ///     &points,
    ///     &[(CellType::Quadrilateral, &[0, 1, 2, 3]), (CellType::Triangle, &[1, 3, 4])],
    /// )?;
    /// assert!((mesh.summary().measure - 1.5).abs() < 1e-14);
    /// # Ok::<(), riesz::Error>(())
    /// ```
    pub fn from_typed_cells(points: &[[f64; 3]], cells: &[(CellType, &[usize])]) -> Result<Self> {
        let dimension = cells.first().map_or(0, |cell| cell.0.dimension());
        if dimension == 0 {
            return Err(Error::input("a mesh needs one or more cells, and a point is no cell"));
        }
        for (cell, &(cell_type, vertices)) in cells.iter().enumerate() {
            let (plural, count) = (cell_type.plural(), cell_type.vertex_count());
            if cell_type.dimension() != dimension {
                return Err(Error::input(format!(
                    "cell {cell} has dimension {} and cell 0 has {dimension}; give cells of one \
                     dimension",
                    cell_type.dimension()
                )));
            } else if vertices.len() != count {
                return Err(Error::input(format!(
                    "cell {cell} has {} vertices, and {plural} have {count}",
                    vertices.len()
                )));
            }
        }
        let types: Vec<CellType> = cells.iter().map(|cell| cell.0).collect();
        require_room(&types, cells.len() as f64, Curving::NONE)?;
        require_points(points, cells.iter().map(|cell| cell.1))?;
        let vertices = cells.iter().flat_map(|cell| cell.1).map(|&vertex| vertex as u32).collect();
        Self::checked(points, CellList::mixed(types, vertices))
    }

    fn checked(points: &[Point], cells: CellList) -> Result<Self> {
        let (mut mesh, _) = validate::connect(points, cells, &|_| false)?;
        mesh.check_cells()?;
        mesh.notices.extend(mesh.contact_notices());
        Ok(mesh)
    }

    /// 1, 2 or 3.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The number of cells.
    pub fn cell_count(&self) -> usize {
        self.cell_labels.len()
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.points.len()
    }

    /// The coordinates of each vertex. Those past the dimension are 0.
    pub fn points(&self) -> &[[f64; 3]] {
        &self.points
    }

    /// The vertices of a cell: in ascending order for a simplex, and else in that of its [`CellType`].
    ///
    /// # Panics
    /// If there is no such cell.
    #[inline]
    pub fn cell(&self, cell: usize) -> &[u32] {
        self.cells.get(cell)
    }

    /// The type of a cell.
    ///
    /// # Panics
    /// It may, if there is no such cell.
    #[inline]
    pub fn cell_type(&self, cell: usize) -> CellType {
        self.cells.cell_type(cell)
    }

    /// The types that occur, in ascending order.
    pub(crate) fn cell_types(&self) -> &[CellType] {
        self.cells.present()
    }

    /// A value for each type that occurs.
    pub(crate) fn per_type<T>(&self, value: impl FnMut(CellType) -> T) -> PerType<T> {
        PerType::new(self.cell_types().iter().copied(), value)
    }

    /// Whether all the cells are simplices, straight or curved.
    pub(crate) fn is_simplicial(&self) -> bool {
        self.cell_types().iter().all(|own| own.is_simplex())
    }

    /// The least and the greatest value of each coordinate.
    pub fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.bounding_box
    }

    /// What a user should know of how the mesh was read, such as parts of a file that go unused.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// The end of a message about a missing or empty group: the notices that may explain it.
    pub(crate) fn why_groups_are_missing(&self) -> String {
        appended(&self.losses)
    }

    /// What messages call the mesh: the name of its file, or words such as "the square".
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The longest side of the bounding box.
    pub(crate) fn extent(&self) -> f64 {
        geometry::extent(self.bounding_box)
    }

    /// The constant z that was taken off a plane mesh.
    pub(crate) fn elevation(&self) -> f64 {
        self.elevation
    }

    /// For each cell, the cell that holds it in the mesh this one was refined from, in ascending
    /// order; empty if it was not refined from any.
    pub(crate) fn parents(&self) -> &[u32] {
        &self.parents
    }
}

/// Refuses a vertex that is not among the `points`.
fn require_points<'a>(points: &[Point], cells: impl Iterator<Item = &'a [usize]>) -> Result<()> {
    for (cell, vertices) in cells.enumerate() {
        if let Some(vertex) = vertices.iter().find(|&&v| v >= points.len().min(NONE as usize)) {
            return Err(Error::input(format!(
                "cell {cell} has vertex {vertex}, and there are {} points, counted from 0",
                points.len()
            )));
        }
    }
    Ok(())
}

/// Notices as the end of an error's message, since no mesh or study is left to give them.
fn appended(notices: &[String]) -> String {
    notices.iter().map(|notice| format!(" (note: {notice})")).collect()
}
