//! Makes a mesh of a file's contents: picks the cells, resolves node tags and attaches the groups.

use std::collections::BTreeSet;
use std::sync::Arc;

use rayon::prelude::*;

use super::contents::Contents;
use super::cursor::Source;
use super::curvature::Curvature;
use super::element_types::Family;
use super::labels::{Labels, groups_of_dimension};
use super::listing::{Listing, NodeIndex};
use super::notices::Notices;
use super::periodic;
use super::pyramids::Cutter;
use crate::error::{Error, Result};
use crate::mesh::cell_list::CellList;
use crate::mesh::flaw::Flaw;
use crate::mesh::groups::{ENTITY_WORDS, Groups};
use crate::mesh::{CellType, Curving, Mesh, NONE, geometry, require_room, validate};

pub(super) fn assemble(contents: Contents, source: Source) -> Result<Mesh> {
    let dimension = cell_dimension(&contents, source)?;
    let mut notices = Notices::new(&contents, dimension);
    let mut mesh = build(&contents, dimension, source, &mut notices)
        .map_err(|error| notices.explain(error))?;
    notices.give_to(&mut mesh);
    Ok(mesh)
}

fn build(
    contents: &Contents,
    dimension: usize,
    source: Source,
    notices: &mut Notices,
) -> Result<Mesh> {
    let at_file = |error: Error| error.at(source.path.display());
    let count = contents.meshed[dimension].elements.len();
    // The least that it can take, before the elements are sorted out.
    require_room(&[CellType::simplex(dimension)], count as f64, Curving::NONE).map_err(at_file)?;
    let index = NodeIndex::new(contents, source)?;
    let groups: [_; 4] = std::array::from_fn(|dimension| groups_of_dimension(contents, dimension));
    let links = match contents.options.periodic {
        true => periodic::links(contents, dimension, &index, source)
            .map_err(|error| error.blaming("periodic"))?,
        false => Vec::new(),
    };

    // Each cell is kept where it first appears, and is in the groups of all its copies.
    let listing = Listing::new(contents, dimension, &index, source)?;
    let mut region_labels = Labels::new(contents, dimension, &groups[dimension], source);
    let (mut elements, mut cell_labels) =
        listing.distinct(|copies| region_labels.of(copies.iter().copied()))?;
    let cutter = (elements.iter().any(|&element| listing.family(element) == Family::Pyramid))
        .then(|| Cutter::new(listing.points, &links));
    let cells = if let Some(cutter) = &cutter {
        let (cells, places) = cutter.cells(&listing, &elements);
        notices.add_cut(elements.iter().map(|&element| listing.family(element)), cells.len());
        (elements, cell_labels) = places.iter().map(|&k| (elements[k], cell_labels[k])).unzip();
        cells
    } else {
        listing.cells(&elements)
    };
    let (mut mesh, vertices) = connect(&listing, &elements, cells, cutter.is_some(), source)?;
    drop((listing, elements));

    let sides = Listing::new(contents, dimension - 1, &index, source)?;
    let tagged = facets_of(&sides, &mesh, &vertices, cutter.as_ref(), notices);
    let mut facet_labels = Labels::new(contents, dimension - 1, &groups[dimension - 1], source);
    let boundary_label_count = label_facets(&mut mesh, &tagged, &mut facet_labels)?;
    let (region_labels, facet_labels) = (region_labels.sets, facet_labels.sets);
    mesh.groups = Arc::new(Groups {
        of_dimension: groups,
        region_labels,
        facet_labels,
        boundary_label_count,
    });
    mesh.cell_labels = cell_labels;
    mesh.name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    notices.add_empty_groups(contents, &mesh);

    if !links.is_empty() {
        let of_vertices = |pairs: &Vec<[u32; 2]>| -> Vec<[u32; 2]> {
            let pairs = pairs.iter().map(|pair| pair.map(|node| vertices[node as usize]));
            pairs.filter(|pair| !pair.contains(&NONE)).collect()
        };
        mesh = mesh.join(&links.iter().map(of_vertices).collect::<Vec<_>>()).map_err(at_file)?;
    }
    mesh.notices.extend(mesh.contact_notices());
    Ok(mesh)
}

/// The mesh of `cells` in the shapes of their `elements`, and the vertex that each node became.
fn connect(
    listing: &Listing,
    elements: &[u32],
    cells: CellList,
    is_cut: bool,
    source: Source,
) -> Result<(Mesh, Vec<u32>)> {
    let refuse = |flaw: Flaw| refusal(flaw, listing, elements, source);
    let curvature = Curvature::new(listing, elements, is_cut).map_err(refuse)?;
    require_room(cells.present(), cells.len() as f64, curvature.curving())
        .map_err(|error| error.at(source.path.display()))?;
    let (mut mesh, vertices) =
        validate::connect(listing.points, cells, &|cell| curvature.is_curved(cell))
            .map_err(refuse)?;
    curvature.apply(&mut mesh, &vertices).map_err(|error| error.at(source.path.display()))?;
    mesh.check_cells().and_then(|()| mesh.check_curves()).map_err(refuse)?;
    Ok((mesh, vertices))
}

/// A flaw in the words of the file.
fn refusal(mut flaw: Flaw, listing: &Listing, elements: &[u32], source: Source) -> Error {
    let element = |cell: usize| listing.elements[elements[cell] as usize];
    if let Some(cell) = flaw.cell().filter(|&cell| !element(cell).kind.family.is_simplex()) {
        // The flaw may be in the tetrahedra that the element was cut into.
        let corners = listing.corners(elements[cell]);
        if validate::has_repeats(corners) {
            flaw = Flaw::Collapsed(cell);
        } else if matches!(flaw, Flaw::Folded([other, _]) if elements[other] == elements[cell]) {
            let points: Vec<_> = corners.iter().map(|&own| listing.points[own as usize]).collect();
            let place = geometry::show(&geometry::mean(&points));
            flaw = Flaw::Tangled { cell, place, is_curved: false };
        }
    }
    if let Flaw::Tangled { cell, is_curved, .. } = &mut flaw {
        *is_curved &= element(*cell).kind.order() > 1;
    }
    let cause = flaw.describe(|cell| format!("element {}", element(cell).tag));
    match (flaw.cell(), flaw) {
        (Some(cell), _) => source.error_at(element(cell).offset, cause),
        (_, Flaw::NotLevel { dimension, .. }) => {
            source.error(format!("{cause}. If they only bound the domain, {}", fill(dimension + 1)))
        }
        _ => source.error(cause),
    }
}

/// Each facet that one of the `sides` is or was cut into, with that element, in ascending order.
fn facets_of(
    sides: &Listing,
    mesh: &Mesh,
    vertices: &[u32],
    cutter: Option<&Cutter>,
    notices: &mut Notices,
) -> Vec<(u32, u32)> {
    let find = |nodes: &[u32]| {
        let mut own = [NONE; 4];
        own.iter_mut().zip(nodes).for_each(|(own, &node)| *own = vertices[node as usize]);
        own.sort_unstable();
        mesh.find_facet(own.into_iter().take(nodes.len()))
    };
    let facets = |side: u32| match (cutter, sides.family(side)) {
        (Some(cutter), Family::Quadrilateral) => {
            let halves = cutter.cut(Family::Quadrilateral, sides.corners(side));
            [find(&halves[0]), find(&halves[1])]
        }
        _ => [find(sides.corners(side)), None],
    };
    let found: Vec<[Option<u32>; 2]> =
        (0..sides.elements.len() as u32).into_par_iter().map(facets).collect();
    let strays = (0..).zip(&found).filter(|(_, facets)| **facets == [None; 2]);
    notices.add_strays(strays.map(|(side, _)| sides.family(side)));
    let mut tagged = Vec::new();
    for (side, facets) in (0..).zip(found) {
        tagged.extend(facets.into_iter().flatten().map(|facet| (facet, side)));
    }
    tagged.par_sort_unstable();
    tagged
}

/// Labels the `tagged` facets, and returns how many of the labels are those of the boundary.
fn label_facets(mesh: &mut Mesh, tagged: &[(u32, u32)], labels: &mut Labels) -> Result<usize> {
    let (outer, inner): (Vec<_>, Vec<_>) = (tagged.chunk_by(|a, b| a.0 == b.0))
        .partition(|copies| mesh.facet_cells(copies[0].0 as usize)[1] == NONE);
    // Boundary facets have label 0 until they are given another.
    if outer.len() < mesh.boundary_facets().len() {
        labels.of(std::iter::empty())?;
    }
    let mut boundary_label_count = 0;
    for (facets, is_outer) in [(outer, true), (inner, false)] {
        let mut labelled = Vec::new();
        for copies in facets {
            let label = labels.of(copies.iter().map(|copy| copy.1))?;
            if is_outer || !labels.sets[label as usize].is_empty() {
                labelled.push((copies[0].0, label));
            }
        }
        mesh.label_facets(labelled);
        if is_outer {
            boundary_label_count = labels.sets.len();
        }
    }
    Ok(boundary_label_count)
}

/// How to get the missing cells of a dimension.
fn fill(dimension: usize) -> String {
    format!(
        "define a physical {} (once there are groups, Gmsh saves only what is in one) and mesh with \
         `gmsh -{dimension}`",
        ENTITY_WORDS[dimension]
    )
}

/// The dimension of the cells, unless the file lacks some of them.
fn cell_dimension(contents: &Contents, source: Source) -> Result<usize> {
    let meshed = (0..4).rfind(|&dimension| !contents.meshed[dimension].elements.is_empty());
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
            contents.meshed[meshed].elements[0].kind.family.plural(),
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
