//! Which entry of a table by region holds on each cell.

use std::fmt::Arguments;

use crate::{Error, Expression, Mesh, Result};

/// Whether `key` stands for all the cells that no other entry covers.
pub(crate) fn is_default(key: &str, mesh: &Mesh) -> bool {
    key == "default" && mesh.find_regions(key).is_err()
}

/// An error about a table, from the words that follow its name.
type Complain<'a> = dyn Fn(Arguments) -> Error + 'a;

/// A table's expression for each of the mesh's region labels, from those of each of its entries.
pub(super) fn resolve(
    values: Vec<(&str, Vec<Expression>)>,
    mesh: &Mesh,
    complain: &Complain,
) -> Result<Vec<Expression>> {
    let labels = mesh.region_labels();
    // For each entry, the labels that it covers; for each label, the entries that cover it.
    let mut covers: Vec<Vec<usize>> = Vec::new();
    let mut offers: Vec<Vec<(usize, Expression)>> = vec![Vec::new(); labels.len()];
    let mut default = None;
    for (entry, (key, expressions)) in values.iter().enumerate() {
        if is_default(key, mesh) {
            covers.push(Vec::new());
            default = Some(expressions);
            continue;
        }
        let groups = mesh.find_regions(key).map_err(|e| complain(format_args!(": {e}")))?;
        let covered = |&label: &usize| labels[label].iter().any(|group| groups.contains(group));
        covers.push((0..labels.len()).filter(covered).collect());
        for &label in &covers[entry] {
            offers[label].push((entry, expressions[label].clone()));
        }
    }
    let strictly_inside = |inner: usize, outer: usize| {
        covers[inner].len() < covers[outer].len()
            && covers[inner].iter().all(|label| covers[outer].contains(label))
    };
    let choose = |(label, offers): (usize, &Vec<(usize, Expression)>)| {
        let mut innermost = offers
            .iter()
            .filter(|(outer, _)| !offers.iter().any(|(inner, _)| strictly_inside(*inner, *outer)));
        let Some((first, expression)) = innermost.next() else {
            let fallback = default.as_ref().map(|expressions| expressions[label].clone());
            return fallback.ok_or_else(|| missing_region(complain, &labels[label], mesh));
        };
        match innermost.find(|(_, other)| other != expression) {
            None => Ok(expression.clone()),
            Some((second, _)) => Err(complain(format_args!(
                " has two values where the regions \"{}\" and \"{}\" overlap; give both the \
                     same value, or list regions that do not overlap",
                values[*first].0, values[*second].0
            ))),
        }
    };
    offers.iter().enumerate().map(choose).collect()
}

fn missing_region(complain: &Complain, groups: &[u32], mesh: &Mesh) -> Error {
    match groups.first() {
        Some(&group) => complain(format_args!(
            " has no value for the region \"{}\" of {}; add it, or a default, to the table",
            mesh.regions()[group as usize],
            mesh.name()
        )),
        None => complain(format_args!(
            " is given by region, but some cells of {} are in no region; put them in a \
                 physical group, or give a default",
            mesh.name()
        )),
    }
}
