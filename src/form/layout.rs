//! The order of one cell's basis functions.
//!
//! The cell's own functions come first, so that the engine can condense them. Then come those of
//! each vertex, edge and face. Within an entity the order is by slot, and then that of the basis.

use std::ops::{Index, Range};

use crate::Mesh;
use crate::element::{CellType, PerType, Space};
use crate::engine::triangle;

/// A trial or test function, as it was declared.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declaration {
    pub name: &'static str,
    pub space: Space,
    pub shape: ValueShape,
}

/// What a function's value at a point is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueShape {
    Scalar,
    /// With a component for each axis.
    Vector,
    /// With a row and a column for each axis.
    Matrix,
    /// The same, where entries that mirror each other share a slot.
    Symmetric,
    /// A scalar that is the length of so many components, which have the slots.
    Magnitude(usize),
}

impl ValueShape {
    /// The length along each of its indices.
    pub(crate) fn lengths(self, dimension: usize) -> Vec<usize> {
        match self {
            Self::Scalar | Self::Magnitude(_) => Vec::new(),
            Self::Vector => vec![dimension],
            Self::Matrix | Self::Symmetric => vec![dimension; 2],
        }
    }

    /// Which of a function's slots has a component, counted by rows.
    pub(super) fn slot(self, component: usize, dimension: usize) -> usize {
        let (i, j) = (component / dimension, component % dimension);
        if self == Self::Symmetric { triangle(i.max(j)) + i.min(j) } else { component }
    }
}

impl Declaration {
    /// Whether its slots are its components.
    pub(crate) fn is_plain(&self) -> bool {
        !self.space.is_nedelec() && self.shape != ValueShape::Symmetric
    }

    fn slot_count(&self, dimension: usize) -> usize {
        match self.shape {
            _ if self.space.is_nedelec() => 1,
            ValueShape::Symmetric => triangle(dimension),
            ValueShape::Magnitude(count) => count,
            shape => shape.lengths(dimension).iter().product(),
        }
    }
}

/// One scalar component of a function, or the whole of a Nédélec function.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    /// The function that it is a component of.
    pub function: usize,
    /// The largest that it has on any type of cell.
    pub space: Space,
}

/// A slot on one type of cell.
#[derive(Clone, Debug)]
pub(crate) struct Places {
    pub space: Space,
    /// The place in the layout of each of the space's basis functions.
    pub positions: Vec<usize>,
}

/// An entity of the reference cell that has basis functions.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub dimension: usize,
    /// Its number among the cell's entities of that dimension.
    pub index: usize,
    pub positions: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub cell_type: CellType,
    pub slots: Vec<Places>,
    pub sites: Vec<Site>,
    pub len: usize,
    /// How many functions belong to the cell itself.
    pub interior: usize,
}

/// The layout of some functions on each type of cell of a mesh.
#[derive(Clone, Debug)]
pub(crate) struct Layouts {
    pub dimension: usize,
    pub slots: Vec<Slot>,
    /// The most functions of any cell.
    pub widest: usize,
    of_type: PerType<Layout>,
}

impl Layouts {
    /// `declarations` may differ from type to type in the degrees of broken spaces only.
    pub(crate) fn new(
        cell_types: &[CellType],
        declarations: impl Fn(CellType) -> Vec<Declaration>,
    ) -> Self {
        let dimension = cell_types[0].dimension();
        let slots_on = |cell_type: CellType| -> Vec<Slot> {
            let components = |(function, own): (usize, Declaration)| {
                vec![Slot { function, space: own.space }; own.slot_count(dimension)]
            };
            declarations(cell_type).into_iter().enumerate().flat_map(components).collect()
        };
        let of_type =
            PerType::new(cell_types.iter().copied(), |own| Layout::new(own, &slots_on(own)));
        let mut slots = slots_on(cell_types[0]);
        for layout in of_type.values() {
            slots
                .iter_mut()
                .zip(&layout.slots)
                .for_each(|(slot, own)| slot.space = slot.space.max(own.space));
        }
        let widest = of_type.values().map(|layout| layout.len).fold(0, usize::max);
        Self { dimension, slots, widest, of_type }
    }

    #[inline]
    pub(crate) fn of_cell(&self, mesh: &Mesh, cell: usize) -> &Layout {
        &self.of_type[mesh.cell_type(cell)]
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Layout> + Clone {
        self.of_type.values()
    }

    /// The slots of a function's components.
    pub(crate) fn slots_of(&self, function: usize) -> Range<usize> {
        let before = |limit: usize| self.slots.partition_point(|slot| slot.function < limit);
        before(function)..before(function + 1)
    }
}

impl Index<CellType> for Layouts {
    type Output = Layout;

    #[inline]
    fn index(&self, cell_type: CellType) -> &Layout {
        &self.of_type[cell_type]
    }
}

impl Layout {
    fn new(cell_type: CellType, slots: &[Slot]) -> Self {
        let dimension = cell_type.dimension();
        let mut slots: Vec<Places> =
            slots.iter().map(|slot| Places { space: slot.space, positions: Vec::new() }).collect();
        let interior = slots.iter().map(|slot| slot.space.per_entity(dimension, cell_type)).sum();

        let (mut sites, mut len) = (Vec::new(), interior);
        for k in 0..=dimension {
            for (index, entity) in cell_type.entities(k).iter().enumerate() {
                let start = if k == dimension { 0 } else { len };
                let mut end = start;
                for slot in &mut slots {
                    let count = slot.space.per_entity(dimension, entity.cell_type);
                    slot.positions.extend(end..end + count);
                    end += count;
                }
                len = len.max(end);
                if end > start {
                    sites.push(Site { dimension: k, index, positions: start..end });
                }
            }
        }
        sites.sort_by_key(|site| site.positions.start);
        Self { cell_type, slots, sites, len, interior }
    }

    /// The highest degree of any slot.
    pub(crate) fn degree(&self) -> usize {
        self.slots.iter().map(|slot| slot.space.degree()).fold(0, usize::max)
    }

    /// The place of the constant on a facet, for a slot that is a normal trace.
    pub(crate) fn mean_flux(&self, slot: usize, facet: usize) -> usize {
        let (Places { space, positions }, cell_type) = (&self.slots[slot], self.cell_type);
        let count =
            |other| space.per_entity(cell_type.dimension(), cell_type.facet(other).cell_type);
        positions[(facet + 1..cell_type.facet_count()).map(count).sum::<usize>()]
    }
}
