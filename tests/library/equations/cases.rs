//! Equations with every term and every kind of boundary condition, on the unit interval, square or
//! cube, and the DPG methods that solve them.

use riesz::formulations::{BoundaryData, Equation, TestNorm, primal, ultraweak};

use crate::support::Formulate;

/// Each DPG method, and by how much the order of its L² error exceeds p.
pub const METHODS: [(Formulate, TestNorm, usize); 4] = [
    (primal, TestNorm::Scaled, 2),
    (ultraweak, TestNorm::Graph, 1),
    (ultraweak, TestNorm::Natural, 1),
    (ultraweak, TestNorm::Robust, 1),
];

const EXACT: &str = "sin(2*x + y - z) + exp(x*y/2)";

/// Dirichlet on the left, Neumann on the right, and Robin on the other sides. In 1D, Robin on the
/// right.
fn with_conditions(equation: Equation, dimension: usize, alpha: &str) -> Equation {
    let equation =
        equation.robin("all", alpha, BoundaryData::Exact).dirichlet("left", BoundaryData::Exact);
    if dimension == 1 { equation } else { equation.neumann("right", BoundaryData::Exact) }
}

fn equation(dimension: usize, [kappa, c, alpha]: [&str; 3], beta: [&str; 3]) -> Equation {
    let equation = Equation::new().diffusion(kappa).reaction(c).exact(EXACT);
    with_conditions(equation.convection(beta.into_iter().take(dimension)), dimension, alpha)
}

pub fn constant(dimension: usize) -> Equation {
    equation(dimension, ["2", "1.5", "3"], ["1", "-0.5", "0.25"])
}

/// The convection has a divergence, which the ultraweak form must account for.
pub fn polynomial(dimension: usize) -> Equation {
    equation(dimension, ["1 + x*y + x", "1 + x", "2 + x"], ["1 + x - y", "x", "y*z"])
}

pub fn smooth(dimension: usize) -> Equation {
    equation(dimension, ["exp(x - y*z)", "1/(1 + x)", "2 + sin(x)"], ["cos(x + y)", "sin(x)", "1"])
}

pub fn complex(dimension: usize) -> Equation {
    equation(dimension, ["2 + i", "-2 - i*x", "1 - 2*i"], ["1 + i*x", "-0.5*i", "0.5"])
        .exact("exp(i*(2*x + y - z)) + x*y")
}

/// A plane wave of wave number 3, with impedance conditions.
pub fn helmholtz() -> Equation {
    let equation = Equation::new().reaction(-9.0).exact("exp(3*i*(0.6*x + 0.8*y))");
    equation.robin("all", "-3*i", BoundaryData::Exact)
}

pub fn all(dimension: usize) -> [(&'static str, Equation); 4] {
    [
        ("polynomial coefficients", polynomial(dimension)),
        ("smooth coefficients", smooth(dimension)),
        ("complex coefficients", complex(dimension)),
        ("Helmholtz", helmholtz()),
    ]
}
