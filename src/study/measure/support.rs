//! The cells or the facets that an integral is taken over.

use super::integral::{Integral, Key, Over};
use crate::element::{Entity, Point, Rule, dot};
use crate::error::suggest;
use crate::form::{Boundary, CellKind};
use crate::mesh::{BoundaryFacet, NONE};
use crate::{Error, Mesh, Result};

/// Normals whose directions differ by less than this angle are those of one plane.
const FLAT: f64 = 1e-3;

pub(super) enum Support {
    /// For each region label, whether its cells count.
    Cells(Vec<bool>),
    /// In the order of their classes.
    Facets(Vec<Side>),
}

/// A facet as one of its cells sees it.
#[derive(Clone, Copy)]
pub(super) struct Side {
    pub cell: u32,
    pub local: usize,
    /// 1, or ½ if the other side counts too.
    pub share: f64,
    /// 1 if the normal points out of the cell, and −1 if into it.
    pub sign: f64,
}

/// Cells of one kind, or the same local facet of each, which have the same rule.
pub(super) struct Class {
    pub kind: CellKind,
    pub facet: Option<usize>,
    pub sides: Vec<Side>,
}

impl Class {
    pub(super) fn entity(&self) -> &'static Entity {
        self.kind.cell_type.entity(self.facet)
    }
}

impl Side {
    fn class(&self, mesh: &Mesh) -> (CellKind, usize) {
        (CellKind::of(mesh, self.cell), self.local)
    }

    /// Out of the cell, at enough points to tell whether the facet is flat.
    fn normals(&self, mesh: &Mesh) -> Vec<Point> {
        let cell = self.cell as usize;
        if mesh.is_affine(cell) {
            return vec![mesh.affine(cell).unit_normal(self.local)];
        }
        let map = mesh.map(cell);
        let points = Rule::on(map.cell_type, Some(self.local), 2 * map.degree).points;
        map.tangents(&points).iter().map(|own| own.unit_normal(self.local)).collect()
    }
}

impl Support {
    pub(super) fn new(integral: &Integral, mesh: &Mesh) -> Result<Self> {
        let refuse = |error: Error| integral.error(Key::On, error);
        let all = ["all".to_owned()];
        let (names, over) = match (integral.on.as_deref(), integral.over) {
            (Some([]), _) => return Err(integral.error(Key::On, "on names nothing")),
            (Some(names), Some(over)) => (Some(names), over),
            (Some(names), None) => (Some(names), kind_of(names, mesh).map_err(refuse)?),
            (None, over) => (None, over.unwrap_or(Over::Regions)),
        };
        if over == Over::Boundaries {
            let facets = facets_of(names.unwrap_or(&all), mesh).map_err(refuse)?;
            return sides(integral, &facets, mesh).map(Self::Facets);
        } else if integral.side.is_some() {
            let complaint = "side is for an integral on a boundary, and this one is over cells";
            return Err(integral.error(Key::Side, complaint));
        }
        let whole = || Ok(vec![true; mesh.region_labels().len()]);
        names.map_or_else(whole, |names| labels_of(names, mesh)).map(Self::Cells).map_err(refuse)
    }

    pub(super) fn classes(&self, mesh: &Mesh) -> Vec<Class> {
        match self {
            Self::Cells(labels) => {
                let cells = (0..mesh.cell_count() as u32)
                    .filter(|&cell| labels[mesh.region_label(cell as usize) as usize]);
                let whole = |cell| Side { cell, local: 0, share: 1.0, sign: 1.0 };
                let class = |(kind, cells): (CellKind, Vec<u32>)| Class {
                    kind,
                    facet: None,
                    sides: cells.into_iter().map(whole).collect(),
                };
                CellKind::sort(mesh, cells).into_iter().map(class).collect()
            }
            Self::Facets(sides) => {
                let class = |sides: &[Side]| {
                    let (kind, local) = sides[0].class(mesh);
                    Class { kind, facet: Some(local), sides: sides.to_vec() }
                };
                sides.chunk_by(|a, b| a.class(mesh) == b.class(mesh)).map(class).collect()
            }
        }
    }

    /// Gives the facets that count from both sides one normal, along which x grows, or else y, or
    /// else z. That has a meaning only if they are parallel.
    pub(super) fn orient(&mut self, integral: &Integral, mesh: &Mesh) -> Result<()> {
        let Self::Facets(sides) = self else { return Ok(()) };
        let mut direction: Option<Point> = None;
        for side in sides.iter_mut().filter(|side| side.share < 1.0) {
            let normals = side.normals(mesh);
            let normal = normals[0];
            let leading = normal.into_iter().find(|entry| entry.abs() > FLAT).unwrap_or(1.0);
            let first = *direction.get_or_insert(normal.map(|entry| entry * leading.signum()));
            if normals.iter().any(|&own| 1.0 - dot(own, first).powi(2) > FLAT * FLAT) {
                return Err(integral.error(
                    Key::Of,
                    "the normal has no one direction on facets inside the domain, unless they lie \
                     in a plane; add side = \"REGION\" for the region that it points out of, which \
                     must lie on one side only",
                ));
            }
            side.sign = dot(normal, first).signum();
        }
        Ok(())
    }
}

/// Whether the names are those of regions or of boundaries.
fn kind_of(names: &[String], mesh: &Mesh) -> Result<Over> {
    let is_region = |name: &String| mesh.find_regions(name).is_ok();
    let is_boundary = |name: &String| facets_of(std::slice::from_ref(name), mesh).is_ok();
    let (not_region, not_boundary) =
        (names.iter().find(|name| !is_region(name)), names.iter().find(|name| !is_boundary(name)));
    let complaint = match (not_region, not_boundary) {
        (None, Some(_)) => return Ok(Over::Regions),
        (Some(_), None) => return Ok(Over::Boundaries),
        (None, None) => format!(
            "\"{}\" is both a region and a boundary of {}; add over = \"region\" or over = \
             \"boundary\"",
            names[0],
            mesh.name()
        ),
        (Some(boundary), Some(region)) => {
            match names.iter().find(|name| !is_region(name) && !is_boundary(name)) {
                Some(unknown) => return Err(unknown_name(unknown, mesh)),
                None => format!(
                    "\"{region}\" is a region and \"{boundary}\" is a boundary; give each its own \
                     integral"
                ),
            }
        }
    };
    Err(Error::input(complaint))
}

fn unknown_name(name: &str, mesh: &Mesh) -> Error {
    let groups = mesh.regions().iter().chain(mesh.boundaries()).map(ToString::to_string);
    let choices: Vec<String> = groups.chain(["all".to_owned()]).collect();
    // A group of facets may be there and yet be of no use, and then the mesh says why.
    let is_listed = choices.iter().any(|choice| choice == name);
    facets_of(&[name.to_owned()], mesh).err().filter(|_| is_listed).unwrap_or_else(|| {
        let advice = suggest(name, &choices);
        Error::input(format!("no region or boundary \"{name}\" in {}; {advice}", mesh.name()))
    })
}

/// For each region label, whether it is in any of the regions.
fn labels_of(names: &[String], mesh: &Mesh) -> Result<Vec<bool>> {
    let groups = names.iter().map(|name| mesh.find_regions(name)).collect::<Result<Vec<_>>>()?;
    let groups = groups.concat();
    let is_in = |label: &Vec<u32>| label.iter().any(|group| groups.contains(group));
    Ok(mesh.region_labels().iter().map(is_in).collect())
}

fn facets_of(names: &[String], mesh: &Mesh) -> Result<Vec<BoundaryFacet>> {
    Boundary::from(names.to_vec()).facets(mesh)
}

fn sides(integral: &Integral, facets: &[BoundaryFacet], mesh: &Mesh) -> Result<Vec<Side>> {
    let within = integral.side.as_ref().map(|names| labels_of(names, mesh)).transpose();
    let within = within.map_err(|error| integral.error(Key::Side, error))?;
    let counts = |&cell: &u32| {
        let is_in = |labels: &Vec<bool>| labels[mesh.region_label(cell as usize) as usize];
        cell != NONE && within.as_ref().is_none_or(is_in)
    };
    let mut sides = Vec::new();
    for &BoundaryFacet { facet, .. } in facets {
        let cells = mesh.facet_cells(facet as usize).into_iter().filter(counts);
        let share = 1.0 / cells.clone().count() as f64;
        let side = |cell| Side { cell, local: mesh.local_facet(cell, facet), share, sign: 1.0 };
        sides.extend(cells.map(side));
    }
    if facets.is_empty() {
        let complaint =
            format!("{} has no boundary there, since those sides are periodic", mesh.name());
        return Err(integral.error(Key::On, complaint));
    } else if sides.is_empty() {
        return Err(integral.error(Key::Side, "the regions of side do not touch this boundary"));
    }
    sides.sort_by_key(|side| side.class(mesh));
    Ok(sides)
}
