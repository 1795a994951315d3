//! Properties that hold on every type of cell, for every space.

use faer::Mat;

use super::*;

const SPACES: [fn(usize) -> Space; 4] =
    [Space::Continuous, Space::Broken, Space::Trace, Space::NormalTrace];

fn cell_types() -> impl Iterator<Item = CellType> {
    CellType::ALL.into_iter().skip(1)
}

/// Each space on each type of cell, with each facet on which a trace is to be looked at.
fn bases() -> impl Iterator<Item = (CellType, Space, Option<usize>)> {
    let spaces = || SPACES.into_iter().flat_map(|space| [1, 2, 4].map(space));
    let pairs = cell_types().flat_map(move |own| spaces().map(move |space| (own, space)));
    pairs.flat_map(|(own, space)| {
        let facets = (0..own.facet_count()).map(Some).filter(move |_| !space.fills_cells());
        facets.chain(space.fills_cells().then_some(None)).map(move |facet| (own, space, facet))
    })
}

fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// Powers that add up to a degree on each factor.
fn powers(cell_type: CellType, degree: usize) -> [usize; 3] {
    let mut powers = [0; 3];
    for axes in cell_type.axes() {
        (0..degree).for_each(|k| powers[axes.start + (k * k / 3) % axes.len()] += 1);
    }
    powers
}

fn monomial(powers: [usize; 3], x: &Point) -> f64 {
    (0..3).map(|k| x[k].powi(powers[k] as i32)).product()
}

#[test]
fn rules_are_exact_to_their_degree_with_positive_weights() {
    for cell_type in cell_types() {
        for degree in 0..=[120, 40, 22][cell_type.dimension() - 1] {
            let (rule, powers) = (Rule::new(cell_type, degree), powers(cell_type, degree));
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            let mean: f64 =
                rule.points.iter().zip(&rule.weights).map(|(x, w)| w * monomial(powers, x)).sum();
            let factors = cell_type.factors().iter().map(|&k| factorial(k) / factorial(degree + k));
            let exact: f64 = factors.chain(powers.map(factorial)).product();
            assert!((mean / exact - 1.0).abs() < 1e-12, "{cell_type:?}, degree {degree}");
        }
    }
}

#[test]
fn broken_bases_are_orthonormal_and_begin_with_one() {
    for cell_type in cell_types() {
        let degree =
            if cell_type.is_simplex() { [20, 12, 9][cell_type.dimension() - 1] } else { 5 };
        let rule = Rule::new(cell_type, 2 * degree);
        let basis = Space::Broken(degree).values(cell_type, None, &rule.points);
        assert!(basis.col(0).iter().all(|one| (one - 1.0).abs() < 1e-15));
        let weighted =
            Mat::from_fn(basis.nrows(), basis.ncols(), |x, k| rule.weights[x] * basis[(x, k)]);
        let identity = Mat::<f64>::identity(basis.ncols(), basis.ncols());
        let error = (basis.transpose() * weighted - identity).norm_max();
        assert!(error < 5e-14, "{cell_type:?}: {error:e}");
    }
}

#[test]
fn gradients_match_differences() {
    for (cell_type, space, _) in bases().filter(|own| own.2.is_none()) {
        let point = cell_type.join(cell_type.split([0.2, 0.3, 0.15]));
        let tables = space.tabulate(cell_type, None, &[point]);
        for axis in 0..cell_type.dimension() {
            let mut points = [point; 2];
            points[0][axis] += 1e-6;
            points[1][axis] -= 1e-6;
            let values = space.values(cell_type, None, &points);
            let slope = (values.row(0) - values.row(1)) / 2e-6;
            assert!(
                (slope - tables[axis + 1].row(0)).norm_max() < 1e-6,
                "{space:?}, {cell_type:?}"
            );
        }
    }
}

#[test]
fn a_basis_restricts_to_the_basis_of_each_facet() {
    for (cell_type, space, facet) in bases().filter(|own| own.2.is_some() && own.0.dimension() > 1)
    {
        let (within, degree) = (cell_type.entity(facet), space.degree());
        let own =
            if space.is_continuous() { Space::Continuous(degree) } else { Space::Broken(degree) };
        let points = Rule::new(within.cell_type, 4).points;
        let expected = own.values(within.cell_type, None, &points);
        let embedded: Vec<Point> = points.iter().map(|&point| within.embed(point)).collect();
        let (values, mut next) = (space.values(cell_type, facet, &embedded), 0);
        for (function, support) in space.supports(cell_type).into_iter().enumerate() {
            let gap = match within.contains(support) {
                true => (values.col(function) - expected.col(next)).norm_max(),
                false => values.col(function).norm_max(),
            };
            assert!(gap < 1e-13, "{space:?}, {cell_type:?}, {facet:?}, function {function}");
            next += usize::from(within.contains(support));
        }
        assert_eq!(next, expected.ncols());
    }
}

#[test]
fn interpolation_reproduces_its_space_which_holds_the_polynomials() {
    for (cell_type, space, facet) in bases() {
        let Interpolation { points, functions, matrix } =
            Interpolation::new(space, cell_type, facet, 0);
        let basis = space.values(cell_type, facet, &points);
        let expected =
            Mat::from_fn(functions.len(), basis.ncols(), |i, j| f64::from(functions[i] == j));
        assert!((&matrix * &basis - expected).norm_max() < 1e-11, "{space:?}, {cell_type:?}");

        let powers = powers(cell_type, space.degree());
        let values = Mat::from_fn(points.len(), 1, |point, _| monomial(powers, &points[point]));
        let own =
            Mat::from_fn(points.len(), functions.len(), |point, k| basis[(point, functions[k])]);
        assert!((own * (matrix * &values) - values).norm_max() < 1e-12, "{space:?}, {cell_type:?}");
    }
}

#[test]
fn a_continuous_basis_begins_with_the_hats() {
    for cell_type in cell_types() {
        let point = cell_type.join(cell_type.split([0.2, 0.3, 0.15]));
        let values = Space::Continuous(3).values(cell_type, None, &[point]);
        assert!(
            cell_type.hats(point).zip(values.row(0).iter()).all(|(a, b)| (a - b).abs() < 1e-15)
        );
    }
}
