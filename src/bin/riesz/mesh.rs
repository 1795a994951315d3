//! The command `mesh`: what a mesh holds, and so what a problem file can name.

use std::path::PathBuf;

use riesz::Mesh;

use crate::arguments::Overrides;
use crate::failure::Outcome;
use crate::files::ends_in;
use crate::{console, worker};

pub fn run(file: PathBuf, overrides: Overrides, json: bool) -> Outcome {
    let summary = worker::run(move || {
        console::progress("preparing the mesh", 0, None);
        let mesh = match ends_in(&file, "toml") || !overrides.set.is_empty() {
            true => overrides.apply_to(&file)?.mesh()?,
            false => Mesh::read(&file)?,
        };
        console::notices(mesh.notices().to_vec());
        Ok(mesh.summary())
    })?;
    match json {
        true => console::print_json(&summary),
        false => console::print(summary.to_string().trim_end().to_owned() + "\n"),
    }
}
