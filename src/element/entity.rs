//! The vertices, edges and faces of the reference cells, and the cells themselves: their *entities*.
//!
//! An entity of a product is a product of one entity of each factor. Those of one dimension are in
//! the lexicographic order of their vertices. Facets are counted from the end of that order, so that
//! facet i of a simplex lies opposite its vertex i.

use std::sync::LazyLock;

use super::{CellType, Point, barycentric, dot};

/// How many vertices, edges, faces and cells a large mesh has for each simplex, by dimension.
const ENTITIES_PER_SIMPLEX: [[f64; 4]; 4] =
    [[0.0; 4], [1.0, 1.0, 0.0, 0.0], [0.5, 1.5, 1.0, 0.0], [0.18, 1.2, 2.03, 1.0]];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Entity {
    pub cell_type: CellType,
    /// Vertices of the cell, in the order of the entity's own reference cell. They ascend.
    pub vertices: Vec<usize>,
    /// For each factor of the cell, which of that simplex's vertices the entity has.
    pub parts: Vec<Vec<usize>>,
    of: CellType,
}

/// The barycentric coordinate of a factor that vanishes on a facet: `offset + gradient · ξ`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Wall {
    pub factor: usize,
    /// The facet of that factor.
    pub facet: usize,
    pub offset: f64,
    pub gradient: Point,
}

struct Reference {
    entities: [Vec<Entity>; 4],
    walls: Vec<Wall>,
}

static REFERENCES: LazyLock<[Reference; CellType::ALL.len()]> =
    LazyLock::new(|| CellType::ALL.map(Reference::new));

impl Reference {
    fn new(cell_type: CellType) -> Self {
        let mut products: Vec<(Vec<usize>, Vec<Vec<usize>>)> = vec![(vec![0], Vec::new())];
        let mut stride = 1;
        for &k in cell_type.factors() {
            let subsets =
                (1..2 << k).map(|bits: usize| (0..=k).filter(move |v| bits >> v & 1 == 1));
            let extend = |(vertices, parts): &(Vec<usize>, Vec<Vec<usize>>), part: Vec<usize>| {
                let layers =
                    part.iter().flat_map(|v| vertices.iter().map(move |own| own + v * stride));
                (layers.collect(), [&parts[..], std::slice::from_ref(&part)].concat())
            };
            let pairs =
                products.iter().flat_map(|own| subsets.clone().map(move |part| (own, part)));
            products = pairs.map(|(own, part)| extend(own, part.collect())).collect();
            stride *= k + 1;
        }
        products.sort();
        let mut entities: [Vec<Entity>; 4] = Default::default();
        for (vertices, parts) in products {
            let own = CellType::product(parts.iter().map(|part| part.len() - 1));
            entities[own.dimension()].push(Entity {
                cell_type: own,
                vertices,
                parts,
                of: cell_type,
            });
        }
        let facets = cell_type.dimension().checked_sub(1).map_or(&[][..], |k| &entities[k]);
        Self { walls: facets.iter().rev().map(Entity::wall).collect(), entities }
    }
}

impl Entity {
    /// Maps a point of the entity's own reference cell into the cell.
    pub(crate) fn embed(&self, point: Point) -> Point {
        let mut own = self.cell_type.split(point);
        self.of.join(self.parts.iter().map(|part| {
            let point = if part.len() > 1 { own.next() } else { None };
            embed(part, point.unwrap_or_default())
        }))
    }

    /// In the cell's coordinates.
    pub(crate) fn centre(&self) -> Point {
        self.embed(self.cell_type.centre())
    }

    /// The inverse of the usual number of cells that hold both entities, in a large mesh of this type.
    pub(crate) fn share_with(&self, other: &Self) -> f64 {
        let of_factor = |(&k, (own, other)): (&usize, (&Vec<usize>, &Vec<usize>))| {
            let span = (0..=k).filter(|vertex| own.contains(vertex) || other.contains(vertex));
            let span = span.count() - 1;
            ENTITIES_PER_SIMPLEX[k][span] / CellType::simplex(k).entities(span).len() as f64
        };
        self.of.factors().iter().zip(self.parts.iter().zip(&other.parts)).map(of_factor).product()
    }

    pub(crate) fn contains(&self, other: &Self) -> bool {
        other.vertices.iter().all(|vertex| self.vertices.contains(vertex))
    }

    /// The tuples of one function of each factor that belong to it, with the first factor fastest.
    /// `supports` has the entity of each function of each factor.
    pub(super) fn tuples(&self, supports: &[Vec<&Self>]) -> Vec<Vec<usize>> {
        let mut tuples = vec![Vec::new()];
        for (supports, part) in supports.iter().zip(&self.parts) {
            let own = (0..supports.len()).filter(|&k| supports[k].vertices == *part);
            let extend = |k: usize| tuples.iter().map(move |tuple| [&tuple[..], &[k]].concat());
            tuples = own.flat_map(extend).collect();
        }
        tuples
    }

    fn wall(&self) -> Wall {
        let lacking = |(factor, axes): (usize, std::ops::Range<usize>)| {
            let facet = (0..=axes.len()).find(|vertex| !self.parts[factor].contains(vertex))?;
            let gradient = std::array::from_fn(|axis| match facet {
                0 if axes.contains(&axis) => -1.0,
                _ => f64::from(facet > 0 && axis + 1 == axes.start + facet),
            });
            Some(Wall { factor, facet, offset: f64::from(facet == 0), gradient })
        };
        self.of.axes().enumerate().find_map(lacking).expect("a facet lacks a vertex of one factor")
    }
}

impl CellType {
    /// Those of dimension `k`.
    #[inline]
    pub(crate) fn entities(self, k: usize) -> &'static [Entity] {
        &REFERENCES[self as usize].entities[k]
    }

    /// A facet, or else the cell itself.
    pub(crate) fn entity(self, facet: Option<usize>) -> &'static Entity {
        facet.map_or(&self.entities(self.dimension())[0], |facet| self.facet(facet))
    }

    #[inline]
    pub(crate) fn facet(self, facet: usize) -> &'static Entity {
        &self.entities(self.dimension() - 1)[self.facet_count() - 1 - facet]
    }

    /// One for each facet.
    #[inline]
    pub(crate) fn walls(self) -> &'static [Wall] {
        &REFERENCES[self as usize].walls
    }

    /// The reference coordinates of the vertices.
    pub(crate) fn corners(self) -> Vec<Point> {
        self.entities(0).iter().map(|vertex| vertex.embed([0.0; 3])).collect()
    }

    /// The least barycentric coordinate of a point, which is negative outside the cell.
    pub(crate) fn depth(self, point: Point) -> f64 {
        self.walls().iter().map(|wall| wall.offset + dot(wall.gradient, point)).fold(1.0, f64::min)
    }

    /// The function that is 1 at each vertex, 0 at the others, and linear on each factor.
    pub(crate) fn hats(self, point: Point) -> impl Iterator<Item = f64> {
        let mut lambdas = [[1.0; 4]; 3];
        lambdas.iter_mut().zip(self.split(point)).for_each(|(own, part)| *own = barycentric(part));
        let hat = move |vertex: &Entity| {
            vertex.parts.iter().zip(&lambdas).map(|(part, own)| own[part[0]]).product()
        };
        self.entities(0).iter().map(hat)
    }

    /// The vertices of a polygon in turn, or else all in order.
    pub(crate) fn cycle(self) -> &'static [usize] {
        if self == Self::Quadrilateral {
            &[0, 1, 3, 2]
        } else {
            &[0, 1, 2, 3, 4, 5, 6, 7][..self.vertex_count()]
        }
    }
}

/// Maps a point of a reference simplex to the entity of another that has these `vertices`.
pub(crate) fn embed(vertices: &[usize], point: Point) -> Point {
    let mut embedded = [0.0; 3];
    for (&vertex, weight) in vertices.iter().zip(barycentric(point)) {
        if vertex > 0 {
            embedded[vertex - 1] = weight;
        }
    }
    embedded
}
