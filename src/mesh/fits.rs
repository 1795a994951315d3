//! The interpolations that turn the points of curved cells into their maps. At a high degree they are
//! large and slow to make, so a mesh keeps its latest, and hands them on to its refinements.

use std::fmt;
use std::sync::Arc;

use super::{CellType, Mesh};
use crate::element::{Interpolation, PerType, Space};
use crate::{Result, memory};

/// A shape that is no polynomial is fitted by a rule of so many more degrees.
const EXCESS: usize = 2;

/// Making an interpolation takes so many times the memory of its matrix.
const COPIES: f64 = 6.0;

pub(super) struct Fits {
    degree: usize,
    types: Vec<CellType>,
    interpolations: PerType<Interpolation>,
}

impl Fits {
    fn new(types: &[CellType], degree: usize) -> Result<Self> {
        let entries = |own: &CellType| {
            // Along an edge there are a rule's points and the two ends.
            let [functions, points] = [1, 4].map(|more| (degree + more) as f64);
            (functions * points).powi(own.dimension() as i32)
        };
        let bytes = COPIES * 8.0 * types.iter().map(entries).sum::<f64>();
        memory::require(bytes, format_args!("curving cells to degree {degree}"))?;
        let fit = |own| Interpolation::new(Space::Continuous(degree), own, None, EXCESS);
        let interpolations = PerType::new(types.iter().copied(), fit);
        Ok(Self { degree, types: types.to_vec(), interpolations })
    }

    pub(super) fn of(&self, cell_type: CellType) -> &Interpolation {
        &self.interpolations[cell_type]
    }
}

impl fmt::Debug for Fits {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Fits of degree {} on {:?}", self.degree, self.types)
    }
}

impl Mesh {
    pub(super) fn fits(&mut self, degree: usize) -> Result<Arc<Fits>> {
        let suits = |own: &Arc<Fits>| own.degree == degree && own.types == self.cells.present();
        let fits = match self.fits.take().filter(suits) {
            Some(fits) => fits,
            None => Arc::new(Fits::new(self.cell_types(), degree)?),
        };
        Ok(Arc::clone(self.fits.insert(fits)))
    }
}
