//! Expressions of the values of fields.

use std::collections::BTreeMap;

use super::*;

fn of_fields(text: &str, complex: bool) -> Expression {
    let names = [("u", 0), ("sigma_x", 40)];
    let fields = names.map(|(name, slot)| (name.to_owned(), Expression::field(slot, complex)));
    Expression::parse_with(text, &BTreeMap::from(fields)).unwrap()
}

#[test]
fn fields_take_real_or_complex_values_at_each_point() {
    let x: Vec<f64> = (0..301).map(|index| f64::from(index) / 100.0).collect();
    let inputs = std::array::from_fn(|index| if index == 0 { &x[..] } else { &[] });
    let program = Program::new(&[of_fields("abs(u)^2 + x*sigma_x", true)]);
    let mut out = vec![Complex64::ZERO; x.len()];

    let complex: Vec<Complex64> = x.iter().map(|&x| Complex64::new(x, 2.0)).collect();
    program.evaluate_with(x.len(), &inputs, &[&complex[..]; 41], &mut out);
    for (&found, &x) in out.iter().zip(&x) {
        assert_close(found, Complex64::new(2.0 * x * x + 4.0, 2.0 * x), 1e-14, x);
    }
    program.evaluate_with(x.len(), &inputs, &[&x[..]; 41], &mut out);
    for (&found, &x) in out.iter().zip(&x) {
        assert_close(found, (2.0 * x * x).into(), 1e-14, x);
    }
}

#[test]
fn the_degree_counts_that_of_each_field() {
    let mut degrees = [0; 41];
    degrees[0] = 3;
    let cases = [("x*u^2 + sigma_x", Some(7)), ("u*exp(sigma_x)", Some(3)), ("exp(u)", None)];
    for (text, degree) in cases {
        for complex in [false, true] {
            assert_eq!(of_fields(text, complex).degree_with(&degrees), degree, "{text}");
            assert_eq!(of_fields(text, complex).degree(), None, "{text}");
        }
    }
}
