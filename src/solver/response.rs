//! A rough solution of −div(a∇w) + bw = 1 in the linear functions, by CG with multigrid.

use super::multigrid::Multigrid;
use super::sparse::apply;
use super::vertex_space::{FreeEntities, VertexSpace};
use crate::Mesh;
use crate::element::Affine;
use crate::mesh::NONE;
use crate::system::CellOrder;

/// By the maximum principle, a residual below this share of each load leaves that share of error.
const RESIDUAL: f64 = 0.5;

/// Obtuse cells void the principle. There w is good enough once a step gains this share of its energy.
const GAIN: f64 = 1e-6;

const MAX_STEPS: usize = 60;

/// w at each vertex. It is zero at the `fixed` ones. `weights` gives each cell's a and b, and `sinks`
/// has what the boundary adds to each vertex's diagonal entry.
pub(crate) fn unit_response(
    mesh: &Mesh,
    order: &CellOrder,
    fixed: impl Iterator<Item = u32>,
    weights: impl Fn(usize) -> [f64; 2] + Sync,
    sinks: &[f64],
) -> Vec<f64> {
    let vertices = FreeEntities::vertices(mesh, order, fixed);
    let number = |vertex: usize| Some(vertices.numbers[vertex]).filter(|&own| own != NONE);
    let mut load = vec![[0.0]; vertices.count];
    for cell in 0..mesh.cell_count() {
        let share = Affine::new(mesh, cell).measure / (mesh.dimension() + 1) as f64;
        let own = mesh.cell(cell).iter().filter_map(|&vertex| number(vertex as usize));
        own.for_each(|own| load[own as usize][0] += share);
    }
    let sink = |(&sink, vertex): (&f64, u32)| (sink > 0.0).then_some(([vertex; 2], sink));
    let sinks = sinks.iter().zip(0..).filter_map(sink);
    let matrix = VertexSpace::new(mesh, order, &vertices).matrix(weights, sinks);
    let mut multigrid = Multigrid::<1>::new(matrix.clone());

    let dot =
        |a: &[[f64; 1]], b: &[[f64; 1]]| a.iter().zip(b).map(|(a, b)| a[0] * b[0]).sum::<f64>();
    let [mut x, mut z, mut p, mut q] = std::array::from_fn(|_| vec![[0.0]; vertices.count]);
    let (mut r, mut rho, mut energy) = (load.clone(), f64::INFINITY, 0.0);
    for _ in 0..MAX_STEPS {
        if r.iter().zip(&load).all(|(r, load)| r[0].abs() <= RESIDUAL * load[0]) {
            break;
        }
        multigrid.solve(&r, &mut z);
        let before = std::mem::replace(&mut rho, dot(&r, &z));
        p.iter_mut().zip(&z).for_each(|(p, z)| p[0] = z[0] + rho / before * p[0]);
        apply(&matrix, &p, 0.0, &mut q);
        let alpha = rho / dot(&p, &q);
        if !(alpha.is_finite() && alpha * rho > GAIN * energy) {
            break;
        }
        energy += alpha * rho;
        x.iter_mut().zip(&p).for_each(|(x, p)| x[0] += alpha * p[0]);
        r.iter_mut().zip(&q).for_each(|(r, q)| r[0] -= alpha * q[0]);
    }
    (0..mesh.vertex_count()).map(|own| number(own).map_or(0.0, |own| x[own as usize][0])).collect()
}
