//! The contents of a `.vtu` file.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use super::array::{Arrays, Datum};
use super::nodes::Nodes;
use crate::atomic_file::AtomicFile;
use crate::output::part::{Part, sample};
use crate::output::text::{distinct, escaped};
use crate::study::Field;
use crate::{Mesh, Result};

/// VTK's numbers for the line, the triangle and the tetrahedron, and for their Lagrange forms.
const LINEAR_TYPES: [u8; 3] = [3, 5, 10];
const LAGRANGE_TYPES: [u8; 3] = [68, 69, 71];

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
        let degree = fields().map(Field::degree).fold(1, usize::max);
        let nodes = Nodes::new(self.mesh, degree, fields().all(|f| f.space().is_continuous()));
        let (points, cells) = (nodes.point_count(), self.mesh.cell_count());
        let order = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

        // Later versions differ only in the order of a hexahedron's nodes, and fewer programs read them.
        writeln!(file, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        write!(file, r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}" "#)?;
        writeln!(file, r#"header_type="UInt64" compressor="vtkZLibDataCompressor">"#)?;
        writeln!(file, "<UnstructuredGrid>")?;
        self.write_region_names(file)?;
        writeln!(file, r#"<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">"#)?;
        let mut arrays = Arrays { file, cells, nodes_per_cell: nodes.per_cell() };
        self.write_point_data(&mut arrays, &nodes)?;
        self.write_cell_data(&mut arrays)?;

        writeln!(arrays.file, "<Points>")?;
        arrays.write("Points", 3, |cells, out| {
            cells.for_each(|cell| {
                out.extend(nodes.new_in(cell).flat_map(|n| nodes.position(cell, n)))
            });
        })?;
        writeln!(arrays.file, "</Points>\n<Cells>")?;
        match i32::try_from(cells * nodes.per_cell()) {
            Ok(_) => write_cells(&mut arrays, &nodes, |index| index as i32)?,
            Err(_) => write_cells(&mut arrays, &nodes, |index| index as i64)?,
        }
        let kind =
            if degree == 1 { LINEAR_TYPES } else { LAGRANGE_TYPES }[self.mesh.dimension() - 1];
        arrays.write("types", 1, |cells, out| out.extend(cells.map(|_| kind)))?;
        writeln!(file, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    fn write_point_data(&self, arrays: &mut Arrays, nodes: &Nodes) -> io::Result<()> {
        let names = distinct(self.fields.iter().map(|(name, _)| name.clone()));
        let first = &self.fields[0].1;
        let role = if first.is_vector() { "Vectors" } else { "Scalars" };
        let shown = escaped(&format!("{}{}", names[0], views(first)[0].0));
        writeln!(arrays.file, r#"<PointData {role}="{shown}">"#)?;
        for (name, (_, field)) in names.iter().zip(&self.fields) {
            let basis = field.basis(self.mesh.cell_type(0), &nodes.reference_points());
            for (suffix, parts) in views(field) {
                arrays.write(&format!("{name}{suffix}"), parts.len(), |cells, out| {
                    let mut values = Vec::new();
                    for cell in cells {
                        sample(field, &basis, cell, &mut values);
                        for node in nodes.new_in(cell) {
                            let components =
                                || values[node..].iter().step_by(nodes.per_cell()).copied();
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
    // VTK's vectors have three components in any dimension.
    let width = if field.is_vector() { 3 } else { 1 };
    let all = |part: fn(usize) -> Part| (0..width).map(part).collect();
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

fn write_cells<T: Datum>(
    arrays: &mut Arrays,
    nodes: &Nodes,
    index: fn(usize) -> T,
) -> io::Result<()> {
    arrays.write("connectivity", 1, |cells, out| {
        cells.for_each(|cell| out.extend(nodes.connectivity(cell).map(index)));
    })?;
    arrays.write("offsets", 1, |cells, out| {
        out.extend(cells.map(|cell| index((cell + 1) * nodes.per_cell())));
    })
}
