//! The `[mesh]` section: a built-in shape or a Gmsh file, and its refinements.

use std::path::{Path, PathBuf};

use super::geometry::Geometry;
use super::parameters::Scope;
use super::section::{Section, Sections};
use super::syntax::DECIMAL_COMMA;
use super::tree::{Node, Place, Value};
use crate::error::Whence;
use crate::mesh::{Curving, Grid, ReadOptions, require_room};
use crate::{CellType, Error, Mesh, Result, Shape};

const SHAPES: [(&str, Shape); 7] = [
    ("interval", Shape::Interval),
    ("square", Shape::Square),
    ("cube", Shape::Cube),
    ("l-shape", Shape::LShape),
    ("fichera", Shape::Fichera),
    ("disc", Shape::Disc),
    ("ball", Shape::Ball),
];

/// `None` is the simplex of the shape's dimension.
const CELL_TYPES: [(&str, Option<CellType>); 6] = [
    ("simplex", None),
    ("triangle", Some(CellType::Triangle)),
    ("quadrilateral", Some(CellType::Quadrilateral)),
    ("tetrahedron", Some(CellType::Tetrahedron)),
    ("prism", Some(CellType::Prism)),
    ("hexahedron", Some(CellType::Hexahedron)),
];

/// Whether the cells are straight.
const GEOMETRIES: [(&str, bool); 2] = [("curved", false), ("straight", true)];

const DEFAULT_CELLS: usize = 4;

/// One more would take a single interval past the limit on cells.
const MAX_REFINE: usize = 29;

#[derive(Clone, Debug)]
pub(super) struct Domain {
    source: Source,
    /// The key to blame if the coarse mesh cannot be made.
    place: Place,
    geometry: Geometry,
    refine: usize,
    /// The key to blame if the mesh is too large.
    size_place: Place,
}

#[derive(Clone, Debug)]
enum Source {
    Shape {
        grid: Grid,
        jitter: f64,
    },
    /// `periodic` is the key to blame if the file pairs no sides.
    File {
        path: PathBuf,
        options: ReadOptions,
        periodic: Place,
    },
}

impl Domain {
    pub(super) fn read(sections: &Sections, problem: &Path, scope: &mut Scope) -> Result<Self> {
        let section = &sections.mesh;
        let is_straight = section.choice("geometry", &GEOMETRIES)?.unwrap_or(false);
        let (cell_type, periodic) = (section.choice("cell_type", &CELL_TYPES)?, periodic(section)?);
        let [size, cells, jitter, refine] =
            ["size", "cells", "jitter", "refine"].map(|key| section.get(key));
        let place_of = |node: Option<&Node>| node.map_or(section.place, |node| &node.place).clone();
        let (source, place, extent) = match (section.choice("shape", &SHAPES)?, section.get("file"))
        {
            (Some(shape), None) => {
                if let Some(node) = periodic {
                    return Err(node.error(
                        " = true uses the $Periodic section of a Gmsh file; for a shape, name each \
                         pair of sides as from and to under [[periodic]]",
                    ));
                }
                let bent = section.get("geometry").filter(|_| is_straight && !shape.is_round());
                scope.ignore(bent, "the cells of this shape are straight already");
                let share = |node| scope.number(node, "from 0 to 1", |x| (0.0..=1.0).contains(&x));
                let source = Source::Shape {
                    jitter: jitter.map(share).transpose()?.unwrap_or(0.0),
                    grid: grid(shape, cell_type.flatten(), section, scope)?.straight(is_straight),
                };
                (source, place_of(jitter.or(cells)), cells.map_or(&[][..], Node::items))
            }
            (None, Some(file)) => {
                scope.ignore(cells, "it is for built-in shapes; refine makes a file's mesh finer");
                scope.ignore(size, "it is for built-in shapes; a file's mesh keeps its own size");
                scope.ignore(
                    section.get("cell_type"),
                    "it is for built-in shapes; a file has its own cells",
                );
                scope.ignore(jitter, "it is for built-in shapes");
                let options =
                    ReadOptions::default().straight(is_straight).periodic(periodic.is_some());
                let (path, periodic) = (mesh_path(file, problem)?, place_of(periodic));
                (Source::File { path, options, periodic }, file.place.clone(), file.items())
            }
            (Some(_), Some(file)) => {
                return Err(file.place.error("[mesh] has both a shape and a file; keep one"));
            }
            (None, None) => {
                return Err(section.place.error(
                    "the problem has no mesh; under [mesh], write shape = \"square\" or \
                     file = \"part.msh\"",
                ));
            }
        };
        let times = scope.count(refine, 0)?.unwrap_or(0);
        if let Some(refine) = refine.filter(|_| times > MAX_REFINE) {
            return Err(refine.error(format_args!(" {times} is past the limit of {MAX_REFINE}")));
        }
        // An override is the likelier cause than the file that it changes.
        let sizes = refine.filter(|_| times > 0).into_iter().chain(extent);
        let size_place = place_of(sizes.min_by_key(|node| node.place.is_line()));
        let geometry = Geometry::read(sections, scope)?;
        Ok(Self { source, place, geometry, refine: times, size_place })
    }

    pub(super) fn file(&self) -> Option<&Path> {
        match &self.source {
            Source::File { path, .. } => Some(path),
            Source::Shape { .. } => None,
        }
    }

    pub(super) fn size_place(&self) -> &Place {
        &self.size_place
    }

    /// The mesh, and what `approve` makes of its types and its number of cells, which is called before
    /// anything is built or refined. It also gives the degree to which surfaces are followed.
    pub(super) fn build<T>(
        &self,
        approve: impl FnOnce(&[CellType], f64) -> Result<(T, usize)>,
    ) -> Result<(Mesh, T)> {
        let approve = |types: &[CellType], coarse_cells: f64, curving: Curving| {
            let dimension = types[0].dimension();
            let cells = coarse_cells * 2_f64.powi((dimension * self.refine) as i32);
            let approval = approve(types, cells)?;
            require_room(types, cells, curving).map_err(|error| error.at(&self.size_place))?;
            Result::<_>::Ok(approval)
        };
        let (mesh, (approval, degree)) = match self.source {
            Source::Shape { grid, jitter } => {
                let approval = approve(&[grid.cell_type()], grid.cell_count(), Curving::NONE)?;
                (
                    grid.mesh_for(jitter, approval.1).map_err(|error| error.at(&self.place))?,
                    approval,
                )
            }
            Source::File { ref path, options, ref periodic } => {
                let mesh =
                    Mesh::read_with(path, options).map_err(|error| match error.whence() {
                        Whence::Key("periodic") => error.at(periodic),
                        _ => error.at(&self.place),
                    })?;
                // Surfaces may keep only one layer of cells curved. Each refinement checks again.
                let curving =
                    if self.geometry.has_surfaces() { Curving::NONE } else { mesh.curving() };
                let approval = approve(mesh.cell_types(), mesh.cell_count() as f64, curving)?;
                (mesh, approval)
            }
        };
        // The fault of a surface comes with its own line.
        let locate = |error: Error, place: &Place| match error.whence() {
            Whence::Stated => error,
            _ => error.at(place),
        };
        let mut mesh =
            self.geometry.apply(mesh, degree).map_err(|error| locate(error, &self.place))?;
        for _ in 0..self.refine {
            mesh = mesh.refine().map_err(|error| locate(error, &self.size_place))?;
        }
        Ok((mesh, approval))
    }
}

/// The key `periodic`, if it is true.
fn periodic<'a>(section: &Section<'a>) -> Result<Option<&'a Node>> {
    let Some(node) = section.get("periodic") else { return Ok(None) };
    match &node.value {
        Value::Truth(truth) => Ok(truth.then_some(node)),
        Value::Text(text) if text.trim().eq_ignore_ascii_case("true") => Ok(Some(node)),
        Value::Text(text) if text.trim().eq_ignore_ascii_case("false") => Ok(None),
        _ => Err(node.mismatch("true or false (sides are paired by name under [[periodic]])")),
    }
}

/// The grid that `size` and `cells` lay over a shape.
fn grid(
    shape: Shape,
    cell_type: Option<CellType>,
    section: &Section,
    scope: &mut Scope,
) -> Result<Grid> {
    let dimension = shape.dimension();
    let (mut size, mut cells) = (vec![1.0; dimension], vec![DEFAULT_CELLS; dimension]);
    let mut place = section.place;
    if let Some(node) = section.get("cells") {
        for (count, item) in cells.iter_mut().zip(along_axes(node, shape)?) {
            *count = scope.count(Some(item), 1)?.unwrap_or(DEFAULT_CELLS);
        }
    }
    if let Some(node) = section.get("size") {
        if shape.has_notch() {
            return Err(node.error(format_args!(
                " stretches only the interval, square and cube, and scales the disc and ball; for \
                 the {} at another size, make a mesh in Gmsh",
                name(shape)
            )));
        }
        for (length, item) in size.iter_mut().zip(along_axes(node, shape)?) {
            *length = scope.number(item, "a positive length", |length| length > 0.0)?;
        }
        place = node
            .items()
            .iter()
            .min_by_key(|item| item.place.is_line())
            .map_or(place, |item| &item.place);
    }
    let grid = Grid::new(shape, &size, &cells).map_err(|error| error.at(place))?;
    match cell_type.zip(section.get("cell_type")) {
        Some((cell_type, node)) => grid.of(cell_type).map_err(|error| error.at(&node.place)),
        None => Ok(grid),
    }
}

/// The value for each axis: the items of a list, or else the one value again and again.
fn along_axes(node: &Node, shape: Shape) -> Result<impl Iterator<Item = &Node>> {
    if let Value::List { items, uneven_commas } = &node.value {
        let (dimension, len) = (shape.dimension(), items.len());
        if shape.has_notch() || shape.is_round() {
            return Err(node.mismatch(format_args!("one number for the {}", name(shape))));
        } else if len != dimension {
            let hint = if *uneven_commas { format!("; {DECIMAL_COMMA}") } else { String::new() };
            return Err(node.error(format_args!(
                " must be one number, or one for each axis: the {} has {dimension}, and the list \
                 has {len}{hint}",
                name(shape)
            )));
        }
    }
    Ok(node.items().iter().cycle())
}

fn name(shape: Shape) -> &'static str {
    SHAPES.iter().find(|choice| choice.1 == shape).map_or("shape", |choice| choice.0)
}

/// A path in the file starts from the file's folder, and one in an override from the current one.
fn mesh_path(file: &Node, problem: &Path) -> Result<PathBuf> {
    let name = match &file.value {
        Value::Text(name) if name.contains(char::is_control) => {
            return Err(file.error(
                " holds a control character, since a backslash starts an escape between double \
                 quotes; write / or use single quotes",
            ));
        }
        Value::Text(name) if !name.trim().is_empty() => name,
        _ => return Err(file.mismatch("the path of a Gmsh file")),
    };
    let folder = problem.parent().filter(|_| file.place.is_line()).unwrap_or(Path::new(""));
    // A file from Windows, or with a stray space, means the same mesh.
    let (written, tidy) = (folder.join(name), folder.join(name.trim().replace('\\', "/")));
    Ok(if !written.exists() && tidy.exists() { tidy } else { written })
}
