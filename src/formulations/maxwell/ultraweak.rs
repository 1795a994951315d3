//! Ultraweak DPG for Maxwell's equations: the first-order system in u and c = curl u, with every derivative
//! moved to the test functions.

use crate::form::{
    Boundary, Coefficient, Formulation, Operand, Space, adjoint, boundary, cell, component, cross,
    curl, dot, normal, skeleton, value,
};

/// The terms of the test norm beside the graph damp a wave, so they fade like this over (kL)².
const WAVE_SHARE: f64 = 0.05;
/// They do not fall below this share of the graph's, for the sake of round-off.
const FLOOR: f64 = 1e-11;

/// curl(ν curl u) − κu = source.
pub(super) struct Medium {
    /// The diagonals of ν and of κ. In 2D, ν has one entry.
    pub nu: Vec<Coefficient>,
    pub kappa: Vec<Coefficient>,
    /// The squared wavenumber, as far as the medium carries a wave.
    pub wave: Coefficient,
}

pub(super) enum Wall {
    /// The tangential part of u is given.
    Electric(Operand),
    /// That of curl u is zero.
    Magnetic,
    /// (ν curl u) × n − αu_t = g, with α and g.
    Impedance(Coefficient, Operand),
}

/// The product with a diagonal matrix.
pub(super) fn times(diagonal: &[Coefficient], vector: impl Into<Operand>) -> Operand {
    let vector = vector.into();
    match diagonal {
        [only] => only * vector,
        _ => value(Vec::from_iter(
            diagonal.iter().zip(0..).map(|(own, k)| own * component(&vector, k)),
        )),
    }
}

/// For all F and G in the broken H(curl) space,
///
/// (c, G) − (u, curl G) − ⟨n × û, G⟩ = 0 and (νc, curl F) − (κu, F) + ⟨n × ĥ, F⟩ = (source, F),
///
/// where û and ĥ are the tangential traces of u and of νc. In 2D, c, ĥ and G are scalars.
///
/// It gives the form, and the weights of F beside the graph.
pub(super) fn ultraweak(
    Medium { nu, kappa, wave }: &Medium,
    source: Operand,
    walls: &[(Boundary, Wall)],
    [p, r]: [usize; 2],
) -> (Formulation, Vec<Coefficient>) {
    let (mut form, nedelec) = (Formulation::new(), Space::BrokenNedelec(r - 1));
    let u = form.trial_vector("u", Space::Broken(p));
    let f = form.test("F", nedelec);
    let trace = form.trial("trace", Space::TangentialTrace(p));
    let (c, h, g) = match kappa.len() {
        2 => (
            form.trial("curl", Space::Broken(p)),
            form.trial("h", Space::Trace(p + 1)),
            form.test("G", Space::Broken(r)),
        ),
        _ => (
            form.trial_vector("curl", Space::Broken(p)),
            form.trial("h", Space::TangentialTrace(p)),
            form.test("G", nedelec),
        ),
    };

    form.bilinear(cell(c, g) - cell(u, curl(g)) - skeleton(cross(normal(), trace), g));
    form.bilinear(
        cell(times(nu, c), curl(f)) - cell(times(kappa, u), f) + skeleton(cross(normal(), h), f),
    );
    form.load(cell(source, f));

    let weights = |diagonal: &[Coefficient], map: &dyn Fn(Coefficient) -> Coefficient| {
        Vec::from_iter(diagonal.iter().map(|own| map(own.abs().at_centroid())))
    };
    let (width, extent) = (Coefficient::cell_width(), Coefficient::extent());
    let fade = 1.0 / (1.0 + wave.at_centroid() * &extent * &extent / WAVE_SHARE);
    let fade = fade
        .max(FLOOR * nu[0].abs().at_centroid() / (kappa[0].abs().at_centroid() * &width * &width))
        .min(1.0);
    form.test_product(cell(times(&weights(kappa, &|own| 1.0 / own), adjoint(u)), adjoint(u)));
    form.test_product(cell(times(&weights(nu, &|own| 1.0 / own), adjoint(c)), adjoint(c)));
    let light = weights(kappa, &|own| &fade * own);
    form.test_product(cell(times(&light, f), f));
    form.test_product(cell(times(&weights(nu, &|own| &fade / own), g), g));

    for (on, wall) in walls {
        match wall {
            Wall::Electric(given) => form.fix(trace, on, given),
            Wall::Magnetic => form.fix(h, on, 0.0),
            Wall::Impedance(alpha, given) => {
                form.omit(h, on);
                form.bilinear(-boundary(on, alpha * trace, f));
                form.load(boundary(on, given - dot(given, normal()) * normal(), f));
                let tangential = cross(normal(), f);
                form.test_product(boundary(on, &fade * alpha.abs() * &tangential, &tangential));
            }
        }
    }
    form.energy(
        cell(times(&weights(kappa, &|own| own), u), u)
            + cell(times(&weights(nu, &|own| own), c), c),
    );
    (form, light)
}
