use faer::Mat;

use super::*;

fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

#[test]
fn rules_are_exact_to_their_degree_with_positive_weights() {
    for (dimension, highest) in [(1, 120), (2, 40), (3, 22)] {
        for degree in 0..=highest {
            let rule = Rule::new(dimension, degree);
            assert!(rule.weights.iter().all(|&weight| weight > 0.0));
            let mut powers = [0; 3];
            for k in 0..degree {
                powers[(k * k / 3) % dimension] += 1;
            }
            let monomial = |x: &Point| (0..3).map(|k| x[k].powi(powers[k] as i32)).product::<f64>();
            let mean: f64 =
                rule.points.iter().zip(&rule.weights).map(|(x, w)| w * monomial(x)).sum();
            let exact = powers.map(factorial).iter().product::<f64>() * factorial(dimension)
                / factorial(degree + dimension);
            assert!((mean / exact - 1.0).abs() < 1e-12, "{dimension}D, degree {degree}");
        }
    }
}

#[test]
fn broken_bases_are_orthonormal() {
    for (dimension, degree) in [(1, 20), (2, 12), (3, 7), (3, 9)] {
        let rule = Rule::new(dimension, 2 * degree);
        let basis = Space::Broken(degree).values(dimension, None, &rule.points);
        assert_eq!(basis.ncols(), polynomial_count(dimension, degree));
        let weighted =
            Mat::from_fn(basis.nrows(), basis.ncols(), |x, k| rule.weights[x] * basis[(x, k)]);
        let identity = Mat::<f64>::identity(basis.ncols(), basis.ncols());
        let error = (basis.transpose() * weighted - identity).norm_max();
        assert!(error < 5e-14, "{dimension}D, degree {degree}: {error:e}");
    }
}

#[test]
fn gradients_match_differences() {
    for space in [Space::Continuous(5), Space::Broken(5)] {
        let tables = space.tabulate(3, None, &[[0.2, 0.3, 0.15]]);
        for axis in 0..3 {
            let mut points = [[0.2, 0.3, 0.15]; 2];
            points[0][axis] += 1e-6;
            points[1][axis] -= 1e-6;
            let values = space.values(3, None, &points);
            let slope = (values.row(0) - values.row(1)) / 2e-6;
            assert!((slope - tables[axis + 1].row(0)).norm_max() < 1e-6);
        }
    }
}

#[test]
fn a_continuous_basis_restricts_to_the_basis_of_each_facet() {
    let space = Space::Continuous(5);
    for dimension in [2, 3] {
        let rule = Rule::new(dimension - 1, 4);
        let expected = space.values(dimension - 1, None, &rule.points);
        for facet in 0..=dimension {
            let values = space.values(dimension, None, &Rule::on(dimension, Some(facet), 4).points);
            let mut next = 0;
            for (function, support) in space.supports(dimension.into()).iter().enumerate() {
                if support.vertices.contains(&facet) {
                    assert!(values.col(function).norm_max() < 1e-13);
                } else {
                    assert!((values.col(function) - expected.col(next)).norm_max() < 1e-13);
                    next += 1;
                }
            }
            assert_eq!(next, expected.ncols());
        }
    }
}

#[test]
fn interpolation_reproduces_its_space() {
    for dimension in 1..=3 {
        for (space, facet) in [
            (Space::Continuous(5), None),
            (Space::Broken(3), None),
            (Space::Trace(4), Some(1)),
            (Space::NormalTrace(2), Some(0)),
        ] {
            let Interpolation { points, functions, matrix } =
                Interpolation::new(space, dimension, facet, 0);
            let product = matrix * space.values(dimension, facet, &points);
            let expected =
                Mat::from_fn(functions.len(), product.ncols(), |i, j| f64::from(functions[i] == j));
            assert!((product - expected).norm_max() < 1e-12, "{space:?} in {dimension}D");
        }
    }
}
