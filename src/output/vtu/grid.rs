//! The contents of a `.vtu` file.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use rayon::prelude::*;

use super::array::{Arrays, Datum};
use super::lattice::vtk_type;
use super::nodes::Nodes;
use crate::atomic_file::AtomicFile;
use crate::element::Point;
use crate::form::ValueShape;
use crate::output::part::{Part, sample};
use crate::output::text::{distinct, escaped};
use crate::study::Field;
use crate::{Mesh, Result};

/// Named fields on a mesh.
pub(super) struct Grid<'a> {
    pub mesh: &'a Mesh,
    pub fields: Vec<(String, Field)>,
    pub indicators: Option<&'a [f64]>,
}

impl Grid<'_> {
    pub(super) fn write(&self, path: &Path) -> Result<()> {
        AtomicFile::write_with(path, |file| self.write_to(file))
    }

    fn write_to(&self, file: &mut dyn Write) -> io::Result<()> {
        let fields = || self.fields.iter().map(|(_, field)| field);
        let mesh = self.mesh;
        let degree = fields().map(Field::degree).fold(mesh.curved_degree(), usize::max);
        let shared = fields().all(|field| field.space().is_continuous());
        let nodes = Nodes::new(mesh, degree, shared);
        let (points, cells) = (nodes.point_count(), self.mesh.cell_count());
        let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

        // Later versions differ only in the order of a hexahedron's nodes, and fewer programs read them.
        writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        write!(file, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}" "#)?;
        writeln!(file, r#"header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
        writeln!(file, "<UnstructuredGrid>")?;
        self.write_region_names(file)?;
        writeln!(file, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
        let sizes = mesh.per_type(|own| nodes.reference_points(own).len());
        let nodes_per_cell = sizes.values().copied().fold(1, usize::max);
        let mut arrays = Arrays { file, cells, nodes_per_cell };
        self.write_point_data(&mut arrays, &nodes)?;
        self.write_cell_data(&mut arrays)?;

        writeln!(arrays.file, "<Points>")?;
        if shared || mesh.curved_degree() == 1 {
            arrays.write("Points", 3, |cells, out| {
                cells.for_each(|cell| nodes.positions(cell).for_each(|point| out.extend(point)));
            })?;
        } else {
            write_copied_points(&mut arrays, &nodes, &Nodes::new(mesh, degree, true))?;
        }
        writeln!(arrays.file, "</Points>\n<Cells>")?;
        let end = |end: &mut usize, cell: usize| {
            *end += sizes[mesh.cell_type(cell)];
            Some(*end)
        };
        let ends: Vec<usize> = (0..cells).scan(0, end).collect();
        match i32::try_from(cells * nodes_per_cell) {
            Ok(_) => write_cells(&mut arrays, &nodes, &ends, |index| index as i32)?,
            Err(_) => write_cells(&mut arrays, &nodes, &ends, |index| index as i64)?,
        }
        arrays.write("types", 1, |cells, out| {
            out.extend(cells.map(|cell| vtk_type(mesh.cell_type(cell), degree)));
        })?;
        writeln!(file, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn write_point_data(&self, arrays: &mut Arrays, nodes: &Nodes) -> io::Result<()> {
        let names = distinct(self.fields.iter().map(|(name, _)| name.clone()));
        let Some((_, first)) = self.fields.first() else { return Ok(()) };
        let role = match first.shape() {
            ValueShape::Vector => "Vectors",
            ValueShape::Matrix => "Tensors",
            _ => "Scalars",
        };
        let shown = escaped(&format!("{}{}", names[0], views(first)[0].0));
        writeln!(arrays.file, r#"<PointData {role}="{shown}">"#)?;
        for (name, (_, field)) in names.iter().zip(&self.fields) {
            let bases = self.mesh.per_type(|own| field.basis(own, nodes.reference_points(own)));
            for (suffix, parts) in views(field) {
                arrays.write(&format!("{name}{suffix}"), parts.len(), |cells, out| {
                    let mut values = Vec::new();
                    for cell in cells {
                        let basis = &bases[self.mesh.cell_type(cell)];
                        sample(field, basis, cell, &mut values);
                        for node in nodes.new_in(cell) {
                            let components =
                                || values[node..].iter().step_by(basis.nrows()).copied();
                            out.extend(parts.iter().map(|part| part.of(components())));
                        }
                    }
                })?;
            }
        }
        writeln!(arrays.file, "</PointData>")
    }

    fn write_cell_data(&self, arrays: &mut Arrays) -> io::Result<()> {
        writeln!(arrays.file, "<CellData>")?;
        if let Some(indicators) = self.indicators {
            arrays.write("indicator", 1, |cells, out| out.extend_from_slice(&indicators[cells]))?;
        }
        let (mesh, tags) = (self.mesh, region_tags(self.mesh));
        arrays.write("region", 1, |cells, out| {
            out.extend(cells.map(|cell| tags[mesh.region_label(cell) as usize]));
        })?;
        writeln!(arrays.file, "</CellData>")
    }

    /// An array for each name, which holds its tags. Not every reader knows arrays of strings.
    fn write_region_names(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut tags: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for region in self.mesh.regions().iter().filter(|region| region.name.is_some()) {
            tags.entry(escaped(&region.to_string())).or_default().push(region.tag.to_string());
        }
        if tags.is_empty() {
            return Ok(());
        }
        writeln!(file, "<FieldData>")?;
        for (name, tags) in tags {
            let (count, tags) = (tags.len(), tags.join(" "));
            write!(file, r#"<DataArray type="Int64" Name="region {name}" "#)?;
            writeln!(file, r#"NumberOfTuples="{count}" format="ascii">{tags}</DataArray>"#)?;
        }
        writeln!(file, "</FieldData>")
    }
}

/// The arrays that show a field: the end of each one's name, and its components.
fn views(field: &Field) -> Vec<(&'static str, Vec<Part>)> {
    // VTK's vectors and tensors are those of 3D. A component past the field's last is zero.
    let d = field.mesh().dimension();
    let entry = |k: usize| if k / 3 < d && k % 3 < d { k / 3 * d + k % 3 } else { d * d };
    let indices: Vec<usize> = match field.shape() {
        ValueShape::Vector => vec![0, 1, 2],
        ValueShape::Matrix => (0..9).map(entry).collect(),
        _ => vec![0],
    };
    let all = |part: fn(usize) -> Part| indices.iter().copied().map(part).collect();
    match field.is_complex() {
        false => vec![("", all(Part::Real))],
        true => vec![
            ("_real", all(Part::Real)),
            ("_imag", all(Part::Imaginary)),
            ("_magnitude", vec![Part::Magnitude]),
        ],
    }
}

/// For each label, the tag of the region with the fewest cells among those it stands for, or 0.
fn region_tags(mesh: &Mesh) -> Vec<i64> {
    let mut sizes = vec![0_usize; mesh.regions().len()];
    for cell in 0..mesh.cell_count() {
        let regions = &mesh.region_labels()[mesh.region_label(cell) as usize];
        regions.iter().for_each(|&region| sizes[region as usize] += 1);
    }
    let smallest =
        |regions: &Vec<u32>| regions.iter().map(|&r| r as usize).min_by_key(|&r| sizes[r]);
    let tag = |regions| smallest(regions).map_or(0, |region| mesh.regions()[region].tag);
    mesh.region_labels().iter().map(tag).collect()
}

/// Curved neighbours agree on a point only to round-off. So the copies of a point all come from the
/// grid in which it is `shared`, and a viewer can merge them.
fn write_copied_points(arrays: &mut Arrays, nodes: &Nodes, shared: &Nodes) -> io::Result<()> {
    let cells = (0..arrays.cells).into_par_iter();
    let points: Vec<Point> = cells.flat_map_iter(|cell| shared.positions(cell)).collect();
    arrays.write("Points", 3, |cells, out| {
        let mut numbers = Vec::new();
        for cell in cells {
            shared.number(cell, &mut numbers);
            out.extend(nodes.new_in(cell).flat_map(|node| points[numbers[node]]));
        }
    })
}

/// `ends` has the count of the nodes of all cells up to each.
fn write_cells<T: Datum>(
    arrays: &mut Arrays,
    nodes: &Nodes,
    ends: &[usize],
    index: fn(usize) -> T,
) -> io::Result<()> {
    arrays.write("connectivity", 1, |cells, out| {
        let mut numbers = Vec::new();
        for cell in cells {
            nodes.number(cell, &mut numbers);
            out.extend(nodes.order(cell).iter().map(|&node| index(numbers[node])));
        }
    })?;
    arrays.write("offsets", 1, |cells, out| out.extend(ends[cells].iter().copied().map(index)))
}
