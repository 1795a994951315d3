//! Makes a mesh of a file's contents: picks the cells, resolves node tags and attaches the groups.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use rayon::prelude::*;

use super::contents::Contents;
use super::cursor::Source;
use super::element_types::Family;
use super::labels::{Labels, groups_of_dimension};
use super::notices::Notices;
use crate::error::{Error, Result};
use crate::mesh::groups::{ENTITY_WORDS, Groups};
use crate::mesh::validate::{self, Flaw};
use crate::mesh::{Mesh, NONE, require_room};

pub(super) fn assemble(contents: Contents, source: Source) -> Result<Mesh> {
    let dimension = cell_dimension(&contents, source)?;
    let mut notices = Notices::new(&contents, dimension);
    let mut mesh = build(&contents, dimension, source, &mut notices)
        .map_err(|error| notices.explain(error))?;
    mesh.name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    notices.give_to(&mut mesh);
    Ok(mesh)
}

fn build(
    contents: &Contents,
    dimension: usize,
    source: Source,
    notices: &mut Notices,
) -> Result<Mesh> {
    let elements = &contents.simplices[dimension].elements;
    require_room(dimension, elements.len() as f64).map_err(|e| e.at(source.path.display()))?;
    let nodes = NodeIndex::new(contents, source)?;
    let groups: [_; 4] = std::array::from_fn(|dimension| groups_of_dimension(contents, dimension));

    // Each cell is kept where it first appears, and is in the groups of all its copies.
    let listed = nodes.resolve(contents, dimension, source)?;
    let corners = |element: u32| &listed[element as usize * (dimension + 1)..][..dimension + 1];
    let mut order: Vec<u32> = (0..elements.len() as u32).collect();
    order.par_sort_unstable_by_key(|&element| (corners(element), element));
    let mut region_labels = Labels::new(contents, dimension, &groups[dimension], source);
    let mut cell_labels = vec![NONE; elements.len()];
    for copies in order.chunk_by(|&a, &b| corners(a) == corners(b)) {
        cell_labels[copies[0] as usize] = region_labels.of(copies.iter().copied())?;
    }
    order.clear();
    order.extend((0..elements.len() as u32).filter(|&e| cell_labels[e as usize] != NONE));
    cell_labels.retain(|&label| label != NONE);
    let cells = order.iter().flat_map(|&element| corners(element)).copied().collect();
    drop(listed);

    let (mut mesh, vertices) = validate::connect(
        &contents.nodes,
        crate::mesh::CellList::uniform(crate::mesh::CellType::simplex(dimension), cells),
        &|_| false,
    )
    .and_then(|own| own.0.check_cells().map(|()| own))
    .map_err(|flaw| {
        let element = |cell: usize| elements[order[cell] as usize];
        let cause = flaw.describe(|cell| format!("element {}", element(cell).tag));
        match (flaw.cell(), flaw) {
            (Some(cell), _) => source.error_at(element(cell).offset, cause),
            (_, Flaw::NotLevel { .. }) => source
                .error(format!("{cause}. If they only bound the domain, {}", fill(dimension + 1))),
            _ => source.error(cause),
        }
    })?;

    mesh.notices.extend(mesh.contact_notices());
    // The elements one dimension down, by the facet that each is.
    let sides = nodes.resolve(contents, dimension - 1, source)?;
    let mut tagged: Vec<(u32, u32)> = (sides.par_chunks(dimension).enumerate())
        .filter_map(|(element, side)| {
            let facet = mesh.find_facet(side.iter().map(|&node| vertices[node as usize]))?;
            Some((facet, element as u32))
        })
        .collect();
    notices.add_strays(dimension - 1, sides.len() / dimension - tagged.len());
    tagged.par_sort_unstable();
    let mut facet_labels = Labels::new(contents, dimension - 1, &groups[dimension - 1], source);
    let (outer, inner): (Vec<_>, Vec<_>) = (tagged.chunk_by(|a, b| a.0 == b.0))
        .partition(|copies| mesh.facet_cells(copies[0].0 as usize)[1] == NONE);
    // Boundary facets have label 0 until they are given another.
    if outer.len() < mesh.boundary_facets().len() {
        facet_labels.of(std::iter::empty())?;
    }
    let mut boundary_label_count = 0;
    for (facets, is_outer) in [(outer, true), (inner, false)] {
        let mut labels = Vec::new();
        for copies in facets {
            let label = facet_labels.of(copies.iter().map(|copy| copy.1))?;
            if is_outer || !facet_labels.sets[label as usize].is_empty() {
                labels.push((copies[0].0, label));
            }
        }
        mesh.label_facets(labels);
        if is_outer {
            boundary_label_count = facet_labels.sets.len();
        }
    }

    let (region_labels, facet_labels) = (region_labels.sets, facet_labels.sets);
    mesh.groups = Arc::new(Groups {
        of_dimension: groups,
        region_labels,
        facet_labels,
        boundary_label_count,
    });
    mesh.cell_labels = cell_labels;
    notices.add_empty_groups(contents, &mesh);
    Ok(mesh)
}

/// How to get the missing cells of a dimension.
fn fill(dimension: usize) -> String {
    format!(
        "define a physical {} (once there are groups, Gmsh saves only what is in one) and mesh with \
         `gmsh -{dimension}`",
        ENTITY_WORDS[dimension]
    )
}

/// The dimension of the cells, unless the file lacks some of them or has others than simplices.
fn cell_dimension(contents: &Contents, source: Source) -> Result<usize> {
    if let Some((_, &(_, offset))) = contents.others.last_key_value() {
        let count = |(family, (count, _)): (&Family, &(usize, usize))| {
            format!("{} ({count})", family.plural())
        };
        let kinds: Vec<String> = contents.others.iter().rev().map(count).collect();
        let cause = format!(
            "the mesh has {}, and riesz solves on lines, triangles and tetrahedra only; mesh again \
             without Recombine",
            kinds.join(" and ")
        );
        return Err(source.error_at(offset, cause));
    }
    let meshed = (0..4).rfind(|&dimension| !contents.simplices[dimension].elements.is_empty());
    let modelled = (0..4).rfind(|&dimension| !contents.entities[dimension].is_empty());
    let dimension = match (meshed, modelled) {
        (None, _) => Err(format!(
            "the file ends without any {}; either it is truncated, or it was saved before meshing",
            if contents.nodes.is_empty() { "nodes or elements" } else { "elements" }
        )),
        _ if contents.nodes.is_empty() => Err("the file has no nodes; save it again".to_owned()),
        (Some(meshed), Some(modelled)) if meshed < modelled => Err(format!(
            "the geometry has a {}, but the file holds no {}, only {}; {}",
            ENTITY_WORDS[modelled],
            Family::SIMPLICES[modelled].plural(),
            Family::SIMPLICES[meshed].plural(),
            fill(modelled)
        )),
        (Some(0), _) => Err("the file holds only points; define a physical curve, physical \
                             surface or physical volume for the domain, and mesh it"
            .to_owned()),
        (Some(meshed), _) => Ok(meshed),
    }
    .map_err(|cause| source.error(cause))?;

    let entities = &contents.entities[dimension];
    let partitions: BTreeSet<i64> = contents
        .meshed_entities(dimension)
        .filter_map(|tag| Some(entities.get(&tag)?.part_of?.1))
        .collect();
    if contents.partition_count > 1 && partitions.len() == 1 {
        return Err(source.error(format!(
            "the file holds one of the {} partitions of a mesh; save them in one file, with \
             Mesh.PartitionSplitMeshFiles = 0",
            contents.partition_count
        )));
    }
    Ok(dimension)
}

/// The place of each node tag in the list of nodes.
struct NodeIndex {
    /// For tags up to a few times the number of nodes, as Gmsh's are; [`NONE`] for a gap.
    dense: Vec<u32>,
    sparse: HashMap<u64, u32>,
}

impl NodeIndex {
    fn new(contents: &Contents, source: Source) -> Result<Self> {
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

    fn get(&self, tag: u64) -> Option<u32> {
        let dense = self.dense.get(usize::try_from(tag).unwrap_or(usize::MAX));
        dense.or_else(|| self.sparse.get(&tag)).copied().filter(|&node| node != NONE)
    }

    /// The corners of the simplices of a dimension, as ascending places in the list of nodes.
    fn resolve(&self, contents: &Contents, dimension: usize, source: Source) -> Result<Vec<u32>> {
        let simplices = &contents.simplices[dimension];
        let missing = |slot: usize, tag: u64| -> Error {
            let element = simplices.elements[slot / (dimension + 1)];
            let cause = format!(
                "element {} has node {tag}, which is not among the nodes; the file is damaged, so \
                 save the mesh again",
                element.tag
            );
            source.error_at(element.offset, cause)
        };
        let mut corners = (simplices.corners.iter().enumerate())
            .map(|(slot, &tag)| self.get(tag).ok_or_else(|| missing(slot, tag)))
            .collect::<Result<Vec<u32>>>()?;
        corners.par_chunks_mut(dimension + 1).for_each(<[u32]>::sort_unstable);
        Ok(corners)
    }
}
