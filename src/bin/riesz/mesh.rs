//! The command `mesh`: what a mesh holds, and so what a problem file can name.

use std::path::Path;

use riesz::Mesh;
use riesz::output::{FileKind, check_distinct, check_writable, plot_mesh, write_mesh};

use crate::arguments::MeshJob;
use crate::failure::Outcome;
use crate::files::ends_in;
use crate::{console, worker};

pub fn run(job: MeshJob, json: bool) -> Outcome {
    let MeshJob { file, overrides, output, plot, slice } = job;
    let summary = worker::run(move || {
        console::progress("preparing the mesh", 0, None);
        let is_problem = ends_in(&file, "toml") || !overrides.set.is_empty();
        let problem = is_problem.then(|| overrides.apply_to(&file)).transpose()?;
        let mesh_file = problem.as_ref().and_then(|problem| problem.mesh_file());
        let inputs: Vec<&Path> = [&*file].into_iter().chain(mesh_file).collect();
        let (output, plot) = (output.as_deref(), plot.as_deref());
        check_distinct(&inputs, &Vec::from_iter(output.into_iter().chain(plot)))?;
        output.map_or(Ok(()), |path| check_writable(path, FileKind::Vtu))?;
        plot.map_or(Ok(()), |path| check_writable(path, FileKind::Plot))?;

        let mesh = problem.map_or_else(|| Mesh::read(&file), |problem| problem.mesh())?;
        console::notices(mesh.notices().to_vec());
        plot.map_or(Ok(()), |path| plot_mesh(path, &mesh, slice))?;
        output.map_or(Ok(()), |path| write_mesh(path, &mesh))?;
        Ok(mesh.summary())
    })?;
    match json {
        true => console::print_json(&summary),
        false => console::print(summary.to_string().trim_end().to_owned() + "\n"),
    }
}
