//! Linear elasticity in 2D and 3D, written in the form layer.
//!
//!     cargo run --release --example elasticity -- [auto|gpu|cpu|reference]

use riesz::form::{
    Formulation, Operand, Space, cell, curl, div, grad, identity, skeleton, sym, value,
};
use riesz::output::Table;
use riesz::{Backend, Engine, Mesh, Shape, Study};

/// Hooke's law, σ = 2μ ε(u) + λ div(u) I.
fn stress(u: &Operand) -> Operand {
    let (mu, lambda) = (1.0, 2.0);
    2.0 * mu * sym(grad(u)) + lambda * div(u) * identity()
}

/// Primal DPG for −div σ(u) = f: (σ(u), ∇v) − ⟨t̂, v⟩ = (f, v) for all v in the broken H¹ space.
/// The load and the boundary values are those of the displacement `exact`.
pub fn elasticity(dimension: usize, p: usize, exact: Operand) -> Formulation {
    let mut form = Formulation::new();
    let u = form.trial_vector("u", Space::Continuous(p + 1));
    let traction = form.trial_vector("traction", Space::NormalTrace(p));
    let v = form.test_vector("v", Space::Broken(p + dimension));

    form.bilinear(cell(stress(&value(u)), grad(v)) - skeleton(traction, v));
    form.load(cell(-div(stress(&exact)), v));
    // The strain energy, and the rigid motions, whose equations every cell satisfies exactly.
    form.test_product(cell(stress(&value(v)), grad(v)));
    form.centre_test_norm([curl(v), value(v)]);
    let motions = [
        ["1", "0", "0"],
        ["0", "1", "0"],
        ["-y", "x", "0"],
        ["0", "0", "1"],
        ["0", "-z", "y"],
        ["z", "0", "-x"],
    ];
    for motion in &motions[..dimension * (dimension + 1) / 2] {
        form.conserve(vec![(v, value(motion[..dimension].to_vec()))]);
    }
    form.fix(u, "all", &exact);
    form.exact(exact);
    form
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let name = std::env::args().nth(1).unwrap_or("auto".into());
    let backends = [Backend::Auto, Backend::Gpu, Backend::Cpu, Backend::Reference];
    let backend = backends.into_iter().find(|backend| backend.to_string() == name);
    let engine = Engine::with_backend(backend.ok_or("choose auto, gpu, cpu or reference")?)?;

    let form = elasticity(2, 1, value(["sin(pi*x) * cos(y)", "exp(x*y)"]));
    let study = Study::new(Mesh::shape(Shape::Square, 2)?, form).with_engine(engine);
    let mut table = Table::converge();
    for solution in study.converge(4) {
        study.take_notices().iter().for_each(|notice| eprintln!("{notice}"));
        print!("{}", table.push(solution?.report()));
    }
    Ok(())
}
