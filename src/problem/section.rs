//! The sections of a problem file, the keys that each may hold, and choices among names.

use super::tree::{Node, Place, Value, excerpt};
use crate::error::suggest;
use crate::{Error, Result};

/// The names in `[parameters]` are the user's own.
pub(super) const KEYS: [(&str, &[&str]); 13] = [
    (
        "mesh",
        &[
            "shape",
            "file",
            "cell_type",
            "cells",
            "size",
            "jitter",
            "refine",
            "geometry",
            "periodic",
        ],
    ),
    ("parameters", &[]),
    (
        "equation",
        &[
            "kind",
            "diffusion",
            "convection",
            "reaction",
            "source",
            "exact",
            "young",
            "poisson",
            "plane",
            "viscosity",
            "exact_pressure",
            "wavenumber",
            "permittivity",
            "permeability",
        ],
    ),
    ("pml", &["inside", "reflection"]),
    ("method", &["formulation", "order", "test_order", "test_norm", "route", "quadrature_order"]),
    (
        "boundary",
        &[
            "on",
            "dirichlet",
            "neumann",
            "robin",
            "traction",
            "pressure",
            "symmetry",
            "opening",
            "impedance",
        ],
    ),
    ("solver", &["kind", "device"]),
    ("adapt", &["marking", "fraction", "tolerance", "relative_tolerance", "steps", "max_unknowns"]),
    ("probe", &["name", "at", "from", "to", "points"]),
    ("integral", &["name", "of", "on", "over", "side"]),
    ("surface", &["on", "level_set"]),
    ("periodic", &["from", "to", "factor"]),
    (
        "form",
        &[
            "trial",
            "test",
            "define",
            "bilinear",
            "load",
            "test_norm",
            "skeleton_test_norm",
            "centre_test_norm",
            "test_product",
            "energy",
            "exact",
            "balance_law",
            "fix_mean",
            "free_mode",
            "conserve",
            "field",
            "magnitude",
            "force",
            "outflow",
        ],
    ),
];

/// The keys of `[[boundary]]` beside a `[form]`.
pub(super) const FORM_BOUNDARY: [&str; 6] =
    ["on", "fix", "fix_component", "fix_normal", "fix_tangential", "omit"];

/// The sections that may come any number of times.
pub(super) const REPEATED: [&str; 5] = ["boundary", "probe", "integral", "surface", "periodic"];

/// A whole file, with no unknown key in it. A section that is left out is empty.
pub(super) struct Sections<'a> {
    pub mesh: Section<'a>,
    pub parameters: &'a [Node],
    pub equation: Section<'a>,
    pub pml: Option<Section<'a>>,
    pub form: Option<Section<'a>>,
    pub method: Section<'a>,
    pub boundary: Vec<Section<'a>>,
    pub solver: Section<'a>,
    pub adapt: Section<'a>,
    pub probe: Vec<Section<'a>>,
    pub integral: Vec<Section<'a>>,
    pub surface: Vec<Section<'a>>,
    pub periodic: Vec<Section<'a>>,
}

impl<'a> Sections<'a> {
    pub(super) fn new(root: &'a Node) -> Result<Self> {
        let file = Section::unchecked(root)?;
        let parameters = file.get("parameters").map(Section::unchecked).transpose()?;
        let parameters = parameters.map_or(&[][..], |section| section.entries);
        let names = KEYS.map(|(name, _)| name);
        if let Some(stray) = file.entries.iter().find(|entry| !names.contains(&&*entry.key)) {
            return Err(match parameters.iter().any(|parameter| parameter.key == stray.key) {
                true => misplaced(stray, "parameters"),
                false => unknown(stray, "section", "", &names),
            });
        }
        let mut periodic = file.get("periodic").map_or(&[][..], Node::items).iter();
        if let Some(stray) = periodic.find(|node| matches!(node.value, Value::Truth(_))) {
            return Err(misplaced(stray, "mesh"));
        }
        refuse_mixture(&file)?;
        let checked = |node: &'a Node| match &*node.key {
            "boundary" if file.get("form").is_some() => Section::new(node, &FORM_BOUNDARY),
            name => Section::new(node, keys_of(name)),
        };
        let section = |name| file.get(name).map_or(Ok(Section { entries: &[], ..file }), checked);
        let repeated = |name| -> Result<Vec<Section>> {
            file.get(name).map_or(&[][..], Node::items).iter().map(checked).collect()
        };
        Ok(Self {
            mesh: section("mesh")?,
            parameters,
            equation: section("equation")?,
            pml: file.get("pml").map(checked).transpose()?,
            form: file.get("form").map(checked).transpose()?,
            method: section("method")?,
            boundary: repeated("boundary")?,
            solver: section("solver")?,
            adapt: section("adapt")?,
            probe: repeated("probe")?,
            integral: repeated("integral")?,
            surface: repeated("surface")?,
            periodic: repeated("periodic")?,
        })
    }
}

fn keys_of(section: &str) -> &'static [&'static str] {
    KEYS.iter().find(|(name, _)| *name == section).map_or(&[], |row| row.1)
}

/// A problem has either a shipped equation or a typed form, and neither takes the keys of the other.
fn refuse_mixture(file: &Section) -> Result<()> {
    let find = |section: &str, keys: &[&str]| {
        let tables = file.get(section).map_or(&[][..], Node::items).iter();
        let mut entries = tables.flat_map(Section::unchecked).flat_map(|table| table.entries);
        entries.find(|entry| entry.key != "on" && keys.contains(&&*entry.key))
    };
    if file.get("form").is_none() {
        return find("boundary", &FORM_BOUNDARY).map_or(Ok(()), |stray| {
            Err(stray.error(" is a condition of a typed form, and the problem has no [form]"))
        });
    }
    let strays = [
        (file.get("equation"), "the form takes its place, with data from [parameters]"),
        (file.get("pml"), "write the layer's complex coefficients into the form"),
        (find("method", &["formulation"]), "the form is the formulation"),
        (find("method", &["test_order"]), "the degrees are those in the form's test"),
        (find("method", &["test_norm"]), "the form has a test_norm of its own"),
        (
            find("boundary", keys_of("boundary")),
            "fix a trial function, as in fix = { u = 0 }, or add a boundary(…) term to the form",
        ),
        (find("form", &["source"]), "write load = \"cell(f, v)\""),
    ];
    strays
        .into_iter()
        .find_map(|(stray, cure)| Some((stray?, cure)))
        .map_or(Ok(()), |(stray, cure)| {
            Err(stray.error(format_args!(" does not go with [form]: {cure}")))
        })
}

/// A table with fixed keys.
#[derive(Clone, Copy)]
pub(super) struct Section<'a> {
    pub place: &'a Place,
    pub entries: &'a [Node],
}

impl<'a> Section<'a> {
    pub(super) fn new(node: &'a Node, keys: &[&str]) -> Result<Self> {
        let section = Self::unchecked(node)?;
        match section.entries.iter().find(|entry| !keys.contains(&&*entry.key)) {
            Some(stray) => Err(unknown(stray, "key", &format!(" in {}", title(&node.key)), keys)),
            None => Ok(section),
        }
    }

    fn unchecked(node: &'a Node) -> Result<Self> {
        match &node.value {
            Value::Table(entries) => Ok(Self { place: &node.place, entries }),
            _ => Err(node.mismatch(format_args!("a section, written {}", title(&node.key)))),
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&'a Node> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// What the value of `key` stands for. Letter case, hyphens, underscores and spaces are free.
    pub(super) fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(node) = self.get(key) else { return Ok(None) };
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let Value::Text(text) = &node.value else {
            return Err(node.mismatch(format_args!("one of {}", names.join(", "))));
        };
        let is_filler =
            |c: char| c.is_whitespace() || "-_\u{2010}\u{2011}\u{2013}\u{2212}".contains(c);
        let fold = |name: &str| name.to_lowercase().replace(is_filler, "");
        match choices.iter().find(|choice| fold(choice.0) == fold(text)) {
            Some(choice) => Ok(Some(choice.1)),
            None => Err(node.place.error(format_args!(
                "there is no {key} \"{}\"; {}",
                excerpt(text),
                suggest(text, &names)
            ))),
        }
    }
}

fn title(name: &str) -> String {
    match name {
        _ if REPEATED.contains(&name) => format!("[[{name}]]"),
        "robin" | "impedance" | "balance_law" => name.to_owned(),
        _ => format!("[{name}]"),
    }
}

fn unknown(stray: &Node, what: &str, within: &str, known: &[&str]) -> Error {
    if stray.key == "tolerance" && within.contains("[solver]") {
        return stray.error(format_args!(" does not exist: CG stops once its error cannot show"));
    }
    if within.contains("[form]") && FORM_BOUNDARY.contains(&&*stray.key) {
        return misplaced(stray, "boundary");
    }
    // A stray name is more likely a slip for `on`, or a title, than a part of a probe.
    let home = KEYS.iter().find(|(_, keys)| keys.contains(&&*stray.key) && stray.key != "name");
    let home = home.filter(|(home, _)| *home != "equation" || !within.contains("[form]"));
    if let Some((home, _)) = home {
        return misplaced(stray, home);
    }
    let (key, advice) = (excerpt(&stray.key), suggest(&stray.key, known));
    stray.place.error(format_args!("there is no {what} \"{key}\"{within}; {advice}"))
}

fn misplaced(stray: &Node, home: &str) -> Error {
    let index = if REPEATED.contains(&home) { ".0" } else { "" };
    match stray.place.is_line() {
        true => stray.error(format_args!(" belongs under {}; move it there", title(home))),
        false => stray.error(format_args!(
            " belongs under {}; write {home}{index}.{}",
            title(home),
            excerpt(&stray.key)
        )),
    }
}

/// Refuses a list of sections, such as `[[probe]]`, that is too long.
pub(super) fn check_entries(entries: &[Section]) -> Result<()> {
    const MAX_ENTRIES: usize = 1000;
    entries.get(MAX_ENTRIES).map_or(Ok(()), |extra| {
        Err(extra.place.error(format!("these entries are past the limit of {MAX_ENTRIES}")))
    })
}
