//! One datum on one mesh: the sites on which it may have detail, and what a search finds there.

use std::collections::HashMap;

use rayon::prelude::*;

use super::datum::{Datum, Setting, Weight};
use super::fit::Tables;
use super::screen::Screen;
use super::search::{Finding, search};
use super::site::{Patch, Site};
use crate::element::{CellType, PerType};
use crate::expression::Program;
use crate::form::{Cells, Coefficient, Domain, Sampler};
use crate::mesh::Nets;
use crate::random::Random;
use crate::{Expression, Mesh, Result};

/// The pieces that the searches of one datum follow together, and the fewest and most of one site.
const BREADTH: [f64; 3] = [4096.0, 8.0, 128.0];

pub(super) struct Survey<'a> {
    pub datum: &'a Datum,
    pub mesh: &'a Mesh,
    nets: Nets,
    programs: Programs,
    /// Those of the datum's exchange.
    exchanges: Option<Programs>,
    /// All the sites, unless they are the cells.
    facets: Option<Vec<Site>>,
    /// In the order of the sites.
    pub suspects: Vec<Suspect>,
}

/// A function on the regions, compiled once for all those in which it is the same.
struct Programs {
    distinct: Vec<Program>,
    of_label: Vec<usize>,
    /// Whether it is the same all over each cell.
    is_constant: bool,
}

impl Programs {
    fn new(coefficient: &Coefficient, mesh: &Mesh) -> Result<Self> {
        let expressions = coefficient.resolve(mesh)?;
        let (mut known, mut distinct) = (HashMap::new(), Vec::new());
        let compile = |expression| {
            *known.entry(expression).or_insert_with(|| {
                distinct.push(Program::new(std::slice::from_ref(expression)));
                distinct.len() - 1
            })
        };
        let of_label = expressions.iter().map(compile).collect();
        let is_constant = expressions.iter().all(|own| own.degree() == Some(0));
        Ok(Self { distinct, of_label, is_constant })
    }

    fn on(&self, mesh: &Mesh, site: Site) -> &Program {
        &self.distinct[self.of_label[mesh.region_label(site.cell as usize) as usize]]
    }
}

/// A site whose samples may not tell all.
#[derive(Clone, Copy)]
pub(super) struct Suspect {
    /// Its place among all the sites.
    pub index: usize,
    pub site: Site,
    /// A bound of the integral of the detail.
    pub room: f64,
}

impl<'a> Survey<'a> {
    /// `None` if the samples tell all.
    pub(super) fn new(datum: &'a Datum, mesh: &'a Mesh) -> Result<Option<Self>> {
        Self::of(datum, &datum.coefficient, mesh)
    }

    /// The same for another `coefficient` in the datum's place.
    pub(super) fn of(
        datum: &'a Datum,
        coefficient: &Coefficient,
        mesh: &'a Mesh,
    ) -> Result<Option<Self>> {
        // On a curved cell, a polynomial has a higher degree in the reference coordinates. That counts
        // where it is interpolated. Elsewhere the rule is raised to match.
        let is_exact = |degree: Option<usize>, geometry: usize| {
            degree.is_some_and(|own| {
                own * if datum.essential { geometry } else { 1 } <= datum.exact_degree
            })
        };
        let given = datum.material.as_ref().unwrap_or(coefficient).resolve(mesh)?;
        let degrees: Vec<Option<usize>> = given.iter().map(Expression::degree).collect();
        if degrees.iter().all(|&degree| is_exact(degree, mesh.curved_degree())) {
            return Ok(None);
        }
        let programs = Programs::new(coefficient, mesh)?;
        let exchanges = datum.exchange.as_ref().map(|own| Programs::new(own, mesh)).transpose()?;
        let (facets, nets) = (facets(&datum.domain, mesh)?, Nets::new(mesh));
        let mut survey =
            Self { datum, mesh, nets, programs, exchanges, facets, suspects: Vec::new() };

        let boxes = survey.site_count() / survey.programs.distinct.len();
        let screen =
            |program| (!datum.essential).then(|| Screen::new(mesh, &survey.nets, program, boxes));
        let screens: Vec<Option<Screen>> = survey.programs.distinct.iter().map(screen).collect();
        let suspect = |index: usize| {
            let site = survey.site(index);
            let label = mesh.region_label(site.cell as usize) as usize;
            let screen = screens[survey.programs.of_label[label]].as_ref();
            let exact = is_exact(degrees[label], mesh.geometry_degree(site.cell as usize));
            if exact || screen.is_some_and(|screen| screen.clears(site.cell as usize)) {
                return None;
            }
            let mut patch = survey.patch(site);
            let room = patch.measure * patch.detail(None);
            // Where a conductivity vanishes, as on an axis, its reciprocal has no integral to miss.
            let degenerate = || datum.material.is_some() && patch.has_pole();
            (datum.essential || (room > 0.0 && !degenerate())).then_some(Suspect {
                index,
                site,
                room,
            })
        };
        let suspects = (0..survey.site_count()).into_par_iter().filter_map(suspect).collect();
        survey.suspects = suspects;
        Ok(Some(survey).filter(|survey| !survey.suspects.is_empty()))
    }

    pub(super) fn site_count(&self) -> usize {
        self.facets.as_ref().map_or(self.mesh.cell_count(), Vec::len)
    }

    pub(super) fn site(&self, index: usize) -> Site {
        self.facets.as_ref().map_or(Site { cell: index as u32, facet: None }, |all| all[index])
    }

    pub(super) fn patch(&self, site: Site) -> Patch<'_> {
        Patch::new(self.programs.on(self.mesh, site), self.mesh, &self.nets, site)
    }

    /// The datum's exchange on a site.
    pub(super) fn exchange(&self, site: Site) -> Option<Patch<'_>> {
        let program = self.exchanges.as_ref()?.on(self.mesh, site);
        Some(Patch::new(program, self.mesh, &self.nets, site))
    }

    /// The datum's exchange, if it may have detail of its own.
    pub(super) fn varying_exchange(&self) -> Option<&Coefficient> {
        let varies = self.exchanges.as_ref().is_some_and(|own| !own.is_constant);
        self.datum.exchange.as_ref().filter(|_| varies)
    }

    /// For each type of site. Not to be called inside a parallel loop.
    pub(super) fn tables(&self) -> PerType<&Tables> {
        let of_cell = |&own: &CellType| match self.facets {
            None => vec![own],
            Some(_) => (0..own.facet_count()).map(|facet| own.facet(facet).cell_type).collect(),
        };
        PerType::new(self.mesh.cell_types().iter().flat_map(of_cell), |own| {
            self.datum.fit.tables(own)
        })
    }

    /// What an error weighs on each suspect, if the solution has this `energy` norm.
    pub(super) fn weights(&self, suspects: &[Suspect], energy: f64) -> Result<Vec<Weight>> {
        let Self { datum, mesh, .. } = *self;
        let norm = datum.norm.iter().map(|weight| (weight.clone(), String::new()));
        let sampler = Sampler::new(mesh, norm.collect())?;
        let tables = self.tables();
        let of_chunk = |suspects: &[Suspect]| {
            let cells = Cells::new(mesh, suspects.iter().map(|suspect| suspect.site.cell));
            let norm = sampler.sample_unchecked::<f64>(&cells, &cells.centre(), None);
            let weight = |(member, suspect): (usize, &Suspect)| {
                let patch = self.patch(suspect.site);
                let rule = &tables[patch.cell_type].rule;
                let samples = patch.samples(&rule.points).values;
                datum.weight(&Setting {
                    mesh,
                    map: &patch.map,
                    measure: patch.measure,
                    sampled: samples.iter().zip(&rule.weights).map(|(f, w)| w * f.abs()).sum(),
                    norm: [norm[member], norm[suspects.len() + member]],
                    energy,
                })
            };
            suspects.iter().enumerate().map(weight).collect::<Vec<Weight>>()
        };
        let chunks: Vec<&[Suspect]> = mesh.chunks(suspects, |suspect| suspect.site.cell).collect();
        Ok(chunks.into_par_iter().flat_map_iter(of_chunk).collect())
    }

    /// Searches each suspect, but not for a misfit below its floor.
    pub(super) fn search(&self, suspects: &[Suspect], floors: &[f64]) -> Vec<Finding> {
        let tables = self.tables();
        let total: f64 = suspects.iter().map(|suspect| suspect.room).sum();
        let ([all, fewest, most], count) = (BREADTH, suspects.len() as f64);
        let find = |(suspect, &floor): (&Suspect, &f64)| {
            if suspect.room <= floor && !self.datum.essential {
                return Finding::default();
            }
            let breadth = (all * (suspect.room / total).max(1.0 / count)).clamp(fewest, most);
            // Another mesh gets other draws, so what one search loses the next can find.
            let seed = (self.mesh.cell_count() as u64) << 32 | suspect.index as u64;
            let mut random = Random::new(Random::new(seed).bits());
            let tables = tables[suspect.site.cell_type(self.mesh)];
            search(&mut self.patch(suspect.site), tables, breadth as usize, floor, &mut random)
        };
        suspects.par_iter().zip(floors).map(find).collect()
    }
}

fn facets(domain: &Domain, mesh: &Mesh) -> Result<Option<Vec<Site>>> {
    Ok(match domain {
        Domain::Cell => None,
        Domain::Skeleton => {
            let of_cell = |cell: usize| {
                let facets = 0..mesh.cell_facets(cell).len() as u8;
                facets.map(move |facet| Site { cell: cell as u32, facet: Some(facet) })
            };
            Some((0..mesh.cell_count()).flat_map(of_cell).collect())
        }
        Domain::Boundary(on) => {
            let facets = on.facets(mesh)?.into_iter();
            Some(facets.map(|facet| Site { cell: facet.cell, facet: Some(facet.local) }).collect())
        }
    })
}
