//! What a typed form may declare beside its integrals: its exact solution, its kernels and its outputs.

use super::builder::Builder;
use super::names::{check_name, intern};
use super::table;
use super::text::Spot;
use crate::Result;
use crate::form::{Boundary, Formulation, Function, Operand};
use crate::problem::tree::{Node, Value};

/// The most entries of one key. Each costs a pass over the mesh, or unknowns on every cell.
const MAX_ENTRIES: usize = 32;

type Values = Vec<(Function, Operand)>;
type AddValues = fn(&mut Formulation, Values);
type AddField = fn(&mut Formulation, &'static str, Operand);
type AddIntegrand = fn(&mut Formulation, Boundary, Operand);

impl<'a> Builder<'a> {
    pub(super) fn declarations(&mut self) -> Result<()> {
        if let Some(node) = self.typed.get("exact") {
            let (exact, spot) = self.in_cells(node)?;
            self.step(spot, move |form| form.exact(&exact));
        }
        for node in self.entries("fix_mean", "{ p = 0 }")? {
            let (function, (mean, spot)) = (self.function(&node.key, node)?, self.in_cells(node)?);
            self.step(spot, move |form| form.fix_mean(function, &mean));
        }
        self.kernel("free_mode", Formulation::free_mode)?;
        self.kernel("conserve", Formulation::conserve)?;
        self.fields("field", Formulation::field)?;
        self.fields("magnitude", Formulation::magnitude)?;
        self.integrands("force", Formulation::force)?;
        self.integrands("outflow", Formulation::outflow)
    }

    /// A list of tables, each with the values of some functions.
    fn kernel(&mut self, key: &str, add: AddValues) -> Result<()> {
        for item in limited(key, self.typed.items(key))? {
            let (mut values, mut first): (Values, Option<Spot>) = (Vec::new(), None);
            for node in table(item, "{ u = [1, 0] }")? {
                let (value, spot) = self.on_facets(node)?;
                values.push((self.function(&node.key, node)?, value));
                first.get_or_insert(spot);
            }
            let spot = first.ok_or_else(|| item.mismatch("the values of some functions"))?;
            self.step(spot, move |form| add(form, values.clone()));
        }
        Ok(())
    }

    fn fields(&mut self, key: &str, add: AddField) -> Result<()> {
        for node in self.entries(key, "{ slope = \"grad(u)\" }")? {
            check_name(&node.key).map_err(|cause| node.place.error(cause))?;
            let (name, (operand, spot)) = (intern(&node.key), self.in_cells(node)?);
            self.step(spot, move |form| add(form, name, operand.clone()));
        }
        Ok(())
    }

    /// One operand for the whole boundary, or a table of them by boundary.
    fn integrands(&mut self, key: &str, add: AddIntegrand) -> Result<()> {
        let named =
            |node: &'a Node| (Boundary::from(&*node.key).written_at(&node.place.to_string()), node);
        let parts = match self.typed.get(key) {
            Some(Node { value: Value::Table(entries), .. }) => {
                limited(key, entries)?.iter().map(named).collect()
            }
            whole => Vec::from_iter(whole.map(|node| (Boundary::all(), node))),
        };
        for (on, node) in parts {
            let (operand, spot) = self.on_facets(node)?;
            self.step(spot, move |form| add(form, on.clone(), operand.clone()));
        }
        Ok(())
    }

    fn entries(&self, key: &str, example: &str) -> Result<&'a [Node]> {
        self.typed.get(key).map_or(Ok(&[]), |node| limited(key, table(node, example)?))
    }
}

fn limited<'a>(key: &str, nodes: &'a [Node]) -> Result<&'a [Node]> {
    nodes.get(MAX_ENTRIES).map_or(Ok(nodes), |extra| {
        Err(extra.place.error(format_args!("{key} is past the limit of {MAX_ENTRIES} entries")))
    })
}
