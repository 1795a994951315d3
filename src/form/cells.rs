//! Some cells of one type, and their geometry at the same reference points of each.
//!
//! Every array here has the cell as its fastest index, so that loops over cells vectorise.

use std::cell::LazyCell;

use rayon::prelude::*;

use super::Tangents;
use crate::element::{Affine, CellMap, CellMaps, CellType, Point, Rule};
use crate::expression::{Program, Variable};
use crate::{Mesh, Result};

/// How many cells are worth sampling together: enough to hide the cost of a call, and few enough
/// to stay in cache.
pub(crate) const CHUNK: usize = 64;

/// Cells of one kind have the same reference tables and rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct CellKind {
    pub cell_type: CellType,
    /// That of their maps.
    pub degree: usize,
}

impl CellKind {
    #[inline]
    pub(crate) fn of(mesh: &Mesh, cell: u32) -> Self {
        Self {
            cell_type: mesh.cell_type(cell as usize),
            degree: mesh.geometry_degree(cell as usize),
        }
    }

    pub(crate) fn is_affine(self) -> bool {
        self.cell_type.is_simplex() && self.degree == 1
    }

    /// A rule that integrates polynomials of the reference coordinates up to a degree over such a cell.
    pub(crate) fn rule(self, degree: usize) -> Rule {
        Rule::new(self.cell_type, degree + CellMap::determinant_degree(self.cell_type, self.degree))
    }

    /// Sorts some cells by their kind, and keeps the order of each kind's.
    pub(crate) fn sort(mesh: &Mesh, cells: impl IntoIterator<Item = u32>) -> Vec<(Self, Vec<u32>)> {
        let mut kinds: Vec<(Self, Vec<u32>)> = Vec::new();
        for cell in cells {
            let kind = Self::of(mesh, cell);
            match kinds.iter_mut().find(|own| own.0 == kind) {
                Some((_, list)) => list.push(cell),
                None => kinds.push((kind, vec![cell])),
            }
        }
        kinds
    }
}

pub(crate) struct Cells<'a> {
    pub mesh: &'a Mesh,
    pub cell_type: CellType,
    pub numbers: Vec<u32>,
    /// Each cell's [mean](Mesh::affine) map, which is the true one if they are all affine.
    pub maps: Vec<Affine>,
    pub are_affine: bool,
}

impl<'a> Cells<'a> {
    /// The cells must be of one type. [`Mesh::chunks`] makes them so.
    pub(crate) fn new(mesh: &'a Mesh, numbers: impl IntoIterator<Item = u32>) -> Self {
        let numbers: Vec<u32> = numbers.into_iter().collect();
        let maps: Vec<Affine> = numbers.iter().map(|&cell| mesh.affine(cell as usize)).collect();
        let cell_type = maps.first().map_or(mesh.cell_types()[0], |map| map.cell_type);
        assert!(maps.iter().all(|map| map.cell_type == cell_type), "cells of several types");
        let are_affine = numbers.iter().all(|&cell| mesh.is_affine(cell as usize));
        Self { mesh, cell_type, numbers, maps, are_affine }
    }

    pub(crate) fn len(&self) -> usize {
        self.numbers.len()
    }

    /// The centre of the reference cell, as a list of points.
    pub(crate) fn centre(&self) -> [Point; 1] {
        [self.cell_type.centre()]
    }

    /// Something of each cell as a whole.
    pub(crate) fn column(&self, quantity: impl Fn(&Affine) -> f64) -> Vec<f64> {
        self.maps.iter().map(quantity).collect()
    }

    pub(super) fn subset(&self, members: &[usize]) -> Self {
        let numbers = members.iter().map(|&member| self.numbers[member]).collect();
        let maps = members.iter().map(|&member| self.maps[member]).collect();
        Self { numbers, maps, ..*self }
    }

    /// The inverse of [`Self::subset`] for rows of values: writes `part` into `whole`.
    pub(super) fn scatter<T: Copy>(&self, members: &[usize], part: &[T], whole: &mut [T]) {
        for (row, values) in whole.chunks_mut(self.len()).zip(part.chunks(members.len())) {
            for (&member, &value) in members.iter().zip(values) {
                row[member] = value;
            }
        }
    }

    /// The true geometry at some points.
    pub(crate) fn tangents(&self, points: &[Point]) -> Tangents<'_> {
        match self.are_affine {
            true => Tangents::constant(&self.maps, points.len()),
            false => Tangents::varying(&self.true_maps(), points),
        }
    }

    fn true_maps(&self) -> CellMaps {
        let maps = self.numbers.iter().map(|&cell| self.mesh.map(cell as usize));
        CellMaps::new(self.cell_type, &maps.collect::<Vec<CellMap>>())
    }

    /// The values of the variables that a program uses: for each point and cell, or one for all.
    pub(crate) fn variables(
        &self,
        program: &Program,
        points: &[Point],
        facet: Option<usize>,
    ) -> [Vec<f64>; Variable::COUNT] {
        let mut inputs: [Vec<f64>; Variable::COUNT] = Default::default();
        let mut set = |variable: Variable, values: &mut dyn FnMut() -> Vec<f64>| {
            if program.uses(variable) {
                inputs[variable as usize] = values();
            }
        };
        let per_cell =
            |quantity: &dyn Fn(&Affine) -> f64| self.column(quantity).repeat(points.len());
        let (mut maps, mut tangents) = (None, None);
        for axis in 0..3 {
            let level = (axis >= self.mesh.dimension())
                .then(|| vec![if axis == 2 { self.mesh.elevation() } else { 0.0 }]);
            set(Variable::POINT[axis], &mut || match &level {
                Some(level) => level.clone(),
                None if self.are_affine => self.affine_coordinates(axis, points),
                None => maps.get_or_insert_with(|| self.true_maps()).coordinates(axis, points),
            });
            set(Variable::CENTROID[axis], &mut || {
                level.clone().unwrap_or_else(|| per_cell(&|map| map.centroid()[axis]))
            });
            set(Variable::NORMAL[axis], &mut || {
                let facet = facet.expect("a normal is only used on facets");
                let tangents = tangents.get_or_insert_with(|| self.tangents(points));
                tangents.by_point(|_, own| own.unit_normal(facet)[axis])
            });
        }
        set(Variable::Size, &mut || per_cell(&Affine::size));
        set(Variable::Width, &mut || per_cell(&Affine::width));
        set(Variable::Bend, &mut || {
            let bend =
                |(&cell, mean): (&u32, &Affine)| match self.mesh.geometry_degree(cell as usize) {
                    1 => 0.0,
                    _ => self.mesh.map(cell as usize).largest_bulge() / mean.width(),
                };
            Vec::from_iter(self.numbers.iter().zip(&self.maps).map(bend)).repeat(points.len())
        });
        set(Variable::BalanceWeight, &mut || vec![0.0]);
        set(Variable::Extent, &mut || vec![self.mesh.extent()]);
        let thinness = LazyCell::new(|| Vec::from_iter(self.maps.iter().map(Affine::thinness)));
        for (variable, [i, j]) in Variable::THINNESS {
            set(variable, &mut || {
                Vec::from_iter(thinness.iter().map(|own| own[i][j])).repeat(points.len())
            });
        }
        inputs
    }

    fn affine_coordinates(&self, axis: usize, points: &[Point]) -> Vec<f64> {
        let origin = self.column(|map| map.origin[axis]);
        let [a, b, c] = [0, 1, 2].map(|k| self.column(|map| map.edges[k][axis]));
        let mut values = Vec::with_capacity(points.len() * self.len());
        for &[x, y, z] in points {
            let parts = origin.iter().zip(&a).zip(&b).zip(&c);
            values.extend(parts.map(|(((origin, a), b), c)| origin + (x * a + y * b + z * c)));
        }
        values
    }
}

impl Mesh {
    /// Cuts a list of things with a cell each into runs of up to [`CHUNK`] whose cells have one type.
    pub(crate) fn chunks<'a, T>(
        &'a self,
        items: &'a [T],
        cell: impl Fn(&T) -> u32 + Copy + 'a,
    ) -> impl Iterator<Item = &'a [T]> {
        let cell_type = move |item: &T| self.cell_type(cell(item) as usize);
        items
            .chunks(CHUNK)
            .flat_map(move |own| own.chunk_by(move |a, b| cell_type(a) == cell_type(b)))
    }
}

/// Applies `visit` to all the cells of a mesh in chunks, on all cores, and returns the results in
/// order. The error is that of the first chunk that has one.
pub(crate) fn over_cells<R: Send>(
    mesh: &Mesh,
    visit: impl Fn(&Cells) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let count = mesh.cell_count();
    let chunk = |start: usize| {
        let numbers: Vec<u32> = (start as u32..count.min(start + CHUNK) as u32).collect();
        let runs = mesh.chunks(&numbers, |&cell| cell);
        runs.map(|run| visit(&Cells::new(mesh, run.iter().copied()))).collect::<Vec<Result<R>>>()
    };
    let results: Vec<Result<R>> =
        (0..count).into_par_iter().step_by(CHUNK).flat_map_iter(chunk).collect();
    results.into_iter().collect()
}

/// The same, kind by kind, where `visit` also gets what `prepare` has made for the cells' kind.
pub(crate) fn over_kinds<P: Sync, R: Send>(
    mesh: &Mesh,
    prepare: impl Fn(CellKind) -> P,
    visit: impl Fn(&P, &Cells) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let mut results: Vec<Result<R>> = Vec::new();
    for (kind, numbers) in CellKind::sort(mesh, 0..mesh.cell_count() as u32) {
        let prepared = prepare(kind);
        let chunk = |own: &[u32]| visit(&prepared, &Cells::new(mesh, own.iter().copied()));
        results.par_extend(numbers.par_chunks(CHUNK).map(chunk));
    }
    results.into_iter().collect()
}
