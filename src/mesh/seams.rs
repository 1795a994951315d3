//! Periodic sides. The mesh keeps both sides of each *seam* in their places, and records which vertices,
//! edges and facets stand for the same one.
//!
//! The map from a facet's vertices to those of its twin is increasing. So whatever is decided by the
//! order of vertices, such as the direction of an edge, comes out alike on both.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::geometry::{generic_height, show};
use super::{BoundaryFacet, Mesh};
use crate::{Complex64, Error, Result};

/// Factors that differ by less than this share are the same.
const SAME_FACTOR: f64 = 1e-9;
/// The normals of facets that are translates have a product below this, however their coordinates were rounded.
const PARALLEL: f64 = -1.0 + 1e-6;

#[derive(Clone, Debug, Default)]
pub(super) struct Seams {
    joints: Vec<Joint>,
    twins: [Vec<Twin>; 3],
    /// Those of the joints' facets, ascending.
    labels: Vec<u32>,
}

/// Two facets that are one. Each has one cell, and neither counts as boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Joint {
    pub from: BoundaryFacet,
    pub to: BoundaryFacet,
    /// A function on `to` is this times that on `from`.
    pub factor: Complex64,
}

/// A vertex, edge or face that stands for another, which is itself no twin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Twin {
    pub entity: u32,
    pub original: u32,
    /// A function on `entity` is this times that on `original`.
    pub factor: Complex64,
}

/// Two entities by their numbers, and the factor from the first to the second.
pub(super) type Tie = ([u32; 2], Complex64);

/// A joint that is still to be made.
pub(super) struct Stitch {
    /// Each vertex of the first facet, and its image in the second.
    pub vertices: Vec<[u32; 2]>,
    pub factor: Complex64,
}

impl Stitch {
    fn is_increasing(&self) -> bool {
        let agree = |a: &[u32; 2], b: &[u32; 2]| (a[0] < b[0]) == (a[1] < b[1]);
        self.vertices.iter().all(|a| self.vertices.iter().all(|b| agree(a, b)))
    }

    /// The vertices of the first facet or the second, ascending.
    pub(super) fn side(&self, which: usize) -> Vec<u32> {
        let mut vertices: Vec<u32> = self.vertices.iter().map(|pair| pair[which]).collect();
        vertices.sort_unstable();
        vertices
    }
}

/// The twins that these ties make, by ascending entity, with the lowest of each class as its original.
/// The error is an entity that two chains of ties give different factors.
pub(super) fn classes(ties: impl Iterator<Item = Tie>) -> Result<Vec<Twin>, u32> {
    let both_ways = |([a, b], factor): Tie| [([a, b], factor), ([b, a], factor.inv())];
    let mut steps: Vec<Tie> = ties.flat_map(both_ways).collect();
    steps.sort_by_key(|step| step.0);
    let mut found: BTreeMap<u32, Twin> = BTreeMap::new();
    for &([original, _], _) in &steps {
        if found.contains_key(&original) {
            continue;
        }
        let mut open = vec![(original, Complex64::ONE)];
        while let Some((entity, factor)) = open.pop() {
            if let Some(known) = found.get(&entity) {
                if (known.factor - factor).norm() > SAME_FACTOR * factor.norm() {
                    return Err(entity);
                }
                continue;
            }
            found.insert(entity, Twin { entity, original, factor });
            let later = &steps[steps.partition_point(|step| step.0[0] < entity)..];
            let own = later.iter().take_while(|step| step.0[0] == entity);
            open.extend(own.map(|&([_, next], step)| (next, factor * step)));
        }
    }
    Ok(found.into_values().filter(|twin| twin.entity != twin.original).collect())
}

/// The entity that one stands for, among `twins` in ascending order. That may be itself.
pub(super) fn original(twins: &[Twin], entity: u32) -> u32 {
    twins.binary_search_by_key(&entity, |twin| twin.entity).map_or(entity, |k| twins[k].original)
}

impl Mesh {
    pub(crate) fn joints(&self) -> &[Joint] {
        &self.seams.joints
    }

    /// Those of a dimension below the mesh's, by ascending entity.
    pub(crate) fn twins(&self, dimension: usize) -> &[Twin] {
        self.seams.twins.get(dimension).map_or(&[], |own| own)
    }

    /// Whether a seam joins facets that are not parallel and opposite, as those of a sector are not.
    pub(crate) fn has_turned_seams(&self) -> bool {
        let normal = |own: BoundaryFacet| {
            let centre = self.cell_type(own.cell as usize).facet(own.local.into()).centre();
            self.map(own.cell as usize).tangent(centre).unit_normal(own.local.into())
        };
        self.joints()
            .iter()
            .any(|own| crate::element::dot(normal(own.from), normal(own.to)) > PARALLEL)
    }

    /// The facets of the boundary, and then those of the seams.
    pub(crate) fn one_sided_facets(&self) -> impl Iterator<Item = &BoundaryFacet> + Clone {
        let seams = self.joints().iter().flat_map(|joint| [&joint.from, &joint.to]);
        self.boundary_facets().iter().chain(seams)
    }

    /// Whether some of these [`Self::boundaries`] have facets on a seam, and none has any on the boundary.
    pub(crate) fn is_periodic_side(&self, groups: &[u32]) -> bool {
        let has = |label: &Vec<u32>| label.iter().any(|group| groups.contains(group));
        self.seams.labels.iter().any(|&label| has(&self.facet_labels()[label as usize]))
            && !self.boundary_labels().iter().any(has)
    }

    pub(super) fn stitch(&self, joint: &Joint) -> Stitch {
        let [from, to] = [joint.from, joint.to].map(|own| self.vertices_of(&own));
        Stitch { vertices: from.zip(to).map(Into::into).collect(), factor: joint.factor }
    }

    /// The mesh with just these joints. No facet is in two, and each has one cell.
    pub(super) fn sew(mut self, mut stitches: Vec<Stitch>) -> Result<Self> {
        let mut boundary: Vec<BoundaryFacet> = self.one_sided_facets().copied().collect();
        boundary.sort_unstable_by_key(|side| side.facet);
        (self.topology.boundary, self.seams) = (boundary, Seams::default());
        // The two sides must agree on how they are bisected.
        self.markings.clear();
        if !stitches.iter().all(Stitch::is_increasing) {
            let numbers = self.seam_numbers(&stitches)?;
            let vertices = stitches.iter_mut().flat_map(|own| own.vertices.as_flattened_mut());
            vertices.for_each(|vertex| *vertex = numbers[*vertex as usize]);
            self = self.renumbered(&numbers)?;
        }
        if let Some(twisted) = stitches.iter().find(|own| !own.is_increasing()) {
            return Err(Error::input(format!(
                "the periodic sides of {} twist the facet at {}, whose vertices are copies of one \
                 another; mesh again with more cells between the sides",
                self.name,
                self.show_vertex(twisted.vertices[0][0])
            )));
        }
        let tie = |own: &Stitch| {
            let facets = [0, 1].map(|which| self.find_facet(own.side(which).into_iter()));
            (facets.map(|facet| facet.expect("a stitch is between facets")), own.factor)
        };
        let ties: Vec<Tie> = stitches.iter().map(tie).collect();
        self.close_seams(&ties)?;
        self.sort_labels();
        Ok(self)
    }

    /// A new number for each vertex, in which twins follow one another. Only on a mesh that is one cell
    /// across has a facet two of them, and then any translation keeps their order.
    fn seam_numbers(&self, stitches: &[Stitch]) -> Result<Vec<u32>> {
        let ties =
            stitches.iter().flat_map(|own| own.vertices.iter().map(|&two| (two, own.factor)));
        let twins = classes(ties).map_err(|vertex| self.torn(vertex))?;
        let key = |vertex: u32| (original(&twins, vertex), self.points[vertex as usize], vertex);
        let mut order: Vec<_> = (0..self.vertex_count() as u32).map(key).collect();
        order.sort_by(|a, b| {
            a.0.cmp(&b.0).then(generic_height(a.1).total_cmp(&generic_height(b.1)))
        });
        let mut numbers = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(own, number)| numbers[own.2 as usize] = number);
        Ok(numbers)
    }

    /// Takes these pairs of facets out of the boundary of a mesh that has no seams yet, and joins them
    /// with their vertices in ascending order.
    pub(super) fn close_seams(&mut self, facets: &[Tie]) -> Result<()> {
        if facets.is_empty() {
            return Ok(());
        }
        let boundary = &mut self.topology.boundary;
        let mut is_joined = vec![false; boundary.len()];
        let mut take = |facet: u32| {
            let place = boundary.partition_point(|side| side.facet < facet);
            is_joined[place] = true;
            boundary[place]
        };
        let joint = |&([from, to], factor): &Tie| Joint { from: take(from), to: take(to), factor };
        self.seams.joints = facets.iter().map(joint).collect();
        let mut is_joined = is_joined.into_iter();
        boundary.retain(|_| is_joined.next() == Some(false));
        self.list_seam_labels();

        for k in 0..self.dimension {
            let ties = self.joints().iter().flat_map(|joint| {
                let [from, to] = [&joint.from, &joint.to].map(|side| self.entities_of(side, k));
                from.into_iter().zip(to).map(|pair| (pair.into(), joint.factor))
            });
            // Factors that agree at the vertices agree everywhere.
            self.seams.twins[k] = classes(ties).map_err(|vertex| self.torn(vertex))?;
        }
        Ok(())
    }

    /// Those of dimension `k` in a facet. They ascend, and so are in the order of their vertices.
    fn entities_of(&self, side: &BoundaryFacet, k: usize) -> Vec<u32> {
        let (cell, cell_type) = (side.cell as usize, self.cell_type(side.cell as usize));
        let (facet, all) = (cell_type.facet(side.local.into()), cell_type.entities(k));
        let within = (0..all.len()).filter(|&index| facet.contains(&all[index]));
        let mut numbers: Vec<u32> =
            within.map(|index| self.entity(cell, k, index) as u32).collect();
        numbers.sort_unstable();
        numbers
    }

    fn list_seam_labels(&mut self) {
        let Seams { joints, labels, .. } = &mut self.seams;
        *labels = joints.iter().flat_map(|joint| [joint.from.label, joint.to.label]).collect();
        labels.sort_unstable();
        labels.dedup();
    }

    /// Puts the labels that some boundary facet still has before the others.
    fn sort_labels(&mut self) {
        let mut is_outer = vec![false; self.facet_labels().len()];
        self.boundary_facets().iter().for_each(|side| is_outer[side.label as usize] = true);
        let mut order: Vec<usize> = (0..is_outer.len()).collect();
        order.sort_by_key(|&label| !is_outer[label]);
        let mut numbers = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&label, number)| numbers[label] = number);

        let groups = Arc::make_mut(&mut self.groups);
        groups.facet_labels = order.iter().map(|&own| groups.facet_labels[own].clone()).collect();
        groups.boundary_label_count = is_outer.iter().filter(|&&own| own).count();
        let seams = self.seams.joints.iter_mut().flat_map(|own| [&mut own.from, &mut own.to]);
        let others = self.topology.boundary.iter_mut().chain(&mut self.topology.interfaces);
        seams.chain(others).for_each(|side| side.label = numbers[side.label as usize]);
        self.list_seam_labels();
    }

    pub(super) fn show_vertex(&self, vertex: u32) -> String {
        show(&self.points[vertex as usize][..self.dimension])
    }

    fn torn(&self, vertex: u32) -> Error {
        Error::input(format!(
            "the periodic sides of {} lead from {} back to itself with a factor that is not 1, as \
             on the axis of a rotation; change the factors, or leave that point out of the domain",
            self.name,
            self.show_vertex(vertex)
        ))
    }
}
