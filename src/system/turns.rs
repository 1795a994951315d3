//! How a cell's coefficients follow from the unknowns of its entities: local = T · global.
//!
//! An entity's unknowns belong to the basis in its [frame](crate::element::CellType::frame). A cell
//! that sees it in another order has a *turn* T there, which mostly permutes and changes signs. Across a
//! periodic seam T also has the factor, and reverses the flux. A simplex lists its vertices in ascending
//! order, so a mesh of them has no turns but at its seams.

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;

use crate::element::{CellType, Mapping, PerType, Space};
use crate::form::{Layouts, Site};
use crate::mesh::NONE;
use crate::{Complex64, Mesh, Scalar};

/// An entry of a turn is a whole number if it is this near to one.
const ROUND_OFF: f64 = 1e-11;

/// An entry of T, or else of its inverse.
#[derive(Clone, Copy)]
pub(crate) struct Link<T> {
    /// Both count the cell's functions that have a number.
    pub local: usize,
    pub global: usize,
    pub weight: T,
}

pub(super) struct Turns {
    /// By the type of an entity.
    tables: PerType<Tables>,
    /// By dimension and entity, its place among the mesh's twins, or [`NONE`]. Empty if it has none.
    twins: [Vec<u32>; 3],
}

/// For all the functions of one entity.
struct Tables {
    /// By symmetry: T, and its inverse.
    links: Vec<[Vec<Link<f64>>; 2]>,
    mappings: Vec<Mapping>,
}

impl Turns {
    /// `None` if no cell can have one.
    pub(super) fn new(mesh: &Mesh, layouts: &Layouts) -> Option<Self> {
        if mesh.is_simplicial() && mesh.joints().is_empty() {
            return None;
        }
        let entities = (0..mesh.dimension()).flat_map(CellType::of_dimension);
        let twins = std::array::from_fn(|k| {
            let count = if mesh.twins(k).is_empty() { 0 } else { mesh.entity_count(k) };
            let mut places = vec![NONE; count];
            mesh.twins(k)
                .iter()
                .zip(0..)
                .for_each(|(twin, place)| places[twin.entity as usize] = place);
            places
        });
        Some(Self { tables: PerType::new(entities, |own| Tables::new(layouts, own)), twins })
    }

    /// The entries of a cell's T or of its `inverse`, or `None` if that is the identity.
    pub(super) fn links<T: Scalar>(
        &self,
        mesh: &Mesh,
        cell: usize,
        sites: &[Site],
        inverse: bool,
    ) -> Option<Vec<Link<T>>> {
        if sites.iter().all(|site| matches!(self.of_site(mesh, cell, site), (_, 0, None))) {
            return None;
        }
        let (first, mut links) = (sites[0].positions.start, Vec::new());
        for site in sites {
            let (start, count) = (site.positions.start - first, site.positions.len());
            let (tables, symmetry, factor) = self.of_site(mesh, cell, site);
            let Some(Tables { links: all, mappings }) = tables else {
                links.extend((start..start + count).map(|k| Link {
                    local: k,
                    global: k,
                    weight: T::ONE,
                }));
                continue;
            };
            let scale = factor.map_or(Complex64::ONE, |own| if inverse { own.inv() } else { own });
            links.extend(all[symmetry][usize::from(inverse)].iter().map(|link| {
                let sign = if factor.is_some() && mappings[link.local] == Mapping::Flux {
                    -1.0
                } else {
                    1.0
                };
                let weight = T::from_parts(scale.re, scale.im) * (sign * link.weight);
                Link { local: start + link.local, global: start + link.global, weight }
            }));
        }
        Some(links)
    }

    /// The tables of a site unless it is the cell itself, its symmetry, and its factor if it is a twin.
    #[inline]
    fn of_site(
        &self,
        mesh: &Mesh,
        cell: usize,
        site: &Site,
    ) -> (Option<&Tables>, usize, Option<Complex64>) {
        let &Site { dimension, index, .. } = site;
        if dimension == mesh.dimension() {
            return (None, 0, None);
        }
        let (cell_type, vertices) = (mesh.cell_type(cell), mesh.cell(cell));
        let entity = &cell_type.entities(dimension)[index];
        let symmetry = match cell_type.is_simplex() || dimension == 0 {
            true => 0,
            false => entity.cell_type.frame(|k| vertices[entity.vertices[k]]),
        };
        let place = self.twins[dimension].get(mesh.entity(cell, dimension, index));
        let twin = place.and_then(|&place| mesh.twins(dimension).get(place as usize));
        (Some(&self.tables[entity.cell_type]), symmetry, twin.map(|twin| twin.factor))
    }
}

impl Tables {
    fn new(layouts: &Layouts, entity: CellType) -> Self {
        let (spaces, d) = (layouts.slots.iter().map(|slot| slot.space), layouts.dimension);
        let of_symmetry = |symmetry: &&'static [usize]| {
            let (mut links, mut start) = ([Vec::new(), Vec::new()], 0);
            for space in spaces.clone().filter(|space| space.per_entity(d, entity) > 0) {
                let turn = space.turn(d, entity, symmetry);
                links[1].extend(entries(
                    &turn.partial_piv_lu().inverse().transpose().to_owned(),
                    start,
                ));
                links[0].extend(entries(&turn, start));
                start += turn.nrows();
            }
            links
        };
        let of_space = |space: Space| vec![space.mapping(); space.per_entity(d, entity)];
        Self {
            links: entity.symmetries().iter().map(of_symmetry).collect(),
            mappings: spaces.flat_map(of_space).collect(),
        }
    }
}

/// Those that are not zero, of a matrix with a row for each local function.
fn entries(matrix: &Mat<f64>, start: usize) -> impl Iterator<Item = Link<f64>> {
    let size = matrix.nrows();
    let link = move |index: usize| {
        let (local, global) = (index / size, index % size);
        let (entry, whole) = (matrix[(local, global)], matrix[(local, global)].round());
        let weight = if (entry - whole).abs() < ROUND_OFF { whole } else { entry };
        Link { local: start + local, global: start + global, weight }
    };
    (0..size * size).map(link).filter(|link| link.weight != 0.0)
}
