//! Where each method cannot be trusted, how its solution shows that, and what works there.

use super::TestNorm;
use super::scales::Scales;
use crate::form::{Caution, Coefficient, Symptom};

/// Where cells are too coarse for diffusion, a method that is not made for that spreads their error
/// over the domain. It matters once they hold this share of the solution's energy norm.
const UNRESOLVED_CONVECTION: f64 = 0.05;

/// A continuous u slips in phase by about half of kL times the squared relative estimator. It
/// matters from this many radians on.
const PHASE_SLIP: f64 = 0.12;

/// The ultraweak method resolves a wave up to this kh for each degree of its trace. Past that, a
/// relative estimator of the first size shows that it does not. At order 0, the second always does.
const RESOLVED_PHASE: f64 = 0.9;
const UNRESOLVED_WAVE: [f64; 2] = [0.1, 1.2];

/// A cell whose roundness is below the first is stretched. Such cells may hold the second share of the
/// energy norm in their indicators.
const STRETCHED: [f64; 2] = [0.1, 0.3];

const COARSE: &str = "the cells are too large for the wave; refine the mesh, or raise the order";

/// Those of the primal form, if it is tested with the optimal test functions.
pub(super) fn primal(scales: &Scales, norm: Option<TestNorm>, p: usize) -> Vec<Caution> {
    let waves = Caution {
        symptom: Symptom::Leak(scales.wave.clone()),
        warning: "primal DPG damps the wave on this mesh; set formulation = \"ultraweak\" with no \
                  test_norm, or raise the order",
    };
    let weight = if norm == Some(TestNorm::H1) { 1.0.into() } else { scales.spread.clone() };
    let leak = norm.map(|_| leak(weight));
    [convection(scales, p), waves, phase_slip(scales)].into_iter().chain(leak).collect()
}

pub(super) fn galerkin(scales: &Scales, p: usize) -> Vec<Caution> {
    vec![convection(scales, p), phase_slip(scales)]
}

pub(super) fn ultraweak(
    scales: &Scales,
    norm: Option<TestNorm>,
    robust_share: f64,
    p: usize,
) -> Vec<Caution> {
    let mut cautions = vec![match norm {
        Some(TestNorm::Robust) => Caution {
            symptom: Symptom::Leak(robust_share * &scales.convection),
            warning: "the robust norm damps u where the flow does not carry it out, as on closed \
                      streamlines; set test_norm = \"graph\"",
        },
        _ => Caution {
            warning: "convection dominates and the cells miss a layer, whose error spreads \
                      upstream; set test_norm = \"robust\", or use adapt",
            ..convection(scales, p)
        },
    }];
    if matches!(norm, Some(TestNorm::Natural | TestNorm::Robust)) {
        cautions.push(Caution {
            symptom: Symptom::Leak(scales.wave.clone()),
            warning: "this test_norm damps the wave on this mesh; leave test_norm out",
        });
    }
    cautions.push(coarse_wave(scales.wave_number(), p));
    cautions.extend(norm.map(|_| leak(scales.spread.clone())));
    cautions
}

/// For the ultraweak form. `untied` is 1 where the test norm leaves σ free of κ∇u, and else 0.
pub(super) fn stretched(roundness: &Coefficient, untied: Coefficient) -> Caution {
    let [least, share] = STRETCHED;
    Caution {
        symptom: residual_where(untied * (least / roundness - 1.0), share),
        warning: "on stretched cells, ultraweak DPG can be far off where they are curved, the \
                  diffusion is a formula or a test_norm is named; set formulation = \"primal\" with no test_norm",
    }
}

fn leak(weight: Coefficient) -> Caution {
    Caution {
        symptom: Symptom::Imbalance(weight),
        warning: "with this test_norm the cells lose part of their flux, as happens on long paths \
                  and where a good conductor floats in a poor one; leave test_norm out",
    }
}

fn convection(scales: &Scales, p: usize) -> Caution {
    Caution {
        symptom: residual_where(scales.peclet(p + 1) - 1.0, UNRESOLVED_CONVECTION),
        warning: "convection dominates on this mesh, so u may be wrong everywhere; set formulation \
                  = \"ultraweak\", with test_norm = \"robust\" if the flow passes through, or \
                  \"graph\" if its streamlines are closed",
    }
}

fn phase_slip(scales: &Scales) -> Caution {
    let phase = scales.wave_number() * Coefficient::extent();
    Caution { symptom: Symptom::Residual(phase / (2.0 * PHASE_SLIP)), warning: COARSE }
}

/// For an ultraweak form, and a wave of this `number`.
pub(super) fn coarse_wave(number: Coefficient, p: usize) -> Caution {
    let [past, always] = UNRESOLVED_WAVE;
    let symptom = match p {
        0 => residual_where(number * Coefficient::extent(), always),
        _ => {
            let phase = number * Coefficient::cell_size() / (p + 1) as f64;
            residual_where(10.0 * (phase - RESOLVED_PHASE), past)
        }
    };
    Caution { symptom, warning: COARSE }
}

/// The cells in which `excess` is positive hold this share of the energy norm in their indicators.
pub(super) fn residual_where(excess: Coefficient, share: f64) -> Symptom {
    Symptom::Residual(excess.max(0.0).min(1.0) / (share * share))
}
