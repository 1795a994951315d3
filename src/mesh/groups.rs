//! Named sets of cells (regions) and of facets (boundaries).
//!
//! Groups may overlap. So each cell and facet has one *label*, which stands for the set of groups
//! that it is in, and data is chosen once for each label.

use std::fmt;

use super::Mesh;
use crate::error::{Error, Result, suggest};

/// A physical group of Gmsh, or a part of a built-in shape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Group {
    pub(crate) tag: i64,
    pub(crate) name: Option<String>,
}

impl fmt::Display for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.name {
            Some(name) => name.fmt(f),
            None => self.tag.fmt(f),
        }
    }
}

/// The groups of a mesh and the meaning of its labels. Refinement changes none of this.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Groups {
    /// The groups of each dimension, in ascending order of tag.
    pub(super) of_dimension: [Vec<Group>; 4],
    pub(super) region_labels: Vec<Vec<u32>>,
    /// The labels of boundary facets, then those that only interior facets have.
    pub(super) facet_labels: Vec<Vec<u32>>,
    pub(super) boundary_label_count: usize,
}

impl Groups {
    /// No groups: label 0 is the empty set.
    pub(super) fn none() -> Self {
        Self {
            of_dimension: Default::default(),
            region_labels: vec![Vec::new()],
            facet_labels: vec![Vec::new()],
            boundary_label_count: 1,
        }
    }
}

/// What Gmsh calls an entity of each dimension.
pub(super) const ENTITY_WORDS: [&str; 4] = ["point", "curve", "surface", "volume"];

/// The indices of the groups with the name `key`, or else with that tag.
fn matches(groups: &[Group], key: &str) -> Vec<u32> {
    let select = |test: &dyn Fn(&Group) -> bool| -> Vec<u32> {
        (0..).zip(groups).filter(|(_, group)| test(group)).map(|(index, _)| index).collect()
    };
    let named = select(&|group| group.name.as_deref() == Some(key));
    match key.parse::<i64>() {
        Ok(tag) if named.is_empty() => select(&|group| group.tag == tag),
        _ => named,
    }
}

impl Mesh {
    /// The groups of cells.
    pub(crate) fn regions(&self) -> &[Group] {
        &self.groups.of_dimension[self.dimension]
    }

    /// The groups of facets. Some may lie inside the domain.
    pub(crate) fn boundaries(&self) -> &[Group] {
        &self.groups.of_dimension[self.dimension - 1]
    }

    /// An index into [`Self::region_labels`].
    #[inline]
    pub(crate) fn region_label(&self, cell: usize) -> u32 {
        self.cell_labels[cell]
    }

    /// For each label that some cell has, its indices into [`Self::regions`], ascending.
    pub(crate) fn region_labels(&self) -> &[Vec<u32>] {
        &self.groups.region_labels
    }

    /// For each label that some boundary facet has, its indices into [`Self::boundaries`], ascending.
    pub(crate) fn boundary_labels(&self) -> &[Vec<u32>] {
        &self.groups.facet_labels[..self.groups.boundary_label_count]
    }

    /// As [`Self::boundary_labels`], followed by the labels that only interior facets have.
    pub(crate) fn facet_labels(&self) -> &[Vec<u32>] {
        &self.groups.facet_labels
    }

    /// The indices into [`Self::regions`] that a user's name or tag means.
    pub(crate) fn find_regions(&self, key: &str) -> Result<Vec<u32>> {
        self.find(key, self.dimension, "region")
    }

    /// The indices into [`Self::boundaries`] that a user's name or tag means.
    pub(crate) fn find_boundaries(&self, key: &str) -> Result<Vec<u32>> {
        let found = self.find(key, self.dimension - 1, "boundary")?;
        if self.facet_labels().iter().flatten().any(|group| found.binary_search(group).is_ok()) {
            return Ok(found);
        }
        Err(Error::input(format!(
            "the group \"{key}\" of {} has no boundary facets: it holds no side of any cell; {}",
            self.name,
            self.advice(key, self.dimension - 1)
        )))
    }

    /// Whether `key` means this one of [`Self::boundaries`]. Unlike a search, it is quick to say no.
    pub(crate) fn is_boundary(&self, key: &str, group: u32) -> bool {
        let Group { tag, name } = &self.boundaries()[group as usize];
        name.as_deref() == Some(key)
            || key.parse() == Ok(*tag) && matches(self.boundaries(), key).contains(&group)
    }

    /// What reports call one of [`Self::boundaries`]: its name, or else its tag, or `tag 2` if another
    /// group has the name "2".
    pub(crate) fn boundary_key(&self, group: u32) -> String {
        let Group { tag, name } = &self.boundaries()[group as usize];
        match name {
            Some(name) if name != "all" => name.clone(),
            _ if self.is_boundary(&tag.to_string(), group) => tag.to_string(),
            _ => format!("tag {tag}"),
        }
    }

    fn find(&self, key: &str, dimension: usize, role: &str) -> Result<Vec<u32>> {
        let groups = &self.groups.of_dimension;
        let found = matches(&groups[dimension], key);
        if !found.is_empty() {
            if dimension == self.dimension && self.region_labels().iter().all(Vec::is_empty) {
                let (name, advice) = (&self.name, self.advice(key, dimension));
                return Err(Error::input(format!(
                    "the region \"{key}\" of {name} has no cells; {advice}"
                )));
            }
            return Ok(found);
        }
        let mistaken = match (0..4).rev().find(|&other| !matches(&groups[other], key).is_empty()) {
            None => String::new(),
            Some(other) if other == self.dimension => ": that is a region".to_owned(),
            Some(other) if other + 1 == self.dimension => ": that is a group of facets".to_owned(),
            Some(other) => format!(
                ": that is a group of {}s, and a {role} is made of {}s",
                ENTITY_WORDS[other], ENTITY_WORDS[dimension]
            ),
        };
        let advice = self.advice(key, dimension);
        Err(Error::input(format!("no {role} \"{key}\" in {}{mistaken}; {advice}", self.name)))
    }

    /// What to write in place of `key`: the groups of that dimension which can take data.
    fn advice(&self, key: &str, dimension: usize) -> String {
        let is_region = dimension == self.dimension;
        let labels = if is_region { self.region_labels() } else { self.facet_labels() };
        let mut usable = labels.concat();
        usable.sort_unstable();
        usable.dedup();
        let groups = &self.groups.of_dimension[dimension];
        let mut choices: Vec<_> = usable.iter().map(|&i| groups[i as usize].to_string()).collect();
        choices.dedup();
        let why = self.why_groups_are_missing();
        if !choices.is_empty() {
            return suggest(key, &choices) + &why;
        }
        let otherwise = if is_region { "give one value" } else { "write \"all\"" };
        format!(
            "there are none to choose from: define a physical {} in Gmsh, or {otherwise}{why}",
            ENTITY_WORDS[dimension]
        )
    }
}
