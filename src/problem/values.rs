//! The values of an equation's keys: coefficients, vectors and tensors, each perhaps by region.

use super::parameters::Scope;
use super::syntax::DECIMAL_COMMA;
use super::tree::{Node, Place, Value};
use crate::form::Coefficient;
use crate::formulations::BoundaryData;
use crate::{Complex64, Error, Expression, Result};

pub(super) struct Reader<'a, 'b> {
    pub scope: &'a mut Scope<'b>,
    pub has_exact: bool,
    pub regions: Vec<(String, String, Place)>,
    pub doubtful_lists: Vec<(usize, Error)>,
}

impl Reader<'_, '_> {
    pub(super) fn coefficient(&mut self, node: &Node) -> Result<Coefficient> {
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
        let coefficient = self.scope.coefficient(node)?;
        // An i makes the problem complex even from a parameter that goes unused.
        if self.scope.is_complex() && matches!(&*node.key, "source" | "exact") {
            return Ok(coefficient * Coefficient::from(Expression::from(Complex64::ONE).re()));
        }
        Ok(coefficient)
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
    pub(super) fn tensor(&mut self, node: &Node) -> Result<Vec<Vec<Coefficient>>> {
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
    pub(super) fn vector(&mut self, node: &Node) -> Result<Vec<Coefficient>> {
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
                " has fewer components of {} than the {len} of another region",
                node.key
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

    pub(super) fn data(&mut self, node: &Node) -> Result<BoundaryData> {
        match self.is_exact(node)? {
            true => Ok(BoundaryData::Exact),
            false => self.coefficient(node).map(BoundaryData::Given),
        }
    }

    /// Whether a condition takes its data from the exact solution.
    pub(super) fn is_exact(&self, node: &Node) -> Result<bool> {
        match is_word(node, "exact") {
            true if !self.has_exact => {
                Err(node.error(" is \"exact\", but [equation] has no exact; add it there"))
            }
            is_exact => Ok(is_exact),
        }
    }
}

pub(super) fn is_word(node: &Node, word: &str) -> bool {
    matches!(&node.value, Value::Text(text) if text.trim().eq_ignore_ascii_case(word))
}
