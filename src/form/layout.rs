//! The order of one cell's basis functions.
//!
//! The cell's own functions come first, so that the engine can condense them. Then come those of
//! each vertex, edge and face. Within an entity the order is by slot, and then by degree.

use std::ops::Range;

use crate::element::{Space, entities};

/// A trial or test function, as it was declared.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Declaration {
    pub name: &'static str,
    pub space: Space,
    pub vector: bool,
}

/// One scalar component of a function.
#[derive(Clone, Debug)]
pub(crate) struct Slot {
    /// The function that it is a component of.
    pub function: usize,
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
    pub dimension: usize,
    pub slots: Vec<Slot>,
    pub sites: Vec<Site>,
    pub len: usize,
    /// How many functions belong to the cell itself.
    pub interior: usize,
}

impl Layout {
    pub(crate) fn new(dimension: usize, declarations: &[Declaration]) -> Self {
        let mut slots = Vec::new();
        for (function, declaration) in declarations.iter().enumerate() {
            let slot = Slot { function, space: declaration.space, positions: Vec::new() };
            slots.extend(vec![slot; if declaration.vector { dimension } else { 1 }]);
        }
        let interior =
            slots.iter().map(|slot| slot.space.per_entity(dimension, dimension.into())).sum();

        let (mut sites, mut len) = (Vec::new(), interior);
        for k in 0..=dimension {
            for index in 0..entities(dimension, k).len() {
                let start = if k == dimension { 0 } else { len };
                let mut end = start;
                for slot in &mut slots {
                    let count = slot.space.per_entity(dimension, k.into());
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
        Self { dimension, slots, sites, len, interior }
    }

    /// The slots of a function's components.
    pub(crate) fn slots_of(&self, function: usize) -> Range<usize> {
        let before = |limit: usize| self.slots.partition_point(|slot| slot.function < limit);
        before(function)..before(function + 1)
    }

    /// The place of the constant on a facet, for a slot that is a normal trace.
    pub(crate) fn mean_flux(&self, slot: usize, facet: usize) -> usize {
        let positions = &self.slots[slot].positions;
        positions[(self.dimension - facet) * positions.len() / (self.dimension + 1)]
    }
}
