//! What a file holds, in the same form for every version, with its tags not yet resolved.

use std::collections::{BTreeMap, BTreeSet};

use super::ReadOptions;
use super::cursor::Cursor;
use super::element_types::ElementType;
use super::periodic::Link;
use crate::error::Result;
use crate::mesh::geometry::Point;

/// The most physical groups that one element may be in.
pub(super) const MAX_OVERLAP: usize = 256;

pub(super) fn too_many_groups() -> String {
    format!("an element is in more groups than the limit of {MAX_OVERLAP}; define fewer")
}

/// What decides the groups of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Owner {
    /// Version 2 gives one group, or 0 for none, and repeats the element for each further one.
    Group(i64),
    /// Version 4 gives the entity that the element is part of.
    Entity(i64),
}

/// A point, curve, surface or volume of the geometry, or the part of one in a partition.
#[derive(Default)]
pub(super) struct Entity {
    pub(super) groups: Vec<i64>,
    /// For a part, the tag of the whole entity and the number of the partition.
    pub(super) part_of: Option<(i64, i64)>,
}

#[derive(Clone, Copy)]
pub(super) struct Element {
    pub(super) tag: u64,
    /// Where it is in the file.
    pub(super) offset: usize,
    pub(super) owner: Owner,
    pub(super) kind: ElementType,
    /// Where its nodes start among those of its dimension.
    pub(super) first: usize,
}

/// The elements of one dimension.
#[derive(Default)]
pub(super) struct Meshed {
    pub(super) elements: Vec<Element>,
    /// The tags of their nodes, end to end.
    pub(super) nodes: Vec<u64>,
    /// In version 2, the partitions that they are in.
    pub(super) partitions: BTreeSet<i64>,
}

#[derive(Default)]
pub(super) struct Contents {
    /// By dimension, where the file gives it, and tag.
    pub(super) names: BTreeMap<(Option<usize>, i64), String>,
    /// For each dimension, by tag.
    pub(super) entities: [BTreeMap<i64, Entity>; 4],
    pub(super) partition_count: u64,
    pub(super) node_tags: Vec<u64>,
    pub(super) nodes: Vec<Point>,
    pub(super) meshed: [Meshed; 4],
    /// Read only if the mesh is to be periodic.
    pub(super) links: Vec<Link>,
    pub(super) has_unread_links: bool,
    pub(super) options: ReadOptions,
}

impl Contents {
    /// Reads the nodes of an element, each with `node`. Its tag began at `offset`.
    pub(super) fn read_element<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        listed: ElementType,
        (tag, offset): (u64, usize),
        owner: Owner,
        node: impl Fn(&mut Cursor<'a>, &str) -> Result<u64>,
    ) -> Result<()> {
        let Meshed { elements, nodes, .. } = &mut self.meshed[listed.family.dimension()];
        let kind = if self.options.straight { listed.straight() } else { listed };
        let first = nodes.len();
        elements.push(Element { tag, offset, owner, kind, first });
        for _ in 0..listed.node_count() {
            nodes.push(node(cursor, "a node of an element")?);
        }
        nodes.truncate(first + kind.node_count());
        cursor.end_record();
        Ok(())
    }

    /// Under `Mesh.PartitionOldStyleMsh2 = 0`, Gmsh moves the members of group 4 to new groups with
    /// names such as `_part{2}_physical{4}_dim{1}`. This moves them back.
    pub(super) fn restore_partitioned_groups(&mut self) {
        let mut originals = BTreeMap::new();
        self.names.retain(|&key, name| {
            original_group(name).map(|original| originals.insert(key, original)).is_none()
        });
        for dimension in 0..4 {
            let restore = |tag: &mut i64| {
                *tag = originals.get(&(Some(dimension), *tag)).copied().unwrap_or(*tag);
            };
            for entity in self.entities[dimension].values_mut() {
                entity.groups.iter_mut().for_each(restore);
                entity.groups.retain(|&tag| tag != 0);
            }
            for element in &mut self.meshed[dimension].elements {
                if let Owner::Group(tag) = &mut element.owner {
                    restore(tag);
                }
            }
        }
    }

    /// The tags of the entities that have elements. Some may come more than once.
    pub(super) fn meshed_entities(&self, dimension: usize) -> impl Iterator<Item = i64> {
        let runs = self.meshed[dimension].elements.chunk_by(|a, b| a.owner == b.owner);
        runs.filter_map(|run| if let Owner::Entity(tag) = run[0].owner { Some(tag) } else { None })
    }

    /// The tags of the groups that an element of this dimension and owner is in.
    pub(super) fn groups_of<'a>(&'a self, dimension: usize, owner: &'a Owner) -> &'a [i64] {
        match owner {
            Owner::Group(0) => &[],
            Owner::Group(tag) => std::slice::from_ref(tag),
            Owner::Entity(tag) => self.entities[dimension].get(tag).map_or(&[], |e| &e.groups),
        }
    }
}

/// The group that the partitioner's group of this name stands for; 0 for a cut between partitions.
fn original_group(name: &str) -> Option<i64> {
    let (partitions, rest) = name.strip_prefix("_part{")?.split_once("}_physical{")?;
    let tag: i32 = rest.split_once("}_dim{")?.0.parse().ok()?;
    Some(if partitions.contains(',') { 0 } else { i64::from(tag).abs() })
}

/// Reads the tag of a physical group. A minus sign on it only reverses the elements.
pub(super) fn group_tag(cursor: &mut Cursor) -> Result<i64> {
    Ok(cursor.integer("the tag of a group")?.saturating_abs())
}
