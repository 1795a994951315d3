//! Two methods for u′ = f on an interval, with u = 0 at its left end.

use super::diffusion::Diffusion;
use super::pml::refusal;
use super::{Equation, Method};
use crate::expression::Variable;
use crate::form::{
    Coefficient, Formulation, Space, Stability, cell, component, grad, normal, skeleton, value,
};
use crate::{Error, Expression, Result};

/// ⟨ûn, v⟩ − (u, v′) = (f, v), with the test norm |v(right end)|² + ‖v′‖² on each cell.
///
/// The trial functions are `u`, broken and of degree p, and the point values `trace`. The test
/// degree p+1 holds every optimal test function, so this is the ideal DPG method.
pub fn ode(dimension: usize, equation: &Equation, method: Method) -> Result<Formulation> {
    let (p, r) = orders("ode", dimension, equation, method)?;
    let right_end = Coefficient::from(Expression::variable(Variable::NormalX)).max(0.0);

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Broken(p));
    let trace = form.trial("trace", Space::Trace(1));
    let v = form.test("v", Space::Broken(r));

    form.bilinear(skeleton(trace * component(normal(), 0), v) - cell(u, component(grad(v), 0)));
    form.load(cell(equation.source_or(|u| component(grad(u), 0)), v));
    form.test_norm([grad(v)]);
    form.skeleton_test_norm([right_end * v]);
    form.fix(trace, "left", start(equation));
    form.advice.stability = Stability::of_order(r, p + 1);
    form.advice.rates = Some((p + 1, p + 1));
    Ok(with_exact(form, equation))
}

/// (u′, v) = (f, v), with the L² test norm: least squares.
///
/// The trial function `u` is continuous and of degree p, which is at least 1.
pub fn ode_least_squares(
    dimension: usize,
    equation: &Equation,
    method: Method,
) -> Result<Formulation> {
    let (p, r) = orders("ode-least-squares", dimension, equation, method)?;
    if p == 0 {
        return Err(Error::input("ode-least-squares needs an order of at least 1").blaming("order"));
    }

    let mut form = Formulation::new();
    let u = form.trial("u", Space::Continuous(p));
    let v = form.test("v", Space::Broken(r));

    form.bilinear(cell(component(grad(u), 0), v));
    form.load(cell(equation.source_or(|u| component(grad(u), 0)), v));
    form.test_norm([value(v)]);
    form.fix(u, "left", start(equation));
    form.advice.stability = Stability::of_order(r, p - 1);
    form.advice.rates = Some((p + 1, p));
    Ok(with_exact(form, equation))
}

/// u at the left end: 0, unless an exact solution says otherwise.
fn start(equation: &Equation) -> Coefficient {
    equation.exact.clone().unwrap_or(0.0.into())
}

fn with_exact(mut form: Formulation, equation: &Equation) -> Formulation {
    if let Some(exact) = &equation.exact {
        form.exact(exact);
    }
    form
}

/// p and r, unless the problem holds something that these methods would ignore.
fn orders(
    name: &str,
    dimension: usize,
    equation: &Equation,
    method: Method,
) -> Result<(usize, usize)> {
    if dimension != 1 {
        return Err(Error::input(format!("{name} needs an interval, not a mesh in {dimension}D")));
    }
    if method.test_norm.is_some() {
        return Err(method.wrong_norm(name, "it has its own, so leave the key out"));
    }
    let lower_order = equation.convection.iter().flatten().chain(&equation.reaction);
    let diffusion = equation.diffusion.iter().filter_map(Diffusion::first);
    let mut unused = diffusion.chain(lower_order.filter(|term| !term.is_zero()));
    if let Some(term) = unused.next() {
        return Err(term.error(format_args!(" has no place in {name}, which solves u′ = source")));
    }
    if equation.pml.is_some() {
        return Err(refusal(format!("{name} has no wave for an absorbing layer to absorb")));
    }
    if equation.has_conditions() {
        return Err(Error::input(format!(
            "{name} fixes u at the left end, and takes no boundary entry"
        ))
        .blaming("boundary"));
    }
    method.orders(dimension)
}
