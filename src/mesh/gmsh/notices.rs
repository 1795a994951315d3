//! What a file has that its mesh does not.

use std::collections::{BTreeMap, BTreeSet};

use super::contents::{Contents, Owner};
use super::element_types::Family;
use crate::error::{Error, ErrorKind};
use crate::mesh::groups::ENTITY_WORDS;
use crate::mesh::pairing::UNREAD_LINKS;
use crate::mesh::{Mesh, appended};

#[derive(Default)]
pub(super) struct Notices {
    /// About what is not applied as the file has it.
    changes: Vec<String>,
    /// About cells, facets and groups that are missing.
    losses: Vec<String>,
}

fn census(families: impl Iterator<Item = Family>) -> BTreeMap<Family, usize> {
    let mut counts = BTreeMap::new();
    families.for_each(|family| *counts.entry(family).or_default() += 1);
    counts
}

impl Notices {
    /// Those that are known before the mesh is built.
    pub(super) fn new(contents: &Contents, dimension: usize) -> Self {
        let mut notices = Self::default();
        if contents.has_unread_links {
            notices.changes.push(UNREAD_LINKS[0].to_owned());
        }
        // Version 2 does not say how many partitions there are, so this may be the whole mesh.
        if let [partition] = Vec::from_iter(&contents.meshed[dimension].partitions)[..] {
            notices.losses.push(format!(
                "every cell is in partition {partition}; if the mesh has others, save them in one \
                 file, with Mesh.PartitionSplitMeshFiles = 0"
            ));
        }

        let entities = &contents.entities[dimension];
        let whole =
            |tag| entities.get(&tag).and_then(|entity| entity.part_of).map_or(tag, |part| part.0);
        let meshed: BTreeSet<i64> = contents.meshed_entities(dimension).map(whole).collect();
        let mut empty =
            entities.iter().filter(|(tag, e)| e.part_of.is_none() && !meshed.contains(tag));
        if let Some((tag, _)) = empty.next() {
            let word = ENTITY_WORDS[dimension];
            let more = Some(empty.count()).filter(|&more| more > 0);
            notices.losses.push(format!(
                "the file has no cells for {word} {tag}{} of the geometry; Gmsh leaves out what is \
                 in no physical {word}",
                more.map_or(String::new(), |more| format!(" and {more} more"))
            ));
        }
        notices
    }

    /// Elements of these families were cut into so many tetrahedra.
    pub(super) fn add_cut(&mut self, families: impl Iterator<Item = Family>, cell_count: usize) {
        let mut counts = census(families);
        let kept = counts.remove(&Family::Tetrahedron).unwrap_or(0);
        let count = |(family, count): (&Family, &usize)| format!("{} ({count})", family.plural());
        self.changes.push(format!(
            "riesz does not solve on pyramids, so the {} are split into {} tetrahedra of the same \
             geometry",
            counts.iter().map(count).collect::<Vec<_>>().join(" and "),
            cell_count - kept
        ));
    }

    /// Elements of these families are no facet of the mesh.
    pub(super) fn add_strays(&mut self, families: impl Iterator<Item = Family>) {
        for (family, count) in census(families) {
            let family = family.plural();
            self.losses
                .push(format!("{family} that are no side of any cell are not used ({count})"));
        }
    }

    pub(super) fn add_empty_groups(&mut self, contents: &Contents, mesh: &Mesh) {
        let has_groups = !mesh.regions().is_empty() || !mesh.boundaries().is_empty();
        let mut labels = mesh.region_labels().iter().chain(&mesh.groups.facet_labels);
        if !has_groups || !labels.all(Vec::is_empty) {
            return;
        }
        let cause = match contents.meshed[mesh.dimension].elements[0].owner {
            Owner::Group(_) => {
                "version 2.2 loses them under Mesh.SaveAll, so save without it or with `-format msh41`"
            }
            Owner::Entity(_) if contents.entities[mesh.dimension].is_empty() => {
                "it lacks the $Entities that hold them, so save it again from Gmsh, or from meshio \
                 with file_format=\"gmsh22\""
            }
            Owner::Entity(_) => {
                "see that each physical group lists entities that still exist, since Boolean \
                 operations renumber them"
            }
        };
        self.losses.push(format!("the file names groups, but no element is in any; {cause}"));
    }

    /// An error of building the mesh, with the notices so far.
    pub(super) fn explain(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::Input => {
                error.followed_by(&(appended(&self.changes) + &appended(&self.losses)))
            }
            _ => error,
        }
    }

    pub(super) fn give_to(self, mesh: &mut Mesh) {
        mesh.notices.extend(self.changes.into_iter().chain(self.losses.iter().cloned()));
        mesh.notices.iter_mut().for_each(|notice| *notice = format!("{}: {notice}", mesh.name));
        mesh.losses = self.losses;
    }
}
