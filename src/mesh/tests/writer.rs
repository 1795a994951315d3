//! Writes MSH files from the format's specification, to reach the encodings that Gmsh on a
//! little-endian 64-bit machine does not.

use super::*;

#[derive(Clone, Copy, Debug)]
pub(super) struct Format {
    version: &'static str,
    /// The width of `size_t`, or 0 for text.
    size_bytes: usize,
    is_big_endian: bool,
}

pub(super) fn formats() -> Vec<Format> {
    let sizes: [(_, &[usize]); 3] = [("2.2", &[0, 8]), ("4", &[0, 4, 8]), ("4.1", &[0, 4, 8])];
    let mut formats = Vec::new();
    for (version, sizes) in sizes {
        for &size_bytes in sizes {
            formats.push(Format { version, size_bytes, is_big_endian: false });
            formats.extend((size_bytes > 0).then_some(Format {
                version,
                size_bytes,
                is_big_endian: true,
            }));
        }
    }
    formats
}

struct Writer {
    format: Format,
    bytes: Vec<u8>,
}

impl Writer {
    fn text(&mut self, text: &str) {
        self.bytes.extend(text.bytes());
    }

    /// One line of numbers. Each letter of `types` is `i` for int, `s` for size_t, `w` for what
    /// version 4.1 widened or `d` for double, and the last stands for all the rest.
    fn record(&mut self, types: &str, values: impl IntoIterator<Item = f64>) {
        let Format { version, size_bytes, is_big_endian } = self.format;
        for (index, value) in values.into_iter().enumerate() {
            let mut bytes = match types.as_bytes()[index.min(types.len() - 1)] {
                _ if size_bytes == 0 => format!("{value} ").into_bytes(),
                b'd' => value.to_le_bytes().to_vec(),
                b's' => (value as u64).to_le_bytes()[..size_bytes].to_vec(),
                b'w' if version == "4.1" => (value as u64).to_le_bytes()[..size_bytes].to_vec(),
                _ => (value as i32).to_le_bytes().to_vec(),
            };
            if is_big_endian {
                bytes.reverse();
            }
            self.bytes.extend(bytes);
        }
        self.text(if size_bytes == 0 { "\n" } else { "" });
    }
}

/// An element with the tags of its groups. It is an entity of its own.
#[derive(Clone)]
pub(super) struct Element {
    pub dimension: usize,
    /// Gmsh's number for its type.
    pub kind: f64,
    pub nodes: Vec<u32>,
    pub groups: Vec<f64>,
}

impl Element {
    fn tags(&self) -> Vec<f64> {
        self.nodes.iter().copied().map(node_tag).collect()
    }
}

/// What a file is to hold.
#[derive(Clone, Default)]
pub(super) struct File {
    pub points: Vec<Point>,
    /// By ascending dimension.
    pub elements: Vec<Element>,
    /// A line of `$PhysicalNames` each.
    pub names: Vec<String>,
    /// For each pair of periodic sides, the pairs of nodes, the original first.
    pub links: Vec<Vec<[u32; 2]>>,
}

/// Tags with gaps, in descending order.
fn node_tag(vertex: u32) -> f64 {
    2e9 - 1000.0 * f64::from(vertex)
}

fn elements(mesh: &Mesh) -> Vec<Element> {
    let element = |dimension: usize, vertices: Vec<u32>, groups: &[u32]| Element {
        dimension,
        kind: TYPES[dimension],
        nodes: vertices.into_iter().rev().collect(),
        groups: groups
            .iter()
            .map(|&g| mesh.groups.of_dimension[dimension][g as usize].tag as f64)
            .collect(),
    };
    let sides = mesh.boundary_facets().iter().chain(&mesh.topology.interfaces).map(|side| {
        let vertices = mesh.side(side.cell as usize, side.local.into()).collect();
        element(mesh.dimension - 1, vertices, &mesh.groups.facet_labels[side.label as usize])
    });
    let cells = (0..mesh.cell_count()).map(|cell| {
        let groups = &mesh.region_labels()[mesh.region_label(cell) as usize];
        element(mesh.dimension, mesh.cell(cell).to_vec(), groups)
    });
    sides.chain(cells).collect()
}

const TYPES: [f64; 4] = [15.0, 1.0, 2.0, 4.0];

/// A mesh of straight simplices.
pub(super) fn write(mesh: &Mesh, format: Format) -> Vec<u8> {
    let mut names = Vec::new();
    for (dimension, groups) in mesh.groups.of_dimension.iter().enumerate() {
        let named = groups.iter().filter(|group| group.name.is_some());
        names.extend(named.map(|group| format!("{dimension} {} \"{group}\"\n", group.tag)));
    }
    let (points, elements) = (mesh.points.clone(), elements(mesh));
    write_file(&File { points, elements, names, links: Vec::new() }, format)
}

pub(super) fn write_file(file: &File, format: Format) -> Vec<u8> {
    let mut out = Writer { format, bytes: Vec::new() };
    let is_binary = format.size_bytes > 0;
    let data_size = if format.version == "4.1" && is_binary { format.size_bytes } else { 8 };
    out.text(&format!("$MeshFormat\n{} {} {data_size}\n", format.version, u8::from(is_binary)));
    out.record("i", is_binary.then_some(1.0));
    let names = &file.names;
    out.text(&format!("\n$EndMeshFormat\n$PhysicalNames\n{}\n{}", names.len(), names.concat()));
    out.text("$EndPhysicalNames\n");
    if format.version == "2.2" {
        version2(file, &mut out)
    } else {
        version4(file, &mut out)
    }
    out.text("\n$EndElements\n");
    if !file.links.is_empty() {
        periodic(file, &mut out);
    }
    out.bytes
}

/// Every other link comes with a map, which readers need not use.
fn periodic(file: &File, out: &mut Writer) {
    if out.format.version == "2.2" {
        out.format = Format { size_bytes: 0, is_big_endian: false, ..out.format };
    }
    let dimension = file.elements.last().unwrap().dimension as f64;
    out.text("$Periodic\n");
    out.record("w", [file.links.len() as f64]);
    for (index, pairs) in file.links.iter().enumerate() {
        out.record("i", [dimension - 1.0, 2.0, 1.0]);
        let entries = if index % 2 == 0 { 16 } else { 0 };
        match (out.format.version, out.format.size_bytes) {
            ("4.1", _) => out.record("s", [entries as f64]),
            _ if entries == 0 => {}
            (_, 0) => out.text("Affine "),
            (_, size_bytes) => out.bytes.extend(vec![0xff; size_bytes]),
        }
        out.record("d", vec![0.5; entries]);
        out.record("s", [pairs.len() as f64]);
        pairs.iter().for_each(|&[from, to]| out.record("w", [to, from].map(node_tag)));
    }
    out.text("\n$EndPeriodic\n");
}

fn version2(file: &File, out: &mut Writer) {
    out.text(&format!("$Nodes\n{}\n", file.points.len()));
    for (vertex, &[x, y, z]) in (0..).zip(&file.points) {
        out.record("id", [node_tag(vertex), x, y, z]);
    }
    let mut copies = Vec::new();
    for element in &file.elements {
        let groups = if element.groups.is_empty() { &[0.0] } else { &element.groups[..] };
        copies.extend(groups.iter().map(|&group| (element.kind, group, element.tags())));
    }
    out.text(&format!("\n$EndNodes\n$Elements\n{}\n", copies.len()));
    for (tag, (kind, group, nodes)) in (1..).map(f64::from).zip(copies) {
        let head: &[f64] =
            if out.format.size_bytes > 0 { &[kind, 1.0, 2.0, tag] } else { &[tag, kind, 2.0] };
        out.record("i", [head, &[group, 1.0], &nodes].concat());
    }
}

fn version4(file: &File, out: &mut Writer) {
    let is_new = out.format.version == "4.1";
    let elements = &file.elements;
    out.text("$Entities\n");
    let count = |dimension| elements.iter().filter(|e| e.dimension == dimension).count() as f64;
    out.record("s", [0, 1, 2, 3].map(count));
    for (tag, element) in (1..).map(f64::from).zip(elements) {
        let extent = if is_new && element.dimension == 0 { 3 } else { 6 };
        out.record("id", [vec![tag], vec![0.0; extent]].concat());
        out.record("si", [&[element.groups.len() as f64], &element.groups[..]].concat());
        out.record("s", (element.dimension > 0).then_some(0.0));
    }

    let header = |out: &mut Writer, blocks: usize, items: usize| {
        out.record(
            "s",
            [blocks as f64, items as f64, 1.0, 2e9].into_iter().take(if is_new { 4 } else { 2 }),
        );
    };
    let block = |out: &mut Writer, dimension: usize, tag: f64, kind: f64, items: usize| {
        let [a, b] = if is_new { [dimension as f64, tag] } else { [tag, dimension as f64] };
        out.record("iiis", [a, b, kind, items as f64]);
    };
    out.text("\n$EndEntities\n$Nodes\n");
    header(out, 1, file.points.len());
    block(out, elements.last().unwrap().dimension, elements.len() as f64, 0.0, file.points.len());
    if is_new {
        out.record("s", (0..file.points.len() as u32).map(node_tag));
    }
    for (vertex, &[x, y, z]) in (0..).zip(&file.points) {
        if is_new {
            out.record("d", [x, y, z])
        } else {
            out.record("id", [node_tag(vertex), x, y, z])
        }
    }
    out.text("\n$EndNodes\n$Elements\n");
    header(out, elements.len(), elements.len());
    for (tag, element) in (1..).map(f64::from).zip(elements) {
        block(out, element.dimension, tag, element.kind, 1);
        out.record("w", [&[tag], &element.tags()[..]].concat());
    }
}
