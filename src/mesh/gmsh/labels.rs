//! Turns the physical groups of a file into the groups and labels of a mesh.

use std::collections::{BTreeSet, HashMap};

use super::contents::{Contents, MAX_OVERLAP, Owner, too_many_groups};
use super::cursor::Source;
use crate::error::Result;
use crate::mesh::Group;

/// Every group of a dimension that is named or has a member, in ascending order of tag.
pub(super) fn groups_of_dimension(contents: &Contents, dimension: usize) -> Vec<Group> {
    let mut tags = BTreeSet::new();
    tags.extend(contents.names.keys().filter(|key| key.0 == Some(dimension)).map(|key| key.1));
    for run in contents.meshed[dimension].elements.chunk_by(|a, b| a.owner == b.owner) {
        tags.extend(contents.groups_of(dimension, &run[0].owner));
    }
    let name =
        |tag| [Some(dimension), None].iter().find_map(|&key| contents.names.get(&(key, tag)));
    tags.into_iter().map(|tag| Group { tag, name: name(tag).cloned() }).collect()
}

/// Gives one label to each set of groups that elements of one dimension are in.
pub(super) struct Labels<'a> {
    contents: &'a Contents,
    dimension: usize,
    groups: &'a [Group],
    source: Source<'a>,
    /// The indices into `groups` of each label.
    pub(super) sets: Vec<Vec<u32>>,
    of_set: HashMap<Vec<u32>, u32>,
    /// Spares nearly every element the look-up of its groups.
    of_owners: HashMap<Vec<Owner>, u32>,
    owners: Vec<Owner>,
}

impl<'a> Labels<'a> {
    pub(super) fn new(
        contents: &'a Contents,
        dimension: usize,
        groups: &'a [Group],
        source: Source<'a>,
    ) -> Self {
        let (sets, of_set, of_owners, owners) = Default::default();
        Self { contents, dimension, groups, source, sets, of_set, of_owners, owners }
    }

    /// The label of the cell or facet that these elements are copies of.
    pub(super) fn of(&mut self, copies: impl Iterator<Item = u32>) -> Result<u32> {
        let elements = &self.contents.meshed[self.dimension].elements;
        let mut offset = 0;
        self.owners.clear();
        for element in copies.map(|copy| &elements[copy as usize]) {
            self.owners.push(element.owner);
            offset = element.offset;
        }
        if let Some(&label) = self.of_owners.get(&self.owners) {
            return Ok(label);
        }
        let tags: BTreeSet<&i64> = self
            .owners
            .iter()
            .flat_map(|owner| self.contents.groups_of(self.dimension, owner))
            .collect();
        if tags.len() > MAX_OVERLAP {
            return Err(self.source.error_at(offset, too_many_groups()));
        }
        let index = |&tag: &i64| self.groups.partition_point(|group| group.tag < tag) as u32;
        let label =
            *self.of_set.entry(tags.into_iter().map(index).collect()).or_insert_with_key(|set| {
                self.sets.push(set.clone());
                self.sets.len() as u32 - 1
            });
        self.of_owners.insert(self.owners.clone(), label);
        Ok(label)
    }
}
