//! The sections `[equation]` and `[[boundary]]`.

use super::parameters::Scope;
use super::section::{Section, Sections};
use super::settings::Settings;
use super::syntax::DECIMAL_COMMA;
use super::tree::{Node, Place, Value};
use crate::form::{Boundary, Coefficient, Formulation, is_default};
use crate::formulations::{BoundaryData, Equation};
use crate::{Complex64, Error, Expression, Mesh, Result};

const MAX_CONDITIONS: usize = 1000;

/// The equation, and what is left to check once the mesh is known.
#[derive(Clone, Debug)]
pub(super) struct Statement {
    equation: Equation,
    /// Each region that is named, with the key and the place of its entry.
    regions: Vec<(String, String, Place)>,
    /// Lists like `[0,5, 0]` and their lengths. The 0 past the dimension would hide the slip.
    doubtful_lists: Vec<(usize, Error)>,
    /// Where each boundary entry holds, and where it was written.
    conditions: Vec<(Boundary, Place)>,
}

impl Statement {
    pub(super) fn read(sections: &Sections, scope: &mut Scope) -> Result<Self> {
        let (section, entries) = (&sections.equation, &sections.boundary);
        let has_exact = section.get("exact").is_some();
        let mut reader =
            Reader { scope, has_exact, regions: Vec::new(), doubtful_lists: Vec::new() };
        let mut equation = Equation::new();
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
            equation = equation.pml(super::pml::read_pml(section, reader.scope)?);
        }
        if let Some(extra) = entries.get(MAX_CONDITIONS) {
            return Err(extra.place.error(format_args!(
                "the boundary entries are past the limit of {MAX_CONDITIONS}; list several names \
                 in one entry"
            )));
        }
        let mut conditions = Vec::new();
        for entry in entries {
            let on = boundary(entry)?;
            conditions.push((on.clone(), entry.place.clone()));
            equation = reader.condition(equation, on, entry)?;
        }
        let Reader { regions, doubtful_lists, .. } = reader;
        Ok(Self { equation, regions, doubtful_lists, conditions })
    }

    pub(super) fn formulate(&self, dimension: usize, settings: &Settings) -> Result<Formulation> {
        match self.doubtful_lists.iter().find(|(len, _)| *len > dimension) {
            Some((_, error)) => Err(error.clone()),
            None => settings.formulate(dimension, &self.equation),
        }
    }

    pub(super) fn first_condition(&self) -> Option<&Place> {
        self.conditions.first().map(|(_, place)| place)
    }

    /// Looks up every region and boundary, and returns a notice for each entry without effect.
    pub(super) fn check_names(&self, mesh: &Mesh) -> Result<Vec<String>> {
        for (region, key, place) in self.regions.iter().filter(|own| !is_default(&own.0, mesh)) {
            mesh.find_regions(region).map_err(|error| error.at(key).at(place))?;
        }
        // For each boundary label, the last entry that covers it.
        let mut holders = vec![None; mesh.boundary_labels().len()];
        for (index, (on, _)) in self.conditions.iter().enumerate() {
            let covered = holders.iter_mut().zip(on.resolve(mesh)?).filter(|(_, inside)| *inside);
            covered.for_each(|(holder, _)| *holder = Some(index));
        }
        let reaches_inside = |index: usize| !self.conditions[index].0.inner_facets(mesh).is_empty();
        let overridden = (0..self.conditions.len())
            .filter(|&index| !holders.contains(&Some(index)) && !reaches_inside(index));
        let reason = match mesh.boundary_facets() {
            [] => "every side is periodic, so no boundary is left",
            _ => "later ones override all of it",
        };
        let notice = |index: usize| {
            format!("{}: this boundary entry is ignored: {reason}", self.conditions[index].1)
        };
        Ok(overridden.map(notice).collect())
    }
}

struct Reader<'a, 'b> {
    scope: &'a mut Scope<'b>,
    has_exact: bool,
    regions: Vec<(String, String, Place)>,
    doubtful_lists: Vec<(usize, Error)>,
}

impl Reader<'_, '_> {
    fn coefficient(&mut self, node: &Node) -> Result<Coefficient> {
        let coefficient = match &node.value {
            Value::Table(entries) if !entries.is_empty() => {
                let values =
                    self.by_region(node, entries, |reader, entry| reader.uniform(entry))?;
                Coefficient::by_region(values)
            }
            Value::Number(_) | Value::Text(_) => self.uniform(node)?,
            _ => return Err(node.mismatch("a number, an expression or a table by region")),
        };
        Ok(coefficient.written_at(&node.place.to_string()))
    }

    fn uniform(&mut self, node: &Node) -> Result<Coefficient> {
        let mut expression = self.scope.expression(node)?;
        // An i makes the problem complex even from a parameter that goes unused.
        if self.scope.is_complex() && matches!(&*node.key, "source" | "exact") {
            expression = expression * Expression::from(Complex64::ONE).re();
        }
        Ok(expression.into())
    }

    /// Reads each entry of a table under a key such as `diffusion.steel`.
    fn by_region<T>(
        &mut self,
        table: &Node,
        entries: &[Node],
        read: impl Fn(&mut Self, &Node) -> Result<T>,
    ) -> Result<Vec<(String, T)>> {
        let mut values = Vec::new();
        for entry in entries {
            self.regions.push((entry.key.clone(), table.key.clone(), entry.place.clone()));
            let named = Node { key: format!("{}.{}", table.key, entry.key), ..entry.clone() };
            values.push((entry.key.clone(), read(self, &named)?));
        }
        Ok(values)
    }

    /// A matrix by rows, or a table of them by region. A scalar is a matrix of one entry, and among
    /// larger ones that multiple of the identity.
    fn tensor(&mut self, node: &Node) -> Result<Vec<Vec<Coefficient>>> {
        let is_list = |entry: &Node| matches!(entry.value, Value::List { .. });
        let entries = match &node.value {
            Value::Table(entries) if entries.iter().any(is_list) => entries,
            _ => return self.matrix(node),
        };
        let matrices = self.by_region(node, entries, Self::matrix)?;
        let size = matrices.iter().map(|(_, rows)| rows.len()).max().unwrap_or(1);
        let mut sizes = entries.iter().zip(matrices.iter().map(|(_, rows)| rows.len()));
        if let Some((entry, own)) = sizes.find(|&(_, own)| own != 1 && own != size) {
            return Err(entry.error(format_args!(
                " has {own} rows of diffusion, and another region has {size}"
            )));
        }
        let entry = |i: usize, j: usize| {
            let values = matrices.iter().map(|(region, rows)| match rows.len() {
                1 if i == j => (region, rows[0][0].clone()),
                1 => (region, 0.0.into()),
                _ => (region, rows[i][j].clone()),
            });
            Coefficient::by_region(values).written_at(&node.place.to_string())
        };
        Ok((0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect())
    }

    fn matrix(&mut self, node: &Node) -> Result<Vec<Vec<Coefficient>>> {
        if !matches!(node.value, Value::List { .. }) {
            return Ok(vec![vec![self.coefficient(node)?]]);
        }
        let rows = node.items();
        let is_row = |row: &Node| matches!(row.value, Value::List { .. });
        if !(1..=3).contains(&rows.len()) || !rows.iter().all(is_row) {
            return Err(
                node.error(" as a tensor needs a row for each dimension, such as [[2, 0], [0, 3]]")
            );
        }
        let read = |row: &Node| match row.items() {
            items if items.len() == rows.len() => {
                items.iter().map(|item| self.coefficient(item)).collect()
            }
            items => Err(row.error(format_args!(
                " must be square, but has {} rows and a row of {}",
                rows.len(),
                items.len()
            ))),
        };
        rows.iter().map(read).collect()
    }

    /// A list of components, or a table of such lists. In 1D the component may stand alone.
    fn vector(&mut self, node: &Node) -> Result<Vec<Coefficient>> {
        let entries = match &node.value {
            Value::Table(entries) if !entries.is_empty() => entries,
            _ => return self.components(node),
        };
        let lists = self.by_region(node, entries, Self::components)?;
        let len = lists.iter().map(|(_, list)| list.len()).max().unwrap_or(0);
        let is_short =
            |list: &[Coefficient]| list.len() < len && !list.iter().all(Coefficient::is_zero);
        if let Some((entry, _)) = entries.iter().zip(&lists).find(|(_, (_, list))| is_short(list)) {
            return Err(entry.error(format_args!(
                " has fewer components of convection than the {len} of another region"
            )));
        }
        let zero = Coefficient::from(0.0);
        let component = |axis: usize| {
            let values =
                lists.iter().map(|(region, list)| (region, list.get(axis).unwrap_or(&zero)));
            // A plain zero may lie past the dimension.
            let coefficient = match axis > 0 && values.clone().all(|(_, value)| value.is_zero()) {
                true => zero.clone(),
                false => Coefficient::by_region(values),
            };
            coefficient.written_at(&node.place.to_string())
        };
        Ok((0..len).map(component).collect())
    }

    fn components(&mut self, node: &Node) -> Result<Vec<Coefficient>> {
        let items = node.items();
        if let Value::List { uneven_commas: true, .. } = node.value {
            let error = node.error(format_args!(" has too many components: {DECIMAL_COMMA}"));
            match items.len() {
                ..=3 => self.doubtful_lists.push((items.len(), error)),
                _ => return Err(error),
            }
        }
        if !(1..=3).contains(&items.len()) {
            let len = items.len();
            return Err(
                node.error(format_args!(" needs a component for each dimension, but has {len}"))
            );
        }
        items.iter().map(|item| self.coefficient(item)).collect()
    }

    fn condition(&mut self, equation: Equation, on: Boundary, entry: &Section) -> Result<Equation> {
        let mut given =
            ["dirichlet", "neumann", "robin"].into_iter().filter_map(|key| entry.get(key));
        match (given.next(), given.next()) {
            (None, _) => Err(entry
                .place
                .error("this boundary entry has no condition; add dirichlet, neumann or robin")),
            (Some(first), Some(second)) => Err(second.place.error(format_args!(
                "this boundary entry has both {} and {}; give each its own [[boundary]]",
                first.key, second.key
            ))),
            (Some(node), None) => match &*node.key {
                "dirichlet" => Ok(equation.dirichlet(on, self.data(node)?)),
                "neumann" => Ok(equation.neumann(on, self.data(node)?)),
                _ => self.robin(node).map(|(alpha, data)| equation.robin(on, alpha, data)),
            },
        }
    }

    fn robin(&mut self, node: &Node) -> Result<(Coefficient, BoundaryData)> {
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
            (Some(value), None) => self.data(value)?,
            (None, Some(ambient)) => BoundaryData::Ambient(self.coefficient(ambient)?),
            (None, None) => 0.0.into(),
        };
        Ok((self.coefficient(alpha)?, data))
    }

    fn data(&mut self, node: &Node) -> Result<BoundaryData> {
        match &node.value {
            Value::Text(text) if text.trim().eq_ignore_ascii_case("exact") => {
                match self.has_exact {
                    true => Ok(BoundaryData::Exact),
                    false => {
                        Err(node.error(" is \"exact\", but [equation] has no exact; add it there"))
                    }
                }
            }
            _ => self.coefficient(node).map(BoundaryData::Given),
        }
    }
}

fn boundary(entry: &Section) -> Result<Boundary> {
    const WANTED: &str = "a boundary's name or tag, or a list of them";
    let Some(on) = entry.get("on") else {
        return Err(entry.place.error(
            "this boundary entry does not say where it holds; add on = \"NAME\", or on = \"all\"",
        ));
    };
    let name = |item: &Node| match &item.value {
        Value::Text(name) => Ok(name.clone()),
        Value::Number(tag) if tag.fract() == 0.0 && tag.abs() < 1e15 => Ok(tag.to_string()),
        _ => Err(item.mismatch(WANTED)),
    };
    match on.items().iter().map(name).collect::<Result<Vec<_>>>()? {
        names if names.is_empty() => Err(on.mismatch(WANTED)),
        names => Ok(Boundary::from(names).written_at(&on.place.to_string())),
    }
}
