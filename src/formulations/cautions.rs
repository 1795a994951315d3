//! Where each method cannot be trusted, how its solution shows that, and what works there.

use super::TestNorm;
use super::scales::Scales;
use crate::form::{Caution, Coefficient, Symptom};

/// Where cells are too coarse for diffusion, a method that is not made for that spreads their error
/// over the domain. It matters once they hold this share of the solution's energy norm.
const UNRESOLVED_CONVECTION: f64 = 0.05;

/// A residual of this share of a wave's energy norm means that the cells do not resolve it.
const UNRESOLVED_WAVE: f64 = 0.15;

/// Those of the primal form, if it is tested with the optimal test functions.
pub(super) fn primal(scales: &Scales, norm: Option<TestNorm>, p: usize) -> Vec<Caution> {
    let waves = Caution {
        symptom: Symptom::Leak(scales.wave.clone()),
        warning: "primal DPG damps the wave on this mesh; set formulation = \"ultraweak\" with no \
                  test_norm, or raise the order",
    };
    let weight = if norm == Some(TestNorm::H1) { 1.0.into() } else { scales.spread.clone() };
    let leak = norm.map(|_| leak(weight));
    [convection(scales, p), waves, coarse_wave(scales, p)].into_iter().chain(leak).collect()
}

pub(super) fn galerkin(scales: &Scales, p: usize) -> Vec<Caution> {
    vec![convection(scales, p), coarse_wave(scales, p)]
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
    cautions.push(coarse_wave(scales, p));
    cautions.extend(norm.map(|_| leak(scales.spread.clone())));
    cautions
}

fn leak(weight: Coefficient) -> Caution {
    Caution {
        symptom: Symptom::Leak(weight),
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

fn coarse_wave(scales: &Scales, p: usize) -> Caution {
    let phase = (&scales.wave / &scales.diffusion).sqrt() * Coefficient::cell_size();
    Caution {
        symptom: residual_where(2.0 * phase / (p + 1) as f64 - 1.0, UNRESOLVED_WAVE),
        warning: "the cells are too large for the wave; refine the mesh, or raise the order",
    }
}

/// The cells in which `excess` is positive hold this share of the energy norm in their indicators.
fn residual_where(excess: Coefficient, share: f64) -> Symptom {
    Symptom::Residual(excess.max(0.0).min(1.0) / (share * share))
}
