//! The elements of one dimension, with their node tags resolved.

use std::collections::HashMap;

use rayon::prelude::*;

use super::contents::{Contents, Element};
use super::cursor::Source;
use super::element_types::Family;
use crate::element::Point;
use crate::error::{Error, Result};
use crate::mesh::cell_list::CellList;
use crate::mesh::{CellType, NONE};

/// The place of each node tag in the list of nodes.
pub(super) struct NodeIndex {
    /// For tags up to a few times the number of nodes, as Gmsh's are; [`NONE`] for a gap.
    dense: Vec<u32>,
    sparse: HashMap<u64, u32>,
}

impl NodeIndex {
    pub(super) fn new(contents: &Contents, source: Source) -> Result<Self> {
        let count = contents.nodes.len();
        if count >= NONE as usize {
            return Err(source.error(format!("{count} nodes are past the limit of {NONE}")));
        }
        let mut index = Self { dense: vec![NONE; 4 * count], sparse: HashMap::new() };
        for (node, &tag) in contents.node_tags.iter().enumerate() {
            let entry = match index.dense.get_mut(usize::try_from(tag).unwrap_or(usize::MAX)) {
                Some(entry) => entry,
                None => index.sparse.entry(tag).or_insert(NONE),
            };
            if *entry == NONE {
                *entry = node as u32;
            } else if contents.nodes[*entry as usize] != contents.nodes[node] {
                return Err(source.error(format!(
                    "two nodes at different places have the tag {tag}; to join meshes, use Merge in \
                     Gmsh, which renumbers them"
                )));
            }
        }
        Ok(index)
    }

    pub(super) fn get(&self, tag: u64) -> Option<u32> {
        let dense = self.dense.get(usize::try_from(tag).unwrap_or(usize::MAX));
        dense.or_else(|| self.sparse.get(&tag)).copied().filter(|&node| node != NONE)
    }
}

/// An element is known by its place in `elements`, and a node by its place in `points`.
pub(super) struct Listing<'a> {
    pub(super) elements: &'a [Element],
    pub(super) points: &'a [Point],
    nodes: Vec<u32>,
}

impl<'a> Listing<'a> {
    pub(super) fn new(
        contents: &'a Contents,
        dimension: usize,
        index: &NodeIndex,
        source: Source,
    ) -> Result<Self> {
        let (elements, tags) =
            (&contents.meshed[dimension].elements, &contents.meshed[dimension].nodes);
        let missing = |slot: usize, tag: u64| -> Error {
            let element = elements[elements.partition_point(|own| own.first <= slot) - 1];
            let cause = format!(
                "element {} has node {tag}, which is not among the nodes; the file is damaged, so \
                 save the mesh again",
                element.tag
            );
            source.error_at(element.offset, cause)
        };
        let nodes = (tags.iter().enumerate())
            .map(|(slot, &tag)| index.get(tag).ok_or_else(|| missing(slot, tag)))
            .collect::<Result<_>>()?;
        Ok(Self { elements, points: &contents.nodes, nodes })
    }

    pub(super) fn family(&self, element: u32) -> Family {
        self.elements[element as usize].kind.family
    }

    pub(super) fn nodes(&self, element: u32) -> &[u32] {
        let own = &self.elements[element as usize];
        &self.nodes[own.first..][..own.kind.node_count()]
    }

    pub(super) fn corners(&self, element: u32) -> &[u32] {
        let own = &self.elements[element as usize];
        &self.nodes[own.first..][..own.kind.corner_count()]
    }

    /// Each element that is the first with its corners, in order, and the `label` of all that have them.
    pub(super) fn distinct(
        &self,
        mut label: impl FnMut(&[u32]) -> Result<u32>,
    ) -> Result<(Vec<u32>, Vec<u32>)> {
        let count = self.elements.len();
        let stride = self.elements.iter().map(|own| own.kind.corner_count()).fold(1, usize::max);
        let mut keys = vec![NONE; count * stride];
        keys.par_chunks_mut(stride).enumerate().for_each(|(element, key)| {
            let corners = self.corners(element as u32);
            key[..corners.len()].copy_from_slice(corners);
            key.sort_unstable();
        });
        let key = |element: u32| &keys[element as usize * stride..][..stride];
        let mut order: Vec<u32> = (0..count as u32).collect();
        order.par_sort_unstable_by_key(|&element| (key(element), element));
        let mut labels = vec![NONE; count];
        for copies in order.chunk_by(|&a, &b| key(a) == key(b)) {
            labels[copies[0] as usize] = label(copies)?;
        }
        Ok((0..).zip(labels).filter(|&(_, label)| label != NONE).unzip())
    }

    /// A cell for each of these `elements`, none of which is a pyramid.
    pub(super) fn cells(&self, elements: &[u32]) -> CellList {
        let (mut types, mut vertices) = (Vec::<CellType>::new(), Vec::new());
        for &element in elements {
            let (family, corners) = (self.family(element), self.corners(element));
            types.extend(family.cell_type());
            vertices.extend(family.vertex_order().iter().map(|&corner| corners[corner]));
        }
        CellList::mixed(types, vertices)
    }
}
