//! The data of a formulation: where each datum lives, how a solve samples it, and what an error in
//! it weighs.
//!
//! An error δ acts on a cell K like a load. Tested with polynomials, in the test norm
//! k‖∇v‖² + m‖v‖², it has about the size ‖δ‖₁ / √(|K| (k/ℓ² + m)), where ℓ is the cell's size over
//! the test degree plus one. Where δ is spread out this is the usual oscillation ℓ‖δ‖₂/√k, but it
//! does not overrate a narrow or a singular δ.

use super::fit::Fit;
use crate::element::{Affine, Space};
use crate::form::term::{Atom, Term};
use crate::form::{Coefficient, Domain, Layout, Terms};
use crate::{Expression, Mesh};

/// How a datum enters the problem.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    /// It multiplies a test function, or its derivative.
    Load { slope: bool },
    /// It is the value of a trial function.
    Value,
    /// It multiplies a test function and a trial function, or their derivatives.
    Factor { slopes: [bool; 2] },
    /// It is a conductivity or its reciprocal, so its relative error counts.
    Material,
}

/// A real function that a solve knows only by its samples.
pub(super) struct Datum {
    pub coefficient: Coefficient,
    /// What it is made from, if that is not itself.
    pub material: Option<Coefficient>,
    pub domain: Domain,
    pub effect: Effect,
    pub fit: Fit,
    /// A polynomial up to this degree is taken exactly.
    pub exact_degree: usize,
    /// Whether it is imposed by interpolation, whose error the estimator never sees.
    pub essential: bool,
    /// What it gains if u is raised by 1 and nothing else changes, as with a temperature's zero.
    pub exchange: Option<Coefficient>,
    /// k and m of its test function.
    pub norm: [Coefficient; 2],
    test_degree: usize,
}

/// The rules for essential values are exact this many degrees above the square of the space's.
const ESSENTIAL_EXCESS: usize = 6;

/// Polynomials of up to this many degrees above the test functions' are integrated exactly.
const POLYNOMIAL_EXCESS: usize = 8;

/// On a cell below this share of the domain, an error in a coefficient weighs nothing. A jump inside
/// a cell would otherwise draw refinement on until round-off spoilt the solve.
const FINEST: f64 = 1e-9;

/// Every datum of `terms`. The real and the imaginary part of a complex one are two.
pub(super) fn data(terms: &Terms, quadrature_order: Option<usize>) -> Vec<Datum> {
    let d = terms.test.dimension;
    let r = terms.test.slots.iter().map(|slot| slot.space.degree()).fold(0, usize::max);
    let order = quadrature_order.unwrap_or(2 * r);
    let of_term = |term: &Term, coefficient: &Coefficient, effect: Effect| {
        let order = match term.trial {
            Some(_) => {
                let product = |own: &Layout| terms.degree(own.cell_type, term.trial, term.test);
                terms.test.all().map(|own| product(own) + r).fold(order, usize::max)
            }
            None => order,
        };
        Datum {
            coefficient: coefficient.clone(),
            material: None,
            domain: term.domain.clone(),
            effect,
            fit: Fit::projection(d - usize::from(term.domain != Domain::Cell), order, r),
            exact_degree: r + POLYNOMIAL_EXCESS,
            essential: false,
            exchange: None,
            norm: norm(terms, term.test.slot),
            test_degree: r,
        }
    };
    let slope = |atom: Atom| atom.view.is_derivative();
    let mut data = Vec::new();
    for term in &terms.load {
        let (effect, exchange) = (Effect::Load { slope: slope(term.test) }, exchange(terms, term));
        let datum = |part| Datum { exchange: exchange.clone(), ..of_term(term, &part, effect) };
        data.extend(parts(&term.coefficient).map(datum));
    }
    let mut materials: Vec<&Coefficient> = Vec::new();
    // What a skeleton term holds, a term on the cells holds too.
    for term in terms.bilinear.iter().filter(|term| term.domain != Domain::Skeleton) {
        match term.coefficient.origins().into_iter().find(|origin| origin.requirement().is_some()) {
            Some(material) if materials.iter().any(|known| known.is_same(material)) => {}
            // A thin conductor is large in κ, and a thin insulator in 1/κ.
            Some(material) => {
                materials.push(material);
                let both = [material.abs(), 1.0 / material.abs()];
                data.extend(both.map(|one| Datum {
                    material: Some(material.clone()),
                    ..of_term(term, &one, Effect::Material)
                }));
            }
            None => {
                let slopes = [slope(term.test), term.trial.is_some_and(slope)];
                let effect = Effect::Factor { slopes };
                data.extend(parts(&term.coefficient).map(|part| of_term(term, &part, effect)));
            }
        }
    }
    for condition in &terms.conditions.essential {
        let slot = &terms.trial.slots[condition.slot];
        let degree = slot.space.degree();
        let order = 2 * degree + ESSENTIAL_EXCESS;
        let flux = matches!(slot.space, Space::NormalTrace(_));
        // The first test function is the one that the first equation's data is tested with.
        let [mut k, m] = norm(terms, terms.partner(condition.slot).filter(|_| flux).unwrap_or(0));
        if slot.space.is_nedelec() {
            // What its interpolant misses is mostly a gradient, which only the mass weighs.
            k = &m * Coefficient::cell_size() * Coefficient::cell_size();
        }
        data.extend(condition.values.iter().flat_map(parts).map(|coefficient| Datum {
            coefficient,
            material: None,
            domain: Domain::Boundary(condition.on.clone()),
            effect: if flux { Effect::Load { slope: false } } else { Effect::Value },
            fit: match flux || slot.space.is_nedelec() {
                true => Fit::projection(d - 1, order, degree).up_to(degree),
                false => Fit::interpolation(d - 1, order, degree),
            },
            exact_degree: degree,
            essential: true,
            exchange: (!flux).then(|| 1.0.into()),
            norm: [k.clone(), m.clone()],
            test_degree: r,
        }));
    }
    // The facets of an interval are points, which one sample describes.
    data.retain(|datum| datum.fit.dimension > 0);
    data
}

/// The coefficient of the value of u, or of its trace, in the equation that has this `load`.
fn exchange(terms: &Terms, load: &Term) -> Option<Coefficient> {
    let is_u = |atom: Atom| {
        let is_trace = terms.trial.slots[atom.slot].space.is_continuous();
        !atom.view.is_derivative() && (atom.slot == 0 || is_trace)
    };
    let matches = |term: &&Term| {
        term.domain == load.domain && term.test == load.test && term.trial.is_some_and(is_u)
    };
    let coefficients = terms.bilinear.iter().filter(matches).map(|term| term.coefficient.clone());
    // The parts of a complex load each find a level of their own.
    coefficients.reduce(|sum, own| sum + own).map(|a| if a.is_complex() { a.abs() } else { a })
}

fn parts(coefficient: &Coefficient) -> impl Iterator<Item = Coefficient> {
    let imaginary = coefficient.is_complex().then(|| coefficient.map(Expression::im));
    std::iter::once(coefficient.map(Expression::re)).chain(imaginary)
}

/// The test norm's greatest weight of a squared derivative of one slot, and that of its square.
fn norm(terms: &Terms, slot: usize) -> [Coefficient; 2] {
    [true, false].map(|slope| {
        let own = |term: &&Term| {
            (term.domain == Domain::Cell && term.trial == Some(term.test))
                && (term.test.slot, term.test.view.is_derivative()) == (slot, slope)
        };
        let weights = terms.norm.iter().filter(own).map(|term| term.coefficient.abs());
        weights.fold(Coefficient::from(0.0), |most, weight| most.max(weight))
    })
}

/// What an error on one cell or facet is weighed with.
pub(super) struct Setting<'a> {
    pub mesh: &'a Mesh,
    pub map: &'a Affine,
    /// The measure of the cell or facet.
    pub measure: f64,
    /// The mean of the datum's samples, in absolute value.
    pub sampled: f64,
    /// k and m.
    pub norm: [f64; 2],
    /// The energy norm of the solution.
    pub energy: f64,
}

/// The size of an error δ in the units of the estimator: `rate` ‖δ‖₁, but at most `limit`.
#[derive(Clone, Copy)]
pub(super) struct Weight {
    pub rate: f64,
    pub limit: f64,
}

impl Datum {
    pub(super) fn weight(&self, setting: &Setting) -> Weight {
        let &Setting { mesh, map, measure, sampled, norm: [k, m], energy } = setting;
        let resolution = (self.test_degree + 1) as f64;
        let length = map.size() / resolution;
        let test = |slope: bool| {
            (if slope { 1.0 / length } else { 1.0 })
                / (map.measure * (k / length.powi(2) + m)).sqrt()
        };
        // An error in a coefficient acts through the solution, whose energy is taken to be spread
        // evenly. However large the error, it cannot change more than the cell's share.
        let extent = mesh.extent();
        let volume = extent.powi(mesh.dimension() as i32);
        let share = energy * (map.measure / volume).sqrt() / resolution;
        let trial =
            |slope: bool| energy / (volume * if slope { k } else { k / extent.powi(2) + m }).sqrt();
        let (rate, limit) = match self.effect {
            Effect::Factor { .. } | Effect::Material if map.size() < FINEST * extent => (0.0, 0.0),
            Effect::Load { slope } => (test(slope), f64::INFINITY),
            Effect::Value => ((k * map.measure).sqrt() / (map.size() * measure), f64::INFINITY),
            Effect::Factor { slopes } => (test(slopes[0]) * trial(slopes[1]), share),
            Effect::Material => (share / (sampled * measure), share),
        };
        Weight { rate: if rate.is_finite() { rate } else { 0.0 }, limit }
    }
}

impl Weight {
    pub(super) fn of(self, misfit: f64) -> f64 {
        if self.rate == 0.0 { 0.0 } else { (self.rate * misfit).min(self.limit) }
    }
}
