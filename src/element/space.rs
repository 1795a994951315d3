//! The finite element spaces, and their hierarchical bases on the reference cells.
//!
//! A basis lists the functions of the vertices, then of the edges, faces and the cell itself. On a
//! simplex, the functions of an entity go by rising degree. On a product, each is a product of one
//! function of each factor, with the first factor fastest.

use faer::Mat;

use super::polynomials::{Jet, bubbles, orthogonal};
use super::{CellType, Entity, Point, View, nedelec, polynomial_count, whitney};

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
    /// Functions with no continuity between cells. Every test space is this or [`BrokenNedelec`](Self::BrokenNedelec).
    Broken(usize),
    /// The traces of continuous functions on the mesh's facets. The degree is at least 1.
    Trace(usize),
    /// Normal fluxes: one polynomial on each facet, which its two cells see with opposite signs.
    NormalTrace(usize),
    /// Vectors whose tangential part is continuous, in 2D and 3D: a subspace of H(curl). It is Nédélec's
    /// space of the first kind that holds all polynomials of the degree, which may be 0. A form can take
    /// their values and their curl.
    Nedelec(usize),
    /// The same vectors with no continuity between cells.
    BrokenNedelec(usize),
    /// The tangential parts of Nédélec functions on the mesh's facets.
    TangentialTrace(usize),
}

/// How the functions on a cell follow from those on the reference cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mapping {
    /// They have the same values, or those that [Piola's map](crate::form::Metric) gives.
    Identity,
    /// They are divided by the facet's Jacobian, and take the sign of its normal. So the first
    /// coefficient is the total flux.
    Flux,
}

/// A basis, or its part that lives on one facet, as products of functions of the factors.
pub(crate) struct Factorisation {
    pub kind: Kind,
    /// For each factor: its type, its space, and its facet if the points lie on one.
    pub factors: Vec<(CellType, Space, Option<usize>)>,
    /// For each basis function, its function of each factor. It has none if it is zero.
    pub functions: Vec<Option<Vec<usize>>>,
}

/// What the products of a [`Factorisation`] stand for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Scalar,
    /// Vectors that lie along this factor.
    Along(usize),
    /// The gradients of the products.
    Gradient,
}

impl Factorisation {
    /// A sign, and which of each factor's [tables](Space::tabulate) goes into a view. `None` if it is zero.
    pub(crate) fn tables(&self, cell_type: CellType, view: View) -> Option<(f64, Vec<usize>)> {
        let slope = match (self.kind, view) {
            (Kind::Along(factor), _) => return nedelec::tables(cell_type, factor, view),
            (Kind::Scalar, View::Value) => None,
            (Kind::Scalar, View::Slope(axis)) | (Kind::Gradient, View::Component(axis))
                if axis < cell_type.dimension() =>
            {
                Some(axis)
            }
            _ => return None,
        };
        Some((1.0, cell_type.parts_of(slope).collect()))
    }
}

impl Space {
    /// The highest of its polynomials, which for a Nédélec space is one more than its own.
    pub(crate) fn degree(self) -> usize {
        match self {
            Self::Continuous(k) | Self::Broken(k) | Self::Trace(k) | Self::NormalTrace(k) => k,
            Self::Nedelec(k) | Self::BrokenNedelec(k) | Self::TangentialTrace(k) => {
                k.saturating_add(1)
            }
        }
    }

    /// Whether its functions are vectors by themselves.
    pub(crate) fn is_nedelec(self) -> bool {
        matches!(self, Self::Nedelec(_) | Self::BrokenNedelec(_) | Self::TangentialTrace(_))
    }

    pub(crate) fn mapping(self) -> Mapping {
        if matches!(self, Self::NormalTrace(_)) { Mapping::Flux } else { Mapping::Identity }
    }

    /// Where its functions are interpolated: on each facet apart, or else on the whole cell.
    pub(crate) fn patches(self, cell_type: CellType) -> Vec<Option<usize>> {
        match self.fills_cells() || self.is_continuous() {
            true => vec![None],
            false => (0..cell_type.facet_count()).map(Some).collect(),
        }
    }

    /// Whether the functions have values inside a cell, and not only on its facets.
    pub(crate) fn fills_cells(self) -> bool {
        !matches!(self, Self::Trace(_) | Self::NormalTrace(_) | Self::TangentialTrace(_))
    }

    /// Whether the basis begins with the hat functions of the vertices.
    pub(crate) fn is_continuous(self) -> bool {
        matches!(self, Self::Continuous(_) | Self::Trace(_))
    }

    /// How many basis functions belong to one entity, in a mesh of this `dimension`.
    pub(crate) fn per_entity(self, dimension: usize, entity: CellType) -> usize {
        let (own, factors) = (entity.dimension(), entity.factors().iter());
        match self {
            Self::Trace(_) | Self::TangentialTrace(_) if own == dimension => 0,
            Self::Nedelec(k) | Self::TangentialTrace(k) => nedelec::per_entity(entity, k),
            Self::Continuous(degree) | Self::Trace(degree) => factors
                .map(|&k| degree.checked_sub(k + 1).map_or(0, |rest| polynomial_count(k, rest)))
                .product(),
            Self::Broken(_) | Self::BrokenNedelec(_) if own != dimension => 0,
            Self::BrokenNedelec(k) => Self::Nedelec(k).supports(entity).len(),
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
    /// A Nédélec basis has the components and then those of the curl. For a normal or a tangential trace
    /// the points lie on `facet`, and the functions that are not on it are zero.
    pub(crate) fn tabulate(
        self,
        cell_type: CellType,
        facet: Option<usize>,
        points: &[Point],
    ) -> Vec<Mat<f64>> {
        match self {
            Self::Nedelec(k) if cell_type.is_simplex() => {
                return whitney::tabulate(cell_type, k, points);
            }
            _ if cell_type.is_simplex() && !self.is_nedelec() => {
                return self.tabulate_simplex(cell_type, facet, points);
            }
            _ => {}
        }
        let views: Vec<View> = match self.is_nedelec() {
            true => View::OF_NEDELEC.into(),
            false => [View::Value]
                .into_iter()
                .chain((0..cell_type.dimension()).map(View::Slope))
                .collect(),
        };
        let pieces = self.pieces(cell_type, facet);
        let mut results = vec![Mat::zeros(points.len(), pieces[0].functions.len()); views.len()];
        for piece in pieces {
            let of_factor = |(index, &(own, space, facet)): (usize, &(CellType, Self, _))| {
                let parts = points.iter().filter_map(|&point| cell_type.split(point).nth(index));
                space.tabulate(own, facet, &parts.collect::<Vec<Point>>())
            };
            let tables: Vec<Vec<Mat<f64>>> =
                piece.factors.iter().enumerate().map(of_factor).collect();
            for (result, &view) in results.iter_mut().zip(&views) {
                let Some((sign, parts)) = piece.tables(cell_type, view) else { continue };
                for (function, tuple) in piece.functions.iter().enumerate() {
                    let Some(tuple) = tuple else { continue };
                    let column = result.col_as_slice_mut(function);
                    column.fill(sign);
                    for ((tables, &part), &k) in tables.iter().zip(&parts).zip(tuple) {
                        column
                            .iter_mut()
                            .zip(tables[part].col_as_slice(k))
                            .for_each(|(product, own)| *product *= own);
                    }
                }
            }
        }
        results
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

    /// Of a scalar space, for points in the cell or on one `facet`.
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
            same[0].tuples(&supports).into_iter().map(Some).collect()
        };
        let entities = self.supports(cell_type);
        let functions =
            entities.chunk_by(|a, b| std::ptr::eq(*a, *b)).flat_map(of_entity).collect();
        Factorisation { kind: Kind::Scalar, factors, functions }
    }

    /// The same for any space. Each function is in one of the pieces at most.
    pub(crate) fn pieces(self, cell_type: CellType, facet: Option<usize>) -> Vec<Factorisation> {
        match self.is_nedelec() {
            true => nedelec::pieces(self, cell_type, facet),
            false => vec![self.factorise(cell_type, facet)],
        }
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
                        basis.extend(bubbles(&lambdas, degree))
                    }
                    Self::NormalTrace(_) if entity != simplex.entity(facet) => {
                        basis.extend(vec![Jet::default(); count(k)]);
                    }
                    _ => basis.extend(orthogonal(&lambdas, self.degree(), 0)),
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
