//! A study's formulation on its mesh: everything that is computed cell by cell.

mod block;
mod constraints;
mod finite_volumes;
mod flows;
mod freedom;
mod guess;
mod kernel;
mod level;
mod medium;
mod moments;
mod response;
mod routes;
mod second_pass;
mod sink;
mod sweep;

use std::borrow::Cow;

pub(super) use constraints::{Constraints, Imbalance};
pub(super) use flows::{Outflow, totals_by_label};
pub(super) use freedom::Freedom;
pub(super) use kernel::{inner, subtract};
pub(super) use response::Response;
pub use routes::Route;
pub(super) use routes::Scheme;
pub(super) use second_pass::{Estimate, Recovered, SecondPass};
pub(super) use sink::timed;
pub(super) use sweep::{Record, Sweep};

use block::Block;
use level::Levels;
use medium::Medium;

use super::Study;
use crate::element::{CellType, Space};
use crate::form::{
    BalanceLaw, Declaration, Layout, MAX_DEGREE, Stability, Terms, ValueShape, check_data,
};
use crate::solver::Structure;
use crate::system::{CellOrder, Fixed, Numbering, essential_values};
use crate::{Error, Mesh, Result, Scalar};

/// A quadrature of so many more degrees shows how well the usual one integrates the data.
const FINER: usize = 6;

pub(super) struct Discretisation<'a> {
    pub study: &'a Study,
    /// The study's mesh, slit wherever a function is fixed inside the domain.
    pub mesh: Cow<'a, Mesh>,
    pub terms: Terms,
    pub order: CellOrder,
    pub response: Response,
    pub levels: Levels,
    /// None of them is empty.
    blocks: Vec<Block>,
    block_of_cell: Vec<u8>,
}

impl<'a> Discretisation<'a> {
    pub(super) fn new(study: &'a Study) -> Result<Self> {
        let d = study.mesh.dimension();
        let limit = [0, 6, 3, 3][d] * MAX_DEGREE[d] + 28;
        if let Some(order) = study.quadrature_order.filter(|&order| order > limit) {
            let complaint =
                format!("quadrature_order {order} is past the limit of {limit} in {d}D");
            return Err(Error::input(complaint).blaming("quadrature_order"));
        }
        let terms = Terms::new(&study.formulation, study.mesh.cell_types())?;
        let is_constrained = !(terms.conditions.walls.is_empty()
            && terms.conserved.is_empty()
            && terms.modes.is_empty());
        if study.route == Route::Mixed && is_constrained {
            return Err(Error::input(
                "the mixed route cannot impose this formulation's constraints, such as the \
                 balance of its cells; use normal-equations or optimal-test",
            )
            .blaming("route"));
        }
        let mesh = slit(&study.mesh, &terms)?;
        let survey = || {
            check_factors(study)?;
            check_seams(study)?;
            check_data(&terms, &study.formulation.advice.requirements, &mesh)?;
            for part in terms.outer_parts() {
                part.check_outer(&mesh)?.into_iter().for_each(|warning| study.notify(warning));
            }
            let medium = Medium::new(&terms, &mesh)?;
            let levels = Levels::new(&terms, &mesh, &medium)?;
            Ok::<_, Error>((medium, levels))
        };
        let (surveyed, order) = rayon::join(survey, || CellOrder::new(&mesh));
        let (medium, mut levels) = surveyed?;
        let response = Response::new(&terms, &mesh, &order, &medium, &levels);

        let compile = |quadrature| {
            block::blocks(&terms, &mesh, &order, &response.balance_weights, quadrature)
        };
        let blocks = compile(study.quadrature_order)?;
        if let Some(law) = terms.law.as_ref().filter(|_| levels.any_free()) {
            let usual = 2 * terms.test.slots[law.test].space.degree();
            let order = study.quadrature_order.unwrap_or(0).max(usual) + FINER;
            let balanced = levels.balance(&mesh, &blocks, &compile(Some(order))?);
            // A side that no condition covers is the usual cause, and its notice names it.
            let notice = balanced.inspect_err(|_| drop(study.inspect()))?;
            notice.into_iter().for_each(|own| study.notify(own));
        }
        let mut block_of_cell = vec![0; mesh.cell_count()];
        for (block, number) in blocks.iter().zip(0..).skip(1) {
            block.cells.iter().for_each(|&cell| block_of_cell[cell as usize] = number);
        }
        Ok(Self { study, mesh, terms, order, response, levels, blocks, block_of_cell })
    }

    /// Where the element matrices of a system lie.
    pub(super) fn structure<'b>(&'b self, numbering: &'b Numbering) -> Structure<'b> {
        let blocks: Vec<&[u32]> = self.blocks.iter().map(|block| &block.cells[..]).collect();
        Structure::new(&self.terms, &self.mesh, numbering, &blocks, &self.order.cells)
    }

    #[inline]
    fn block_of(&self, cell: u32) -> &Block {
        &self.blocks[usize::from(self.block_of_cell[cell as usize])]
    }

    /// The sum over all the cells of what depends on their type alone.
    pub(super) fn total(&self, count: impl Fn(CellType) -> usize) -> usize {
        self.blocks.iter().map(|block| block.cells.len() * count(block.kind.cell_type)).sum()
    }

    /// The side of a square or cube that would be cut into cells of the mean size, in a domain of
    /// this `measure`.
    pub(super) fn mesh_size(&self, measure: f64) -> f64 {
        let cubes = |block: &Block| block.cells.len() as f64 * block.kind.cell_type.measure();
        let cubes: f64 = self.blocks.iter().map(cubes).sum();
        (measure / cubes).powf(1.0 / self.mesh.dimension() as f64)
    }

    /// About the domain's length over its thickness, and 1 for a square or a cube.
    pub(super) fn slenderness(&self) -> f64 {
        let mesh = &*self.mesh;
        let facets = mesh.boundary_facets().iter();
        let surface: f64 =
            facets.map(|own| mesh.affine(own.cell as usize).facet_measure(own.local.into())).sum();
        (mesh.extent() * surface / (2.0 * mesh.dimension() as f64 * self.response.measure)).max(1.0)
    }

    pub(super) fn is_complex(&self) -> bool {
        self.terms.is_complex() || self.study.has_complex_seams()
    }

    /// The coefficients that the essential conditions give, and one for each free level of u.
    pub(super) fn fixed_values<T: Scalar>(&self) -> Result<Vec<Fixed<T>>> {
        let mut fixed = essential_values(&self.terms, &self.mesh)?;
        if let Some(law) = &self.terms.law {
            let slot = law.potential as u32;
            let pin = |cell: u32| Fixed { cell, slot, function: 0, value: T::ZERO };
            fixed.extend(self.levels.pins().map(pin));
        }
        Ok(fixed)
    }

    /// Whether the system is regular wherever the continuous problem is. That is known of a balance
    /// law in u and its flux alone, if the test degree is high enough.
    pub(super) fn is_proven(&self) -> bool {
        let Terms { trial, test, law, .. } = &self.terms;
        let degree = |layout: &Layout, slot: usize| layout.slots[slot].space.degree();
        let suffices = |law: &BalanceLaw| {
            let on = |own: &Layout| {
                let needed = degree(own, law.flux) + own.cell_type.enrichment();
                degree(&test[own.cell_type], law.test) >= needed.max(degree(own, 0))
            };
            trial.slots.len() == 2 && trial.all().all(on)
        };
        match self.study.stability() {
            Stability::Unknown => law.as_ref().is_some_and(suffices),
            stability => stability == Stability::Proven,
        }
    }

    /// The likely cause of a singular system, and its cure, after `complaint`.
    pub(super) fn explain_singular(&self, complaint: impl Fn(&str) -> Error) -> Error {
        match self.study.stability() {
            Stability::LowTestOrder { chosen, stable } => complaint(&format!(
                "test_order {chosen} is too low for this order; raise it to {stable}"
            ))
            .blaming("test_order"),
            Stability::Proven => complaint(
                "the problem may be at a resonance, or its coefficients or cell sizes may span too \
                 many digits",
            ),
            Stability::Unknown => complaint(
                "the test space may be too small, or a boundary condition may be missing; a \
                     pressure may need fix_mean, and the terms of the test norm need like units",
            ),
        }
    }
}

/// Galerkin's test functions take a periodic factor as the trial functions do, and then the fluxes of
/// the two sides cancel only if its modulus is 1.
fn check_factors(study: &Study) -> Result<()> {
    let mut moduli = study.mesh.joints().iter().map(|joint| joint.factor.norm());
    match moduli.find(|modulus| (modulus - 1.0).abs() > 1e-12) {
        Some(modulus) if study.formulation.is_galerkin() => Err(Error::input(format!(
            "galerkin needs periodic factors of modulus 1, and one has {modulus}; primal and \
             ultraweak take any"
        ))
        .blaming("formulation")),
        _ => Ok(()),
    }
}

/// A seam joins each component to itself, which is wrong for a vector if one side is the other one turned.
fn check_seams(study: &Study) -> Result<()> {
    let has_components = |own: &&Declaration| {
        own.shape != ValueShape::Scalar
            && !own.space.is_nedelec()
            && !matches!(own.space, Space::Broken(_))
    };
    match study.formulation.trials.iter().find(has_components) {
        Some(own) if study.mesh.has_turned_seams() => Err(Error::input(format!(
            "the periodic sides are turned against each other, and the components of {} \
             would not turn with them; use symmetry on those sides, or mesh the whole part",
            own.name
        ))),
        _ => Ok(()),
    }
}

/// The mesh on which the fluxes may jump wherever the continuous functions are fixed.
fn slit<'a>(mesh: &'a Mesh, terms: &Terms) -> Result<Cow<'a, Mesh>> {
    let continuous = |slot: &usize| terms.trial.slots[*slot].space.is_continuous();
    for fix in terms.conditions.essential.iter().filter(|fix| continuous(&fix.slot)) {
        fix.require_one_value(mesh)?;
    }
    let of_slot = |slot: usize| {
        let own = terms.conditions.essential.iter().filter(|fix| fix.slot == slot);
        let mut facets: Vec<_> = own.flat_map(|fix| fix.on.inner_facets(mesh)).collect();
        facets.sort_by_key(|facet| facet.facet);
        facets.dedup_by_key(|facet| facet.facet);
        facets
    };
    let mut lists = (0..terms.trial.slots.len()).filter(continuous).map(of_slot);
    let facets = lists.next().unwrap_or_default();
    if lists.any(|other| !other.iter().map(|own| own.facet).eq(facets.iter().map(|own| own.facet)))
    {
        return Err(Error::input(
            "where one continuous function is fixed inside the domain, all of them must be",
        ));
    }
    Ok(if facets.is_empty() { Cow::Borrowed(mesh) } else { Cow::Owned(mesh.slit(&facets)) })
}
