//! The finite element spaces, and their hierarchical bases on the reference cells.
//!
//! A basis lists the functions of the vertices, then of the edges, faces and the cell itself. On a
//! simplex, the functions of an entity go by rising degree. On a product, each is a product of one
//! function of each factor, with the first factor fastest.

use faer::Mat;

use super::polynomials::{Jet, orthogonal};
use super::{CellType, Entity, Point, polynomial_count};

/// Piecewise polynomials of a degree, and how they join across cells.
///
/// On a quadrilateral or a hexahedron the degree counts in each variable. On a prism it counts in the
/// triangle and along the axis. On a cell that is not affine, they are polynomials of the reference
/// coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Space {
    /// Continuous functions: a subspace of H¹. The degree is at least 1.
    Continuous(usize),
    /// Functions with no continuity between cells. Every test space is of this kind.
    Broken(usize),
    /// The traces of continuous functions on the mesh's facets. The degree is at least 1.
    Trace(usize),
    /// Normal fluxes: one polynomial on each facet, which its two cells see with opposite signs.
    NormalTrace(usize),
}

/// How the functions on a cell follow from those on the reference cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mapping {
    /// They have the same values.
    Identity,
    /// They are divided by the facet's Jacobian, and take the sign of its normal. So the first
    /// coefficient is the total flux.
    Flux,
}

/// A basis, or its part that lives on one facet, as products of functions of the factors.
pub(crate) struct Factorisation {
    /// For each factor: its type, its space, and its facet if the points lie on one.
    pub factors: Vec<(CellType, Space, Option<usize>)>,
    /// For each basis function, its function of each factor. It has none if it is zero.
    pub functions: Vec<Option<Vec<usize>>>,
}

impl Space {
    pub(crate) fn degree(self) -> usize {
        let (Self::Continuous(k) | Self::Broken(k) | Self::Trace(k) | Self::NormalTrace(k)) = self;
        k
    }

    pub(crate) fn mapping(self) -> Mapping {
        if matches!(self, Self::NormalTrace(_)) { Mapping::Flux } else { Mapping::Identity }
    }

    /// Where its functions are interpolated: on each facet apart, or else on the whole cell.
    pub(crate) fn patches(self, cell_type: CellType) -> Vec<Option<usize>> {
        match self.mapping() {
            Mapping::Identity => vec![None],
            Mapping::Flux => (0..cell_type.facet_count()).map(Some).collect(),
        }
    }

    /// Whether the functions have values inside a cell, and not only on its facets.
    pub(crate) fn fills_cells(self) -> bool {
        matches!(self, Self::Continuous(_) | Self::Broken(_))
    }

    /// Whether the basis begins with the hat functions of the vertices.
    pub(crate) fn is_continuous(self) -> bool {
        matches!(self, Self::Continuous(_) | Self::Trace(_))
    }

    /// How many basis functions belong to one entity, in a mesh of this `dimension`.
    pub(crate) fn per_entity(self, dimension: usize, entity: CellType) -> usize {
        let (own, factors) = (entity.dimension(), entity.factors().iter());
        match self {
            Self::Trace(_) if own == dimension => 0,
            Self::Continuous(degree) | Self::Trace(degree) => factors
                .map(|&k| degree.checked_sub(k + 1).map_or(0, |rest| polynomial_count(k, rest)))
                .product(),
            Self::Broken(_) if own != dimension => 0,
            Self::NormalTrace(_) if own + 1 != dimension => 0,
            _ => factors.map(|&k| polynomial_count(k, self.degree())).product(),
        }
    }

    /// The entity that each basis function belongs to.
    pub(crate) fn supports(self, cell_type: CellType) -> Vec<&'static Entity> {
        let dimension = cell_type.dimension();
        let entities = (0..=dimension).flat_map(|k| cell_type.entities(k));
        entities.flat_map(|own| vec![own; self.per_entity(dimension, own.cell_type)]).collect()
    }

    /// The basis at some points, a row for each: values, then the derivatives along each ξ_α.
    /// For a normal trace the points lie on `facet`, and the other facets' functions are zero.
    pub(crate) fn tabulate(
        self,
        cell_type: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Vec<Mat<f64>> {
        if cell_type.is_simplex() {
            return self.tabulate_simplex(cell_type, facet, points);
        }
        let Factorisation { factors, functions } = self.factorise(cell_type, facet);
        let of_factor = |(index, &(own, space, facet)): (usize, &(CellType, Self, _))| {
            let parts = points.iter().filter_map(|&point| cell_type.split(point).nth(index));
            space.tabulate_simplex(own, facet, &parts.collect::<Vec<Point>>())
        };
        let tables: Vec<Vec<Mat<f64>>> = factors.iter().enumerate().map(of_factor).collect();
        let table = |axis: Option<usize>| {
            let parts: Vec<&Mat<f64>> =
                tables.iter().zip(cell_type.parts_of(axis)).map(|(own, part)| &own[part]).collect();
            Mat::from_fn(points.len(), functions.len(), |point, function| {
                let product = |own: &Vec<usize>| {
                    own.iter().zip(&parts).map(|(&k, table)| table[(point, k)]).product()
                };
                functions[function].as_ref().map_or(0.0, product)
            })
        };
        [None].into_iter().chain((0..cell_type.dimension()).map(Some)).map(table).collect()
    }

    /// The values alone of [`Self::tabulate`].
    pub(crate) fn values(
        self,
        cell_type: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Mat<f64> {
        self.tabulate(cell_type, facet, points).swap_remove(0)
    }

    /// For points in the cell, or on one `facet`.
    pub(crate) fn factorise(self, cell_type: CellType, facet: Option<usize>) -> Factorisation {
        let wall = facet.map(|facet| cell_type.walls()[facet]);
        let factor = |(index, &k): (usize, &usize)| {
            let facet = wall.filter(|wall| wall.factor == index).map(|wall| wall.facet);
            let space = match self {
                Self::Trace(degree) => Self::Continuous(degree),
                Self::NormalTrace(degree) if facet.is_none() => Self::Broken(degree),
                _ => self,
            };
            (CellType::simplex(k), space, facet)
        };
        let factors: Vec<_> = cell_type.factors().iter().enumerate().map(factor).collect();
        let supports: Vec<_> = factors.iter().map(|&(own, space, _)| space.supports(own)).collect();
        let of_entity = |same: &[&Entity]| -> Vec<Option<Vec<usize>>> {
            if matches!(self, Self::NormalTrace(_)) && same[0] != cell_type.entity(facet) {
                return vec![None; same.len()];
            }
            let mut tuples = vec![Vec::new()];
            for (supports, part) in supports.iter().zip(&same[0].parts) {
                let own = (0..supports.len()).filter(|&k| supports[k].vertices == *part);
                let extend = |k: usize| tuples.iter().map(move |tuple| [&tuple[..], &[k]].concat());
                tuples = own.flat_map(extend).collect();
            }
            tuples.into_iter().map(Some).collect()
        };
        let entities = self.supports(cell_type);
        let functions =
            entities.chunk_by(|a, b| std::ptr::eq(*a, *b)).flat_map(of_entity).collect();
        Factorisation { factors, functions }
    }

    fn tabulate_simplex(
        self,
        simplex: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Vec<Mat<f64>> {
        let jets: Vec<Vec<Jet>> = points.iter().map(|&x| self.basis(simplex, facet, x)).collect();
        let count = jets.first().map_or_else(|| self.supports(simplex).len(), Vec::len);
        let table = |part: usize| {
            Mat::from_fn(points.len(), count, |point, function| match part {
                0 => jets[point][function].value,
                _ => jets[point][function].gradient[part - 1],
            })
        };
        (0..=simplex.dimension()).map(table).collect()
    }

    fn basis(self, simplex: CellType, facet: Option<usize>, point: Point) -> Vec<Jet> {
        let (all, dimension) = (Jet::barycentric(point), simplex.dimension());
        let count = |k: usize| self.per_entity(dimension, CellType::simplex(k));
        let mut basis = Vec::new();
        for k in (0..=dimension).filter(|&k| count(k) > 0) {
            for entity in simplex.entities(k) {
                let lambdas: Vec<Jet> = entity.vertices.iter().map(|&vertex| all[vertex]).collect();
                match self {
                    Self::Continuous(degree) | Self::Trace(degree) => {
                        // The bubble of the entity, scaled to peak at 1.
                        let factor =
                            |product: Jet, &lambda: &Jet| product * lambda * (k + 1) as f64;
                        let bubble = lambdas.iter().fold(Jet::constant(1.0), factor);
                        let members = orthogonal(&lambdas, degree - k - 1, 1);
                        basis.extend(members.into_iter().map(|member| member * bubble));
                    }
                    Self::NormalTrace(_) if entity != simplex.entity(facet) => {
                        basis.extend(vec![Jet::default(); count(k)]);
                    }
                    Self::Broken(degree) | Self::NormalTrace(degree) => {
                        basis.extend(orthogonal(&lambdas, degree, 0));
                    }
                }
            }
        }
        basis
    }
}

impl CellType {
    /// For each factor, which of its [tables](Space::tabulate) goes into the values of a product, or
    /// else into the derivative along an `axis`.
    pub(crate) fn parts_of(self, axis: Option<usize>) -> impl Iterator<Item = usize> {
        self.axes()
            .map(move |own| axis.filter(|k| own.contains(k)).map_or(0, |k| k + 1 - own.start))
    }
}
