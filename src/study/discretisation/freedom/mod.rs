//! The formulation's free modes, as far as the conditions leave them free on each piece of the mesh.
//!
//! They make the system singular, though its load is consistent. CG does not mind, and the direct solver
//! pins an unknown for each. Afterwards they are taken out of the solution.

mod settle;

use std::collections::BTreeMap;

use super::Discretisation;
use super::kernel::{Candidate, kernel, largest, subtract};
use crate::element::Mapping;
use crate::engine::Pass;
use crate::form::{CHUNK, Mode, ValueShape};
use crate::random::Random;
use crate::system::{Numbering, interpolants};
use crate::{Complex64, Error, Result};

/// b sees a mode if it leaves this share of what it would if nothing cancelled.
const SEEN: f64 = 1e-11;

#[derive(Default)]
pub(in crate::study) struct Freedom {
    piece_of_cell: Vec<u32>,
    /// By piece: the weights of the modes in each free combination.
    combinations: BTreeMap<u32, Vec<Vec<Complex64>>>,
    /// One unknown for each, which together hold them all.
    pub pins: Vec<usize>,
}

/// A mode's coefficients on some cells, with the widest layout's places for each.
type Local = Vec<Complex64>;

impl Discretisation<'_> {
    pub(in crate::study) fn freedom(&self, numbering: &Numbering) -> Result<Freedom> {
        let (mesh, modes) = (&*self.mesh, &self.terms.modes);
        if modes.is_empty() {
            return Ok(Freedom::default());
        }
        let (count, piece_of_cell) = mesh.pieces();
        let mut candidates = self.violations(numbering, count, &piece_of_cell)?;
        for (index, mode) in modes.iter().enumerate() {
            if !self.is_proven() && self.is_seen(mode)? {
                for (k, own) in candidates.iter_mut().flat_map(|own| own.iter_mut().enumerate()) {
                    let size = Complex64::from(if k == index {
                        largest(&own.whole).max(1.0)
                    } else {
                        0.0
                    });
                    own.whole.push(size);
                    own.part.push(size);
                }
            }
        }
        let free = (0..).zip(candidates).map(|(piece, own)| (piece, kernel(own, mesh, numbering)));
        let combinations = free.filter(|own| !own.1.is_empty()).collect();
        let mut freedom = Freedom { piece_of_cell, combinations, pins: Vec::new() };
        for (index, mode) in modes.iter().enumerate() {
            let declaration = &self.study.formulation.trials[mode.function];
            let (name, is_vector) = (declaration.name, declaration.shape == ValueShape::Vector);
            match (freedom.uses(index), mode.is_required) {
                (false, true) => {
                    return Err(Error::input(format!(
                        "the mean of {name} cannot be fixed, since the form and its \
                         conditions settle the level of {name} already; leave the mean out"
                    )));
                }
                (true, false) if is_vector => self.study.notify(format!(
                    "the conditions do not hold {name} in place, so a motion of the whole \
                     can be added to it; this is the solution with none"
                )),
                (true, false) => self.study.notify(format!(
                    "the conditions leave the level of {name} free; this is the solution \
                     with a mean of zero"
                )),
                _ => {}
            }
        }
        self.refuse_hinges(&freedom)?;
        freedom.pins = self.pins(&freedom, numbering)?;
        Ok(freedom)
    }

    /// Pieces that share a vertex share its unknowns, so their modes are not their own.
    fn refuse_hinges(&self, Freedom { piece_of_cell, combinations, .. }: &Freedom) -> Result<()> {
        let mut owners = vec![None; self.mesh.vertex_count()];
        for (cell, piece) in piece_of_cell.iter().enumerate().filter(|_| !combinations.is_empty()) {
            for (corner, &vertex) in self.mesh.cell(cell).iter().enumerate() {
                let owner = *owners[vertex as usize].get_or_insert(piece);
                if owner != piece && [owner, piece].iter().any(|own| combinations.contains_key(own))
                {
                    let place =
                        self.mesh.describe(cell, self.mesh.cell_type(cell).corners()[corner]);
                    return Err(Error::input(format!(
                        "two pieces of the mesh meet only at a point or an edge, at {place}, \
                         which cannot hold them; join them by a whole side, or give each its \
                         own conditions"
                    )));
                }
            }
        }
        Ok(())
    }

    fn local(&self, mode: &Mode, cells: &[u32]) -> Result<Local> {
        let (mesh, layouts) = (&*self.mesh, &self.terms.trial);
        let (mut local, mut places) =
            (vec![Complex64::ZERO; cells.len() * layouts.widest], vec![0; mesh.cell_count()]);
        cells
            .iter()
            .zip(0..)
            .for_each(|(&cell, member)| places[cell as usize] = member * layouts.widest);
        for own in interpolants(&self.terms, mesh, &mode.values, cells)? {
            let positions =
                &layouts.of_cell(mesh, own.cell as usize).slots[own.slot as usize].positions;
            local[places[own.cell as usize] + positions[own.function as usize]] = own.value;
        }
        Ok(local)
    }

    /// The free unknowns that come nearest to a mode on some cells, and zeros for the fixed ones.
    fn nearest(&self, numbering: &Numbering, cells: &[u32], local: &Local) -> Vec<Complex64> {
        let mut values = vec![Complex64::ZERO; numbering.total];
        for (&cell, own) in cells.iter().zip(local.chunks(self.terms.trial.widest)) {
            let kept = numbering.kept(&self.mesh, cell);
            let mut known = own[kept.condensed..][..kept.len].iter().copied().map(Some).collect();
            numbering.turn_back(&self.mesh, cell, &mut known);
            for (&unknown, value) in numbering.of_cell(&self.mesh, cell).iter().zip(known) {
                values[unknown as usize] = value.unwrap_or_default();
            }
        }
        values[numbering.free()..].fill(Complex64::ZERO);
        values
    }

    /// By piece and mode: its values wherever a condition or a seam holds its function, and what of them
    /// the free unknowns cannot give.
    fn violations(
        &self,
        numbering: &Numbering,
        pieces: usize,
        piece_of_cell: &[u32],
    ) -> Result<Vec<Vec<Candidate>>> {
        let (mesh, layouts) = (&*self.mesh, &self.terms.trial);
        let mut on_seam = vec![false; mesh.cell_count()];
        mesh.joints()
            .iter()
            .flat_map(|own| [own.from.cell, own.to.cell])
            .for_each(|cell| on_seam[cell as usize] = true);
        let is_held = |cell: u32, unknown: u32| {
            on_seam[cell as usize] || unknown as usize >= numbering.free()
        };
        let has_one =
            |&cell: &u32| numbering.of_cell(mesh, cell).iter().any(|&own| is_held(cell, own));
        let cells: Vec<u32> = (0..mesh.cell_count() as u32).filter(has_one).collect();
        let slots = mesh.per_type(|own| {
            let mut slots = vec![0; layouts[own].len];
            for (slot, places) in layouts[own].slots.iter().enumerate() {
                places.positions.iter().for_each(|&position| slots[position] = slot);
            }
            slots
        });
        let mut candidates = vec![vec![Candidate::default(); self.terms.modes.len()]; pieces];
        for (index, mode) in self.terms.modes.iter().enumerate() {
            let local = self.local(mode, &cells)?;
            let (values, mut given) =
                (self.nearest(numbering, &cells, &local), vec![Complex64::ZERO; layouts.widest]);
            for (&cell, own) in cells.iter().zip(local.chunks(layouts.widest)) {
                let (kept, map) = (numbering.kept(mesh, cell), mesh.affine(cell as usize));
                let Candidate { whole, part } =
                    &mut candidates[piece_of_cell[cell as usize] as usize][index];
                numbering.gather(mesh, cell, &values, &mut given[kept.condensed..]);
                for (site, unknowns) in kept.sites.iter().zip(numbering.by_site(mesh, cell)) {
                    let slot = |position: usize| &layouts.slots[slots[map.cell_type][position]];
                    let held =
                        site.positions.clone().zip(unknowns).filter(|own| is_held(cell, *own.1));
                    let functions: Vec<usize> = held.map(|own| slot(own.0).function).collect();
                    for position in site
                        .positions
                        .clone()
                        .filter(|&own| functions.contains(&slot(own).function))
                    {
                        let size = match slot(position).space.mapping() {
                            Mapping::Flux => {
                                map.facet_measure(map.cell_type.facet_count() - 1 - site.index)
                            }
                            Mapping::Identity => 1.0,
                        };
                        whole.push(own[position] / size);
                        part.push((own[position] - given[position]) / size);
                    }
                }
            }
        }
        Ok(candidates)
    }

    /// Whether b is not zero for a mode. A curved cell holds only constants exactly, and is left out for others.
    fn is_seen(&self, mode: &Mode) -> Result<bool> {
        let mut random = Random::new(1);
        let is_constant =
            mode.values.iter().flat_map(|own| &own.1).all(|own| own.as_constant().is_some());
        for block in self.blocks.iter().filter(|own| own.kind.degree == 1 || is_constant) {
            let (plan, local) = (&block.compiled.plan, self.local(mode, &block.cells)?);
            let (len, widest) = (plan.input_len(Pass::Condense), self.terms.trial.widest);
            for (cells, local) in block.cells.chunks(CHUNK).zip(local.chunks(CHUNK * widest)) {
                let mut records = vec![Complex64::ZERO; cells.len() * len];
                block.compiled.fill(&self.mesh, cells, &mut records)?;
                for (record, own) in records.chunks(len).zip(local.chunks(widest)) {
                    let scrambled: Local = own.iter().map(|own| own * random.signed()).collect();
                    let [image, reference] = [own, &scrambled].map(|x| {
                        let mut image = vec![Complex64::ZERO; plan.test];
                        plan.subtract(record, x, &mut image);
                        largest(&image)
                    });
                    if image > SEEN * reference {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// The largest entry of each combination, once it is zero at the earlier pins.
    fn pins(&self, freedom: &Freedom, numbering: &Numbering) -> Result<Vec<usize>> {
        // A sample of each piece's cells has points that are far apart.
        let mut of_piece: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for &cell in self.order.cells.iter().filter(|_| !freedom.combinations.is_empty()) {
            of_piece.entry(freedom.piece_of_cell[cell as usize]).or_default().push(cell);
        }
        let mut pins = Vec::new();
        for (piece, combinations) in &freedom.combinations {
            let cells: Vec<u32> = of_piece[piece]
                .iter()
                .copied()
                .step_by(of_piece[piece].len().div_ceil(CHUNK))
                .collect();
            let unknowns: Vec<u32> = cells
                .iter()
                .flat_map(|&cell| numbering.of_cell(&self.mesh, cell))
                .copied()
                .collect();
            let mut vectors = vec![vec![Complex64::ZERO; unknowns.len()]; combinations.len()];
            for (index, mode) in self.terms.modes.iter().enumerate() {
                let values = self.nearest(numbering, &cells, &self.local(mode, &cells)?);
                let values: Local = unknowns.iter().map(|&own| values[own as usize]).collect();
                vectors
                    .iter_mut()
                    .zip(combinations)
                    .for_each(|(sum, own)| subtract(sum, -own[index], &values));
            }
            while let Some(pivot) = vectors.pop() {
                let best =
                    (0..pivot.len()).max_by(|&a, &b| pivot[a].norm().total_cmp(&pivot[b].norm()));
                let Some(best) = best.filter(|&own| pivot[own] != Complex64::ZERO) else {
                    continue;
                };
                for own in &mut vectors {
                    let factor = own[best] / pivot[best];
                    subtract(own, factor, &pivot);
                }
                pins.push(unknowns[best] as usize);
            }
        }
        Ok(pins)
    }
}

impl Freedom {
    fn uses(&self, mode: usize) -> bool {
        self.combinations.values().flatten().any(|own| own[mode] != Complex64::ZERO)
    }
}
