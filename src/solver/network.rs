//! The potentials in a network of conductances, roughly, by CG with multigrid.

use rayon::prelude::*;

use super::multigrid::multigrid;
use super::sparse::Sparse;

/// By the maximum principle, a residual below this share of each load leaves that share of error.
const RESIDUAL: f64 = 0.5;

/// Round-off may keep the residual larger. Then it is enough that a step gains this share of the energy.
const GAIN: f64 = 1e-6;

const MAX_STEPS: usize = 60;

pub(crate) struct Network {
    /// For each node, the flow into it, and its conductance to the ground.
    pub loads: Vec<f64>,
    pub sinks: Vec<f64>,
    /// As many for each node: a neighbour, and the conductance to it, which is zero for none.
    pub links: Vec<(u32, f64)>,
}

impl Network {
    /// The potential of each node.
    pub(crate) fn potentials(&self) -> Vec<f64> {
        let (Self { loads, sinks, .. }, count) = (self, self.loads.len());
        let stride = self.links.len() / count;
        let links = |node: usize| self.links[node * stride..][..stride].iter();
        let matrix = Sparse::from_rows((count, count), &|node, row| {
            row.add(node as u32, sinks[node] + links(node).map(|link| link.1).sum::<f64>());
            links(node).filter(|link| link.1 > 0.0).for_each(|&(other, own)| row.add(other, -own));
        });
        let multigrid = multigrid(matrix);
        let mut scratch = multigrid.scratch(1);
        // From differences, so that the product keeps its digits on a good conductor.
        let product = |p: &[[f64; 1]], node: usize| {
            let [own] = p[node];
            [sinks[node] * own
                + links(node).map(|&(k, link)| link * (own - p[k as usize][0])).sum::<f64>()]
        };

        let dot =
            |a: &[[f64; 1]], b: &[[f64; 1]]| a.iter().zip(b).map(|(a, b)| a[0] * b[0]).sum::<f64>();
        let [mut x, mut z, mut p, mut q] = std::array::from_fn(|_| vec![[0.0]; count]);
        let mut r: Vec<[f64; 1]> = loads.iter().map(|&load| [load]).collect();
        let (mut rho, mut energy) = (f64::INFINITY, 0.0);
        for _ in 0..MAX_STEPS {
            if r.iter().zip(loads).all(|(r, load)| r[0].abs() <= RESIDUAL * load) {
                break;
            }
            multigrid.run(1, r.as_flattened_mut(), z.as_flattened_mut(), &mut scratch);
            let before = std::mem::replace(&mut rho, dot(&r, &z));
            p.iter_mut().zip(&z).for_each(|(p, z)| p[0] = z[0] + rho / before * p[0]);
            q.par_iter_mut().enumerate().with_min_len(4096).for_each(|(k, q)| *q = product(&p, k));
            let alpha = rho / dot(&p, &q);
            if !(alpha.is_finite() && alpha * rho > GAIN * energy) {
                break;
            }
            energy += alpha * rho;
            x.iter_mut().zip(&p).for_each(|(x, p)| x[0] += alpha * p[0]);
            r.iter_mut().zip(&q).for_each(|(r, q)| r[0] -= alpha * q[0]);
        }
        x.into_flattened()
    }
}
