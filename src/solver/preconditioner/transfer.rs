//! P and Pᵀ: between the auxiliary spaces and the unknowns.
//!
//! One slot's unknowns on an entity follow from the coefficients at its vertices and edges, by a
//! *stencil* that all entities of that type share. So an entity keeps only its *links* to those
//! vertices and edges, and a few weights. Entities lie side by side in SIMD lanes.

use std::ops::Range;

use super::entity::Entity;
use super::{Setting, inverse};
use crate::element::CellType;
use crate::form::Site;
use crate::solver::colours::{Sums, colours};
use crate::solver::lanes::{LANES, Lanes, widest};
use crate::solver::prefetch::stream;
use crate::solver::sparse::Sparse;
use crate::{memory, parallel};

/// A task has about this share of the entities, within these bounds.
const TASKS: usize = 256;
const TASK_ENTITIES: [usize; 2] = [512, 4096];

pub(super) struct Stencil {
    pub slot: usize,
    pub entity: CellType,
    pub rows: usize,
    /// Whether the first row is that of a hat function or a mean flux.
    pub has_lowest: bool,
    /// Whether an entity's edges are links too, after its vertices.
    pub has_edges: bool,
    /// How many weights an entity has, and what they are.
    pub weight_count: usize,
    pub weigh: fn(&Entity, &mut Vec<f64>),
    pub sources: Vec<Source>,
}

/// Coefficient `offset + stride · link`, times a weight, times a column of the stencil.
pub(super) struct Source {
    pub offset: usize,
    pub stride: usize,
    pub link: usize,
    pub weight: Option<usize>,
    /// Its rows and entries.
    pub column: Vec<(usize, f64)>,
    /// For a mode, the first row whose diagonal entry counts towards its energy.
    pub counts_from: Option<usize>,
}

impl Stencil {
    /// For spaces that start so many coefficients later.
    pub(super) fn shifted(mut self, offset: usize) -> Self {
        self.sources.iter_mut().for_each(|source| source.offset += offset);
        self
    }

    #[inline(always)]
    fn restrict<const PARTS: usize>(&self, members: &Members, r: &[f64], loads: Sums) {
        let mut rows = vec![Lanes::default(); self.rows];
        for Group { firsts, links, weights, lanes } in members.groups(self) {
            for part in 0..PARTS {
                for (k, row) in rows.iter_mut().enumerate() {
                    *row =
                        Lanes::gather(&r[PARTS * k + part..], PARTS, &firsts) * Lanes::mask(lanes);
                }
                for source in &self.sources {
                    let mut sum = Lanes::default();
                    for &(row, entry) in &source.column {
                        sum = sum + rows[row] * Lanes([entry; LANES]);
                    }
                    if let Some(weight) = source.weight {
                        sum = sum * weights[weight];
                    }
                    loads.scatter(
                        PARTS * source.offset + part,
                        PARTS * source.stride,
                        links[source.link],
                        sum,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn prolong<const PARTS: usize>(&self, members: &Members, solutions: &[f64], z: Sums) {
        let mut rows = vec![Lanes::default(); self.rows];
        for Group { firsts, links, weights, lanes } in members.groups(self) {
            for part in 0..PARTS {
                for source in &self.sources {
                    let space = &solutions[PARTS * source.offset + part..];
                    let mut own = Lanes::gather(space, PARTS * source.stride, &links[source.link]);
                    if let Some(weight) = source.weight {
                        own = own * weights[weight];
                    }
                    for &(row, entry) in &source.column {
                        rows[row] = rows[row] + own * Lanes([entry; LANES]);
                    }
                }
                for (k, row) in rows.iter_mut().enumerate() {
                    z.scatter(
                        PARTS * k + part,
                        PARTS,
                        firsts,
                        std::mem::take(row) * Lanes::mask(lanes),
                    );
                }
            }
        }
    }

    fn link_count(&self) -> usize {
        self.entity.vertex_count() + if self.has_edges { self.entity.entities(1).len() } else { 0 }
    }
}

/// The entities of one stencil in one task. Each lane has a run of them, so that neighbours, which add to
/// the same coefficients, are not in one group. Empty lanes repeat the first, and are masked.
struct Members {
    count: usize,
    /// By group: the first unknown, counted within the task.
    firsts: Vec<[u32; LANES]>,
    /// By group and then link or weight.
    links: Vec<[u32; LANES]>,
    weights: Vec<Lanes>,
}

/// One group of members.
struct Group<'a> {
    firsts: [u32; LANES],
    links: &'a [[u32; LANES]],
    weights: &'a [Lanes],
    /// How many lanes it fills.
    lanes: usize,
}

pub(in crate::solver) struct Task {
    pub rows: Range<usize>,
    /// By stencil.
    members: Vec<Members>,
}

pub(in crate::solver) struct Transfer {
    stencils: Vec<Stencil>,
    /// They cover all the unknowns, in order.
    pub tasks: Vec<Task>,
    pub colours: Vec<Vec<usize>>,
}

impl Transfer {
    pub(super) fn new(setting: &Setting, stencils: Vec<Stencil>) -> Self {
        let count = setting.structure.numbering.block_count();
        let step = (count / TASKS).clamp(TASK_ENTITIES[0], TASK_ENTITIES[1]);
        let blocks = |task: usize| task * step..count.min((task + 1) * step);
        let tasks =
            parallel::map(count.div_ceil(step), |k| Task::new(setting, &stencils, blocks(k)));
        let colours = colours(tasks.len(), setting.structure.vertices.count, &|task, list| {
            for (stencil, members) in stencils.iter().zip(&tasks[task].members) {
                for Group { links, .. } in members.groups(stencil) {
                    list.extend(links[..stencil.entity.vertex_count()].as_flattened());
                }
            }
        });
        Self { stencils, tasks, colours }
    }

    /// Adds Pᵀr to `loads`, for a task's share of r. A number has so many real `parts`.
    pub(in crate::solver) fn restrict(&self, task: &Task, parts: usize, r: &[f64], loads: Sums) {
        for (stencil, members) in self.stencils.iter().zip(&task.members) {
            widest(
                #[inline(always)]
                || match parts {
                    1 => stencil.restrict::<1>(members, r, loads),
                    _ => stencil.restrict::<2>(members, r, loads),
                },
            );
        }
    }

    /// Adds P times the `solutions` to a task's share of z.
    pub(in crate::solver) fn prolong(
        &self,
        task: &Task,
        parts: usize,
        solutions: &[f64],
        z: &mut [f64],
    ) {
        let z = Sums::new(z);
        for (stencil, members) in self.stencils.iter().zip(&task.members) {
            widest(
                #[inline(always)]
                || match parts {
                    1 => stencil.prolong::<1>(members, solutions, z),
                    _ => stencil.prolong::<2>(members, solutions, z),
                },
            );
        }
    }

    /// Σ P_i² A_ii for each of `len` coefficients, over the rows that count for a mode.
    pub(super) fn squares(&self, diagonal: &[f64], len: usize) -> Vec<f64> {
        let squared = |own: &Source| {
            let first = own.counts_from?;
            let counted = own.column.iter().filter(|entry| entry.0 >= first);
            let column = counted.map(|&(row, entry)| (row, entry * entry)).collect();
            Some(Source { weight: None, column, ..*own })
        };
        let of_stencil = |own: &Stencil| Stencil {
            sources: own.sources.iter().filter_map(squared).collect(),
            ..*own
        };
        let stencils = self.stencils.iter().map(of_stencil).collect();
        let squared = Self { stencils, tasks: Vec::new(), colours: Vec::new() };
        let mut squares = memory::zeroed(len);
        let sums = Sums::new(&mut squares);
        for colour in &self.colours {
            parallel::each(colour.iter().map(|&task| &self.tasks[task]), |_, task| {
                squared.restrict(task, 1, &diagonal[task.rows.clone()], sums);
            });
        }
        squares
    }

    /// The inverse of the diagonal, for each of a number's `parts`. The first row of each stencil, and
    /// the others, take their `dampings`.
    pub(super) fn weights(
        &self,
        diagonal: &[f64],
        dampings: &[[f64; 2]],
        parts: usize,
    ) -> Vec<f64> {
        let mut weights = memory::zeroed(parts * diagonal.len());
        let lengths = self.tasks.iter().map(|task| parts * task.rows.len());
        parallel::each(
            parallel::pieces(&mut weights, lengths).zip(&self.tasks),
            |_, (own, task)| {
                let mut shares = vec![1.0; task.rows.len()];
                for ((stencil, members), [lowest, other]) in
                    self.stencils.iter().zip(&task.members).zip(dampings)
                {
                    for &first in members.firsts.as_flattened() {
                        let rows = &mut shares[first as usize..][..stencil.rows];
                        rows.fill(*other);
                        rows[0] = if stencil.has_lowest { *lowest } else { *other };
                    }
                }
                let rows = shares.iter().zip(&diagonal[task.rows.clone()]);
                own.chunks_mut(parts)
                    .zip(rows)
                    .for_each(|(own, (share, &entry))| own.fill(share * inverse(entry)));
            },
        );
        weights
    }

    /// P with every entry spelt out, for so many auxiliary coefficients.
    #[cfg(any(test, feature = "gpu"))]
    pub(in crate::solver) fn to_sparse(&self, width: usize) -> Sparse {
        let by_rows = |stencil: &Stencil| {
            let mut rows = vec![Vec::new(); stencil.rows];
            for (k, source) in stencil.sources.iter().enumerate() {
                source.column.iter().for_each(|&(row, entry)| rows[row].push((k, entry)));
            }
            rows
        };
        let tables: Vec<Vec<Vec<(usize, f64)>>> = self.stencils.iter().map(by_rows).collect();
        Sparse::from_tasks(width, self.tasks.len(), &|task, rows| {
            let task = &self.tasks[task];
            let mut owners = vec![None; task.rows.len()];
            for (kind, members) in task.members.iter().enumerate() {
                for (member, &first) in members.firsts.as_flattened().iter().enumerate() {
                    owners[first as usize] = Some((kind, member));
                }
            }
            let mut row = 0;
            while row < owners.len() {
                let Some((kind, member)) = owners[row] else {
                    rows.end_row();
                    row += 1;
                    continue;
                };
                let (stencil, members) = (&self.stencils[kind], &task.members[kind]);
                let links = &members.links[member / LANES * stencil.link_count()..];
                let (weights, lane) =
                    (&members.weights[member / LANES * stencil.weight_count..], member % LANES);
                for entries in &tables[kind] {
                    for &(source, entry) in entries {
                        let Source { offset, stride, link, weight, .. } = stencil.sources[source];
                        let column = offset + stride * links[link][lane] as usize;
                        rows.push(
                            column as u32,
                            weight.map_or(entry, |k| entry * weights[k].0[lane]),
                        );
                    }
                    rows.end_row();
                }
                row += stencil.rows;
            }
        })
    }
}

impl Task {
    fn new(setting: &Setting, stencils: &[Stencil], blocks: Range<usize>) -> Self {
        let (mesh, numbering) = (setting.structure.mesh, setting.structure.numbering);
        let rows = numbering.rows_of(blocks.clone());
        let sites: Vec<_> = blocks.map(|block| numbering.site_of(mesh, block)).collect();
        let of_stencil = |stencil: &Stencil| {
            let earlier = numbering.layouts.slots[..stencil.slot].iter();
            let offset: usize =
                earlier.map(|slot| slot.space.per_entity(mesh.dimension(), stencil.entity)).sum();
            let member = |&(cell, site, unknowns): &(u32, &Site, &[u32])| {
                let own =
                    mesh.cell_type(cell as usize).entities(site.dimension)[site.index].cell_type;
                let unknowns =
                    (own == stencil.entity).then(|| &unknowns[offset..][..stencil.rows])?;
                let is_free = unknowns.iter().all(|&k| (k as usize) < numbering.free());
                is_free.then(|| (cell, site.index, unknowns[0] - rows.start as u32))
            };
            Members::new(setting, stencil, &sites.iter().filter_map(member).collect::<Vec<_>>())
        };
        Self { members: stencils.iter().map(of_stencil).collect(), rows }
    }
}

impl Members {
    /// Each of the `entities` is given by a cell, its number there, and its first unknown.
    fn new(setting: &Setting, stencil: &Stencil, entities: &[(u32, usize, u32)]) -> Self {
        let (structure, groups) = (setting.structure, entities.len().div_ceil(LANES));
        let (link_count, corners) = (stencil.link_count(), stencil.entity.vertex_count());
        let mut members = Self {
            count: entities.len(),
            firsts: vec![[0; LANES]; groups],
            links: vec![[0; LANES]; groups * link_count],
            weights: vec![Lanes::default(); groups * stencil.weight_count],
        };
        let (dimension, mut weights) = (stencil.entity.dimension(), Vec::new());
        for lane in 0..LANES {
            for group in 0..groups {
                let (cell, index, first) =
                    *entities.get(lane * groups + group).unwrap_or(&entities[group]);
                let entity = Entity::new(structure.mesh, cell, dimension, index);
                members.firsts[group][lane] = first;
                let (vertices, edges) =
                    members.links[group * link_count..][..link_count].split_at_mut(corners);
                for (k, link) in vertices.iter_mut().enumerate() {
                    link[lane] = structure.vertices.of(entity.vertex(k));
                }
                if stencil.has_edges {
                    edges
                        .iter_mut()
                        .zip(entity.edges())
                        .for_each(|(link, own)| link[lane] = setting.edges.of(own.0));
                }
                (stencil.weigh)(&entity, &mut weights);
                let places = members.weights[group * stencil.weight_count..].iter_mut();
                places.zip(weights.drain(..)).for_each(|(place, weight)| place.0[lane] = weight);
            }
        }
        members
    }

    #[inline(always)]
    fn groups(&self, stencil: &Stencil) -> impl Iterator<Item = Group<'_>> {
        let (links, weights, groups) =
            (stencil.link_count(), stencil.weight_count, self.firsts.len());
        let (full, longer) = (self.count / groups.max(1), self.count % groups.max(1));
        self.firsts.iter().enumerate().map(move |(group, &firsts)| {
            let (links, weights) = (
                &self.links[group * links..][..links],
                &self.weights[group * weights..][..weights],
            );
            stream(weights.as_ptr(), weights.len());
            stream(links.as_ptr(), links.len().div_ceil(2));
            Group { firsts, links, weights, lanes: full + usize::from(group < longer) }
        })
    }
}
