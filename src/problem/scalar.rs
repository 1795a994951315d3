//! The keys of the scalar equation.

use super::pml::read_pml;
use super::section::{Section, Sections};
use super::tree::{Node, Value};
use super::values::Reader;
use crate::Result;
use crate::form::{Boundary, Coefficient};
use crate::formulations::{BoundaryData, Equation};

pub(super) fn read_scalar(
    sections: &Sections,
    conditions: &[(Boundary, &Node)],
    reader: &mut Reader,
) -> Result<Equation> {
    let (section, mut equation) = (&sections.equation, Equation::new());
    if let Some(node) = section.get("diffusion") {
        equation = equation.diffusion_tensor(reader.tensor(node)?);
    }
    if let Some(node) = section.get("convection") {
        equation = equation.convection(reader.vector(node)?);
    }
    if let Some(node) = section.get("reaction") {
        equation = equation.reaction(reader.coefficient(node)?);
    }
    if let Some(node) = section.get("source") {
        equation = equation.source(reader.coefficient(node)?);
    }
    if let Some(node) = section.get("exact") {
        equation = equation.exact(reader.coefficient(node)?);
    }
    if let Some(section) = &sections.pml {
        equation = equation.pml(read_pml(section, reader.scope)?);
    }
    for (on, node) in conditions {
        equation = match &*node.key {
            "dirichlet" => equation.dirichlet(on, reader.data(node)?),
            "neumann" => equation.neumann(on, reader.data(node)?),
            _ => robin(node, reader).map(|(alpha, data)| equation.robin(on, alpha, data))?,
        };
    }
    Ok(equation)
}

fn robin(node: &Node, reader: &mut Reader) -> Result<(Coefficient, BoundaryData)> {
    const FORM: &str = "{ alpha = a, value = g } or { alpha = a, ambient = t }";
    if !matches!(node.value, Value::Table(_)) {
        return Err(node.mismatch(FORM));
    }
    let table = Section::new(node, &["alpha", "value", "ambient"])?;
    let alpha =
        table.get("alpha").ok_or_else(|| node.error(format_args!(" needs alpha: {FORM}")))?;
    let data = match (table.get("value"), table.get("ambient")) {
        (Some(_), Some(ambient)) => {
            return Err(
                ambient.error(" stands for value = alpha * ambient; give only one of the two")
            );
        }
        (Some(value), None) => reader.data(value)?,
        (None, Some(ambient)) => BoundaryData::Ambient(reader.coefficient(ambient)?),
        (None, None) => 0.0.into(),
    };
    Ok((reader.coefficient(alpha)?, data))
}
