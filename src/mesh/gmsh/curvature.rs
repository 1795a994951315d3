//! Gives cells the shapes of their elements: the maps that interpolate the nodes.

use std::array::from_fn;
use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use faer::Mat;
use faer::linalg::solvers::DenseSolveCore;
use rayon::prelude::*;

use super::element_types::{ElementType, Family};
use super::listing::Listing;
use crate::element::{CellType, Point, difference};
use crate::error::Result;
use crate::mesh::flaw::Flaw;
use crate::mesh::geometry::{ROUND_OFF, largest_component, squared_distance, warp};
use crate::mesh::maps::{MAX_DEGREE, combine};
use crate::mesh::offspring::blend;
use crate::mesh::validate::{is_in_range, level};
use crate::mesh::{Curving, Mesh};

/// A node is on the straight element if it is within this share of the shortest edge. Gmsh finds
/// nodes on straight lines by iteration, so they are off by far more than round-off.
const NOISE: f64 = 1e-9;

/// So many values of bases are kept for the cells to come.
const REMEMBERED: usize = 1 << 24;

/// An element's type, and which of its corners are a cell's vertices.
type Placement = (ElementType, [u8; 8]);

pub(super) struct Curvature<'a> {
    listing: &'a Listing<'a>,
    /// The element that each cell is, or is cut from.
    elements: &'a [u32],
    /// For each cell that needs a map, the type whose functions give it. Empty if none does.
    kinds: Vec<Option<ElementType>>,
    degree: usize,
}

impl<'a> Curvature<'a> {
    pub(super) fn new(
        listing: &'a Listing<'a>,
        elements: &'a [u32],
        is_cut: bool,
    ) -> Result<Self, Flaw> {
        let kind = |element: u32| listing.elements[element as usize].kind;
        let higher: BTreeSet<ElementType> =
            elements.iter().map(|&own| kind(own)).filter(|own| own.order() > 1).collect();
        let mut curvature = Self { listing, elements, kinds: Vec::new(), degree: 1 };
        if higher.is_empty() && !is_cut {
            return Ok(curvature);
        }
        curvature.check_nodes()?;
        let hats = |own: ElementType| own.nodes().into_iter().map(|x| own.family.hats(x)).collect();
        let hats: HashMap<_, Vec<Vec<f64>>> =
            higher.into_iter().map(|own| (own, hats(own))).collect();
        let if_curved = |&element: &u32| {
            let hats = hats.get(&kind(element))?;
            (!curvature.is_straight(element, hats)).then(|| kind(element))
        };
        let mut kinds: Vec<Option<ElementType>> = elements.par_iter().map(if_curved).collect();

        // Straight tetrahedra fill solids whose faces are flat. But a map that bends one solid also
        // moves the points within its flat faces, and then the solids beside it need theirs.
        let is_solid = |element: u32| is_cut && !listing.family(element).is_simplex();
        let bends = |(&element, own): (&u32, &Option<ElementType>)| {
            is_solid(element) && (own.is_some() || curvature.is_warped(element))
        };
        if elements.iter().zip(&kinds).any(bends) {
            for (&element, own) in elements.iter().zip(&mut kinds).filter(|own| is_solid(*own.0)) {
                own.get_or_insert(kind(element).straight());
            }
        }
        // Twice the order holds a quadrilateral face exactly.
        let degree = |own: &ElementType| match own.family {
            _ if !is_cut || own.family.is_simplex() => own.order(),
            Family::Hexahedron => (2 * own.order()).clamp(3, MAX_DEGREE),
            _ => (2 * own.order()).min(MAX_DEGREE),
        };
        if let Some(degree) = kinds.iter().flatten().map(degree).max() {
            (curvature.kinds, curvature.degree) = (kinds, degree);
        }
        Ok(curvature)
    }

    /// Refuses nodes that would not do as vertices.
    fn check_nodes(&self) -> Result<(), Flaw> {
        let (mut is_seen, mut points) = (vec![false; self.listing.points.len()], Vec::new());
        for (cell, &element) in self.elements.iter().enumerate() {
            for &node in self.listing.nodes(element) {
                if !std::mem::replace(&mut is_seen[node as usize], true) {
                    let point = self.point(node);
                    points.push(point);
                    if !is_in_range(point) {
                        return Err(Flaw::OutOfRange(cell, point));
                    }
                }
            }
        }
        level(self.listing.family(self.elements[0]).dimension(), &mut points).map(drop)
    }

    fn point(&self, node: u32) -> Point {
        self.listing.points[node as usize]
    }

    /// The distance that counts as none in an element.
    fn noise(&self, element: u32) -> f64 {
        let corner = |corner: usize| self.point(self.listing.corners(element)[corner]);
        let edges = self.listing.family(element).edges().iter();
        let squares = edges.map(|&[a, b]| squared_distance(corner(a), corner(b)));
        let magnitude = self.listing.corners(element).iter().map(|&own| self.point(own));
        NOISE * squares.fold(f64::INFINITY, f64::min).sqrt()
            + ROUND_OFF * magnitude.map(largest_component).fold(0.0, f64::max)
    }

    /// `hats` has the share of each corner in each node of a straight element.
    fn is_straight(&self, element: u32, hats: &[Vec<f64>]) -> bool {
        let (nodes, noise) = (self.listing.nodes(element), self.noise(element));
        let dimension = self.listing.family(element).dimension();
        nodes.iter().zip(hats).all(|(&node, hats)| {
            (0..dimension).all(|axis| {
                let offset = |corner: u32| self.point(corner)[axis] - self.point(node)[axis];
                let gap: f64 = hats.iter().zip(nodes).map(|(hat, &own)| hat * offset(own)).sum();
                gap.abs() <= noise
            })
        })
    }

    fn is_warped(&self, element: u32) -> bool {
        let corners = self.listing.corners(element);
        let faces = self.listing.family(element).faces().iter().filter(|face| face.len() == 4);
        let mut warps = faces.map(|face| warp([0, 1, 3, 2].map(|k| self.point(corners[face[k]]))));
        warps.any(|own| own > self.noise(element))
    }

    pub(super) fn curving(&self) -> Curving {
        let share = self.kinds.iter().flatten().count() as f64 / self.elements.len() as f64;
        Curving { share, degree: self.degree }
    }

    pub(super) fn is_curved(&self, cell: usize) -> bool {
        self.kinds.get(cell).is_some_and(Option::is_some)
    }

    /// Curves the straight `mesh`, in which the nodes became these `vertices`.
    pub(super) fn apply(&self, mesh: &mut Mesh, vertices: &[u32]) -> Result<()> {
        if self.kinds.is_empty() {
            return Ok(());
        }
        let kinds: BTreeSet<ElementType> = self.kinds.iter().flatten().copied().collect();
        let inverse = |own: ElementType| (own, own.basis(&own.nodes()).partial_piv_lu().inverse());
        let inverses: HashMap<ElementType, Mat<f64>> = kinds.into_iter().map(inverse).collect();
        let place = |cell: usize| {
            let (corners, mut places) = (self.listing.corners(self.elements[cell]), [0; 8]);
            for (place, &vertex) in places.iter_mut().zip(mesh.cell(cell)) {
                let others = corners.iter().take_while(|&&own| vertices[own as usize] != vertex);
                *place = others.count() as u8;
            }
            Some((mesh.cell_type(cell), (self.kinds[cell]?, places)))
        };
        let placements: Vec<_> = (0..mesh.cell_count()).into_par_iter().map(place).collect();

        let (tables, dimension) = (Tables::default(), mesh.dimension());
        mesh.curve(self.degree, &|cell, points| {
            Ok(placements[cell].map(|(cell_type, placement)| {
                let inverse = &inverses[&placement.0];
                let nodes = &self.listing.nodes(self.elements[cell])[..inverse.ncols()];
                let origin = self.point(nodes[0]);
                let offsets: Vec<Point> =
                    nodes.iter().map(|&node| difference(self.point(node), origin)).collect();
                let table = tables.get(cell_type, placement, points);
                let position = |offset: Point| {
                    from_fn(|axis| if axis < dimension { origin[axis] + offset[axis] } else { 0.0 })
                };
                let coefficients = combine(inverse.as_ref(), &offsets);
                combine((*table).as_ref(), &coefficients).into_iter().map(position).collect()
            }))
        })
    }
}

/// The bases of elements at the points of cells. All cells of a type ask for the same points.
#[derive(Default)]
struct Tables(Mutex<HashMap<Placement, Arc<Mat<f64>>>>);

impl Tables {
    fn get(&self, cell_type: CellType, placement: Placement, points: &[Point]) -> Arc<Mat<f64>> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(table) = known.get(&placement) {
            return Arc::clone(table);
        }
        if known.values().map(|own| own.nrows() * own.ncols()).sum::<usize>() > REMEMBERED {
            known.clear();
        }
        let (kind, places) = placement;
        let corners = places.map(|place| kind.family.corners()[usize::from(place)].map(f64::from));
        let table = Arc::new(kind.basis(&blend(cell_type, &corners, points)));
        known.insert(placement, Arc::clone(&table));
        table
    }
}
