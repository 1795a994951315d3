//! The picture of a solution, of any fields, or of a mesh.

use std::path::Path;

use super::curves::{Panel, staircase};
use super::figure::{Figure, Xy};
use super::lines::with_lines;
use super::map::Map;
use super::plane::Plane;
use super::slice::Slice;
use super::views::{companion, views};
use crate::output::text::grouped;
use crate::study::Field;
use crate::{Error, Mesh, Result, Solution};

const SIDE: f64 = 380.0;
const CURVE_SIZE: Xy = [430.0, 310.0];

/// Draws u at its full degree beside the indicators on the mesh, as SVG or PNG.
///
/// In 1D these are curves, and in 3D a slice on which u varies. A complex u is shown as its real
/// part and its magnitude, and a vector as its magnitude with arrows. Beside a vector goes a scalar
/// field, such as the von Mises stress or the pressure. Below come the fields along each line of the
/// study's probes.
pub fn plot_solution(path: impl AsRef<Path>, solution: &Solution) -> Result<()> {
    draw_solution(solution, None).save(path.as_ref())
}

/// Draws a solution in 3D as [`plot_solution`] does, on a slice of your choice.
pub fn plot_slice(path: impl AsRef<Path>, solution: &Solution, slice: Slice) -> Result<()> {
    draw_solution(solution, Some(slice.through(solution.mesh())?)).save(path.as_ref())
}

fn draw_solution(solution: &Solution, plane: Option<Plane>) -> Figure {
    let (u, indicators) = (solution.u(), solution.indicators());
    let figure = if u.mesh().dimension() == 1 {
        let name = "error indicator";
        let steps = staircase(name, name, u.mesh(), |cell| indicators[cell], CURVE_SIZE);
        Figure::row([Panel::of(u.name(), &u, CURVE_SIZE), steps])
    } else {
        let fields = solution.trial_function().fields();
        let (mut shown, beside) = (views(&u), companion(&fields));
        shown.extend(beside.map(|field| views(field).swap_remove(0)));
        // The displacement varies as much on a neutral plane, where there is no stress to see.
        let guide = beside.filter(|field| field.is_magnitude()).unwrap_or(&u);
        let map = map_for(guide, plane, if shown.len() == 1 { SIDE } else { 0.85 * SIDE });
        let mut figures: Vec<Figure> = shown.iter().map(|view| map.field(view)).collect();
        figures.push(map.indicators(indicators));
        let columns = if figures.len() == 4 { 2 } else { 3 };
        Figure::grid(figures, if map.is_wide() { 1 } else { columns })
    };
    with_lines(figure, &[(String::new(), solution.report())])
}

/// Draws each field as [`plot_solution`] draws u. They may live on different meshes.
pub fn plot_fields(path: impl AsRef<Path>, fields: &[Field]) -> Result<()> {
    if fields.is_empty() {
        return Err(Error::input("there is no field to plot"));
    }
    let draw = |field: &Field| match field.mesh().dimension() {
        1 => vec![Panel::of(field.name(), field, CURVE_SIZE)],
        _ => draw_views(&map_for(field, None, SIDE), field),
    };
    let figures: Vec<Figure> = fields.iter().flat_map(draw).collect();
    let columns = if figures.len() <= 4 { 2 } else { 3 };
    Figure::grid(figures, columns).save(path.as_ref())
}

/// Draws the true cells of a mesh, as SVG or PNG. In 1D it draws their sizes. In 3D it draws a `slice`,
/// or else one that cuts many cells.
pub fn plot_mesh(path: impl AsRef<Path>, mesh: &Mesh, slice: Option<Slice>) -> Result<()> {
    let plane = slice.map_or_else(|| Ok(Plane::for_mesh(mesh)), |slice| slice.through(mesh))?;
    draw_mesh(&format!("{} cells", grouped(mesh.cell_count())), mesh, plane, 1.5 * SIDE)
        .save(path.as_ref())
}

/// A mesh in a box of about this side.
pub(super) fn draw_mesh(title: &str, mesh: &Mesh, plane: Plane, side: f64) -> Figure {
    match mesh.dimension() {
        1 => staircase(title, "h", mesh, |cell| mesh.affine(cell).size(), [side, side / 1.5]),
        _ => Map::new(mesh, plane, side).mesh(title),
    }
}

/// The first view of a field alone, in a box of about this side.
pub(super) fn first_view(field: &Field, plane: Option<Plane>, side: f64) -> Figure {
    if field.mesh().dimension() == 1 {
        return Panel::of(field.name(), field, [side; 2]);
    }
    map_for(field, plane, side).field(&views(field)[0])
}

fn map_for(field: &Field, plane: Option<Plane>, side: f64) -> Map {
    let plane = plane.unwrap_or_else(|| Plane::for_field(field.mesh(), &views(field)[0].probe));
    Map::new(field.mesh(), plane, side)
}

fn draw_views(map: &Map, field: &Field) -> Vec<Figure> {
    views(field).iter().map(|view| map.field(view)).collect()
}
