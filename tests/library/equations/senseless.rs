//! A form that makes no sense gets an error that names the term.

use riesz::form::{
    Formulation, Function, Space, adjoint, boundary, cell, component, div, dot, grad, normal,
    skeleton, sym, value,
};
use riesz::formulations::{Equation, Method, TestNorm, ode, primal, ultraweak};
use riesz::{Backend, Study};

use crate::support::{BACKENDS, engine, jittered};

/// The two sides of the Laplacian, with u, the flux and v. It has no norm and no condition yet.
fn unfinished() -> (Formulation, [Function; 3]) {
    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(2));
    let flux = form.trial("flux", Space::NormalTrace(1));
    let v = form.test("v", Space::Broken(3));
    form.bilinear(cell(grad(u), grad(v)) - skeleton(flux, v));
    form.load(cell(1.0, v));
    (form, [u, flux, v])
}

#[track_caller]
fn assert_refused(backend: Backend, form: Formulation, words: &[&str]) {
    let study = Study::new(jittered(2, 3), form).with_engine(engine(backend));
    let error = study.solve().expect_err(words[0]);
    assert!(error.is_bad_input(), "{error:?}");
    assert!(words.iter().all(|word| error.to_string().contains(word)), "{words:?} in {error}");
}

/// A sound Laplacian is refused once `spoil` has changed it.
#[track_caller]
fn assert_spoils(words: &[&str], spoil: impl FnOnce(&mut Formulation, [Function; 3])) {
    let (mut form, functions @ [u, _, v]) = unfinished();
    form.test_norm([grad(v), value(v)]);
    form.fix(u, "all", 0.0);
    spoil(&mut form, functions);
    assert_refused(Backend::Cpu, form, words);
}

#[test]
fn mismatched_shapes_are_named() {
    assert_spoils(
        &["cell(grad(u), v) pairs a vector of 2 components with a scalar"],
        |form, [u, _, v]| form.bilinear(cell(grad(u), v)),
    );
    assert_spoils(&["u + grad(u)", "adds"], |form, [u, _, v]| form.bilinear(cell(u + grad(u), v)));
    assert_spoils(&["div(u)", "vector"], |form, [u, _, v]| form.bilinear(cell(div(u), v)));
    assert_spoils(&["sym(grad(v))", "matrix"], |form, [_, _, v]| form.test_norm([sym(grad(v))]));
    assert_spoils(&["dot([1, 2, 3], grad(u))"], |form, [u, _, v]| {
        form.bilinear(cell(dot([1.0, 2.0, 3.0], grad(u)), v))
    });
    assert_spoils(&["component(grad(u), 2)"], |form, [u, _, v]| {
        form.bilinear(cell(component(grad(u), 2), v))
    });
    assert_spoils(&["the value of u", "vector"], |form, [u, ..]| form.fix(u, "left", [1.0, 2.0]));
}

#[test]
fn a_term_that_is_not_linear_is_named() {
    assert_spoils(&["u * u multiplies two functions"], |form, [u, _, v]| {
        form.bilinear(cell(u * u, v))
    });
    assert_spoils(&["u + 1", "linear"], |form, [u, _, v]| form.bilinear(cell(u + 1.0, v)));
    assert_spoils(&["cell(v, u)", "trial"], |form, [u, _, v]| form.bilinear(cell(v, u)));
    assert_spoils(&["cell(u, v)", "data"], |form, [u, _, v]| form.load(cell(u, v)));
    assert_spoils(&["test norm's u", "test functions"], |form, [u, ..]| form.test_norm([value(u)]));
}

#[test]
fn a_term_that_has_no_meaning_where_it_stands_is_named() {
    assert_spoils(&["cell(flux, v)", "facets"], |form, [_, flux, v]| form.bilinear(cell(flux, v)));
    assert_spoils(&["normal()", "inside a cell"], |form, [u, _, v]| {
        form.bilinear(cell(dot(grad(u), normal()), v))
    });
    assert_spoils(&["div(grad(u))", "second derivative"], |form, [u, _, v]| {
        form.bilinear(cell(div(grad(u)), v))
    });
    assert_spoils(&["adjoint(u)", "differentiated"], |form, [u, ..]| form.test_norm([adjoint(u)]));
    assert_spoils(&["\"lft\"", "left"], |form, [u, _, v]| form.bilinear(boundary("lft", u, v)));
    assert_spoils(&["log", "not finite"], |form, [_, _, v]| form.load(cell("log(x - x)", v)));
}

#[test]
fn a_function_that_is_foreign_unused_or_in_the_wrong_space_is_named() {
    let foreign = Formulation::new().trial("w", Space::Continuous(2));
    assert_spoils(&["cell(w, v)", "another formulation"], |form, [_, _, v]| {
        form.bilinear(cell(foreign, v))
    });
    assert_spoils(&["w", "another formulation"], |form, _| form.fix(foreign, "all", 0.0));
    assert_spoils(&["pressure", "missing"], |form, _| _ = form.trial("pressure", Space::Broken(0)));
    assert_spoils(&["u", "twice"], |form, _| _ = form.trial("u", Space::Broken(0)));
    assert_spoils(&["w", "Broken"], |form, _| _ = form.test("w", Space::Continuous(1)));
    assert_refused(Backend::Cpu, Formulation::new(), &["no trial function"]);
}

#[test]
fn a_test_norm_that_is_not_definite_is_named_on_every_back_end() {
    for backend in BACKENDS {
        let (mut form, [u, _, v]) = unfinished();
        form.fix(u, "all", 0.0);
        assert_refused(backend, form.clone(), &["not definite", "no term in v"]);
        let mut seminorm = form.clone();
        seminorm.test_norm([grad(v)]);
        assert_refused(backend, seminorm, &["[grad(v)] is not definite"]);
        // This one vanishes on the bubble, which is no basis function: only round-off is left of it.
        form.skeleton_test_norm([value(v)]);
        assert_refused(backend, form, &["[v] is not definite"]);
    }
}

#[test]
fn a_missing_boundary_condition_is_suggested() {
    let (mut form, [_, flux, v]) = unfinished();
    form.test_norm([grad(v), value(v)]);
    assert_refused(Backend::Cpu, form.clone(), &["singular", "boundary condition"]);
    form.fix(flux, "all", 0.0);
    assert_refused(Backend::Cpu, form, &["singular", "boundary condition"]);
}

#[test]
fn a_shipped_formulation_names_what_it_cannot_use() {
    let (plain, method) = (Equation::new(), Method::order(1));
    let cases = [
        (primal(2, &plain, method.test_norm(TestNorm::Robust)), "no test_norm \"robust\""),
        (ultraweak(2, &plain, method.test_norm(TestNorm::H1)), "no test_norm \"h1\""),
        (primal(3, &plain.clone().convection([1.0, 2.0]), method), "convection needs 3"),
        (primal(3, &plain, Method::order(40)), "order 40"),
        (ode(2, &plain, method), "needs an interval"),
        (ode(1, &plain.clone().reaction(1.0), method), "reaction has no place"),
    ];
    for (result, words) in cases {
        let error = result.unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
