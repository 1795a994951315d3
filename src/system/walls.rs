//! Conditions on the normal or the tangential part of a vector.
//!
//! On each vertex, edge and face of a wall, a condition asks that (u − g)·a be orthogonal to the entity's own
//! functions, for some directions a. Each direction fixes the component that it is nearest to. That is all
//! on a wall along the axes. On any other, the fixed component also follows its *masters*: the other
//! components there, and on a curved wall the unknowns of the lower entities.

use std::array::from_fn;
use std::collections::{BTreeMap, HashMap};

use super::{Fixed, Numbering};
use crate::element::{CellType, Mapping, Point, Rule, dot};
use crate::form::{Cells, Sampler, Wall, orientation};
use crate::{Complex64, Mesh, Result, Scalar};

/// Facets stand for one smooth wall if the cosine between their normals is above this.
const SMOOTH: f64 = 0.865;
/// A direction is a condition of its own if it is at least this far from the others.
const DISTINCT: f64 = 0.01;
/// A master with a lower weight is none.
const ROUND_OFF: f64 = 1e-13;

/// The fixed unknowns that follow others: value = offset + Σ weight · master.
#[derive(Default)]
pub(crate) struct Ties {
    pub(super) masters: HashMap<u32, Vec<(u32, Complex64)>>,
    pub(super) offsets: Vec<(u32, Complex64)>,
}

/// A facet of a wall that has some entity, which is number `index` among its cell's.
#[derive(Clone, Copy)]
struct Side {
    wall: usize,
    cell: u32,
    facet: usize,
    dimension: usize,
    index: usize,
}

/// The condition of some sides in one direction.
#[derive(Clone)]
struct Direction {
    sides: Vec<Side>,
    /// The axis whose tangential part it is, unless it is the normal.
    axis: Option<usize>,
    /// The slot that it fixes.
    slot: usize,
}

pub(crate) struct Walls<'a> {
    mesh: &'a Mesh,
    walls: &'a [Wall],
    /// Those of each entity and vector, with the lower entities first.
    directions: Vec<Vec<Direction>>,
}

/// Σ weight · unknown = value.
#[derive(Clone, Default)]
struct Equation {
    weights: BTreeMap<u32, Complex64>,
    value: Complex64,
}

impl Side {
    fn entity(self, mesh: &Mesh) -> &'static crate::element::Entity {
        &mesh.cell_type(self.cell as usize).entities(self.dimension)[self.index]
    }

    /// The entity's functions of one slot: their numbers in the basis, and their rows among those with a number.
    fn functions(self, mesh: &Mesh, numbering: &Numbering, slot: usize) -> Vec<(usize, usize)> {
        let (layout, kept) =
            (numbering.layouts.of_cell(mesh, self.cell as usize), numbering.kept(mesh, self.cell));
        let site = kept
            .sites
            .iter()
            .find(|own| (own.dimension, own.index) == (self.dimension, self.index));
        let positions = layout.slots[slot].positions.iter().enumerate();
        let own = positions
            .filter(|(_, position)| site.is_some_and(|own| own.positions.contains(position)));
        own.map(|(function, position)| (function, position - kept.condensed)).collect()
    }
}

impl<'a> Walls<'a> {
    /// `numbering` has the other conditions, which take precedence.
    pub(crate) fn new(mesh: &'a Mesh, walls: &'a [Wall], numbering: &Numbering) -> Result<Self> {
        let mut entities: BTreeMap<(usize, u32, usize), Vec<Side>> = BTreeMap::new();
        for (wall, Wall { slots, on, .. }) in walls.iter().enumerate() {
            let space = numbering.layouts.slots[slots.start].space;
            for own in on.clone().outer().facets(mesh)? {
                let (cell, facet) = (own.cell, usize::from(own.local));
                let (cell_type, d) = (mesh.cell_type(cell as usize), mesh.dimension());
                for (dimension, twins) in (0..d).map(|k| (k, mesh.twins(k))) {
                    for (index, entity) in cell_type.entities(dimension).iter().enumerate() {
                        if cell_type.facet(facet).contains(entity)
                            && space.per_entity(d, entity.cell_type) > 0
                        {
                            let number = mesh.entity(cell as usize, dimension, index) as u32;
                            let twin = twins.binary_search_by_key(&number, |own| own.entity);
                            let number = twin.map_or(number, |place| twins[place].original);
                            let sides =
                                entities.entry((dimension, number, slots.start)).or_default();
                            // Of two conditions of one kind on a facet, the later holds.
                            sides.retain(|own| {
                                (own.cell, own.facet, own.index, walls[own.wall].is_normal)
                                    != (cell, facet, index, walls[wall].is_normal)
                            });
                            sides.push(Side { wall, cell, facet, dimension, index });
                        }
                    }
                }
            }
        }
        let mut this = Self { mesh, walls, directions: Vec::new() };
        this.directions = entities.values().map(|sides| this.choose(sides, numbering)).collect();
        Ok(this)
    }

    /// The independent directions of one entity, by elimination with complete pivoting.
    fn choose(&self, sides: &[Side], numbering: &Numbering) -> Vec<Direction> {
        let (mesh, first, d) = (self.mesh, sides[0], self.mesh.dimension());
        let mut groups: Vec<(bool, Point, Vec<Side>)> = Vec::new();
        for &side in sides {
            let cell = Cells::new(mesh, [side.cell]);
            let normal =
                cell.tangents(&[side.entity(mesh).centre()]).at(0, 0).unit_normal(side.facet);
            let is_normal = self.walls[side.wall].is_normal;
            match groups.iter_mut().find(|own| own.0 == is_normal && dot(own.1, normal) > SMOOTH) {
                Some(group) => group.2.push(side),
                None => groups.push((is_normal, normal, vec![side])),
            }
        }
        let slots = self.walls[first.wall].slots.clone();
        let is_free = |slot: usize| {
            let row = first.functions(mesh, numbering, slot)[0].1;
            (numbering.of_cell(mesh, first.cell)[row] as usize) < numbering.free()
        };
        let free: Point = from_fn(|axis| f64::from(axis < d && is_free(slots.start + axis)));
        let mut candidates: Vec<(Point, Direction)> = Vec::new();
        for (is_normal, normal, sides) in groups {
            let steepest = (0..d).max_by(|&a, &b| normal[a].abs().total_cmp(&normal[b].abs()));
            let tangents = (0..d).map(Some).filter(|&axis| axis != steepest);
            for axis in if is_normal { vec![None] } else { tangents.collect() } {
                let vector = from_fn(|k| free[k] * along(normal, axis)[k]);
                candidates.push((vector, Direction { sides: sides.clone(), axis, slot: 0 }));
            }
        }
        let mut chosen = Vec::new();
        loop {
            let places = (0..candidates.len()).flat_map(|row| (0..d).map(move |axis| (row, axis)));
            let size = |&(row, axis): &(usize, usize)| candidates[row].0[axis].abs();
            let largest = places
                .filter(|own| size(own) > DISTINCT)
                .max_by(|a, b| size(a).total_cmp(&size(b)));
            let Some((row, axis)) = largest else { return chosen };
            let (pivot, direction) = candidates.swap_remove(row);
            for (vector, _) in &mut candidates {
                *vector = from_fn(|k| vector[k] - pivot[k] * vector[axis] / pivot[axis]);
            }
            chosen.push(Direction { slot: slots.start + axis, ..direction });
        }
    }

    /// The coefficients that the walls fix. Their values come with the [ties](Self::ties).
    pub(crate) fn fixed<T: Scalar>(&self, numbering: &Numbering) -> Vec<Fixed<T>> {
        let of_direction = |own: &Direction| {
            let (side, slot) = (own.sides[0], own.slot as u32);
            let functions = side.functions(self.mesh, numbering, own.slot).into_iter();
            functions.map(move |(function, _)| Fixed {
                cell: side.cell,
                slot,
                function: function as u32,
                value: T::ZERO,
            })
        };
        self.directions.iter().flatten().flat_map(of_direction).collect()
    }

    /// For the numbering that has those fixed.
    pub(crate) fn ties(&self, numbering: &Numbering) -> Result<Ties> {
        let (mesh, mut ties, mut bases) = (self.mesh, Ties::default(), Bases::new());
        let sampler = |wall: &Wall| {
            Sampler::new(
                mesh,
                wall.values.iter().map(|own| (own.clone(), wall.text.clone())).collect(),
            )
        };
        let samplers: Vec<Sampler> = self.walls.iter().map(sampler).collect::<Result<_>>()?;
        for directions in &self.directions {
            let mut equations: Vec<(u32, Equation)> = Vec::new();
            for direction in directions {
                let mut own = BTreeMap::new();
                for &side in &direction.sides {
                    self.add(
                        side,
                        direction,
                        numbering,
                        &samplers[side.wall],
                        &mut bases,
                        &mut own,
                    )?;
                }
                equations.extend(own);
            }
            for index in 0..equations.len() {
                let (slave, pivot) = equations[index].clone();
                for (_, other) in equations.iter_mut().filter(|own| own.0 != slave) {
                    let factor = other
                        .weights
                        .get(&slave)
                        .map_or(Complex64::ZERO, |own| own / pivot.weights[&slave]);
                    pivot
                        .weights
                        .iter()
                        .for_each(|(&k, own)| *other.weights.entry(k).or_default() -= factor * own);
                    other.weights.remove(&slave);
                    other.value -= factor * pivot.value;
                }
            }
            for (slave, Equation { weights, value }) in equations {
                let (own, mut masters) = (weights[&slave], Vec::new());
                for (&master, weight) in weights
                    .iter()
                    .filter(|(k, weight)| **k != slave && weight.norm() > ROUND_OFF * own.norm())
                {
                    let further = ties.masters.get(&master).into_iter().flatten().copied();
                    masters.extend(
                        further
                            .chain([(master, Complex64::ONE)])
                            .map(|(k, share)| (k, -share * weight / own)),
                    );
                }
                ties.offsets.push((slave, value / own));
                if !masters.is_empty() {
                    ties.masters.insert(slave, masters);
                }
            }
        }
        Ok(ties)
    }

    /// Adds one side's part to the equation of each unknown that a direction fixes.
    fn add(
        &self,
        side: Side,
        direction: &Direction,
        numbering: &Numbering,
        sampler: &Sampler,
        bases: &mut Bases,
        equations: &mut BTreeMap<u32, Equation>,
    ) -> Result<()> {
        let (mesh, Side { cell, facet, .. }, slots) =
            (self.mesh, side, self.walls[side.wall].slots.clone());
        let (cells, entity) = (Cells::new(mesh, [cell]), side.entity(mesh));
        let (layout, condensed) =
            (&numbering.layouts[cells.cell_type], numbering.kept(mesh, cell).condensed);
        let space = layout.slots[slots.start].space;
        let (rule, basis, near) = &*bases
            .entry((cells.cell_type, slots.start, facet, side.dimension, side.index))
            .or_insert_with(|| {
                let mut rule = Rule::new(entity.cell_type, 2 * space.degree() + 6);
                rule.points.iter_mut().for_each(|point| *point = entity.embed(*point));
                let near = space
                    .supports(cells.cell_type)
                    .into_iter()
                    .zip(0..)
                    .filter(|own| entity.contains(own.0));
                let basis = space.values(cells.cell_type, Some(facet), &rule.points);
                (rule, basis, near.map(|own| own.1).collect())
            });
        let (data, tangents) = (
            sampler.sample::<Complex64>(&cells, &rule.points, Some(facet))?,
            cells.tangents(&rule.points),
        );
        let mut links = Vec::new();
        numbering.list_links(mesh, cell, &mut links);
        let links_of = |row: usize| {
            links[links.partition_point(|own| own.0 < row)..]
                .iter()
                .take_while(move |own| own.0 == row)
        };

        for (test, row) in side.functions(mesh, numbering, direction.slot) {
            let (mut weights, mut value) = (vec![[0.0; 3]; near.len()], Complex64::ZERO);
            for (point, share) in rule.weights.iter().enumerate() {
                let tangent = tangents.at(point, 0);
                let (vector, area) = (
                    along(tangent.unit_normal(facet), direction.axis),
                    tangent.facet_measure(facet),
                );
                let factor = if space.mapping() == Mapping::Flux {
                    orientation(mesh, cell, facet)
                } else {
                    area
                };
                let (share, given) =
                    (share * basis[(point, test)], data[point..].iter().step_by(rule.points.len()));
                let given: Complex64 = match direction.axis {
                    None => data[point],
                    Some(_) => given.zip(vector).map(|(g, a)| g * a).sum(),
                };
                value += share * area * given;
                for (weights, &function) in weights.iter_mut().zip(near) {
                    *weights = from_fn(|k| {
                        weights[k] + share * factor * basis[(point, function)] * vector[k]
                    });
                }
            }
            for &(_, slave, turn) in links_of(row) {
                let equation = equations.entry(slave).or_default();
                equation.value += turn.conj() * value;
                for (weights, &function) in weights.iter().zip(near) {
                    for (slot, weight) in slots.clone().zip(weights) {
                        for &(_, unknown, own) in
                            links_of(layout.slots[slot].positions[function] - condensed)
                        {
                            *equation.weights.entry(unknown).or_default() +=
                                turn.conj() * own * weight;
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

/// By the type of cell, the slot, the facet and the entity: a rule on it, the basis there, and the functions
/// that do not vanish.
type Bases = HashMap<(CellType, usize, usize, usize, usize), (Rule, faer::Mat<f64>, Vec<usize>)>;

/// The normal, or the tangential part of an axis.
fn along(normal: Point, axis: Option<usize>) -> Point {
    axis.map_or(normal, |axis| from_fn(|k| f64::from(k == axis) - normal[axis] * normal[k]))
}
