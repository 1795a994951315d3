//! The expression of an integral, with the fields that its names stand for.

use std::collections::BTreeMap;

use super::integral::{Integral, Key};
use super::names::{AXES, component_names};
use crate::expression::Program;
use crate::form::{Declaration, ValueShape};
use crate::{Expression, Result};

/// What a name stands for.
#[derive(Clone, Copy)]
pub(super) enum Input {
    /// A component of a field, or its derivative along an axis.
    Field {
        field: usize,
        component: usize,
        along: Option<usize>,
    },
    Normal(usize),
}

pub(super) struct Integrand {
    pub program: Program,
    /// Its real part and any imaginary one, for their bounds.
    pub parts: Vec<Program>,
    /// For each slot of the program, what it holds, if the text names that.
    pub inputs: Vec<Option<Input>>,
    /// Its degree on an affine cell, if it is a polynomial there.
    pub degree: Option<usize>,
    /// The same in x, y and z alone.
    spatial_degree: Option<usize>,
    pub complex: bool,
}

/// What an integrand can be a function of.
pub(super) struct Setting<'a> {
    pub fields: Vec<&'a Declaration>,
    pub dimension: usize,
    pub complex: bool,
}

impl Integrand {
    pub(super) fn new(integral: &Integral, setting: &Setting, on_facets: bool) -> Result<Self> {
        let refuse = |complaint: String| integral.error(Key::Of, complaint);
        let (known, text) = (setting.names(on_facets), &integral.of);
        let used = Expression::names(text).map_err(|error| refuse(error.to_string()))?;
        for name in &used {
            let is_known = known.iter().any(|(known, _)| known == name);
            match (is_known, integral.parameters.contains_key(name)) {
                (true, true) => {
                    return Err(refuse(format!(
                        "{name} is both a parameter and a value of the solution or the normal; \
                         give the parameter another name"
                    )));
                }
                (false, false) => setting.explain(name).map(refuse).map_or(Ok(()), Err)?,
                _ => {}
            }
        }

        let mut values: BTreeMap<String, Expression> = integral.parameters.clone();
        let (mut inputs, mut degrees, mut is_polynomial) = (Vec::new(), Vec::new(), true);
        for (slot, (name, input)) in known.into_iter().enumerate() {
            let (complex, degree) = match input {
                Input::Field { field, along, .. } => {
                    let own = setting.fields[field];
                    is_polynomial &= !(is_magnitude(own) && used.contains(&name));
                    let degree = own.space.degree().saturating_sub(along.map_or(0, |_| 1));
                    (setting.complex && !is_magnitude(own), degree)
                }
                Input::Normal(_) => (false, 0),
            };
            inputs.push(used.contains(&name).then_some(input));
            degrees.push(degree);
            values.insert(name, Expression::field(slot, complex));
        }
        let expression =
            Expression::parse_with(text, &values).map_err(|error| refuse(error.to_string()))?;
        let imaginary = expression.is_complex().then(|| expression.im());
        let parts = [expression.re()].into_iter().chain(imaginary);
        Ok(Self {
            parts: parts.map(|part| Program::new(&[part])).collect(),
            inputs,
            degree: expression.degree_with(&degrees).filter(|_| is_polynomial),
            spatial_degree: expression.degree_with(&vec![0; degrees.len()]),
            complex: setting.complex || expression.is_complex(),
            program: Program::new(&[expression]),
        })
    }

    /// The same where x, y and z have this degree in the reference coordinates. Derivatives and
    /// normals are no polynomials there, and only count as if they were.
    pub(super) fn degree_on(&self, geometry: usize) -> Option<usize> {
        Some(self.degree? + (geometry - 1) * self.spatial_degree?)
    }

    pub(super) fn uses_slopes(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Some(Input::Field { along: Some(_), .. })))
    }

    pub(super) fn uses_normal(&self) -> bool {
        self.inputs.iter().any(|input| matches!(input, Some(Input::Normal(_))))
    }
}

impl Setting<'_> {
    fn names(&self, on_facets: bool) -> Vec<(String, Input)> {
        let (mut names, axes) = (Vec::new(), &AXES[..self.dimension]);
        for (field, declaration) in self.fields.iter().enumerate() {
            let components = component_names(declaration.name, declaration.shape, self.dimension);
            for (component, name) in components.into_iter().enumerate() {
                let input = |along| Input::Field { field, component, along };
                let slopes = axes.iter().zip(0..).filter(|_| !is_magnitude(declaration));
                names.extend(slopes.map(|(axis, k)| (format!("{name}_{axis}"), input(Some(k)))));
                names.push((name, input(None)));
            }
        }
        let normals = AXES.iter().zip(0..).map(|(axis, k)| (format!("n{axis}"), Input::Normal(k)));
        names.extend(normals.filter(|_| on_facets));
        names
    }

    /// Why a name that looks right has no value here.
    fn explain(&self, name: &str) -> Option<String> {
        let d = self.dimension;
        let (stem, axis) = name.rsplit_once('_').unwrap_or((name, ""));
        let field = |name: &str| self.fields.iter().find(|field| field.name == name);
        let is_past_the_mesh = axis.chars().all(|own| "xyz".contains(own))
            && AXES[d..].iter().any(|own| axis.contains(own));
        if ["nx", "ny", "nz"].contains(&name) {
            Some(format!(
                "{name} is a part of the normal, which only a boundary has; add on = \"BOUNDARY\""
            ))
        } else if let Some(own) = field(name) {
            let components = component_names(name, own.shape, d).join(", ");
            let kind = if own.shape == ValueShape::Vector { "vector" } else { "tensor" };
            Some(format!("{name} is a {kind}; its components are {components}"))
        } else if field(stem).is_some_and(|own| is_magnitude(own)) && AXES.contains(&axis) {
            Some(format!("there is no {name}: {stem} is a magnitude, and has no derivatives"))
        } else if field(stem).is_some() && is_past_the_mesh {
            Some(format!("there is no {name}, because the mesh is {d}D"))
        } else if stem == "sigma" && field(stem).is_none() {
            let cure = match field("stress") {
                Some(_) => "write stress_xx and the like",
                None => "write it with u_x and the like, or use the ultraweak formulation",
            };
            Some(format!("this formulation has no field sigma; {cure}"))
        } else {
            None
        }
    }
}

pub(super) fn is_magnitude(field: &Declaration) -> bool {
    matches!(field.shape, ValueShape::Magnitude(_))
}
