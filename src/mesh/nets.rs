//! The control nets of a mesh's cells, for what must know where the cells lie: searches and pictures.

use super::Mesh;
use super::geometry::bounding_box;
use crate::element::{Net, Netting, PerType, Point};

/// For the straight and the curved cells of each type of one mesh.
pub(crate) struct Nets(PerType<[Netting; 2]>);

impl Nets {
    pub(crate) fn new(mesh: &Mesh) -> Self {
        Self(mesh.per_type(|own| [1, mesh.curved_degree()].map(|degree| Netting::new(own, degree))))
    }

    pub(crate) fn netting(&self, mesh: &Mesh, cell: usize) -> &Netting {
        &self.0[mesh.cell_type(cell)][usize::from(mesh.geometry_degree(cell) > 1)]
    }

    pub(crate) fn of(&self, mesh: &Mesh, cell: usize) -> Net<'_> {
        self.netting(mesh, cell).net(mesh.map(cell))
    }

    /// The lowest and the highest corner of a box that holds a cell.
    #[inline]
    pub(crate) fn bounds(&self, mesh: &Mesh, cell: usize) -> [Point; 2] {
        match mesh.geometry_degree(cell) {
            1 => bounding_box(mesh.cell(cell).iter().map(|&vertex| &mesh.points[vertex as usize])),
            _ => self.of(mesh, cell).bounds(),
        }
    }
}
