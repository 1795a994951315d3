//! The command `example`: the starter problems, which are built into the program.

use serde_json::json;

use crate::columns::aligned;
use crate::console;
use crate::failure::{Failure, Outcome};

/// Pairs each file's name with its text.
macro_rules! embedded {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../../examples/", $name)))),*]
    };
}

/// The first line of each says what it is.
const PROBLEMS: &[(&str, &str)] = embedded!(
    "poisson.toml",
    "peak.toml",
    "corner.toml",
    "fichera.toml",
    "disc.toml",
    "bracket.toml",
    "housing.toml",
    "helmholtz.toml",
    "grating.toml",
    "loaded-bracket.toml",
    "cylinder.toml",
    "scattering.toml",
    "boundary-layer.toml",
    "layer-1d.toml",
    "form.toml"
);

const MESHES: &[(&str, &str)] =
    embedded!("bracket.msh", "housing.msh", "loaded-bracket.msh", "cylinder.msh", "scattering.msh");

pub fn run(name: Option<&str>, json: bool) -> Outcome {
    let Some(name) = name else { return list(json) };
    let wanted = name.to_lowercase().replace('_', "-");
    let is_wanted = |(file, _): &&(&str, &str)| *file == wanted || short(file) == wanted;
    let Some((file, text)) = PROBLEMS.iter().chain(MESHES).find(is_wanted) else {
        let names: Vec<&str> = PROBLEMS.iter().chain(MESHES).map(|(file, _)| short(file)).collect();
        let names = names.join(", ");
        return Err(Failure::BadInput(format!(
            "there is no example \"{name}\"; the choices are {names}"
        )));
    };
    let meshes = MESHES.iter().filter(|(mesh, _)| text.contains(&format!("\"{mesh}\"")));
    console::notices(meshes.map(|(mesh, _)| {
        format!("this problem needs its mesh beside it: riesz example {mesh} > {mesh}")
    }));
    if json {
        console::print_json(&json!({ "file": file, "text": text }))
    } else {
        console::print(text)
    }
}

fn list(json: bool) -> Outcome {
    let title =
        |text: &'static str| text.lines().next().unwrap_or("").trim_matches(['#', ' ', '.']);
    let rows = PROBLEMS.iter().map(|(file, text)| (short(file), title(text)));
    if json {
        let rows: Vec<_> =
            rows.map(|(name, shows)| json!({ "name": name, "shows": shows })).collect();
        return console::print_json(&json!({ "examples": rows }));
    }
    let rows: Vec<_> = rows.map(|(name, shows)| vec![name.into(), shows.into()]).collect();
    console::print(
        aligned(&["name", "shows"], &rows, 2)
            + "\nSave one with:   riesz example poisson > poisson.toml\n\
               And a mesh with: riesz example bracket.msh > bracket.msh\n",
    )
}

fn short(file: &str) -> &str {
    file.trim_end_matches(".toml")
}
