//! The finite element spaces, and their hierarchical bases on the reference simplex.
//!
//! A basis lists the functions of the vertices, then of the edges, faces and the cell itself, each
//! entity in the order of [`entities`] and its functions by rising degree.

use faer::Mat;

use super::polynomials::{Jet, orthogonal};
use super::{Point, Rule, entities, facet_vertices, polynomial_count};

/// Piecewise polynomials of a degree, and how they join across cells.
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

impl Space {
    pub(crate) fn degree(self) -> usize {
        let (Self::Continuous(k) | Self::Broken(k) | Self::Trace(k) | Self::NormalTrace(k)) = self;
        k
    }

    /// Whether the functions have values inside a cell, and not only on its facets.
    pub(crate) fn fills_cells(self) -> bool {
        matches!(self, Self::Continuous(_) | Self::Broken(_))
    }

    /// Whether the basis begins with the hat functions of the vertices.
    pub(crate) fn is_continuous(self) -> bool {
        matches!(self, Self::Continuous(_) | Self::Trace(_))
    }

    /// How many basis functions belong to one entity of dimension `k`.
    pub(crate) fn per_entity(self, dimension: usize, k: usize) -> usize {
        match self {
            Self::Trace(_) if k == dimension => 0,
            Self::Continuous(degree) | Self::Trace(degree) if degree > k => {
                polynomial_count(k, degree - k - 1)
            }
            Self::Broken(degree) if k == dimension => polynomial_count(k, degree),
            Self::NormalTrace(degree) if k + 1 == dimension => polynomial_count(k, degree),
            _ => 0,
        }
    }

    /// The vertices of the entity that each basis function belongs to.
    pub(crate) fn supports(self, dimension: usize) -> Vec<&'static [usize]> {
        let of_dimension = |k: usize| {
            let count = self.per_entity(dimension, k);
            entities(dimension, k).iter().flat_map(move |&entity| vec![entity; count])
        };
        (0..=dimension).flat_map(of_dimension).collect()
    }

    /// The basis at some points, a row for each: values, then the derivatives along each ξ_α.
    /// For a normal trace the points lie on `facet`, and the other facets' functions are zero.
    pub(crate) fn tabulate(
        self,
        dimension: usize,
        facet: Option<usize>,
        points: &[Point],
    ) -> Vec<Mat<f64>> {
        let jets: Vec<Vec<Jet>> = points.iter().map(|&x| self.basis(dimension, facet, x)).collect();
        let count = self.supports(dimension).len();
        let table = |part: usize| {
            Mat::from_fn(points.len(), count, |point, function| match part {
                0 => jets[point][function].value,
                _ => jets[point][function].gradient[part - 1],
            })
        };
        (0..=dimension).map(table).collect()
    }

    /// The mean of each basis function over the cell.
    pub(crate) fn means(self, dimension: usize) -> Vec<f64> {
        let Rule { points, weights } = Rule::new(dimension, self.degree());
        let values = self.values(dimension, None, &points);
        values.col_iter().map(|own| own.iter().zip(&weights).map(|(x, w)| x * w).sum()).collect()
    }

    /// The values alone of [`Self::tabulate`].
    pub(crate) fn values(
        self,
        dimension: usize,
        facet: Option<usize>,
        points: &[Point],
    ) -> Mat<f64> {
        self.tabulate(dimension, facet, points).swap_remove(0)
    }

    fn basis(self, dimension: usize, facet: Option<usize>, point: Point) -> Vec<Jet> {
        let all = Jet::barycentric(point);
        let mut basis = Vec::new();
        for k in (0..=dimension).filter(|&k| self.per_entity(dimension, k) > 0) {
            for &entity in entities(dimension, k) {
                let lambdas: Vec<Jet> = entity.iter().map(|&vertex| all[vertex]).collect();
                match self {
                    Self::Continuous(degree) | Self::Trace(degree) => {
                        // The bubble of the entity, scaled to peak at 1.
                        let factor =
                            |product: Jet, &lambda: &Jet| product * lambda * (k + 1) as f64;
                        let bubble = lambdas.iter().fold(Jet::constant(1.0), factor);
                        let members = orthogonal(&lambdas, degree - k - 1, 1);
                        basis.extend(members.into_iter().map(|member| member * bubble));
                    }
                    Self::NormalTrace(_)
                        if facet.is_none_or(|i| facet_vertices(dimension, i) != entity) =>
                    {
                        basis.extend(vec![Jet::default(); self.per_entity(dimension, k)]);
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
