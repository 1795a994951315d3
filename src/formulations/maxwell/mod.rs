//! Time-harmonic Maxwell's equations as data, and what is known of their method.

mod ultraweak;

use self::ultraweak::{Medium, Wall, times, ultraweak};
use super::vector::{check_dimension, parts, vector};
use super::{Method, Pml, VectorData, cautions, inspections};
use crate::form::{
    Boundary, Caution, Coefficient, Formulation, Operand, Symptom, cross, curl, normal, value,
};
use crate::{Complex64, Expression, Result};

/// Only κ holds the gradients in u, and round-off hides it below this share of ν/width². It is raised to
/// that, which leaves curl u as it is.
const GAUGE: f64 = 1e-12;

/// The iterations that CG takes beyond those for diffusion: at any frequency, and for each unit of kL.
const ITERATIONS: [f64; 2] = [30.0, 40.0];
/// An absorbing layer multiplies them by this.
const IN_LAYER: f64 = 3.0;

#[derive(Clone, Debug)]
enum Condition {
    Dirichlet,
    /// With its admittance, unless that is the medium's.
    Impedance(Option<Coefficient>),
}

/// curl(curl u / μ) − k²εu = source, for the electric field u. A wave exp(ikx) travels towards +x, so a
/// lossy medium has a positive imaginary part of ε.
///
/// With no condition, the tangential part of u is that of `exact` on the whole boundary, or else 0.
/// Otherwise later conditions override earlier ones, and what none covers is a magnetic wall. The fields
/// are `u` and `curl`, which in 2D is a scalar.
#[derive(Clone, Debug)]
#[must_use]
pub struct Maxwell {
    wavenumber: Coefficient,
    permittivity: Coefficient,
    permeability: Coefficient,
    source: Option<Vec<Coefficient>>,
    exact: Option<Vec<Coefficient>>,
    conditions: Vec<(Boundary, Condition, VectorData)>,
    pml: Option<Pml>,
}

impl Maxwell {
    /// With k, the wavenumber in a vacuum.
    pub fn new(wavenumber: impl Into<Coefficient>) -> Self {
        let wavenumber = wavenumber.into().named("wavenumber").positive();
        let (source, exact, conditions, pml) = Default::default();
        Self {
            wavenumber,
            permittivity: 1.0.into(),
            permeability: 1.0.into(),
            source,
            exact,
            conditions,
            pml,
        }
    }

    /// Sets ε, relative to a vacuum. The default is 1.
    pub fn permittivity(self, permittivity: impl Into<Coefficient>) -> Self {
        Self { permittivity: permittivity.into().named("permittivity"), ..self }
    }

    /// Sets μ, relative to a vacuum. Its real part must be positive. The default is 1.
    pub fn permeability(self, permeability: impl Into<Coefficient>) -> Self {
        Self { permeability: permeability.into().named("permeability").positive(), ..self }
    }

    /// Sets the source. The default is derived from `exact` if there is one, and is else 0.
    pub fn source<T: Into<Coefficient>>(self, components: impl IntoIterator<Item = T>) -> Self {
        Self { source: Some(components.into_iter().map(Into::into).collect()), ..self }
    }

    /// Gives the exact u, which turns the error norm on.
    pub fn exact<T: Into<Coefficient>>(self, components: impl IntoIterator<Item = T>) -> Self {
        Self { exact: Some(components.into_iter().map(Into::into).collect()), ..self }
    }

    /// Adds the condition that u has the tangential part of g. With 0, the wall is a perfect conductor.
    pub fn dirichlet(self, on: impl Into<Boundary>, g: impl Into<VectorData>) -> Self {
        self.condition(on.into(), Condition::Dirichlet, g.into())
    }

    /// Adds the condition (curl u / μ) × n − ikY u_t = g, where Y is the medium's admittance √(ε/μ). With
    /// g = 0, a wave that meets the wall head on leaves through it.
    pub fn impedance(self, on: impl Into<Boundary>, g: impl Into<VectorData>) -> Self {
        self.condition(on.into(), Condition::Impedance(None), g.into())
    }

    /// The same with another Y, relative to a vacuum.
    pub fn admittance(
        self,
        on: impl Into<Boundary>,
        y: impl Into<Coefficient>,
        g: impl Into<VectorData>,
    ) -> Self {
        self.condition(
            on.into(),
            Condition::Impedance(Some(y.into().named("admittance"))),
            g.into(),
        )
    }

    /// Makes the mesh outside a box absorb the waves that leave the box.
    pub fn pml(self, pml: Pml) -> Self {
        Self { pml: Some(pml), ..self }
    }

    fn condition(mut self, on: Boundary, condition: Condition, data: VectorData) -> Self {
        self.conditions.push((on, condition, data));
        self
    }

    /// Ultraweak DPG, whose u and curl are broken and of degree p.
    pub fn ultraweak(&self, dimension: usize, method: Method) -> Result<Formulation> {
        check_dimension("maxwell", dimension)?;
        let (k, d) = (&self.wavenumber, dimension);
        let (nu, kappa) = (1.0 / &self.permeability, k * k * &self.permittivity);
        let width = Coefficient::cell_width();
        let lacking = (GAUGE * nu.abs().at_centroid() / (&width * &width)
            - kappa.abs().at_centroid())
        .max(0.0);
        let [stretched, medium] =
            [kappa.clone(), kappa + &lacking].map(|own| self.medium(&nu, &own, d));
        let (stretched, medium) = (stretched?, medium?);

        let exact = self.exact.as_ref().map(|own| vector(own, "exact", d)).transpose()?;
        let magnetic = exact.as_ref().map(|u| times(&stretched.nu, curl(u)));
        let source = match (&self.source, exact.as_ref().zip(magnetic.as_ref())) {
            (Some(source), _) => vector(source, "source", d)?,
            (None, Some((u, h))) => {
                (curl(h) - times(&stretched.kappa, u)).named("the source derived from exact")
            }
            (None, None) => value(vec![0.0; d]),
        };
        let walls = self.walls(d, exact.clone().zip(magnetic))?;
        let orders = method.vector_orders("maxwell", d, [0, 0])?;
        let (mut form, light) = ultraweak(&medium, source, &walls, orders);
        exact.into_iter().for_each(|own| form.exact(own));

        let number = medium.wave.sqrt().at_centroid();
        method.advise(
            &mut form,
            [1, 1],
            (ITERATIONS[0] + ITERATIONS[1] * &number * Coefficient::extent())
                * if self.pml.is_some() { IN_LAYER } else { 1.0 },
            false,
        );
        form.advice.cautions.push(cautions::coarse_wave(number, orders[0]));
        form.advice.cautions.push(Caution {
            symptom: Symptom::Damping(light),
            warning: "the mesh damps the wave, as it does near a resonance, so u may be too \
                weak; raise the order, or refine the mesh",
        });
        let uncovered = walls[0].0.clone();
        form.advice.inspections.extend([
            inspections::uncovered(uncovered, "is a magnetic wall"),
            inspections::gauged(lacking),
        ]);
        form.advice.inspections.extend(self.pml.iter().map(|own| own.inspection(orders[0] + 1)));
        Ok(form)
    }

    /// In an absorbing layer, ε and μ along axis j are multiplied by s₁s₂s₃ / s_j².
    fn medium(&self, nu: &Coefficient, kappa: &Coefficient, d: usize) -> Result<Medium> {
        let square = kappa / nu;
        let stretches = match &self.pml {
            Some(pml) => pml.stretches(d, &complex(&square).sqrt())?,
            None => vec![1.0.into(); d],
        };
        let s = |axis: usize| stretches.get(axis % 3).cloned().unwrap_or(1.0.into());
        let factor = |axis: usize| s(axis + 1) * s(axis + 2) / s(axis);
        Ok(Medium {
            nu: (if d == 2 { 2..3 } else { 0..3 }).map(|axis| nu / factor(axis)).collect(),
            kappa: (0..d).map(|axis| kappa * factor(axis)).collect(),
            wave: square.map(Expression::re).max(0.0),
        })
    }

    /// The first is what no condition covers. `exact` has u and ν curl u.
    fn walls(&self, d: usize, exact: Option<(Operand, Operand)>) -> Result<Vec<(Boundary, Wall)>> {
        let whole = exact.as_ref().map_or([0.0].into(), |_| VectorData::Exact);
        let default = [(Boundary::all(), Condition::Dirichlet, whole)];
        let conditions = if self.conditions.is_empty() { &default[..] } else { &self.conditions };
        let wall = |condition: &Condition, data: &VectorData| -> Result<Wall> {
            let Condition::Impedance(admittance) = condition else {
                return Ok(Wall::Electric(data.resolve(
                    "dirichlet",
                    d,
                    exact.clone().map(|own| own.0),
                )?));
            };
            let own = || complex(&(&self.permittivity / &self.permeability)).sqrt();
            let alpha = Coefficient::from(Complex64::I)
                * &self.wavenumber
                * admittance.clone().unwrap_or_else(own);
            let of_exact = exact.as_ref().map(|(u, h)| cross(h, normal()) - &alpha * u);
            Ok(Wall::Impedance(alpha, data.resolve("impedance", d, of_exact)?))
        };
        let (parts, uncovered) = parts(conditions.iter().map(|own| (&own.0, false)));
        let walls =
            parts.into_iter().zip(conditions).map(|(on, own)| Ok((on, wall(&own.1, &own.2)?)));
        [Ok((uncovered, Wall::Magnetic))].into_iter().chain(walls).collect()
    }
}

/// The same number, whose square root may be imaginary.
fn complex(number: &Coefficient) -> Coefficient {
    number + Coefficient::from(Complex64::ZERO)
}
