//! The Nédélec bases of all cells, from [those of the simplices](super::whitney).
//!
//! On a product, a function is a Nédélec function of one factor times continuous functions of the others.
//! Where that Nédélec function is the gradient of a bubble, and of the first factor along which its
//! entity extends, the gradient of the whole product takes its place. A broken space has no need of that.

use faer::Mat;

use super::space::{Factorisation, Kind};
use super::{CellType, Entity, Point, Space, View, whitney};

/// How many functions of degree k belong to an entity.
pub(super) fn per_entity(entity: CellType, k: usize) -> usize {
    let factors = entity.factors();
    let along = |chosen: usize| -> usize {
        let count = |(index, &dimension): (usize, &usize)| {
            let [rotors, gradients] = whitney::counts(dimension, k);
            gradients + if index == chosen { rotors } else { 0 }
        };
        factors.iter().enumerate().map(count).product()
    };
    (0..factors.len()).map(along).sum()
}

/// Each basis function of `space` is in one of the pieces, or in none if it is zero.
pub(super) fn pieces(
    space: Space,
    cell_type: CellType,
    facet: Option<usize>,
) -> Vec<Factorisation> {
    let (k, dimensions) = (space.degree() - 1, cell_type.factors());
    let factors = |kind: Kind| -> Vec<(CellType, Space, Option<usize>)> {
        let own = |index| match kind == Kind::Along(index) {
            true => Space::Nedelec(k),
            false => Space::Continuous(k + 1),
        };
        dimensions
            .iter()
            .zip(0..)
            .map(|(&d, index)| (CellType::simplex(d), own(index), None))
            .collect()
    };
    let tuples = |kind: Kind, entity: &Entity| {
        let supports = factors(kind).into_iter().map(|(own, space, _)| space.supports(own));
        entity.tuples(&supports.collect::<Vec<_>>())
    };
    let is_broken = matches!(space, Space::BrokenNedelec(_));
    let top = cell_type.dimension() - usize::from(!space.fills_cells());

    let mut functions: Vec<(Kind, Option<Vec<usize>>)> = Vec::new();
    for entity in (1..=top).flat_map(|own| cell_type.entities(own)) {
        let is_alive = space.fills_cells() || cell_type.entity(facet).contains(entity);
        let extents = (0..dimensions.len()).filter(|&factor| entity.parts[factor].len() > 1);
        for (rank, factor) in extents.enumerate() {
            let [rotors, gradients] = whitney::counts(entity.parts[factor].len() - 1, k);
            let replaces = rank == 0 && !is_broken && !cell_type.is_simplex();
            let mut potentials = tuples(Kind::Gradient, entity).into_iter();
            for (index, tuple) in tuples(Kind::Along(factor), entity).into_iter().enumerate() {
                functions.push(match replaces && index % (rotors + gradients) >= rotors {
                    true => (Kind::Gradient, potentials.next().filter(|_| is_alive)),
                    false => (Kind::Along(factor), is_alive.then_some(tuple)),
                });
            }
        }
    }
    if is_broken {
        functions.sort_by_key(|own| own.0);
    }
    let piece = |kind: Kind| {
        let own = functions.iter().map(|(of, tuple)| tuple.clone().filter(|_| *of == kind));
        Factorisation { kind, factors: factors(kind), functions: own.collect() }
    };
    let kinds = (0..dimensions.len()).map(Kind::Along).chain([Kind::Gradient]);
    kinds.map(piece).filter(|own| own.functions.iter().any(Option::is_some)).collect()
}

/// What [`Factorisation::tables`] gives for the functions q w, where w is a Nédélec function of one
/// `factor`. Their curl is ∇q × w + q curl w, and each of its components has at most one term.
pub(super) fn tables(cell_type: CellType, factor: usize, view: View) -> Option<(f64, Vec<usize>)> {
    let axes = cell_type.axes().nth(factor)?;
    let component = |axis: usize| axes.contains(&axis).then(|| View::Component(axis - axes.start));
    let (sign, own, slope) = match view {
        View::Curl(axis) => {
            let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
            match (component(next), component(last)) {
                (Some(_), Some(_)) => (1.0, view, None),
                (None, Some(own)) => (1.0, own, Some(next)),
                (Some(own), None) => (-1.0, own, Some(last)),
                (None, None) => return None,
            }
        }
        View::Component(axis) => (1.0, component(axis)?, None),
        View::Value | View::Slope(_) => return None,
    };
    let mut tables: Vec<usize> = cell_type.parts_of(slope).collect();
    tables[factor] = own.table();
    slope.is_none_or(|axis| axis < cell_type.dimension()).then_some((sign, tables))
}

/// The components of an entity's own functions at some points, along some vectors: a block of rows for
/// each vector.
pub(super) fn own_along(
    entity: CellType,
    k: usize,
    points: &[Point],
    vectors: &[Point],
) -> Mat<f64> {
    let (tables, count) = (Space::Nedelec(k).tabulate(entity, None, points), per_entity(entity, k));
    let first = tables[0].ncols() - count;
    Mat::from_fn(vectors.len() * points.len(), count, |row, function| {
        let (vector, point) = (vectors[row / points.len()], row % points.len());
        (0..3).map(|axis| vector[axis] * tables[axis][(point, first + function)]).sum()
    })
}
